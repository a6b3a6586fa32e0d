"""A segment of a CCSDS ephemeris message as it was written, whether in KVN or in XML."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gyrostat.errors import InputError, did_you_mean, located
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array

MAX_SEGMENTS = 10_000
MAX_KEYS = 100


class Block:
    """Metadata and rows of data, in capitals, each with the line that it came from."""

    def __init__(self, version: int, line: int) -> None:
        self.version, self.line = version, line
        self.metadata: dict[str, str] = {}
        self.key_lines: dict[str, int] = {}
        self.by_name = False  # in XML each value is named, so their order need not be given
        self.columns: tuple[str, ...] = ()
        self.dates: list[str] = []
        self.lines = array("q")
        self._numbers = array("d")

    def set(self, key: str, value: str, line: int) -> None:
        if self.metadata.get(key, value) != value:
            raise InputError("is given twice in one segment. Keep one.", key=key, line=line)
        if len(self.metadata) >= MAX_KEYS:
            raise InputError(f"A segment has more than the limit of {MAX_KEYS} keys.", line=line)
        if value:
            self.metadata[key], self.key_lines[key] = value, line

    def add(self, date: str, numbers: Iterable[float], line: int) -> None:
        self.dates.append(date)
        self._numbers.extend(numbers)
        self.lines.append(line)

    def values(self, *columns: str) -> Array:
        """Return the named columns, with a row for each date."""
        table = np.frombuffer(self._numbers).reshape(len(self.dates), len(self.columns))
        return np.take(table, [self.columns.index(column) for column in columns], axis=1)

    @contextmanager
    def reading(self, key: str) -> Iterator[str]:
        """Yield a key's value, which must be there. An error in the block is put at its line."""
        try:
            with located(key):
                if key not in self.metadata:
                    raise InputError("is missing from the segment that begins here. Add it.")
                yield self.metadata[key]
        except InputError as error:
            error.line = error.line or self.key_lines.get(key, self.line)
            raise

    def choice(self, key: str, choices: Iterable[str], default: str | None = None) -> str:
        """Return a key's value, which must be one of a few."""
        if default and key not in self.metadata:
            return default
        with self.reading(key) as value:
            if value not in choices:
                raise InputError(f"= {shown(value)} is not known. {did_you_mean(value, choices)}")
            return value


class Format(NamedTuple):
    """What tells one kind of message from another."""

    name: str
    versions: tuple[int, ...]
    keys: frozenset[str]  # of the metadata, beyond those that both kinds have
    columns: Callable[[Block], tuple[str, ...]]  # in KVN's order, by their names in XML
    unused_columns: int = 0  # how many more a line of KVN may have

    def version(self, text: str, line: int) -> int:
        """Return the major number of a version, refusing one that is not known."""
        for version in self.versions:
            if text.partition(".")[0] == str(version):
                return version
        raise InputError(
            f"{self.name} version {shown(text)} is not known. Versions 1.0 to "
            f"{self.versions[-1]}.0 are read.",
            line=line,
        )


def begin(blocks: list[Block], version: int, line: int) -> Block:
    """Add an empty segment to those of a message, and return it."""
    if len(blocks) >= MAX_SEGMENTS:
        raise InputError(f"More than the limit of {MAX_SEGMENTS} segments. Split it.", line=line)
    blocks.append(Block(version, line))
    return blocks[-1]
