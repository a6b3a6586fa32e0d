"""Another law, with a steady spin about one of its axes."""

from typing import TYPE_CHECKING, Annotated

import numpy as np

from gyrostat.errors import located
from gyrostat.hookspecs import Context, Guidance, Law, Measured, Review, prepare_law
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, Angle, Direction
from gyrostat.kernel.pointing import add_spin
from gyrostat.kernel.quaternion import conjugate, from_rotation_vector, multiply, rotate
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.registry import AnyLaw

if TYPE_CHECKING:
    from gyrostat.results.run import Run


class Spin(Law):
    """Spin steadily about a body axis, while any other law points that axis."""

    name = "spin"

    law: AnyLaw = option("The law to spin in: a name, or a table with its options.", "inertial")
    axis: Direction = option("The body axis to spin about.")
    rate: Annotated[float, SI("rad/s")] = option("Relative to that law, right-handed about `axis`.")
    phase: Angle = option("The angle turned at the epoch.", "0 deg")

    def prepare(self, context: Context) -> Guidance:
        with located("law"):
            return _Spinning(prepare_law(self.law, context), self)


class _Spinning(Guidance):
    def __init__(self, inner: Guidance, spin: Spin) -> None:
        self._inner, self._spin = inner, spin
        self.feedback, self.span, self.epoch = inner.feedback, inner.span, inner.epoch
        if inner.sun_axis is not None and np.allclose(np.cross(inner.sun_axis, spin.axis), 0):
            self.sun_axis = inner.sun_axis

    def evaluate(self, t: Array) -> Motion:
        motion, spin = self._inner.evaluate(t), self._spin
        parts = motion.quaternion, motion.rate, motion.acceleration
        arrays = [np.array(part, dtype=float, order="C") for part in parts]
        add_spin(as_tuple(spin.axis), spin.rate, spin.phase + spin.rate * t, *arrays)
        return Motion(*arrays)

    def update(self, t: float, measured: Measured) -> float:
        # The inner law is told of a body that does not spin.
        spin = self._spin
        turn = from_rotation_vector(as_tuple((spin.phase + spin.rate * t) * spin.axis))
        unspun = (
            multiply(as_tuple(measured.quaternion), conjugate(turn)),
            rotate(turn, as_tuple(measured.rate - spin.rate * spin.axis)),
            rotate(turn, as_tuple(measured.wheel_momentum)),
        )
        return self._inner.update(t, Measured(*map(np.array, unspun)))

    def breaks(self) -> Array:
        return self._inner.breaks()

    def review(self, run: "Run") -> Review:
        return self._inner.review(run)
