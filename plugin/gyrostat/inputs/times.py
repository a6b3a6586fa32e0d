"""Epochs, and SI seconds since them across leap seconds. Nothing here touches the network."""

import datetime
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any

import astropy.units as u
import astropy_iers_data
import erfa
import numpy as np
from astropy.config import get_config
from astropy.time import Time, TimeDelta
from pydantic import PlainValidator

from gyrostat.constants import DAY
from gyrostat.errors import InputError, shown
from gyrostat.inputs.dates import is_date, julian_date
from gyrostat.inputs.unit_names import number_in
from gyrostat.kernel.types import Array

JulianDate = tuple[Any, Any]

_YEARS = range(1960, 2100)  # UTC begins in 1960, and the Sun's series is fitted up to 2100
_OFFLINE = {"auto_download": False, "auto_max_age": None}


@contextmanager
def offline() -> Iterator[None]:
    """Keep astropy from downloading tables in the block, and erfa quiet about future years."""
    load_leap_seconds()
    # What `astropy.utils.iers.conf` reads. Importing that takes longer than a short run does.
    settings = get_config("astropy.utils.iers.iers")
    before = {key: settings[key] for key in _OFFLINE if key in settings}
    settings.update(_OFFLINE)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*dubious year.*")
            yield
    finally:
        for key in _OFFLINE:
            settings.pop(key, None)
        settings.update(before)


@cache
def load_leap_seconds() -> None:
    """Give erfa the installed table of leap seconds, which astropy 5 does not know of."""
    columns = [("year", "i4"), ("month", "i4"), ("tai_utc", "f8")]
    table = np.loadtxt(astropy_iers_data.IERS_LEAP_SECOND_FILE, dtype=columns, usecols=(3, 2, 4))
    erfa.leap_seconds.update(table)


def as_epoch(value: Any) -> Time:
    """Return a date as one astropy Time in UTC. Text and naive datetimes are taken as UTC."""
    with offline():
        epoch = _in_utc(*julian_date(value))
        if int(epoch.jyear) not in _YEARS:
            raise InputError(f"= {shown(value)} is outside the years {_YEARS[0]} to {_YEARS[-1]}.")
    return epoch


def as_dates(value: Any) -> Time | None:
    """Return one date or many, of any kinds, as a Time. Return None if they are not all dates."""
    if isinstance(value, Time):
        return value
    if is_date(value):
        return as_epoch(value)
    items = _items(value)
    if items is None or not items.size or not all(map(is_date, items.flat)):
        return None
    with offline():
        dates = np.array([julian_date(item) for item in items.flat])
        return _in_utc(*dates.T).reshape(items.shape)


def _in_utc(day: Any, fraction: Any) -> Time:
    time = Time(day, fraction, format="jd", scale="utc", precision=6)
    time.format = "isot"
    return time


def _items(value: Any) -> np.ndarray | None:
    """Return the items of a list or array, or None for one value or an array of numbers."""
    if isinstance(value, list | tuple):
        # numpy would look inside each Time and quantity.
        return np.fromiter(value, dtype=object, count=len(value))
    items = np.asarray(value) if hasattr(value, "__array__") else None
    return items if items is not None and items.ndim and items.dtype.kind in "OUMm" else None


Epoch = Annotated[Time, PlainValidator(as_epoch)]


def tai(epoch: Time, t: Any = 0.0) -> JulianDate:
    """Return the two-part Julian date in TAI, `t` seconds after `epoch`."""
    with offline():
        start = epoch.tai
    days, seconds = np.divmod(t, DAY)
    return start.jd1 + days, start.jd2 + seconds / DAY


def tt(epoch: Time, t: Any = 0.0) -> JulianDate:
    """Return the two-part Julian date in TT, `t` seconds after `epoch`."""
    return erfa.taitt(*tai(epoch, t))


def time_at(epoch: Time, t: Any) -> Time:
    """Return the UTC Time, or Times, `t` seconds after `epoch`."""
    with offline():
        time = Time(*tai(epoch, t), format="jd", scale="tai").utc
        time.format, time.precision = "isot", 6
    return time


def as_text(time: Time) -> str:
    """Return one date in ISO 8601."""
    with offline():
        return str(time.isot)


def as_exact_text(time: Time) -> Any:
    """Return one date or a list of them in ISO 8601, to the nanosecond where that shows."""
    with offline():
        texts = Time(time.utc, precision=9).isot
    exact = [str(text).removesuffix("000") for text in np.ravel(texts)]
    return exact[0] if time.isscalar else exact


def seconds_since(epoch: Time | None, when: Any) -> Array:
    """Return seconds since `epoch` from one or many dates, spans of time, or seconds."""
    if isinstance(when, float) or (type(when) is np.ndarray and when.dtype == float):
        return np.array(when)  # hosts ask at every step of theirs
    if isinstance(when, TimeDelta):
        return np.asarray(when.sec, dtype=float)
    if (dates := as_dates(when)) is not None:
        if epoch is None:
            raise InputError(
                "There is no epoch to count this date from. Give one, or seconds instead."
            )
        (day, fraction), (first_day, first_fraction) = tai(dates), tai(epoch)
        return np.asarray((day - first_day) * DAY + (fraction - first_fraction) * DAY)
    try:
        return _as_seconds(epoch, when)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f'{shown(when)} is not a time. Give seconds, a span such as "10 min", or a date.'
        ) from None


def _as_seconds(epoch: Time | None, when: Any) -> Array:
    if isinstance(when, str):
        return np.asarray(number_in(when, "s")[0])
    if isinstance(when, datetime.timedelta | np.timedelta64):
        return np.asarray(when / np.timedelta64(1, "s"), dtype=float)
    items = _items(when)
    if items is not None and not all(isinstance(item, float | int) for item in items.flat):
        seconds = np.array([seconds_since(epoch, item) for item in items.flat])
        return seconds.reshape(items.shape + seconds.shape[1:])
    return np.asarray(u.Quantity(when, u.s, dtype=float).value)


def later(when: Any, seconds: Any) -> Any:
    """Return the time that is some seconds after a date, or after seconds since an epoch."""
    return time_at(when, seconds) if isinstance(when, Time) else when + seconds


def within(t: Array, start: float, end: float, what: str) -> Array:
    """Return the times, refusing any outside a span by more than a date's rounding."""
    slack = 1e-6
    if t.size and not (t.min() >= start - slack and t.max() <= end + slack):
        outside = t[~((t >= start - slack) & (t <= end + slack))].flat[0]
        raise InputError(
            f"t = {outside:.9g} s is outside {what}, which covers {start:.9g} s to {end:.9g} s "
            "from its epoch. Ask for a time inside it, or make it longer."
        )
    return np.clip(t, start, end)


def in_words(seconds: float) -> str:
    """Return a span of time in the unit that suits it."""
    for unit, size, least in (("d", DAY, 4 * DAY), ("h", 3600, 7200), ("min", 60, 600)):
        if seconds >= least:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def round_down(seconds: float) -> float:
    """Return the greatest of 1, 2 and 5 times a power of ten that is no more than `seconds`."""
    power = math.floor(math.log10(seconds) + 1e-12)
    candidates = (float(f"{digit}e{power}") for digit in (5, 2, 1))
    return next(value for value in candidates if value <= seconds * (1 + 1e-9))
