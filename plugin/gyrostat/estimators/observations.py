"""The sensors that fix the attitude, and the gyro, as the built-in estimators take them."""

import math

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context
from gyrostat.hookspecs.navigation import Sensing, Suite
from gyrostat.kernel.backend import Parameters, inlined
from gyrostat.kernel.types import Vector
from gyrostat.kernel.vector import norm, row, scale, unit

UNKNOWN = math.pi**2 / 3  # the variance of an angle that may be anything

# The least noise that is assumed, in radians, which keeps the weights within double precision
_FINEST_DIRECTION, _FINEST_ATTITUDE = 1e-6, 1e-8


class Observers:
    """A run's sensors, sorted for an estimator.

    `parameters` has the `readings`, the `gyro`'s row in them or −1, and the `rows` of the others.
    For each of those it says whether it gives a whole attitude, and has a reading's `covariance`
    and its inverse, the `information`.
    """

    def __init__(self, context: Context, user: str) -> None:
        suite = context.sensors or Suite(())
        gyros = suite.measuring("rate")
        rows = suite.measuring("attitude", "direction", "magnetic_field")
        if len(gyros) > 1:
            names = " and ".join(suite[index].label for index in gyros)
            raise InputError(f'"{user}" reads one gyro, and [sensors] has {names}. Keep one.')
        self.gyro = suite[gyros[0]] if gyros else None
        self.sensors = [suite[index] for index in rows]
        covariances = [each.covariance + np.eye(3) * _finest(each) ** 2 for each in self.sensors]
        self.parameters = Parameters(
            readings=suite.readings,
            gyro=gyros[0] if gyros else -1,
            rows=np.array(rows, dtype=np.int64),
            whole=np.array([each.measures == "attitude" for each in self.sensors], dtype=bool),
            covariance=np.reshape(covariances, (-1, 3, 3)),
            information=np.linalg.inv(np.reshape(covariances, (-1, 3, 3))),
        )

    @property
    def fix(self) -> tuple[float, float]:
        """The noise of the attitude from one set of readings, in its worst axis, and its period."""
        figures = {
            each: (math.sqrt(np.linalg.eigvalsh(each.covariance)[-1]) / each.size, each.period)
            for each in self.sensors
        }
        whole = [figure for each, figure in figures.items() if each.measures == "attitude"]
        return min(whole) if whole else max(figures.values(), default=(0.0, 0.0))


def _finest(sensor: Sensing) -> float:
    return _FINEST_ATTITUDE if sensor.measures == "attitude" else _FINEST_DIRECTION * sensor.size


@inlined
def directions(sensors: Parameters, observer: int) -> tuple[Vector, Vector, float]:
    """Return a vector's direction as measured and in GCRF, and the variance of that angle."""
    index = sensors.rows[observer]
    reference = row(sensors.readings.reference, index)
    length = norm(reference)
    variance = sensors.covariance[observer, 0, 0] / length**2
    return unit(row(sensors.readings.value, index)), scale(1 / length, reference), variance
