"""From the true motion to what the law and the controller are told of it."""

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_estimator, call_sensor
from gyrostat.kernel.effectors import addresses, known_momentum
from gyrostat.kernel.nodes import ESTIMATE, FIRST_SENSOR
from gyrostat.kernel.quaternion import quaternion_row
from gyrostat.kernel.surroundings import EnvironmentSample
from gyrostat.kernel.types import Estimate, Instant, Quaternion, Truth, Vector
from gyrostat.kernel.vector import row, set_row


@kernel
def sense(
    simulation: Parameters, place: EnvironmentSample, q: Quaternion, rate: Vector, events: int
) -> None:
    """Call each sensor that is due, and then the estimator if it is."""
    navigation, t = simulation.navigation, place.t
    held = known_momentum(simulation.effectors, t, rate)
    truth = Truth(t, place.position, place.velocity, place.sun, place.sunlight, q, rate, held)
    for index in range(len(navigation.sensors)):
        due = events & FIRST_SENSOR << index
        if due and call_sensor(addresses(navigation.sensors, index), truth) > 0:
            navigation.read_at[index] = t
    if events & ESTIMATE:
        keep_estimate(navigation, call_estimator(addresses(navigation.estimator, 0), Instant(t)))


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
