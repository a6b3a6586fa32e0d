"""The parts of an attitude table that call Python: beside a jump, and outside its span."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gyrostat.environment.breaks import just_before
from gyrostat.environment.central_body import EARTH
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat_adapters.orekit.bridge import cast, is_java, java
from gyrostat_adapters.orekit.centres import Centre
from gyrostat_adapters.orekit.values import as_attitude, as_time, gcrf, plain_date

_ORBIT, _FIELD_ORBIT = "org.orekit.orbits.Orbit", "org.orekit.orbits.FieldOrbit"
_LATE = 1e-5  # s: Orekit places an event a little after its true date
_OVERSHOOT = 5e-3  # s past an end that anything may step
_FIT_OVERSHOOT = 2.0  # s past an end that a fit may step
_FITS = "org.orekit.estimation.", "org.orekit.propagation.PropagatorsParallelizer"


class Jump:
    """The attitude within `reach` of a time at which it jumps, as it does with an impulse.

    An impulse in body axes must be given the attitude from before it, though its event may fall
    a little later than in the run. So the side is that of the velocity which Orekit shows, or,
    failing that, of the date.
    """

    def __init__(
        self,
        evaluate: Callable[[Array], Motion],
        origin: Any,
        t: float,
        reach: float,
        orbit: Ephemeris | None,
    ) -> None:
        self._evaluate, self._origin, self._t, self._reach = (
            evaluate,
            origin,
            float(t),
            float(reach),
        )
        sides = t + np.array([-1, 1]) * min(_LATE, reach)
        self._body = EARTH if orbit is None else orbit.central_body
        self._velocities = None if orbit is None else orbit.velocity(sides)
        self._accelerations = None if orbit is None else orbit.state(sides, 1)[:, 3:]

    def getMinDate(self) -> Any:
        return self._origin.shiftedBy(self._t - self._reach)

    def getMaxDate(self) -> Any:
        return self._origin.shiftedBy(self._t + self._reach)

    def getAttitude(self, provider: Any, date: Any, frame: Any) -> Any:
        t = plain_date(date).durationFrom(self._origin)
        after = self._is_after(provider, plain_date(date), t - self._t)
        nearest = max(t, self._t) if after else min(t, float(just_before(self._t)))
        return as_attitude(self._evaluate(np.array([nearest])), date, frame, t - nearest)

    def _is_after(self, provider: Any, date: Any, lag: float) -> bool:
        if is_java(provider, _FIELD_ORBIT):
            provider = cast(provider, _FIELD_ORBIT).toOrbit()
        if self._velocities is not None and is_java(provider, _ORBIT):
            orbit, expected = cast(provider, _ORBIT), self._velocities + lag * self._accelerations  # type: ignore[operator]
            frame = gcrf() if self._body.is_earth else orbit.getFrame()
            velocity = Centre(self._body, frame).row(orbit)[3:]
            before, after = np.linalg.norm(expected - velocity, axis=1)
            if (
                orbit.getDate().isCloseTo(date, _LATE)
                and min(before, after) < max(before, after) / 4
            ):
                return bool(after < before)
        return lag > _LATE


class Outside:
    """Answers for the dates past one `end` of a table: nearly always, with an error."""

    def __init__(
        self, motion: Motion, end: Any, begins: Any, span: tuple[Any, Any], what: str
    ) -> None:
        self._motion, self._end, self._span, self._what = motion, end, span, what
        self.begins = begins

    def getMinDate(self) -> Any:
        return self.begins

    def getMaxDate(self) -> Any:
        return self._end

    def getAttitude(self, provider: Any, date: Any, frame: Any) -> Any:
        beyond = plain_date(date).durationFrom(self._end)
        if abs(beyond) > _OVERSHOOT:
            calls = [str(call) for call in java("java.lang.Thread").currentThread().getStackTrace()]
            if any(".initializeStep(" in call for call in calls):
                beyond = 0.0  # an integrator sizes its first step by a trial far past its target
            elif abs(beyond) > _FIT_OVERSHOOT or not any(fit in "".join(calls) for fit in _FITS):
                first, last = (as_time(end).isot for end in self._span)
                raise InputError(
                    f"{as_time(plain_date(date)).isot} UTC is outside {self._what}, which covers "
                    f"{first} to {last}. Make it longer, or keep the propagation inside it, its "
                    "starting date too: propagate(start, end)."
                )
        return as_attitude(self._motion, date, frame, beyond)
