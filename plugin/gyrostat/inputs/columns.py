"""Named columns of numbers from a CSV file, as people and spreadsheets save one."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from astropy.time import Time

from gyrostat.errors import InputError, located
from gyrostat.inputs import limits, times
from gyrostat.inputs.dates import is_date, julian_date
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.unit_names import conversion_factor
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MOST_TITLE_LINES = 200
_LONGEST_LINE = 100_000
_WORD = re.compile(r'"[^"]*"|[^\s"]+(?:\s+[\[(][^\])]{0,40}[\])])?')  # with a bracketed unit
_DEGREES = re.compile(r"(?:°|\bdeg(?:ree)?s?)\s*(?:/|per)\s*s|\brpm\b|\bdps\b", re.IGNORECASE)
# A row that opens with a spreadsheet's error, such as #N/A or ####, is no remark.
_REMARK = re.compile(r"\s*(?:```|#(?![#A-ZА-Я][#A-ZА-Я/0!?]*[\s,;|]+[-+−]?\d))")
_AS_PYTHON = str.maketrans("−,dD", "-.ee")  # a typeset minus, a decimal comma, Fortran's exponent

Lines = Iterator[tuple[int, str]]
_Match = tuple[int, str, str]  # a heading's place, name and unit


class Column(NamedTuple):
    """A column to find, its SI unit, and other names that it goes by, in lower case.

    With no unit it is read as text, as dates are.
    """

    name: str
    unit: str | None
    synonyms: tuple[str, ...] = ()


class Header(NamedTuple):
    """The line that names the columns, and where it has each of those asked for."""

    line: int
    separator: str
    width: int
    places: list[int]
    names: list[str]
    units: list[str]  # as written


class Cells(NamedTuple):
    """What a file has in the columns asked for, in the file's own units."""

    header: Header
    title: str  # what stands above the header
    numbers: Array  # a row for each line, and a column for each that has a unit
    texts: list[list[str]]  # a list for each of the others
    lines: Array


def read_series(path: FilePath, columns: Sequence[Column]) -> tuple[Array, Array, Time | None]:
    """Return the rows of some columns in SI, the line that each is on, and the first date if any.

    The first column is time: seconds, or UTC dates, which come back as seconds since the first.
    There is at least one row. Columns that are not asked for are ignored.
    """
    text, (clock, *others) = read_text(path), columns
    with located(file=path):
        try:
            cells = read_cells(text, columns)
            return _in_si(cells, cells.header, columns), cells.lines, None
        except InputError:
            cells = read_cells(text, [clock._replace(unit=None), *others])
            if not is_date(cells.texts[0][0]):
                raise
        header, (dates,) = cells.header, cells.texts
        if header.units[0].upper() not in ("", "UTC", "UTCG"):
            message = f"The dates are in {shown(header.units[0])}. Give them in UTC."
            raise InputError(message, line=header.line)
        first, seconds = _since_first(dates, cells.lines, clock.name)
        rows = _in_si(cells, header._replace(units=header.units[1:]), others)
    return np.column_stack([seconds, rows]), cells.lines, first


def _since_first(texts: list[str], lines: Array, name: str) -> tuple[Time, Array]:
    parts = np.empty((len(texts), 2))
    with times.offline():
        for index, text in enumerate(texts):
            try:
                parts[index] = julian_date(text)
            except InputError as error:
                raise InputError(error.message, key=name, line=int(lines[index])) from None
        dates = Time(*parts.T, format="jd", scale="utc")
    return dates[0], times.seconds_since(dates[0], dates).round(9)


def _in_si(cells: Cells, header: Header, columns: Sequence[Column]) -> Array:
    with np.errstate(over="ignore"):
        rows = cells.numbers * _factors(header, columns, cells.title)
    for index in np.flatnonzero(~np.isfinite(rows).all(axis=1))[:1]:
        raise InputError("A value is too large. Check its unit.", line=int(cells.lines[index]))
    return rows


def read_cells(text: str, columns: Sequence[Column]) -> Cells:
    """Return some columns of a file's text, with at least one row."""
    if text.count("\n") > limits.MAX_ROWS:
        raise InputError(f"Longer than the limit of {limits.MAX_ROWS} lines. Thin it.")
    lines = _lines(text)
    header, title = _find_header(lines, columns)
    header, lines = _with_units_below(header, (x for x in lines if not _REMARK.match(x[1])))
    return Cells(header, title, *_rows(header, columns, lines))


