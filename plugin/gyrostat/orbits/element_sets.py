"""Sets of mean elements, flown by SGP4: what TLEs and OMMs have in common."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import erfa
import numpy as np
from astropy.time import Time
from sgp4.alpha5 import from_alpha5
from sgp4.api import SGP4_ERRORS, Satrec

from gyrostat.constants import DAY
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.environment.frames import states_to_gcrf
from gyrostat.errors import GyrostatWarning, InputError, shown
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times
from gyrostat.kernel.types import Array

SATELLITE = (
    "Its catalogue number, name or international designator, if there are several. Of one "
    "satellite's sets, that nearest the run's epoch is flown; with no epoch, the latest."
)

_OTHER_TYPES = {1: "SGP", 4: "SGP4-XP or SGP8", 5: "SDP8", 6: "special perturbations"}
_GHOST = 50.0  # m/s between SGP4's velocity and its positions' own; on an orbit it is under 10
_STALE = 30 * DAY
_MOST_NAMED = 5


class Listed(NamedTuple):
    """A set of elements in a file. Only those that are wanted are read, and so checked."""

    number: str
    name: str
    designator: str
    read: Callable[[], Any]


class ElementSets(OrbitSource):
    """One satellite of a list. A subclass makes `satellite` an option."""

    if TYPE_CHECKING:
        satellite: int | str | None

    type_field: ClassVar[str]  # where the ephemeris type stands

    def __init__(self, /, **options: Any) -> None:
        if str(body := options.pop("body", "earth")).strip().lower() != "earth":
            raise InputError(
                f"= {shown(body)}, but {self.name.upper()}s and SGP4 hold for the Earth alone. "
                'Give the orbit as "kepler", "state" or "oem".',
                key="body",
            )
        super().__init__(**options)

    def _listed(self) -> list[Listed]:
        """Return every set that is given, and at least one."""
        raise NotImplementedError

    def _initialised(self, elements: Any) -> Satrec:
        """Return SGP4's record of what a `Listed` reads."""
        raise NotImplementedError

    def _error(self, message: str, line: int | None = None) -> InputError:
        raise NotImplementedError

    def check(self) -> None:
        self._satellite()

    @cached_property
    def _sets(self) -> list[Any]:
        listed, wanted = self._listed(), self.satellite
        found = listed
        if wanted is not None:
            word = _folded(wanted)
            found = [each for each in listed if word and word in map(_folded, each[:3])]
        satellites = {_identity(each): each for each in found or listed}
        if found and len(satellites) == 1:
            return [each.read() for each in found]
        some = [" ".join(each[:2]).strip() for each in list(satellites.values())[:_MOST_NAMED]]
        names = ", ".join(map(shown, some)) + " and more" * (len(satellites) > _MOST_NAMED)
        if wanted is None:
            fault = f"There are {len(satellites)} satellites: {names}."
        elif found:
            fault = f"{len(satellites)} satellites are {shown(wanted)}: {names}."
        else:
            fault = f"No satellite is {shown(wanted)}. There are {names}."
        raise self._error(f"{fault} Give the catalogue number of one as satellite.")

    def _satellite(self, epoch: Time | None = None) -> Satrec:
        """Return the set nearest a date, or the latest. Of equals, the last is a correction."""
        date = 1e7 if epoch is None else epoch.jd
        sets = map(self._initialised, reversed(self._sets))
        return min(sets, key=lambda each: abs(each.jdsatepoch + each.jdsatepochF - date))

    def own_epoch(self) -> Time:
        return self._epoch_of(self._satellite())

    def _epoch_of(self, satellite: Satrec) -> Time:
        if not 1 <= satellite.epochdays < 367:
            raise self._error(f"The TLE's epoch is on day {satellite.epochdays:.0f} of a year.")
        # A TLE's fraction is of 86400 s, also on a day with a leap second.
        year, month, day, fraction = erfa.jd2cal(satellite.jdsatepoch, satellite.jdsatepochF)
        return times.time_at(times.as_epoch(f"{year}-{month}-{day}"), fraction * DAY)

    def check_span(self, epoch: Time, duration: float) -> None:
        """Refuse elements that are not SGP4's, and a run that lies beyond where they hold."""
        satellite, what = self._satellite(epoch), self.name.upper()
        kind = int(satellite.ephtype)
        if kind not in (0, 2, 3):
            raise self._error(
                f"The {what}'s ephemeris type, {self.type_field}, is {kind} "
                f"({_OTHER_TYPES.get(kind, 'unknown')}). SGP4 would give another orbit from it. "
                "Take elements of type 0, or export their orbit as an OEM."
            )
        if kind == 2:
            warnings.warn(
                f"The {what}'s ephemeris type is 2, with which some writers give Brouwer's mean "
                "motion. It is flown as type 0, with Kozai's; write 0 there if that is right.",
                GyrostatWarning,
                stacklevel=2,
            )
        start = float(times.seconds_since(self._epoch_of(satellite), epoch))
        nearest = min(max(0.0, start), start + duration)
        # Some time after a decay SGP4 reports no more errors, and gives an orbit again.
        way = nearest * np.geomspace(1e-4, 1, 3000)
        if (codes := _propagated(satellite, way)[0]).any():
            first = np.flatnonzero(codes)[0]
            raise self._error(
                f"SGP4 fails {way[first] / DAY:+.3g} days from the {what}'s epoch, on the way to "
                f"the run: {SGP4_ERRORS[codes[first]]}. The satellite has decayed, or the elements "
                "do not reach so far. Take elements nearer that date."
            )
        for t in (start, start + duration):
            _, states = _propagated(satellite, t + np.arange(4.0) / 8)
            misses = 8 * np.diff(states[:, :3], axis=0) - (states[1:, 3:] + states[:-1, 3:]) / 2
            if np.linalg.norm(misses, axis=1).min() > _GHOST:
                raise self._error(
                    f"{t / DAY:+.3g} days from the {what}'s epoch, its drag term has run away: "
                    "SGP4's positions no longer move at its velocity. Take elements nearer that "
                    "date."
                )

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        self.check_span(epoch, duration)
        satellite, what = self._satellite(epoch), self.name.upper()
        elapsed = float(times.seconds_since(self._epoch_of(satellite), epoch))
        if abs(elapsed) > _STALE:
            warnings.warn(
                f"The run starts {abs(elapsed) / DAY:.0f} days from the {what}'s epoch, so the "
                "orbit may be far from the real one.",
                GyrostatWarning,
                stacklevel=2,
            )

        def states(t: Array) -> Array:
            codes, rows = _propagated(satellite, t + elapsed)
            if codes.any():
                first = np.flatnonzero(codes)[0]
                raise InputError(
                    f"SGP4 fails at t = {t[first]:.6g} s: {SGP4_ERRORS[codes[first]]}. "
                    "Take elements nearer that date, or end the run earlier."
                )
            return states_to_gcrf("TEME", epoch, t, rows)

        return states


def _propagated(satellite: Satrec, t: Array) -> tuple[Any, Array]:
    """Return SGP4's error codes and its states in TEME, at seconds since the elements' epoch."""
    days, seconds = np.divmod(t, DAY)
    codes, position, velocity = satellite.sgp4_array(
        satellite.jdsatepoch + days, satellite.jdsatepochF + seconds / DAY
    )
    return codes, 1e3 * np.hstack([position, velocity])


def _identity(listed: Listed) -> str:
    return _folded(listed.number or listed.designator or listed.name)


def _folded(word: object) -> str:
    """Return one spelling for 00005 and 5, for A0001 and 100001, and for 1998-067A and 98067A."""
    text = " ".join(str(word).upper().split()).removesuffix(".0")  # as pandas writes a number
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}|\d{1,18}", text):
        with suppress(ValueError):
            return str(from_alpha5(text))
    return re.sub(r"^\d\d(\d\d)-(?=\d{3}[A-Z]+$)", r"\1", text)
