"""Which parts of which triangles a beam meets first, exactly along each of many parallel lines.

Points are on a screen square to the beam: x along the lines, y in lines, which lie at the whole
numbers, and z towards the source. One pass finds the nearest and the furthest surface, and so
serves a direction and its opposite. A triangle is opaque from both sides.
"""

import math

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.types import ZERO, Array, Vector
from gyrostat.kernel.vector import add_scaled, cross, row, set_row, subtract

# A span is where a triangle crosses a line. On it, z = level + slope x.
START, END, LEVEL, SLOPE, TRIANGLE = range(5)
# For each triangle and side, the lit length and its moments in x, y and z are summed.
LENGTH = 3

_FRONT_FIRST = 1e-6  # of two triangles back to back, light meets the one that faces it
_BINS = 1024


def screen_for(vertices: int, triangles: int, spans: int) -> Parameters:
    """Return the working memory. As Parameters, its arrays cost no counting of references."""
    return Parameters(
        points=np.empty((vertices, 3)),
        spans=np.empty((spans, 5)),
        order=np.empty(spans, np.uint32),
        active=np.empty(spans, np.uint32),
        covered=np.empty((triangles, 4)),  # as `lit`, for the whole of each triangle's spans
        lit=np.zeros((triangles, 2, 4)),
    )


@inlined
def _corners(points: Array, corners: Array, triangle: int) -> tuple[Vector, Vector, Vector]:
    return (
        row(points, corners[triangle, 0]),
        row(points, corners[triangle, 1]),
        row(points, corners[triangle, 2]),
    )


@kernel
def crossing_triangles(screen: Parameters, corners: Array, lines: int) -> tuple[Array, Array]:
    """Return the triangles that cross a line, roughly from the left, and each line's first span.

    Coordinates are positive, so that int() rounds down, and x is under 1.
    """
    points = screen.points
    found, bins, count = np.empty(len(corners), np.uint32), np.empty(len(corners), np.uint32), 0
    places, changes = np.zeros(_BINS + 1, np.int64), np.zeros(lines + 3, np.int64)
    for triangle in range(len(corners)):
        a, b, c = _corners(points, corners, triangle)
        below, top = int(min(a[1], b[1], c[1])), int(max(a[1], b[1], c[1]))
        if below < top:
            found[count], bins[count] = triangle, int(_BINS * min(a[0], b[0], c[0]))
            places[bins[count] + 1] += 1
            changes[below + 2] += 1
            changes[top + 2] -= 1
            count += 1
    places, ordered = np.cumsum(places), np.empty(count, np.uint32)
    for index in range(count):
        ordered[places[bins[index]]] = found[index]
        places[bins[index]] += 1
    return ordered, np.cumsum(np.cumsum(changes))


@kernel
def fill_spans(screen: Parameters, corners: Array, triangles: Array, firsts: Array) -> Array:
    """Write each line's spans, and return where they end."""
    points, spans, covered, ends = screen.points, screen.spans, screen.covered, firsts.copy()
    for triangle in triangles:
        a, b, c = _corners(points, corners, triangle)
        normal = cross(subtract(b, a), subtract(c, a))
        if abs(normal[2]) <= 1e-9 * abs(normal[0]) or normal[2] == 0:  # edge-on
            continue
        slope, climb = -normal[0] / normal[2], -normal[1] / normal[2]
        level = a[2] + math.copysign(_FRONT_FIRST, normal[2]) - slope * a[0] - climb * a[1]
        a, b = _by_height(a, b)
        b, c = _by_height(b, c)
        a, b = _by_height(a, b)
        length, moment = 0.0, ZERO
        for y in range(int(a[1]) + 1, int(c[1]) + 1):
            low, high = (a, b) if y <= b[1] else (b, c)
            one, other = _crossing(a, c, y), _crossing(low, high, y)
            span = min(one, other), max(one, other), level + climb * y, slope, float(triangle)
            set_row(spans, ends[y], span)
            ends[y] += 1
            x, width = (one + other) / 2, abs(one - other)
            length += width
            moment = add_scaled(moment, width, (x, float(y), span[LEVEL] + slope * x))
        set_row(covered, triangle, (*moment, length))
    return ends


@inlined
def _by_height(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    return (a, b) if a[1] <= b[1] else (b, a)


@inlined
def _crossing(low: Vector, high: Vector, y: int) -> float:
    return low[0] + (high[0] - low[0]) * (y - low[1]) / (high[1] - low[1])


@kernel
def sweep(screen: Parameters, firsts: Array, ends: Array, allowance: int) -> int:
    """Add what is lit of each span to `screen.lit`, by triangle and side.

    Return the work that it took, and give up once that is past the allowance.
    """
    spans, order, active, work = screen.spans, screen.order, screen.active, 0
    for y in range(len(firsts)):
        following, last, count, x = firsts[y], ends[y], 0, 0.0
        for span in range(following, last):  # an insertion sort, since they are nearly in order
            place = span
            while place > following and spans[order[place - 1], START] > spans[span, START]:
                order[place], place, work = order[place - 1], place - 1, work + 1
            order[place] = span
            if work > allowance:
                return work
        while (count or following < last) and work <= allowance:
            while following < last and spans[order[following], START] <= x:
                active[count], count, following = order[following], count + 1, following + 1
            # Up to `until`, no span starts or ends.
            until, kept = spans[order[following], START] if following < last else 1.0, 0
            for index in range(count):
                span = active[index]
                if spans[span, END] > x:
                    active[kept], kept, until = span, kept + 1, min(until, spans[span, END])
            count, work = kept, work + 4 * kept + 10
            if count:
                _light(screen, count, x, until, y, 0)
                _light(screen, count, x, until, y, 1)
            x = until
    return work


@inlined
def _light(screen: Parameters, count: int, x: float, until: float, y: int, side: int) -> None:
    """Follow the outermost span from x to `until`, changing over where another pierces it."""
    spans, active, lit = screen.spans, screen.active, screen.lit
    sign, top, height = 1.0 - 2 * side, active[0], -math.inf
    for index in range(count):
        span = active[index]
        z = sign * (spans[span, LEVEL] + spans[span, SLOPE] * x)
        if z > height:
            top, height = span, z
    while True:
        end, following, level, slope = until, top, spans[top, LEVEL], spans[top, SLOPE]
        for index in range(count):
            span = active[index]
            behind, gain = sign * (level - spans[span, LEVEL]), sign * (spans[span, SLOPE] - slope)
            if (gain * end > behind) & (gain > 0):
                end, following = max(behind / gain, x), span
        triangle, length, middle = np.uint32(spans[top, TRIANGLE]), end - x, (x + end) / 2
        lit[triangle, side, 0] += length * middle
        lit[triangle, side, 1] += length * y
        lit[triangle, side, 2] += length * (level + slope * middle)
        lit[triangle, side, LENGTH] += length
        if following == top:
            return
        x, top = end, following
