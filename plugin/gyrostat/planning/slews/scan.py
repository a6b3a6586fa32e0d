"""The attitude that sweeps the boresight along a strip of ground, with no sideways drift."""

import math
from functools import partial
from typing import Annotated, Any

import erfa
import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.frames import turned_states
from gyrostat.environment.rotation import fixed_to_icrf
from gyrostat.errors import InfeasibleError, InputError
from gyrostat.hookspecs import Guidance
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.times import later
from gyrostat.inputs.units import SI, Angle, Duration, RateLimit, Seconds
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, angle_between, as_quaternion, as_rotation
from gyrostat.planning.slews.route import Route

_GRAZING = 1e-3  # the sine of the least elevation; at zero a strip can run along the boresight
_TOLERANCE = 0.01  # m on the ground, across the boresight
_FEWEST_STEPS, _FIRST_MOST_STEPS, _DOUBLINGS = 12, 2000, 6


class Strip(Options):
    """A geodesic of the central body's ellipsoid to scan, from a point along an azimuth."""

    start: Seconds = option("When the boresight is on the first point, since the epoch.")
    duration: Duration = option("How long the scan lasts.")
    latitude: Angle = option("Of the first point, geodetic.")
    longitude: Angle = option("Of the first point, east of Greenwich.")
    height: Annotated[float, SI("m")] = option("Of the ground, above the ellipsoid.", "0 m")
    azimuth: Angle = option("The way that the strip sets out, clockwise from north.")
    ground_speed: Annotated[float, SI("m/s", positive=True)] | None = option(
        "A constant speed of the aim point over the ground.", None
    )
    image_rate: RateLimit | None = option(
        "Instead, a constant speed of the image in the focal plane, over the focal length.", None
    )

    def check(self) -> None:
        if (self.ground_speed is None) == (self.image_rate is None):
            raise InputError(
                'Give either ground_speed, as "6.7 km/s", or image_rate, as "0.5 deg/s".'
            )
        for key, value, least, most, unit in (
            ("latitude", math.degrees(self.latitude), -90, 90, "deg"),
            ("height", self.height, -2e4, 1e5, "m"),
            ("duration", self.duration, 0.01, math.inf, "s"),
            ("ground_speed", self.ground_speed or 1.0, 1e-3, 1e7, "m/s"),
            ("image_rate", self.image_rate or 1.0, 1e-9, 10, "rad/s"),
        ):
            if not least <= value <= most:
                bound = f"at least {least:g}" if value < least else f"at most {most:g}"
                raise InputError(f"= {value:g} {unit} must be {bound} {unit}.", key=key)

    @property
    def end(self) -> float:
        return later(self.start, self.duration)


