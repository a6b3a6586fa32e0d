"""One list of an orbit's samples, interpolated on the ICRF's axes with a bound on the error."""

import math
from functools import cached_property

import numpy as np

from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat_adapters.formats import kinks
from gyrostat_adapters.formats.interpolant import Interpolant, greatest, thinned
from gyrostat_adapters.formats.lines import warn
from gyrostat_adapters.formats.polynomials import (
    Indices,
    interpolate,
    last_digit,
    pieces_at,
    scatter,
    windows,
)

MOST_SWEEP = 1.0  # rad of orbit between samples
GOOD_SWEEP = 0.15  # rad: gives millimetres

_LEAST_SWEEP = 0.02  # rad: closer samples show little but their rounding, unless there is a burn
_ENOUGH = 5e-3, 5e-5  # m and m/s: the ephemeris follows no closer
_LEAST_NOISE, _COARSEST = 1e-3, 100.0  # m, of rounding
_ROUNDING = 7.0  # the most that rounding makes a sample miss by, over the samples' scatter
_NOT_FALLING = 0.5  # of gravity; no lasting thrust comes near it
_TIDES = 2e-13  # 1/s²: the Sun's and the Moon's pull, over the radius
_TIDES_AT_THE_MOON = 2e-11  # 1/s²: the Earth's
_TRIALS = 500  # samples at which velocities are compared with the positions


def position_rounding(position: Array) -> float:
    """Return the unit in metres of the last digit of positions as a file gives them."""
    return last_digit(position, _COARSEST)


def orbit_rate(position: Array, body: CentralBody) -> Array:
    return np.sqrt(body.mu / np.linalg.norm(position, axis=1) ** 3)


def _sweeps(t: Array, position: Array, body: CentralBody) -> Array:
    """Return about how many radians of orbit lie between each sample and the next."""
    rate = orbit_rate(position, body)
    return np.diff(t) * np.maximum(rate[:-1], rate[1:])


class _Curve:
    """Position and velocity between samples. Velocities that are not given are derived."""

    def __init__(self, samples: kinks.Samples, rounding: float, body: CentralBody) -> None:
        self.t, position, velocity, doubts = samples
        pace = orbit_rate(position, body)
        self._position = Interpolant(self.t, position, velocity, _ENOUGH[0], pace, rounding)
        self.errors = self._position.errors + doubts
        rows = self._position.slopes() if velocity is None else velocity
        self._velocity = Interpolant(self.t, rows, None, _ENOUGH[1], pace)
        # Some velocities (SGP4's) are not quite the derivative, so it seldom takes their place.
        self._derived = 4 * self._position.errors < np.diff(self.t) * self._velocity.errors
        self._derived &= self._position.uses_slopes | (velocity is None)

    def states(self, t: Array) -> Array:
        pieces = pieces_at(self.t, t)
        derived = self._derived[pieces]
        position, velocity = self._position(t, 1, pieces)
        velocity[~derived] = self._velocity(t[~derived], 0, pieces[~derived])[0]
        return np.hstack([position, velocity])


