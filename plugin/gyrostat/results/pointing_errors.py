"""Compiled passes over the steps of a window, which pointing requirements are judged by."""

import math

import numpy as np

from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.quaternion import conjugate, multiply, quaternion_row, vector_part
from gyrostat.kernel.types import Array, Vector
from gyrostat.kernel.vector import add_scaled, cross, dot, norm, row, scale, set_row, subtract

WHOLE, ABOUT_AXIS, OF_BORESIGHT = range(3)

BIN_WIDTH = 1e-3  # of a histogram's bins, in the natural logarithm
BINS_EACH_WAY = 24_000  # from the limit, which is an edge: a factor of 2.6e10

_BLOCK = 32  # steps


@kernel
def fill_errors(
    commanded: Array, flown: Array, kind: int, direction: Vector, errors: Array, sizes: Array
) -> None:
    """Write each step's error as a vector, whose length is the angle that is judged.

    That is the rotation vector from the command to the body, its part along a direction, or the
    way that a boresight has moved from its commanded direction.
    """
    for step in range(len(sizes)):
        turn = multiply(conjugate(quaternion_row(commanded, step)), quaternion_row(flown, step))
        vector = vector_part(turn)
        if kind == OF_BORESIGHT:
            swing = cross(vector, direction)
            vector = add_scaled(scale(turn[0], swing), 1.0, cross(vector, swing))
            vector = add_scaled(vector, -dot(vector, direction), direction)
            angle = 2 * math.asin(min(norm(swing), 1.0))
        else:
            angle = math.copysign(2 * math.atan2(norm(vector), abs(turn[0])), turn[0])
        length = norm(vector)
        error = scale(angle / length if length > 0 else 0.0, vector)
        if kind == ABOUT_AXIS:
            angle = dot(error, direction)
            error = scale(angle, direction)
        set_row(errors, step, error)
        sizes[step] = abs(angle)


@inlined
def _distance(errors: Array, first: int, second: int) -> float:
    return norm(subtract(row(errors, first), row(errors, second)))


@kernel
def fill_changes(t: Array, errors: Array, window: float, changes: Array) -> None:
    """Write, for the last steps, the furthest that the error was from each within the window.

    The error is interpolated where the window begins. Blocks of steps that cannot hold a further
    one are passed over, so that a long window does not cost all its steps each time.
    """
    radii = np.zeros(len(t) // _BLOCK + 1)  # about each block's first step
    for step in range(len(t)):
        block = step // _BLOCK
        radii[block] = max(radii[block], _distance(errors, step, block * _BLOCK))
    first, oldest, furthest = len(t) - len(changes), 0, 0
    for step in range(first, len(t)):
        while t[step] - t[oldest] > window:
            oldest += 1
        furthest = max(furthest, oldest)
        most = _distance(errors, step, furthest)
        if oldest > 0:
            share = (t[oldest] - (t[step] - window)) / (t[oldest] - t[oldest - 1])
            back = subtract(row(errors, oldest - 1), row(errors, oldest))
            edge = add_scaled(row(errors, oldest), share, back)
            most = max(most, norm(subtract(row(errors, step), edge)))
        for block in range(oldest // _BLOCK, step // _BLOCK + 1):
            if _distance(errors, step, block * _BLOCK) + radii[block] > most:
                for other in range(max(block * _BLOCK, oldest), min((block + 1) * _BLOCK, step)):
                    distance = _distance(errors, step, other)
                    if distance > most:
                        most, furthest = distance, other
        changes[step - first] = most


@kernel
def add_to_histogram(t: Array, before: float, values: Array, limit: float, seconds: Array) -> None:
    """Give each value's bin the time since the step before. Bin k ends at limit × e^(k width)."""
    for step in range(len(t)):
        place = math.log(max(values[step] / limit, 1e-300)) / BIN_WIDTH
        index = math.ceil(min(max(place, -BINS_EACH_WAY), BINS_EACH_WAY))
        seconds[BINS_EACH_WAY + index] += t[step] - before
        before = t[step]


@kernel
def raise_row_peaks(t: Array, values: Array, rows: Array, first: int, peaks: Array) -> None:
    """Raise the peak of the output row at or after each step, from `first` on. NaN is no peak."""
    index = first
    for step in range(len(t)):
        while rows[index] < t[step] and index < len(rows) - 1:
            index += 1
        if not peaks[index] >= values[step]:
            peaks[index] = values[step]
