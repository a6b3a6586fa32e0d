"""The multiplicative extended Kalman filter, which docs/sensors.md describes."""

import math
from typing import Annotated

import numpy as np

from gyrostat.errors import InputError
from gyrostat.estimators.gyro_filter import GyroFilter
from gyrostat.estimators.gyroless_filter import GyrolessFilter
from gyrostat.estimators.hypotheses import Hypotheses
from gyrostat.estimators.observations import Observers
from gyrostat.hookspecs import Context, Estimation, Estimator
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, RateLimit

_LEAST_BIAS = math.radians(0.1)  # each second
_ACCELERATION_NOISE = 3e-6  # rad/s^1.5: about a low orbit's gravity gradient, for ten seconds


class Mekf(Estimator):
    """A multiplicative extended Kalman filter of the attitude and the gyro's bias."""

    name = "mekf"

    bias_uncertainty: RateLimit | None = option(
        "The standard deviation of the gyro's bias before the first reading. Default: 0.1 deg/s, "
        "or the size of the gyro's `bias` if that is more.",
        None,
    )
    torque_noise: Annotated[float, SI("N m sqrt(s)", positive=True)] | None = option(
        "With no gyro, the density of the torque that the nominal models lack. Default: 3e-6 "
        "times the least moment of inertia, in SI.",
        None,
    )

    def prepare(self, context: Context) -> Estimation:
        observers = Observers(context, self.name)
        single = self._filter(observers, context)
        magnetic = any(sensor.measures == "magnetic_field" for sensor in observers.sensors)
        return Hypotheses(single) if magnetic else single

    def _filter(self, observers: Observers, context: Context) -> Estimation:
        gyro, inertia = observers.gyro, context.need_spacecraft().inertia
        unused = "torque_noise" if gyro else "bias_uncertainty"
        if getattr(self, unused):
            raise InputError(
                f"is not used with {'a' if gyro else 'no'} gyro. Remove it.", key=unused
            )
        if gyro:
            uncertainty = self.bias_uncertainty or max(gyro.bias, _LEAST_BIAS)
            return GyroFilter(observers, gyro, uncertainty, context.need_step())
        for effector in context.effectors:
            if effector.exerts_force and not self.torque_noise:
                raise InputError(
                    f'is missing, and with no gyro "mekf" is not told the torque of the effector '
                    f'"{effector.name}". Add [sensors.gyro], or allow for that torque here.',
                    key="torque_noise",
                )
        noise = self.torque_noise or _ACCELERATION_NOISE * np.linalg.eigvalsh(inertia)[0]
        return GyrolessFilter(observers, inertia, float(noise))
