"""A law that Orekit calls date by date, on whichever orbit it is propagating."""

import threading
from typing import Any

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Guidance, Law
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat_adapters.laws import Instant
from gyrostat_adapters.orekit.bodies import sun
from gyrostat_adapters.orekit.bridge import cast, implement
from gyrostat_adapters.orekit.centres import check_centre
from gyrostat_adapters.orekit.values import as_attitude, as_date, gcrf, plain_date, xyz


def live_provider(law: Law, prepared: Guidance, instant: Instant | None) -> Any:
    """Return an AttitudeProvider that calls a law prepared by `prepare_for_host`."""
    return implement("org.orekit.attitudes.AttitudeProvider", _Live(law.name, prepared, instant))


class _Live:
    def __init__(self, name: str, law: Guidance, instant: Instant | None) -> None:
        self._name, self._law, self._instant = name, law, instant
        self._origin = None if law.epoch is None else as_date(law.epoch)
        self._lock = threading.Lock()  # Orekit's parallel propagators may share a provider

    def getAttitude(self, provider: Any, date: Any, frame: Any) -> Any:
        plain = plain_date(date)
        if self._instant is not None:
            check_centre(frame, plain, remedy="Give attitude_provider orbit= and duration=.")
        with self._lock:
            return as_attitude(self._motion(provider, date, plain), date, frame)

    def _motion(self, provider: Any, date: Any, plain: Any) -> Motion:
        t = np.array([0.0 if self._origin is None else plain.durationFrom(self._origin)])
        if self._instant is None:
            t = times.within(t, *self._law.span, "the law")
        else:
            orbit = provider.getPVCoordinates(date, gcrf())
            orbit = orbit if date is plain else orbit.toPVCoordinates()
            star = cast(sun(), "org.orekit.utils.PVCoordinatesProvider")
            self._instant.hold(t[0], _jet(orbit), _jet(star.getPVCoordinates(plain, gcrf())))
        motion = self._law.evaluate(t)
        if not np.isfinite(motion.quaternion).all():
            raise InputError(f'"{self._name}" gives no finite attitude at {plain}.')
        return motion


def _jet(coordinates: Any) -> Array:
    parts = coordinates.getPosition(), coordinates.getVelocity(), coordinates.getAcceleration()
    return np.array([xyz(part) for part in parts])
