"""Choosing the step and the output times, and refusing ones that cannot work."""

import math

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.times import round_down
from gyrostat.kernel.loop import MAX_NUTATION, MAX_TURN
from gyrostat.kernel.types import Array
from gyrostat.spacecraft import Spacecraft


def nutation_inertia(spacecraft: Spacecraft) -> float:
    """Return the inertia that, dividing the wheels' momentum, bounds the nutation frequency."""
    least, middle, _ = np.linalg.eigvalsh(spacecraft.inertia)
    return math.sqrt(least * middle)


def default_step(duration: float, rate: float, spacecraft: Spacecraft | None) -> float:
    """Return a step for the fastest rate expected, and for the spacecraft's wheels when full."""
    longest = min(1.0, duration / 1000, 0.02 / max(rate, 1e-9))
    if spacecraft and spacecraft.wheels:
        full = np.linalg.norm(spacecraft.wheels.max_momentum)
        longest = min(longest, MAX_NUTATION * nutation_inertia(spacecraft) / float(full))
    return round_down(longest)


def too_long(step: float, what: str, rate: float, limit: float = MAX_TURN) -> InputError:
    """Return the error for a step in which something turns by more than `limit` radians."""
    return InputError(
        f"= {step:g} s is too long for the dynamics: {what} at {math.degrees(rate):.3g} deg/s. "
        f'Give step = "{round_down(limit / rate / 2):g} s" or less.',
        key="step",
    )


def check_count(duration: float, step: float) -> None:
    """Refuse more steps than the limit."""
    if duration / step > limits.MAX_STEPS:
        raise InputError(
            f"= {step:g} s makes {duration / step:.3g} steps, past the limit of "
            f"{limits.MAX_STEPS:.0e}. Lengthen it, or shorten the run.",
            key="step",
        )


def output_times(duration: float, output_step: float | None, step: float) -> Array:
    """Return the times of the rows: every `output_step` from 0, and `duration` itself."""
    if output_step is None:
        output_step = step * max(1.0, round_down(duration / 2000 / step))
    if duration / output_step > limits.MAX_ROWS:
        raise InputError(
            f"= {output_step:g} s makes {duration / output_step:.3g} rows, past the limit of "
            f"{limits.MAX_ROWS}. Lengthen it: run.attitude(t) stays as accurate.",
            key="output_step",
        )
    before_end = max(math.ceil((duration - 1e-6 * min(step, output_step)) / output_step), 1)
    return np.append(np.arange(before_end) * output_step, duration)
