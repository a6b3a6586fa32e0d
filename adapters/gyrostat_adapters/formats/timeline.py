"""Which segment of a file answers for each time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from astropy.time import Time

from gyrostat.errors import InputError
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.times import in_words
from gyrostat.kernel.types import Array
from gyrostat_adapters.formats.dates import in_text
from gyrostat_adapters.formats.lines import warn
from gyrostat_adapters.formats.polynomials import Indices

SLACK = 1e-3  # s: dates rounded to this may leave a seam between two segments

_SAME = 1e-7  # s: nearer than this, two dates are one
_SAME_PLACE = 1e-6  # of the radius: some metres


class Span(NamedTuple):
    """A segment's first and last times, and those between which its writer calls it useable."""

    first: float
    last: float
    start: float
    stop: float


def impulses(t: Array, states: Array) -> Any:
    """Tell which rows share their date and position with the next, between two longer steps."""
    same = np.abs(np.diff(t)) < _SAME
    moved = np.linalg.norm(np.diff(states[:, :3], axis=0), axis=1)
    beside = np.pad(same, 1, constant_values=True)
    still = moved < _SAME_PLACE * np.linalg.norm(states[1:, :3], axis=1)
    return same & still & ~beside[:-2] & ~beside[2:]


def increasing(t: Array, values: Array, lines: Sequence[int], *, burns: bool = False) -> Indices:
    """Return the rows in order of time, without repeats. A whole segment may run backwards.

    With `burns`, rows of position and velocity may stand on both sides of an impulse.
    """
    rows = np.arange(len(t))[:: -1 if t[-1] < t[0] else 1]
    steps = np.diff(t[rows])
    repeated = (np.abs(steps) < _SAME) & ~np.diff(values[rows], axis=0).any(axis=1)
    allowed = repeated | impulses(t[rows], values[rows]) if burns else repeated
    if (wrong := np.flatnonzero((steps < _SAME) & ~allowed)).size:
        problem = "is out of order" if steps[wrong[0]] <= -_SAME else "comes twice with two values"
        raise InputError(
            f"This date {problem}. Put the lines in order, and begin a new segment at a jump.",
            line=lines[max(rows[wrong[0]], rows[wrong[0] + 1])],
        )
    return rows[np.concatenate([[True], ~repeated])]


class Timeline:
    """Segments laid along seconds since `epoch`.

    Where they overlap, one that is useable there comes first, then the one that starts latest.
    """

    def __init__(self, file: FilePath, epoch: Time, spans: Sequence[Span]) -> None:
        self.file, self.epoch, self.spans = file, epoch, np.array(spans)
        edges = np.unique(self.spans)
        self.edges = edges if len(edges) > 1 else np.repeat(edges, 2)
        self.owners = np.full(len(self.edges) - 1, -1)
        places = np.searchsorted(self.edges, self.spans)
        for begins in (0, 2):
            for index in np.argsort(self.spans[:, begins], kind="stable"):
                self.owners[slice(*places[index, begins : begins + 2])] = index
        if len(edges) == 1:
            self.owners[:] = len(spans) - 1
        for seam in np.flatnonzero((self.owners < 0) & (np.diff(self.edges) <= SLACK)):
            self.owners[seam] = self.owners[max(int(seam) - 1, 0)]

    @property
    def start(self) -> float:
        """The first useable time."""
        return float(self.spans[:, 2].min())

    def split(self, t: Array) -> Iterator[tuple[int, Indices]]:
        """Yield each segment that answers for some of the times, with their indices."""
        # A time on an edge goes to what begins there, or failing that to what ends there.
        after, before = (self._owners_at(t + nudge) for nudge in (_SAME, -10 * _SAME))
        owners = np.where(after < 0, before, after)
        owners = np.where(owners < 0, self._owners_at(t + 10 * _SAME), owners)
        if (owners < 0).any():
            lost = t[owners < 0].min()
            self.check(lost, lost)
        order = np.argsort(owners, kind="stable")
        for indices in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            if indices.size:
                yield int(owners[indices[0]]), indices

    def _owners_at(self, t: Array) -> Indices:
        pieces = np.searchsorted(self.edges, t, side="right") - 1
        return self.owners[np.clip(pieces, 0, len(self.owners) - 1)]

    def parts(self, start: float, end: float) -> Iterator[tuple[int, float, float]]:
        """Yield each stretch from `start` to `end` with its segment, which is -1 in a gap."""
        changes = np.flatnonzero(np.diff(self.owners, prepend=-2, append=-2))
        for first, after in pairwise(changes):
            begins, ends = self.edges[first], self.edges[after]
            if begins < end - 10 * _SAME and ends > start + 10 * _SAME:
                yield int(self.owners[first]), max(begins, start), min(ends, end)

    def samples(self, t: Sequence[Array], start: float, end: float) -> list[tuple[int, Indices]]:
        """Return segments with those of their rows, at times `t`, that answer for a stretch."""
        found = []
        for index, first, last in self.parts(start - SLACK, end + SLACK):
            if index >= 0:
                bounds = max(first, start) - 10 * _SAME, min(last, end) + 10 * _SAME
                found.append((index, np.arange(*np.searchsorted(t[index], bounds))))
        return [(index, rows) for index, rows in found if rows.size]

    def check(self, start: float, end: float) -> None:
        """Refuse a stretch of time that is not covered, and warn of one that is not useable."""
        wanted = f"from {self.date(start)} to {self.date(end)}"
        if start < self.edges[0] - 10 * _SAME or end > self.edges[-1] + 10 * _SAME:
            raise InputError(
                f"It covers {self.date(self.edges[0])} to {self.date(self.edges[-1])} "
                f"({in_words(self.edges[-1] - self.edges[0])}), and is needed {wanted}. "
                "Fit the epoch and duration inside it.",
                file=self.file,
            )
        useable = True
        for index, first, last in self.parts(start, end):
            if index < 0:
                gap = np.searchsorted(self.edges, first, side="right")
                raise InputError(
                    f"It has no data from {self.date(self.edges[gap - 1])} to "
                    f"{self.date(self.edges[gap])}, between two segments. "
                    "Choose an epoch and duration on one side of the gap.",
                    file=self.file,
                )
            useable &= (
                self.spans[index, 2] - SLACK <= first and last <= self.spans[index, 3] + SLACK
            )
        if not useable:
            warn(self.file, f"It is needed {wanted}, which goes outside its USEABLE times.")

    def overlap(self, start: float, end: float) -> float | None:
        """Return the first time in a stretch at which two segments are both useable, if any."""
        starts, stops = np.clip(self.spans[np.argsort(self.spans[:, 2]), 2:], start, end).T
        shared = np.minimum(np.maximum.accumulate(stops)[:-1], stops[1:]) - starts[1:] > SLACK
        return float(starts[1:][shared][0]) if shared.any() else None

    def date(self, t: float) -> str:
        return in_text(self.epoch, t)
