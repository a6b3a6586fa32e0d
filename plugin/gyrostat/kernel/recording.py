"""What the loop writes down: whole rows at the output times, and peaks over every step between."""

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_model
from gyrostat.kernel.quaternion import conjugate, multiply, vector_part
from gyrostat.kernel.types import Attitude, State, Vector
from gyrostat.kernel.vector import apply, dot, set_row, subtract


@inlined
def note_step(
    flight: Parameters, state: State, command: Attitude, limited: int, step: float
) -> None:
    """Raise the peaks of the row that is being gathered, and time the saturations."""
    record, wheels = flight.record, flight.wheels
    index = record.cursor[0]
    # Squared chords need no root or arc here, and keep small angles exact.
    error = vector_part(multiply(conjugate(command[0]), state.quaternion))
    record.peak_error[index] = max(record.peak_error[index], dot(error, error))
    chord = subtract(apply(state.to_body, state.sun_gcrf), flight.sun_axis)
    record.peak_sun[index] = max(record.peak_sun[index], dot(chord, chord))
    record.peak_rate[index] = max(record.peak_rate[index], dot(state.rate, state.rate))
    for wheel in range(len(wheels.momentum)):
        momentum, torque = abs(wheels.momentum[wheel]), abs(wheels.torque[wheel])
        record.peak_momentum[wheel] = max(record.peak_momentum[wheel], momentum)
        record.peak_torque[wheel] = max(record.peak_torque[wheel], torque)
    if limited:
        for bit in range(3):
            if limited >> bit & 1:
                record.saturated_for[bit] += step
                record.saturated_at[bit] = min(record.saturated_at[bit], state.t)


@kernel
def write_row(
    flight: Parameters, state: State, command: Attitude, held: Vector, acceleration: Vector
) -> None:
    """Finish the row that is being gathered. `held` is the wheels' momentum in body axes."""
    record, models = flight.record, flight.body.models
    index = record.cursor[0]
    record.cursor[0] += 1
    set_row(record.quaternion, index, state.quaternion)
    set_row(record.rate, index, state.rate)
    set_row(record.acceleration, index, acceleration)
    set_row(record.wheel_momentum, index, held)
    set_row(record.command, index, command[0])
    set_row(record.dipole, index, state.dipole)
    for wheel in range(len(flight.wheels.momentum)):
        record.wheels[index, wheel] = flight.wheels.momentum[wheel]
        record.wheel_torques[index, wheel] = flight.wheels.torque[wheel]
    for model in range(len(models)):
        force, torque = call_model((models[model, 0], models[model, 1]), state)
        for axis in range(3):
            record.forces[model, index, axis] = force[axis]
            record.torques[model, index, axis] = torque[axis]
