"""No filter: the last readings are taken as they are."""

from collections.abc import Sequence

from gyrostat.hookspecs.parts import Estimation, Sensing
from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.quaternion import quaternion_row
from gyrostat.kernel.types import Estimate, Instant
from gyrostat.kernel.vector import row


@kernel
def _estimate(instant: Instant, sensors: Parameters) -> Estimate:
    return (
        quaternion_row(sensors.attitude.reading, 0),
        row(sensors.rate.reading, 0),
        row(sensors.wheel_momentum.reading, 0),
    )


def latest_readings(sensors: Sequence[Sensing], period: float) -> Estimation:
    """Return the estimator for one sensor each of attitude, rate and the wheels' momentum."""
    return Estimation(_estimate, period, **{each.measures: each.parameters for each in sensors})
