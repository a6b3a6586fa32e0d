"""The density of the upper air, at rows of Earth-fixed position."""

import erfa
import numpy as np

from gyrostat.kernel.types import Array

_WGS84 = 1


def height(position_fixed: Array) -> Array:
    """Return the height above the WGS84 ellipsoid."""
    return erfa.ufunc.gc2gd(_WGS84, position_fixed)[2]


def nrlmsise00(position_fixed: Array, dates: Array, f107: float, mean: float, ap: float) -> Array:
    """Return NRLMSISE-00's density for drag, which includes anomalous oxygen."""
    import pymsis

    longitude, latitude, altitude, _ = erfa.ufunc.gc2gd(_WGS84, position_fixed)
    each = np.ones(len(dates))
    gases = pymsis.calculate(
        (dates + np.timedelta64(500, "ms")).astype("datetime64[s]"),  # pymsis would round down
        np.degrees(longitude),
        np.degrees(latitude),
        np.maximum(altitude, 0.0) / 1e3,
        f107 * each,  # with all three indices given, pymsis downloads nothing
        mean * each,
        np.full((len(dates), 7), ap),
        version=0,
    )
    return gases.reshape(len(dates), -1)[:, 0].astype(float)
