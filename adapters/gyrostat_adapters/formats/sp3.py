"""SP3 precise orbits (versions a to d) as an orbit source."""

import re
from array import array
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from gyrostat.environment.frames import states_to_gcrf
from gyrostat.errors import InputError, did_you_mean, located
from gyrostat.inputs import times
from gyrostat.inputs.options import File, option
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.units import shown
from gyrostat_adapters.formats import dates
from gyrostat_adapters.formats.arc import Arc, position_rounding
from gyrostat_adapters.formats.ccsds import earth_frame
from gyrostat_adapters.formats.lines import as_numbers, numbered_lines, warn
from gyrostat_adapters.formats.timeline import increasing
from gyrostat_adapters.formats.track import Track, TrackSource, check_radii

FIRST_LINE = re.compile(r"\s*#[a-d ][PV ]\s?\d{4}\s", re.IGNORECASE)

_RECORD = re.compile(r"[PV]\s*(?:([A-Z])\s*)?(\d{1,3})(?![\d.])", re.ASCII)
_SATELLITE = re.compile(r"\s*(?:([A-Z])\s*)?(\d{1,3})\s*", re.ASCII)
_IGNORED = ("#", "+", "%", "/*", "EP", "EV")
_VELOCITY_UNIT = 0.1  # m/s


class SP3(TrackSource):
    """One satellite of an SP3 file of precise orbits, gzipped or not."""

    name = "sp3"

    file: File = option("The SP3 file.")
    satellite: str | None = option('Its ID there, such as "R01". Not needed for only one.', None)

    @cached_property
    def track(self) -> Track:
        return read_sp3(read_text(self.file), self.file, self.satellite)


def read_sp3(text: str, file: FilePath, satellite: str | None) -> Track:
    """Return one satellite's orbit from the text of an SP3 file."""
    with located(file=file):
        if not FIRST_LINE.match(text):
            raise InputError("Not an SP3 file: it should begin as #dP2026  6  1 does.", line=1)
        records = _Records(text, satellite, file)
        system = records.system(file)
        instants = dates.read_dates(records.dates, records.lines, system)
        t = times.seconds_since(instants[0], instants)
        states = np.frombuffer(records.states).reshape(-1, 6) * np.repeat([1e3, _VELOCITY_UNIT], 3)
        rows = increasing(t, states, records.lines)
        check_radii(states[rows, :3], records.lines, rows)
    has_velocity = states[:, 3:].any(axis=1).all()
    rounding = position_rounding(states[:, :3])
    states = states_to_gcrf(records.frame, instants[0], t[rows], states[rows])
    arc = Arc(
        t[rows],
        states[:, :3],
        states[:, 3:] if has_velocity else None,
        file,
        records.frame,
        rounding,
    )
    arc.check_gravity(file)
    return Track.of_one(records.satellite, arc, file, instants[0])


def satellite_id(text: str) -> str:
    """Return a satellite's ID as files write it, "E08" for "e8"; other text is left as it is."""
    match = _SATELLITE.fullmatch(text.upper())
    return _identity(match) if match else text


def _identity(match: re.Match[str]) -> str:
    return f"{match[1] or 'G'}{int(match[2]):02d}"  # version a has GPS alone, by number


