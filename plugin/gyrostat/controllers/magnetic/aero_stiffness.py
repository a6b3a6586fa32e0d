"""The Γ of the model `aero-linear` that stands for a spacecraft's own surfaces."""

import math

import numpy as np

from gyrostat.attitude.nadir import Nadir
from gyrostat.environment.earth import Earth
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context
from gyrostat.kernel import Parameters, cross, dot, kernel
from gyrostat.kernel.types import Array
from gyrostat.kernel.vector import add_scaled, row
from gyrostat.models.aero import Aero
from gyrostat.spacecraft import Spacecraft
from gyrostat.spacecraft.loads import drag_loads

_SAMPLES = 610
_GOLDEN = (math.sqrt(5) - 1) / 2


def equivalent_gamma(craft: Spacecraft, aero: Aero, ephemeris: Ephemeris) -> float:
    """Return the surfaces' stiffness at nadir over ω0², averaged over pitch, yaw and the orbit."""
    geometry, body = craft.geometry, ephemeris.central_body
    if not geometry.has_surfaces:
        raise InputError("The air has nothing to press on. Give the spacecraft facets.")
    t = np.arange(_SAMPLES) * _GOLDEN % 1 * ephemeris.duration  # in step with no orbit
    position, velocity = np.split(ephemeris.state(t), 2, axis=1)
    spin = body.rotation_rate * Earth(ephemeris.epoch).to_fixed(np.zeros(1))[0, 2]
    attitude = Nadir().prepare(Context(ephemeris=ephemeris)).sample(t).attitude
    flows = attitude.inv().apply(velocity - np.cross(spin, position))
    densities = aero.density(position, t, epoch=ephemeris.epoch)
    suns = attitude.inv().apply(ephemeris.sun(t))
    suns = np.ascontiguousarray(suns / np.linalg.norm(suns, axis=1, keepdims=True))
    slope = _mean_slope(np.ascontiguousarray(flows), suns, densities, geometry.for_drag())
    return float(slope / np.mean(body.mu / np.linalg.norm(position, axis=1) ** 3))


@kernel
def _mean_slope(flows: Array, suns: Array, densities: Array, surfaces: Parameters) -> float:
    """Difference the torque about y and about z, for rows of flow in the axes of `nadir`."""
    total = 0.0
    for index in range(len(flows)):
        flow, sun = row(flows, index), row(suns, index)
        for axis in ((0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
            for angle in (1e-6, -1e-6):
                turned = add_scaled(flow, angle, cross(flow, axis))
                turned_sun = add_scaled(sun, angle, cross(sun, axis))
                torque = drag_loads(turned, turned_sun, densities[index], surfaces)[1]
                total += dot(axis, torque) / angle
    return total / (4 * len(flows))
