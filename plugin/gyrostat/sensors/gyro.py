"""A rate-integrating gyro, with the errors of Farrenkopf's model."""

import math
from typing import TYPE_CHECKING, Annotated

import numpy as np

from gyrostat.hookspecs import Context, Review, Sensing
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, AngularRate, RateLimit
from gyrostat.kernel import Parameters, add, apply, gaussians, kernel, row, scale, set_row
from gyrostat.kernel.quaternion import quaternion_row
from gyrostat.kernel.turns import turn_between
from gyrostat.kernel.types import Truth
from gyrostat.kernel.vector import add_scaled
from gyrostat.sensors.mounted import Triad

if TYPE_CHECKING:
    from gyrostat.results.run import Run


@kernel
def _read(truth: Truth, gyro: Parameters) -> float:
    rate, bias = truth.rate, row(gyro.bias, 0)
    if truth.t > 0:  # the mean over the period, of the rate and of the bias
        rate = scale(gyro.frequency, turn_between(quaternion_row(gyro.last, 0), truth.quaternion))
        if gyro.walk:
            half = scale(gyro.walk / 2, gaussians(gyro.stream))
            bias = add(bias, half)
            set_row(gyro.bias, 0, add(bias, half))
    set_row(gyro.last, 0, truth.quaternion)
    error = add_scaled(bias, gyro.white, gaussians(gyro.stream))
    if gyro.plain:  # the controller waits on this reading, so every operation spared counts
        set_row(gyro.reading, 0, add(rate, error))
        return 1.0
    (x, y, z), most = add(apply(gyro.to_outputs, rate), error), gyro.range
    clipped = min(max(x, -most), most), min(max(y, -most), most), min(max(z, -most), most)
    set_row(gyro.reading, 0, apply(gyro.to_body, clipped))
    return 1.0 if max(abs(x), abs(y), abs(z)) <= most else 0.0


class Gyro(Triad):
    """A three-axis gyro, which reads the mean rate over its period."""

    name = "gyro"

    angle_random_walk: Annotated[float, SI("rad/sqrt(s)")] = option(
        'The density of the white noise, such as "0.15 deg/sqrt(h)".', 0
    )
    rate_random_walk: Annotated[float, SI("rad/(s sqrt(s))")] = option(
        'How fast the bias wanders, such as "1 deg/h/sqrt(h)".', 0
    )
    bias: AngularRate = option("At t = 0, in its own axes. The estimator is not told.", (0, 0, 0))
    range: RateLimit | None = option("Where each axis saturates. Default: nowhere.", None)

    def check(self) -> None:
        super().check()
        advice = 'A bare number is in radians and seconds. Write the unit, as in "0.15 {}".'
        self.check_range("angle_random_walk", 0.01, advice.format("deg/sqrt(h)"))
        self.check_range("rate_random_walk", 0.01, advice.format("deg/h/sqrt(h)"))

    def prepare(self, context: Context) -> Sensing:
        period = self.period_in(context)
        walk = self.rate_random_walk * math.sqrt(period)
        sensing = _Gyro(
            _read,
            "rate",
            period,
            self.angle_random_walk / math.sqrt(period),
            ["beyond its range"],
            frequency=1 / period,
            white=math.sqrt(self.angle_random_walk**2 / period + walk**2 / 12),
            walk=walk,
            bias=np.array([self.bias]),
            last=np.zeros((1, 4)),
            range=self.range or math.inf,
            plain=not self.range and all(np.array_equal(m, np.eye(3)) for m in self.axes.values()),
            **self.axes,
        )
        sensing.rate_random_walk, sensing.bias = self.rate_random_walk, np.abs(self.bias).max()
        # A misalignment, too, gives an error in proportion to the rate.
        sensing.scale_error = math.hypot(np.abs(self.scale_error).max(), *self.misalignment)
        return sensing


class _Gyro(Sensing):
    def review(self, run: "Run") -> Review:
        bias = apply(self.parameters.to_body, row(self.parameters.bias, 0))
        return Review({"gyro": {"final_bias": bias}})
