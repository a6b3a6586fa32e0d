"""Sensors of attitude, rate and the wheels' momentum that have a bias and white noise."""

from typing import Annotated, Any, Literal

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Measured, Sensing
from gyrostat.hookspecs.navigation import Measures
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, AngularRate, Momentum, RotationVector
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import from_rotation_vector, multiply
from gyrostat.kernel.types import Array, Truth, Vector
from gyrostat.kernel.vector import add, row, set_row
from gyrostat.sensors.mounted import ALL_OR_EACH

_BATCH = 8192  # readings whose errors are drawn at a time


class PlainErrors(Options):
    """Bias, and white noise at each control tick, in body axes. Noise is a standard deviation."""

    attitude_noise: Annotated[Array, SI("rad", ALL_OR_EACH)] = option("On each axis.", "0 rad")
    attitude_bias: RotationVector = option("From the true to the measured.", ("0 rad",) * 3)
    rate_noise: Annotated[Array, SI("rad/s", ALL_OR_EACH)] = option("On each axis.", 0)
    rate_bias: AngularRate = option("Added to the rate.", (0, 0, 0))
    momentum_noise: Annotated[Array, SI("N m s", ALL_OR_EACH)] = option("On each axis.", 0)
    momentum_bias: Momentum = option("Added to the wheels' momentum.", (0, 0, 0))
    seed: int = option("The same seed gives the same noise.", 0, ge=0, strict=True)

    def check(self) -> None:
        for key in ("attitude_noise", "rate_noise", "momentum_noise"):
            if np.any(getattr(self, key) < 0):
                raise InputError("is negative. Give a standard deviation.", key=key)

    def errors(self, kind: Literal["noise", "bias"]) -> Array:
        """Return a row each for the attitude, the rate and the momentum."""
        given = (getattr(self, f"{what}_{kind}") for what in ("attitude", "rate", "momentum"))
        return np.array([np.broadcast_to(each, 3) for each in given])


class SensorErrors:
    """The errors of each reading in turn, however the run is cut into windows."""

    def __init__(self, sensors: PlainErrors) -> None:
        self._noise, self._bias = sensors.errors("noise"), sensors.errors("bias")
        self._random = np.random.default_rng(sensors.seed)
        self.perfect = not (self._noise.any() or self._bias.any())
        self._first, self._kept = 0, np.empty((0, 3, 3))

    def take(self, count: int) -> Array:
        """Return the next errors: for each reading, a row for attitude, rate and momentum."""
        return self._bias + self._noise * self._random.standard_normal((count, 3, 3))

    def batch(self, first: int) -> Array:
        """Return the errors from a reading on, which must lie within the batch before."""
        kept = self._kept[first - self._first :]
        if len(kept) < _BATCH:
            self._first, self._kept = first, np.concatenate([kept, self.take(_BATCH - len(kept))])
        return self._kept


@inlined
def _error(t: float, sensor: Parameters) -> Vector:
    return row(sensor.errors, int(t / sensor.period + 0.5) - sensor.first)


@kernel
def _attitude(truth: Truth, sensor: Parameters) -> float:
    turn = from_rotation_vector(_error(truth.t, sensor))
    set_row(sensor.reading, 0, multiply(truth.quaternion, turn))
    return 1.0


@kernel
def _rate(truth: Truth, sensor: Parameters) -> float:
    set_row(sensor.reading, 0, add(truth.rate, _error(truth.t, sensor)))
    return 1.0


@kernel
def _momentum(truth: Truth, sensor: Parameters) -> float:
    set_row(sensor.reading, 0, add(truth.wheel_momentum, _error(truth.t, sensor)))
    return 1.0


_KINDS: list[tuple[Any, Measures]] = [
    (_attitude, "attitude"),
    (_rate, "rate"),
    (_momentum, "wheel_momentum"),
]


class _Noisy(Sensing):
    def __init__(self, kind: int, errors: SensorErrors, period: float) -> None:
        super().__init__(*_KINDS[kind], period, period=period, first=0, errors=np.empty((0, 3)))
        self._kind, self._errors, self.label = kind, errors, self.measures

    def update(self, t: float, measured: Measured) -> float:
        first = self.parameters.first = round(t / self.period)
        self.parameters.errors = self._errors.batch(first)[:, self._kind]
        return (first + _BATCH - 1) * self.period


def prepare_plain(sensors: PlainErrors, period: float) -> list[Sensing]:
    """Return sensors of the attitude, the rate and the momentum, or none if they are perfect."""
    errors = SensorErrors(sensors)
    return [] if errors.perfect else [_Noisy(kind, errors, period) for kind in range(len(_KINDS))]