def has_columns(text: str, columns: Sequence[Column]) -> bool:
    """Tell whether a line near the top of a file's text names all these columns."""
    patterns = [_name_and_unit(column) for column in columns]
    with suppress(InputError):  # a line that is too long is no header
        for _, line in islice(_lines(text), _MOST_TITLE_LINES):
            for separator in _SEPARATORS:
                cells = _cells(line.lstrip(" #%"), separator)
                if all(_matches(pattern, cells) for pattern in patterns):
                    return True
    return False


def _lines(text: str) -> Lines:
    """Yield the lines that hold more than separators, each with its number."""
    for number, match in enumerate(re.finditer(r"[^\n]*\n?", text), 1):
        if match.end() - match.start() > _LONGEST_LINE:
            raise InputError(f"Longer than the limit of {_LONGEST_LINE} characters.", line=number)
        line = match[0].rstrip("\n\x1a")
        if line.strip().strip(" \t;,|\"'\xa0").strip():
            yield number, line


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _width(cells: list[str]) -> int:
    """Return the number of cells up to the last that holds anything."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1].strip()), 0)


def _find_header(lines: Lines, columns: Sequence[Column]) -> tuple[Header, str]:
    """Return the first line that names every column, and the text above it."""
    patterns = [_name_and_unit(column) for column in columns]
    title: list[str] = []
    most, nearest, missing = 0, 1, list(columns)
    for number, line in islice(lines, _MOST_TITLE_LINES):
        for separator in _SEPARATORS:
            cells = _cells(line.lstrip(" #%"), separator)
            found = [_matches(pattern, cells) for pattern in patterns]
            if all(found):
                chosen = _one_of_each(found, columns, number)
                places, names, units = (list(part) for part in zip(*chosen, strict=True))
                header = Header(number, separator, _width(cells), places, names, units)
                return header, " ".join(title)
            if sum(map(bool, found)) > most:
                most, nearest = sum(map(bool, found)), number
                missing = [c for c, matches in zip(columns, found, strict=True) if not matches]
        title.append(line)
    fault = f"The header has no column {missing[0].name}" if most else "There is no header"
    heading = ",".join(c.name + f" [{c.unit}]" * bool(c.unit) for c in columns)
    raise InputError(f'{fault}. Name the columns above the numbers, as "{heading}".', line=nearest)


def _name_and_unit(column: Column) -> re.Pattern[str]:
    """Return the pattern of a heading such as "wx", "W_x (deg/s)" or "wx_deg_s"."""
    names = "|".join(
        "[ _-]?".join(map(re.escape, name)) for name in (column.name, *column.synonyms)
    )
    return re.compile(rf"({names})(?:[\s_,/]+(?:in\s+)?|(?=[\[(°])|$)(.{{0,40}})", re.IGNORECASE)


def _matches(pattern: re.Pattern[str], cells: list[str]) -> list[_Match]:
    matches = enumerate(pattern.fullmatch(cell.strip().strip("'")) for cell in cells)
    return [(place, match[1], match[2].strip("[]() ")) for place, match in matches if match]


def _one_of_each(found: list[list[_Match]], columns: Sequence[Column], line: int) -> list[_Match]:
    chosen = []
    for column, matches in zip(columns, found, strict=True):
        # Beside "wx", a heading such as "wx_error" is another column, not wx in a strange unit.
        usable = [
            match for match in matches if column.unit is None or unit_factor(match[2], column.unit)
        ]
        if len(usable) > 1:
            raise InputError(
                f"Columns {usable[0][0] + 1} and {usable[1][0] + 1} are both {column.name}. "
                "Keep one, or rename the other.",
                line=line,
            )
        chosen.append((usable or matches)[0])
    return chosen


def _with_units_below(header: Header, lines: Lines) -> tuple[Header, Lines]:
    """Take the line under the header as its units, if that is what it holds."""
    for number, line in islice(lines, 1):
        cells = _cells(line, header.separator) + [""] * header.width
        units = [cells[place].strip().strip("[]()") for place in header.places]
        if not any(header.units) and any(units) and not any(map(_starts_like_number, units)):
            return header._replace(line=number, units=[unit.strip("-") for unit in units]), lines
        return header, chain([(number, line)], lines)
    return header, lines


def _starts_like_number(text: str) -> bool:
    return bool(re.match(r"[-+−]?(?:[.,]?\d|nan|inf)", text, re.IGNORECASE))


def unit_factor(written: str, unit: str) -> float | None:
    """Return what takes a heading's unit to SI, or None if it is no unit of the right kind."""
    if not written:
        return 1.0
    # Headings come in capitals, and with "_" or "per" where a name cannot have a slash.
    spelled = re.sub(r"[\s_]+(?:per[\s_]+)?(?=[a-z])", "/", written.lower())
    for text in (written, spelled.replace("dps", "deg/s")):
        with suppress(ValueError):
            return conversion_factor(text, unit)
    return None


