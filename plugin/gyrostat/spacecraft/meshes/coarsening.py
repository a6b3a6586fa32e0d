"""Fewer triangles of nearly the same shape, by vertex clustering after Rossignac and Borrel."""

import numpy as np

from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.spacecraft.meshes.reading import doubled_areas
from gyrostat.spacecraft.meshes.shading import triangles_of


def coarsened(triangles: Parameters, cells: Array) -> list[Parameters]:
    """Return the triangles with like vertices merged in cubes of each size, if that halves them."""
    kinds, found = _kinds(triangles), []
    for cell in cells:
        cubes = np.floor((triangles.vertices + triangles.radius) / cell).astype(np.int64)
        keys = np.ravel_multi_index((*cubes.T, kinds), (*cubes.max(axis=0) + 1, kinds.max() + 1))
        _, first, cluster = np.unique(keys, return_index=True, return_inverse=True)
        vertices, corners = triangles.vertices[first], cluster[triangles.corners]
        kept = np.linalg.norm(doubled_areas(vertices[corners]), axis=1) > 1e-9 * cell**2
        mesh = triangles.mesh[kept]
        if 2 * len(mesh) < len(kept) and len(np.unique(mesh)) == triangles.mesh[-1] + 1:
            found.append(triangles_of(vertices, corners[kept], mesh))
    return found


def _kinds(triangles: Parameters) -> Array:
    """Number the vertices by their mesh, their normal, and the angle of surface around them.

    Merging only those of one kind keeps edges, corners, rims and both sides of a thin plate.
    """
    points = triangles.vertices[triangles.corners]
    onward, back = np.roll(points, 1, axis=1) - points, np.roll(points, -1, axis=1) - points
    angles = np.arctan2(2 * triangles.area[:, None], (onward * back).sum(axis=2))
    vertex = triangles.corners.ravel().astype(np.int64)

    def summed(by_triangle: Array) -> Array:
        return np.bincount(vertex, (angles * by_triangle[:, None]).ravel())

    around = np.maximum(summed(np.ones(len(angles))), 1e-300)
    features = [*(2.4 * summed(n) / around for n in triangles.normal.T), around / (np.pi / 4)]
    digits = np.rint([*features, summed(triangles.mesh) / around]).clip(-2, 61).astype(np.int64) + 2
    return np.unique(np.ravel_multi_index(tuple(digits), (64,) * 5), return_inverse=True)[1]
