"""Carrying a slow torque across a step, so that the models are called once in it.

The forecast is the parabola through the torque's changes over the last two steps, as in Adams's
method. It is checked against the models at the end of every step, and a step that it missed is
taken again with the models called at each stage. It is not relied on again until it has foretold
both the end and the mean of such a step. Only changes within steps count, so a dipole that jumps at
each control tick does not disturb it.
"""

from typing import NamedTuple

from gyrostat.kernel.backend import inlined
from gyrostat.kernel.types import ZERO, Vector
from gyrostat.kernel.vector import add_scaled, subtract

AUDIT = 256  # one step in this many calls the models at each stage, however good the forecast


class Forecast(NamedTuple):
    """A torque at the start of a step, and its first and second derivatives in time."""

    torque: Vector
    slope: Vector
    bend: Vector


NO_FORECAST = Forecast(ZERO, ZERO, ZERO)


@inlined
def torque_after(forecast: Forecast, seconds: float) -> Vector:
    slope = add_scaled(forecast.slope, seconds / 2, forecast.bend)
    return add_scaled(forecast.torque, seconds, slope)


@inlined
def mean_torque(forecast: Forecast, step: float) -> Vector:
    slope = add_scaled(forecast.slope, step * (1 / 3), forecast.bend)
    return add_scaled(forecast.torque, step / 2, slope)


@inlined
def revised(forecast: Forecast, found: Vector, step: float, step_before: float) -> Forecast:
    """Return the forecast from the end of a step, where the torque was `found`."""
    miss, weight = subtract(found, torque_after(forecast, step)), 1 / (step * (step + step_before))
    slope = add_scaled(forecast.slope, step, forecast.bend)
    slope = add_scaled(slope, weight * (2 * step + step_before), miss)
    return Forecast(found, slope, add_scaled(forecast.bend, 2 * weight, miss))
