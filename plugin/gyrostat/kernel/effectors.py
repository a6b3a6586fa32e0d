"""The effectors together, as the loop sees them.

Their states lie end to end in `state`, and each effector's kernels see their own slice of it.
`true` and `nominal` say what that state holds: `momentum` and `dipole` are matrices with a row
for each state, and `kernels` give the momentum that is not linear in it.
"""

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_command, call_follower, call_momentum
from gyrostat.kernel.types import ZERO, Array, Command, Demand, Feedback, Instant, Vector
from gyrostat.kernel.vector import add, add_scaled, apply, apply_transposed, row, scale, subtract

_PROBE = 1e-5  # s, over which a momentum that is not linear is differenced


@inlined
def addresses(table: Array, index: int) -> tuple[int, int]:
    """Return a kernel's and its parameters' addresses, from a row of a table of them."""
    return table[index, 0], table[index, 1]


@inlined
def along(axes: Array, amounts: Array) -> Vector:
    """Return the sum of the axes, each times its amount."""
    if len(axes) == 3:  # the commonest case, which a loop of unknown length would make slow
        three = row(axes, 0), row(axes, 1), row(axes, 2)
        return apply_transposed(three, (amounts[0], amounts[1], amounts[2]))
    total = ZERO
    for index in range(len(axes)):
        total = add_scaled(total, amounts[index], row(axes, index))
    return total


@inlined
def held_momentum(holders: Parameters, state: Array, t: float) -> Vector:
    """Return the momentum that effectors hold, in body axes."""
    total = along(holders.momentum, state)
    for index in range(len(holders.kernels)):
        total = add(total, call_momentum(addresses(holders.kernels, index), Instant(t)))
    return total


@inlined
def known_momentum(effectors: Parameters, t: float, rate: Vector) -> Vector:
    """Return the actuators' momentum relative to the body, by their nominal description."""
    held = held_momentum(effectors.nominal, effectors.state, t)
    return add(held, apply(effectors.nominal.inertia_change, rate)) if effectors.coupled else held


@kernel
def held_momentum_rate(effectors: Parameters, t: float) -> Vector:
    """Return the derivative of the true `held_momentum`, in body axes."""
    state, derivative, kept = effectors.state, effectors.derivative, effectors.start
    if len(effectors.true.kernels) == 0:
        return along(effectors.true.momentum, derivative)
    change = ZERO
    for index in range(len(state)):
        kept[index] = state[index]
    for ahead in (_PROBE, -_PROBE, 0.0):
        for index in range(len(state)):
            state[index] = kept[index] + ahead * derivative[index]
        change = add_scaled(change, ahead, held_momentum(effectors.true, state, t + ahead))
    return scale(0.5 / _PROBE**2, change)


@inlined
def command_effectors(
    effectors: Parameters, t: float, period: float, torque: Vector, dipole: Vector, seen: Feedback
) -> None:
    """Offer a controller's command to each effector in turn, less what the earlier ones gave."""
    for index in range(len(effectors.commands)):
        asked = Command(t, period, torque, dipole, seen.rate, seen.wheel_momentum)
        given = call_command(addresses(effectors.commands, index), asked)
        torque, dipole = subtract(torque, given[0]), subtract(dipole, given[1])


@inlined
def demand_of_effectors(effectors: Parameters, t: float, momentum: Vector, change: Vector) -> None:
    """Put on the effectors whatever a prescribed motion takes, within their limits or not."""
    for index in range(len(effectors.followers)):
        taken = call_follower(addresses(effectors.followers, index), Demand(t, momentum, change))
        momentum, change = subtract(momentum, taken[0]), subtract(change, taken[1])


@inlined
def enter_stage(effectors: Parameters, first: bool, weight: float, ahead: float) -> None:
    """Add the last Runge–Kutta stage's derivative to the sum, and put the state at the next."""
    state, derivative = effectors.state, effectors.derivative
    for index in range(len(state)):
        if first:
            effectors.start[index], effectors.slopes[index] = state[index], 0.0
        effectors.slopes[index] += weight * derivative[index]
        state[index] = effectors.start[index] + ahead * derivative[index]


@inlined
def finish_step(effectors: Parameters, step: float) -> None:
    """Put the state at the step's end, within its bounds."""
    state, derivative = effectors.state, effectors.derivative
    for index in range(len(state)):
        if effectors.coupled:
            end = effectors.start[index] + step / 6 * (effectors.slopes[index] + derivative[index])
        else:
            end = state[index] + step * derivative[index]
        most = effectors.bounds[index]
        state[index] = most if end > most else -most if end < -most else end
