"""Two-line element sets, flown by SGP4."""

import re
import warnings

import erfa
import numpy as np
from astropy.time import Time
from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum

from gyrostat import limits, times
from gyrostat.constants import DAY
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.environment.frames import states_to_gcrf
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.hookspecs import OrbitSource
from gyrostat.kernel.types import Array
from gyrostat.options import File, option
from gyrostat.reading import read_text

# SGP4's own reader takes a shifted column without complaint, and gives another orbit.
_ANGLE, _POWER = r"[ \d]{3}\.\d{4}", r"[ +-][ \d]{5}[ +-]\d"
_COLUMNS = (
    re.compile(
        rf"1 [ \w]{{5}}. .{{8}} \d\d[ \d]{{3}}\.\d{{8}} [ +\-0]\.\d{{8}} "
        rf"{_POWER} {_POWER} . .{{4}}\d",
        re.ASCII,
    ),
    re.compile(
        rf"2 [ \w]{{5}} {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}.{{5}}\d",
        re.ASCII,
    ),
)
_STALE = 30 * DAY


class TLE(OrbitSource):
    """A two-line element set, propagated by SGP4 and turned from TEME into GCRF."""

    name = "tle"

    lines: tuple[str, ...] | None = option("The two lines, with or without a name line.", None)
    file: File | None = option("A file that holds them, instead of `lines`.", None)

    def check(self) -> None:
        self._satellite()

    def _satellite(self) -> Satrec:
        if self.file and self.lines is None:
            text = read_text(self.file, limit=limits.MAX_TOML_BYTES).split("\n")
        elif self.lines is not None and self.file is None:
            text = list(self.lines)
        else:
            raise InputError("Give either lines or file.")
        cleaned = (line.replace("\xa0", " ").expandtabs(1).strip().upper() for line in text)
        lines = [(number, line) for number, line in enumerate(cleaned, 1) if line]
        if len(lines) not in (2, 3):
            raise self._error(f"One TLE is 2 lines, or 3 with a name; here are {len(lines)}.")
        for which, (number, line) in enumerate(lines[-2:]):
            if not (line.isascii() and _COLUMNS[which].fullmatch(line)):
                raise self._error(
                    f"TLE line {which + 1} is not in the format's 69 columns (it has {len(line)}). "
                    "Copy it again, with its spaces.",
                    number,
                )
            if compute_checksum(line) != int(line[-1]):
                raise self._error(
                    f"TLE line {which + 1} has the checksum {line[-1]}, but its digits give "
                    f"{compute_checksum(line)}. Copy it again from its source.",
                    number,
                )
        first, second = (line for _, line in lines[-2:])
        if first[2:7] != second[2:7]:
            raise self._error(
                f"The TLE's lines are of two satellites, {first[2:7]} and {second[2:7]}."
            )
        return Satrec.twoline2rv(first, second)

    def _error(self, message: str, line: int | None = None) -> InputError:
        if self.file:
            return InputError(message, file=self.file, line=line)
        return InputError(message, key="lines")

    def own_epoch(self) -> Time:
        satellite = self._satellite()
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