class Arc:
    """One list of samples, from the centre of `body` and on the axes of the ICRF.

    `frame` is the one that the file gave them in, and `rounding` the unit in metres of its
    positions' last digit, which turning them into GCRF hides.
    """

    def __init__(
        self,
        t: Array,
        position: Array,
        velocity: Array | None,
        file: FilePath,
        frame: str = "GCRF",
        rounding: float | None = None,
        body: CentralBody = EARTH,
    ) -> None:
        self.t, self.position, self.frame, self.body = t, position, frame, body
        self._rounding = position_rounding(position) if rounding is None else rounding
        self.sweeps = _sweeps(t, position, body)
        if velocity is not None and self._contradicts(velocity):
            warn(file, "Its velocities do not match its positions, and are ignored. Check units.")
            velocity = None
        self._velocity, self.has_velocity = velocity, velocity is not None

    def _contradicts(self, velocity: Array) -> bool:
        if len(self.t) < 5 or np.median(self.sweeps) > 2 * GOOD_SWEEP:
            return False
        # The nearest samples may be too close to show the velocity through their rounding.
        marks = np.append(0, self.sweeps.cumsum()) // (_LEAST_SWEEP / 20)
        rows = np.unique(marks, return_index=True)[1]
        if len(rows) < 5:
            rows = np.linspace(0, len(self.t) - 1, 5).astype(int)
        t, trials = self.t[rows], np.arange(0, len(rows), len(rows) // _TRIALS + 1)
        near = windows(trials, 7, len(t))
        derived = interpolate(t, self.position[rows], None, near, t[trials], order=1)[1]
        misses = np.linalg.norm(derived - velocity[rows[trials]], axis=1)
        return bool(np.median(misses / (np.linalg.norm(derived, axis=1) + 1)) > 0.01)

    def check_gravity(self, file: FilePath, most: float = _NOT_FALLING) -> None:
        """Warn if the acceleration is further than a share from the body's gravity."""
        sweep = np.median(self.sweeps) if self.sweeps.size else np.inf
        stride = math.ceil(_LEAST_SWEEP / sweep) or 1
        t, position = self.t[::stride], self.position[::stride]
        if sweep > 2 * GOOD_SWEEP or len(t) < 3:
            return
        slopes = np.diff(position, axis=0) / np.diff(t)[:, None]
        acceleration = 2 * np.diff(slopes, axis=0) / (t[2:] - t[:-2])[:, None]
        position, squares = position[1:-1], orbit_rate(position[1:-1], self.body) ** 2
        misses = np.linalg.norm(acceleration + squares[:, None] * position, axis=1)
        misses /= np.linalg.norm(position, axis=1)
        tides = _TIDES_AT_THE_MOON if self.body.name == "Moon" else _TIDES * (not self.body.is_sun)
        if np.median((misses - tides) / squares) > most:
            warn(
                file,
                f"Read in {self.frame}, its acceleration is {np.median(misses / squares):.0%} from "
                f"{self.body.title}'s gravity. Check frame and centre: a turning frame may have "
                "been taken for an inertial one, or the reverse, or it may orbit another body.",
            )

    @cached_property
    def _curve(self) -> _Curve:
        samples = kinks.split(self.t, self.position, self._velocity, _LEAST_NOISE)
        given = np.stack([each for each in samples[1:3] if each is not None], axis=1)
        noise = [
            scatter(self.t, each) for each in (self.position, self._velocity) if each is not None
        ]
        allowed = _ROUNDING * np.array(noise) + np.array(_ENOUGH[: len(noise)]) / 10

        def curve_of(rows: Indices) -> _Curve:
            return _Curve(samples.take(rows), self._rounding, self.body)

        def misses(curve: _Curve) -> Array:
            found = curve.states(samples.t).reshape(-1, 2, 3)[:, : len(noise)]
            return np.linalg.norm(found - given, axis=2)

        clock = np.append(0, _sweeps(samples.t, samples.values, self.body).cumsum()) / _LEAST_SWEEP
        kept = thinned(
            samples.t,
            clock,
            lambda rows: (misses(curve_of(rows)) / allowed).max(axis=1),
        )
        curve = curve_of(kept)
        if len(kept) < len(samples.t):
            missed = misses(curve)[:, 0]
            missed[kept] = 0
            curve.errors += np.maximum.reduceat(missed, kept[:-1])
        return curve

    @property
    def coarse(self) -> bool:
        """Whether most samples are too far apart to interpolate."""
        return 2 * int((self.sweeps > MOST_SWEEP).sum()) > len(self.sweeps)

    @cached_property
    def noise(self) -> float:
        """The typical rounding of a position in metres, or 0 if the samples are too far apart."""
        return scatter(self.t, self.position) if np.median(self.sweeps) < GOOD_SWEEP else 0.0

    @cached_property
    def samples(self) -> Array:
        """The rows of position and velocity at `t`. Velocities that are not given are derived."""
        velocity = self.states(self.t)[:, 3:] if self._velocity is None else self._velocity
        return np.hstack([self.position, velocity])

    @property
    def breaks(self) -> Array:
        """The times of burns and jumps that the samples show."""
        return self._curve.t[1:][np.diff(self._curve.t) == 0]

    def states(self, t: Array) -> Array:
        """Return rows of position and velocity."""
        return self._curve.states(t)

    def errors(self, pieces: Indices) -> Array:
        """Return a bound on the error of position within intervals."""
        return greatest(self._curve.t, self._curve.errors, self.t[pieces], self.t[pieces + 1])
