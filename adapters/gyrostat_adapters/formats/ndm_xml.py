"""The XML form of CCSDS messages, read as a stream. No entity is ever expanded."""

import re
from typing import Any
from xml.parsers import expat

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.units import shown
from gyrostat_adapters.formats.blocks import MAX_KEYS, Block, Format, begin
from gyrostat_adapters.formats.lines import as_numbers

# The text is decoded already, so what the declaration says of its encoding no longer holds.
_DECLARATION = re.compile(r"\s*<\?xml[^>]*>", re.IGNORECASE)
_ROWS = ("STATEVECTOR", "ATTITUDESTATE")
_STANDARD_UNITS = ("KM", "KM/S", "KM/S**2", "DEG", "DEG/S", "1/S", "S", "N/A")
_LONGEST_TAG = 2**20


def read_blocks(text: str, form: Format) -> list[Block]:
    """Return the segments of a message, or of those of its kind in a combined `<ndm>`."""
    reader = _Reader(form)
    reader.read(text)
    if not reader.version:
        raise InputError(f"Not an {form.name}: this XML has no <{form.name.lower()}> element.")
    return reader.blocks


class Stream:
    """Gives each element to `opened` and `closed`, all in capitals."""

    def __init__(self) -> None:
        self.path: list[str] = []
        self.text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self.text.append

    def opened(self, tag: str, given: dict[str, str]) -> None:
        raise NotImplementedError

    def closed(self, tag: str, value: str) -> None:
        raise NotImplementedError

    def read(self, text: str) -> None:
        declaration = _DECLARATION.match(text)
        start = declaration.end() if declaration else 0
        try:
            self.parser.Parse("\n" * text.count("\n", 0, start))
            fed = 0
            for place in range(start, len(text), _LONGEST_TAG):
                # expat scans an unfinished tag afresh for each piece, in quadratic time.
                if fed - self.parser.CurrentByteIndex > 4 * _LONGEST_TAG:
                    raise InputError("A tag or comment is longer than the limit of 4 MiB.")
                piece = text[place : place + _LONGEST_TAG]
                self.parser.Parse(piece)
                fed += len(piece.encode())
            self.parser.Parse("", True)
        except expat.ExpatError as error:
            raise InputError(
                f"Not valid XML: {expat.ErrorString(error.code)}. Correct it, or get a whole copy.",
                line=error.lineno,
            ) from None

    def _error(self, message: str) -> InputError:
        return InputError(message, line=self.parser.CurrentLineNumber)

    def _doctype(self, *details: Any) -> None:
        raise self._error("A DOCTYPE can define entities, which are never expanded. Remove it.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2].upper()
        self.path.append(tag)
        self.text.clear()
        if len(self.path) > limits.MAX_NESTING:
            raise self._error(f"Nested deeper than the limit of {limits.MAX_NESTING} levels.")
        self.opened(tag, {key.upper(): value.strip().upper() for key, value in attributes.items()})

    def _end(self, name: str) -> None:
        value = "".join(self.text).strip().upper()
        self.text.clear()
        self.closed(self.path.pop(), value)


class _Reader(Stream):
    def __init__(self, form: Format) -> None:
        super().__init__()
        self.form, self.version = form, 0
        self.blocks: list[Block] = []
        self.row: dict[str, str] | None = None
        self.block: Block | None = None

    def opened(self, tag: str, given: dict[str, str]) -> None:
        if self.row is not None:
            if given.get("UNITS", "KM") not in _STANDARD_UNITS:
                unit = shown(given["UNITS"].lower())
                raise self._error(f"{tag} is in {unit}. The standard's units are km, deg and s.")
        elif tag == self.form.name:
            self.version = self.form.version(
                given.get("VERSION", ""), self.parser.CurrentLineNumber
            )
        elif tag == "SEGMENT" and self.form.name in self.path:
            self.block = begin(self.blocks, self.version, self.parser.CurrentLineNumber)
            self.block.by_name = True
        elif self.block and self.path[-2] == "DATA" and tag in _ROWS:
            self.block.columns = self.block.columns or self.form.columns(self.block)
            self.row = {}

    def closed(self, tag: str, value: str) -> None:
        if self.block is None or tag == "COMMENT":
            return
        if self.row is None:
            if tag == "SEGMENT":
                self.block = None
            elif self.path[-1:] == ["METADATA"]:
                self.block.set(tag, value, self.parser.CurrentLineNumber)
        elif tag in _ROWS:
            self._add_row(self.block, self.row)
            self.row = None
        elif value:
            if tag in ("ROTATION1", "ROTATION2", "ROTATION3"):  # version 1's names
                tag = f"ANGLE_{tag[-1]}" + "_DOT" * (self.path[-1] == "ROTATIONRATES")
            if tag in self.row or len(self.row) >= MAX_KEYS:
                raise self._error(f"{shown(tag)} is one value too many for a state. Remove it.")
            self.row[tag] = value

    def _add_row(self, block: Block, row: dict[str, str]) -> None:
        try:
            date, fields = row["EPOCH"], [row[column] for column in block.columns]
        except KeyError as error:
            raise self._error(f"The state that ends here has no {error.args[0]}. Add it.") from None
        line = self.parser.CurrentLineNumber
        block.add(date, as_numbers(fields, line), line)
