"""A spacecraft's shape as few triangles, for pictures. No load is computed from it."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from gyrostat.kernel.types import Array
from gyrostat.spacecraft.description import Spacecraft
from gyrostat.spacecraft.meshes.mesh import _METRES
from gyrostat.spacecraft.surfaces import Panel, SolarArray

MOST_TRIANGLES = 12_000

_CUBE = np.array(list(product((-0.5, 0.5), repeat=3)))
_SIDES = np.array(
    [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
)
_HALVES = np.array([(0, 1, 2), (0, 2, 3)])
_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_WING = 2.5  # an array's length over its width, since only its area is known


class Solid(NamedTuple):
    """Vertices in body axes from the centre of mass, and three of their indices a triangle."""

    vertices: Array
    corners: Array


def box(centre: Array, edges: Array) -> Solid:
    """Return a box whose three edges are the rows of `edges`."""
    return Solid(centre + _CUBE @ edges, _SIDES[:, _HALVES].reshape(-1, 3))


def joined(solids: list[Solid]) -> Solid:
    """Return several solids as one."""
    starts = np.cumsum([0, *(len(solid.vertices) for solid in solids[:-1])])
    corners = [solid.corners + start for solid, start in zip(solids, starts, strict=True)]
    return Solid(np.vstack([solid.vertices for solid in solids]), np.vstack(corners))


def body_of(spacecraft: Spacecraft) -> Solid:
    """Return the box and the meshes, or else the uniform box of the same mass and inertia."""
    solids = [
        Solid(_METRES[mesh.unit] * mesh._shape.vertices + mesh.position, mesh._shape.corners)
        for mesh in spacecraft.meshes
    ]
    if spacecraft.box:
        solids.append(box(spacecraft.box.position, np.diag(spacecraft.box.size)))
    if solids:
        return _coarse(joined(solids))
    moments, axes = np.linalg.eigh(spacecraft.inertia)
    squares = 6 * (moments.sum() - 2 * moments) / spacecraft.mass
    return box(np.zeros(3), (axes * np.sqrt(np.maximum(squares, 1e-4 * squares.max()))).T)


def facets_of(spacecraft: Spacecraft) -> Solid | None:
    """Return each facet as a square of its area."""
    squares = [
        _rectangle(facet._panels()[0], np.eye(3)[np.abs(facet.normal).argmin()], 1.0)
        for facet in spacecraft.facets
    ]
    return _coarse(joined(squares)) if squares else None


def wing_of(array: SolarArray) -> Solid:
    """Return a solar array in the middle of its travel."""
    return _rectangle(array._panels()[0], array.axis, _WING)


def _rectangle(panel: Panel, lengthwise: Array, aspect: float) -> Solid:
    across = np.cross(panel.normal, lengthwise)
    across /= np.linalg.norm(across)
    edges = [aspect * np.cross(across, panel.normal), across]
    return Solid(panel.position + math.sqrt(panel.area / aspect) * _SQUARE @ edges, _HALVES)


def _coarse(solid: Solid) -> Solid:
    """Merge the vertices in ever larger cubes, until few enough triangles are left."""
    cell = np.ptp(solid.vertices, axis=0).max() / 200
    vertices, corners = solid
    while len(corners) > MOST_TRIANGLES:
        cubes = ((vertices - vertices.min(axis=0)) / cell).astype(np.int64)
        cluster = np.unique(np.ravel_multi_index(cubes.T, (201,) * 3), return_inverse=True)[1]
        sums = np.column_stack([np.bincount(cluster, column) for column in vertices.T])
        vertices, corners = sums / np.bincount(cluster)[:, None], cluster[corners]
        corners = corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
        keys = np.ravel_multi_index(np.sort(corners).T, (len(vertices),) * 3)
        corners = corners[np.unique(keys, return_index=True)[1]]
        cell *= 1.3
    used, corners = np.unique(corners, return_inverse=True)
    return Solid(vertices[used], corners.reshape(-1, 3))
