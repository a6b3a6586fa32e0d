"""The motion of a body with effectors under external torque.

The integrated state is the quaternion, the effectors' own, and the total momentum in GCRF, which
only external torque changes. So momentum is conserved to rounding, whatever the step.
"""

from typing import NamedTuple

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_model, store_state
from gyrostat.kernel.effectors import addresses, enter_stage, finish_step, held_momentum
from gyrostat.kernel.forecast import IN_BODY, IN_GCRF, mean_torque, torque_after
from gyrostat.kernel.quaternion import (
    derivative,
    normalise,
    plus_scaled,
    quaternion_row,
    rotate_back,
    to_body_matrix,
)
from gyrostat.kernel.surroundings import EnvironmentSample, environment_at
from gyrostat.kernel.types import ZERO, Array, Matrix, Quaternion, State, Vector
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    dot,
    row,
    scale,
    subtract,
)

# The turn in a step, were all the momentum about the least axis, past which `_aligned` is needed.
_SENSITIVE = 0.05
_SIXTH = 1 / 6  # a division would hold up all that follows it


@inlined
def state_at(
    place: EnvironmentSample,
    t_step: float,
    q: Quaternion,
    to_body: Matrix,
    rate: Vector,
    dipole: Vector,
) -> State:
    """Return what a model is given."""
    return State(
        place.t,
        t_step,
        place.position,
        place.velocity,
        place.sun,
        place.sun_distance,
        place.sunlight,
        q,
        to_body,
        rate,
        dipole,
    )


@inlined
def external_torque(models: Array, state: State) -> Vector:
    """Return the torque of all models in body axes. A row of `models` is a pair of addresses."""
    if len(models) == 0:
        return ZERO
    total, stored = ZERO, store_state(state)
    for index in range(len(models)):
        total = add(total, call_model(addresses(models, index), stored)[1])
    return total


@inlined
def body_rate(body: Parameters, momentum_body: Vector, held: Vector) -> Vector:
    """Return the rate at which the body holds what the effectors do not."""
    return apply(body.inverse_inertia, subtract(momentum_body, held))


class Departure(NamedTuple):
    """The motion at the start of a step, once the controller has acted."""

    t: float
    quaternion: Quaternion
    rate: Vector
    dipole: Vector  # which is constant through the step
    momentum: Vector  # the total, in GCRF
    momentum_body: Vector
    held: Vector  # by the effectors
    held_rate: Vector
    since: float  # the last check of the external torque's forecasts


# The quaternion at a step's end, before `settled`, and the mean rates of change of the total
# momentum's components in body axes and in GCRF
Arrival = tuple[Quaternion, Vector, Vector]


@inlined
def runge_kutta_step(
    body: Parameters,
    effectors: Parameters,
    forecasts: Array,
    start: Departure,
    middle: EnvironmentSample,
    end: EnvironmentSample,
) -> Arrival:
    """Take a step by the classical fourth-order rule, calling the models at each stage.

    Effectors that are `coupled` to the motion are left at the last stage, for `finish_step`.

    Inside the step, the momentum's body components follow Euler's equation. Taking them from each
    stage's rough attitude would spin a slender body about its length.
    """
    step = end.t - start.t
    quaternion_rate = quaternion_sum = derivative(start.quaternion, start.rate)
    torque = torque_after(forecasts, IN_BODY, start.since)
    euler_rate = euler_sum = add(torque, cross(start.momentum_body, start.rate))
    torque_sum = torque_after(forecasts, IN_GCRF, start.since)
    for stage in range(3):
        place, ahead, weight = (middle, step / 2, 2.0) if stage < 2 else (end, step, 1.0)
        q = plus_scaled(start.quaternion, ahead, quaternion_rate)
        total = add_scaled(start.momentum_body, ahead, euler_rate)
        if effectors.coupled:
            enter_stage(effectors, stage == 0, 1.0 if stage == 0 else 2.0, ahead)
            held = held_momentum(effectors.true, effectors.state, place.t)
        else:
            held = add_scaled(start.held, ahead, start.held_rate)
        rate, to_body = body_rate(body, total, held), to_body_matrix(q)
        state = state_at(place, middle.t, normalise(q), to_body, rate, start.dipole)
        torque = external_torque(body.models, state)
        quaternion_rate, euler_rate = derivative(q, rate), add(torque, cross(total, rate))
        quaternion_sum = plus_scaled(quaternion_sum, weight, quaternion_rate)
        euler_sum = add_scaled(euler_sum, weight, euler_rate)
        torque_sum = add_scaled(torque_sum, weight, apply_transposed(to_body, torque))
    q = plus_scaled(start.quaternion, step * _SIXTH, quaternion_sum)
    return q, scale(_SIXTH, euler_sum), scale(_SIXTH, torque_sum)


