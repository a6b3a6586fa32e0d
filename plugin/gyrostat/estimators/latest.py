"""No filter: the last readings are taken as they are."""

from gyrostat.hookspecs.navigation import Estimation, Suite
from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.quaternion import quaternion_row
from gyrostat.kernel.types import Onboard, Quaternion, Vector
from gyrostat.kernel.vector import row


@kernel
def _estimate(onboard: Onboard, sensors: Parameters) -> tuple[Quaternion, Vector]:
    values = sensors.readings.value
    return quaternion_row(values, sensors.attitude), row(values, sensors.rate)


def latest_readings(sensors: Suite) -> Estimation:
    """Return the estimator for one sensor of attitude and one of rate."""
    (attitude,), (rate,) = sensors.measuring("attitude"), sensors.measuring("rate")
    return Estimation(_estimate, readings=sensors.readings, attitude=attitude, rate=rate)
