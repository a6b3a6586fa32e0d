"""Kernels of on-off attitude thrusters. Each one's state is the time for which it has fired.

Thrusters fire in rounds. A round lasts a control period, or as many as the least pulse needs, and
each pulse is centred in its round. A step takes the exact impulse of the pulses that lie in it.
"""

import math

from gyrostat.kernel.allocation import allocate, set_range
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import ZERO, Command, Demand, State, Vector
from gyrostat.kernel.vector import add, add_scaled, apply, dot, norm, row, scale, set_row, subtract

LIMITS = ("torque", "propellant")
_TORQUE, _PROPELLANT = 0, 1

_SHORTEST = 1e-6  # of a round: less is rounding, and is not fired
_ROUNDED_UP = 1.5  # how far past a dump's torque the wheels may go, for pulses that were lengthened
_GENTLE = 0.01  # of the thrusters' torque


@kernel
def _share(thrusters: Parameters, torque: Vector) -> bool:
    """Find the duty of each thruster that gives a mean torque for the least propellant."""
    problem = thrusters.problem
    for index in range(len(problem.axes)):
        set_range(problem, index, 0.0, 1.0, -thrusters.costs[index])
    return allocate(problem, scale(1 / thrusters.greatest_torque, torque), True)


@inlined
def _pulse(thrusters: Parameters, index: int, wanted: float) -> float:
    """Return the nearest pulse that a thruster is thought able to give."""
    least = thrusters.nominal_min_pulse[index]
    if wanted < max(least / 2, _SHORTEST * thrusters.round):
        return 0.0
    return min(max(wanted, least), thrusters.round)


@inlined
def _is_ready(command: Command, thrusters: Parameters) -> bool:
    return command.t > thrusters.round_end[0] - command.period / 2


@kernel
def lead_dump(command: Command, thrusters: Parameters) -> tuple[Vector, Vector]:
    """Plan the next round of a dump, and announce its torque no faster than wheels can take it."""
    dump = thrusters.dump
    owed = row(dump.owed, 0)  # the impulse that has been fired, and not yet announced
    if owed == ZERO and _is_ready(command, thrusters) and not thrusters.saturated[_PROPELLANT]:
        owed = _plan_dump(command, thrusters)
    most = _ROUNDED_UP * dump.torque * command.period
    announced = owed if norm(owed) <= most else scale(most / norm(owed), owed)
    set_row(dump.owed, 0, subtract(owed, announced))
    return scale(1 / command.period, announced), ZERO


@inlined
def _excess(command: Command, dump: Parameters) -> Vector:
    """Return the momentum to dump. What is held only because the body turns is not counted."""
    stored = apply(dump.span, subtract(command.wheel_momentum, dump.target))
    total = add(stored, apply(dump.span, apply(dump.inertia, command.rate)))
    return stored if dot(stored, stored) < dot(total, total) else total


@kernel
def _plan_dump(command: Command, thrusters: Parameters) -> Vector:
    dump, duties = thrusters.dump, thrusters.problem.amounts
    excess = _excess(command, dump)
    size, starts = norm(excess), False
    while dump.at[dump.next[0]] <= command.t + 1e-6 * command.period:
        dump.next[0] += 1
        starts = True
    under_way, dump.active[0] = dump.active[0], False
    if size <= dump.until or not (under_way or starts or size > dump.above):
        return ZERO
    # The whole dump would take `lasts` at a torque so gentle that only the best thrusters fire.
    lasts = size / (_GENTLE * thrusters.torque_capacity)
    _share(thrusters, scale(-1 / lasts, excess))
    time, shortest = lasts * min(thrusters.round * dump.torque / size, 1.0), math.inf
    for index in range(len(duties)):
        if duties[index] > _GENTLE * _SHORTEST:
            time = min(time, thrusters.round / duties[index])
            shortest = min(shortest, thrusters.nominal_min_pulse[index] / duties[index])
    if shortest > lasts:  # any pulse would overshoot
        return ZERO
    for index in range(len(duties)):
        thrusters.planned[index] = _pulse(thrusters, index, duties[index] * max(time, shortest))
    dump.active[0] = True
    dump.count[0] += not under_way
    return scale(thrusters.greatest_torque, along(thrusters.problem.axes, thrusters.planned))


@kernel
def command(command: Command, thrusters: Parameters) -> tuple[Vector, Vector]:
    """Fire a round of whatever was planned for a dump, and of the torque that is asked for."""
    if _is_ready(command, thrusters):
        planned, problem, given = thrusters.planned, thrusters.problem, ZERO
        thrusters.saturated[_TORQUE] = False
        # What was too little to fire is carried on, and fades. A pulse that was lengthened is owed.
        torque = add_scaled(command.torque, thrusters.carried, row(thrusters.unfired, 0))
        unfired = ZERO
        if thrusters.steers and norm(torque) > thrusters.least_torque:
            thrusters.saturated[_TORQUE] = not _share(thrusters, torque)
            for index in range(len(planned)):
                duty, axis = problem.amounts[index], row(problem.axes, index)
                pulse = _pulse(thrusters, index, duty * thrusters.round)
                unfired = add_scaled(unfired, duty - pulse / thrusters.round, axis)
                pulse = min(pulse, thrusters.round - planned[index])
                planned[index] += pulse
                given = add_scaled(given, pulse / thrusters.round, axis)
        set_row(thrusters.unfired, 0, scale(thrusters.greatest_torque, unfired))
        set_row(thrusters.given, 0, scale(thrusters.greatest_torque, given))
        _fire(thrusters, command.t)
    return row(thrusters.given, 0), ZERO


@inlined
def _fire(thrusters: Parameters, t: float) -> None:
    """Turn what was planned into the pulses that the true thrusters and their tank give."""
    planned, needed = thrusters.planned, 0.0
    for index in range(len(planned)):
        if planned[index] > 0:
            planned[index] = max(planned[index], thrusters.min_pulse[index])
            needed += planned[index] * thrusters.flows[index]
    if needed == 0:
        return
    share = min(thrusters.tank[0] / needed, 1.0)
    thrusters.tank[0] = max(thrusters.tank[0] - needed, 0.0)
    thrusters.saturated[_PROPELLANT] = share < 1
    thrusters.round_end[0] = t + thrusters.round
    for index in range(len(planned)):
        duration, planned[index] = share * planned[index], 0.0
        start = t + (thrusters.round - duration) / 2
        thrusters.lit[index], thrusters.out[index] = start, start + duration
        if duration > 0:
            count = thrusters.pulse_count[0]
            thrusters.pulse_count[0] += 1
            if count < len(thrusters.pulses):
                set_row(thrusters.pulses, count, (index + 1.0, start, duration))


@kernel
def dynamics(state: State, thrusters: Parameters) -> tuple[Vector, Vector]:
    """Return the mean force and torque over the step."""
    duties, loads, step = thrusters.derivative, thrusters.loads, 2 * (state.t_step - state.t)
    if step > 0:  # this is the start of a step
        for index in range(len(duties)):
            end = min(thrusters.out[index], state.t + step)
            duties[index] = max(end - max(thrusters.lit[index], state.t), 0.0) / step
        set_row(loads, 0, along(thrusters.forces, duties))
        set_row(loads, 1, along(thrusters.torques, duties))
    return row(loads, 0), row(loads, 1)


@kernel
def stay_off(demand: Demand, thrusters: Parameters) -> tuple[Vector, Vector]:
    """Take no part in a prescribed motion."""
    return ZERO, ZERO
