"""Sums over the lit parts of meshes, from which the loads for any optics follow."""

import math

import numpy as np

from gyrostat.errors import InputError
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.types import Array, Matrix, Vector
from gyrostat.kernel.vector import (
    add_scaled,
    apply,
    apply_transposed,
    cross,
    dot,
    row,
    scale,
    set_row,
    subtract,
    unit,
)
from gyrostat.spacecraft.meshes.reading import doubled_areas
from gyrostat.spacecraft.meshes.scanlines import (
    LENGTH,
    crossing_triangles,
    fill_spans,
    screen_for,
    sweep,
)

# What is summed, with a the projected area, r its centre, n the normal on the lit side and c the
# cosine: a, a r, then a n, r × a n, then a c n, r × a c n.
SUMS = 16

_EXACT_FROM = 5  # lines; a triangle that crosses this many is corrected by its own area and centre
_MOST_WORK = 30_000_000  # for one direction, in steps of some nanoseconds
_MOST_SPANS = _MOST_WORK // 10


def triangles_of(vertices: Array, corners: Array, mesh: Array) -> Parameters:
    """Return triangles as they are shaded. `mesh` says which mesh each is from.

    `size` is their RMS distance from the origin, and `radius` the greatest.
    """
    points = vertices[corners]
    doubled = doubled_areas(points)
    area = np.maximum(np.linalg.norm(doubled, axis=1) / 2, 1e-300)
    return Parameters(
        vertices=vertices,
        corners=corners.astype(np.uint32),
        mesh=mesh.astype(np.uint32),
        area=area,
        normal=doubled / (2 * area[:, None]),
        centre=points.mean(axis=1),
        size=math.sqrt(np.average((points**2).sum(axis=2).mean(axis=1), weights=area)),
        radius=np.linalg.norm(vertices, axis=1).max(),
    )


def lit_sums(triangles: Parameters, directions: Array, lines: int, seed: int) -> tuple[Array, int]:
    """Return the sums by direction, by side (from it, then from its opposite) and by mesh.

    With them comes the most work that a direction took.
    """
    sums, work = np.zeros((len(directions), 2, int(triangles.mesh[-1]) + 1, SUMS)), 0
    screen = screen_for(len(triangles.vertices), len(triangles.corners), _MOST_SPANS)
    # The lines are turned and shifted at random, so that no edge lines up with them for long.
    draws = np.random.default_rng(seed).random((len(directions), 2))
    for first in range(0, len(directions), 128):  # in batches, between which Ctrl-C is heard
        part = slice(first, first + 128)
        work = max(work, _fill(triangles, screen, directions[part], draws[part], lines, sums[part]))
        if work > _MOST_WORK:
            raise too_intricate()
    return sums, work + len(triangles.corners)


def too_intricate() -> InputError:
    """Return the error for meshes that would take many minutes to shade."""
    return InputError(
        "The meshes have too many layers of triangles behind each other to be shaded in a few "
        "minutes. Export only the outside, more coarsely."
    )


@kernel
def _fill(
    triangles: Parameters,
    screen: Parameters,
    directions: Array,
    draws: Array,
    lines: int,
    sums: Array,
) -> int:
    vertices, corners, most = triangles.vertices, triangles.corners, 0
    for index in range(len(directions)):
        axes = _screen_axes(row(directions, index), math.pi * draws[index, 0])
        low, high = math.inf, -math.inf
        for vertex in range(len(vertices)):
            y = dot(axes[1], row(vertices, vertex))
            low, high = min(low, y), max(high, y)
        width = 2.02 * triangles.radius
        spacing = max(high - low, 1e-6 * width) / lines
        # A point on the screen is `start` and so many `steps` along the axes.
        start = (-width / 2, low - (0.01 + 0.98 * draws[index, 1]) * spacing, 0.0)
        steps = (width, spacing, width)
        for vertex in range(len(vertices)):
            x, y, z = apply(axes, row(vertices, vertex))
            set_row(screen.points, vertex, (x / width + 0.5, (y - start[1]) / spacing, z / width))
        crossing, firsts = crossing_triangles(screen, corners, lines)
        if firsts[-1] > len(screen.spans):
            return _MOST_WORK + 1
        ends = fill_spans(screen, corners, crossing, firsts)
        most = max(most, sweep(screen, firsts, ends, _MOST_WORK))
        if most > _MOST_WORK:
            break
        _add_lit(triangles, screen, crossing, axes, start, steps, sums[index])
    return most


@kernel
def _screen_axes(source: Vector, roll: float) -> Matrix:
    x = unit(cross(source, (1.0, 0.0, 0.0) if abs(source[0]) < 0.7 else (0.0, 1.0, 0.0)))
    x = add_scaled(scale(math.cos(roll), x), math.sin(roll), cross(source, x))
    return x, cross(source, x), source


@inlined
def _sampled(
    moments: Vector, length: float, axes: Matrix, start: Vector, steps: Vector
) -> tuple[float, Vector]:
    """Return the projected area that a length of lines stands for, and its moment in body axes."""
    cell = steps[0] * steps[1]
    moments = (steps[0] * moments[0], steps[1] * moments[1], steps[2] * moments[2])
    return cell * length, scale(cell, apply_transposed(axes, add_scaled(moments, length, start)))


@kernel
def _add_lit(
    triangles: Parameters,
    screen: Parameters,
    crossing: Array,
    axes: Matrix,
    start: Vector,
    steps: Vector,
    sums: Array,
) -> None:
    """Add the lit parts to the sums, and clear them for the next direction."""
    corners, points, lit = triangles.corners, screen.points, screen.lit
    for triangle in crossing:
        a = points[corners[triangle, 0], 1]
        b, c = points[corners[triangle, 1], 1], points[corners[triangle, 2], 1]
        large = max(a, b, c) - min(a, b, c) >= _EXACT_FROM
        for side in range(2):
            length = lit[triangle, side, LENGTH]
            if length == 0:
                continue
            normal = row(triangles.normal, triangle)
            cosine = (1 - 2 * side) * dot(normal, axes[2])
            normal, cosine = scale(math.copysign(1.0, cosine), normal), abs(cosine)
            area, moment = _sampled(row(lit[triangle], side), length, axes, start, steps)
            if large:  # what the lines get wrong of the whole triangle is known, and is put right
                whole, exact = screen.covered[triangle, LENGTH], triangles.area[triangle] * cosine
                _, seen = _sampled(row(screen.covered, triangle), whole, axes, start, steps)
                missed = subtract(scale(exact, row(triangles.centre, triangle)), seen)
                area, moment = length / whole * exact, add_scaled(moment, length / whole, missed)
            mesh, torque = triangles.mesh[triangle], cross(moment, normal)
            sums[side, mesh, 0] += area
            for axis in range(3):
                sums[side, mesh, 1 + axis] += moment[axis]
                sums[side, mesh, 4 + axis] += area * normal[axis]
                sums[side, mesh, 7 + axis] += torque[axis]
                sums[side, mesh, 10 + axis] += area * cosine * normal[axis]
                sums[side, mesh, 13 + axis] += cosine * torque[axis]
            for column in range(4):
                lit[triangle, side, column] = 0.0
