"""A two-axis Sun sensor."""

import math

from gyrostat.hookspecs import Context, Sensing
from gyrostat.inputs.options import option
from gyrostat.inputs.units import Angle, Direction
from gyrostat.kernel import Parameters, dot, gaussians, kernel, multiply, rotate_back, set_row, unit
from gyrostat.kernel.types import Truth, as_tuple
from gyrostat.kernel.vector import add_scaled
from gyrostat.sensors.mounted import Mounted

_ECLIPSE, _OUT_OF_VIEW = 0.0, -1.0


@kernel
def _read(truth: Truth, sensor: Parameters) -> float:
    if truth.sunlight < 0.5:
        return _ECLIPSE
    sun = rotate_back(multiply(truth.quaternion, sensor.misaligned), truth.sun_gcrf)
    if dot(sun, sensor.boresight) < sensor.edge:
        return _OUT_OF_VIEW
    set_row(sensor.reading, 0, unit(add_scaled(sun, sensor.noise, gaussians(sensor.stream))))
    set_row(sensor.reference, 0, truth.sun_gcrf)
    return 1.0


class SunSensor(Mounted):
    """A Sun sensor, which reads the Sun's direction while half of its disc or more is in view."""

    name = "sun-sensor"

    boresight: Direction = option("The middle of its field of view, in body axes.")
    noise: Angle = option("The standard deviation about each axis across the Sun line.")
    field_of_view: Angle = option(
        "The whole angle of its cone, so twice the half-angle.", "120 deg"
    )

    def check(self) -> None:
        self.check_range("noise", 0.3, "Give a standard deviation under 0.3 rad.")
        self.check_range("field_of_view", math.tau * (1 + 1e-12), "Give 360 deg at the most.")

    def prepare(self, context: Context) -> Sensing:
        return Sensing(
            _read,
            "direction",
            self.period_in(context),
            self.noise,
            ["in eclipse", "with the Sun out of view"],
            boresight=as_tuple(self.boresight),
            misaligned=self.misaligned,
            edge=math.cos(self.field_of_view / 2),
            noise=self.noise,
        )
