"""Dates as people and libraries hold them, read as two-part Julian dates in UTC."""

import datetime
import re
import warnings
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.errors import InputError, shown

MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_CLOCK = (
    r"(?:(?:T|,?\s)\s*(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))?)?"
    r"\s*(?:Z|UTCG?|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
_YEAR_FIRST = re.compile(
    r"(?P<year>\d{4})[-/](?:(?P<month>\d\d?)[-/](?P<day>\d\d?)|(?P<ordinal>\d{3}))" + _CLOCK, re.I
)
_DAY_FIRST = re.compile(
    r"(?P<day>\d\d?)(?:-|\s+)(?P<month>[a-z]{3,9})(?:-|\s+)(?P<year>\d{4})" + _CLOCK, re.I
)
_LIKE_A_DATE = re.compile(
    r"\s*(?:\d+(?:[-/]|\.\d+\.)\d|\d\d?[-\s]+[a-z]{3,9}[-\s]+\d|[a-z]{3,9} \d)", re.I
)
_OREKIT = {"AbsoluteDate", "FieldAbsoluteDate"}


def is_date(value: Any) -> bool:
    """Say whether one value is meant as a date, valid or not, and not as a span of time."""
    if isinstance(value, str):
        return bool(_LIKE_A_DATE.match(value))
    return isinstance(value, Time | datetime.date | np.datetime64) or _is_orekit(value)


def julian_date(value: Any) -> tuple[float, float]:
    """Return one date in UTC. Text and naive datetimes are taken as UTC."""
    if isinstance(value, Time):
        if not value.isscalar:
            raise InputError("is several dates. Give one.")
        return value.utc.jd1, value.utc.jd2
    if _is_orekit(value):
        return _from_orekit(value)
    if isinstance(value, datetime.date):
        value = value.isoformat()
    elif isinstance(value, np.datetime64):
        value = str(np.datetime_as_string(value.astype(np.promote_types(value.dtype, "M8[s]"))))
    try:
        return _from_text(value)
    except (ValueError, OverflowError, erfa.ErfaWarning):
        raise InputError(
            f'= {shown(value)} is not a date. Write it year first, as "2026-06-01T12:00:00", or '
            'as "1 Jun 2026 12:00:00", in UTC.'
        ) from None


def _is_orekit(value: Any) -> bool:
    # By name, which both wrappers keep, so that neither is imported.
    return any(kind.__name__.rpartition(".")[2] in _OREKIT for kind in type(value).__mro__)


def _from_orekit(date: Any) -> tuple[float, float]:
    """Go by TT, which keeps Orekit's own table of leap seconds out of it."""
    date = date.toAbsoluteDate() if hasattr(date, "toAbsoluteDate") else date
    origin = type(date).J2000_EPOCH
    days = date.durationFrom(origin) / DAY
    if not abs(days) < 1e5:
        raise InputError("is an AbsoluteDate that is centuries away, or infinite. Give a real one.")
    seconds = date.durationFrom(origin.shiftedBy(round(days) * float(DAY)))
    return erfa.taiutc(*erfa.tttai(erfa.DJ00 + round(days), seconds / DAY))


def _from_text(value: Any) -> tuple[float, float]:
    text = value.strip() if isinstance(value, str) else ""
    match = _YEAR_FIRST.fullmatch(text) or _DAY_FIRST.fullmatch(text)
    if match is None:
        raise ValueError
    part = {key: text or "0" for key, text in match.groupdict().items()}
    year, clock = int(part["year"]), (int(part["hour"]), int(part["minute"]))
    if match["month"]:
        date = datetime.datetime(year, _month(part["month"]), int(part["day"]), *clock)
    else:
        date = datetime.datetime(year, 1, 1, *clock)
        date += datetime.timedelta(days=int(part["ordinal"]) - 1)
    offset = datetime.timedelta(hours=int(part["hours"]), minutes=int(part["minutes"]))
    if date.year != year or offset > datetime.timedelta(hours=14):
        raise ValueError
    date += offset if match["sign"] == "-" else -offset
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(end of day|both of next two).*")
        return erfa.dtf2d("UTC", *date.timetuple()[:5], float(part["second"].replace(",", ".")))


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [name.startswith(text.lower()) for name in MONTHS].index(True) + 1
