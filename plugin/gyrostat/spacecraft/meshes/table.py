"""The loads on meshes by direction, tabulated once on the faces of a cube.

A direction s is looked up on the face of its largest component, at the ratios of the other two to
that one. The table holds sums for s scaled to reach that face. Where no shadow moves and no surface
turns edge-on, those are nearly linear in the ratios, so the grid is refined only elsewhere.
Optics enter linearly, and afterwards: a study that disperses them shades nothing again.
"""

import warnings
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from gyrostat.errors import GyrostatWarning
from gyrostat.kernel.backend import Parameters, inlined
from gyrostat.kernel.types import Array, Vector
from gyrostat.kernel.vector import add, add_scaled, cross, scale
from gyrostat.spacecraft.meshes.reading import Shape
from gyrostat.spacecraft.meshes.resolution import TOLERANCE, greatest, probes_of, resolution_for
from gyrostat.spacecraft.meshes.shading import lit_sums, too_intricate, triangles_of

NO_TABLE = np.empty((0, 0, 0, 0, 0), np.float32)

_CELLS = (16, 32, 64, 128, 256)  # along a face's edge; the first two grids are filled whole
_ALL_WORK = 12_000_000_000  # two or three minutes; the grid is not refined past it
_WARN_ABOVE = 0.02  # of the greatest force, and of a torque with an arm of:
_USUAL_ARM = 0.2  # the meshes' size


