"""CCSDS orbit mean-elements messages (502.0-B) as an orbit source."""

import math
from functools import partial

import erfa
from sgp4.api import WGS72, Satrec

from gyrostat.constants import DAY
from gyrostat.errors import InputError, located, shown
from gyrostat.inputs import limits, times
from gyrostat.inputs.dates import julian_date
from gyrostat.inputs.options import File, option
from gyrostat.inputs.reading import read_text
from gyrostat.orbits.element_sets import SATELLITE, ElementSets, Listed
from gyrostat_adapters.formats.omm_records import NAMES, Record, read_records

_DAY_ZERO = 2433281.5  # of SGP4's epochs
_PER_MINUTE = 2 * math.pi / 1440  # one revolution a day
# What the elements must be for SGP4 to hold. Files that leave these out mean the first.
_NEEDED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
_RANGES = {"ECCENTRICITY": (0, 1 - 1e-7), "INCLINATION": (0, 180), "MEAN_MOTION": (0.01, 18)}
_ELEMENTS = ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "MEAN_MOTION", "RA_OF_ASC_NODE")


class OMM(ElementSets):
    """SGP4's elements as CelesTrak and Space-Track give them: in JSON, CSV, XML or KVN."""

    name = "omm"
    type_field = "EPHEMERIS_TYPE"

    file: File = option("The file of one OMM or many.")
    satellite: int | str | None = option(SATELLITE, None)

    def _listed(self) -> list[Listed]:
        with located(file=self.file):
            records = read_records(read_text(self.file, limit=limits.MAX_CATALOGUE_BYTES))
        return [
            Listed(number, name, designator, partial(self._elements, record))
            for record in records
            for number, name, designator in [map(record.text, NAMES)]
        ]

    def _elements(self, record: Record) -> tuple[int, tuple[float, ...]]:
        """Return the ephemeris type, and the numbers in the order that SGP4 takes them."""
        with located(file=self.file):
            for key, allowed in _NEEDED.items():
                if record.text(key).upper() not in ("", *allowed):
                    fault = f"= {shown(record.text(key))}, but only {allowed[0]} can be flown."
                    raise record.error(key, f"{fault} Give the orbit as an OEM instead.")
            for key, (least, most) in _RANGES.items():
                if not least <= (value := record.number(key)) <= most:
                    raise record.error(key, f"= {value:g} is outside {least} to {most:.7g}.")
            kind = int(record.number("EPHEMERIS_TYPE")) if record.text("EPHEMERIS_TYPE") else 0
            if not 0 <= kind <= 9:
                raise record.error("EPHEMERIS_TYPE", f"= {kind} is not a digit. SGP4's is 0.")
            shape = [
                record.number(key) * (_PER_MINUTE if key == "MEAN_MOTION" else math.pi / 180)
                for key in _ELEMENTS
            ]
            # SGP4 makes no use of the mean motion's derivatives.
            drag = record.number("BSTAR"), 0.0, 0.0
            return kind, (_days(record), *drag, record.number("ECCENTRICITY"), *shape)

    def _initialised(self, elements: tuple[int, tuple[float, ...]]) -> Satrec:
        satellite = Satrec()
        satellite.sgp4init(WGS72, "i", 0, *elements[1])  # it holds no number past 339 999
        satellite.ephtype = elements[0]
        return satellite

    def _error(self, message: str, line: int | None = None) -> InputError:
        return InputError(message, file=self.file, line=line)


def _days(record: Record) -> float:
    """Return the epoch as SGP4 counts it, in days of 86 400 s."""
    text = record.needed("EPOCH")
    with times.offline():
        try:
            *date, clock = erfa.d2dtf("UTC", 9, *julian_date(text))
        except InputError as error:
            raise record.error("EPOCH", error.message) from None
    if not 1960 <= date[0] < 2057:  # SGP4's own record keeps two digits of the year
        raise record.error("EPOCH", f"= {shown(text)} is outside the years 1960 to 2056.")
    hours, minutes, seconds, nanoseconds = clock.tolist()
    since_midnight = 3600 * hours + 60 * minutes + seconds + nanoseconds / 1e9
    return float(sum(erfa.cal2jd(*date)) - _DAY_ZERO + since_midnight / DAY)
