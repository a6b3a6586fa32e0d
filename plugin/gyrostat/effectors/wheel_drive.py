"""Kernels of wheels that have rotor inertia, friction, a delay or a failure.

For n wheels, the first n states are the rotors' whole momenta about their axes, I (Ω + axis · ω),
which only the motor and the friction change. The next n are the motors' impulses, so that their
torques are recorded too.
"""

import math
from typing import Any

import numpy as np

from gyrostat.effectors.wheel_sharing import (
    balance,
    follow_allocated,
    follow_in_envelope,
    keep_off_zero,
    note_excess,
    saturate,
    share_by_least_squares,
    spread_off_zero,
    use_envelope,
    within_limits,
)
from gyrostat.errors import InputError
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import ZERO, Array, Command, Demand, State, Vector
from gyrostat.kernel.vector import add_scaled, dot, row, scale, subtract
from gyrostat.spacecraft import Wheels

_MOST_DELAYED = 10_000  # commands


def rotor_inertia(wheels: Wheels) -> Array:
    """Return each rotor's inertia, which is taken as nothing if it is not given."""
    return np.zeros(len(wheels.axes)) if wheels.rotor_inertia is None else wheels.rotor_inertia


def drive_parameters(true: Wheels, nominal: Wheels, period: float) -> dict[str, Any]:
    """Return what these kernels read, besides what sharing does."""
    count, waiting = len(true.axes), math.ceil(true.delay.max() / period) + 2
    if waiting > _MOST_DELAYED:
        raise InputError(
            f"Their delay of {true.delay.max():g} s is more than {_MOST_DELAYED} control periods. "
            "Check its unit, or lengthen control_period."
        )
    work = ("momentum", "torque", "motor", "dry")
    return {
        "axes": true.axes,
        "inertia": rotor_inertia(true),
        "friction": _friction(true),
        "compensation": _friction(nominal) * nominal.compensate_friction,
        "period": float(period),
        "delay": true.delay,
        "fails_at": true.failure_times,
        "off_zero": bool(nominal.min_speed),
        "sent": np.zeros((waiting, count)),  # a ring of the latest commands
        "sent_at": np.zeros(waiting),
        "sent_count": np.zeros(1, dtype=np.int64),
        **{name: np.zeros(count) for name in work},
    }


def _friction(wheels: Wheels) -> Array:
    """Return a row for each wheel: its dry torque, and its viscous one for each N m s."""
    inertia = 1.0 if wheels.rotor_inertia is None else wheels.rotor_inertia
    return np.column_stack([wheels.coulomb_friction, wheels.viscous_friction / inertia])


@inlined
def _relative(wheels: Parameters, index: int, rate: Vector) -> float:
    """Return a rotor's momentum relative to the body."""
    return wheels.state[index] - wheels.inertia[index] * dot(row(wheels.axes, index), rate)


@inlined
def _sliding(friction: Array, index: int, momentum: float, period: float) -> float:
    """Return a wheel's friction over a period, which is no more than would stop it."""
    dry = min(max(momentum / period, -friction[index, 0]), friction[index, 0])
    return dry + friction[index, 1] * momentum


@kernel
def _impulse_sent(wheels: Parameters, index: int, start: float, end: float) -> float:
    """Return the integral of a wheel's commands between two times. The last one holds."""
    impulse, count, size = 0.0, wheels.sent_count[0], len(wheels.sent_at)
    for age in range(min(count, size)):
        if end <= start:
            break
        slot = (count - 1 - age) % size
        since = max(wheels.sent_at[slot], start)
        if since < end:
            impulse, end = impulse + wheels.sent[slot, index] * (end - since), since
    return impulse


