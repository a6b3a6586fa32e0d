"""The turning central body, as the air and the magnetic field need it: to a few hundred metres."""

import warnings
from collections.abc import Callable
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.environment.rotation import fixed_to_icrf
from gyrostat.errors import GyrostatWarning, InputError, located
from gyrostat.inputs import times
from gyrostat.inputs.units import to_si_array
from gyrostat.kernel.types import Array

_HOUR = 3600.0


class Globe:
    """A body's orientation and the calendar, at flat arrays of seconds since an epoch.

    The full orientation is found once an hour, and turned at a steady rate in between. That is
    good to half a metre on the Earth, and spares a host that asks point by point most of the cost.
    """

    def __init__(self, epoch: Time, body: CentralBody) -> None:
        self._epoch, self.body = epoch, body
        self._hours, self._hourly = np.empty(0), np.empty((0, 3, 3))
        with times.offline():
            self._date = np.datetime64(epoch.utc.to_value("iso", "date_hm"), "ms")
            self._seconds = float(epoch.utc.ymdhms["second"])

    def to_fixed(self, t: Array) -> Array:
        """Return the matrices that take GCRF components to body-fixed ones."""
        hours = np.round(t / _HOUR)
        needed = np.unique(hours) if len(hours) > 1 else hours
        if not np.array_equal(needed, self._hours):
            self._hours, self._hourly = needed, np.swapaxes(self._to_gcrf(needed * _HOUR), 1, 2)
        hourly = self._hourly[np.searchsorted(needed, hours)]
        return erfa.ufunc.rz(self.body.rotation_rate * (t - hours * _HOUR), hourly)

    def _to_gcrf(self, t: Array) -> Array:
        if not self.body.is_earth:
            return fixed_to_icrf(self.body, self._epoch, t)
        with warnings.catch_warnings():
            # Past the end of its table the ground drifts by far less than these models err.
            warnings.simplefilter("ignore", GyrostatWarning)
            return rotation_to_gcrf("GTOD", self._epoch, t)

    def dates(self, t: Array) -> Array:
        """Return UTC as datetime64, not counting leap seconds after the epoch."""
        return self._date + np.round(1e3 * (t + self._seconds)).astype("timedelta64[ms]")


class Earth(Globe):
    """The Earth's orientation and the calendar."""

    def __init__(self, epoch: Time) -> None:
        super().__init__(epoch, EARTH)


PointFunction = Callable[[Globe, Array, Array], Array]
"""Takes the body, seconds since its epoch and rows of GCRF position."""


def turned(matrices: Array, vectors: Array) -> Array:
    """Return each matrix times its row of `vectors`."""
    return (matrices @ vectors[..., None])[..., 0]


def at_points(
    function: PointFunction, position: Any, t: Any, epoch: Any, body: CentralBody = EARTH
) -> Array:
    """Evaluate a function at a user's positions and times: one or many, with or without units."""
    if epoch is None:
        if (dates := times.as_dates(t)) is None:
            raise InputError("Seconds need a date to count from. Give epoch=, or astropy Times.")
        epoch = dates.ravel()[0]
    with located("epoch"):
        epoch = times.as_epoch(epoch)
    with located("position"):
        places = to_si_array(position, "m")
    seconds = times.seconds_since(epoch, t)
    try:
        if places.shape[-1:] != (3,) or not np.isfinite(seconds).all():
            raise ValueError
        shape = np.broadcast_shapes(places.shape[:-1], seconds.shape)
    except ValueError:
        raise InputError("Give rows of three coordinates, and one time or one for each.") from None
    places = np.broadcast_to(places, (*shape, 3)).reshape(-1, 3)
    if np.linalg.norm(places, axis=1).min() < body.polar_radius - 1e3:
        raise InputError(
            f"is inside {body.title}. Give it in metres or with a unit.", key="position"
        )
    values = function(Globe(epoch, body), np.broadcast_to(seconds, shape).ravel(), places)
    return values.reshape(shape + values.shape[1:])[()]
