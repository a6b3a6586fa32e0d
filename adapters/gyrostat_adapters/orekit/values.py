"""Dates, vectors and rotations, to and from Orekit's classes. Call `start` first."""

import warnings
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.errors import GyrostatWarning
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat_adapters.orekit.bridge import cast, is_java, java, thrown

_FIELD_DATE = "org.orekit.time.FieldAbsoluteDate"


def gcrf() -> Any:
    """Return Orekit's GCRF, the root of all its frames."""
    return java("org.orekit.frames.Frame").getRoot()


def _origin() -> Any:
    """Return 2000-01-01T12:00:00 TAI. Going by TAI keeps either side's leap seconds out of it."""
    tai = java("org.orekit.time.TimeScalesFactory").getTAI()
    return java("org.orekit.time.AbsoluteDate")(2000, 1, 1, 12, 0, 0.0, tai)


def as_date(time: Time) -> Any:
    """Return one astropy Time, in any scale, as an AbsoluteDate."""
    day, fraction = times.tai(time)
    date = _origin().shiftedBy(float(day - erfa.DJ00) * DAY).shiftedBy(float(fraction) * DAY)
    _compare_leap_seconds(date)
    return date


def as_time(date: Any) -> Time:
    """Return an AbsoluteDate as an astropy Time in UTC."""
    _compare_leap_seconds(date)
    days = round(date.durationFrom(_origin()) / DAY)
    seconds = date.durationFrom(_origin().shiftedBy(float(days * DAY)))
    return times.time_at(Time(erfa.DJ00 + days, format="jd", scale="tai"), seconds)


def _compare_leap_seconds(date: Any) -> None:
    """Warn if one reading of UTC is another instant to Orekit than to us, on a date's day."""
    scales = java("org.orekit.time.TimeScalesFactory")
    try:
        utc = scales.getUTC()
    except Exception as error:  # a script with no leap seconds writes no dates in UTC
        if thrown(error, "org.orekit.errors.OrekitException") is None:
            raise
        return
    day = float(round(date.durationFrom(_origin()) / DAY))  # noon is far from any leap second
    theirs = _origin().shiftedBy(day * DAY).timeScalesOffset(scales.getTAI(), utc)
    times.load_leap_seconds()
    ours = erfa.ufunc.dat(*erfa.ufunc.jd2cal(erfa.DJ00, day)[:4])[0]
    if abs(theirs - ours) > 0.5:
        remedy = "orekit-data" if theirs < ours else "astropy-iers-data"
        warnings.warn(
            f"Orekit's leap seconds make TAI − UTC {theirs:g} s, and gyrostat's make it {ours:g} "
            "s. So one date in UTC is not the same instant in both, and each second is 7.5 km of a "
            f"low orbit. Update {remedy}.",
            GyrostatWarning,
            stacklevel=3,
        )


def plain_date(date: Any) -> Any:
    """Return a date that may be a FieldAbsoluteDate as an AbsoluteDate."""
    return cast(date, _FIELD_DATE).toAbsoluteDate() if is_java(date, _FIELD_DATE) else date


def as_attitude(motion: Motion, date: Any, frame: Any, later: float = 0.0) -> Any:
    """Return a motion's one row, carried on `later` seconds, as the Attitude at a date.

    A FieldAbsoluteDate gives a FieldAttitude.
    """
    (rotation,) = as_rotations(motion.quaternion)
    rate, acceleration = as_vectors([motion.rate[0], motion.acceleration[0]])
    turning = java("org.orekit.utils.AngularCoordinates")(rotation, rate, acceleration)
    turning = turning.shiftedBy(float(later)) if later else turning
    attitude = java("org.orekit.attitudes.Attitude")(plain_date(date), gcrf(), turning)
    attitude = attitude.withReferenceFrame(frame)
    if is_java(date, _FIELD_DATE):
        return java("org.orekit.attitudes.FieldAttitude")(date.getField(), attitude)
    return attitude


def with_attitude(state: Any, attitude: Any) -> Any:
    """Return a SpacecraftState with another attitude."""
    if hasattr(state, "withAttitude"):
        return state.withAttitude(attitude)
    motion = state.getOrbit() if state.isOrbitDefined() else state.getAbsPVA()
    extras = state.getAdditionalStatesValues(), state.getAdditionalStatesDerivatives()
    kind = java("org.orekit.propagation.SpacecraftState")
    return kind(motion, attitude, state.getMass(), *extras)


def as_dates(epoch: Time, t: Array) -> list[Any]:
    """Return an AbsoluteDate for each of `t`, seconds since `epoch`."""
    shifted = as_date(epoch).shiftedBy
    return [shifted(seconds) for seconds in np.asarray(t, dtype=float).tolist()]


def as_vector(vector: Any) -> Any:
    """Return three numbers as a Vector3D."""
    return as_vectors([vector])[0]


def as_vectors(rows: Any) -> list[Any]:
    """Return a Vector3D for each row."""
    vector = java("org.hipparchus.geometry.euclidean.threed.Vector3D")
    return [vector(*row) for row in np.asarray(rows, dtype=float).tolist()]


def as_rotations(quaternions: Any) -> list[Any]:
    """Return the Rotation that an Orekit Attitude in GCRF holds, for each of our quaternions."""
    rotation = java("org.hipparchus.geometry.euclidean.threed.Rotation")
    return [rotation(*row, False) for row in np.asarray(quaternions, dtype=float).tolist()]


def xyz(vector: Any) -> tuple[float, float, float]:
    """Return a Vector3D's components."""
    return vector.getX(), vector.getY(), vector.getZ()


def wxyz(rotation: Any) -> tuple[float, float, float, float]:
    """Return our quaternion for the Rotation of an Orekit Attitude in GCRF."""
    return rotation.getQ0(), rotation.getQ1(), rotation.getQ2(), rotation.getQ3()


def state_row(coordinates: Any) -> tuple[float, ...]:
    """Return PVCoordinates as position and velocity side by side."""
    return xyz(coordinates.getPosition()) + xyz(coordinates.getVelocity())
