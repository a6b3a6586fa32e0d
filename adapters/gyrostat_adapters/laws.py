"""Laws prepared for a host: along a given orbit, or for one instant at a time of its own."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from astropy.time import Time

from gyrostat.constants import AU
from gyrostat.environment.central_body import EARTH
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.shadow import no_occulter
from gyrostat.environment.table import Table
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Guidance, Law, prepare_law
from gyrostat.inputs import times
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.motion import angle_between
from gyrostat.orbits.sampling import checked_duration, sample_orbit
from gyrostat_adapters.forces import checked_spacecraft, chosen_models

_NEEDS_ORBIT = "This law plans along the whole orbit. Give orbit= and duration=."
_SOME_ORBIT = np.array([[7e6, 1e6, 2e6], [-1e3, 7e3, 1e3], [-7, -1, -2]])
_SOME_EPOCHS = "2020-01-01T00:00:00", "2020-02-13T05:17:23"


class Instant(Ephemeris):
    """Stands in for an orbit, and holds only the instant that the host is asking about."""

    def __init__(self, epoch: Time | None) -> None:
        self._date, self.duration, self.error = epoch, math.inf, 0.0
        self.central_body, self.stretches, self._now = EARTH, None, math.nan
        self._orbit, self._sun = (Table(np.arange(2.0), np.zeros((2, n))) for n in (6, 3))
        self._tables = Parameters(
            orbit=self._orbit.parameters,
            sun=self._sun.parameters,
            radius=EARTH.radius,
            occulter=no_occulter(),
        )
        self._orbit.parameters.coefficients[:] = math.nan  # so that nothing plans on it unawares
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
        jerk = -self.central_body.mu / radius**3 * (velocity - climb * position)
        terms = self._orbit.parameters.coefficients[0]
        terms[:] = 0
        terms[:4, :3] = position, velocity, acceleration / 2, jerk / 6
        terms[:3, 3:] = velocity, acceleration, jerk / 2
        self._sun.parameters.coefficients[0, :3] = sun * [[1], [1], [0.5]]
        self._orbit.knots[:] = self._sun.knots[:] = t, t + 1
        self._now = t


class Prepared(NamedTuple):
    """A law, and the stand-in that must `hold` each instant first if it reads the host's orbit."""

    law: Guidance
    instant: Instant | None


def prepare_for_host(
    law: Law,
    spacecraft: Any,
    orbit: Any,
    epoch: Any,
    duration: Any,
    models: Any = None,
    *,
    knows_dates: bool = False,
) -> Prepared:
    """Prepare a law with whichever of these are given.

    A host that `knows_dates` counts time from whatever epoch the prepared law has. So a law that
    only needs the date, as for the Earth's pole or the Moon, needs no `epoch` there.
    """
    craft = None if spacecraft is None else checked_spacecraft(spacecraft)
    with located("epoch"):
        date = None if epoch is None else times.as_epoch(epoch)
    seconds = None if duration is None else checked_duration(duration)
    nominal = chosen_models(craft, models) if craft else ()
    context = Context(craft, None, date, seconds, models=nominal)
    if orbit is None:
        with located(law.name):
            try:
                return _without_orbit(law, context)
            except InputError:
                if knows_dates and date is None and (dated := _at_any_epoch(law, context)):
                    return dated
                raise
    if seconds is None:
        raise InputError("is missing. Say for how long to follow the orbit.", key="duration")
    ephemeris = sample_orbit(orbit, duration=seconds, epoch=date)
    with located(law.name):
        context = replace(context, ephemeris=ephemeris, epoch=ephemeris.epoch)
        return Prepared(prepare_law(law, context), None)


def _without_orbit(law: Law, context: Context) -> Prepared:
    instant = Instant(context.epoch)
    try:
        prepared = prepare_law(law, context)
    except InputError:
        try:
            prepared = prepare_law(law, replace(context, ephemeris=instant))
        except Exception:
            if instant.used:  # it looked along the stand-in, and found nothing there
                raise InputError(_NEEDS_ORBIT) from None
            raise
        if prepared.feedback:
            raise InputError(_NEEDS_ORBIT) from None
        instant.used = True
    if prepared.epoch is None and _depends_on_time(prepared, instant):
        raise InputError("is missing, and this law counts time from it.", key="epoch")
    return Prepared(prepared, instant if instant.used else None)


def _depends_on_time(law: Guidance, instant: Instant) -> bool:
    if law.feedback or math.isfinite(law.span[1]) or len(law.breaks()):
        return True
    attitudes = [_probe(law, instant, t) for t in (0.0, 12.3, 4567.8, 9e6)]
    return bool(np.ptp(attitudes, axis=0).max() > 1e-12)


def _at_any_epoch(law: Law, context: Context) -> Prepared | None:
    """Return the law prepared at some epoch, if its attitude at a date does not depend on which."""
    first, second = map(times.as_epoch, _SOME_EPOCHS)
    later = float(times.seconds_since(first, second))
    try:
        one, other = (_without_orbit(law, replace(context, epoch=e)) for e in (first, second))
        if one.instant is None or other.instant is None or math.isfinite(one.law.span[1]):
            return None
        for t in (12.3, 4567.8):
            attitudes = _probe(one.law, one.instant, later + t), _probe(other.law, other.instant, t)
            if not angle_between(*attitudes) < 1e-7:
                return None
    except InputError:
        return None
    return one


def _probe(law: Guidance, instant: Instant, t: float) -> Array:
    """Return the law's attitude at `t`, for a state and a Sun that are the same at any time."""
    instant.hold(t, _SOME_ORBIT, np.diag([AU, 3e4, 0]))
    return law.evaluate(np.array([t])).quaternion[0]
