"""Epochs, and SI seconds since them across leap seconds. Nothing here touches the network."""

import datetime
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any

import astropy.units as u
import astropy_iers_data
import erfa
import numpy as np
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from pydantic import PlainValidator

from gyrostat.constants import DAY
from gyrostat.errors import InputError
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array

JulianDate = tuple[Any, Any]

_DATE = re.compile(
    r"(?P<year>\d{4})[-/](?:(?P<month>\d\d?)[-/](?P<day>\d\d?)|(?P<ordinal>\d{3}))"
    r"(?:[T ]\s*(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))?)?"
    r"\s*(?:Z|UTC|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_YEARS = range(1960, 2100)  # UTC begins in 1960, and the Sun's series is fitted up to 2100


@contextmanager
def offline() -> Iterator[None]:
    """Keep astropy from downloading tables in the block, and erfa quiet about future years."""
    load_leap_seconds()
    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", ".*dubious year.*")
        yield


@cache
def load_leap_seconds() -> None:
    """Give erfa the installed table of leap seconds, which astropy 5 does not know of."""
    table = iers.LeapSeconds.from_iers_leap_seconds(astropy_iers_data.IERS_LEAP_SECOND_FILE)
    erfa.leap_seconds.update(table)


def as_epoch(value: Any) -> Time:
    """Return a date as one astropy Time in UTC. Text and naive datetimes are taken as UTC."""
    if isinstance(value, datetime.date):
        value = value.isoformat()
    with offline():
        epoch = value.utc.copy() if isinstance(value, Time) else _parse(value)
        if not epoch.isscalar:
            raise InputError("is several dates. Give one.")
        if int(epoch.jyear) not in _YEARS:
            raise InputError(f"= {shown(value)} is outside the years {_YEARS[0]} to {_YEARS[-1]}.")
        epoch.format, epoch.precision = "isot", 6
    return epoch


def _parse(value: Any) -> Time:
    match = _DATE.fullmatch(value.strip()) if isinstance(value, str) else None
    try:
        if match is None:
            raise ValueError
        part = {key: text or "0" for key, text in match.groupdict().items()}
        year, clock = int(part["year"]), (int(part["hour"]), int(part["minute"]))
        if match["ordinal"]:
            date = datetime.datetime(year, 1, 1, *clock)
            date += datetime.timedelta(days=int(part["ordinal"]) - 1)
        else:
            date = datetime.datetime(year, int(part["month"]), int(part["day"]), *clock)
        offset = datetime.timedelta(hours=int(part["hours"]), minutes=int(part["minutes"]))
        if date.year != year or offset > datetime.timedelta(hours=14):
            raise ValueError
        date += offset if match["sign"] == "-" else -offset
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*(end of day|both of next two).*")
            second = float(part["second"].replace(",", "."))
            return Time(*erfa.dtf2d("UTC", *date.timetuple()[:5], second), format="jd", scale="utc")
    except (ValueError, OverflowError, erfa.ErfaWarning):
        raise InputError(
            f'= {shown(value)} is not a date. Write it year first, as "2026-06-01T12:00:00".'
        ) from None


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


def seconds_since(epoch: Time | None, when: Any) -> Array:
    """Return seconds since `epoch` from Times, quantities of time, or seconds."""
    if isinstance(when, TimeDelta):
        return np.asarray(when.sec, dtype=float)
    if isinstance(when, Time):
        if epoch is None:
            raise InputError("There is no epoch to count this date from. Give seconds instead.")
        (day, fraction), (first_day, first_fraction) = tai(when), tai(epoch)
        return np.asarray((day - first_day) * DAY + (fraction - first_fraction) * DAY)
    try:
        return np.asarray(u.Quantity(when, u.s, dtype=float).value)
    except (TypeError, ValueError):
        raise InputError(f"{shown(when)} is not a time. Give seconds or an astropy Time.") from None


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
