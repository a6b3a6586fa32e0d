"""Dates, vectors and rotations, to and from Orekit's classes. Call `start` first."""

from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat_adapters.orekit.bridge import as_list, is_java, java  # noqa: F401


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
    return _origin().shiftedBy(float(day - erfa.DJ00) * DAY).shiftedBy(float(fraction) * DAY)


def as_time(date: Any) -> Time:
    """Return an AbsoluteDate as an astropy Time in UTC."""
    days = round(date.durationFrom(_origin()) / DAY)
    seconds = date.durationFrom(_origin().shiftedBy(days * DAY))
    return times.time_at(Time(erfa.DJ00 + days, format="jd", scale="tai"), seconds)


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