class Shading:
    """The lit sums of some meshes, at the directions where interpolation did not do."""

    def __init__(self, parts: Sequence[tuple[Shape, float, Vector]]) -> None:
        triangles, self.origin = _joined(parts)
        self._grids: list[tuple[Array, Array]] = []  # which nodes were shaded, and their sums
        self._last: dict[tuple[Vector, ...], Array] = {}
        error = self._refine(triangles)
        if error > _WARN_ABOVE:
            warnings.warn(
                "The meshes have parts too thin or too far apart for the table of their shadows. "
                f"From some directions their loads may be off by {error:.0%} of the greatest. "
                "Give long booms and what they carry as facets.",
                GyrostatWarning,
                stacklevel=2,
            )

    def table(self, weights: tuple[Vector, ...]) -> Array:
        """Return the table for each mesh's stopping, specular and diffuse weights."""
        if weights not in self._last:
            if len(self._last) >= 6:  # light, infrared and drag, for a true and a nominal body
                del self._last[next(iter(self._last))]
            stopping, specular, diffuse = np.array(weights, np.float32).T
            table = np.zeros((3, _CELLS[0] // 2 + 1, _CELLS[0] // 2 + 1, 2, 10), np.float32)
            for shaded, sums in self._grids:
                table = _finer(table)
                rebound = diffuse @ sums[..., 4:10] + specular @ sums[..., 10:]
                table[shaded] = np.concatenate([stopping @ sums[..., :4], rebound], axis=-1)
            self._last[weights] = table
        return self._last[weights]

    def _refine(self, whole: Parameters) -> float:
        """Halve the grid about each node that the last one missed, and return the error left.

        That is half of the last misses, but for the narrow bands that hold the worst 0.2 %.
        """
        from scipy.ndimage import maximum_filter

        triangles, lines, work, noise, error = resolution_for(whole)
        affordable = _ALL_WORK // work  # directions
        if affordable < 3 * (_CELLS[1] + 1) ** 2:
            raise too_intricate()
        wanted = np.ones((3, _CELLS[0] + 1, _CELLS[0] + 1), bool)
        for cells in _CELLS:
            directions, length = _directions(wanted)
            sums, _ = lit_sums(triangles, directions, lines, cells)
            found = probes_of(sums, directions)
            self._grids.append((wanted, (sums * length).astype(np.float32)))
            missed, left = np.zeros(wanted.shape, bool), np.zeros(wanted.shape)
            if cells == _CELLS[0]:
                allowed = np.maximum(TOLERANCE * greatest(found, whole.size), 4 * noise)
                usual, missed = greatest(found, whole.size, _USUAL_ARM), wanted
                probes = np.empty((*wanted.shape, *found.shape[1:]), np.float32)
            else:
                probes = _finer(probes)
                misses = np.linalg.norm(found - probes[wanted] / length, axis=-1).max(axis=1)
                missed[wanted] = (misses > allowed).any(axis=1)
                left[wanted] = (misses / usual).max(axis=1) / 2
            probes[wanted] = found * length
            wanted = np.zeros((3, 2 * cells + 1, 2 * cells + 1), bool)
            wanted[:, ::2, ::2] = missed
            wanted = maximum_filter(wanted, size=(1, 5, 5))
            wanted[:, ::2, ::2] = False
            affordable -= len(directions)
            if not 0 < wanted.sum() <= affordable:
                break
        return float(max(np.quantile(left, 0.998), 2 * (error / usual).max()))


@lru_cache(maxsize=4)
def shading_of(parts: tuple[tuple[Shape, float, Vector], ...]) -> Shading:
    """Return the shading of shapes, each with its unit in metres and its offset."""
    return Shading(parts)


def _joined(parts: Sequence[tuple[Shape, float, Vector]]) -> tuple[Parameters, Array]:
    """Return all the triangles about the centre of their surface, and that centre."""
    vertices = np.vstack([unit * shape.vertices + offset for shape, unit, offset in parts])
    shapes = [shape for shape, _, _ in parts]
    firsts = np.cumsum([0, *(len(shape.vertices) for shape in shapes)])
    corners = np.vstack([shape.corners + firsts[index] for index, shape in enumerate(shapes)])
    mesh = np.repeat(np.arange(len(shapes)), [len(shape.corners) for shape in shapes])
    joined = triangles_of(vertices, corners, mesh)
    centre = np.average(joined.centre, axis=0, weights=joined.area)
    return triangles_of(vertices - centre, corners, mesh), centre


def _directions(nodes: Array) -> tuple[Array, Array]:
    """Return the unit vectors to the marked nodes of a grid, and how far off the nodes are."""
    axis, first, second = np.nonzero(nodes)
    ratios, points = np.linspace(-1, 1, nodes.shape[1]), np.ones((len(axis), 3))
    points[np.arange(len(axis)), (axis + 1) % 3] = ratios[first]
    points[np.arange(len(axis)), (axis + 2) % 3] = ratios[second]
    length = np.linalg.norm(points, axis=1)
    return points / length[:, None], length[:, None, None, None]


def _finer(table: Array) -> Array:
    """Return a table with twice the cells each way, which interpolates to the same."""
    size = 2 * table.shape[1] - 1
    finer = np.empty((3, size, size, *table.shape[3:]), table.dtype)
    finer[:, ::2, ::2] = table
    finer[:, ::2, 1::2] = (table[:, :, :-1] + table[:, :, 1:]) / 2
    np.add(finer[:, :-1:2], finer[:, 2::2], out=finer[:, 1::2])
    finer[:, 1::2] /= 2
    return finer


@inlined
def table_loads(source: Vector, table: Array, origin: Vector) -> tuple[Vector, Vector]:
    """Force and torque of a unit pressure from `source`. The table's moments are about `origin`."""
    x, y, z = source
    if abs(x) >= max(abs(y), abs(z)):
        axis, main, first, second = 0, x, y, z
    elif abs(y) >= abs(z):
        axis, main, first, second = 1, y, z, x
    else:
        axis, main, first, second = 2, z, x, y
    cells, side = table.shape[1] - 1, int(main < 0)
    u, v = (first / main + 1) * cells / 2, (second / main + 1) * cells / 2
    # Written so that a NaN, too, stays inside the table.
    i, j = min(int(u) if u > 0 else 0, cells - 1), min(int(v) if v > 0 else 0, cells - 1)
    area, moment, force, torque = 0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for di, along_u in ((0, i + 1 - u), (1, u - i)):
        for dj, along_v in ((0, j + 1 - v), (1, v - j)):
            node, weight = table[axis, i + di, j + dj, side], -abs(main) * along_u * along_v
            area += weight * node[0]
            moment = add_scaled(moment, weight, (node[1], node[2], node[3]))
            force = add_scaled(force, weight, (node[4], node[5], node[6]))
            torque = add_scaled(torque, weight, (node[7], node[8], node[9]))
    force = add(force, scale(area, source))
    return force, add(add(torque, cross(moment, source)), cross(origin, force))
