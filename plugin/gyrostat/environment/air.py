"""The density of the upper air, at rows of body-fixed position."""

import erfa
import numpy as np

from gyrostat.environment.central_body import CentralBody
from gyrostat.kernel.types import Array

_WGS84 = 1


def height(position_fixed: Array, body: CentralBody) -> Array:
    """Return the height above a body's ellipsoid."""
    return erfa.ufunc.gc2gde(body.radius, body.flattening, position_fixed)[2]


def nrlmsise00(position_fixed: Array, dates: Array, indices: Array, three_hourly: bool) -> Array:
    """Return NRLMSISE-00's density for drag, which includes anomalous oxygen.

    A row of `indices` is the day before's F10.7, its mean, and the model's seven values of ap.
    Only the first of those, the day's Ap, counts unless `three_hourly` is set.
    """
    import pymsis

    longitude, latitude, altitude, _ = erfa.ufunc.gc2gd(_WGS84, position_fixed)
    gases = pymsis.calculate(
        (dates + np.timedelta64(500, "ms")).astype("datetime64[s]"),  # pymsis would round down
        np.degrees(longitude),
        np.degrees(latitude),
        np.maximum(altitude, 0.0) / 1e3,
        indices[:, 0],  # with all three indices given, pymsis downloads nothing
        indices[:, 1],
        indices[:, 2:],
        version=0,
        geomagnetic_activity=-1 if three_hourly else 1,
    )
    return gases.reshape(len(dates), -1)[:, 0].astype(float)
