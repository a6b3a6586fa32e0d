"""The Γ of the model `aero-linear` that stands for a spacecraft's own surfaces."""

import math

import numpy as np

from gyrostat.attitude.nadir import Nadir
from gyrostat.constants import EARTH_RATE, MU_EARTH
from gyrostat.environment.earth import Earth
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.hookspecs import Context
from gyrostat.kernel import Parameters, cross, dot, kernel
from gyrostat.kernel.types import Array
from gyrostat.kernel.vector import add_scaled, row
from gyrostat.models.aero import Aero, facet_drag, surfaces
from gyrostat.spacecraft import Spacecraft

_SAMPLES = 610
_GOLDEN = (math.sqrt(5) - 1) / 2


def equivalent_gamma(craft: Spacecraft, aero: Aero, ephemeris: Ephemeris) -> float:
    """Return the facets' stiffness at nadir over ω0², averaged over pitch, yaw and the orbit."""
    t = np.arange(_SAMPLES) * _GOLDEN % 1 * ephemeris.duration  # in step with no orbit
    position, velocity = np.split(ephemeris.state(t), 2, axis=1)
    spin = EARTH_RATE * Earth(ephemeris.epoch).to_fixed(np.zeros(1))[0, 2]
    attitude = Nadir().prepare(Context(ephemeris=ephemeris)).sample(t).attitude
    flows = attitude.inv().apply(velocity - np.cross(spin, position))
    densities = aero.density(position, t, epoch=ephemeris.epoch)
    slope = _mean_slope(np.ascontiguousarray(flows), densities, surfaces(craft))
    return float(slope / np.mean(MU_EARTH / np.linalg.norm(position, axis=1) ** 3))


@kernel
def _mean_slope(flows: Array, densities: Array, facets: Parameters) -> float:
    """Difference the torque about y and about z, for rows of flow in the axes of `nadir`."""
    total = 0.0
    for index in range(len(flows)):
        flow = row(flows, index)
        for axis in ((0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
            for angle in (1e-6, -1e-6):
                turned = add_scaled(flow, angle, cross(flow, axis))
                total += dot(axis, facet_drag(turned, densities[index], facets)[1]) / angle
    return total / (4 * len(flows))
