"""From the true motion to what the law and the controller are told of it."""

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_estimator, call_sensing, call_sensor
from gyrostat.kernel.dynamics import external_torque, state_at
from gyrostat.kernel.effectors import addresses, along, known_momentum
from gyrostat.kernel.knowledge import note_change, note_estimate, note_truth
from gyrostat.kernel.nodes import FIRST_SENSOR
from gyrostat.kernel.quaternion import quaternion_row, to_body_matrix
from gyrostat.kernel.surroundings import EnvironmentSample
from gyrostat.kernel.types import ZERO, Estimate, Onboard, Quaternion, Sensed, Truth, Vector
from gyrostat.kernel.vector import add, row, set_row


@inlined
def sense(
    simulation: Parameters,
    place: EnvironmentSample,
    q: Quaternion,
    rate: Vector,
    aim: Quaternion,
    node: int,
) -> None:
    """Call `read_sensors` by its address, so that it is compiled only for a run that has any."""
    where = place.position, place.velocity, place.sun, place.sun_distance, place.sunlight
    given = Sensed(place.t, *where, q, rate, aim, float(node))
    call_sensing(addresses(simulation.sensing, 0), given)


@inlined
def _singly(q: Quaternion, rate: Vector) -> tuple[Quaternion, Vector]:
    """Return the same numbers, in a way that the compiler cannot turn into one wide copy.

    A wide load of numbers that were just stored singly stalls, and the controller waits on these.
    """
    return (q[0] + 0.0, q[1] + 0.0, q[2] + 0.0, q[3] + 0.0), add(rate, ZERO)


@kernel
def read_sensors(given: Sensed, simulation: Parameters) -> float:
    """Call each sensor that is due, and then the estimator."""
    navigation, t, events = (
        simulation.navigation,
        given.t,
        simulation.window.events[int(given.node)],
    )
    note_estimate(navigation, t)
    q, rate = _singly(given.quaternion, given.rate)
    where = given.position_gcrf, given.velocity_gcrf, given.sun_gcrf
    place = EnvironmentSample(t, *where, given.sun_distance, given.sunlight, (0, 0))
    readings, log = navigation.readings, navigation.log
    held = known_momentum(simulation.effectors, t, rate)
    truth = Truth(t, place.position, place.velocity, place.sun, place.sunlight, q, rate, held)
    for index in range(len(navigation.sensors)):
        if events & FIRST_SENSOR << index:
            status = call_sensor(addresses(navigation.sensors, index), truth)
            if status != readings.status[index]:
                note_change(log, t, index, status)
            readings.status[index], readings.read_at[index] = status, t
    if navigation.tachometer >= 0:
        held = row(readings.value, navigation.tachometer)
    torque = _modelled_torque(simulation, place) if navigation.needs_torque else ZERO
    known = call_estimator(addresses(navigation.estimator, 0), Onboard(t, held, torque))
    known = _singly(known[0], known[1])
    keep_estimate(navigation, (known[0], known[1], held))
    navigation.estimated_at[0] = t
    note_truth(log, given.quaternion, given.command_quaternion, simulation.phase.has_law)
    return 0.0


@kernel
def _modelled_torque(simulation: Parameters, place: EnvironmentSample) -> Vector:
    navigation, effectors = simulation.navigation, simulation.effectors
    q, rate = quaternion_row(navigation.quaternion, 0), row(navigation.rate, 0)
    dipole = along(effectors.nominal.dipole, effectors.state)
    t_step = (navigation.estimated_at[0] + place.t) / 2
    state = state_at(place, t_step, q, to_body_matrix(q), rate, dipole)
    return external_torque(simulation.nominal_models, state)


@inlined
def keep_estimate(navigation: Parameters, estimate: Estimate) -> None:
    set_row(navigation.quaternion, 0, estimate[0])
    set_row(navigation.rate, 0, estimate[1])
    set_row(navigation.wheel_momentum, 0, estimate[2])


@inlined
def known_motion(simulation: Parameters, t: float, q: Quaternion, rate: Vector) -> Estimate:
    """Return the last estimate or, with no estimator, the truth."""
    navigation = simulation.navigation
    if len(navigation.estimator) == 0:
        return q, rate, known_momentum(simulation.effectors, t, rate)
    q = quaternion_row(navigation.quaternion, 0)
    return q, row(navigation.rate, 0), row(navigation.wheel_momentum, 0)