class Scan(Guidance):
    """One strip's motion: a route through its exact rates. `name` is for messages."""

    def __init__(self, strip: Strip, ephemeris: Ephemeris, name: str) -> None:
        self.strip, self.span = strip, (strip.start, strip.end)
        self._ephemeris, self._name = ephemeris, name
        body = ephemeris.central_body
        radii = np.array([body.radius, body.radius, body.polar_radius])
        # The ground is the surface on which this, times the squares of x, y and z, is constant.
        self._form = (radii + strip.height) ** -2.0
        self._track = self._trace()
        steps = int(np.clip(2 * strip.duration, _FEWEST_STEPS, _FIRST_MOST_STEPS))
        for doubling in range(_DOUBLINGS):
            t = np.linspace(*self.span, 2 * steps * 2**doubling + 1)
            quaternion, rate, distance = self._exactly(t)
            self._route = Route(quaternion[0], t, rate, np.arange(0, len(t), 2))
            self.survey = self._route.evaluate(t)  # close enough to show every peak
            if (angle_between(self.survey.quaternion, quaternion) * distance).max() < _TOLERANCE:
                return
        raise InfeasibleError(f"{name} swings the boresight too sharply. Shorten it or slow it.")

    def evaluate(self, t: Array) -> Motion:
        return self._route.evaluate(t)

    def aim_point(self, t: Array) -> Array:
        """Return the points of the strip, on the body's turning axes (ITRF for the Earth)."""
        return self._track(t - self.span[0])[:3].T

    def pointing_errors(self, t: Array, quaternion: Array) -> tuple[Array, Array]:
        """Return how far body +z is from the aim point: as an angle, and along the ground.

        The distance is infinite where the boresight misses the ground.
        """
        boresight = _in_itrf(self._ephemeris, t, as_rotation(quaternion).apply([0.0, 0.0, 1.0]))
        craft, aim = position_itrf(self._ephemeris, t), self.aim_point(t)
        sight = aim - craft
        angle = np.arctan2(_length(np.cross(boresight, sight)), _dot(boresight, sight))
        a, b = boresight**2 @ self._form, (boresight * craft) @ self._form
        room = b**2 - a * ((craft**2 - aim**2) @ self._form)
        reach = (-b - np.sqrt(np.maximum(room, 0))) / a
        distance = _length(reach[:, None] * boresight - sight)
        return angle[:, 0], np.where((room >= 0) & (reach > 0), distance[:, 0], np.inf)

    def _advance(self, point: Array, heading: Array, craft: Array) -> Array:
        """Return the rates of change of the aim point and of its unit heading, on those axes."""
        gradient = self._form * point
        bend = -_dot(heading, self._form * heading) / _dot(gradient, gradient) * gradient
        speed: Any = self.strip.ground_speed
        if self.strip.image_rate:
            sight = point - craft
            square = _dot(sight, sight)
            across = np.sqrt(np.maximum(square - _dot(sight, heading) ** 2, 1e-12 * square))
            speed = self.strip.image_rate * square / across
        return speed * np.concatenate([heading, bend], axis=-1)

    def _headroom(self, point: Array, craft: Array) -> Array:
        """Return the sine of the spacecraft's elevation from the point, less the least allowed."""
        up, sight = self._form * point, craft - point
        return (_dot(up, sight) / (_length(up) * _length(sight)))[..., 0] - _GRAZING

    def _trace(self) -> Any:
        """Return the aim point and its heading, as a function of the time since the start."""
        strip = self.strip
        since = np.linspace(0, strip.duration, 8 + min(int(strip.duration / 5), 200_000))
        craft = make_interp_spline(since, position_itrf(self._ephemeris, strip.start + since), k=5)
        body = self._ephemeris.central_body
        point = erfa.gd2gce(
            body.radius, body.flattening, strip.longitude, strip.latitude, strip.height
        )
        east = np.array([-math.sin(strip.longitude), math.cos(strip.longitude), 0.0])
        north = np.cross(self._form * point / _length(self._form * point), east)
        heading = math.cos(strip.azimuth) * north + math.sin(strip.azimuth) * east
        if (headroom := float(self._headroom(point, craft(0.0)))) <= 0:
            longitude, latitude = np.degrees(below(self._ephemeris, craft(0.0)))
            raise InfeasibleError(
                f"{self._name} is below the horizon when it starts, at {strip.start:g} s: its "
                f"elevation is {math.degrees(math.asin(max(headroom + _GRAZING, -1))):.3g} deg. "
                f"Move it, or its start, nearer the spacecraft, which is then over latitude "
                f"{latitude:.2f} deg, longitude {longitude:.2f} deg."
            )

        def sets(time: float, y: Array) -> float:
            return float(self._headroom(y[:3], craft(time)))

        sets.terminal = True  # type: ignore[attr-defined]
        solution = solve_ivp(
            lambda time, y: self._advance(y[:3], y[3:], craft(time)),
            (0.0, strip.duration),
            np.concatenate([point, heading]),
            method="DOP853",
            rtol=1e-13,
            atol=np.repeat([1e-7, 1e-13], 3),
            events=sets,
            dense_output=True,
        )
        if solution.status:
            raise self._sets_after(solution.t[-1])
        return solution.sol

    def _sets_after(self, time: float) -> InfeasibleError:
        return InfeasibleError(
            f"{self._name} goes below the horizon {time:.4g} s after its start. Give it a "
            "duration shorter than that, or another pace."
        )

    def _exactly(self, t: Array) -> tuple[Array, Array, Array]:
        """Return the attitude, the rate, and the distance to the aim point."""
        track, craft = self._track(t - t[0]).T, position_itrf(self._ephemeris, t)
        point, heading = track[:, :3], track[:, 3:]
        for index in np.flatnonzero(self._headroom(point, craft) <= 0)[:1]:
            raise self._sets_after(t[max(index - 1, 0)] - t[0])
        change, orbit = self._advance(point, heading, craft), self._ephemeris
        to_gcrf = partial(fixed_to_icrf, orbit.central_body, orbit.epoch)
        aim = turned_states(to_gcrf, t, np.hstack([point, change[:, :3]]))
        way = turned_states(to_gcrf, t, np.hstack([heading, change[:, 3:]]))
        # Not the orbit's velocity: SGP4's is not quite the derivative of its position.
        sight, closing = aim[:, :3] - orbit.position(t), aim[:, 3:] - orbit.state(t, 1)[:, :3]
        distance = _length(sight)
        z = sight / distance
        y = np.cross(z, way[:, :3])
        across = _length(y)
        y /= across
        x = np.cross(y, z)
        roll, pitch = -_dot(closing, y) / distance, _dot(closing, x) / distance
        # The yaw is what keeps the heading from gaining a part along y.
        yaw = (_dot(way[:, 3:], y) + roll * _dot(way[:, :3], z)) / across
        attitude = Rotation.from_matrix(np.stack([x, y, z], axis=-1))
        return as_quaternion(attitude), np.hstack([roll, pitch, yaw]), distance[:, 0]


def position_itrf(ephemeris: Ephemeris, t: Array) -> Array:
    """Return the spacecraft's positions on the central body's turning axes."""
    return _in_itrf(ephemeris, t, ephemeris.position(t))


def _in_itrf(ephemeris: Ephemeris, t: Array, vectors_gcrf: Array) -> Array:
    to_gcrf = fixed_to_icrf(ephemeris.central_body, ephemeris.epoch, t)
    return np.einsum("nji,nj->ni", to_gcrf, vectors_gcrf)


def below(ephemeris: Ephemeris, position_fixed: Array) -> tuple[Array, Array]:
    """Return the longitude and the geodetic latitude of positions on the turning axes."""
    body = ephemeris.central_body
    return erfa.gc2gde(body.radius, body.flattening, position_fixed)[:2]


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1, keepdims=True)


def _length(a: Array) -> Array:
    return np.sqrt(_dot(a, a))