def _factors(header: Header, columns: Sequence[Column], title: str) -> list[float]:
    factors = [
        unit_factor(w, c.unit or "") or 0.0 for w, c in zip(header.units, columns, strict=True)
    ]
    stated = {c.unit: c.name for c, f in zip(columns, factors, strict=True) if f not in (0, 1)}
    for column, written, factor in zip(columns, header.units, factors, strict=True):
        doubt = ""
        if not factor:
            doubt = f"{column.name} is in {shown(written)}, which is not a unit like {column.unit}"
        elif not written and column.unit in stated:
            doubt = f"{column.name} has no unit, though {stated[column.unit]} has one"
        elif not written and "rad" in str(column.unit) and (hint := _DEGREES.search(title)):
            doubt = f"{column.name} has no unit, and the title speaks of {shown(hint[0])}"
        if doubt:
            example = f"{column.name} [{column.unit}]"
            raise InputError(f'{doubt}. Give each its unit, as "{example}".', line=header.line)
    return factors


def _rows(
    header: Header, columns: Sequence[Column], lines: Lines
) -> tuple[Array, list[list[str]], Array]:
    values, numbers = array("d"), array("q")
    placed = list(zip(header.places, columns, strict=True))
    texts: dict[int, list[str]] = {place: [] for place, column in placed if column.unit is None}
    places = [place for place, column in placed if column.unit is not None]
    columns = [column for column in columns if column.unit is not None]
    marks: dict[str, int] = {}  # the first line with each decimal mark
    for number, line in lines:
        cells = _cells(line, header.separator)
        if len(cells) != header.width and not _width(cells) <= header.width <= len(cells):
            raise _ragged(header, cells, number)
        for place, column in texts.items():
            column.append(cells[place].strip())
        wanted = [cells[place] for place in places]
        together = "".join(wanted)
        for mark in ".,":
            if mark in together and mark not in marks:
                marks[mark] = number
        if len(marks) > 1:
            raise InputError(
                f"Numbers have a decimal point on line {marks['.']} and a comma on line "
                f"{marks[',']}, so one may mark thousands. Use one mark, for decimals only.",
                line=number,
            )
        try:
            row = [float(cell.replace(",", ".")) for cell in wanted]
        except ValueError:
            row = [math.nan]
        if "_" in together or not math.isfinite(sum(row)):  # the slow way takes more, and says why
            row = [_number(cell, c.name, number) for c, cell in zip(columns, wanted, strict=True)]
        values.extend(row)
        numbers.append(number)
    if not numbers:
        raise InputError("There are no samples under the header. Add them.", line=header.line)
    return np.array(values).reshape(-1, len(columns)), list(texts.values()), np.array(numbers)


def _ragged(header: Header, cells: list[str], line: int) -> InputError:
    advice = "Give each column one value, with the header's separator between them."
    if header.separator == "," and len(cells) > header.width:
        advice = "If these are decimal commas, put semicolons between the columns."
    counts = f"{_width(cells)} here, and {header.width} in the header on line {header.line}"
    return InputError(f"The number of columns is {counts}. {advice}", line=line)


def _number(cell: str, name: str, line: int) -> float:
    try:
        value = math.nan if "_" in cell else float(cell.translate(_AS_PYTHON))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        fault = f"= {shown(cell.strip())} is not a finite number" if cell.strip() else "is empty"
        raise InputError(f"{name} {fault}. Give its value, or remove the line.", line=line)
    return value
