"""Sharing torque and momentum among reaction wheels.

Shares are by least squares on the nominal axes, which may not be the true ones. A redundant set
turns to its null space where those would pass a limit, or bring a wheel near zero speed. Here a
wheel's torque is that on its rotor.
"""

import math
from typing import Any

import numpy as np

from gyrostat.kernel.allocation import allocate, allocation_problem, set_range
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import Array, Vector
from gyrostat.kernel.vector import add_scaled, dot, row, subtract
from gyrostat.spacecraft import Wheels
from gyrostat.spacecraft.actuators import allocation_matrix

LIMITS = ("momentum", "torque")
MOMENTUM, TORQUE = 0, 1

_BALANCING_TIME = 100.0  # in control periods
_ROUNDING = 1 + 1e-9
_NO_LIMIT = 1e3  # times a wheel's torque


def sharing_parameters(true: Wheels, nominal: Wheels) -> dict[str, Any]:
    """Return what these kernels read, with every wheel working."""
    count = len(true.axes)
    return {
        "nominal_axes": nominal.axes,
        "max_torque": true.max_torque,
        "max_momentum": true.max_momentum,
        "torque_envelope": nominal.torque_sharing == "envelope",
        "spare": np.zeros(count),  # working space for a motion in the null space
        **among(nominal, np.ones(count, dtype=bool)),
    }


def among(nominal: Wheels, working: Array) -> dict[str, Any]:
    """Return those of the parameters that depend on which wheels work."""
    axes = nominal.axes * working[:, None]
    allocation = allocation_matrix(axes) * working[:, None]
    return {
        "working": working.astype(float),
        "allocation": allocation,
        "redundant": working.sum() > np.linalg.matrix_rank(allocation),
        "problem": allocation_problem(axes),
    }


@inlined
def share_by_least_squares(wheels: Parameters, total: Vector, each: Array) -> None:
    for index in range(len(each)):
        each[index] = dot(row(wheels.allocation, index), total)


@inlined
def within_limits(wheels: Parameters, momentum: Array, torque: Array, period: float) -> bool:
    """Say whether torques can be held for a period, and clear the flags of saturation."""
    within = True
    for index in range(len(torque)):
        within &= abs(torque[index]) <= wheels.max_torque[index]
        within &= abs(momentum[index] + period * torque[index]) <= wheels.max_momentum[index]
    wheels.saturated[MOMENTUM] = wheels.saturated[TORQUE] = False
    return within


@inlined
def _room(wheels: Parameters, index: int, momentum: float, period: float) -> tuple[float, float]:
    """Return the least and the greatest torque that do not overfill a wheel."""
    low = (-wheels.max_momentum[index] - momentum) / period
    high = (wheels.max_momentum[index] - momentum) / period
    return min(low, 0.0), max(high, 0.0)


@inlined
def _scale_down(wheels: Parameters, torque: Array) -> None:
    excess = 1.0
    for index in range(len(torque)):
        excess = max(excess, abs(torque[index]) / wheels.max_torque[index])
    wheels.saturated[TORQUE] = excess > 1.0
    for index in range(len(torque)):
        most = wheels.max_torque[index]
        torque[index] = min(max(torque[index] / excess, -most), most)


@kernel
def saturate(wheels: Parameters, momentum: Array, torque: Array, period: float) -> None:
    """Scale the torques down together, and stop each wheel that is full."""
    _scale_down(wheels, torque)
    for index in range(len(torque)):
        low, high = _room(wheels, index, momentum[index], period)
        wheels.saturated[MOMENTUM] |= not low <= torque[index] <= high
        torque[index] = min(max(torque[index], low), high)


@kernel
def use_envelope(wheels: Parameters, momentum: Array, torque: Array, period: float) -> None:
    """Share the same total as `torque` anew, so that a redundant set gives all that it can.

    Too great a torque keeps its direction. Full wheels give up only what is across their envelope,
    so that the other axes stay under control.
    """
    if wheels.torque_envelope:
        wheels.saturated[TORQUE] = not _share_anew(wheels, momentum, torque, 0.0)
    else:
        _scale_down(wheels, torque)
    overfills = False
    for index in range(len(torque)):
        low, high = _room(wheels, index, momentum[index], period)
        overfills |= not low <= torque[index] <= high
    if overfills:
        wheels.saturated[MOMENTUM] = not _share_anew(wheels, momentum, torque, period)


@kernel
def _share_anew(wheels: Parameters, momentum: Array, torque: Array, period: float) -> bool:
    """Bring torques within their limits and, given a period, keep the wheels from overfilling."""
    problem, total = wheels.problem, along(wheels.problem.axes, torque)
    for index in range(len(torque)):
        most, null = wheels.max_torque[index], torque[index]
        null -= dot(row(wheels.allocation, index), total)
        low, high = _room(wheels, index, momentum[index], period) if period else (-most, most)
        set_range(problem, index, max(low, -most), min(high, most), null)
    reached = allocate(problem, total, not period)
    for index in range(len(torque)):
        torque[index] = problem.amounts[index]
    return reached


@inlined
def _add_null_motion(wheels: Parameters, torque: Array, pace: float) -> None:
    """Move by `spare` at a pace in 1/s, with at most half of the torque that is left."""
    for index in range(len(torque)):
        room = max(wheels.max_torque[index] - abs(torque[index]), 0.0)
        if pace * abs(wheels.spare[index]) > 0.5 * room:
            pace = 0.5 * room / abs(wheels.spare[index])
    for index in range(len(torque)):
        torque[index] += pace * wheels.spare[index]


