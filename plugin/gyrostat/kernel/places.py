"""The environment at a window's nodes or between them, read from its tables a batch at a time.

Each reading is a long chain of arithmetic. The processor overlaps those of a batch, which it
cannot do when a step lies between each two.
"""

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.surroundings import EnvironmentSample, environment_at
from gyrostat.kernel.types import Array
from gyrostat.kernel.vector import row, set_row

_BATCH = 16
_FIRST, _AFTER, _ORBIT_PIECE, _SUN_PIECE = range(4)


def room_for_places(share: float) -> Parameters:
    """Return an empty batch, of the times that lie a share of the way from a node to the next."""
    return Parameters(
        share=share, cursor=np.zeros(4, dtype=np.int64), rows=np.empty((4 * _BATCH, 3))
    )


def forget(places: Parameters) -> None:
    """Empty a batch, for another window."""
    places.cursor[_AFTER] = 0


@kernel
def _fill(places: Parameters, environment: Parameters, times: Array, first: int) -> None:
    cursor, rows, last = places.cursor, places.rows, len(times) - 1
    pieces, after = (cursor[_ORBIT_PIECE], cursor[_SUN_PIECE]), min(first + _BATCH, last + 1)
    for node in range(first, after):
        t = times[node] + places.share * (times[min(node + 1, last)] - times[node])
        place, at = environment_at(environment, t, pieces), 4 * (node - first)
        set_row(rows, at, place.position)
        set_row(rows, at + 1, place.velocity)
        set_row(rows, at + 2, place.sun)
        set_row(rows, at + 3, (t, place.sun_distance, place.sunlight))
        pieces = place.pieces
    cursor[_FIRST], cursor[_AFTER] = first, after
    cursor[_ORBIT_PIECE], cursor[_SUN_PIECE] = pieces


@inlined
def place_at(simulation: Parameters, places: Parameters, node: int) -> EnvironmentSample:
    """Return a batch's sample for a node, which is not before the last one asked for."""
    if node >= places.cursor[_AFTER]:
        _fill(places, simulation.environment, simulation.window.times, node)
    rows, at = places.rows, 4 * (node - places.cursor[_FIRST])
    t, distance, light = row(rows, at + 3)
    position, velocity, sun = row(rows, at), row(rows, at + 1), row(rows, at + 2)
    return EnvironmentSample(t, position, velocity, sun, distance, light, (0, 0))
