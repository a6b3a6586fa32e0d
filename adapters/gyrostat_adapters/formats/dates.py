"""Columns of dates, in any of the time systems that CCSDS and SP3 name."""

import re
from collections.abc import Sequence
from functools import lru_cache

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.environment.frames import earth_orientation
from gyrostat.errors import InputError, did_you_mean
from gyrostat.inputs import times
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array

_MINUTES_A_DAY = 1440
_BEHIND_TAI = {"TAI": 0, "GPS": 19, "GAL": 19, "QZS": 19, "IRN": 19, "BDT": 33}  # seconds
_ALIASES = {
    "TDT": "TT", "GALILEO": "GAL", "QZSS": "QZS", "NAVIC": "IRN", "BEIDOU": "BDT", "BDS": "BDT",
}  # fmt: skip
_ELAPSED = ("MET", "MRT")
_SYSTEMS = ("UTC", "GLONASS", "TT", "TDB", "TCB", "TCG", "UT1", "GMST", *_BEHIND_TAI, *_ELAPSED)
_DAY_AND_CLOCK = re.compile(
    r"(\d[-\d]{0,9})(?:[T ]([01]?\d|2[0-3]):([0-5]\d)(?::([0-6]\d(?:[.,]\d*)?))?)?(Z|[-+][\d:]+)?",
    re.ASCII,
)
_ELAPSED_DAYS = re.compile(r"(?:0000-(?:00-)?)?(\d{1,5})")


def time_system(name: str) -> str:
    """Return a time system's usual name, or refuse it."""
    system = _ALIASES.get(name, name)
    if system == "SCLK":
        raise InputError("= SCLK needs that clock's calibration. Convert the dates to UTC or TAI.")
    if system not in _SYSTEMS:
        hint = did_you_mean(name, _SYSTEMS)
        raise InputError(f"= {shown(name)} is not a known time system. {hint}")
    return system


def read_dates(
    texts: Sequence[str], lines: Sequence[int], system: str, mission_epoch: Time | None = None
) -> Time:
    """Return the instants that dates stand for. MET and MRT count from `mission_epoch`."""
    elapsed = system in _ELAPSED
    minutes, seconds = np.empty(len(texts), dtype=np.int64), np.empty(len(texts))
    for index, text in enumerate(texts):
        match = _DAY_AND_CLOCK.fullmatch(text)
        midnight = _midnight(match[1], match[5] or "", elapsed) if match else None
        if match is None or midnight is None:
            form = "0000-012T12:00:00" if elapsed else "2026-06-01T12:00:00 or 2026-152T12:00:00"
            raise InputError(
                f"{shown(text)} is not a date from 1960 to 2099. Write it as {form}.",
                line=lines[index],
            )
        minutes[index] = midnight + 60 * int(match[2] or 0) + int(match[3] or 0)
        seconds[index] = float((match[4] or "0").replace(",", "."))
    if system == "GLONASS":
        minutes, system = minutes - 180, "UTC"
    days, minutes = np.divmod(minutes, _MINUTES_A_DAY)
    _check_leap_seconds(days, minutes, seconds, system, lines)
    if not elapsed:
        return _instants(days, 60 * minutes + seconds, system)
    if mission_epoch is None:
        raise InputError(
            f"The times are {system}, counted from a date that the format has no place for. "
            "Give that date as the option mission_epoch."
        )
    start = times.tai(mission_epoch, 60 * minutes + seconds)
    return Time(start[0] + days, start[1], format="jd", scale="tai")


@lru_cache(maxsize=1024)
def _midnight(day: str, zone: str, elapsed: bool) -> int | None:
    """Return the minutes from MJD 0, or from the mission's epoch, to the start of a day."""
    if elapsed:
        count = _ELAPSED_DAYS.fullmatch(day)
        return int(count[1]) * _MINUTES_A_DAY if count else None
    try:
        # Noon, since `as_epoch` reckons its first year from there.
        noon = times.as_epoch(f"{day}T12:00{zone}")
    except InputError:
        return None
    return round(noon.mjd * _MINUTES_A_DAY) - _MINUTES_A_DAY // 2


def _tai_less_utc(days: Array, seconds: Array) -> Array:
    with times.offline():
        return erfa.dat(*erfa.jd2cal(erfa.DJM0, days)[:3], np.minimum(seconds / DAY, 1))


def _check_leap_seconds(
    days: Array, minutes: Array, seconds: Array, system: str, lines: Sequence[int]
) -> None:
    # Many writers round 59.9999999 s up to 60, without carrying the minute.
    late = np.flatnonzero(seconds > 60)
    if late.size:
        leap = _tai_less_utc(days[late] + 1, np.zeros(1)) - _tai_less_utc(days[late], np.array(DAY))
        leap *= (minutes[late] == _MINUTES_A_DAY - 1) & (system == "UTC")
        if (wrong := late[seconds[late] > 60 + leap]).size:
            raise InputError(
                f"There was no second {seconds[wrong[0]]:g} in that minute of {system}. "
                "Correct the date.",
                line=lines[wrong[0]],
            )


def _instants(days: Array, seconds: Array, system: str) -> Time:
    if system == "GMST":
        sidereal = seconds
        for _ in range(6):  # each round gains a factor of 366
            ahead = erfa.gmst82(erfa.DJM0 + days, seconds / DAY) * DAY / (2 * np.pi) - seconds
            seconds = sidereal - ((ahead + DAY / 2) % DAY - DAY / 2)
    if system in ("UT1", "GMST"):
        behind = -earth_orientation(days + seconds / DAY)[0]
        seconds = seconds - earth_orientation(days + (seconds + behind) / DAY)[0]
    elif system == "UTC":
        seconds = seconds + _tai_less_utc(days, seconds)
    else:
        seconds = seconds + _BEHIND_TAI.get(system, 0)
    scale = system.lower() if system in ("TT", "TDB", "TCB", "TCG") else "tai"
    with times.offline():
        return Time(erfa.DJM0 + days, seconds / DAY, format="jd", scale=scale).tai


def in_text(epoch: Time, t: float) -> str:
    """Return the date `t` seconds after `epoch`, for a message."""
    with times.offline():
        return times.time_at(epoch, t).isot.rstrip("0").rstrip(".") + " UTC"
