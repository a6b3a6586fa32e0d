"""The directions that a body axis can be pointed in, each as a jet in GCRF.

A target is Parameters with a `kind`, a fixed `vector`, the `table` of whatever moves (a position,
or the central body's pole), the `least` length at which it has a direction, and the `body`'s
equatorial radius, squared eccentricity and rotation rate.
"""

import math

from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.pointing import (
    add_scaled_jet,
    align,
    constant,
    cross_jet,
    dot_jet,
    scale_jet,
    unit_jet,
)
from gyrostat.kernel.surroundings import surroundings_at
from gyrostat.kernel.table import find, jet_in
from gyrostat.kernel.types import ZERO, Array, Attitude, Jet, Surroundings
from gyrostat.kernel.vector import add_scaled, cross, norm, scale, set_row

FIXED, SUN, NADIR, GEODETIC_NADIR, VELOCITY, GROUND_VELOCITY, ORBIT_NORMAL, POSITION = range(8)

PARALLEL = math.radians(0.001)  # two directions nearer than this fix no attitude


@kernel
def geodetic_vertical(position: Jet, pole: Jet, radius: float, eccentricity2: float) -> Jet:
    """Return the jet of the ellipsoid's outward normal through a position."""
    # The normal meets the polar axis e² N sin(latitude) below the centre. Each pass gains 1/e².
    up = unit_jet(position)
    for _ in range(5 if eccentricity2 < 0.012 else 16):
        sine, sine_rate, sine_acceleration = dot_jet(up, pole)
        inverse = 1 / (1 - eccentricity2 * sine**2)
        per_sine = eccentricity2 * radius * math.sqrt(inverse)
        depth, slope = per_sine * sine, per_sine * inverse
        depth_rate = slope * sine_rate
        bend = 3 * eccentricity2 * sine * inverse * sine_rate**2
        second = add_scaled(scale(depth, pole[2]), 2 * depth_rate, pole[1])
        shift = (
            scale(depth, pole[0]),
            add_scaled(scale(depth, pole[1]), depth_rate, pole[0]),
            add_scaled(second, slope * (sine_acceleration + bend), pole[0]),
        )
        up = unit_jet(add_scaled_jet(position, 1.0, shift))
    return up


@kernel
def target_jet(surroundings: Surroundings, target: Parameters) -> Jet:
    """Return the vector from the spacecraft towards a target, of any length."""
    kind, position = target.kind, surroundings.position
    if kind == FIXED:
        return constant(target.vector)
    if kind == SUN:
        return surroundings.sun
    if kind == NADIR:
        return scale_jet(-1.0, position)
    if kind == VELOCITY:
        return surroundings.velocity
    if kind == ORBIT_NORMAL:
        return cross_jet(position, surroundings.velocity)
    table, t = target.table, surroundings.t
    tabulated = jet_in(table, find(table.knots, t, 0), t, 0)
    if kind == POSITION:
        return add_scaled_jet(tabulated, -1.0, position)
    radius, eccentricity2, rotation_rate = target.body
    if kind == GROUND_VELOCITY:
        return add_scaled_jet(surroundings.velocity, -rotation_rate, cross_jet(tabulated, position))
    return scale_jet(-1.0, geodetic_vertical(position, tabulated, radius, eccentricity2))


@kernel
def point(surroundings: Surroundings, parameters: Parameters) -> Attitude:
    """Align two axes with two targets. Where they fix no attitude, the quaternion is NaN."""
    first = target_jet(surroundings, parameters.target)
    second = target_jet(surroundings, parameters.secondary_target)
    lengths = norm(first[0]), norm(second[0])
    if (
        lengths[0] < parameters.target.least
        or lengths[1] < parameters.secondary_target.least
        or norm(cross(first[0], second[0])) < PARALLEL * lengths[0] * lengths[1]
    ):
        return (math.nan, math.nan, math.nan, math.nan), ZERO, ZERO
    return align(parameters.axis, first, parameters.secondary_axis, second)


@kernel
def fill_target(environment: Parameters, target: Parameters, times: Array, jets: Array) -> None:
    """Write a target's jet at each time into `jets`, which is n × 3 × 3."""
    piece = sun_piece = 0
    for index in range(len(times)):
        t = times[index]
        piece = find(environment.orbit.knots, t, piece)
        sun_piece = find(environment.sun.knots, t, sun_piece)
        jet = target_jet(surroundings_at(environment, t, (piece, sun_piece)), target)
        for order in range(3):
            set_row(jets[index], order, jet[order])
