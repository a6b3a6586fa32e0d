"""The greatest values of functions of time, between their samples too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gyrostat.kernel.types import Array

_ACROSS = np.linspace(-1, 1, 9)
_ZOOMS = 6  # each narrows a peak four times


def greatest(function: Callable[[Array], Array], t: Array, values: Array, above: Any) -> Array:
    """Return each column's greatest value, given its `values` at times that resolve every hump.

    Only the humps that reach `above` are followed between those times.
    """
    peaks = values.max(axis=0)
    if (peaks <= above).all():
        return peaks
    padded = np.pad(values, ((1, 1), (0, 0)), constant_values=-np.inf)
    rows, columns = np.nonzero((values > above) & (values >= padded[:-2]) & (values > padded[2:]))
    gaps, humps = np.diff(t, prepend=t[0], append=t[-1]), np.arange(len(rows))
    middle, reach = t[rows], np.maximum(gaps[rows], gaps[rows + 1])
    for _ in range(_ZOOMS):
        trials = np.clip(middle[:, None] + reach[:, None] * _ACROSS, t[0], t[-1])
        found = function(trials.ravel()).reshape(*trials.shape, -1)[humps, :, columns]
        np.maximum.at(peaks, columns, found.max(axis=1))
        middle, reach = trials[humps, found.argmax(axis=1)], reach / 4
    return peaks
