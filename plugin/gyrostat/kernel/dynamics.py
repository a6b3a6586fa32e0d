"""The motion of a rigid body with wheels under external torque.

The integrated state is the quaternion and the total momentum in GCRF, which only external
torque changes. So momentum is conserved to rounding, whatever the step.
"""

from gyrostat.kernel.backend import Parameters, inlined
from gyrostat.kernel.backend.calling import call_model
from gyrostat.kernel.quaternion import derivative, normalise, plus_scaled, to_body_matrix
from gyrostat.kernel.surroundings import EnvironmentSample
from gyrostat.kernel.types import ZERO, Array, Matrix, Quaternion, State, Vector
from gyrostat.kernel.vector import add, add_scaled, apply, apply_transposed, subtract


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
    total = ZERO
    for index in range(len(models)):
        total = add(total, call_model((models[index, 0], models[index, 1]), state)[1])
    return total


@inlined
def body_rate(body: Parameters, to_body: Matrix, momentum_gcrf: Vector, wheels: Vector) -> Vector:
    """Return the rate at which the body holds what the wheels do not."""
    return apply(body.inverse_inertia, subtract(apply(to_body, momentum_gcrf), wheels))


@inlined
def runge_kutta_step(
    body: Parameters,
    start: State,
    torque: Vector,
    momentum: Vector,
    wheels: Vector,
    wheel_torque: Vector,
    middle: EnvironmentSample,
    end: EnvironmentSample,
) -> tuple[Quaternion, Vector]:
    """Return the quaternion and total momentum at `end`, by the classical fourth-order rule.

    `torque` is the external torque at `start`; the wheels' torque and the dipole are constant.
    """
    step = end.t - start.t
    turn, push = derivative(start.quaternion, start.rate), apply_transposed(start.to_body, torque)
    turns, pushes = turn, push
    for stage in range(3):
        place, ahead, weight = (middle, step / 2, 2.0) if stage < 2 else (end, step, 1.0)
        q = plus_scaled(start.quaternion, ahead, turn)
        to_body = to_body_matrix(q)
        held = add_scaled(wheels, ahead, wheel_torque)
        rate = body_rate(body, to_body, add_scaled(momentum, ahead, push), held)
        state = state_at(place, start.t_step, normalise(q), to_body, rate, start.dipole)
        turn = derivative(q, rate)
        push = apply_transposed(to_body, external_torque(body.models, state))
        turns, pushes = plus_scaled(turns, weight, turn), add_scaled(pushes, weight, push)
    return (
        normalise(plus_scaled(start.quaternion, step / 6, turns)),
        add_scaled(momentum, step / 6, pushes),
    )
