"""A mission's tracking error over every step, in stretches that a slew never shares with a law."""

import numpy as np

from gyrostat.kernel.types import Array
from gyrostat.results.pointing_errors import WHOLE, fill_errors
from gyrostat.simulation.watching import Flown


class Tracking:
    """A stretch begins with each window, and wherever the error crosses `held`."""

    def __init__(self, held: float) -> None:
        self.held = held
        self._stretches = [np.empty((2, 0))]

    def watch(self, flown: Flown) -> None:
        if flown.command is None or flown.joining:
            return
        pair = map(np.ascontiguousarray, (flown.command.quaternion, flown.quaternion))
        sizes = np.empty(len(flown.t))
        fill_errors(*pair, WHOLE, (0.0, 0.0, 0.0), np.empty((len(sizes), 3)), sizes)
        outside = sizes > self.held
        firsts = np.append(0, np.flatnonzero(outside[1:] != outside[:-1]) + 1)
        self._stretches.append(np.array([flown.t[firsts], np.maximum.reduceat(sizes, firsts)]))

    def stretches(self) -> Array:
        """Return the time of each stretch's first step, and its greatest error."""
        return np.hstack(self._stretches)
