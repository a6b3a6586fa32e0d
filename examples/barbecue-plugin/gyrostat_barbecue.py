"""Adds the law `barbecue` to gyrostat. Install this folder with pip, and use the law by name."""

import math

import gyrostat
from gyrostat.kernel import ZERO, align, compose, constant, kernel
from gyrostat.units import RateLimit

NORTH = (0.0, 0.0, 1.0)


def barbecue(surroundings, parameters):
    """Return the quaternion, rate and acceleration at one instant."""
    facing_sun = align((0.0, 0.0, 1.0), surroundings.sun, (1.0, 0.0, 0.0), constant(NORTH))
    half = parameters.rate * surroundings.t / 2
    spin = (math.cos(half), math.sin(half), 0.0, 0.0), (parameters.rate, 0.0, 0.0), ZERO
    return compose(facing_sun, spin)


compiled_barbecue = kernel(barbecue)


class Barbecue(gyrostat.Law):
    """Roll steadily about +x, kept across the Sun line, to warm every side alike."""

    name = "barbecue"

    rate: RateLimit = gyrostat.option("How fast to roll.", "0.1 deg/s")
    compiled: bool = gyrostat.option("Turn this off to step through the law in a debugger.", True)

    def prepare(self, context):
        function = compiled_barbecue if self.compiled else barbecue
        return gyrostat.KernelGuidance(context, function, rate=self.rate)


@gyrostat.hookimpl
def gyrostat_laws():
    return [Barbecue]
