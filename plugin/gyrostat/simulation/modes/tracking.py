"""A mission's tracking error over every step, in stretches that a slew never shares with a law."""

import math

import numpy as np

from gyrostat.kernel.backend import kernel
from gyrostat.kernel.quaternion import conjugate, multiply, quaternion_row, vector_part
from gyrostat.kernel.types import Array
from gyrostat.kernel.vector import dot
from gyrostat.simulation.watching import Flown


@kernel
def fill_stretches(t: Array, commanded: Array, flown: Array, limit: float, rows: Array) -> int:
    """Write each stretch's first time and greatest sin²(error / 2), and return how many."""
    count, outside = 0, False
    for step in range(len(t)):
        turn = multiply(conjugate(quaternion_row(commanded, step)), quaternion_row(flown, step))
        size = dot(vector_part(turn), vector_part(turn))
        if step == 0 or (size > limit) != outside:
            rows[count, 0], rows[count, 1] = t[step], size
            count, outside = count + 1, size > limit
        rows[count - 1, 1] = max(rows[count - 1, 1], size)
    return count


class Tracking:
    """A stretch begins with each window, and wherever the error crosses `held`."""

    def __init__(self, held: float) -> None:
        self.held = held
        self._limit = math.sin(min(held, math.pi) / 2) ** 2
        self._stretches = [np.empty((0, 2))]

    def watch(self, flown: Flown) -> None:
        if flown.command is None or flown.joining:
            return
        commanded, body = map(np.ascontiguousarray, (flown.command.quaternion, flown.quaternion))
        rows = np.empty((len(flown.t), 2))
        count = fill_stretches(flown.t, commanded, body, self._limit, rows)
        self._stretches.append(rows[:count].copy())

    def stretches(self) -> tuple[Array, Array]:
        """Return the time of each stretch's first step, and its greatest error."""
        starts, sizes = np.vstack(self._stretches).T
        return starts, 2 * np.arcsin(np.sqrt(sizes.clip(max=1)))
