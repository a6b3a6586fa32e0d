"""Our runs and laws as Orekit attitude providers."""

import math
import warnings
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.attitude.inertial import Inertial
from gyrostat.attitude.nadir import Nadir
from gyrostat.attitude.offset import Offset
from gyrostat.environment.table import even_knots
from gyrostat.errors import InputError
from gyrostat.hookspecs import Guidance, Law
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, as_quaternion, as_rotation
from gyrostat.orbits.sampling import checked_duration
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.forces import configured
from gyrostat_adapters.laws import prepare_for_host
from gyrostat_adapters.orekit.bridge import implement, java, routed
from gyrostat_adapters.orekit.centres import inertial_frame
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.live import live_provider
from gyrostat_adapters.orekit.tables import tabulated
from gyrostat_adapters.orekit.values import as_rotations, gcrf, plain_date

_PROVIDER = "org.orekit.attitudes.AttitudeProvider"
_SPACING = 60.0  # s between the first knots of a law


def attitude_provider(
    attitude: Any,
    spacecraft: Spacecraft | None = None,
    *,
    orbit: Any = None,
    epoch: Any = None,
    duration: Any = None,
    **options: Any,
) -> Any:
    """Return an Orekit AttitudeProvider for a run, or for a law that needs no simulation.

    A law is a name with its `options`, or a configured plugin. Given `orbit` and `duration` it
    is tabulated along that orbit, and is as fast as a run. Without them it follows whichever
    orbit Orekit is propagating: natively for `nadir`, `inertial` and offsets from those, and
    otherwise by calling Python, which is slow. `epoch` is the date of the law's t = 0.
    """
    start()
    if isinstance(attitude, Run):
        if options or any(given is not None for given in (spacecraft, orbit, epoch, duration)):
            raise InputError("A run has its own attitude and dates. Give it alone.")
        table = attitude.knots
        return tabulated(table.evaluate, attitude.epoch, table.t, "the run", attitude.ephemeris)
    if isinstance(attitude, Guidance):
        return _tabulated_law(attitude, duration)
    law = configured(Law, attitude, options)
    if orbit is None and (native := _native(law)) is not None:
        return native
    prepared, instant = prepare_for_host(law, spacecraft, orbit, epoch, duration, knows_dates=True)
    if prepared.feedback:
        raise InputError(
            f'"{law.name}" steers by the measured motion, so it has none without a simulation. '
            "Give the run that gyrostat.simulate returns, or use attach."
        )
    if instant is None and (duration is not None or all(map(math.isfinite, prepared.span))):
        return _tabulated_law(prepared, duration)
    return live_provider(law, prepared, instant)


def _tabulated_law(law: Guidance, duration: Any) -> Any:
    first, last = law.span
    if duration is not None:
        first, last = max(first, 0.0), min(last, checked_duration(duration))
    if law.feedback or not (math.isfinite(first) and math.isfinite(last)) or last <= first:
        raise InputError("The law covers no fixed span of time. Give epoch= and duration=.")
    epoch: Time | None = law.epoch
    if epoch is None:
        raise InputError("is missing. Give the date from which the law counts time.", key="epoch")
    breaks = np.asarray(law.breaks())
    breaks = breaks[(breaks > first) & (breaks < last)]
    knots = _merged(even_knots(first, last, _SPACING), breaks)
    knots = AttitudeTable.fit(law.evaluate, knots, breaks=breaks).t
    return tabulated(law.evaluate, times.as_epoch(epoch), knots, "the law")


def _merged(knots: Array, breaks: Array) -> Array:
    """Return both in order, leaving out any that all but coincides with the one before."""
    both = np.union1d(knots, breaks)
    apart = np.append(True, np.diff(both) > 1e-6) & (both < knots[-1] - 1e-6)
    return np.append(both[apart], knots[-1])


def _native(law: Law) -> Any:
    """Return Orekit's own equivalent of a law, or None."""
    if hasattr(law, "orekit_provider"):  # any law may offer one
        return law.orekit_provider()
    turn = as_rotation([1, 0, 0, 0])
    while type(law) is Offset:
        given = law.quaternion
        turn = (
            turn.from_rotvec(np.array(law.rotation)) if given is None else as_rotation(given)
        ) * turn
        law = law.law
    if type(law) is Inertial:
        (rotation,) = as_rotations([as_quaternion(as_rotation(law.quaternion) * turn)])
        date = java("org.orekit.time.AbsoluteDate").J2000_EPOCH
        transform = java("org.orekit.frames.Transform")(date, rotation)
        frame = java("org.orekit.frames.Frame")(gcrf(), transform, "inertial", True)
        return java("org.orekit.attitudes.FrameAlignedProvider")(frame)
    if type(law) is Nadir and law.is_lvlh:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Gimbal lock")  # the angles are right all the same
            angles = turn.as_euler("XYZ").tolist()
        return _Local(angles).provider
    return None


class _Local:
    """An offset from the LVLH of whichever body Orekit's frame is centred on.

    Python is asked once for each frame, and Orekit's own law answers for it from then on.
    """

    def __init__(self, angles: list[float]) -> None:
        self._angles = angles
        asked = implement(_PROVIDER, self)
        self.provider, self._routes = routed(
            _PROVIDER, self._about(gcrf()), asked, "getAttitude", "getAttitudeRotation"
        )

    def getAttitude(self, orbit: Any, date: Any, frame: Any) -> Any:
        law = self._about(inertial_frame(frame, plain_date(date)))
        self._routes.put(frame, law)
        return law.getAttitude(orbit, date, frame)

    def _about(self, frame: Any) -> Any:
        order = java("org.hipparchus.geometry.euclidean.threed.RotationOrder").XYZ
        local = java("org.orekit.frames.LOFType").LVLH_CCSDS
        return java("org.orekit.attitudes.LofOffset")(frame, local, order, *self._angles)
