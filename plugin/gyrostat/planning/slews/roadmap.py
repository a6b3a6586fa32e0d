"""Paths between two attitudes for an optimiser to start from.

A path is a row of unit quaternions, evenly spaced along it. Ways round cones are the cheapest
routes on a lattice of all quaternions, in which each attitude comes with both signs, so that the
long way round is among them.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from gyrostat.kernel.quaternion import multiply
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.planning.slews.cones import Cones
from gyrostat.planning.slews.slew import Ends

_POINTS = 33  # of a path
_NODES, _NEIGHBOURS = 4000, 18  # the lattice's attitudes are about 20° apart
_APART = math.cos(math.radians(35) / 2)  # the product of quaternions on different routes


def direct_paths(ends: Ends) -> list[Array]:
    """Return the turn about a fixed axis, and the long way round too if that is not much longer."""
    first, last = ends.first.quaternion, ends.last.quaternion
    nearer = last * math.copysign(1, first @ last)
    corners = [nearer, -nearer] if first @ nearer < math.cos(math.radians(150) / 2) else [nearer]
    return [_through(np.array([first, corner])) for corner in corners]


def bent(path: Array, seed: int, size: float) -> Array:
    """Return a path with a random bow and twist, of about `size` times its length."""
    waves = np.sin(np.outer(np.linspace(0, math.pi, len(path)), [1, 2]))
    aside = waves @ np.random.default_rng(seed).normal(size=(2, 3))
    aside *= size * np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    turns = np.column_stack([np.ones(len(path)), aside])
    return _unit(np.einsum("ni,ijk,nj->nk", path, _products(), turns))


def ways_round(ends: Ends, cones: Cones) -> list[Array]:
    """Return paths that keep the cones as well as the lattice can, the most promising first."""
    first, last = ends.first.quaternion, ends.last.quaternion
    lattice, neighbours = _lattice()
    nodes, taken = lattice @ np.einsum("i,ijk->jk", first, _products()), []
    for corner in (first, last, -last):
        taken.append(next(n for n in np.argsort(-nodes @ corner)[:4] if n not in taken))
        nodes[taken[-1]] = corner
    # A node meets the moving cones at about the time at which a path through it would.
    gone, left = (np.arccos(np.minimum(np.abs(nodes @ corner), 1)) for corner in (first, last))
    moments = np.rint((_POINTS - 1) * gone / np.maximum(gone + left, 1e-12)).astype(int)
    sights = cones.sights(ends.start + np.linspace(0, ends.duration, _POINTS))
    depth = np.maximum(-cones.margins_from([s[moments] for s in sights], nodes).min(axis=1), 0)
    lengths = np.linalg.norm(nodes[:, None] - nodes[neighbours], axis=2) + 1e-9

    paths: list[Array] = []
    # A shallow crossing may hide a gap that is finer than the lattice, or may be a dead end.
    for tolls, count in ((60 * depth, 1), (60 * depth + 30 * (depth > 0), 2)):
        costs = lengths * (1 + (tolls[:, None] + tolls[neighbours]) / 2)
        rows = np.arange(0, costs.size + 1, _NEIGHBOURS, dtype=np.int32)
        graph = csr_array((costs.ravel(), neighbours.ravel(), rows))
        for _, route in sorted(_routes(graph, nodes, taken, count), key=lambda found: found[0]):
            path = _through(nodes[route])
            if all((path * other).sum(axis=1).min() < _APART for other in paths):
                paths.append(path)
    return paths


def _routes(
    graph: Any, nodes: Array, corners: list[int], count: int
) -> Iterator[tuple[float, Any]]:
    """Yield the cheapest route to each sign of the end, and others by nodes far from those."""
    costs, previous = dijkstra(graph, directed=False, indices=corners, return_predecessors=True)
    for end in (1, 2):
        totals = costs[0] + costs[end]
        for _ in range(count):
            via = int(totals.argmin())
            route = _walk(previous[0], via)[::-1] + _walk(previous[end], via)[1:]
            yield totals[via], route
            totals[(nodes @ nodes[route].T).max(axis=1) > _APART] = np.inf


def _walk(previous: Any, node: int) -> list[int]:
    route = [node]
    while (node := previous[node]) >= 0:
        route.append(node)
    return route


def _through(corners: Array) -> Array:
    gone = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    wanted = np.linspace(0, gone[-1], _POINTS)
    return _unit(np.column_stack([np.interp(wanted, gone, column) for column in corners.T]))


def _unit(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@cache
def _products() -> Array:
    """Return the table of products of the four unit quaternions."""
    units = [as_tuple(unit) for unit in np.eye(4)]
    return np.array([[multiply(a, b) for b in units] for a in units])


@cache
def _lattice() -> tuple[Array, Any]:
    """Return Alexa's super-Fibonacci spiral of quaternions, and the nearest neighbours of each."""
    index = np.arange(_NODES) + 0.5
    inner, outer = np.sqrt(index / _NODES), np.sqrt(1 - index / _NODES)
    a, b = 2 * math.pi * index / math.sqrt(2), 2 * math.pi * index / 1.533751168755204
    nodes = np.column_stack(
        [inner * np.sin(a), inner * np.cos(a), outer * np.sin(b), outer * np.cos(b)]
    )
    return nodes, KDTree(nodes).query(nodes, _NEIGHBOURS + 1)[1][:, 1:].astype(np.int32)