@inlined
def forecast_step(body: Parameters, forecasts: Array, start: Departure, step: float) -> Arrival:
    """Like `runge_kutta_step`, under the forecast torque, with no effector that is coupled."""
    quaternion_rate = quaternion_sum = derivative(start.quaternion, start.rate)
    torque = torque_after(forecasts, IN_BODY, start.since)
    euler_rate = euler_sum = add(torque, cross(start.momentum_body, start.rate))
    own = subtract(start.momentum_body, start.held)
    for stage in range(3):
        ahead, weight = (step / 2, 2.0) if stage < 2 else (step, 1.0)
        q = plus_scaled(start.quaternion, ahead, quaternion_rate)
        total = add_scaled(start.momentum_body, ahead, euler_rate)
        change = subtract(euler_rate, start.held_rate)
        rate = apply(body.inverse_inertia, add_scaled(own, ahead, change))
        quaternion_rate = derivative(q, rate)
        torque = torque_after(forecasts, IN_BODY, start.since + ahead)
        euler_rate = add(torque, cross(total, rate))
        quaternion_sum = plus_scaled(quaternion_sum, weight, quaternion_rate)
        euler_sum = add_scaled(euler_sum, weight, euler_rate)
    q = plus_scaled(start.quaternion, step * _SIXTH, quaternion_sum)
    return q, scale(_SIXTH, euler_sum), mean_torque(forecasts, IN_GCRF, start.since, step)


@inlined
def settled(
    body: Parameters, start: Departure, arrival: Arrival, step: float
) -> tuple[Quaternion, Vector]:
    """Return the quaternion at a step's end, of about unit length, and the total momentum."""
    q, momentum = arrival[0], add_scaled(start.momentum, step, arrival[2])
    if dot(momentum, momentum) * step**2 > (_SENSITIVE * body.least_inertia) ** 2:
        q = _aligned(normalise(q), momentum, add_scaled(start.momentum_body, step, arrival[1]))
    return q, momentum


@kernel
def follow_stage(effectors: Parameters, state: State, middle: bool, step: float) -> None:
    """Advance the effectors' own motion to the middle or the end of a prescribed step.

    These are the stages of `runge_kutta_step`, with the body's motion given. The derivative must
    be that of the step's start, or of its middle.
    """
    enter_stage(effectors, middle, 1.0 if middle else 2.0, step / 2 if middle else step)
    external_torque(effectors.dynamics, state)
    if middle:
        enter_stage(effectors, False, 2.0, step / 2)
    else:
        finish_step(effectors, step)


@inlined
def _aligned(q: Quaternion, momentum_gcrf: Vector, momentum_body: Vector) -> Quaternion:
    """Turn the body by the step's own error, so that the two momenta point the same way."""
    seen = rotate_back(q, momentum_gcrf)
    turn = scale(1 / dot(seen, seen), cross(momentum_body, seen))
    return plus_scaled(q, 1.0, derivative(q, turn))


@kernel
def evaluate_effectors(body: Parameters, effectors: Parameters, environment: Parameters) -> None:
    """Have the effectors write their derivatives at t = 0, for the state that they now hold."""
    q, place = quaternion_row(body.quaternion, 0), environment_at(environment, 0.0, (0, 0))
    to_body, held = to_body_matrix(q), held_momentum(effectors.true, effectors.state, 0.0)
    rate = body_rate(body, apply(to_body, row(body.momentum, 0)), held)
    external_torque(effectors.dynamics, state_at(place, 0.0, q, to_body, rate, ZERO))
