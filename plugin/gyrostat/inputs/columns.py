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

from gyrostat.errors import InputError
from gyrostat.inputs import limits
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


class Column(NamedTuple):
    """A column to find, its SI unit, and other names that it goes by, in lower case."""

    name: str
    unit: str
    synonyms: tuple[str, ...] = ()


class _Header(NamedTuple):
    line: int
    separator: str
    width: int
    places: list[int]
    units: list[str]


def read_columns(path: FilePath, columns: Sequence[Column]) -> tuple[Array, Array]:
    """Return the rows of some columns in SI, and the line that each row is on.

    There is at least one row. Columns that are not asked for are ignored.
    """
    text = read_text(path)
    try:
        if text.count("\n") > limits.MAX_ROWS:
            raise InputError(f"Longer than the limit of {limits.MAX_ROWS} lines. Thin it.")
        lines = _lines(text)
        header, title = _find_header(lines, columns)
        header, lines = _with_units_below(header, (x for x in lines if not _REMARK.match(x[1])))
        factors = _factors(header, columns, title)
        rows, numbers = _rows(header, columns, lines)
        with np.errstate(over="ignore"):
            rows = rows * factors
        for index in np.flatnonzero(~np.isfinite(rows).all(axis=1))[:1]:
            raise InputError("A value is too large. Check its unit.", line=int(numbers[index]))
    except InputError as error:
        error.file = path
        raise
    return rows, numbers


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


def _find_header(lines: Lines, columns: Sequence[Column]) -> tuple[_Header, str]:
    """Return the first line that names every column, and the text above it."""
    patterns = [_name_and_unit(column) for column in columns]
    title: list[str] = []
    most, nearest, missing = 0, 1, list(columns)
    for number, line in islice(lines, _MOST_TITLE_LINES):
        for separator in _SEPARATORS:
            cells = _cells(line.lstrip(" #%"), separator)
            found = [_matches(pattern, cells) for pattern in patterns]
            if all(found):
                places, units = _one_of_each(found, columns, number)
                return _Header(number, separator, _width(cells), places, units), " ".join(title)
            if sum(map(bool, found)) > most:
                most, nearest = sum(map(bool, found)), number
                missing = [c for c, matches in zip(columns, found, strict=True) if not matches]
        title.append(line)
    fault = f"The header has no column {missing[0].name}" if most else "There is no header"
    names = ",".join(f"{column.name} [{column.unit}]" for column in columns)
    raise InputError(f'{fault}. Name the columns above the numbers, as "{names}".', line=nearest)


def _name_and_unit(column: Column) -> re.Pattern[str]:
    """Return the pattern of a heading such as "wx", "W_x (deg/s)" or "wx_deg_s"."""
    names = "|".join("[ _-]?".join(name) for name in (column.name, *column.synonyms))
    return re.compile(rf"(?:{names})(?:[\s_,/]+(?:in\s+)?|(?=[\[(°])|$)(.{{0,40}})", re.IGNORECASE)


def _matches(pattern: re.Pattern[str], cells: list[str]) -> list[tuple[int, str]]:
    matches = enumerate(pattern.fullmatch(cell.strip().strip("'")) for cell in cells)
    return [(place, match[1].strip("[]() ")) for place, match in matches if match]


def _one_of_each(
    found: list[list[tuple[int, str]]], columns: Sequence[Column], line: int
) -> tuple[list[int], list[str]]:
    chosen = []
    for column, matches in zip(columns, found, strict=True):
        # Beside "wx", a heading such as "wx_error" is another column, not wx in a strange unit.
        usable = [match for match in matches if _factor(match[1], column.unit)]
        if len(usable) > 1:
            raise InputError(
                f"Columns {usable[0][0] + 1} and {usable[1][0] + 1} are both {column.name}. "
                "Keep one, or rename the other.",
                line=line,
            )
        chosen.append((usable or matches)[0])
    return [place for place, _ in chosen], [unit for _, unit in chosen]


def _with_units_below(header: _Header, lines: Lines) -> tuple[_Header, Lines]:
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


def _factor(written: str, unit: str) -> float | None:
    """Return what takes a heading's unit to SI, or None if it is no unit of the right kind."""
    # Headings come in capitals, and with "_" or "per" where a name cannot have a slash.
    spelled = re.sub(r"[\s_]+(?:per[\s_]+)?(?=[a-z])", "/", written.lower())
    for text in (written or unit, spelled.replace("dps", "deg/s")):
        with suppress(ValueError):
            return conversion_factor(text, unit)
    return None


def _factors(header: _Header, columns: Sequence[Column], title: str) -> list[float]:
    factors = [_factor(w, c.unit) or 0.0 for w, c in zip(header.units, columns, strict=True)]
    stated = {c.unit: c.name for c, f in zip(columns, factors, strict=True) if f not in (0, 1)}
    for column, written, factor in zip(columns, header.units, factors, strict=True):
        doubt = ""
        if not factor:
            doubt = f"{column.name} is in {shown(written)}, which is not a unit like {column.unit}"
        elif not written and column.unit in stated:
            doubt = f"{column.name} has no unit, though {stated[column.unit]} has one"
        elif not written and "rad" in column.unit and (hint := _DEGREES.search(title)):
            doubt = f"{column.name} has no unit, and the title speaks of {shown(hint[0])}"
        if doubt:
            example = f"{column.name} [{column.unit}]"
            raise InputError(f'{doubt}. Give each its unit, as "{example}".', line=header.line)
    return factors


def _rows(header: _Header, columns: Sequence[Column], lines: Lines) -> tuple[Array, Array]:
    values, numbers = array("d"), array("q")
    marks: dict[str, int] = {}  # the first line with each decimal mark
    for number, line in lines:
        cells = _cells(line, header.separator)
        if len(cells) != header.width and not _width(cells) <= header.width <= len(cells):
            raise _ragged(header, cells, number)
        wanted = [cells[place] for place in header.places]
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
    return np.array(values).reshape(-1, len(columns)), np.array(numbers)


def _ragged(header: _Header, cells: list[str], line: int) -> InputError:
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
