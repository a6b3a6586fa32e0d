"""Smooth functions of time, tabulated once so that kernels can read them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from gyrostat.kernel import table as compiled
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array

Function = Callable[[Array], Array]

_DEGREE = 5
_SHORTEST_PIECE = 0.02  # seconds; only a jump in the function drives a piece down to this


class Table:
    """The quintic spline through rows of values. Kernels take its `parameters`."""

    def __init__(self, t: Array, values: Array) -> None:
        spline = make_interp_spline(t, values, k=min(_DEGREE, len(t) - 1))
        coefficients = np.zeros((len(t) - 1, _DEGREE + 1, values.shape[1]))
        coefficients[:, 0] = values[:-1]
        for power in range(1, spline.k + 1):
            coefficients[:, power] = spline(t[:-1], nu=power) / math.factorial(power)
        self.parameters = Parameters(knots=np.array(t, dtype=float), coefficients=coefficients)

    @property
    def knots(self) -> Array:
        return self.parameters.knots

    def __call__(self, t: Any, order: int = 0) -> Array:
        """Return the values, or a derivative, at times that the caller has checked."""
        values = compiled.evaluate(self.parameters, np.array(t, dtype=float).ravel(), order)
        return values.reshape(*np.shape(t), values.shape[1])


def even_knots(start: float, end: float, spacing: float) -> Array:
    """Return enough even knots for a spline, no further apart than `spacing`."""
    return np.linspace(start, end, max(math.ceil((end - start) / spacing), 8) + 1)


def refine(function: Function, t: Array, tolerance: Array, most: int) -> tuple[Table, Array]:
    """Halve pieces until the table meets the function midway along each, or has `most` knots.

    Return the table, and each column's largest error at those midpoints.
    """
    values, middle = function(t), (t[:-1] + t[1:]) / 2
    checks = function(middle)
    while True:
        table = Table(t, values)
        errors = np.abs(table(middle) - checks)
        split = (errors > tolerance).any(axis=1) & (np.diff(t) > 2 * _SHORTEST_PIECE)
        if not split.any() or len(t) + split.sum() > most:
            return table, errors.max(axis=0)
        del table
        after = np.flatnonzero(split) + 1
        t = np.insert(t, after, middle[split])
        values = np.insert(values, after, checks[split], axis=0)
        pieces = np.where(split, 2, 1)
        new, checks = np.repeat(split, pieces), np.repeat(checks, pieces, axis=0)
        middle = (t[:-1] + t[1:]) / 2
        checks[new] = function(middle[new])


def interpolated(function: Function, t: Array, spacing: float) -> Array:
    """Evaluate a costly function that varies slowly: through a table, when that saves calls."""
    if t.size < 20 or t.size < 2 * np.ptp(t) / spacing + 20:
        return function(t)
    knots = even_knots(t.min() - spacing, t.max() + spacing, spacing)
    values = function(knots)
    return Table(knots, values.reshape(len(knots), -1))(t).reshape(len(t), *values.shape[1:])
