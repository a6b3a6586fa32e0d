"""The loop over one window of time. It allocates nothing.

A window has `times`, the nodes between which the motion is integrated; `events`, what happens
at each node; and the commanded motion there. On reaching a node the loop reads the sensors. It
may stop there, and the next window then begins with what is left: it calls the controller,
records, and steps to the next node. Each loop returns how it ended and at which node.
"""

import math

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_controller, call_trigger
from gyrostat.kernel.dynamics import (
    Departure,
    body_rate,
    external_torque,
    follow_stage,
    forecast_step,
    runge_kutta_step,
    settled,
    state_at,
)
from gyrostat.kernel.effectors import (
    addresses,
    along,
    command_effectors,
    demand_of_effectors,
    finish_step,
    held_momentum,
    held_momentum_rate,
)
from gyrostat.kernel.endings import FINISHED, NOT_FINITE, TRIGGERED, judge_command, judge_step
from gyrostat.kernel.forecast import (
    AUDIT,
    IN_BODY,
    IN_GCRF,
    NOMINAL,
    allowed_miss,
    is_calm,
    mean_torque,
    next_stride,
    revise,
    squared_miss,
    torque_after,
)
from gyrostat.kernel.nodes import CONTROL, END, OUTPUT, SENSING
from gyrostat.kernel.places import place_at
from gyrostat.kernel.quaternion import quaternion_row, renormalise, scaled_matrix, to_body_matrix
from gyrostat.kernel.recording import note_actuators, note_demand, note_step, write_row
from gyrostat.kernel.sensing import keep_estimate, known_motion, sense
from gyrostat.kernel.surroundings import EnvironmentSample
from gyrostat.kernel.types import ZERO, Attitude, Feedback, State, Vector
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    dot,
    row,
    set_row,
    squared_distance,
    subtract,
)


@inlined
def _command(window: Parameters, index: int) -> Attitude:
    return (
        quaternion_row(window.quaternion, index),
        row(window.rate, index),
        row(window.acceleration, index),
    )


@inlined
def _feedback(
    simulation: Parameters,
    place: EnvironmentSample,
    state: State,
    held: Vector,
    torque: Vector,
    command: Attitude,
    since: float,
) -> Feedback:
    """Return what the controller knows. `held` and `torque` are the true ones.

    `since` is the time since the forecasts were checked, or negative if there are none.
    """
    q, rate, dipole = state.quaternion, state.rate, state.dipole
    if not simulation.knows_truth:
        q, rate, held = known_motion(simulation, place.t, q, rate)
        dipole = along(simulation.effectors.nominal.dipole, simulation.effectors.state)
        if simulation.forecasts_nominal and since >= 0:
            torque = torque_after(simulation.window.forecasts, NOMINAL, since)
        else:
            nominal = state_at(place, state.t_step, q, to_body_matrix(q), rate, dipole)
            torque = external_torque(simulation.nominal_models, nominal)
    t, position, velocity = place.t, place.position, place.velocity
    return Feedback(
        t, position, velocity, q, rate, held, dipole, torque, command[0], command[1], command[2]
    )


@inlined
def _triggered(phase: Parameters, feedback: Feedback) -> bool:
    """Tell whether the phase's trigger fires. It gives NaN if it has failed."""
    return not call_trigger(addresses(phase.trigger, 0), feedback) <= 0


