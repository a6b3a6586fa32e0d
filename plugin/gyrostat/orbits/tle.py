"""Two-line element sets, flown by SGP4."""

import re
import warnings
from typing import Any

import erfa
import numpy as np
from astropy.time import Time
from pydantic import field_validator
from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum, fix_checksum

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
_ANGLE, _POWER = r"(\d{1,3}\.\d{4})", r"(?: |(?=-))([+-]?\d{5}(?:[ +-]\d|-[1-9]\d))"
_DESIGNATOR = r"([!-~](?:[ -~]{0,6}[!-~])?)"
_FIELDS = (
    rf"1 (\w{{1,5}}?)([UCS]?) (?:{_DESIGNATOR} )?(\d\d)\s*(\d{{1,3}}\.\d{{8}}) "
    rf"([+\-0]?\.\d{{8}}){_POWER}{_POWER} (?:(\d) )?(\d{{1,5}})",
    rf"2 (\w{{1,5}}) {_ANGLE} {_ANGLE} (\d{{7}}) {_ANGLE} {_ANGLE} (\d\d?\.\d{{8}})\s*(\d{{1,6}})",
)
_COLUMNS = (
    "1 {:>5}{:1} {:<8} {}{:>12} {:>10} {:>8} {:>8} {:1} {:>5}",
    "2 {:>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>6}",
)
_LAST_POINT = (34, 54)  # the place in each line of its last decimal point
_OTHER_TYPES = {1: "SGP", 4: "SGP4-XP or SGP8", 5: "SDP8", 6: "special perturbations"}
_GHOST = 50.0  # m/s between SGP4's velocity and its positions' own; on an orbit it is under 10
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
        text = text.strip().upper()
        if len(text) == 68 and text[_LAST_POINT[which]] == "." and text.isascii():
            text += str(compute_checksum(text))  # a line in its columns may go without
        match = re.fullmatch(_FIELDS[which], " ".join(text.split()), re.ASCII)
        if match is None:
            raise self._error(
                f"TLE line {which + 1} does not have the fields of the format. Copy it again.",
                number,
            )
        fields = list(match.groups(""))
        # The checksum counts digits and signs wherever they stand.
        if (checksum := compute_checksum(re.sub(r"[^-\d]", "", text[:-1]))) != int(text[-1]):
            raise self._error(
                f"TLE line {which + 1} has the checksum {text[-1]}, but its digits give "
                f"{checksum}. Copy it again from its source.",
                number,
            )
        if which == 0:
            fields[6:8] = map(_one_digit_exponent, fields[6:8])
        return fix_checksum(_COLUMNS[which].format(*fields))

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

    def check_span(self, epoch: Time, duration: float) -> None:
        """Refuse elements that are not SGP4's, and a run that lies beyond where they hold."""
        satellite = self._satellite()
        kind = int(satellite.ephtype)
        if kind not in (0, 2, 3):
            raise self._error(
                f"The TLE's ephemeris type, in column 63, is {kind} "
                f"({_OTHER_TYPES.get(kind, 'unknown')}). SGP4 would give another orbit from it. "
                "Take a TLE of type 0, or export this one's orbit as an OEM."
            )
        if kind == 2:
            warnings.warn(
                "The TLE's ephemeris type is 2, with which some writers give Brouwer's mean "
                "motion. It is flown as type 0, with Kozai's; write 0 there if that is right.",
                GyrostatWarning,
                stacklevel=2,
            )
        start = float(times.seconds_since(self.own_epoch(), epoch))
        nearest = min(max(0.0, start), start + duration)
        # Some time after a decay SGP4 reports no more errors, and gives an orbit again.
        way = nearest * np.geomspace(1e-4, 1, 3000)
        if (codes := _propagated(satellite, way)[0]).any():
            first = np.flatnonzero(codes)[0]
            raise self._error(
                f"SGP4 fails {way[first] / DAY:+.3g} days from the TLE's epoch, on the way to the "
                f"run: {SGP4_ERRORS[codes[first]]}. The satellite has decayed, or the TLE does "
                "not reach so far. Take a TLE nearer that date."
            )
        for t in (start, start + duration):
            _, states = _propagated(satellite, t + np.arange(4.0) / 8)
            misses = 8 * np.diff(states[:, :3], axis=0) - (states[1:, 3:] + states[:-1, 3:]) / 2
            if np.linalg.norm(misses, axis=1).min() > _GHOST:
                raise self._error(
                    f"{t / DAY:+.3g} days from the TLE's epoch, its drag term has run away: SGP4's "
                    "positions no longer move at its velocity. Take a TLE nearer that date."
                )

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        self.check_span(epoch, duration)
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
            codes, rows = _propagated(satellite, t + elapsed)
            if codes.any():
                first = np.flatnonzero(codes)[0]
                raise InputError(
                    f"SGP4 fails at t = {t[first]:.6g} s: {SGP4_ERRORS[codes[first]]}. "
                    "Take a TLE nearer that date, or end the run earlier."
                )
            return states_to_gcrf("TEME", epoch, t, rows)

        return states


def _propagated(satellite: Satrec, t: Array) -> tuple[Any, Array]:
    """Return SGP4's error codes and its states in TEME, at seconds since the elements' epoch."""
    days, seconds = np.divmod(t, DAY)
    codes, position, velocity = satellite.sgp4_array(
        satellite.jdsatepoch + days, satellite.jdsatepochF + seconds / DAY
    )
    return codes, 1e3 * np.hstack([position, velocity])


def _one_digit_exponent(field: str) -> str:
    """Rewrite 12000-10 as 01200-9: SGP4's own reader would take the first for 0.12."""
    if field[-3] != "-":
        return field
    digits = round(int(field[-8:-3]) * 10.0 ** (int(field[-3:]) + 9))
    return f"{field[:-8]}{digits:05d}-9"
