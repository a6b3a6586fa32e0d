"""Where the spacecraft, the Sun and the Earth's shadow are, read from the environment's tables."""

import math
from typing import NamedTuple

from gyrostat.constants import EARTH_RADIUS, SUN_RADIUS
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_law
from gyrostat.kernel.table import find, jet_in, value_in
from gyrostat.kernel.types import Array, Surroundings, Vector
from gyrostat.kernel.vector import cross, dot, norm, row, scale, set_row, subtract, unit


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
    light = sunlight(position, direction, distance, environment.radius)
    velocity = value_in(orbit, piece, t, 3)
    return EnvironmentSample(t, position, velocity, direction, distance, light, (piece, sun_piece))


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
    reach = radius + 0.005 * (behind + radius)
    if behind < -0.005 * radius or dot(position, position) - behind**2 > reach**2:
        return 1.0
    disc, apart = sun_angles(position, sun, sun_distance)
    return _disc_in_view(disc, limb_angle(position, sun, radius, flattening, pole), apart)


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
def _disc_in_view(a: float, b: float, apart: float) -> float:
    """Return the share of a disc of radius `a` that one of radius `b` leaves uncovered."""
    if apart >= a + b:
        return 1.0
    if apart <= abs(a - b):
        return max(0.0, 1 - (b / a) ** 2)
    # The lens that two discs share is two circular segments on one chord.
    to_chord = (apart**2 + a**2 - b**2) / (2 * apart)
    half_chord = math.sqrt(max(a**2 - to_chord**2, 0.0))
    lens = (
        a**2 * math.atan2(half_chord, to_chord)
        + b**2 * math.atan2(half_chord, apart - to_chord)
        - apart * half_chord
    )
    return min(max(1 - lens / (math.pi * a**2), 0.0), 1.0)


@kernel
def fill_sunlight(
    positions: Array, to_sun: Array, shares: Array, radius: float = EARTH_RADIUS
) -> None:
    """Write the sunlight at each position into `shares`."""
    for index in range(len(shares)):
        distance = norm(row(to_sun, index))
        direction = scale(1 / distance, row(to_sun, index))
        shares[index] = sunlight(row(positions, index), direction, distance, radius)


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