@kernel
def close_loop(simulation: Parameters) -> tuple[int, int]:
    """Simulate a window under the controller. Each pass takes the step that leads to its node."""
    window, body, effectors = simulation.window, simulation.body, simulation.effectors
    phase, times, last = simulation.phase, window.times, len(window.times) - 1
    q, momentum = quaternion_row(body.quaternion, 0), row(body.momentum, 0)
    start = Departure(times[0], q, ZERO, ZERO, ZERO, ZERO, ZERO, ZERO, 0.0)
    node, t_step, forecasts = 0, times[0], window.forecasts
    checked_node, checked_at, span_before, stride = 0, times[0], 0.0, 1
    mean_miss, forecasting, again = 0.0, False, False
    while True:
        place = place_at(simulation, window.at_nodes, node)
        event, taken = window.events[node], place.t - start.t
        if node:
            if forecasting:
                arrival, mean_miss = forecast_step(body, forecasts, start, taken), 0.0
            else:
                middle = place_at(simulation, window.between_nodes, node - 1)
                arrival = runge_kutta_step(body, effectors, forecasts, start, middle, place)
                foretold = mean_torque(forecasts, IN_GCRF, start.since, taken)
                mean_miss = squared_distance(foretold, arrival[2])
            q, momentum = settled(body, start, arrival, taken)
            if not again:
                finish_step(effectors, taken)
        q = renormalise(q)
        to_body = scaled_matrix(q, 2.0)
        held = held_momentum(effectors.true, effectors.state, place.t)
        momentum_body = apply(to_body, momentum)
        rate = body_rate(body, momentum_body, held)
        set_row(window.flown_quaternion, node, q)
        set_row(window.flown_rate, node, rate)
        if not math.isfinite(dot(rate, rate)):
            return NOT_FINITE, node
        step = 0.0
        if node < last:
            step = times[node + 1] - place.t
            t_step = place.t + step / 2

        dipole = along(effectors.true.dipole, effectors.state)
        state = state_at(place, t_step, q, to_body, rate, dipole)
        since, stopping = place.t - checked_at, node == last and not event & END
        passive = torque = ZERO
        due = node >= checked_node + stride or node == last or node % AUDIT == 0
        if forecasting and not due and is_calm(simulation, state, since):
            passive = torque = torque_after(forecasts, IN_BODY, since)
        elif forecasting or not stopping:
            passive = external_torque(body.passive_models, state)
            torque = add(passive, external_torque(body.driven_models, state))
            torque_gcrf = apply_transposed(to_body, torque)
            miss = squared_miss(forecasts, IN_BODY, since, torque)
            miss += squared_miss(forecasts, IN_GCRF, since, torque_gcrf)
            allowed = allowed_miss(simulation, torque)
            again = forecasting and not miss < allowed
            if again:
                forecasting = False
                continue
            forecasting = forecasting or 2 * (miss + mean_miss) < allowed
            forecasting = forecasting and node % AUDIT != 0 and not effectors.coupled
            revise(forecasts, IN_BODY, torque, since, span_before)
            revise(forecasts, IN_GCRF, torque_gcrf, since, span_before)
            if simulation.forecasts_nominal:
                nominal = external_torque(simulation.nominal_models, state)
                miss = max(miss, squared_miss(forecasts, NOMINAL, since, nominal))
                revise(forecasts, NOMINAL, nominal, since, span_before)
            if simulation.gradual:
                stride = next_stride(max(node - checked_node, 1), miss, allowed)
            checked_node, checked_at, span_before, since = node, place.t, since, 0.0

        command = _command(window, node)
        if event & SENSING:
            sense(simulation, place, q, rate, command[0], node)
        ending = judge_step(simulation, node, rate, held) if node < last else FINISHED
        if ending != FINISHED or stopping:
            break
        if event & CONTROL:
            feedback = _feedback(simulation, place, state, held, torque, command, since)
            if len(phase.trigger) and node < last and _triggered(phase, feedback):
                ending = TRIGGERED
                break
            wanted = call_controller(addresses(phase.controller, 0), feedback)
            if not math.isfinite(dot(wanted[0], wanted[0]) + dot(wanted[1], wanted[1])):
                return NOT_FINITE, node
            period = simulation.control_period
            command_effectors(effectors, place.t, period, wanted[0], wanted[1], feedback)
            applied = along(effectors.true.dipole, effectors.state)
            if effectors.coupled or squared_distance(applied, dipole) != 0:
                state = state_at(place, t_step, q, to_body, rate, applied)
                if len(body.driven_models):  # and so it was checked at this node
                    torque = add(passive, external_torque(body.driven_models, state))
                    set_row(forecasts, IN_BODY, torque)
                    set_row(forecasts, IN_GCRF, apply_transposed(to_body, torque))

        aim = command[0] if phase.has_law else q
        note_step(simulation, state, aim, step)
        note_actuators(simulation, state, momentum, held)
        if event & OUTPUT:
            net = subtract(torque, held_momentum_rate(effectors, place.t))
            net = subtract(net, cross(rate, momentum_body))
            write_row(simulation, state, aim, held, apply(body.inverse_inertia, net))
        if node == last:
            break
        held_rate = along(effectors.true.momentum, effectors.derivative)
        start = Departure(
            place.t, q, rate, state.dipole, momentum, momentum_body, held, held_rate, since
        )
        node += 1
    set_row(body.quaternion, 0, q)
    set_row(body.momentum, 0, momentum)
    keep_estimate(simulation.navigation, known_motion(simulation, place.t, q, rate))
    return ending, node


