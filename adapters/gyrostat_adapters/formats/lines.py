"""What the readers of text formats share: numbered lines, numbers, and warnings about a file."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator

from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.units import shown

_LINE = re.compile(r"\S[^\n]*")
_AS_TYPED = str.maketrans("Dd,−", "ee.-")  # Fortran's exponent, a decimal comma, a true minus
_LARGEST = 1e15


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, stripped and in capitals, with its number."""
    number, place = 1, 0
    for match in _LINE.finditer(text):
        number += text.count("\n", place, match.start())
        place = match.end()
        yield number, match[0].rstrip().upper()


def as_numbers(fields: list[str], line: int) -> Iterable[float]:
    """Return the fields of a line as finite numbers."""
    try:
        numbers = list(map(float, fields))
        if math.hypot(*numbers) < _LARGEST:
            return numbers
    except ValueError:
        pass
    return [_as_number(field, line) for field in fields]


def _as_number(field: str, line: int) -> float:
    try:
        if abs(number := float(field.translate(_AS_TYPED))) < _LARGEST:
            return number
    except ValueError:
        pass
    raise InputError(f"{shown(field)} is not a number in range. Correct the line.", line=line)


def warn(file: FilePath, message: str) -> None:
    """Say that a file is used, but that something about it may spoil the result."""
    warnings.warn(f"{file}: {message}", GyrostatWarning, stacklevel=3)


def rounded_up(error: float) -> str:
    """Return an error to two figures, never smaller than it is."""
    unit = 10.0 ** (math.floor(math.log10(error)) - 1)
    return f"{math.ceil(error / unit) * unit:g}"
