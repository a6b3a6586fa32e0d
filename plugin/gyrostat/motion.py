"""Attitude as a function of time: samples of it, and a table that interpolates them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.kernel import hermite
from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.types import Array

KNOT_TOLERANCE = 1e-6  # rad

_SHORTEST_PIECE = 1e-4  # s; only a jump in the attitude drives a piece down to this


def as_rotation(quaternion: Any) -> Rotation:
    """Return scipy's Rotation, from body axes to GCRF, for scalar-first quaternions."""
    return Rotation.from_quat(np.asarray(quaternion)[..., [1, 2, 3, 0]])


def as_quaternion(rotation: Rotation) -> Array:
    """Return scalar-first quaternions; several have no change of sign from one to the next."""
    quaternion = np.ascontiguousarray(rotation.as_quat()[..., [3, 0, 1, 2]])
    if quaternion.ndim == 2:
        make_continuous(quaternion)
    return quaternion


def angle_between(first: Array, second: Array) -> Array:
    """Return the angle of the rotation between unit quaternions, exact for small ones too."""
    chords = np.linalg.norm(first - second, axis=-1), np.linalg.norm(first + second, axis=-1)
    return 4 * np.arctan2(np.minimum(*chords), np.maximum(*chords))


@dataclass(frozen=True, eq=False)
class Motion:
    """Attitudes with their derivatives in body axes, a row for each time. `jerk` is optional."""

    quaternion: Array
    rate: Array
    acceleration: Array
    jerk: Array | None = None

    @property
    def attitude(self) -> Rotation:
        """The rotation from body axes to GCRF."""
        return as_rotation(self.quaternion)

    def __getitem__(self, index: Any) -> "Motion":
        jerk = None if self.jerk is None else self.jerk[index]
        return Motion(self.quaternion[index], self.rate[index], self.acceleration[index], jerk)


class AttitudeTable:
    """Hermite interpolation of attitude: cubic from rates, quintic from accelerations too."""

    def __init__(
        self, t: Array, quaternion: Array, rate: Array, acceleration: Array | None = None
    ) -> None:
        self.t, self.quaternion, self.rate = (
            np.array(array, dtype=float, order="C") for array in (t, quaternion, rate)
        )
        known = np.empty((0, 3)) if acceleration is None else acceleration
        self._acceleration = np.array(known, dtype=float, order="C")
        make_continuous(self.quaternion)

    @classmethod
    def fit(
        cls, evaluate: Callable[[Array], Motion], t: Array, tolerance: float = KNOT_TOLERANCE
    ) -> "AttitudeTable":
        """Return a cubic table of a motion, halving the pieces between `t` until each fits."""
        motion = evaluate(t)
        table = cls(t, motion.quaternion, motion.rate)
        pieces = np.arange(len(t) - 1)
        while pieces.size:
            middle = (table.t[pieces] + table.t[pieces + 1]) / 2
            spans = table.t[pieces + 1] - table.t[pieces]
            true, guess = evaluate(middle), table.evaluate(middle)
            # An error that is odd about the middle shows only in the rate there.
            miss = angle_between(true.quaternion, guess.quaternion)
            miss += 0.15 * spans * np.linalg.norm(true.rate - guess.rate, axis=1)
            split = (miss > tolerance) & (spans > _SHORTEST_PIECE)
            after = pieces[split] + 1
            if len(table.t) + len(after) > limits.MAX_KNOTS:
                raise InputError(
                    f"The attitude needs more than {limits.MAX_KNOTS} knots. Shorten the span, "
                    "and check that the law's rate is the derivative of its attitude."
                )
            table = cls(
                np.insert(table.t, after, middle[split]),
                np.insert(table.quaternion, after, true.quaternion[split], axis=0),
                np.insert(table.rate, after, true.rate[split], axis=0),
            )
            inserted = after + np.arange(len(after))
            pieces = np.column_stack([inserted - 1, inserted]).ravel()
        return table

    def evaluate(self, t: Array) -> Motion:
        """Return the motion at times that the caller has checked."""
        knots = self.t, self.quaternion, self.rate, self._acceleration
        return Motion(*hermite.interpolate(*knots, np.ascontiguousarray(t, dtype=float)))
