"""Solar and geomagnetic indices from a CSSI text file or CelesTrak's CSV."""

import csv
import datetime
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from gyrostat.errors import InputError
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.units import shown

_MOST_BYTES = 32 * 2**20  # every day from 1957 to 2100 takes 7 MiB
_LONGEST_LINE = 2000
# The flux is the observed one, not that adjusted to 1 au, as NRLMSISE-00's authors ask.
_COLUMNS = ("F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", *(f"AP{n}" for n in range(1, 9)))
_GREATEST = (5000, 400, *[400] * 9)
_CSSI_ROW = re.compile(
    r"(?P<date>\d{4} \d\d? \d\d?) \d+ \d+ "
    r"(?:(?:\d+ ){9}(?P<ap>(?:\d+ ){9}))?"  # Kp and ap, which a monthly forecast may lack
    r"(?:\S+ ){0,3}\d+\.\d+ (?:\d )?(?:\d+\.\d+ ){2}(?P<flux>\d+\.\d+ \d+\.\d+) \d+\.\d+"
)
_DATE = re.compile(r"(\d{4})[-/. ]?(\d\d?)[-/. ]?(\d\d?)(?:[T ]0?0:00(?::00(?:\.0+)?)?Z?)?")
_WANTED = "Give a CSSI file, such as SpaceWeather-All-v1.2.txt, or CelesTrak's SW-All.csv."


class Entry(NamedTuple):
    """One row of a file. A value that it does not give is NaN."""

    line: int
    day: datetime.date
    monthly: bool  # it is a forecast for the whole month
    values: tuple[float, ...]  # F10.7, its centred 81-day mean, Ap, and eight three-hourly ap


def read_entries(path: FilePath) -> list[Entry]:
    """Return a file's rows in order of date, one for each date. There is at least one."""
    lines = read_text(path, limit=_MOST_BYTES).split("\n")
    entries: dict[datetime.date, Entry] = {}
    try:
        for entry in _entries([line.strip(" \t\xa0\x1a") for line in lines]):
            # A CSSI file may hold two monthly forecasts, and the first is the one meant for use.
            kept = entries.setdefault(entry.day, entry)
            if kept.monthly and not entry.monthly:
                entries[entry.day] = entry
            elif kept is not entry and not entry.monthly and str(kept.values) != str(entry.values):
                message = f"{entry.day} has other values on line {kept.line}. Keep one of the two."
                raise InputError(message, line=entry.line)
        if not entries:
            raise InputError(f"There is no space weather in it. {_WANTED}")
    except InputError as error:
        error.file = path
        raise
    return [entries[day] for day in sorted(entries)]


def _entries(lines: list[str]) -> Iterator[Entry]:
    for number, line in enumerate(lines, 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"This line is too long for space weather. {_WANTED}", line=number)
    for number, line in enumerate(lines[:200], 1):
        for separator in ",;\t| ":
            names = [_plain(cell) for cell in _cells(line, separator)]
            if "DATE" in names and any(name.startswith(("AP1", "F107")) for name in names):
                return _csv_entries(lines, number, separator, names)
    return _cssi_entries(lines)


def _cssi_entries(lines: list[str]) -> Iterator[Entry]:
    monthly = False
    for number, line in enumerate(lines, 1):
        words = line.upper().split()
        if words[:1] == ["BEGIN"]:
            monthly = "MONTHLY" in line.upper()
        elif re.match(r"\d{4}\s", line):
            row = _CSSI_ROW.fullmatch(" ".join(words))
            if row is None:
                message = f"This is not a whole row of a CSSI file. {_WANTED}"
                raise InputError(message, line=number)
            *three_hourly, daily = row["ap"].split() if row["ap"] else [""] * 9
            cells = [*row["flux"].split(), daily, *three_hourly]
            yield _entry(number, row["date"], monthly or not daily, cells)


def _csv_entries(
    lines: list[str], header: int, separator: str, names: list[str]
) -> Iterator[Entry]:
    for column in _COLUMNS:
        if names.count(_plain(column)) != 1:
            raise InputError(f"The header needs one column {column}. {_WANTED}", line=header)
    places = [names.index(_plain(column)) for column in ("DATE", *_COLUMNS)]
    width = max(place for place, name in enumerate(names, 1) if name)
    for number, line in enumerate(lines[header:], header + 1):
        cells = _cells(line, separator)
        if not any(cells) or line.startswith(("#", "`")) or _plain(cells[0]) == names[0] != "":
            continue
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"There are {len(cells)} columns here, and {width} in the header on line {header}. "
                "Give each column one value.",
                line=number,
            )
        date, *values = (cells[place] for place in places)
        yield _entry(number, date, "PRM" in map(str.upper, cells), values)


def _cells(line: str, separator: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).upper()


def _entry(line: int, date: str, monthly: bool, cells: list[str]) -> Entry:
    try:
        match = _DATE.fullmatch(date)
        day = datetime.date(*map(int, match.groups() if match else (0, 0, 0)))
        if not 1900 < day.year < 2200:
            raise ValueError
    except ValueError:
        message = f'{shown(date)} is not a date. Write it year first, as "2026-06-01".'
        raise InputError(message, line=line) from None
    values = []
    for name, cell, greatest in zip(_COLUMNS, cells, _GREATEST, strict=True):
        try:
            value = float(cell.replace(",", ".")) if cell else math.nan
        except ValueError:
            value = math.inf
        least = 0 if name.startswith("AP") else 30
        if cell and not least <= value <= greatest:
            raise InputError(
                f"{name} = {shown(cell)} is not a number from {least} to {greatest}. Correct it, "
                "or remove the line.",
                line=line,
            )
        values.append(value)
    return Entry(line, day, monthly, tuple(values))
