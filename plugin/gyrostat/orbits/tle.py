"""Two-line element sets, flown by SGP4."""

import re
import warnings

import erfa
import numpy as np
from astropy.time import Time
from pydantic import field_validator
from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum

from gyrostat.constants import DAY
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.environment.frames import states_to_gcrf
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import limits, times
from gyrostat.inputs.options import File, option
from gyrostat.inputs.reading import read_text
from gyrostat.kernel.types import Array

# SGP4's own reader takes a shifted column without complaint, and gives another orbit. So each
# field is matched, with any blanks between, and put back in its columns.
_ANGLE, _POWER = r"(\d{1,3}\.\d{4})", r"([+-]?\d{5}[ +-]\d)"
_FIELDS = (
    rf"1 (\w{{1,5}}[UCS]) (?:(\w{{1,8}}) )?(\d\d)\s*(\d{{1,3}}\.\d{{8}}) ([+\-0]?\.\d{{8}}) "
    rf"{_POWER} {_POWER} (?:(\d) )?(\d{{1,5}})",
    rf"2 (\w{{1,5}}) {_ANGLE} {_ANGLE} (\d{{7}}) {_ANGLE} {_ANGLE} (\d\d?\.\d{{8}})\s*(\d{{1,6}})",
)
_COLUMNS = (
    "1 {:>6} {:<8} {}{:>12} {:>10} {:>8} {:>8} {:1} {:>5}",
    "2 {:>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>6}",
)
_STALE = 30 * DAY


class TLE(OrbitSource):
    """A two-line element set, propagated by SGP4 and turned from TEME into GCRF."""

    name = "tle"

    lines: tuple[str, ...] | None = option("The two lines, with or without a name line.", None)
    file: File | None = option("A file that holds them, instead of `lines`.", None)

    @field_validator("lines", mode="before")
    @classmethod
    def _one_text_too(cls, lines: object) -> object:
        return [lines] if isinstance(lines, str) else lines

    def check(self) -> None:
        self._satellite()

    def _satellite(self) -> Satrec:
        if self.file and self.lines is None:
            text = read_text(self.file, limit=limits.MAX_TOML_BYTES).split("\n")
        elif self.lines is not None and self.file is None:
            text = "\n".join(self.lines).splitlines()
        else:
            raise InputError("Give either lines or file.")
        lines = [(number, line) for number, line in enumerate(text, 1) if line.strip()]
        if len(lines) not in (2, 3):
            raise self._error(f"One TLE is 2 lines, or 3 with a name; here are {len(lines)}.")
        first, second = (self._in_columns(i, *line) for i, line in enumerate(lines[-2:]))
        if first[2:7] != second[2:7]:
            raise self._error(
                f"The TLE's lines are of two satellites, {first[2:7]} and {second[2:7]}."
            )
        return Satrec.twoline2rv(first, second)

    def _in_columns(self, which: int, number: int, text: str) -> str:
        match = re.fullmatch(_FIELDS[which], " ".join(text.upper().split()), re.ASCII)
        if match is None:
            raise self._error(
                f"TLE line {which + 1} does not have the fields of the format. Copy it again.",
                number,
            )
        line = _COLUMNS[which].format(*match.groups(""))
        if compute_checksum(line) != int(line[-1]):
            raise self._error(
                f"TLE line {which + 1} has the checksum {line[-1]}, but its digits give "
                f"{compute_checksum(line)}. Copy it again from its source.",
                number,
            )
        return line

    def _error(self, message: str, line: int | None = None) -> InputError:
        if self.file:
            return InputError(message, file=self.file, line=line)
        return InputError(message, key="lines")

    def own_epoch(self) -> Time:
        satellite = self._satellite()
        if not 1 <= satellite.epochdays < 367:
            raise self._error(f"The TLE's epoch is on day {satellite.epochdays:.0f} of a year.")
        # A TLE's fraction is of 86400 s, also on a day with a leap second.
        year, month, day, fraction = erfa.jd2cal(satellite.jdsatepoch, satellite.jdsatepochF)
        return times.time_at(times.as_epoch(f"{year}-{month}-{day}"), fraction * DAY)

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        satellite = self._satellite()
        elapsed = float(times.seconds_since(self.own_epoch(), epoch))
        if abs(elapsed) > _STALE:
            warnings.warn(
                f"The run starts {abs(elapsed) / DAY:.0f} days from the TLE's epoch, so the orbit "
                "may be far from the real one.",
                GyrostatWarning,
                stacklevel=2,
            )

        def states(t: Array) -> Array:
            days, seconds = np.divmod(t + elapsed, DAY)
            codes, position, velocity = satellite.sgp4_array(
                satellite.jdsatepoch + days, satellite.jdsatepochF + seconds / DAY
            )
            if codes.any():
                first = np.flatnonzero(codes)[0]
                raise InputError(
                    f"SGP4 fails at t = {t[first]:.6g} s: {SGP4_ERRORS[codes[first]]}. "
                    "Take a TLE nearer that date, or end the run earlier."
                )
            return states_to_gcrf("TEME", epoch, t, 1e3 * np.hstack([position, velocity]))

        return states
