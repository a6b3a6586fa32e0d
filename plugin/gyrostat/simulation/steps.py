"""Choosing the control period, the step and the output times."""

import math

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.times import round_down
from gyrostat.kernel.endings import MAX_NUTATION, MAX_TURN
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat.spacecraft import Spacecraft

# The attitude's error in a second, in rad, that a default step may cause. A controller that
# tracks a law removes the error as it comes, and in any other motion it adds up.
TRACKED_DRIFT, FREE_DRIFT = 1e-7, 1e-10
# The share of the external torque by which its forecast may miss, likewise
TRACKED_TORQUE, FREE_TORQUE = 1e-6, 1e-10
# When a controller tracks by sensors, their noise makes the torque jitter by more than that.
SENSED_TORQUE = 1e-4

_MARGIN = 1.2
_MOST_HALVINGS = 20
_TRACKED_TURN = 0.05  # rad in a control period
_TRACKING_LAG = 3e-4  # rad
_TORQUE_LAG = 0.04  # of the actuators' torque; the planners leave 5 % unused
_LEAST_TRACKING_PERIOD = 0.01  # s


def nutation_inertia(spacecraft: Spacecraft) -> float:
    """Return the inertia that, dividing the wheels' momentum, bounds the nutation frequency."""
    least, middle, _ = np.linalg.eigvalsh(spacecraft.inertia)
    return math.sqrt(least * middle)


class PeriodTooLongError(Exception):
    """The motion has outrun a default control period, so the run must begin again."""

    def __init__(self, longest: float) -> None:
        self.longest = longest


class Clock:
    """The control period and the integration step of a run.

    A step that the user gave is kept. A default one is halved, window by window, as often as the
    motion then needs, and doubled again when it allows. `longest` bounds a default of either.
    """

    def __init__(self, step: float | None, control_period: float | None, longest: float) -> None:
        self.adaptive, self.is_default = step is None, step is None and control_period is None
        if step is None:
            step = round_down(longest)
            if control_period:
                step = control_period / math.ceil(control_period / step - 1e-9)
        self.step = self.current = self.shortest = step
        self.control_period = control_period or step

    def adapt(self, urgency: float) -> None:
        """Set the next window's step, given the longest that would do to the power −4."""
        shortfall = self.step * urgency**0.25
        halvings = math.ceil(math.log2(_MARGIN * shortfall)) if shortfall > 1 else 0
        if halvings > _MOST_HALVINGS:
            raise InputError(
                f"is missing, and the motion needs one of {self.step / shortfall:.2g} s. Check the "
                "law, the inertia and the effectors, or give a step if it is really so fast.",
                key="step",
            )
        self.current = self.step / 2**halvings
        self.shortest = min(self.shortest, self.current)


def longest_step(duration: float, rate: float, wheel_momentum: float, craft: Spacecraft) -> float:
    """Return a bound on the default step, from what is known before the run."""
    nutation = wheel_momentum / nutation_inertia(craft)
    for_motion = min(0.02 / max(rate, 1e-9), MAX_NUTATION / max(nutation, 1e-9))
    return min(1.0, duration / 1000, for_motion, craft.longest_step)


def period_for_tracking(
    period: float,
    command: Motion,
    flown_rate: Array,
    inertia: Array,
    torque: float,
    bandwidth: float,
) -> float:
    """Return a control period with which a command, given at each tick, can be tracked.

    Its acceleration is fed forward half a period late. What is beyond the actuators' `torque`, or
    was not flown, asks for nothing, since no period would help.
    """
    speed = np.minimum(_sizes(command.rate), _sizes(flown_rate)).max()
    needed = command.acceleration @ inertia
    within_reach = _sizes(needed) <= 2 * torque
    within_reach = within_reach[1:] & within_reach[:-1]
    change = _sizes(np.diff(command.acceleration, axis=0)) * within_reach
    torque_change = _sizes(np.diff(needed, axis=0)) * within_reach
    # A jump in the acceleration shows at one tick, and its jerk at several in a row.
    after_jump = change.max(initial=0) * period / (math.e * bandwidth)
    lag = max(after_jump, _sustained(change) / (2 * bandwidth**2))
    excess = max(
        speed * period / _TRACKED_TURN,
        (lag / _TRACKING_LAG) ** (1 / 3),  # the bandwidth may rise as the period falls
        _sustained(torque_change) / (_TORQUE_LAG * torque),
    )
    return min(period, max(period / max(excess, 1.0), _LEAST_TRACKING_PERIOD))


def _sizes(rows: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def _sustained(changes: Array) -> float:
    return float(np.minimum(changes[1:], changes[:-1]).max(initial=0))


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
