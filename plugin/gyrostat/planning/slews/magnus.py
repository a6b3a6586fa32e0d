"""The attitude that a piecewise polynomial rate leads to, by Magnus's method of sixth order.

A route is a table of the body's rate (see `gyrostat.kernel.table`) with `quaternions`, the
attitude at each knot.
"""

import math

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import (
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    quaternion_row,
    vector_part,
)
from gyrostat.kernel.table import find, jet_in, value_in
from gyrostat.kernel.types import Array, Quaternion
from gyrostat.kernel.vector import add, add_scaled, cross, norm, scale, set_row, subtract

_NODE = math.sqrt(15) / 10  # of Gauss's three-point rule, from the middle of a unit step


@kernel
def _turn(route: Parameters, piece: int, start: float, end: float) -> Quaternion:
    """Return the turn between two times in one piece (Blanes, Casas and Ros's scheme)."""
    step, middle = end - start, (start + end) / 2
    early = value_in(route, piece, middle - _NODE * step, 0)
    centre = value_in(route, piece, middle, 0)
    late = value_in(route, piece, middle + _NODE * step, 0)
    a1 = scale(step, centre)
    a2 = scale(step / (2 * _NODE), subtract(late, early))
    a3 = scale(10 * step / 3, add_scaled(add(early, late), -2.0, centre))
    # A rate in body axes multiplies from the right, so each commutator is a reversed product.
    c1 = cross(a2, a1)
    c2 = scale(1 / 60, cross(a1, add_scaled(c1, 2.0, a3)))
    c3 = cross(add(a2, c2), subtract(add_scaled(c1, -20.0, a1), a3))
    return from_rotation_vector(add_scaled(add_scaled(a1, 1 / 12, a3), 1 / 240, c3))


@inlined
def _halves(route: Parameters, piece: int) -> Quaternion:
    start, end = route.knots[piece], route.knots[piece + 1]
    middle = (start + end) / 2
    return multiply(_turn(route, piece, start, middle), _turn(route, piece, middle, end))


@kernel
def integrate(route: Parameters, errors: Array) -> None:
    """Fill in the attitudes after the first, and write each step's error, in radians."""
    for piece in range(len(errors)):
        turn = _turn(route, piece, route.knots[piece], route.knots[piece + 1])
        errors[piece] = 2 * norm(vector_part(multiply(conjugate(turn), _halves(route, piece))))
        q = multiply(quaternion_row(route.quaternions, piece), turn)
        set_row(route.quaternions, piece + 1, normalise(q))


@kernel
def fill_route(
    route: Parameters,
    start: float,
    times: Array,
    quaternion: Array,
    rate: Array,
    acceleration: Array,
    jerk: Array,
) -> None:
    """Write the motion at each time into the four arrays. The knots count from `start`."""
    piece = 0
    for index in range(len(times)):
        t = times[index] - start
        piece = find(route.knots, t, piece)
        turn = _turn(route, piece, route.knots[piece], t)
        set_row(quaternion, index, multiply(quaternion_row(route.quaternions, piece), turn))
        jet = jet_in(route, piece, t, 0)
        set_row(rate, index, jet[0])
        set_row(acceleration, index, jet[1])
        set_row(jerk, index, jet[2])
