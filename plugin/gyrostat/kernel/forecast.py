"""Carrying a slow torque across steps, so that the models need not be called at each stage.

A forecast is the parabola through the torque's last two changes, as in Adams's method. It is
checked against the models at the end of each step, and a step that it missed is taken again with
the models called at each stage. It is not relied on again until it has foretold both the end and
the mean of such a step. Only changes within steps count, so a dipole that jumps at each control
tick does not disturb it. Gradual models on a body that is all but still are checked less often.

A forecast is three rows of an array: the torque at the last check, and its two derivatives in time.
"""

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined
from gyrostat.kernel.types import Array, State, Vector
from gyrostat.kernel.vector import add_scaled, dot, row, set_row, subtract

# The first rows of the true torque's forecasts in two frames, and of the nominal models' torque
IN_BODY, IN_GCRF, NOMINAL = 0, 3, 6

AUDIT = 512  # one step in this many calls the models at each stage, however good the forecast
_LONGEST_STRIDE = 16  # steps from one check to the next
_ROOM_TO_DOUBLE = 256.0  # doubling the stride makes the miss's square 64 times greater
_UNCHECKED_TURN = 1e-4  # rad from one check to the next, at most
_NEGLIGIBLE = 1e-12  # rad/s²; a weaker torque needs no closer forecast than the one that gives this


def no_forecasts() -> Array:
    return np.zeros((NOMINAL + 3, 3))


@inlined
def torque_after(forecasts: Array, which: int, seconds: float) -> Vector:
    slope = add_scaled(row(forecasts, which + 1), seconds / 2, row(forecasts, which + 2))
    return add_scaled(row(forecasts, which), seconds, slope)


@inlined
def mean_torque(forecasts: Array, which: int, seconds: float, step: float) -> Vector:
    """Return the mean over a step that begins some seconds after the last check."""
    midway = torque_after(forecasts, which, seconds + step / 2)
    return add_scaled(midway, step * step * (1 / 24), row(forecasts, which + 2))


@inlined
def squared_miss(forecasts: Array, which: int, seconds: float, found: Vector) -> float:
    miss = subtract(found, torque_after(forecasts, which, seconds))
    return dot(miss, miss)


@inlined
def revise(forecasts: Array, which: int, found: Vector, span: float, span_before: float) -> None:
    """Start a forecast anew from the torque that is `found`, a span after the last check."""
    miss, bend = subtract(found, torque_after(forecasts, which, span)), row(forecasts, which + 2)
    weight = 1 / (span * (span + span_before)) if span else 0.0
    slope = add_scaled(row(forecasts, which + 1), span, bend)
    set_row(forecasts, which, found)
    set_row(forecasts, which + 1, add_scaled(slope, weight * (2 * span + span_before), miss))
    set_row(forecasts, which + 2, add_scaled(bend, 2 * weight, miss))


@inlined
def next_stride(stride: int, miss: float, allowed: float) -> int:
    """Return the steps to the next check, after so many to this one. The misses are squared."""
    if _ROOM_TO_DOUBLE * miss < allowed:
        return min(2 * stride, _LONGEST_STRIDE)
    return stride if 2 * miss < allowed else 1


@inlined
def allowed_miss(simulation: Parameters, torque: Vector) -> float:
    """Return the square of what the forecast of a torque may miss it by."""
    least = _NEGLIGIBLE * simulation.body.least_inertia
    return simulation.phase.torque_tolerance**2 * (dot(torque, torque) + least**2)


@inlined
def is_calm(simulation: Parameters, state: State, since: float) -> bool:
    """Tell whether gradual models can have done nothing sudden since their last check."""
    most = min(_UNCHECKED_TURN, 100 * simulation.phase.torque_tolerance)
    return state.sunlight == 1 and dot(state.rate, state.rate) * (since * since) < most * most
