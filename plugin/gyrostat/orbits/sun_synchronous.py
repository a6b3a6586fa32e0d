"""A circular orbit whose plane follows the mean Sun, by the secular drift that J2 gives it."""

import datetime
import math
import re
from functools import partial
from typing import Annotated, Any, Literal

import erfa
import numpy as np
from astropy.time import Time
from pydantic import BeforeValidator

from gyrostat.constants import AU, DAY
from gyrostat.environment.central_body import SUN, CentralBody, body_named
from gyrostat.environment.ephemeris import Piecewise, Trajectory
from gyrostat.environment.frames import turned_states
from gyrostat.environment.rotation import equator_to_icrf
from gyrostat.environment.solar_system import series_state
from gyrostat.errors import InputError, shown
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.inputs.times import Epoch
from gyrostat.inputs.units import SI, Angle, Length
from gyrostat.kernel.types import Array
from gyrostat.orbits.two_body import check_altitude

_CLOCK = re.compile(r"\s*(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?\s*")
_WRITE = 'Write it on the 24-hour clock, as "10:30" or "22:00".'
_YEARS = {"Earth": 1 / 0.00273781191135448 * DAY, "Mars": 686.9726 * DAY}  # of the mean Sun


def _from_clock(given: Any) -> Any:
    text = given.isoformat() if isinstance(given, datetime.time) else given
    if isinstance(text, str) and (clock := _CLOCK.fullmatch(text)):
        return f"{3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)} s"
    in_hours = type(text) in (int, float) and 0 < abs(given) <= 2400
    if in_hours or (isinstance(text, str) and (":" in text or not re.search("[a-z]", text))):
        raise InputError(f"= {shown(given)} is not a time of day. {_WRITE}")
    return given


class SunSynchronous(OrbitSource):
    """A circular Sun-synchronous orbit, with the secular drift of J2."""

    name = "sun-synchronous"

    altitude: Length = option("The mean radius, less the equator's. It fixes the inclination.")
    local_time: Annotated[float, SI("s"), BeforeValidator(_from_clock)] = option(
        'The mean local solar time at `node` (LTAN or LTDN), such as "10:30".'
    )
    node: Literal["ascending", "descending"] = option("Where that time holds.", "ascending")
    argument_of_latitude: Angle = option("From the ascending node, at the epoch.", "0 deg")
    body: Literal["earth", "mars"] = option("The body that is orbited.", "earth")
    epoch: Epoch | None = option("The UTC date of these values. Default: the run's epoch.", None)

    def check(self) -> None:
        if not 0 <= self.local_time <= DAY:
            raise InputError(f"is outside the day. {_WRITE}", key="local_time")
        body = self.central_body()
        check_altitude(self.altitude, "altitude")
        if (cosine := self._cos_inclination()) < -1:
            highest = (body.radius + self.altitude) * (-cosine) ** (-2 / 7) - body.radius
            raise InputError(
                f"= {self.altitude / 1e3:g} km is too high for a Sun-synchronous orbit about "
                f'{body.title}. Give "{math.floor(highest / 1e3)} km" or less.',
                key="altitude",
            )

    def own_epoch(self) -> Time | None:
        return self.epoch

    def central_body(self) -> CentralBody:
        return body_named(self.body)

    @property
    def inclination(self) -> float:
        """To the body's equator of date."""
        return math.acos(self._cos_inclination())

    def _rates(self) -> tuple[float, float, float]:
        """Return the mean motion, the scale of J2's drifts, and the mean Sun's rate."""
        body = self.central_body()
        radius = body.radius + self.altitude
        motion = math.sqrt(body.mu / radius**3)
        drift = 1.5 * motion * body.j2 * (body.radius / radius) ** 2
        return motion, drift, 2 * math.pi / _YEARS[body.name]

    def _cos_inclination(self) -> float:
        _, drift, sun_rate = self._rates()
        return -sun_rate / drift

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        body, own = self.central_body(), epoch if self.epoch is None else self.epoch
        elapsed, radius = float(times.seconds_since(own, epoch)), body.radius + self.altitude
        (motion, drift, node_rate), cosine = self._rates(), self._cos_inclination()
        latitude_rate = motion + drift * (4 * cosine**2 - 1)
        hour_angle = 2 * math.pi * self.local_time / DAY - math.pi * (self.node == "ascending")
        first_node = _mean_sun(body, own) + hour_angle

        def states(t: Array) -> Array:
            node = first_node + node_rate * (t + elapsed)
            latitude = self.argument_of_latitude + latitude_rate * (t + elapsed)
            axes = erfa.rz(latitude, erfa.rx(math.acos(cosine), erfa.rz(node, np.eye(3))))
            position = radius * axes[:, 0]
            velocity = radius * latitude_rate * axes[:, 1] + np.cross([0, 0, node_rate], position)
            to_icrf = partial(equator_to_icrf, body, epoch)
            return turned_states(to_icrf, t, np.hstack([position, velocity]))

        return Piecewise(states, complete=True)


def _mean_sun(body: CentralBody, epoch: Time) -> float:
    """Return the mean Sun's angle along the body's equator, from the x of `equator_to_icrf`."""
    if body.is_earth:
        # It is the Earth rotation angle less a turn a day from noon.
        days = sum(times.tt(epoch)) - erfa.DJ00
        return float(erfa.era00(erfa.DJ00, 0.0) + 2 * math.pi * days * DAY / _YEARS["Earth"])
    # From the equinox, it is as far along the equator as the mean longitude is along the orbit.
    state = series_state(SUN, body, *times.tt(epoch)) * [[AU], [AU / DAY]]
    sun, velocity = state @ equator_to_icrf(body, epoch, np.zeros(1))[0]
    normal = np.cross(sun, velocity)
    equinox, distance = np.cross([0, 0, 1], normal), np.linalg.norm(sun)
    longitude = math.atan2(np.cross(equinox, sun) @ normal / np.linalg.norm(normal), equinox @ sun)
    axis = 1 / (2 / distance - velocity @ velocity / SUN.mu)
    e_cos, e_sin = 1 - distance / axis, sun @ velocity / math.sqrt(SUN.mu * axis)
    # The true anomaly less the eccentric one, and that less the mean one.
    centre = 2 * math.atan2(e_sin, 1 + math.sqrt(1 - e_cos**2 - e_sin**2) - e_cos) + e_sin
    return math.atan2(equinox[1], equinox[0]) + longitude - centre
