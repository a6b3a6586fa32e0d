"""Yaw steering: the Sun seen from LVLH, and the attitude with its fastest turns replaced."""

import math

from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.pointing import align, compose, cross_jet, dot_jet, unit_jet
from gyrostat.kernel.table import find, jet_in
from gyrostat.kernel.types import Array, Attitude, Surroundings
from gyrostat.kernel.vector import row, set_row

PIECES = 4  # of the table for each turn: the nominal yaw before it, a ramp, a plateau and a ramp


@kernel
def fill_sun_in_lvlh(position: Array, velocity: Array, sun: Array, components: Array) -> None:
    """Write the Sun's x and y in LVLH, with two derivatives, from n × 3 × 3 jets in GCRF."""
    for index in range(len(components)):
        r, v, s = position[index], velocity[index], sun[index]
        up = unit_jet((row(r, 0), row(r, 1), row(r, 2)))
        y = unit_jet(cross_jet((row(v, 0), row(v, 1), row(v, 2)), up))
        to_sun = unit_jet((row(s, 0), row(s, 1), row(s, 2)))
        set_row(components[index], 0, dot_jet(cross_jet(up, y), to_sun))
        set_row(components[index], 1, dot_jet(y, to_sun))


@kernel
def tabulated_yaw(surroundings: Surroundings, parameters: Parameters) -> Attitude:
    """Turn from LVLH by the table `yaw`, which holds a rotation vector along z."""
    t, yaw = surroundings.t, parameters.yaw
    lvlh = align((0.0, 0.0, -1.0), surroundings.position, (1.0, 0.0, 0.0), surroundings.velocity)
    angle, rate, acceleration = jet_in(yaw, find(yaw.knots, t, 0), t, 0)
    half = angle[2] / 2
    return compose(lvlh, ((math.cos(half), 0.0, 0.0, math.sin(half)), rate, acceleration))


@kernel
def limited_yaw_steering(surroundings: Surroundings, parameters: Parameters) -> Attitude:
    """Follow the table `yaw` in a turn, and the Sun between turns."""
    if find(parameters.yaw.knots, surroundings.t, 0) % PIECES:
        return tabulated_yaw(surroundings, parameters)
    return align((0.0, 0.0, -1.0), surroundings.position, (1.0, 0.0, 0.0), surroundings.sun)
