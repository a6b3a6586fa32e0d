"""The keys and values of OMMs, from any of the four notations in which they are published."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from gyrostat.errors import InputError, shown
from gyrostat.inputs.columns import Column, has_columns, read_cells
from gyrostat_adapters.formats.lines import as_numbers, numbered_lines
from gyrostat_adapters.formats.ndm_xml import Stream

NAMES = ("NORAD_CAT_ID", "OBJECT_NAME", "OBJECT_ID")

_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_UNITS = {"MEAN_MOTION": "REV/DAY", "ECCENTRICITY": "", "BSTAR": "1/ER"}
_UNITS |= dict.fromkeys(_ANGLES, "DEG")
_OPTIONAL = [*NAMES, "MEAN_ELEMENT_THEORY", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"]
_OPTIONAL += ["EPHEMERIS_TYPE"]
_KEYS = {"EPOCH", *_UNITS, *_OPTIONAL}
_KVN = re.compile(r"^[ \t]*(?:CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", re.IGNORECASE | re.MULTILINE)


@dataclass
class Record:
    """One OMM: the values that matter, as text, and where each stands."""

    line: int | None = None
    item: int | None = None  # its place in a JSON list
    values: dict[str, tuple[str, str, int | None]] = field(default_factory=dict)

    def add(self, key: str, value: str, unit: str = "", line: int | None = None) -> None:
        if key in self.values:
            raise self.error(key, "is given twice in one OMM. Keep one.", line)
        if key in _KEYS:
            self.values[key] = value.strip(), unit.replace(" ", "").upper(), line

    def text(self, key: str) -> str:
        return self.values[key][0] if key in self.values else ""

    def needed(self, key: str) -> str:
        if not self.text(key):
            raise self.error(key, "is missing, and SGP4 needs it. Get a whole copy of the OMM.")
        return self.text(key)

    def number(self, key: str) -> float:
        text, unit = self.needed(key), self.values[key][1]
        if unit not in ("", "N/A", _UNITS.get(key)):
            usual = _UNITS.get(key, "").lower() or "none"
            raise self.error(key, f"is in {shown(unit.lower())}. The standard's unit is {usual}.")
        try:
            return next(iter(as_numbers([text], 0)))
        except InputError:
            raise self.error(key, f"= {shown(text)} is not a number. Correct it.") from None

    def error(self, key: str, message: str, line: int | None = None) -> InputError:
        line = line or self.values.get(key, (None,))[-1] or self.line
        path: list[str | int] = [key] if self.item is None else [self.item, key]
        return InputError(message, key=path, line=line)


def read_records(text: str) -> list[Record]:
    """Return the OMMs in a file's text: at least one."""
    first = text.lstrip()[:1]
    if first == "<":
        reader = _XML()
        reader.read(text)
        records = reader.records
    elif first in ("[", "{"):
        records = _from_json(text)
    elif _KVN.search(text):
        records = _from_kvn(text)
    else:
        records = _from_csv(text) if has_columns(text, [Column("EPOCH", None)]) else []
    if not records:
        raise InputError(
            f"There is no OMM here: the file begins with {shown(' '.join(text[:200].split()))}. "
            'Give one in JSON, CSV, XML or KVN, or for two-line elements the source "tle".'
        )
    return records


def _from_json(text: str) -> list[Record]:
    try:
        # Numbers stay as they are written, as in the other notations.
        items = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except RecursionError:
        raise InputError("Nested too deeply to be a list of OMMs.") from None
    except json.JSONDecodeError as error:
        message = f"Not valid JSON: {error.msg}. Correct it, or get a whole copy."
        raise InputError(message, line=error.lineno) from None
    listed: list[Any] = items if isinstance(items, list) else [items]
    records = []
    for place, item in enumerate(listed):
        if not isinstance(item, dict):
            raise InputError("is not an OMM, which is an object of keys and values.", key=[place])
        records.append(record := Record(item=place if listed is items else None))
        for key, value in item.items():
            record.add(key.strip().upper(), value if isinstance(value, str) else "")
    return records


def _from_kvn(text: str) -> list[Record]:
    records: list[Record] = []
    for number, line in numbered_lines(text):
        key, equals, value = (piece.strip() for piece in line.partition("="))
        if key == "CCSDS_OMM_VERS" or not records:
            records.append(Record(number))
        if equals and key in _KEYS:
            value, _, unit = value.partition("[") if key in _UNITS else (value, "", "")
            records[-1].add(key, value, unit.rstrip("]"), number)
    return [record for record in records if record.values]


def _from_csv(text: str) -> list[Record]:
    texts = ["EPOCH", *(key for key in _OPTIONAL if has_columns(text, [Column(key, None)]))]
    # A column of numbers is told from those that begin with its name, as MEAN_MOTION_DOT does.
    columns = [Column(key, "") for key in _UNITS] + [Column(key, None) for key in texts]
    cells = read_cells(text, columns)
    records = []
    for line, numbers, *words in zip(
        cells.lines.tolist(), cells.numbers.tolist(), *cells.texts, strict=True
    ):
        records.append(record := Record(line))
        values = [*map(repr, numbers), *words]
        for column, value, unit in zip(columns, values, cells.header.units, strict=True):
            record.add(column.name, value, unit)
    return records


class _XML(Stream):
    def __init__(self) -> None:
        super().__init__()
        self.records: list[Record] = []
        self._unit = ""

    def opened(self, tag: str, given: dict[str, str]) -> None:
        self._unit = given.get("UNITS", "")
        if tag == "OMM":
            self.records.append(Record(self.parser.CurrentLineNumber))

    def closed(self, tag: str, value: str) -> None:
        if "OMM" in self.path:
            self.records[-1].add(tag, value, self._unit, self.parser.CurrentLineNumber)
