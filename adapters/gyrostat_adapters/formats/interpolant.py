"""Samples interpolated by whichever polynomial errs least in each interval, with that error."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from gyrostat.kernel.types import Array
from gyrostat_adapters.formats import polynomials
from gyrostat_adapters.formats.polynomials import Indices


class _Method(NamedTuple):
    points: int
    hermite: bool
    gap: float  # between its samples at least, as a share of the interval


_METHODS = (
    _Method(10, False, 0.0),
    _Method(5, True, 0.0),
    _Method(6, False, 0.0),
    _Method(10, False, 0.6),
    _Method(5, True, 0.6),
    _Method(3, True, 0.6),
    _Method(6, False, 0.6),
)
_GAIN = 1.5  # in error, for which a later method is taken
_PROBES = np.array([0.2, 0.5, 0.8])  # shares of an interval
_MARGIN = 1.6  # on the next two terms of the series
_PEAK = 5.0  # the greatest rounding error over its typical estimate
_ROUNDS = 10  # of thinning, after which every sample in doubt is kept


class Interpolant:
    """Rows of values at increasing times, where a time that comes twice is a break.

    `errors` bounds the error in each interval. No better method is sought for one under `enough`.
    `pace`, in 1/s for each sample, is how fast the values can turn; it stands in for the terms
    of the series that a short stretch has too few samples to show. `rounding` is the unit
    of the values' last digit, if that is known.
    """

    def __init__(
        self,
        t: Array,
        values: Array,
        slopes: Array | None,
        enough: float,
        pace: Array,
        rounding: float = 0.0,
    ) -> None:
        self._t, self._values, self._slopes, self._pace = t, values, slopes, pace
        self._runs = polynomials.runs(t)
        self._rounding = rounding
        self.errors = np.where(np.diff(t) > 0, np.inf, 0.0)
        self._chosen = np.zeros(len(t) - 1, dtype=np.int8)
        for index, method in enumerate(_METHODS):
            pieces = np.flatnonzero(self.errors > enough)
            if pieces.size and (slopes is not None or not method.hermite):
                errors = self._bounds(method, pieces)
                better = _GAIN * errors < self.errors[pieces]
                self.errors[pieces[better]], self._chosen[pieces[better]] = errors[better], index

    @property
    def uses_slopes(self) -> Any:
        """Whether each interval has Hermite's polynomial."""
        return np.array([method.hermite for method in _METHODS])[self._chosen]

    def __call__(self, t: Array, order: int = 0, pieces: Indices | None = None) -> Array:
        """Return the values and derivatives up to `order`, as `polynomials.interpolate` does."""
        pieces = polynomials.pieces_at(self._t, t) if pieces is None else pieces
        result = np.empty((order + 1, len(t), self._values.shape[1]))
        for index in np.unique(self._chosen[pieces]):
            method, own = _METHODS[index], self._chosen[pieces] == index
            rows = self._stencils(method, pieces[own], method.points)
            slopes = self._slopes if method.hermite else None
            result[:, own] = polynomials.interpolate(
                self._t, self._values, slopes, rows, t[own], order
            )
        return result

    def slopes(self) -> Array:
        """Return the derivative at each sample, most from the side that knows it better."""
        spans = np.diff(self._t)
        pieces = np.flatnonzero(spans)
        trust = (spans[pieces] / (self.errors[pieces] + 1e-30))[:, None]
        sums, totals = np.zeros_like(self._values), np.zeros((len(self._t), 1))
        for ends in (pieces, pieces + 1):
            sums[ends] += trust * self(self._t[ends], 1, pieces)[1]
            totals[ends] += trust
        return sums / totals

    def _stencils(self, method: _Method, pieces: Indices, points: int) -> Indices:
        gap = method.gap * (self._t[pieces + 1] - self._t[pieces])
        return polynomials.stencils(
            self._t, self._runs, np.column_stack([pieces, pieces + 1]), points, gap
        )

    def _bounds(self, method: _Method, pieces: Indices) -> Array:
        parts = [self._estimates(method, pieces[part]) for part in polynomials.chunks(len(pieces))]
        truncation, roughness, gain, value_gain = np.hstack(parts)
        # Roughness may cancel by chance in one stencil, but not in those beside it or in most.
        spread = np.zeros(len(self.errors))
        spread[pieces] = roughness
        roughness = maximum_filter1d(spread, 3)[pieces]
        noise = _PEAK * np.maximum(roughness, np.median(roughness)) * gain
        least = max(self._rounding, np.median(roughness)) * value_gain
        return _MARGIN * truncation + np.maximum(noise, least)

    def _estimates(self, method: _Method, pieces: Indices) -> Array:
        """Return the series' next terms, the roughness, and the gains of that and of rounding.

        The roughness is the noise that would explain the highest differences. It shows rounding,
        a wild sample, an unseen burn, and slopes that are not quite those of the values.
        """
        each = 2 if method.hermite else 1
        rows = self._stencils(method, pieces, method.points + 4 // each)
        spans, real = self._t[pieces + 1] - self._t[pieces], rows.T >= 0
        nodes = polynomials.offsets(self._t, rows, self._t[pieces])
        slopes = self._slopes if method.hermite else None
        doubled, terms = polynomials.newton(nodes, self._values, slopes, rows)
        sizes, probes = np.linalg.norm(terms, axis=2), _PROBES[:, None] * spans
        count, used = each * real.sum(axis=0), each * real[: method.points].sum(axis=0)
        across = np.arange(len(pieces))

        # reach[k] is what the k-th difference is multiplied by, at the worst of the probes.
        reach = np.abs(probes[:, None] - doubled[..., 0]).cumprod(axis=1).max(axis=0)
        following = sizes[used, across] * reach[used - 1, across]
        following += sizes[used + 1, across] * reach[used, across]
        ratio = self._pace[pieces] * np.clip(used / 8, 0.5, 2)
        unseen = ratio * sizes[used - 1, across] * reach[used - 1, across]
        truncation = np.where(count > used, following, unseen)

        roughness = np.zeros(len(pieces))
        places = nodes / spans
        for fewer in range(2 if method.hermite else 3):
            if method.hermite:  # the highest but one lacks only the last slope
                arms = np.abs(places - places[count // 2 - 1, across]) ** fewer
                size = (polynomials.weights(places, real) ** 2 * arms).sum(axis=0)
            else:
                kept = np.arange(len(real))[:, None] < count - fewer
                size = np.linalg.norm(polynomials.weights(places, kept), axis=0)
            order = count - 1 - fewer
            # Those that the polynomial uses are the motion's own.
            highest = sizes[order, across] * spans**order * (order >= used)
            roughness = np.maximum(roughness, highest / (size + (order < used)))

        own, scaled = real[: method.points], places[: method.points]
        apart = np.where(own, np.abs(_PROBES[:, None, None] - scaled), 1.0)
        basis = np.abs(polynomials.weights(scaled, own)) * apart.prod(axis=1)[:, None] / apart
        gain = value_gain = np.linalg.norm(basis, axis=1)
        if method.hermite:
            gain = (basis**2 * apart).sum(axis=1)
            value_gain = 1 + 2 * gain
        return np.stack([truncation, roughness, gain.max(axis=0), 1.2 * value_gain.max(axis=0)])


def greatest(knots: Array, errors: Array, starts: Array, ends: Array) -> Array:
    """Return the greatest of the errors of the intervals between knots that each span meets."""
    bounds = np.column_stack([polynomials.pieces_at(knots, starts), np.searchsorted(knots, ends)])
    return np.maximum.reduceat(np.append(errors, 0), bounds.ravel())[::2]


def thinned(t: Array, clock: Array, misses: Callable[[Indices], Array]) -> Indices:
    """Return the samples to keep: one to a unit of `clock`, and more where those miss the rest.

    `misses` takes those kept and returns each sample's miss over what its rounding allows. The
    others add nothing but their rounding, which derivatives would magnify.
    """
    keep = np.zeros(len(t), dtype=bool)
    for first, last in zip(*polynomials.runs(t), strict=True):
        keep[first + _spaced(clock[first : last + 1])] = True
    for attempt in range(_ROUNDS + 1):
        kept = np.flatnonzero(keep)
        if keep.all():
            break
        wrong = ~keep & (misses(kept) > 1)
        pieces = np.unique(np.searchsorted(kept, np.flatnonzero(wrong)) - 1)
        if not pieces.size:
            break
        low, high = kept[pieces], kept[pieces + 1]
        keep[np.clip(np.searchsorted(t, (t[low] + t[high]) / 2), low + 1, high - 1)] = True
        keep |= wrong & (attempt == _ROUNDS)
    return np.flatnonzero(keep)


def _spaced(clock: Array) -> Indices:
    """Return both ends and samples a unit apart, or closer if that leaves too few to judge by."""
    spacing = min(1.0, (clock[-1] - clock[0]) / 20)
    if np.diff(clock).min(initial=np.inf) >= spacing:
        return np.arange(len(clock))
    following = np.searchsorted(clock, clock + spacing)
    kept, end = [0], np.searchsorted(clock, clock[-1] - spacing / 2)
    while (index := following[kept[-1]]) < end:
        kept.append(index)
    return np.array([*kept, len(clock) - 1])
