"""The loop over one window of time. It allocates nothing.

A window has `times`, the nodes between which the motion is integrated; `events`, what happens
at each node; and the commanded motion there. Each loop steps from the first node to the last,
and acts at the last only if that ends the run. It returns how it ended and at which node.
"""

import math

from gyrostat.kernel.actuators import (
    MOMENTUM_LIMITED,
    TORQUE_LIMITED,
    along,
    drive_coils,
    drive_wheels,
)
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_controller
from gyrostat.kernel.dynamics import body_rate, external_torque, runge_kutta_step, state_at
from gyrostat.kernel.quaternion import (
    from_rotation_vector,
    multiply,
    quaternion_row,
    to_body_matrix,
)
from gyrostat.kernel.recording import note_step, write_row
from gyrostat.kernel.surroundings import EnvironmentSample, environment_at
from gyrostat.kernel.types import ZERO, Array, Attitude, Feedback, State, Vector
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    dot,
    row,
    set_row,
    subtract,
)

CONTROL, OUTPUT, END = 1, 2, 4  # events
FLOWN, NOT_FINITE, TURNS_TOO_FAST, NUTATES_TOO_FAST = range(4)  # endings

MAX_TURN = 0.25  # radians in one step
MAX_NUTATION = 0.5


@kernel
def make_nodes(
    start: float, end: float, step: float, rows: Array, breaks: Array, times: Array, events: Array
) -> int:
    """Merge control ticks, output rows and breaks from `start` to `end`; return their number.

    Times that differ by rounding alone become one node, at the row's or the break's time.
    """
    slack = 1e-7 * step + 1e-15 * end
    tick, next_row, next_break, count = math.ceil((start - slack) / step), 0, 0, 0
    while count == 0 or times[count - 1] < end:
        row_time = rows[next_row] if next_row < len(rows) else math.inf
        break_time = breaks[next_break] if next_break < len(breaks) else math.inf
        t = min(tick * step, row_time, break_time, end) if count else start
        reach, event = t + slack, 0
        if tick * step <= reach:
            tick, event = tick + 1, event | CONTROL
        while next_break < len(breaks) and breaks[next_break] <= reach:
            t, next_break = breaks[next_break], next_break + 1
        if row_time <= reach:
            t, next_row, event = row_time, next_row + 1, event | OUTPUT
        times[count] = start if count == 0 else end if end <= reach else t
        events[count] = event
        count += 1
    return count


@inlined
def _command(window: Parameters, index: int) -> Attitude:
    return (
        quaternion_row(window.quaternion, index),
        row(window.rate, index),
        row(window.acceleration, index),
    )


@inlined
def _feedback(
    flight: Parameters,
    place: EnvironmentSample,
    state: State,
    torque: Vector,
    command: Attitude,
    tick: int,
) -> Feedback:
    """Return what the controller knows: the truth, unless sensors or the nominal craft differ."""
    q, rate, errors = state.quaternion, state.rate, flight.window.sensor_errors
    held = along(flight.wheels.believed_axes, flight.wheels.momentum)
    if len(errors):
        q = multiply(q, from_rotation_vector(row(errors, 3 * tick)))
        rate, held = add(rate, row(errors, 3 * tick + 1)), add(held, row(errors, 3 * tick + 2))
    dipole = along(flight.coils.believed_axes, flight.coils.dipole)
    if len(errors) or not flight.knows_models:
        believed = state_at(place, state.t_step, q, to_body_matrix(q), rate, dipole)
        torque = external_torque(flight.believed_models, believed)
    return Feedback(
        place.t,
        place.position,
        place.velocity,
        q,
        rate,
        held,
        dipole,
        torque,
        command[0],
        command[1],
        command[2],
    )


