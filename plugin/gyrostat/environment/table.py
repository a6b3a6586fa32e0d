"""Functions of time, smooth between their breaks, tabulated once so that kernels can read them."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from gyrostat.environment.breaks import Function, bracketed, search, stretches
from gyrostat.kernel import table as compiled
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array

_DEGREE = 5
_FEWEST_PIECES = 8
_SHORTEST_PIECE = 0.02  # seconds; only noise in the function drives a piece down to this
_SUSPECT = 10.0  # seconds: a piece this short that still misses may hold a break
_PATIENCE = 16  # rounds in which only neighbours of halved pieces miss
_PROBED, _PROBES = 24, 12  # the worst pieces, and the times in each, that give the error


class Table:
    """Quintic splines through rows of values, one between each two `breaks`.

    Kernels take its `parameters`. Each break is a knot, and belongs to the piece that begins
    there. The samples next to a break lie just off it, as `apart` places them.
    """

    def __init__(self, t: Array, values: Array, breaks: Any = ()) -> None:
        self.breaks = np.array(breaks, dtype=float)
        firsts = np.searchsorted(t, self.breaks)
        knots = np.array(t, dtype=float)
        knots[firsts] = self.breaks
        knots = np.delete(knots, firsts - 1)
        coefficients = np.zeros((len(knots) - 1, _DEGREE + 1, values.shape[1]))
        for index, (first, after) in enumerate(pairwise([0, *firsts, len(t)])):
            degree = min(_DEGREE, after - first - 1)
            spline = make_interp_spline(t[first:after], values[first:after], k=degree)
            pieces = slice(first - index, after - index - 1)
            coefficients[pieces, 0] = values[first : after - 1]
            if index:
                coefficients[pieces.start, 0] = spline(knots[pieces.start])
            for power in range(1, degree + 1):
                coefficients[pieces, power] = spline(knots[pieces], power) / math.factorial(power)
        self.parameters = Parameters(knots=knots, coefficients=coefficients)

    @classmethod
    def of(cls, knots: Array, coefficients: Array, breaks: Any = ()) -> "Table":
        """Return the table that has these `parameters`."""
        table = cls.__new__(cls)
        table.breaks = np.array(breaks, dtype=float)
        table.parameters = Parameters(knots=knots, coefficients=coefficients)
        return table

    @property
    def knots(self) -> Array:
        return self.parameters.knots

    def __call__(self, t: Any, order: int = 0) -> Array:
        """Return the values, or a derivative, at times that the caller has checked."""
        values = compiled.evaluate(self.parameters, np.array(t, dtype=float).ravel(), order)
        return values.reshape(*np.shape(t), values.shape[1])


def even_knots(start: float, end: float, spacing: float) -> Array:
    """Return enough even knots for a spline, no further apart than `spacing`."""
    return np.linspace(start, end, max(math.ceil((end - start) / spacing), _FEWEST_PIECES) + 1)


def apart(knots: Array, breaks: Array) -> tuple[Array, Array]:
    """Return times as dense as `knots` for a table with breaks, and the breaks among them."""
    inside, bounds = stretches(bracketed(breaks), knots[0], knots[-1])
    return _spread(knots, bounds), inside


def _spread(knots: Array, bounds: Array) -> Array:
    """Return times from end to end of each stretch, about as dense as `knots`."""
    if np.array_equal(bounds, [knots[[0, -1]]]):
        return knots
    counts, parts = np.arange(len(knots)), []
    for (start, end), (first, last) in zip(bounds, np.interp(bounds, knots, counts), strict=True):
        fewest = min(_FEWEST_PIECES, math.ceil(10 * (end - start) / _SHORTEST_PIECE))
        places = np.linspace(first, last, max(math.ceil(last - first), fewest) + 1)
        parts.append(np.r_[start, np.interp(places[1:-1], counts, knots), end])
    return np.concatenate(parts)


def refine(
    function: Function,
    t: Array,
    tolerance: Array,
    most: int,
    breaks: Any = (),
    *,
    complete: bool = False,
) -> tuple[Table, Array]:
    """Halve pieces until the table meets the function midway along each, or has `most` knots.

    The table is split at `breaks`, and unless those are `complete` at any other jump or kink that
    would spoil it. Return the table, and a bound on each column's error.
    """
    brackets = bracketed(breaks)
    most += 2 * _FEWEST_PIECES * len(brackets)
    while True:
        fit = _Fit(function, t, tolerance, brackets)
        found = fit.halve(most, complete)
        if not len(found):
            return fit.table, fit.worst_errors()
        brackets = np.concatenate([brackets, found])


class _Fit:
    """One attempt at a table, with the breaks that are known so far."""

    def __init__(self, function: Function, knots: Array, tolerance: Array, brackets: Array) -> None:
        self._function, self._tolerance = function, tolerance
        self._breaks, self._bounds = stretches(brackets, knots[0], knots[-1])
        self._t = _spread(knots, self._bounds)

    def halve(self, most: int, complete: bool) -> Array:
        """Refine the table, or give up at the first new breaks and return their brackets."""
        values, creeping = self._function(self._t), 0
        middle, real = self._middles()
        checks, new = np.zeros_like(values[1:]), real
        while True:
            checks[new] = self._function(middle[new])
            self.table = Table(self._t, values, self._breaks)
            self._errors = np.abs(self.table(middle) - checks) * real[:, None]
            misses, spans = (self._errors / self._tolerance).max(axis=1), np.diff(self._t)
            # Halving a piece can tip only its neighbour over, and so on down the whole table.
            creeping += not (misses[new] > 1).any()
            limit = 0.25 if creeping > _PATIENCE and misses.max() > 1 else 1.0
            split = (misses > limit) & (spans > 2 * _SHORTEST_PIECE)
            last = not split.any() or len(self._t) + split.sum() > most
            suspects = np.flatnonzero((misses > 1) & ((spans < _SUSPECT) | last))
            found = self._search(suspects[: 0 if complete or len(self._t) > most else None], misses)
            if last or len(found):
                return found
            del self.table
            after = np.flatnonzero(split) + 1
            self._t = np.insert(self._t, after, middle[split])
            values = np.insert(values, after, checks[split], axis=0)
            pieces = np.where(split, 2, 1)
            new, checks = np.repeat(split, pieces), np.repeat(checks, pieces, axis=0)
            middle, real = self._middles()

    def _middles(self) -> tuple[Array, Any]:
        """Return the middles between samples, and which of them are not across a break."""
        real = np.ones(len(self._t) - 1, dtype=bool)
        real[np.searchsorted(self._t, self._breaks) - 1] = False
        return (self._t[:-1] + self._t[1:]) / 2, real

    def _search(self, suspects: Any, misses: Array) -> Array:
        # A spline rings on both sides of a break, so only the worst piece of a run is searched.
        padded = np.pad(misses, 1)
        peaks = suspects[misses[suspects] >= np.maximum(padded[suspects], padded[suspects + 2])]
        peaks = peaks[np.argsort(-misses[peaks], kind="stable")]
        pieces = np.column_stack([self._t[peaks], self._t[peaks + 1]])
        return search(self._function, pieces, self._bounds, self._tolerance)

    def worst_errors(self) -> Array:
        """Return a bound on each column's error, which need not be greatest midway."""
        ranks = np.argsort(-(self._errors / self._tolerance).max(axis=1), kind="stable")
        pieces = np.unique([0, len(ranks) - 1, *ranks[:_PROBED], *self._errors.argmax(axis=0)])
        pieces = pieces[self._middles()[1][pieces]]
        shares = (np.arange(_PROBES) + 0.5) / _PROBES
        t = (self._t[pieces, None] + np.diff(self._t)[pieces, None] * shares).ravel()
        probed = np.abs(self.table(t) - self._function(t)).max(axis=0)
        return 1.1 * np.maximum(probed, self._errors.max(axis=0))


def interpolated(function: Function, t: Array, spacing: float) -> Array:
    """Evaluate a costly function that varies slowly: through a table, when that saves calls."""
    if t.size < 20 or t.size < 2 * np.ptp(t) / spacing + 20:
        return function(t)
    knots = even_knots(t.min() - spacing, t.max() + spacing, spacing)
    values = function(knots)
    return Table(knots, values.reshape(len(knots), -1))(t).reshape(len(t), *values.shape[1:])
