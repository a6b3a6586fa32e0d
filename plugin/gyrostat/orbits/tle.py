"""Two-line element sets, flown by SGP4."""

import re
from collections.abc import Iterator
from functools import partial

from pydantic import field_validator
from sgp4.api import Satrec
from sgp4.io import compute_checksum, fix_checksum

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.options import File, option
from gyrostat.inputs.reading import read_text
from gyrostat.orbits.element_sets import SATELLITE, ElementSets, Listed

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
_LINE = re.compile(r"\s*([12])\s+(\w{1,5}?)[UCS]?\s+(\d{5}[A-Z]*\s)?.{30}", re.IGNORECASE)

Line = tuple[int, str]


class TLE(ElementSets):
    """A two-line element set, propagated by SGP4 and turned from TEME into GCRF."""

    name = "tle"
    type_field = "in column 63"

    lines: tuple[str, ...] | None = option("The two lines, with or without a name line.", None)
    file: File | None = option("A file that holds them, instead of `lines`.", None)
    satellite: int | str | None = option(SATELLITE, None)

    @field_validator("lines", mode="before")
    @classmethod
    def _one_text_too(cls, lines: object) -> object:
        return [lines] if isinstance(lines, str) else lines

    def _listed(self) -> list[Listed]:
        if self.file and self.lines is None:
            text = read_text(self.file, limit=limits.MAX_CATALOGUE_BYTES).split("\n")
        elif self.lines is not None and self.file is None:
            text = "\n".join(self.lines).splitlines()
        else:
            raise InputError("Give either lines or file.")
        lines = [(number, line) for number, line in enumerate(text, 1) if line.strip()]
        sets = [(lines[:-2], lines[-2:])] if len(lines) in (2, 3) else list(self._grouped(lines))
        if not sets:
            raise self._error(f"One TLE is 2 lines, or 3 with a name; here are {len(lines)}.")
        listed = []
        for title, pair in sets:
            name = title[0][1].strip().removeprefix("0 ") if title else ""
            match = _LINE.match(pair[0][1])
            _, number, designator = match.groups("") if match else ("", "", "")
            listed.append(Listed(number, name, designator, partial(self._checked, pair)))
        return listed

    def _grouped(self, lines: list[Line]) -> Iterator[tuple[list[Line], list[Line]]]:
        """Yield each pair of lines, after a list of the name above it if there is one."""
        kinds = [match[1] if (match := _LINE.match(text)) else "" for _, text in lines] + [""]
        for place, (number, _) in enumerate(lines):
            if kinds[place : place + 2] == ["1", "2"]:
                named = place > 0 and not kinds[place - 1]
                yield lines[place - named : place], lines[place : place + 2]
            elif kinds[place] == "1" or (kinds[place] == "2" and kinds[place - 1] != "1"):
                message = f"This TLE has line {kinds[place]} alone. Add the other, or remove it."
                raise self._error(message, number)

    def _checked(self, pair: list[Line]) -> tuple[str, str]:
        first, second = (self._in_columns(i, *line) for i, line in enumerate(pair))
        if first[2:7] != second[2:7]:
            raise self._error(
                f"The TLE's lines are of two satellites, {first[2:7]} and {second[2:7]}."
            )
        return first, second

    def _initialised(self, elements: tuple[str, str]) -> Satrec:
        return Satrec.twoline2rv(*elements)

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


def _one_digit_exponent(field: str) -> str:
    """Rewrite 12000-10 as 01200-9: SGP4's own reader would take the first for 0.12."""
    if field[-3] != "-":
        return field
    digits = round(int(field[-8:-3]) * 10.0 ** (int(field[-3:]) + 9))
    return f"{field[:-8]}{digits:05d}-9"
