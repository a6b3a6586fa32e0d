"""Kinks and jumps that lie within one list of samples, such as a burn that has no new segment.

Each side is carried on into the interval that holds the break. Where the sides meet there is a
kink. Where they do not, the samples cannot tell what happened, and one side fades into the other.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from gyrostat.kernel.types import Array
from gyrostat_adapters.formats import polynomials, quaternions
from gyrostat_adapters.formats.polynomials import Indices

_ORDERS = (8, 6, 4, 2)  # the lower ones find breaks that have few samples between them
_PROMINENCE = 30.0  # of the differences across a break over those on each side
_SUSPICIOUS = 6.0  # of a difference over the next
_MOST_POINTS = 9  # that a side is carried on from
_MEETING = 0.05  # how near the sides come at a kink, over how far apart they get
_BRIEF = 0.01  # of an interval over those beside it
_GRID = np.linspace(0, 1, 41)


class Samples(NamedTuple):
    """Samples in which a time that comes twice is a break, with some that were made up at those.

    `doubts` is what not knowing the motion at a break adds to each interval's error.
    """

    t: Array
    values: Array
    slopes: Array | None
    doubts: Array

    def take(self, rows: Indices) -> "Samples":
        slopes = None if self.slopes is None else self.slopes[rows]
        doubts = np.maximum.reduceat(self.doubts, rows[:-1])
        return Samples(self.t[rows], self.values[rows], slopes, doubts)


def split(
    t: Array, values: Array, slopes: Array | None, floor: float, kinks_only: bool = False
) -> Samples:
    """Return the samples with a break wherever they show one that stands out of their noise.

    `floor` is the least noise to assume in the values.
    """
    scores, doubts = survey(t, values, slopes, floor)
    padded = np.pad(scores, 1)
    found = np.flatnonzero((scores > _PROMINENCE) & (scores > padded[:-2]) & (scores >= padded[2:]))
    table = np.column_stack([t, values] if slopes is None else [t, values, slopes])
    table = np.column_stack([table, np.append(doubts, 0)])
    parts, done, reach = [], 0, np.arange(_MOST_POINTS)
    for piece in found:
        sides = piece - reach[: piece + 1], piece + 1 + reach[: len(t) - piece - 1]
        left, right = (_Side(t, values, slopes, rows, t[piece : piece + 2]) for rows in sides)
        if (joint := _joined(left, right, floor, kinks_only)) is not None:
            rows, doubt = joint
            if len(rows) < 3:  # the break is at a sample, and explains the other interval there
                table[piece + (1 if rows[-1, 0] > t[piece] else -1), -1] = 0
            parts += [table[done:piece], np.column_stack([rows, np.full(len(rows), doubt)])]
            done = int(piece) + 1
    table, width = np.concatenate([*parts, table[done:]]), 1 + values.shape[1]
    t, doubts = table[:, 0].copy(), table[:-1, -1] * (np.diff(table[:, 0]) > 0)
    return Samples(t, table[:, 1:width], None if slopes is None else table[:, width:-1], doubts)


def at_waypoints(samples: Samples, floor: float) -> Samples:
    """Return samples of a quaternion with a break wherever one steady turn gives way to another.

    Such legs may have too few samples for `split`, since a quaternion curves even then.
    """
    t, values, slopes, doubts = samples
    spans = np.where(np.diff(t) > 0, np.diff(t), np.nan)[:, None]
    rates = quaternions.turn_between(values[:-1], values[1:]) / spans
    changes = np.linalg.norm(np.diff(rates, axis=0), axis=1)
    if len(changes) < 3:
        return samples
    beside = np.pad(np.nan_to_num(changes), 1)
    quiet = np.maximum(beside[:-2], beside[2:]) + 4 * floor / np.fmin(spans[:-1, 0], spans[1:, 0])
    # Over uneven steps even a smooth rate changes more at some samples than at others.
    steps = np.pad(t[2:] - t[:-2], 1, mode="edge")
    quiet *= np.maximum(steps[1:-1] / np.minimum(steps[:-2], steps[2:]), 1)
    if slopes is not None:  # the far end of each leg must agree that it is steady
        given = quaternions.body_rate(values, slopes)
        quiet += np.linalg.norm([given[:-2] - rates[:-1], given[2:] - rates[1:]], axis=2).sum(
            axis=0
        )
    found = np.flatnonzero(changes > _PROMINENCE * quiet) + 1
    if slopes is not None:
        slopes = slopes.copy()
        slopes[found] = quaternions.derivative(values[found], rates[found])
        slopes = np.insert(
            slopes, found, quaternions.derivative(values[found], rates[found - 1]), 0
        )
    # A kink within an interval would change the rate at both of its ends.
    ends = np.pad(changes, 1, constant_values=np.inf)
    doubts = np.fmin(doubts, np.minimum(ends[:-1], ends[1:]) * spans[:, 0])
    doubts[found - 1] = doubts[found] = 0
    t, values = (np.insert(each, found, each[found], axis=0) for each in (t, values))
    return Samples(t, values, slopes, np.insert(doubts, found, 0))


def survey(t: Array, values: Array, slopes: Array | None, floor: float) -> tuple[Array, Array]:
    """Return for each interval how prominent a break in it is, and the error that one might cause.

    The second is for breaks that are too faint, or too near an end, to be taken apart.
    """
    scores, doubts = _surveyed(t, values, floor)
    if slopes is not None:
        more, changes = _surveyed(t, slopes, floor / float(np.median(np.diff(t))))
        scores, doubts = np.maximum(scores, more), np.maximum(doubts, changes * np.diff(t) / 2)
    return scores, doubts


def _surveyed(t: Array, values: Array, floor: float) -> tuple[Array, Array]:
    scores, least = np.zeros(len(t) - 1), np.full(len(t) - 1, np.inf)
    suspect = np.zeros(len(t) - 1, dtype=bool)
    found = {k: polynomials.differences(t, values, k) for k in _ORDERS if len(t) > 2 * k + 1}
    # Breaks swell the high differences, and the motion itself the low ones.
    noise = max(min((np.median(rows[0] / rows[1]) for rows in found.values()), default=0), floor)
    for order, (sizes, gains, firsts, lasts) in found.items():
        count = len(t) - 2 * order - 1
        beside, ratios = np.maximum(sizes[:count], sizes[order + 1 :]), np.zeros(count)
        for start in range(1, order + 1):
            across = slice(start, start + count)
            ratios = np.maximum(ratios, sizes[across] / (beside + noise * gains[across]))
        # Near a break, a difference that reaches across it may be small by chance.
        ratios *= ratios >= maximum_filter1d(ratios, 2 * order + 1)
        scores[order:-order] = np.maximum(scores[order:-order], ratios)

        # How far each side misses the sample beyond the interval, and whether that is unusual
        least[:-order] = np.minimum(least[:-order], (sizes / firsts)[:-1])
        least[order:] = np.minimum(least[order:], (sizes / lasts)[1:])
        odd = np.ones(len(t) - 1, dtype=bool)
        odd[:-order] &= sizes[:-1] > _SUSPICIOUS * (sizes[1:] + noise * gains[:-1])
        odd[order:] &= sizes[1:] > _SUSPICIOUS * (sizes[:-1] + noise * gains[1:])
        suspect |= odd
    return scores, np.where(suspect, least, 0)


class _Side:
    """The motion that the samples on one side of an interval lead to within it.

    `error` is about how far off its values are at the other end of the interval.
    """

    def __init__(
        self, t: Array, values: Array, slopes: Array | None, rows: Indices, ends: Array
    ) -> None:
        self.ends, self.span, self.values = ends, ends[1] - ends[0], slice(1, 1 + values.shape[1])
        self.spacing = np.ptp(t[rows]) / max(len(rows) - 1, 1)
        self._start, self._first = t[rows[0]], values[rows[0]]
        far = ends[ends != self._start]
        self._values = _Extension(t, values, rows, far)
        self._slopes = None if slopes is None else _Extension(t, slopes, rows, far)
        integrated = np.inf if self._slopes is None else self._slopes.error * self.span / 2
        # Slopes give the values better than rounded values do, unless they are not quite theirs.
        if slopes is not None and len(rows) > 1 and 10 * integrated < self._values.error:
            integrated += np.linalg.norm(self._integral(t[rows[1:2]]) - values[rows[1]])
        else:
            integrated = np.inf
        self.error, self._integrates = (
            min(integrated, self._values.error),
            integrated < self._values.error,
        )

    def _integral(self, t: Array) -> Array:
        assert self._slopes is not None
        places, weights = np.polynomial.legendre.leggauss(5)
        halves = (t[:, None] - self._start) / 2
        slopes = self._slopes((self._start + halves * (1 + places)).ravel())
        return self._first + halves * (weights @ slopes.reshape(len(t), len(places), -1))

    def _times(self, shares: Array) -> Array:
        return self.ends[0] * (1 - shares) + self.ends[1] * shares

    def __call__(self, shares: Array) -> Array:
        """Return rows of time, values and any slopes at shares of the interval."""
        t = self._times(shares)
        values = self._integral(t) if self._integrates else self._values(t)
        return np.column_stack([t, values] + ([] if self._slopes is None else [self._slopes(t)]))

    def slope(self, share: float) -> Array:
        t = self._times(np.array([share]))
        return self._values(t, 1) if self._slopes is None else self._slopes(t)


class _Extension:
    """The polynomial through the first few of some samples: as many as err least at `far`."""

    def __init__(self, t: Array, values: Array, rows: Indices, far: Array) -> None:
        nodes = polynomials.offsets(t, rows[None], far)
        terms = polynomials.newton(nodes, values, None, rows[None])[1]
        sizes = np.linalg.norm(terms[1:, 0], axis=1) * np.abs(nodes[:-1, 0]).cumprod()
        # A term may be small by chance, but the one after it may reach across another break.
        errors = sizes + np.minimum(np.append(sizes[1:], sizes[-1]), _PROMINENCE * sizes)
        self.error, self._t, self._values = float(errors.min()), t, values
        self._rows = rows[None, : errors.argmin() + 2]

    def __call__(self, t: Array, order: int = 0) -> Array:
        rows = self._rows.repeat(len(t), axis=0)
        return polynomials.interpolate(self._t, self._values, None, rows, t, order)[order]


def _joined(
    left: _Side, right: _Side, floor: float, kinks_only: bool
) -> tuple[Array, float] | None:
    """Return the rows that stand for an interval, from its first sample on, and their doubt."""

    gaps, blur = _gaps(left, right, _GRID), left.error + right.error
    if left.span < _BRIEF * min(left.spacing, right.spacing):
        # The samples themselves stand on both sides of the break, so each side keeps its own.
        return left(np.array([0.0, 1.0])), gaps.max() + blur
    if gaps.max() < max(5 * blur, _PROMINENCE * floor):
        return None
    share, gap = _nearest(left, right, gaps)
    bend = np.linalg.norm(left.slope(share) - right.slope(share)) * left.span
    meets = gap < _MEETING * gaps.max() + blur
    if kinks_only and not (meets and 2 * bend > gaps.max()):
        return None
    if not meets:
        return _faded(left, right), gaps.max() + blur
    # The kink may really be a bend that takes all the time there is on both sides of it.
    blur += bend * min(share, 1 - share) / 2
    first, before, after = left(np.zeros(1)), left(np.array([share])), right(np.array([share]))
    joint = before + _fade(share) * (after - before)
    before[:, left.values] = after[:, left.values] = joint[:, left.values]
    rows = [first] * int(share > 0) + [before] + [after] * int(share < 1)
    return np.concatenate(rows), gap + blur


def _gaps(left: _Side, right: _Side, shares: Array) -> Array:
    return np.linalg.norm((left(shares) - right(shares))[:, left.values], axis=1)


def _nearest(left: _Side, right: _Side, gaps: Array) -> tuple[float, float]:
    """Return the share of the interval at which the sides come nearest, and how near."""
    shares, finer = _GRID, gaps
    for _ in range(5):
        low, high = shares[np.clip(finer.argmin() + np.array([-1, 1]), 0, len(_GRID) - 1)]
        shares = low + (high - low) * _GRID
        finer = _gaps(left, right, shares)
    share, end = shares[finer.argmin()], -int(shares[0] > 0.5)
    if gaps[end] <= 2 * (finer.min() + (left if end else right).error) + 1e-6 * gaps.max():
        return _GRID[end], gaps[end]  # the kink is at a sample
    return share, finer.min()


def _fade(share: Any) -> Any:
    return share**2 * (3 - 2 * share)


def _faded(left: _Side, right: _Side) -> Array:
    shares = np.linspace(0, 1, 13)
    before, after = left(shares), right(shares)
    rows = before + _fade(shares)[:, None] * (after - before)
    if rows.shape[1] > left.values.stop:
        pace = 6 * shares * (1 - shares) / left.span
        rows[:, left.values.stop :] += pace[:, None] * (after - before)[:, left.values]
    return np.concatenate([rows[:1], rows])
