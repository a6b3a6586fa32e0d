"""What the built-in sensors have in common: a period, a mounting and a misalignment."""

import math
from typing import Annotated

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Sensor
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, Duration, RotationVector, UnitQuaternion
from gyrostat.kernel.quaternion import from_rotation_vector, multiply, to_body_matrix
from gyrostat.kernel.types import IDENTITY, Array, Matrix, Quaternion, as_tuple

ALL_OR_EACH = ((), (3,))

Share = Annotated[Array, SI("", ALL_OR_EACH)]


class Mounted(Sensor):
    """A sensor that is fixed to the body, not quite where the spacecraft believes."""

    period: Duration | None = option("Between readings. Default: the control period.", None)
    misalignment: RotationVector = option(
        "From its nominal mounting to the true one, in body axes. The estimator is not told.",
        ("0 rad",) * 3,
    )

    def period_in(self, context: Context) -> float:
        return self.period or context.need_step()

    @property
    def misaligned(self) -> Quaternion:
        return from_rotation_vector(as_tuple(self.misalignment))

    def check_range(self, key: str, most: float = math.inf, advice: str = "") -> None:
        """Refuse an option that is negative, or above `most`."""
        value = getattr(self, key)
        if value is not None and np.any(value < 0):
            raise InputError("is negative. Give zero or more.", key=key)
        if value is not None and np.any(value > most):
            raise InputError(f"is too large. {advice}", key=key)


class Triad(Mounted):
    """A sensor with three axes, each with a bias and a scale error."""

    mounting: UnitQuaternion = option("From the sensor's axes to the body's.", IDENTITY)
    scale_error: Share = option('The share by which each axis reads high, such as "0.1 %".', 0)

    def check(self) -> None:
        if np.any(np.abs(self.scale_error) > 0.5):
            message = 'is over a half. Give a share, such as 0.001, "0.1 %" or "1000 ppm".'
            raise InputError(message, key="scale_error")

    @property
    def axes(self) -> dict[str, Matrix]:
        """The matrices from a true vector to the three outputs, and from those to body axes."""
        mounting = as_tuple(self.mounting)
        true = np.array(to_body_matrix(multiply(self.misaligned, mounting)))
        return {
            "to_outputs": as_tuple(np.reshape(1 + self.scale_error, (-1, 1)) * true),
            "to_body": as_tuple(np.transpose(to_body_matrix(mounting))),
        }
