"""An orbit given as samples in a file: interpolated in GCRF, with an estimate of the error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.time import Time

from gyrostat.constants import EARTH_FLATTENING, EARTH_RADIUS, MU_EARTH
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.errors import InputError
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat_adapters.formats.lines import warn
from gyrostat_adapters.formats.polynomials import Indices, interpolate, pieces_at, windows
from gyrostat_adapters.formats.timeline import Span, Timeline

_LAGRANGE_POINTS = 10
_HERMITE_POINTS = 5
_MOST_SWEEP = 1.0  # rad of orbit between samples
_GOOD_SWEEP = 0.15  # rad: gives millimetres
_NOTABLE_ERROR, _MOST_ERROR = 1.0, 1000.0  # m
_TRIALS = 500  # intervals on which the two methods are compared
_FURTHEST = 1e10  # m


def check_radii(position: Array, lines: Sequence[int], rows: Indices) -> None:
    """Refuse positions that are not those of an Earth satellite."""
    radius = np.linalg.norm(position, axis=1)
    # A launch or a descent may reach the ground, so only what is far below it is an error.
    lowest = 0.99 * EARTH_RADIUS * (1 - EARTH_FLATTENING)
    if (wrong := np.flatnonzero((radius < lowest) | (radius > _FURTHEST))).size:
        raise InputError(
            f"This position is {radius[wrong[0]] / 1e3:.6g} km from the Earth's centre, which no "
            "orbit is. Check the line, and that its unit is km.",
            line=lines[rows[wrong[0]]],
        )


class Arc:
    """One smooth stretch of samples in GCRF. Velocities that are not given are derived.

    `frame` is the one that the file gave them in.
    """

    def __init__(
        self, t: Array, position: Array, velocity: Array | None, file: FilePath, frame: str = "GCRF"
    ) -> None:
        self.t, self.position, self.frame = t, position, frame
        self.orbit_rate = np.sqrt(MU_EARTH / np.linalg.norm(position, axis=1) ** 3)
        self.sweeps = np.diff(t) * np.maximum(self.orbit_rate[:-1], self.orbit_rate[1:])
        self._trials = np.arange(0, len(t) - 1, len(t) // _TRIALS + 1)
        if velocity is not None and self._contradicts(velocity):
            warn(file, "Its velocities do not match its positions, and are ignored. Check units.")
            velocity = None
        self.has_velocity = velocity is not None
        self.velocity = self._derived(np.arange(len(t))) if velocity is None else velocity

    def _derived(self, samples: Indices) -> Array:
        rows = windows(samples, _LAGRANGE_POINTS + 1, len(self.t))
        return interpolate(self.t, self.position, None, rows, self.t[samples], order=1)[1]

    def _contradicts(self, velocity: Array) -> bool:
        if len(self.t) < 5 or np.median(self.sweeps) > 2 * _GOOD_SWEEP:
            return False
        derived = self._derived(self._trials)
        misses = np.linalg.norm(derived - velocity[self._trials], axis=1)
        return bool(np.median(misses / (np.linalg.norm(derived, axis=1) + 1)) > 0.01)

    @cached_property
    def _hermite(self) -> bool:
        """Velocities help sparse samples, but some (SGP4's) are not quite the derivative."""
        if not self.has_velocity or len(self.t) < 3:
            return self.has_velocity
        hermite, lagrange = (np.median(self._errors(self._trials, use)) for use in (True, False))
        return bool(hermite < lagrange)

    @property
    def coarse(self) -> bool:
        """Whether most samples are too far apart to interpolate."""
        return 2 * int((self.sweeps > _MOST_SWEEP).sum()) > len(self.sweeps)

    @cached_property
    def samples(self) -> Array:
        """The rows of position and velocity at `t`."""
        return np.hstack([self.position, self.velocity])

    def states(self, t: Array) -> Array:
        """Return rows of position and velocity."""
        points = _HERMITE_POINTS if self._hermite else _LAGRANGE_POINTS
        rows = windows(pieces_at(self.t, t), points, len(self.t))
        if self._hermite:
            return np.hstack(list(interpolate(self.t, self.position, self.velocity, rows, t, 1)))
        return interpolate(self.t, self.samples, None, rows, t)[0]

    def errors(self, pieces: Indices) -> Array:
        """Estimate the error of position midway along intervals."""
        parts = np.array_split(pieces, len(pieces) // 20_000 + 1)
        return np.concatenate([self._errors(part, self._hermite) for part in parts])

    def _errors(self, pieces: Indices, hermite: bool) -> Array:
        total, middle = len(self.t), (self.t[pieces] + self.t[pieces + 1]) / 2
        points = min(_HERMITE_POINTS if hermite else _LAGRANGE_POINTS, total)
        if points == 2:  # nothing to compare with, so take the error on a circle
            degree = 4 if hermite else 2
            radius = np.linalg.norm(self.position[pieces], axis=1)
            return radius * (self.sweeps[pieces] / 2) ** degree / math.factorial(degree)
        slopes = self.velocity if hermite else None
        used, other = (
            interpolate(self.t, self.position, slopes, windows(pieces, count, total), middle)[0]
            for count in (points, points + 1 if points < total else points - 1)
        )
        return np.linalg.norm(used - other, axis=1)


@dataclass(frozen=True)
class Track:
    """The arcs of one satellite, in seconds since the timeline's epoch."""

    name: str
    arcs: Sequence[Arc]
    timeline: Timeline

    @classmethod
    def of_one(cls, name: str, arc: Arc, file: FilePath, epoch: Time) -> "Track":
        return cls(name, [arc], Timeline(file, epoch, [Span(*arc.t[[0, -1, 0, -1]])]))

    def states(self, t: Array) -> Array:
        """Return rows of position and velocity at times that `check` has passed."""
        states = np.empty((len(t), 6))
        for index, chosen in self.timeline.split(t):
            states[chosen] = self.arcs[index].states(t[chosen])
        return states

    def check(self, start: float, end: float) -> None:
        """Refuse a stretch of time that cannot be interpolated, and warn of a rough one."""
        self.timeline.check(start, end)
        worst, when = 0.0, start
        for index, first, last in self.timeline.parts(start, end):
            arc = self.arcs[index]
            ends = pieces_at(arc.t, np.array([first + 1e-6, last - 1e-6]))
            pieces = np.arange(ends.min(), ends.max() + 1)
            errors = arc.errors(pieces)
            coarse = (arc.sweeps[pieces] > _MOST_SWEEP) | ~(errors < _MOST_ERROR)
            if coarse.any():
                raise self._too_coarse(arc, pieces[coarse][0])
            if errors.max() > worst:
                worst, when = errors.max(), arc.t[pieces[errors.argmax()]]
        if worst > _NOTABLE_ERROR:
            warn(
                self.timeline.file,
                f"The samples are too coarse or rough to interpolate well: near "
                f"{self.timeline.date(when)} the position may be off by {worst:.2g} m.",
            )

    def _too_coarse(self, arc: Arc, piece: int) -> InputError:
        date, good = self.timeline.date(arc.t[piece]), _GOOD_SWEEP / arc.orbit_rate.max()
        spacing = arc.t[piece + 1] - arc.t[piece]
        if spacing < good:
            message = (
                f"The samples near {date} do not lie on a smooth orbit, so they cannot be "
                "interpolated. Correct the wrong one, or begin a new segment at a manoeuvre."
            )
        else:
            message = (
                f"Too coarse to interpolate: the samples at {date} are {times.in_words(spacing)} "
                f"apart. Export this orbit with a step of {times.in_words(good)} or less."
            )
        return InputError(message, file=self.timeline.file)


class TrackSource(OrbitSource):
    """An orbit source that reads a file. Subclasses write `track`."""

    @cached_property
    def track(self) -> Track:
        raise NotImplementedError

    def own_epoch(self) -> Time:
        return times.time_at(self.track.timeline.epoch, self.track.timeline.start)

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        track = self.track
        start = float(times.seconds_since(track.timeline.epoch, epoch))
        track.check(start, start + duration)
        return lambda t: track.states(start + t)
