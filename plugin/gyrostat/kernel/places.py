"""The environment at a window's nodes or between them, read from its tables a batch at a time.

A batch has a row for each quantity, so that the processor works on several times at once.
"""

from typing import Any

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.surroundings import EnvironmentSample, light_at
from gyrostat.kernel.table import fill_rows, find, indices
from gyrostat.kernel.types import Array, Vector
from gyrostat.kernel.vector import norm, scale, subtract

_BATCH = 64
_POSITION, _VELOCITY, _SUN, _DISTANCE, _LIGHT = 0, 3, 6, 9, 10
_FIRST, _AFTER, _ORBIT_PIECE, _SUN_PIECE = range(4)


def room_for_places(share: float) -> Parameters:
    """Return an empty batch, of the times that lie a share of the way from a node to the next."""
    rows, cursor = np.empty((_LIGHT + 1, _BATCH)), np.zeros(4, dtype=np.int64)
    return Parameters(share=share, cursor=cursor, t=np.empty(_BATCH), rows=rows)


def forget(places: Parameters) -> None:
    """Empty a batch, for another window."""
    places.cursor[_AFTER] = 0


@inlined
def _vector(rows: Array, first: int, index: Any) -> Vector:
    return rows[first, index], rows[first + 1, index], rows[first + 2, index]


@kernel
def _fill(places: Parameters, environment: Parameters, times: Array, first: int) -> None:
    cursor, t, rows, last = places.cursor, places.t, places.rows, len(times) - 1
    count, share = min(_BATCH, last + 1 - first), places.share
    cursor[_FIRST], cursor[_AFTER] = first, first + count
    for node in indices(first, first + count):
        t[node - np.uint64(first)] = times[node]
    for index in range(min(count, last - first) if share else 0):
        t[index] += share * (times[first + index + 1] - t[index])
    piece = cursor[_SUN_PIECE]
    cursor[_ORBIT_PIECE] = fill_rows(environment.orbit, t, count, cursor[_ORBIT_PIECE], rows, 0)
    cursor[_SUN_PIECE] = fill_rows(environment.sun, t, count, piece, rows, _SUN)
    for index in range(count):
        to_sun = subtract(_vector(rows, _SUN, index), _vector(rows, _POSITION, index))
        rows[_DISTANCE, index] = distance = norm(to_sun)
        rows[_SUN, index], rows[_SUN + 1, index], rows[_SUN + 2, index] = scale(
            1 / distance, to_sun
        )
    for index in range(count):
        if piece != cursor[_SUN_PIECE]:
            piece = find(environment.sun.knots, t[index], piece)
        position, sun = _vector(rows, _POSITION, index), _vector(rows, _SUN, index)
        distance = rows[_DISTANCE, index]
        rows[_LIGHT, index] = light_at(environment, t[index], position, sun, distance, piece)


@inlined
def place_at(simulation: Parameters, places: Parameters, node: int) -> EnvironmentSample:
    """Return a batch's sample for a node, which is not before the last one asked for."""
    if node >= places.cursor[_AFTER]:
        _fill(places, simulation.environment, simulation.window.times, node)
    rows, index = places.rows, np.uint64(node - places.cursor[_FIRST])
    return EnvironmentSample(
        places.t[index],
        _vector(rows, _POSITION, index),
        _vector(rows, _VELOCITY, index),
        _vector(rows, _SUN, index),
        rows[_DISTANCE, index],
        rows[_LIGHT, index],
        (0, 0),
    )