@inlined
def balance(wheels: Parameters, momentum: Array, torque: Array, period: float) -> None:
    """Bleed off momentum that redundant wheels hold against each other."""
    total = along(wheels.problem.axes, momentum)
    for index in range(len(torque)):
        share = dot(row(wheels.allocation, index), total)
        wheels.spare[index] = wheels.working[index] * (share - momentum[index])
    _add_null_motion(wheels, torque, 1 / (_BALANCING_TIME * period))


@kernel
def keep_off_zero(wheels: Parameters, momentum: Array, torque: Array, period: float) -> None:
    """Add the null motion that leaves every wheel above its least speed after this period."""
    problem = wheels.problem
    total = add_scaled(along(problem.axes, momentum), period, along(problem.axes, torque))
    if spread_off_zero(wheels, total):
        for index in range(len(torque)):
            ahead = momentum[index] + period * torque[index]
            wheels.spare[index] = wheels.working[index] * (problem.amounts[index] - ahead)
        _add_null_motion(wheels, torque, 1 / period)


@kernel
def spread_off_zero(wheels: Parameters, total: Vector) -> bool:
    """Put in `problem.amounts` the least momenta with this total that keep off zero, if any do.

    Each wheel keeps its sense of rotation, in `senses`, while it can. Then one is reversed.
    Say whether the wheels can hold the total at all.
    """
    if _spread(wheels, total, True):
        return True
    senses, amounts = wheels.senses, wheels.problem.amounts
    best, least = -1, math.inf
    for index in range(len(senses)):
        senses[index] = -senses[index]
        if _spread(wheels, total, True):
            size = 0.0
            for amount in amounts:
                size += amount**2
            if size < least:
                best, least = index, size
        senses[index] = -senses[index]
    if best >= 0:
        senses[best] = -senses[best]
        return _spread(wheels, total, True)
    held = _spread(wheels, total, False)
    for index in range(len(senses)):
        senses[index] = math.copysign(1.0, amounts[index])
    return held


@kernel
def _spread(wheels: Parameters, total: Vector, off_zero: bool) -> bool:
    for index in range(len(wheels.senses)):
        least, most = wheels.least_momentum[index], wheels.max_momentum[index]
        low, high = (least, most) if wheels.senses[index] > 0 else (-most, -least)
        if least == 0 or not off_zero:
            low, high = -most, most
        set_range(wheels.problem, index, low, high, 0.0)
    return allocate(wheels.problem, total, True)


def off_zero_parameters(nominal: Wheels, working: Array) -> dict[str, Array]:
    """Return each wheel's least momentum, and senses of rotation in which the wheels cancel."""
    count, axes = len(working), nominal.axes * working[:, None]
    if not nominal.min_speed:
        return {"least_momentum": np.zeros(count), "senses": np.ones(count)}
    null = np.diag(working * 1.0) - allocation_matrix(axes) @ axes.T
    movable = null.diagonal() > 1e-3  # the null space has no useful hold on the others
    # Of many vectors in the null space, take the one whose wheels are most nearly alike in speed.
    tries = np.random.default_rng(0).choice([-1.0, 1.0], (256, count)) @ null
    evenness = np.abs(tries[:, movable]).min(axis=1, initial=1) / (np.abs(tries).max(axis=1) + 1e-3)
    # The margin is for what friction takes off between commands.
    least = 1.05 * nominal.min_speed * np.asarray(nominal.rotor_inertia) * movable
    return {"least_momentum": least, "senses": np.copysign(1.0, tries[evenness.argmax()])}


@inlined
def note_excess(wheels: Parameters, momentum: Array, torque: Array) -> bool:
    """Flag the limits that a prescribed motion passes, and say if the null space might help."""
    full = strained = False
    for index in range(len(torque)):
        full |= abs(momentum[index]) > wheels.max_momentum[index] * _ROUNDING
        strained |= abs(torque[index]) > wheels.max_torque[index] * _ROUNDING
    wheels.saturated[MOMENTUM], wheels.saturated[TORQUE] = full, strained
    return wheels.redundant and (full or (strained and wheels.torque_envelope))


@kernel
def follow_in_envelope(wheels: Parameters, momentum: Array, torque: Array) -> None:
    """Share a prescribed momentum and its rate anew, within the limits if they can be."""
    problem = wheels.problem
    for index in range(len(torque)):
        set_range(problem, index, -wheels.max_momentum[index], wheels.max_momentum[index], 0.0)
    held = allocate(problem, along(problem.axes, momentum), True)
    follow_allocated(wheels, momentum, torque, held)


@kernel
def follow_allocated(wheels: Parameters, momentum: Array, torque: Array, held: bool) -> None:
    """Take the momenta that were just allocated. A wheel at an end of its range stays there."""
    problem = wheels.problem
    _take_amounts(wheels, momentum)
    for index in range(len(torque)):
        free = problem.low[index] < problem.level[index] < problem.high[index]
        most = wheels.max_torque[index] * (1.0 if wheels.torque_envelope else _NO_LIMIT)
        most = most if free or not held else 0.0
        set_range(problem, index, -most, most, 0.0)
    allocate(problem, along(problem.axes, torque), True)
    _take_amounts(wheels, torque)


@inlined
def _take_amounts(wheels: Parameters, each: Array) -> None:
    """Put the allocation in the place of `each`, with what it lacks shared by least squares."""
    problem = wheels.problem
    lacking = subtract(along(problem.axes, each), along(problem.axes, problem.amounts))
    for index in range(len(each)):
        each[index] = problem.amounts[index] + dot(row(wheels.allocation, index), lacking)
