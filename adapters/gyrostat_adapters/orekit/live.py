"""A law that Orekit calls date by date, on whichever orbit it is propagating."""

import math
import threading
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat import times
from gyrostat.constants import AU, MU_EARTH
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.table import Table
from gyrostat.errors import InputError, located
from gyrostat.guidance import checked_duration, prepare_law
from gyrostat.hookspecs import Context, Guidance, Law
from gyrostat.kernel.parameters import Parameters
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.orekit.bodies import sun
from gyrostat_adapters.orekit.jvm import implement, java
from gyrostat_adapters.orekit.values import as_date, as_rotations, as_vectors, gcrf, is_java, xyz

_NEEDS_ORBIT = "This law plans along the whole orbit. Give orbit= (a propagator) and duration=."


class Instant(Ephemeris):
    """Stands in for an orbit, and holds only the instant that Orekit is asking about."""

    def __init__(self, epoch: Time | None) -> None:
        self._date, self.duration, self.error = epoch, math.inf, 0.0
        self._now = math.nan
        self._orbit, self._sun = (Table(np.arange(2.0), np.zeros((2, n))) for n in (6, 3))
        self._tables = Parameters(orbit=self._orbit.parameters, sun=self._sun.parameters)
        self.used = False

    @property
    def epoch(self) -> Time:  # type: ignore[override]
        return Context(epoch=self._date).need_epoch()

    @property
    def parameters(self) -> Parameters:  # type: ignore[override]
        self.used = True
        return self._tables

    def seconds(self, t: Any) -> Array:
        seconds, self.used = times.seconds_since(self._date, t), True
        if not (np.abs(seconds - self._now) <= 1).all():
            raise InputError(_NEEDS_ORBIT)
        return seconds

    def hold(self, t: float, orbit: Array, sun: Array) -> None:
        """Take the spacecraft's and the Sun's position, velocity and acceleration at `t`."""
        position, velocity, acceleration = orbit
        radius = np.linalg.norm(position)
        climb = 3 * (position @ velocity) / radius**2
        jerk = -MU_EARTH / radius**3 * (velocity - climb * position)
        terms = self._orbit.parameters.coefficients[0]
        terms[:4, :3] = position, velocity, acceleration / 2, jerk / 6
        terms[:3, 3:] = velocity, acceleration, jerk / 2
        self._sun.parameters.coefficients[0, :3] = sun * [[1], [1], [0.5]]
        self._orbit.knots[:] = self._sun.knots[:] = t, t + 1
        self._now = t


def prepare_live(
    law: Law, spacecraft: Spacecraft | None, epoch: Any, duration: Any
) -> tuple[Guidance, Instant | None]:
    """Prepare a law with no orbit. Return it, and the stand-in for one if it reads that."""
    with located("epoch"):
        date = None if epoch is None else times.as_epoch(epoch)
    seconds, instant = None if duration is None else checked_duration(duration), Instant(date)
    with located(law.name):
        try:
            prepared = prepare_law(law, Context(spacecraft, None, date, seconds))
        except InputError:
            prepared = prepare_law(law, Context(spacecraft, instant, date, seconds))
    if prepared.feedback:
        raise InputError(
            f'"{law.name}" steers by the measured motion, so it has none without a simulation. '
            "Give the run that gyrostat.simulate returns, or use attach."
        )
    if prepared.epoch is None and _depends_on_time(prepared, instant):
        raise InputError(f'is missing, and "{law.name}" counts time from it.', key="epoch")
    return prepared, instant if instant.used or prepared.span == (0, math.inf) else None


def _depends_on_time(law: Guidance, instant: Instant) -> bool:
    if math.isfinite(law.span[1]) or len(law.breaks()):
        return True
    orbit = np.array([[7e6, 1e6, 2e6], [-1e3, 7e3, 1e3], [-7, -1, -2]])
    attitudes = []
    for t in (0.0, 12.3, 4567.8, 9e6):
        instant.hold(t, orbit, np.diag([AU, 3e4, 0]))
        attitudes.append(law.evaluate(np.array([t])).quaternion)
    return bool(np.ptp(attitudes, axis=0).max() > 1e-12)


def live_provider(law: Law, prepared: Guidance, instant: Instant | None) -> Any:
    """Return an AttitudeProvider that calls a law prepared by `prepare_live`."""
    return implement("org.orekit.attitudes.AttitudeProvider", _Live(law.name, prepared, instant))


class _Live:
    def __init__(self, name: str, law: Guidance, instant: Instant | None) -> None:
        self._name, self._law, self._instant = name, law, instant
        self._origin = None if law.epoch is None else as_date(law.epoch)
        self._lock = threading.Lock()  # Orekit's parallel propagators may share a provider

    def getAttitude(self, provider: Any, date: Any, frame: Any) -> Any:
        field = date.getField() if is_java(date, "org.orekit.time.FieldAbsoluteDate") else None
        plain = date if field is None else date.toAbsoluteDate()
        with self._lock:
            motion = self._motion(provider, date, plain)
        rate, acceleration = as_vectors([motion.rate[0], motion.acceleration[0]])
        (rotation,) = as_rotations(motion.quaternion)
        attitude = java("org.orekit.attitudes.Attitude")(
            plain, gcrf(), rotation, rate, acceleration
        )
        attitude = attitude.withReferenceFrame(frame)
        return (
            attitude
            if field is None
            else java("org.orekit.attitudes.FieldAttitude")(field, attitude)
        )

    def _motion(self, provider: Any, date: Any, plain: Any) -> Motion:
        t = np.array([0.0 if self._origin is None else plain.durationFrom(self._origin)])
        if self._instant is None:
            t = times.within(t, *self._law.span, "the law")
        else:
            orbit = provider.getPVCoordinates(date, gcrf())
            orbit = orbit if date is plain else orbit.toPVCoordinates()
            self._instant.hold(t[0], _jet(orbit), _jet(sun().getPVCoordinates(plain, gcrf())))
        motion = self._law.evaluate(t)
        if not np.isfinite(motion.quaternion).all():
            raise InputError(f'"{self._name}" gives no finite attitude at {plain}.')
        return motion


def _jet(coordinates: Any) -> Array:
    parts = coordinates.getPosition(), coordinates.getVelocity(), coordinates.getAcceleration()
    return np.array([xyz(part) for part in parts])