@kernel
def command(command: Command, wheels: Parameters) -> tuple[Vector, Vector]:
    """Share a torque, by the momenta that the wheels will have when it reaches them."""
    momentum, torque, t, period = wheels.momentum, wheels.torque, command.t, command.period
    friction = ZERO
    for index in range(len(torque)):
        momentum[index] = _relative(wheels, index, command.rate)
        expected = _sliding(wheels.compensation, index, momentum[index], period)
        friction = add_scaled(friction, expected, row(wheels.nominal_axes, index))
        momentum[index] += _impulse_sent(wheels, index, t - wheels.delay[index], t)
    share_by_least_squares(wheels, subtract(friction, command.torque), torque)
    if wheels.redundant and wheels.off_zero:
        keep_off_zero(wheels, momentum, torque, period)
    elif wheels.redundant and command.torque != ZERO:  # with no command, the wheels coast
        balance(wheels, momentum, torque, period)
    if not within_limits(wheels, momentum, torque, period):
        if wheels.redundant:
            use_envelope(wheels, momentum, torque, period)
        else:
            saturate(wheels, momentum, torque, period)
    slot = wheels.sent_count[0] % len(wheels.sent_at)
    wheels.sent_count[0] += 1
    wheels.sent_at[slot] = t
    for index in range(len(torque)):
        wheels.sent[slot, index] = torque[index]
    return subtract(friction, along(wheels.nominal_axes, torque)), ZERO


@kernel
def dynamics(state: State, wheels: Parameters) -> tuple[Vector, Vector]:
    """Turn the rotors. What switches within a step acts through it by its exact mean."""
    count, step = len(wheels.motor), 2 * (state.t_step - state.t)
    for index in range(count):
        momentum = _relative(wheels, index, state.rate)
        viscous = wheels.friction[index, 1] * momentum
        if step > 0:  # this is the start of a step
            start = state.t - wheels.delay[index]
            motor = _impulse_sent(wheels, index, start, start + step) / step
            wheels.motor[index] = motor = motor if state.t_step < wheels.fails_at[index] else 0.0
            dry = _mean_dry_friction(wheels.friction[index, 0], momentum, motor - viscous, step)
            wheels.dry[index] = dry
        wheels.derivative[index] = wheels.motor[index] - wheels.dry[index] - viscous
        wheels.derivative[count + index] = wheels.motor[index]
    return ZERO, ZERO


@inlined
def _mean_dry_friction(most: float, momentum: float, torque: float, step: float) -> float:
    """Return the mean over a step in which a wheel may stop, and then stick or turn back."""
    before = math.copysign(most, momentum)
    if momentum * (momentum + step * (torque - before)) > 0:
        return before
    until_stopped = momentum / (before - torque) if momentum else 0.0
    after = min(max(torque, -most), most)
    return after + (before - after) * until_stopped / step


@kernel
def follow(demand: Demand, wheels: Parameters) -> tuple[Vector, Vector]:
    """Put on the working wheels what the failed ones, which coast, do not hold."""
    momentum, torque, count = wheels.momentum, wheels.torque, len(wheels.torque)
    total, change = demand.momentum, demand.momentum_rate
    for index in range(count):
        coasting = scale(wheels.working[index] - 1, row(wheels.nominal_axes, index))
        total = add_scaled(total, wheels.state[index], coasting)
        change = add_scaled(change, wheels.derivative[index], coasting)
    share_by_least_squares(wheels, total, momentum)
    share_by_least_squares(wheels, change, torque)
    if wheels.redundant and wheels.off_zero:
        held = spread_off_zero(wheels, along(wheels.problem.axes, momentum))
        follow_allocated(wheels, momentum, torque, held)
    elif note_excess(wheels, momentum, torque):
        follow_in_envelope(wheels, momentum, torque)
    for index in range(count):
        if wheels.working[index]:
            wheels.state[index], wheels.derivative[index] = momentum[index], torque[index]
            torque[index] += _sliding(wheels.friction, index, momentum[index], wheels.period)
            wheels.derivative[count + index] = torque[index]
    note_excess(wheels, momentum, torque)
    axes = wheels.nominal_axes
    return along(axes, wheels.state), along(axes, wheels.derivative)