class _Records:
    """The header's facts, and the epochs at which one satellite has a position."""

    def __init__(self, text: str, wanted: str | None, file: FilePath) -> None:
        self.satellite = satellite_id(wanted or "")
        self.dates: list[str] = []
        self.lines, self.states = array("q"), array("d")
        self._seen: dict[str, str] = {}  # the IDs, by how they are written
        self._system: tuple[str, int] | None = None
        self._epoch: tuple[str, int] | None = None
        self._date = ""
        self._epochs = 0
        lines = numbered_lines(text)
        header = next(lines)[1][3:200].split()
        self.frame = next(filter(None, map(earth_frame, header[7:])), "ITRF")
        whole, last = False, text.count("\n") + 1
        for number, line in lines:
            whole = whole or line == "EOF"
            # With no EOF, a last line that has no end may have lost digits.
            if line not in ("EOF", "\x1a") and number < last:
                self._take(line, number)
        promised = header[6] if len(header) > 6 and header[6].isdecimal() else "0"
        if not whole and self._epochs < int(promised):
            warn(file, f"It has {self._epochs} of its {promised} epochs, and may be cut short.")
        self._check(wanted)

    def _take(self, line: str, number: int) -> None:
        if line[0] == "*":
            self._epoch, self._date = (line, number), ""
            self._epochs += 1
        elif self._epoch and (record := _RECORD.match(line)):
            if record[0] not in self._seen:
                self._seen[record[0]] = _identity(record)
            self.satellite = self.satellite or self._seen[record[0]]
            if self._seen[record[0]] == self.satellite:
                self._add(line[0], line[record.end() :], number, self._epoch)
        elif line.startswith("%C") and self._system is None:
            self._system = "".join(line.split(None, 4)[3:4]), number
        elif not line.startswith(_IGNORED):
            raise InputError(f"{shown(line)} is no record of SP3 here. Correct it.", line=number)

    def _add(self, kind: str, text: str, number: int, epoch: tuple[str, int]) -> None:
        # A number that fills its columns has no space before its sign.
        fields = re.sub(r"(?<=\d)-", " -", text[:200]).split()[:3]
        if len(fields) < 3:
            raise InputError("A record needs x, y and z. Correct the line.", line=number)
        vector = array("d", as_numbers(fields, number))
        if kind == "V":
            if self._date:
                self.states[-3:] = vector
        elif any(vector):  # zeros stand for a position that is not known
            self._date = _as_date(*epoch)
            self.dates.append(self._date)
            self.lines.append(epoch[1])
            self.states.extend([*vector, 0, 0, 0])

    def _check(self, wanted: str | None) -> None:
        satellites = sorted(set(self._seen.values()))
        if wanted is None and len(satellites) > 1:
            raise InputError(
                f"It has {len(satellites)} satellites. Choose one with satellite, or --satellite "
                f"on the command line: {' '.join(satellites)}."
            )
        if satellites and self.satellite not in satellites:
            hint = did_you_mean(self.satellite, satellites)
            raise InputError(f"It has no satellite {shown(wanted)}. {hint}")
        if len(self.dates) < 2:
            whose = f" of {self.satellite}" if satellites else ""
            raise InputError(f"It has {len(self.dates)} positions{whose}. Give a file with more.")

    def system(self, file: FilePath) -> str:
        name, line = self._system or ("GPS", 0)
        if name == "GLO":
            warn(file, "Time system GLO is taken as UTC, as in RINEX. Orekit takes it as UTC+3 h.")
        try:
            return dates.time_system({"CCC": "GPS", "GLO": "UTC"}.get(name, name))
        except InputError as error:
            error.key, error.line = ("time system",), line
            raise


def _as_date(line: str, number: int) -> str:
    fields = line[1:200].split()
    if len(fields) != 6:
        raise InputError(
            f"{shown(line)} is not an epoch. Write it as *  2026  6  1 12  0  0.00000000",
            line=number,
        )
    if (fields[3] == "24" or fields[4] == "60") and (carried := _carried(fields[:5])):
        fields[:5] = carried
    whole, _, fraction = fields[5].replace(",", ".").partition(".")
    return "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:".format(*fields) + f"{whole:0>2}.{fraction}"


def _carried(fields: list[str]) -> list[str] | None:
    """Some centres write minute 60 for the next hour, and hour 24 for the next day."""
    try:
        *day, hour, minute = map(int, fields)
        if not (0 <= hour <= 24 and 0 <= minute <= 60):
            return None
        moment = datetime(day[0], day[1], day[2]) + timedelta(hours=hour, minutes=minute)
    except (ValueError, OverflowError):
        return None
    return [str(field) for field in moment.timetuple()[:5]]
