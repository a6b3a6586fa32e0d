"""Another law, turned by a fixed rotation."""

from typing import TYPE_CHECKING

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Guidance, Law, Measured, Review, prepare_law
from gyrostat.inputs.options import option
from gyrostat.inputs.units import RotationVector, UnitQuaternion
from gyrostat.kernel.quaternion import from_rotation_vector, multiply, to_body_matrix
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.registry import AnyLaw

if TYPE_CHECKING:
    from gyrostat.results.run import Run


class Offset(Law):
    """Hold any other law's attitude at a fixed rotation."""

    name = "offset"

    law: AnyLaw = option("The law to follow: a name, or a table with `name` and its options.")
    rotation: RotationVector | None = option(
        "The rotation vector from that law's attitude to the body, in its axes.", None
    )
    quaternion: UnitQuaternion | None = option("The same as a quaternion, scalar first.", None)

    def check(self) -> None:
        if (self.rotation is None) == (self.quaternion is None):
            raise InputError(
                'Give either rotation, as ["90 deg", "0 deg", "0 deg"], or quaternion.'
            )

    def prepare(self, context: Context) -> Guidance:
        with located("law"):
            inner = prepare_law(self.law, context)
        if self.quaternion is not None:
            return _Turned(inner, self.quaternion)
        return _Turned(inner, np.array(from_rotation_vector(as_tuple(self.rotation))))


class _Turned(Guidance):
    def __init__(self, inner: Guidance, turn: Array) -> None:
        self._inner, self.feedback, self.span = inner, inner.feedback, inner.span
        self._to_body = np.array(to_body_matrix(as_tuple(turn)))
        # Multiplying by a fixed quaternion is linear: these rows are its images of 1, i, j, k.
        self._product = np.array([multiply(unit, as_tuple(turn)) for unit in as_tuple(np.eye(4))])
        self.sun_axis = inner.sun_axis

    def evaluate(self, t: Array) -> Motion:
        motion, turn = self._inner.evaluate(t), self._to_body.T
        jerk = None if motion.jerk is None else motion.jerk @ turn
        return Motion(
            motion.quaternion @ self._product, motion.rate @ turn, motion.acceleration @ turn, jerk
        )

    def update(self, t: float, measured: Measured) -> float:
        # The inner law is told of the body that it thinks it is steering.
        quaternion, rate, momentum = measured
        unturned = self._product @ quaternion, rate @ self._to_body, momentum @ self._to_body
        return self._inner.update(t, Measured(*unturned))

    def breaks(self) -> Array:
        return self._inner.breaks()

    def review(self, run: "Run") -> Review:
        return self._inner.review(run)