@kernel
def close_loop(flight: Parameters, controller: tuple[int, int]) -> tuple[int, int]:
    """Fly a window under the controller."""
    window, body, wheels, coils = flight.window, flight.body, flight.wheels, flight.coils
    times, last = window.times, len(window.times) - 1
    q, momentum = quaternion_row(body.quaternion, 0), row(body.momentum, 0)
    place = environment_at(flight.environment, times[0], (0, 0))
    limited = tick = 0
    t_step = times[0]
    for node in range(last + 1):
        event, to_body = window.events[node], to_body_matrix(q)
        held = along(wheels.axes, wheels.momentum)
        rate = body_rate(body, to_body, momentum, held)
        set_row(window.flown_quaternion, node, q)
        set_row(window.flown_rate, node, rate)
        if not math.isfinite(dot(rate, rate)):
            return NOT_FINITE, node
        if node == last and not event & END:
            break
        step = times[min(node + 1, last)] - times[node]
        if dot(rate, rate) * step**2 > MAX_TURN**2:
            return TURNS_TOO_FAST, node
        if dot(held, held) * (step / body.nutation_inertia) ** 2 > MAX_NUTATION**2:
            return NUTATES_TOO_FAST, node
        if node < last:
            t_step = times[node] + step / 2

        command, dipole = _command(window, node), along(coils.axes, coils.dipole)
        state = state_at(place, t_step, q, to_body, rate, dipole)
        torque = external_torque(body.models, state)
        if event & CONTROL:
            feedback = _feedback(flight, place, state, torque, command, tick)
            wanted_torque, wanted_dipole = call_controller(controller, feedback)
            if not math.isfinite(dot(wanted_torque, wanted_torque) + sum(wanted_dipole)):
                return NOT_FINITE, node
            limited = drive_wheels(wheels, wanted_torque, flight.step)
            limited |= drive_coils(coils, wanted_dipole)
            tick += 1
            applied = along(coils.axes, coils.dipole)
            if applied != dipole:
                state = state_at(place, t_step, q, to_body, rate, applied)
                torque = external_torque(body.models, state)
        wheel_torque = along(wheels.axes, wheels.torque)

        note_step(flight, state, command, limited, step)
        if event & OUTPUT:
            net = subtract(subtract(torque, wheel_torque), cross(rate, apply(to_body, momentum)))
            write_row(flight, state, command, held, apply(body.inverse_inertia, net))
        if node < last:
            middle = environment_at(flight.environment, t_step, place.pieces)
            place = environment_at(flight.environment, times[node + 1], middle.pieces)
            q, momentum = runge_kutta_step(
                body, state, torque, momentum, held, wheel_torque, middle, place
            )
            for wheel in range(len(wheels.momentum)):
                most = wheels.max_momentum[wheel]  # the clip only removes rounding
                spun = wheels.momentum[wheel] + step * wheels.torque[wheel]
                wheels.momentum[wheel] = min(max(spun, -most), most)
    set_row(body.quaternion, 0, q)
    set_row(body.momentum, 0, momentum)
    return FLOWN, last


@inlined
def _commanded_state(
    window: Parameters, place: EnvironmentSample, t_step: float, index: int
) -> State:
    q = quaternion_row(window.quaternion, index)
    return state_at(place, t_step, q, to_body_matrix(q), row(window.rate, index), ZERO)


@inlined
def _demand(wheels: Parameters, held: Vector, torque: Vector) -> int:
    """Put on the wheels whatever the motion takes, and return the limits that this passes."""
    limited = 0
    for wheel in range(len(wheels.momentum)):
        wheels.momentum[wheel] = dot(row(wheels.shares, wheel), held)
        wheels.torque[wheel] = dot(row(wheels.shares, wheel), torque)
        if abs(wheels.torque[wheel]) > wheels.max_torque[wheel]:
            limited |= TORQUE_LIMITED
        if abs(wheels.momentum[wheel]) > wheels.max_momentum[wheel]:
            limited |= MOMENTUM_LIMITED
    return limited


@kernel
def follow_exactly(flight: Parameters) -> tuple[int, int]:
    """Fly a window with the body on the commanded motion, given at nodes and midway between."""
    window, body = flight.window, flight.body
    times, last = window.times, len(window.times) - 1
    momentum = row(body.momentum, 0)
    place = environment_at(flight.environment, times[0], (0, 0))
    t_step = times[0]
    for node in range(last + 1):
        if node == last and not window.events[node] & END:
            break
        step = times[min(node + 1, last)] - times[node]
        if node < last:
            t_step = times[node] + step / 2
        command = _command(window, 2 * node)
        if dot(command[1], command[1]) * step**2 > MAX_TURN**2:
            return TURNS_TOO_FAST, node
        state = _commanded_state(window, place, t_step, 2 * node)
        torque, total = external_torque(body.models, state), apply(state.to_body, momentum)
        held = subtract(total, apply(body.inertia, state.rate))
        turning = add(apply(body.inertia, command[2]), cross(state.rate, total))
        limited = _demand(flight.wheels, held, subtract(torque, turning))
        note_step(flight, state, command, limited, step)
        if window.events[node] & OUTPUT:
            write_row(flight, state, command, held, command[2])
        if node < last:  # Simpson's rule
            momentum = add_scaled(momentum, step / 6, apply_transposed(state.to_body, torque))
            for half in range(1, 3):
                t, weight = (t_step, 4.0) if half == 1 else (times[node + 1], 1.0)
                place = environment_at(flight.environment, t, place.pieces)
                state = _commanded_state(window, place, t_step, 2 * node + half)
                push = apply_transposed(state.to_body, external_torque(body.models, state))
                momentum = add_scaled(momentum, weight * step / 6, push)
        if not math.isfinite(dot(momentum, momentum)):
            return NOT_FINITE, node
    set_row(body.quaternion, 0, quaternion_row(window.quaternion, 2 * last))
    set_row(body.momentum, 0, momentum)
    return FLOWN, last
