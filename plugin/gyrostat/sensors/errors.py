"""Errors in what the law and the controller are told about the motion."""

from typing import Annotated

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, AngularRate, Momentum, RotationVector
from gyrostat.kernel.types import Array

_ALL_OR_EACH = ((), (3,))


class Sensors(Options):
    """Bias, and white noise drawn once a step, in body axes. Noise is a standard deviation."""

    attitude_noise: Annotated[Array, SI("rad", _ALL_OR_EACH)] = option("On each axis.", "0 rad")
    attitude_bias: RotationVector = option("From the true to the measured.", ("0 rad",) * 3)
    rate_noise: Annotated[Array, SI("rad/s", _ALL_OR_EACH)] = option("On each axis.", 0)
    rate_bias: AngularRate = option("Added to the rate.", (0, 0, 0))
    momentum_noise: Annotated[Array, SI("N m s", _ALL_OR_EACH)] = option("On each axis.", 0)
    momentum_bias: Momentum = option("Added to the wheels' momentum.", (0, 0, 0))
    seed: int = option("The same seed gives the same noise.", 0, ge=0, strict=True)

    def check(self) -> None:
        for key in ("attitude_noise", "rate_noise", "momentum_noise"):
            if np.any(getattr(self, key) < 0):
                raise InputError("is negative. Give a standard deviation.", key=key)


class SensorErrors:
    """The errors at each control tick in turn, however the run is cut into windows."""

    def __init__(self, sensors: Sensors) -> None:
        noises = sensors.attitude_noise, sensors.rate_noise, sensors.momentum_noise
        self._noise = np.array([np.broadcast_to(noise, 3) for noise in noises])
        self._bias = np.array([sensors.attitude_bias, sensors.rate_bias, sensors.momentum_bias])
        self._random = np.random.default_rng(sensors.seed)
        self.perfect = not (self._noise.any() or self._bias.any())
        self.upcoming = self._draw(1)[0]  # rows of attitude, rate and momentum errors

    def take(self, ticks: int) -> Array:
        """Return three rows for each of the next ticks, or none if the sensors are perfect."""
        if self.perfect:
            return np.empty((0, 3))
        errors = np.concatenate([self.upcoming[None], self._draw(ticks)])
        self.upcoming = errors[-1]
        return errors[:-1].reshape(-1, 3)

    def _draw(self, ticks: int) -> Array:
        return self._bias + self._noise * self._random.standard_normal((ticks, 3, 3))
