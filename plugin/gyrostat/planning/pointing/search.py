"""Finding the instants at which something happens along an orbit, between samples too."""

from collections.abc import Callable

import numpy as np

from gyrostat.kernel.types import Array

_CHUNK = 100_000  # times evaluated at once


def subdivided(knots: Array, parts: int) -> Array:
    """Return the knots with each piece cut into equal parts."""
    places = np.arange((len(knots) - 1) * parts + 1) / parts
    return np.interp(places, np.arange(len(knots)), knots)


def bisect(holds: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Return where a condition begins to hold in each bracket. It holds at `high`, not at `low`."""
    for _ in range(32):
        middle = (low + high) / 2
        past = holds(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


def rising_zeros(function: Callable[[Array], Array], grid: Array) -> Array:
    """Return the times at which a function that the grid follows rises through zero."""
    parts = np.array_split(grid, len(grid) // _CHUNK + 1)
    above = np.concatenate([function(part) >= 0 for part in parts])
    pieces = np.flatnonzero(~above[:-1] & above[1:])
    return bisect(lambda t: function(t) >= 0, grid[pieces], grid[pieces + 1])
