"""What can be pointed at, as users write it and as the kernels read it."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, Literal, get_args

import erfa
import numpy as np
from astropy.time import Time
from pydantic import PlainValidator

from gyrostat.constants import DAY
from gyrostat.environment.central_body import BODIES, BodyName, CentralBody
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.rotation import fixed_to_icrf, pole
from gyrostat.environment.table import Table, even_knots
from gyrostat.environment.track import steady
from gyrostat.errors import InputError, did_you_mean
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, THREE, Angle, Direction, shown
from gyrostat.kernel import targets as compiled
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import ZERO, Array, as_tuple
from gyrostat.registry import resolve

TargetName = Literal[
    "nadir", "geodetic-nadir", "velocity", "ground-velocity", "orbit-normal", BodyName
]

_KINDS = dict.fromkeys(BODIES, compiled.POSITION) | {
    "sun": compiled.SUN,
    "nadir": compiled.NADIR,
    "geodetic-nadir": compiled.GEODETIC_NADIR,
    "velocity": compiled.VELOCITY,
    "ground-velocity": compiled.GROUND_VELOCITY,
    "orbit-normal": compiled.ORBIT_NORMAL,
}
_LEAST = {compiled.POSITION: 0.1, compiled.GROUND_VELOCITY: 0.01}  # m, m/s: above the tables' noise
_MARGIN = 8  # knots that a table reaches past the times asked for, since a spline is worst there
_REACH = 600.0  # s: the same for another orbit


class GroundPlace(Options):
    """A place that turns with the central body."""

    latitude: Angle = option("Of a place on the ground, geodetic.")
    longitude: Angle = option("Positive to the east.")
    height: Annotated[float, SI("m")] = option(
        "Above the ellipsoid, which for the Earth is WGS84.", "0 m"
    )

    def check(self) -> None:
        for key, value, low, high, unit in (
            ("latitude", math.degrees(self.latitude), -90, 90, "deg"),
            ("longitude", math.degrees(self.longitude), -360, 360, "deg"),
            ("height", self.height, -2e4, 1e5, "m"),
        ):
            if not low <= value <= high:
                raise InputError(
                    f"= {value:g} {unit} is outside {low:g} to {high:g} {unit}.", key=key
                )

    def position(self, body: CentralBody) -> Array:
        """Return the place in the body's own turning axes."""
        return erfa.gd2gce(body.radius, body.flattening, self.longitude, self.latitude, self.height)


def _as_target(given: Any) -> Any:
    if isinstance(given, str):
        name = given.strip().lower()
        if name not in _KINDS:
            raise InputError(
                f"= {shown(given)} is not a target. {did_you_mean(name, get_args(TargetName))} "
                "A direction is three numbers in GCRF, a place is a table with latitude and "
                "longitude, and an orbit is a table with source."
            )
        return name
    if isinstance(given, list | tuple | np.ndarray):
        return SI("", THREE, normalise=True).convert(given)
    if isinstance(given, Mapping) and "source" not in (str(key).lower() for key in given):
        return GroundPlace(**{str(key): value for key, value in given.items()})
    return given if isinstance(given, GroundPlace) else resolve(OrbitSource, given)


AnyTarget = Annotated[
    TargetName | Direction | GroundPlace | OrbitSource, PlainValidator(_as_target)
]
"""An option that is a target's name, a direction in GCRF, a place on the ground or an orbit."""


def in_words(target: Any) -> str:
    """Name a target in a message."""
    if isinstance(target, str):
        return f'"{target}"'
    if isinstance(target, np.ndarray):
        return "the direction [" + ", ".join(f"{value:.4g}" for value in target) + "]"
    return "the place on the ground" if isinstance(target, GroundPlace) else "the other orbit"


