"""Where the spacecraft, the Sun and the shadows are, read from the environment's tables."""

import math
from typing import NamedTuple

from gyrostat.constants import EARTH_RADIUS, SUN_RADIUS
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_law
from gyrostat.kernel.discs import covered_twice, disc_in_view
from gyrostat.kernel.table import find, jet_in, value_in
from gyrostat.kernel.types import Array, Surroundings, Vector
from gyrostat.kernel.vector import cross, dot, norm, scale, set_row, subtract, unit


class EnvironmentSample(NamedTuple):
    """The orbit and the sunlight at one time, and the pieces of the tables that gave them."""

    t: float
    position: Vector
    velocity: Vector
    sun: Vector  # unit vector from the spacecraft
    sun_distance: float
    sunlight: float
    pieces: tuple[int, int]


@inlined
def environment_at(environment: Parameters, t: float, guess: tuple[int, int]) -> EnvironmentSample:
    """Read the tables at `t`, looking first near the pieces `guess`."""
    orbit, sun = environment.orbit, environment.sun
    piece, sun_piece = find(orbit.knots, t, guess[0]), find(sun.knots, t, guess[1])
    position = value_in(orbit, piece, t, 0)
    to_sun = subtract(value_in(sun, sun_piece, t, 0), position)
    distance = norm(to_sun)
    direction = scale(1 / distance, to_sun)
    light = light_at(environment, t, position, direction, distance, sun_piece)
    velocity = value_in(orbit, piece, t, 3)
    return EnvironmentSample(t, position, velocity, direction, distance, light, (piece, sun_piece))


@inlined
def light_at(
    environment: Parameters, t: float, position: Vector, sun: Vector, distance: float, piece: int
) -> float:
    """Return the sunlight that all bodies leave. `piece` is that of the Sun's table."""
    light = sunlight(position, sun, distance, environment.radius)
    if environment.occulter.radii[piece] > 0:  # its table has the knots of the Sun's
        sphere = (environment.radius, 0.0, (0.0, 0.0, 1.0))
        return occulted(light, position, sun, distance, sphere, environment.occulter, t)
    return light


@inlined
def sunlight(
    position: Vector,
    sun: Vector,
    sun_distance: float,
    radius: float = EARTH_RADIUS,
    flattening: float = 0.0,
    pole: Vector = (0.0, 0.0, 1.0),
) -> float:
    """Return the share of a uniform solar disc that the central body leaves in view."""
    behind = -dot(position, sun)
    # A cone a little wider than the penumbra spares nearly every call the trigonometry.
    slope = 1.1 * SUN_RADIUS * (1 / sun_distance)
    reach = radius + slope * (behind + radius)
    if behind < -slope * radius or radius == 0 or dot(position, position) - behind**2 > reach**2:
        return 1.0
    disc, apart = sun_angles(position, sun, sun_distance)
    return disc_in_view(disc, limb_angle(position, sun, radius, flattening, pole), apart)


@kernel
def sun_angles(position: Vector, sun: Vector, sun_distance: float) -> tuple[float, float]:
    """Return the Sun's angular radius, and its angle from the central body's centre."""
    apart = math.atan2(norm(cross(position, sun)), -dot(position, sun))
    return math.asin(SUN_RADIUS / sun_distance), apart


@kernel
def limb_angle(
    position: Vector, sun: Vector, radius: float, flattening: float, pole: Vector
) -> float:
    """Return the angle from an ellipsoid's centre to its limb, on the side towards the Sun."""
    across = cross(cross(position, sun), position)
    if flattening == 0 or dot(across, across) == 0:
        return math.asin(min(radius / norm(position), 1.0))
    # The plane of the centre, the spacecraft and the Sun cuts an ellipse a x² + 2bxy + c y² = R²,
    # with x up. The line from (r, 0) at the limb's angle from −x meets it in a double root.
    stretch = 1 / (1 - flattening) ** 2 - 1
    up, side = dot(unit(position), pole), dot(unit(across), pole)
    a, b, c = 1 + stretch * up**2, stretch * up * side, 1 + stretch * side**2
    determinant, ratio = a * c - b**2, dot(position, position) / radius**2
    return math.atan2(a, b + math.sqrt(max(determinant * (a * ratio - 1), 0.0)))


@kernel
def occulted(
    light: float,
    position: Vector,
    sun: Vector,
    sun_distance: float,
    shape: tuple[float, float, Vector],
    occulter: Parameters,
    t: float,
) -> float:
    """Return what a second body leaves of the `light` that the central body has left.

    `shape` is the central body's radius, flattening and pole. `occulter` is the table of the second
    body's position, with its `radii` piece by piece: zero where its shadow is far from the orbit.
    """
    piece = find(occulter.knots, t, 0)
    if light == 0 or occulter.radii[piece] == 0:
        return light
    from_other = subtract(position, value_in(occulter, piece, t, 0))
    other_light = sunlight(from_other, sun, sun_distance, occulter.radii[piece])
    if light == 1 or other_light == 1 or other_light == 0:
        return light * other_light
    disc, apart = sun_angles(position, sun, sun_distance)
    other_apart = sun_angles(from_other, sun, sun_distance)[1]
    side, other_side = cross(position, sun), cross(from_other, sun)
    between = math.atan2(norm(cross(side, other_side)), dot(side, other_side))
    twice = covered_twice(
        disc,
        limb_angle(position, sun, shape[0], shape[1], shape[2]),
        apart,
        math.asin(min(occulter.radii[piece] / norm(from_other), 1.0)),
        other_apart * math.cos(between),
        other_apart * math.sin(between),
    )
    return max(min(light + other_light - 1 + twice, light, other_light), 0.0)


@kernel
def fill_sunlight(environment: Parameters, times: Array, shares: Array) -> None:
    """Write the sunlight at each time into `shares`."""
    pieces = (0, 0)
    for index in range(len(times)):
        sample = environment_at(environment, times[index], pieces)
        shares[index], pieces = sample.sunlight, sample.pieces


@inlined
def surroundings_at(environment: Parameters, t: float, pieces: tuple[int, int]) -> Surroundings:
    """Return what a law is given at `t`, which lies in these pieces of the tables."""
    position = jet_in(environment.orbit, pieces[0], t, 0)
    sun = jet_in(environment.sun, pieces[1], t, 0)
    to_sun = (
        subtract(sun[0], position[0]),
        subtract(sun[1], position[1]),
        subtract(sun[2], position[2]),
    )
    return Surroundings(t, position, jet_in(environment.orbit, pieces[0], t, 3), to_sun)


@kernel
def fill_motion(
    law: tuple[int, int],
    environment: Parameters,
    times: Array,
    quaternion: Array,
    rate: Array,
    acceleration: Array,
) -> None:
    """Write what a law's kernel returns at each time into the three arrays."""
    piece = sun_piece = 0
    for index in range(len(times)):
        t = times[index]
        piece = find(environment.orbit.knots, t, piece)
        sun_piece = find(environment.sun.knots, t, sun_piece)
        attitude = call_law(law, surroundings_at(environment, t, (piece, sun_piece)))
        set_row(quaternion, index, attitude[0])
        set_row(rate, index, attitude[1])
        set_row(acceleration, index, attitude[2])