@inlined
def _commanded_state(
    window: Parameters, place: EnvironmentSample, t_step: float, index: int
) -> State:
    q = quaternion_row(window.quaternion, index)
    return state_at(place, t_step, q, to_body_matrix(q), row(window.rate, index), ZERO)


@kernel
def follow_exactly(simulation: Parameters) -> tuple[int, int]:
    """Simulate a window with the body on the commanded motion, given at nodes and between."""
    window, body = simulation.window, simulation.body
    times, last = window.times, len(window.times) - 1
    momentum = row(body.momentum, 0)
    place = place_at(simulation, window.at_nodes, 0)
    t_step, held, ending, node = times[0], ZERO, FINISHED, 0
    for node in range(last + 1):
        event, command, step = window.events[node], _command(window, 2 * node), 0.0
        if node < last:
            step = times[node + 1] - times[node]
            t_step, ending = times[node] + step / 2, judge_command(simulation, node, step)
        state = _commanded_state(window, place, t_step, 2 * node)
        total = apply(state.to_body, momentum)
        held = subtract(total, apply(body.inertia, state.rate))
        stopping = ending != FINISHED or (node == last and not event & END)
        torque = ZERO if stopping else external_torque(body.models, state)
        turning = add(apply(body.inertia, command[2]), cross(state.rate, total))
        demand_of_effectors(simulation.effectors, place.t, held, subtract(torque, turning))
        if event & SENSING:
            sense(simulation, place, state.quaternion, state.rate, command[0], node)
        if stopping:
            break
        if len(simulation.phase.trigger) and event & CONTROL and node < last:
            feedback = _feedback(simulation, place, state, held, torque, command, -1.0)
            if _triggered(simulation.phase, feedback):
                ending = TRIGGERED
                break
        note_step(simulation, state, command[0], step)
        note_demand(simulation, state, momentum, held, subtract(torque, turning))
        if event & OUTPUT:
            write_row(simulation, state, command[0], held, command[2])
        if node < last:  # Simpson's rule
            momentum = add_scaled(momentum, step / 6, apply_transposed(state.to_body, torque))
            for half in range(1, 3):
                places = window.between_nodes if half == 1 else window.at_nodes
                place = place_at(simulation, places, node + half - 1)
                state = _commanded_state(window, place, t_step, 2 * node + half)
                if len(simulation.effectors.dynamics):
                    follow_stage(simulation.effectors, state, half == 1, step)
                torque = apply_transposed(state.to_body, external_torque(body.models, state))
                momentum = add_scaled(momentum, (4 if half == 1 else 1) * step / 6, torque)
        if not math.isfinite(dot(momentum, momentum)):
            return NOT_FINITE, node
    q, rate, _ = _command(window, 2 * node)
    set_row(body.quaternion, 0, q)
    set_row(body.momentum, 0, momentum)
    if len(simulation.navigation.estimator) == 0:
        keep_estimate(simulation.navigation, (q, rate, held))
    return ending, node
