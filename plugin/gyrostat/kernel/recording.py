"""What the loop writes down: whole rows at the output times, and peaks over every step between."""

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_model, call_momentum
from gyrostat.kernel.effectors import addresses, held_momentum, known_momentum
from gyrostat.kernel.quaternion import conjugate, multiply, vector_part
from gyrostat.kernel.types import Instant, Quaternion, State, Vector
from gyrostat.kernel.vector import add, apply, dot, row, scale, set_row, subtract

_SHORTEST_STEP = 1e-7  # s, over which a change of momentum still tells a torque


@inlined
def note_step(simulation: Parameters, state: State, command: Quaternion, step: float) -> None:
    """Raise the peaks of the row that is being gathered, and time the saturations."""
    record, effectors = simulation.record, simulation.effectors
    index = record.cursor[0]
    # Squared chords need no root or arc here, and keep small angles exact.
    error = vector_part(multiply(conjugate(command), state.quaternion))
    record.peak_error[index] = max(record.peak_error[index], dot(error, error))
    chord = subtract(apply(state.to_body, state.sun_gcrf), simulation.sun_axis)
    record.peak_sun[index] = max(record.peak_sun[index], dot(chord, chord))
    record.peak_rate[index] = max(record.peak_rate[index], dot(state.rate, state.rate))
    for slot in range(len(effectors.state)):
        size, change = abs(effectors.state[slot]), abs(effectors.derivative[slot])
        record.peak_state[slot] = max(record.peak_state[slot], size)
        record.peak_derivative[slot] = max(record.peak_derivative[slot], change)
    if state.t >= record.judged_from[0]:
        for slot in range(len(effectors.state)):
            if abs(effectors.state[slot]) > record.judged_state[slot]:
                record.judged_state[slot] = abs(effectors.state[slot])
                record.judged_at[slot] = state.t
    for limit in range(len(effectors.saturated)):
        if effectors.saturated[limit]:
            record.saturated_for[limit] += step
            record.saturated_at[limit] = min(record.saturated_at[limit], state.t)


@inlined
def _note_sizing(sizing: Parameters, t: float, total: Vector, held: Vector, torque: Vector) -> None:
    """Raise the peaks of the actuators' momentum and torque, and sample the total in GCRF."""
    for axis in range(3):
        sizing.peak_momentum[axis] = max(sizing.peak_momentum[axis], abs(held[axis]))
        sizing.peak_torque[axis] = max(sizing.peak_torque[axis], abs(torque[axis]))
    while t >= sizing.due[sizing.cursor[0]]:
        set_row(sizing.samples, sizing.cursor[0], (t, total[0], total[1], total[2]))
        sizing.cursor[0] += 1


@inlined
def note_actuators(simulation: Parameters, state: State, total: Vector, held: Vector) -> None:
    """Note the actuators' momentum in closed loop, and their mean torque over the step before."""
    if not simulation.record.sizing.only_actuators:
        held = known_momentum(simulation.effectors, state.t, state.rate)
    _note_change(simulation.record.sizing, state, total, held)


@inlined
def note_demand(
    simulation: Parameters, state: State, total: Vector, held: Vector, torque: Vector
) -> None:
    """Note what a prescribed motion asks of actuators, whether there are any or not."""
    sizing, effectors = simulation.record.sizing, simulation.effectors
    if sizing.only_actuators:
        _note_sizing(sizing, state.t, total, held, torque)
    else:  # some of `held` is in parts that take no command, such as flexible modes
        unmet = subtract(held, held_momentum(effectors.true, effectors.state, state.t))
        _note_change(
            sizing, state, total, add(unmet, known_momentum(effectors, state.t, state.rate))
        )


@inlined
def _note_change(sizing: Parameters, state: State, total: Vector, held: Vector) -> None:
    step = state.t - sizing.last_time[0]
    change = subtract(held, row(sizing.last_held, 0))
    torque = scale(1 / step if step > _SHORTEST_STEP else 0.0, change)
    sizing.last_time[0] = state.t
    set_row(sizing.last_held, 0, held)
    _note_sizing(sizing, state.t, total, held, torque)


@kernel
def write_row(
    simulation: Parameters, state: State, command: Quaternion, held: Vector, acceleration: Vector
) -> None:
    """Finish the row that is being gathered. `held` is the effectors' momentum in body axes."""
    record, effectors, models = simulation.record, simulation.effectors, simulation.body.models
    index = record.cursor[0]
    record.cursor[0] += 1
    set_row(record.quaternion, index, state.quaternion)
    set_row(record.rate, index, state.rate)
    set_row(record.acceleration, index, acceleration)
    set_row(record.held, index, held)
    set_row(record.command, index, command)
    set_row(record.dipole, index, state.dipole)
    for slot in range(len(effectors.state)):
        record.state[index, slot] = effectors.state[slot]
        record.derivative[index, slot] = effectors.derivative[slot]
    for holder in range(len(effectors.true.kernels)):
        momentum = call_momentum(addresses(effectors.true.kernels, holder), Instant(state.t))
        set_row(record.momenta[holder], index, momentum)
    for model in range(len(models)):
        force, torque = call_model(addresses(models, model), state)
        set_row(record.forces[model], index, force)
        set_row(record.torques[model], index, torque)
