"""What CSV files of quaternions and of states share: their options and their column of times."""

import re
from collections.abc import Sequence

import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.errors import InputError, located
from gyrostat.inputs import limits, times
from gyrostat.inputs.columns import Cells, Column, read_cells, unit_factor
from gyrostat.inputs.dates import MONTHS
from gyrostat.inputs.options import File, Options, option
from gyrostat.inputs.times import Epoch
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array
from gyrostat_adapters.formats import dates
from gyrostat_adapters.formats.lines import as_numbers

# Counts of calendar time: the seconds in one, and the count at the start of 1970.
_COUNTS = {"MJD": (DAY, 40587.0), "JD": (DAY, 2440587.5), "UNIX": (1.0, 0.0)}
_NAMES = (
    "t",
    "date",
    "datetime",
    "timestamp",
    "epoch",
    "utc",
    "tai",
    "gpstime",
    "mjd",
    "jd",
    "unix",
)
TIME = Column("time", None, _NAMES)

_NUMBER = re.compile(r"[-+−]?[\d.,]+(?:[eEdD][-+]?\d+)?")
_MONTHS = [name[:3].upper() for name in MONTHS]
_MONTH_IN_WORDS = re.compile(rf"(\d\d?)[ -]({'|'.join(_MONTHS)})[ -](\d{{4}})\b")
_YEAR_FIRST = re.compile(r"(\d{4})[/.](\d\d?)[/.](\d\d?)\b")


class DatedCSV(Options):
    """The options of a CSV file that has a row for each time."""

    file: File = option("The CSV file, with a line of headings.")
    time_system: str | None = option(
        'Of its dates, such as "GPS" or "TAI". Default: the one in their heading, or UTC.', None
    )
    mission_epoch: Epoch | None = option(
        "The UTC date that its times count from, if they are seconds and not dates.", None
    )
    columns: tuple[str, ...] | None = option(
        "The headings of the time and of the values, in order, if they are not the usual ones.",
        None,
    )

    def check(self) -> None:
        if self.time_system is not None:
            with located("time_system"):
                dates.time_system(self.time_system.strip().upper())
        if self.columns and len({name.strip().lower() for name in self.columns}) < len(
            self.columns
        ):
            raise InputError("has a heading twice. Name each column once.", key="columns")

    def _read(self, text: str, values: Sequence[Column]) -> tuple[Time, Cells]:
        """Return the instants, and the cells of the time and of some columns of numbers."""
        wanted = [TIME, *values]
        if self.columns:
            names = (re.sub(r"\s*[\[(].*", "", name).strip() or name for name in self.columns)
            wanted = [Column(name, usual.unit) for name, usual in zip(names, wanted, strict=True)]
        cells = read_cells(text, wanted)
        return self._instants(cells), cells

    def _instants(self, cells: Cells) -> Time:
        header, texts, lines = cells.header, cells.texts[0], cells.lines.tolist()
        heading = f"{header.names[0]} {header.units[0]}".upper()
        words = re.findall(r"[A-Z][A-Z0-9]*", heading.replace("TIME", " ").replace("UTCG", "UTC"))
        count = next((word for word in words if word in _COUNTS), None)
        if count or _NUMBER.fullmatch(texts[0]):
            pairs = zip(texts, lines, strict=True)
            numbers = np.array([x for text, line in pairs for x in as_numbers([text], line)])
            if count is None:
                return self._elapsed(numbers, cells)
            texts = _counted_dates(numbers, *_COUNTS[count])
        if self.mission_epoch is not None:
            raise InputError("is for times in seconds, and these are dates.", key="mission_epoch")
        system = self._system(words, header.line)
        return dates.read_dates([_in_iso(text, system) for text in texts], lines, system)

    def _system(self, words: list[str], line: int) -> str:
        given = self.time_system and dates.time_system(self.time_system.strip().upper())
        for word in words:
            try:
                named = dates.time_system(word)
            except InputError:
                if word != "LOCAL" or given:
                    continue
                raise InputError("The times are local. Convert them to UTC.", line=line) from None
            if given and given != named:
                raise InputError(
                    f'= "{given}", but the heading says {named}. Correct one of them.',
                    key="time_system",
                    line=line,
                )
            return named
        return given or "UTC"

    def _elapsed(self, numbers: Array, cells: Cells) -> Time:
        if self.mission_epoch is None:
            raise InputError(
                "is missing, and the times are numbers. Give the date that they count from, or "
                "head the column mjd, jd or unix.",
                key="mission_epoch",
            )
        if (factor := unit_factor(cells.header.units[0], "s")) is None:
            raise InputError(
                f'The time is in {shown(cells.header.units[0])}. Head it as "time [s]".',
                line=cells.header.line,
            )
        for index in np.flatnonzero(np.abs(numbers * factor) > 4 * limits.MAX_DURATION)[:1]:
            raise InputError(
                "This time is over 120 years from mission_epoch. Check its unit.",
                line=int(cells.lines[index]),
            )
        return Time(*times.tai(self.mission_epoch, numbers * factor), format="jd", scale="tai")


def _counted_dates(numbers: Array, seconds: float, at_1970: float) -> list[str]:
    microseconds = np.round(np.clip((numbers - at_1970) * seconds, -1e11, 1e11) * 1e6)
    return np.datetime_as_string(microseconds.astype("int64").astype("datetime64[us]")).tolist()


def _in_iso(text: str, system: str) -> str:
    """Return a date in ISO 8601, from the other forms that leave no doubt of day and month."""
    text = " ".join(text.upper().split()).removesuffix(f" {system}")
    if match := _MONTH_IN_WORDS.match(text):
        return f"{match[3]}-{_MONTHS.index(match[2]) + 1:02}-{match[1]:0>2}{text[match.end() :]}"
    if match := _YEAR_FIRST.match(text):
        return f"{match[1]}-{match[2]:0>2}-{match[3]:0>2}{text[match.end() :]}"
    return text
