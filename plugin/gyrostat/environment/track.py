"""Functions of time and place, tabulated along the orbit a stretch at a time."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gyrostat.environment.earth import Globe, PointFunction
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.table import Table, apart, even_knots
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array

if TYPE_CHECKING:
    from gyrostat.hookspecs import Context

_TURN = 0.05  # rad between knots, at most: ten to a wave of the field's highest degree
_PIECES = 4096  # in a stretch, which is some two days of a low orbit


def steady(values: Array) -> Parameters:
    """Return a table, as `lookup` takes it, that gives three values at any time."""
    coefficients = np.zeros((1, 6, 3))
    coefficients[0, 0] = values
    return Parameters(knots=np.array([0.0, 1.0]), coefficients=coefficients)


class Track:
    """Makes the tables of a function with three columns, which kernels read with `lookup`.

    `key` is the same for functions that give the same values, so that a study can share them.
    """

    def __init__(self, context: "Context", function: PointFunction, key: str) -> None:
        self._context, self._function, self._key = context, function, key
        epoch = context.ephemeris.epoch if context.ephemeris else context.need_epoch()
        self.globe = Globe(epoch, context.central_body)
        self._spacing = math.nan

    def along(self, t: Array) -> Array:
        """Return the function itself at times on the run's orbit."""
        return self._function(self.globe, t, self._context.need_ephemeris().position(t))

    def stretch(self, start: float) -> tuple[Parameters, float]:
        """Return the table from `start` on, and the time up to which it holds."""
        ephemeris = self._context.need_ephemeris()
        kept = {} if ephemeris.stretches is None else ephemeris.stretches
        if (self._key, start) not in kept:
            kept[self._key, start] = self._tabulate(ephemeris, start)
        return kept[self._key, start]

    def _tabulate(self, ephemeris: Ephemeris, start: float) -> tuple[Parameters, float]:
        if math.isnan(self._spacing):
            spin = abs(ephemeris.central_body.rotation_rate)
            self._spacing = _TURN / (ephemeris.fastest_turn + spin)
        end = min(start + _PIECES * self._spacing, ephemeris.duration)
        # A spline is at its worst near its ends, so it overhangs where the orbit allows.
        margin = 4 * self._spacing
        first, last = max(start - margin, 0.0), min(end + margin, ephemeris.duration)
        t, breaks = apart(even_knots(first, last, self._spacing), ephemeris.breaks)
        table = Table(t, self.along(t), breaks)
        return table.parameters, end if end < ephemeris.duration else math.inf

    def point(self, t: float, position_gcrf: Array) -> Parameters:
        """Return a table that gives the value at one point, on the run's orbit or not."""
        return steady(self._function(self.globe, np.array([t]), position_gcrf[None])[0])
