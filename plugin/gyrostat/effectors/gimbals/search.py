"""A path for the gimbals along which the cluster holds a given momentum at each of some times.

Null motion is the only freedom, and whether it pays shows only later. So this is dynamic
programming, after Paradiso's global steering: from each of many paths it tries several null
motions, keeps the cheapest path into each cell of gimbal space, and smooths the best at the end.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from gyrostat.effectors.gimbals.jacobian import (
    DAMPING,
    approach,
    correct,
    damped,
    jacobians,
    linearise,
    momenta,
    weakest,
)
from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.types import ZERO, Array, Vector
from gyrostat.kernel.vector import norm, subtract

NULL_STEP = 0.25  # rad, the most between two nodes

_DIRECTIONS = 3  # of null motion, at most
_AMOUNTS = (1.0, -1.0, 0.35, -0.35)
_SHORTFALL = 1000.0  # the cost of missing a node by one rotor's momentum
# How many paths each search keeps, and the cost at every node with which it need not be widened
_SEARCHES = ((3, 0.14), (160, 1.5), (700, math.inf))
_SMOOTHING = 6.0  # in nodes squared


class Path(NamedTuple):
    """Gimbal angles at some times, and by how much their momentum misses what was asked."""

    times: Array
    angles: Array
    missed: Array


@kernel
def _null_directions(search: Parameters, angles: Array) -> int:
    """Write orthonormal directions of null motion, and return how many. A singularity adds one."""
    cluster, basis, count = search.cluster, search.basis, 0
    matrix = damped(linearise(cluster, angles)[1], DAMPING)
    for gimbal in range(len(angles)):
        direction, length = basis[count], 0.0
        for index in range(len(angles)):
            direction[index] = 1.0 if index == gimbal else 0.0
        correct(cluster, matrix, ZERO, direction)
        for earlier in range(count):
            overlap = 0.0
            for index in range(len(angles)):
                overlap += direction[index] * basis[earlier, index]
            for index in range(len(angles)):
                direction[index] -= overlap * basis[earlier, index]
        for index in range(len(angles)):
            length += direction[index] ** 2
        if length > 0.6 / len(angles):
            for index in range(len(angles)):
                direction[index] /= math.sqrt(length)
            count += 1
            if count == _DIRECTIONS:
                break
    return count


@kernel
def _settle(search: Parameters, start: Array, angles: Array, target: Vector, time: float) -> float:
    """Move `angles` to hold a momentum, no further from `start` than can be. Return the cost."""
    cluster, step, most = search.cluster, search.step, search.max_rate
    momentum, gram = linearise(cluster, angles)
    travel = haste = 0.0
    for _ in range(4):
        for index in range(len(step)):
            step[index] = 0.0
        approach(cluster, gram, subtract(target, momentum), step)
        travel = haste = 0.0
        for index in range(len(step)):
            step[index] += angles[index] - start[index]
            travel += step[index] ** 2
            haste = max(haste, abs(step[index]) / (time * most[index]))
        for index in range(len(step)):
            angles[index] = start[index] + step[index] / max(haste, 1.0)
        momentum, gram = linearise(cluster, angles)
        if norm(subtract(target, momentum)) < 2e-3:
            break
    missed = max(norm(subtract(target, momentum)) - 2e-3, 0.0)
    for index in range(len(step)):
        step[index] = (start[index] + angles[index]) / 2
    halfway, between = linearise(cluster, step)
    # A singularity's cost is bounded, since one may be crossed where no torque is needed.
    weight = 0.005 + 0.4 * norm(subtract(momentum, halfway))
    nearness = weight / (min(weakest(gram), weakest(between)) + 0.004)
    return travel + 0.3 * min(haste, 1.0) ** 4 + nearness + _SHORTFALL * missed


@kernel
def _branch(search: Parameters, starts: Array, target: Vector, time: float) -> int:
    """Write each way on from each of `starts` into `angles`, `cost` and `parent`. Count them."""
    count, reach = 0, min(NULL_STEP, search.null_rate * time)
    for parent in range(len(starts)):
        start = starts[parent]
        for choice in range(-1, _null_directions(search, start) * len(_AMOUNTS)):
            angles = search.angles[count]
            amount = 0.0 if choice < 0 else reach * _AMOUNTS[choice % len(_AMOUNTS)]
            direction = search.basis[max(choice, 0) // len(_AMOUNTS)]
            for index in range(len(start)):
                angles[index] = start[index] + amount * direction[index]
            search.cost[count] = _settle(search, start, angles, target, time)
            search.parent[count] = parent
            count += 1
    return count


def find_path(
    cluster: Parameters,
    start: Array,
    times: Array,
    targets: Array,
    max_rate: Array,
    null_rate: float,
) -> Path:
    """Return a path from `start`, with little gimbal motion and far from singularities."""
    room = _SEARCHES[-1][0] * (1 + _DIRECTIONS * len(_AMOUNTS))
    search = Parameters(
        cluster=cluster,
        max_rate=max_rate,
        null_rate=null_rate,
        basis=np.zeros((_DIRECTIONS, len(start))),
        step=np.zeros(len(start)),
        angles=np.zeros((room, len(start))),
        cost=np.zeros(room),
        parent=np.zeros(room, dtype=np.int64),
    )
    for width, enough in _SEARCHES:
        angles, dearest = _cheapest(search, start, times, targets, width)
        if dearest <= enough:
            break
    missed = np.linalg.norm(momenta(cluster, angles) - targets, axis=1)
    held = np.where(missed[:, None] < 0.01, targets, momenta(cluster, angles))
    return Path(times, _smoothed(cluster, angles, held), missed)


def _cheapest(
    search: Parameters, start: Array, times: Array, targets: Array, width: int
) -> tuple[Array, float]:
    """Return the best path found with `width` kept at each node, and its dearest node's cost."""
    layers = [(np.array([start]), np.zeros(1), np.zeros(1, dtype=np.int64))]
    # A full step of null motion must leave its cell, or it would lose to standing still.
    in_turn = math.ceil(math.tau * math.sqrt(len(start)) / (0.85 * NULL_STEP))
    scramble = np.sqrt(np.arange(len(start)) + math.pi)  # gives each cell a number of its own
    for target, time in zip(targets[1:].tolist(), np.diff(times).tolist(), strict=True):
        starts, costs, _ = layers[-1]
        count = _branch(search, starts, tuple(target), time)
        costs = costs[search.parent[:count]] + search.cost[:count]
        order = np.argsort(costs)
        cells = (
            np.rint((search.angles[order] - start) * (in_turn / math.tau)) % in_turn * scramble
        ).sum(axis=1)
        kept = order[np.sort(np.unique(cells, return_index=True)[1])[:width]]
        layers.append((search.angles[kept], costs[kept], search.parent[kept]))
    path, spent, best = [], [], 0
    for angles, costs, parents in reversed(layers):
        path.append(angles[best])
        spent.append(costs[best])
        best = parents[best]
    return np.array(path[::-1]), -np.diff(spent).min()


def _smoothed(cluster: Parameters, rough: Array, targets: Array) -> Array:
    """Even out the null motion between nodes, by Gauss and Newton's method. The start is fixed."""
    (nodes, size), angles, stiffness = rough.shape, rough.copy(), 1e4
    for _ in range(3):
        transposed, steps = jacobians(cluster, angles[1:]), np.diff(angles, axis=0)
        errors = targets[1:] - momenta(cluster, angles[1:])
        pull = stiffness * np.einsum("kij,kj->ki", transposed, errors) + rough[1:] - angles[1:]
        pull += _SMOOTHING * np.diff(steps, axis=0, append=0.0)
        blocks = stiffness * transposed @ transposed.transpose(0, 2, 1)
        bands = np.zeros((size + 1, nodes - 1, size))
        for below in range(size):
            bands[below, :, : size - below] = np.diagonal(blocks, -below, 1, 2)
        bands[0] += 1 + 2 * _SMOOTHING
        bands[0, -1] -= _SMOOTHING
        bands[size] = -_SMOOTHING
        change = solveh_banded(bands.reshape(size + 1, -1), pull.ravel(), lower=True)
        angles[1:] += change.reshape(-1, size)
    return angles
