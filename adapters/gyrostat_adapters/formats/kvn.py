"""The keyword = value notation of CCSDS ephemeris messages."""

import re

from gyrostat.errors import InputError
from gyrostat.inputs.units import shown
from gyrostat_adapters.formats.blocks import Block, Format, begin
from gyrostat_adapters.formats.lines import as_numbers, numbered_lines

_MOST_FIELDS = 16
_COMMENT = re.compile(r"COMMENT(?![A-Z_])")
# For each part of a message, the words that end it and the parts that they begin.
_NEXT = {
    "header": {"META_START": "metadata"},
    "metadata": {"META_STOP": "data"},
    "data": {
        "DATA_START": "marked data",
        "COVARIANCE_START": "covariance",
        "META_START": "metadata",
    },
    "marked data": {"DATA_STOP": "end"},
    "covariance": {"COVARIANCE_STOP": "end"},
    "end": {"META_START": "metadata", "COVARIANCE_START": "covariance"},
}
_MARKS = {word for words in _NEXT.values() for word in words}


def read_blocks(text: str, form: Format) -> list[Block]:
    """Return the segments of a message, or of several that follow each other."""
    blocks: list[Block] = []
    part, version, number = "", 0, 0
    for number, line in numbered_lines(text):
        if part.endswith("data") and part != "metadata" and line[0].isdigit():
            _add_row(blocks[-1], line, number, form)
            continue
        key, equals, value = (piece.strip() for piece in line.partition("="))
        if _COMMENT.match(line) or line == "\x1a":  # DOS ends a file so
            continue
        if key == f"CCSDS_{form.name}_VERS" and part in ("", "data", "end"):
            part, version = "header", form.version(value, number)
        elif not part:
            raise InputError(
                f"Not an {form.name}: it begins with {shown(line)}, where "
                f"CCSDS_{form.name}_VERS = {form.versions[-1]}.0 or XML should be.",
                line=number,
            )
        elif line in _NEXT[part]:
            part = _NEXT[part][line]
            if part == "metadata":
                begin(blocks, version, number)
            elif line == "META_STOP":
                blocks[-1].columns = form.columns(blocks[-1])
        elif part == "metadata" and equals:
            blocks[-1].set(key, value, number)
        elif line in _MARKS or not (part == "covariance" or (part == "header" and equals)):
            expected = {"header": "KEY = value", "metadata": "KEY = value"}.get(part, "a date")
            choices = [*([] if part in ("end", "covariance") else [expected]), *_NEXT[part]]
            raise InputError(
                f"{shown(line)} stands where {' or '.join(choices)} should. Correct the line, "
                "or begin it with COMMENT.",
                line=number,
            )
    if part not in ("", "data", "end"):
        missing = next(iter(_NEXT[part]))
        raise InputError(f"The file ends with no {missing}. Get a whole copy.", line=number)
    return blocks


def _add_row(block: Block, line: str, number: int, form: Format) -> None:
    date, *fields = line.split(None, _MOST_FIELDS)
    if fields and ":" in fields[0]:  # a space in place of the T
        date += "T" + fields.pop(0)
    count = len(block.columns)
    if len(fields) not in (count, count + form.unused_columns):
        raise InputError(
            f"A date and {count} numbers ({' '.join(block.columns)}) should be here, with spaces "
            f"between them, but the line is {shown(line)}.",
            line=number,
        )
    block.add(date, as_numbers(fields[:count], number), number)
