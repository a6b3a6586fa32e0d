"""The attitude records of the IGS's orbit exchange format (ORBEX 0.09) as an attitude law."""

import re
from array import array
from functools import cached_property

import numpy as np

from gyrostat.errors import InputError, did_you_mean, located
from gyrostat.inputs.options import File, option
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.units import shown
from gyrostat_adapters.formats import dates, quaternions
from gyrostat_adapters.formats.aem import History, HistoryLaw
from gyrostat_adapters.formats.ccsds import earth_frame
from gyrostat_adapters.formats.lines import as_numbers, numbered_lines, warn
from gyrostat_adapters.formats.recorded import history_of
from gyrostat_adapters.formats.sp3 import satellite_id

FIRST_LINE = re.compile(r"\s*%=\s*ORBEX", re.IGNORECASE)

_EPOCH = re.compile(r"##\s*(\d{4})" + r"\s+(\d\d?)" * 5 + r"([.,]\d*)?(?!\S)", re.ASCII)
_KEYS = ("TIME_SYSTEM", "COORD_SYSTEM", "FRAME_TYPE")
_OTHER_RECORDS = ("PCS", "VCS", "CPC", "CVC", "POS", "VEL", "CLK", "CRT")


class ORBEX(HistoryLaw):
    """Follow one satellite's attitude in an ORBEX file, gzipped or not."""

    name = "orbex"

    file: File = option("The ORBEX file.")
    satellite: str | None = option('Its ID there, such as "E08". Not needed for only one.', None)

    @cached_property
    def history(self) -> History:
        return read_orbex(read_text(self.file), self.file, self.satellite)


def read_orbex(text: str, file: FilePath, satellite: str | None) -> History:
    """Return one satellite's attitude from the text of an ORBEX file."""
    with located(file=file):
        if not FIRST_LINE.match(text):
            raise InputError("Not an ORBEX file: it should begin with %=ORBEX.", line=1)
        records = _Records(text, satellite, file)
        instants = dates.read_dates(records.dates, records.lines, records.system())
        # The format's quaternions take the frame's components to the body's.
        to_frame = quaternions.conjugate(np.frombuffer(records.values).reshape(-1, 4))
        return history_of(instants, to_frame, records.lines, records.frame(), file)


class _Records:
    """The header's facts, and the ATT records of one satellite."""

    def __init__(self, text: str, wanted: str | None, file: FilePath) -> None:
        self.dates: list[str] = []
        self.lines, self.values = array("q"), array("d")
        self._satellite = satellite_id(wanted) if wanted else ""
        self._header: dict[str, tuple[str, int]] = {}
        self._seen: dict[str, str] = {}  # the IDs, by how they are written
        self._date = ""
        whole, in_data, last = False, False, text.count("\n") + 1
        for number, line in numbered_lines(text):
            if line.startswith(("+EPHEMERIS/DATA", "-EPHEMERIS/DATA")):
                in_data, whole = line[0] == "+", line[0] == "-"
            elif not in_data and line.startswith(_KEYS):
                key, *value = line.split(None, 2)
                self._header[key] = "".join(value[:1]), number
            elif in_data and number < last:  # a last line that has no end may have lost digits
                self._take(line, number)
        self._check(wanted)
        if not whole:
            warn(file, "It does not end with -EPHEMERIS/DATA, and may be cut short.")

    def _take(self, line: str, number: int) -> None:
        if line.startswith("##"):
            self._date = _as_date(line, number)
        elif line.startswith("ATT") and self._date and len(fields := line[3:400].split()) > 1:
            if fields[0] not in self._seen:
                self._seen[fields[0]] = satellite_id(fields[0])
            self._satellite = self._satellite or self._seen[fields[0]]
            if self._seen[fields[0]] == self._satellite:
                self._add(fields, number)
        elif not line.startswith(("*", "%END", "\x1a", *_OTHER_RECORDS)):
            raise InputError(f"{shown(line)} is no record of ORBEX here. Correct it.", line=number)

    def _add(self, fields: list[str], number: int) -> None:
        # Flags may stand between the ID and the count of values.
        if len(fields) < 6 or not fields[-5].endswith("4") or "." in fields[-5]:
            raise InputError(
                "An ATT record needs the count 4 and four numbers. Correct the line.", line=number
            )
        quaternion = list(as_numbers(fields[-4:], number))
        if any(quaternion):  # zeros stand for an attitude that is not known
            self.dates.append(self._date)
            self.lines.append(number)
            self.values.extend(quaternion)

    def _check(self, wanted: str | None) -> None:
        satellites = sorted(set(self._seen.values()))
        if not satellites:
            raise InputError(
                "It has no ATT records, which hold the attitude. Give a file that has."
            )
        if wanted is None and len(satellites) > 1:
            raise InputError(
                f"It has {len(satellites)} satellites. Choose one with satellite, or --satellite "
                f"on the command line: {' '.join(satellites[:200])}."
            )
        if self._satellite not in satellites:
            hint = did_you_mean(self._satellite, satellites)
            raise InputError(f"It has no satellite {shown(wanted)}. {hint}")
        if not self.dates:
            raise InputError(f"Every quaternion of {self._satellite} is zero. Choose another.")

    def _stated(self, key: str, example: str) -> tuple[str, int]:
        if key not in self._header:
            raise InputError(f'is missing. Add "{key} {example}" to FILE/DESCRIPTION.', key=key)
        return self._header[key]

    def system(self) -> str:
        name, line = self._stated("TIME_SYSTEM", "GPS")
        try:
            return dates.time_system(name)
        except InputError as error:
            error.key, error.line = ("TIME_SYSTEM",), line
            raise

    def frame(self) -> str:
        kind, line = self._stated("FRAME_TYPE", "ECEF")
        if kind == "ECEF":
            return "ITRF"
        if kind != "ECI":
            raise InputError(
                f"= {shown(kind)} is neither ECEF nor ECI.", key="FRAME_TYPE", line=line
            )
        name, line = self._stated("COORD_SYSTEM", "GCRF")
        if (frame := earth_frame(name)) in (None, "ITRF", "GTOD"):
            raise InputError(
                f"= {shown(name)} is no inertial frame, though FRAME_TYPE is ECI. Name the frame, "
                "such as GCRF or J2000.",
                key="COORD_SYSTEM",
                line=line,
            )
        return str(frame)


def _as_date(line: str, number: int) -> str:
    if not (match := _EPOCH.match(line)):
        raise InputError(
            f"{shown(line)} is not an epoch. Write it as ## 2026 06 01 12 00 00.000 1", line=number
        )
    return "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}{}".format(*match.groups(""))
