"""The indices that NRLMSISE-00 takes, by date."""

import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from gyrostat.environment.space_weather_files import Entry, read_entries
from gyrostat.errors import InputError
from gyrostat.kernel.types import Array

_SLOT, _DAY, _MONTH = np.timedelta64(3, "h"), np.timedelta64(1, "D"), np.timedelta64(1, "M")
_HISTORY = 20  # slots: the present one, and the 57 hours before it
_RADIO_BURST = 400  # sfu; a flare during the measurement says nothing of the day's ultraviolet


class SpaceWeather:
    """A file's indices, which hold over each UTC day, or each three hours of it.

    `days` has a row for each day from `first_day`: F10.7, its centred 81-day mean, Ap, and eight
    three-hourly ap. What the file does not give is NaN.
    """

    def __init__(self, path: Path, three_hourly: bool, forecast_ap: int | None) -> None:
        self.path, self.three_hourly = path, three_hourly
        self.period = 10800.0 if three_hourly else 86400.0
        entries = read_entries(path)
        self.first_day = np.datetime64(entries[0].day)
        self.days = _daily(entries, forecast_ap)
        # A date outside the file is clipped to one of these rows of NaN.
        self._padded = np.pad(self.days, ((1, 1), (0, 0)), constant_values=np.nan)

    def indices(self, dates: Array) -> Array:
        """Return rows of the day before's F10.7, its mean, and NRLMSISE-00's seven ap, or NaN."""
        slots = (dates - self.first_day) // _SLOT
        today = self._padded[self._row(slots)]
        ap = np.repeat(today[:, 2:3], 6, axis=1)
        if self.three_hourly:
            earlier = slots[:, None] - np.arange(_HISTORY)
            history = self._padded[self._row(earlier), 3 + earlier % 8]
            ap = np.hstack([history[:, :4], history[:, 4:].reshape(-1, 2, 8).mean(axis=2)])
        return np.column_stack([self._padded[self._row(slots - 8), 0], today[:, 1:3], ap])

    def _row(self, slots: Array) -> Array:
        return np.minimum(np.maximum(slots // 8 + 1, 0), len(self._padded) - 1)

    def checked_indices(self, dates: Array) -> Array:
        """Return `indices`, refusing a date that the file does not cover."""
        indices = self.indices(dates)
        for row in np.flatnonzero(np.isnan(indices).any(axis=1))[:1]:
            when = np.datetime_as_string(dates[row], "m")
            if np.isfinite(indices[row, :2]).all() and np.isnan(indices[row, 2]):
                raise InputError(
                    f"It has the solar flux for {when} UTC, but no Ap. If that is a monthly "
                    "forecast, say which Ap to assume, as in forecast_ap = 15.",
                    file=self.path,
                )
            last_day = self.first_day + (len(self.days) - 1) * _DAY
            raise InputError(
                f"There is no space weather for {when} UTC, which needs that day and the "
                f"{'57 hours' if self.three_hourly else 'day'} before. The file runs from "
                f"{self.first_day} to {last_day}. Give one that has "
                "those days, or give f107 and ap in its place.",
                file=self.path,
            )
        return indices


def _daily(entries: list[Entry], forecast_ap: int | None) -> Array:
    """Return a row for each day.

    A forecast holds for its month. The last daily row holds up to one for the very next month.
    """
    dates = np.array([entry.day for entry in entries], dtype="datetime64[D]")
    values = np.array([entry.values for entry in entries])
    monthly = np.array([entry.monthly for entry in entries])
    values[:, 0] = np.where(values[:, 0] > _RADIO_BURST, values[:, 1], values[:, 0])
    if forecast_ap is not None:
        values[monthly & np.isnan(values[:, 2]), 2] = forecast_ap
    values[monthly, 3:] = values[monthly, 2:3]
    next_month = (dates.astype("datetime64[M]") + _MONTH).astype("datetime64[D]")
    leads_in = np.append(monthly[1:] & (dates[1:] <= next_month[:-1]), False)
    ends = np.where(monthly | leads_in, next_month, dates + _DAY)
    days = np.arange(dates[0], ends[-1], _DAY)
    latest = np.searchsorted(dates, days, side="right") - 1
    return np.where((days < ends[latest])[:, None], values[latest], np.nan)


def space_weather(path: Path, three_hourly: bool, forecast_ap: int | None) -> SpaceWeather:
    """Return a file's indices. It is read again only once it has changed."""
    stamp = None
    with suppress(OSError, ValueError):  # the reader says what is wrong
        status = os.stat(path)
        stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
    return _kept(stamp, path, three_hourly, forecast_ap)


@lru_cache(maxsize=4)
def _kept(_stamp: object, path: Path, three_hourly: bool, forecast_ap: int | None) -> SpaceWeather:
    return SpaceWeather(path, three_hourly, forecast_ap)
