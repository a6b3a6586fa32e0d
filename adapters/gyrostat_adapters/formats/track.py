"""An orbit given as samples: which arc answers for each time, and whether it is good enough."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.ephemeris import Piecewise, Trajectory
from gyrostat.errors import InputError
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat_adapters.formats.arc import GOOD_SWEEP, MOST_SWEEP, Arc, orbit_rate
from gyrostat_adapters.formats.lines import rounded_up, warn
from gyrostat_adapters.formats.polynomials import (
    Indices,
    pieces_at,
)
from gyrostat_adapters.formats.timeline import Span, Timeline, impulses

_NOTABLE_ERROR, _MOST_ERROR = 1.0, 1000.0  # m


def check_radii(
    position: Array,
    lines: Sequence[int],
    rows: Indices,
    unit: str = "km",
    body: CentralBody = EARTH,
) -> None:
    """Refuse positions that are not those of an orbit about the body."""
    radius = np.linalg.norm(position, axis=1)
    # A launch or a descent may reach the ground, so only what is far below it is an error.
    lowest = 0.99 * body.polar_radius
    if (wrong := np.flatnonzero((radius < lowest) | (radius > body.reach))).size:
        raise InputError(
            f"This position is {radius[wrong[0]] / 1e3:.6g} km from {body.title}'s centre, which "
            f"no orbit is. Check the line, and that its unit is {unit}.",
            line=lines[rows[wrong[0]]],
        )


def between_impulses(t: Array, states: Array) -> list[Indices]:
    """Return the rows of each arc, in samples that give a date twice at an impulse."""
    return np.split(np.arange(len(t)), np.flatnonzero(impulses(t, states)) + 1)


@dataclass(frozen=True)
class Track:
    """The arcs of one satellite, in seconds since the timeline's epoch."""

    name: str
    arcs: Sequence[Arc]
    timeline: Timeline

    @classmethod
    def of_one(cls, name: str, arc: Arc, file: FilePath, epoch: Time) -> "Track":
        return cls(name, [arc], Timeline(file, epoch, [Span(*arc.t[[0, -1, 0, -1]])]))

    @classmethod
    def of_states(
        cls, name: str, epoch: Time, t: Array, states: Array, body: CentralBody = EARTH
    ) -> "Track":
        """Return the track through rows of position, with or without velocity, in any order.

        A date may come twice, before and after an impulse.
        """
        order = np.arange(len(t))[:: -1 if t[-1] < t[0] else 1]
        order = order[np.argsort(t[order], kind="stable")]
        t, states = t[order], states[order]
        if ((np.diff(t) < 1e-7) & ~impulses(t, states)).any():
            raise InputError(f"{name} has two states at one date. Give each its own.")
        moving = states.shape[1] == 6
        arcs = [
            Arc(t[rows], states[rows, :3], states[rows, 3:] if moving else None, name, body=body)
            for rows in between_impulses(t, states)
        ]
        max(arcs, key=lambda arc: len(arc.t)).check_gravity(name)
        return cls(
            name, arcs, Timeline(name, epoch, [Span(*arc.t[[0, -1, 0, -1]]) for arc in arcs])
        )

    def states(self, t: Array) -> Array:
        """Return rows of position and velocity at times that `check` has passed."""
        states = np.empty((len(t), 6))
        for index, chosen in self.timeline.split(t):
            states[chosen] = self.arcs[index].states(t[chosen])
        return states

    def trajectory(self, start: float, duration: float) -> Trajectory:
        """Return the orbit from `start` on, with its breaks and its error, once it is checked."""
        error, breaks = self.check(start, start + duration), []
        for index, first, last in self.timeline.parts(start, start + duration):
            own = self.arcs[index].breaks
            breaks += [[first] * int(first > start), own[(own > first) & (own < last)]]
        seconds = np.concatenate([[], *breaks]) - start
        return Piecewise(lambda t: self.states(start + t), seconds, complete=True, error=error)

    def check(self, start: float, end: float) -> float:
        """Refuse a stretch that cannot be interpolated, or return its error and warn if rough."""
        self.timeline.check(start, end)
        worst, when, notable = 0.0, start, _NOTABLE_ERROR
        for index, first, last in self.timeline.parts(start, end):
            arc = self.arcs[index]
            ends = pieces_at(arc.t, np.array([first + 1e-6, last - 1e-6]))
            pieces = np.arange(ends.min(), ends.max() + 1)
            errors = arc.errors(pieces)
            coarse = (arc.sweeps[pieces] > MOST_SWEEP) | ~(errors < _MOST_ERROR)
            if coarse.any():
                raise self._too_coarse(arc, pieces[coarse][0])
            if errors.max() > worst:
                worst, when = errors.max(), arc.t[pieces[errors.argmax()]]
                # The bound is at its loosest where it is all the samples' own rounding.
                notable = float(np.clip(40 * arc.noise, _NOTABLE_ERROR, 5 * _NOTABLE_ERROR))
        if worst > notable:
            warn(
                self.timeline.file,
                f"The samples are too coarse or rough to interpolate well: near "
                f"{self.timeline.date(when)} the position may be off by {rounded_up(worst)} m.",
            )
        return float(worst)

    def _too_coarse(self, arc: Arc, piece: int) -> InputError:
        date = self.timeline.date(arc.t[piece])
        good = GOOD_SWEEP / orbit_rate(arc.position, arc.body).max()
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

    def central_body(self) -> CentralBody:
        return self.track.arcs[0].body

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        start = float(times.seconds_since(self.track.timeline.epoch, epoch))
        return self.track.trajectory(start, duration)