class Target:
    """A target seen from an orbit. Kernels take its `parameters`, after a call of `cover`."""

    def __init__(self, target: Any, ephemeris: Ephemeris) -> None:
        self.words, self._ephemeris = in_words(target), ephemeris
        body, fixed = ephemeris.central_body, isinstance(target, np.ndarray)
        if isinstance(target, str) and target == body.name.lower():
            target = "nadir"
        named = _KINDS[target] if isinstance(target, str) else compiled.POSITION
        kind = compiled.FIXED if fixed else named
        self.parameters = Parameters(
            kind=kind,
            vector=as_tuple(target) if fixed else ZERO,
            table=steady(np.zeros(3)),
            least=_LEAST.get(kind, 0.0),
            body=(body.radius, body.flattening * (2 - body.flattening), body.rotation_rate),
        )
        self._tabulate = None if fixed else _tabulator(target, ephemeris)
        self._covered = (math.inf, -math.inf)
        # A host's orbit that has no end gets its tables a stretch at a time.
        if math.isfinite(ephemeris.duration):
            self.cover(np.array([0.0, ephemeris.duration]))

    @property
    def knots(self) -> Array:
        """Times close enough together to follow the target's own motion."""
        return np.empty(0) if self._tabulate is None else self.parameters.table.knots

    def cover(self, t: Array) -> None:
        """Make the table reach these times."""
        if self._tabulate is None or not t.size:
            return
        first, last = t.min(), t.max()
        if first < self._covered[0] or last > self._covered[1]:
            self.parameters.table, self._covered = self._tabulate(first, last)

    def jets(self, t: Array) -> Array:
        """Return the vector to the target in GCRF and its two derivatives, as n × 3 × 3."""
        self.cover(t)
        jets, seconds = np.empty((len(t), 3, 3)), np.ascontiguousarray(t, dtype=float)
        compiled.fill_target(self._ephemeris.parameters, self.parameters, seconds, jets)
        return jets


_Tabulated = tuple[Parameters, tuple[float, float]]  # a table, and the times that it is good for


def _tabulator(target: Any, ephemeris: Ephemeris) -> Callable[[float, float], _Tabulated] | None:
    """Return what tabulates the part of a target that moves, if the ephemeris lacks it."""
    if isinstance(target, OrbitSource):
        return _orbit_tabulator(target, ephemeris)
    body = ephemeris.central_body
    if isinstance(target, GroundPlace):
        place, spacing = target.position(body), min(600.0, 0.05 / abs(body.rotation_rate))
        return _evenly(lambda *date: fixed_to_icrf(body, *date) @ place, ephemeris.epoch, spacing)
    if _KINDS[target] == compiled.POSITION:
        other = partial(ephemeris.solar_system.position, BODIES[target], body)
        return _evenly(other, ephemeris.epoch, DAY / 8)
    if target in ("geodetic-nadir", "ground-velocity"):
        return _evenly(partial(pole, body), ephemeris.epoch, DAY / 2)
    return None


def _evenly(
    function: Callable[[Time, Array], Array], epoch: Time, spacing: float
) -> Callable[[float, float], _Tabulated]:
    def tabulate(first: float, last: float) -> _Tabulated:
        reach = _MARGIN * spacing
        knots = even_knots(first - reach, last + reach, spacing)
        table = Table(knots, function(epoch, knots))
        return table.parameters, (first - reach / 2, last + reach / 2)

    return tabulate


def _orbit_tabulator(
    source: OrbitSource, ephemeris: Ephemeris
) -> Callable[[float, float], _Tabulated]:
    epoch = ephemeris.epoch

    def between(first: float, last: float) -> _Tabulated:
        start = times.time_at(epoch, first) if first else epoch
        # An orbit that has no date of its own begins at the epoch, wherever the table begins.
        lead = first if source.own_epoch() is None else 0.0
        trajectory = source.trajectory(epoch if lead else start, max(lead, 0.0) + last - first)
        other = Ephemeris(
            lambda t: trajectory(t + lead), start, last - first, ephemeris.central_body
        )
        table = other.parameters.orbit
        return Parameters(knots=table.knots + first, coefficients=table.coefficients), (first, last)

    def around(first: float, last: float) -> _Tabulated:
        for before, after in ((_REACH, _REACH), (0.0, _REACH), (_REACH, 0.0), (0.0, 1.0)):
            with suppress(InputError):  # the source may be a file that ends nearby
                return between(first - before, last + after)
        return between(first - 1.0, last)

    return between if math.isfinite(ephemeris.duration) else around
