"""Finding the instants at which a function of time jumps or has a kink.

A break's own instant belongs to the piece that begins there. Sources disagree about that, so
each break is held as a bracket, a row of three times: the last at which the earlier piece may
be sampled, the break itself, and the first at which the later piece may be.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gyrostat.kernel.types import Array

Function = Callable[[Array], Array]

_MARGIN = 2e-6  # s from a break to the nearest sample, at least
_POINTS, _ORDER = 41, 6  # of each window, and of the differences taken along it
_PROMINENCE = 100.0  # of a break's differences over the quiet ones; noise reaches about 25
_SHARP = 0.04  # s: what is still abrupt in a window this short is a break
_FINEST = 2e-7  # s: a window this short has found its break
_BATCH = 32  # windows in a first search


def just_before(t: Any) -> Any:
    """Return the last instant of the piece that ends at a break."""
    return np.nextafter(t, -np.inf)


def bracketed(breaks: Any) -> Array:
    """Return the brackets of breaks whose times are known."""
    t = np.asarray(breaks, dtype=float).ravel()
    margin = np.maximum(_MARGIN, 8 * np.spacing(np.abs(t)))
    return np.column_stack([t - margin, t, t + margin])


def merged(brackets: Array, start: float, end: float) -> Array:
    """Return in order the brackets that reach into a span, those that all but touch made one."""
    brackets = brackets[(brackets[:, 2] > start) & (brackets[:, 0] < end)]
    if not len(brackets):
        return brackets
    low, t, high = brackets[np.argsort(brackets[:, 0], kind="stable")].T
    apart = low[1:] > np.maximum.accumulate(high)[:-1] + 10 * _MARGIN
    first = np.flatnonzero(np.append(True, apart))
    return np.column_stack([low[first], t[first], np.maximum.reduceat(high, first)])


def stretches(brackets: Array, start: float, end: float) -> tuple[Array, Array]:
    """Return the breaks within a span, and the first and last time to sample between each two.

    A break at either end of the span leaves no piece beyond it, and is not listed.
    """
    brackets = merged(brackets, start, end)
    early, late = brackets[:, 0] <= start + _MARGIN, brackets[:, 2] >= end - _MARGIN
    first = brackets[early & ~late, 2].max(initial=start)
    last = brackets[late & ~early, 0].min(initial=end)
    low, t, high = brackets[~early & ~late].T
    return t, np.column_stack([np.append(first, high), np.append(low, last)])


def search(
    function: Function,
    pieces: Array,
    bounds: Array,
    scale: Array,
    confirm: Callable[[Array], Array] = lambda brackets: brackets,
) -> Array:
    """Return the brackets of breaks in or near `pieces`, rows of two times, the likeliest first.

    `bounds` are the stretches between the breaks known so far, and `scale` is the size of error
    that matters in each column. `confirm` may drop some of what is found. The search ends at the
    first batch that finds little, so that noise costs no more than one batch.
    """
    own = bounds[np.maximum(np.searchsorted(bounds[:, 0], pieces.mean(axis=1)) - 1, 0)]
    windows = np.clip(pieces + np.diff(pieces) * [-0.5, 0.5], own[:, :1], own[:, 1:])
    found, done = [np.empty((0, 3))], 0
    while done < len(windows):
        batch = windows[done : 2 * done + _BATCH]
        found.append(confirm(_closed_in_on(function, batch, scale)))
        done += len(batch)
        if 4 * len(found[-1]) < len(batch):
            break
    return np.concatenate(found)


def _closed_in_on(function: Function, windows: Array, scale: Array) -> Array:
    """Narrow each window on its most abrupt place, for as long as that stands out.

    High differences of a smooth function vanish as the window shrinks. Those across a jump stay,
    and those across a kink fall only in proportion, until they are lost in the rounding.
    """
    windows, active = windows.copy(), np.arange(len(windows))
    sharp = np.zeros(len(windows), dtype=bool)
    while active.size:
        t = np.linspace(windows[active, 0], windows[active, 1], _POINTS, axis=1)
        values = function(t.ravel()).reshape(*t.shape, -1)
        differences = np.abs(np.diff(values, _ORDER, axis=1))
        quiet = np.quantile(differences, 0.25, axis=1) + 1e-7 * scale
        quiet += 4 * np.spacing(np.abs(values).max(axis=1))
        prominent = differences.max(axis=1) > _PROMINENCE * quiet
        place = (differences * (prominent / scale)[:, None]).max(axis=2).argmax(axis=1)
        ends = np.clip(place[:, None] + [-1, _ORDER + 1], 0, _POINTS - 1)
        abrupt = prominent.any(axis=1)
        active, t = active[abrupt], t[abrupt]
        sharp[active] = t[:, -1] - t[:, 0] < _SHARP
        windows[active] = np.take_along_axis(t, ends[abrupt], axis=1)
        low, high = windows[active].T
        active = active[high - low > np.maximum(_FINEST, 16 * np.spacing(np.abs(high)))]
    low, high = windows[sharp].T
    brackets = bracketed(_roundest(low, high))
    brackets[:, 0] = np.minimum(brackets[:, 0], low)
    brackets[:, 2] = np.maximum(brackets[:, 2], high)
    return brackets


def _roundest(low: Array, high: Array) -> Array:
    """Return the time with the fewest decimals in each window: most breaks are set by people."""
    best = middle = (low + high) / 2
    for decimals in range(6, -1, -1):
        rounded = middle.round(decimals)
        best = np.where((low <= rounded) & (rounded <= high), rounded, best)
    return best
