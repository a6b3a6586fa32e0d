"""The air's torque as one coefficient, and that coefficient for a given spacecraft.

Morozov and Kalenova, "Stabilisation of a satellite's relative equilibrium by magnetic torques,
allowing for aerodynamic forces", section 2.2, carried to any angle.
"""

import math
from typing import Annotated

import numpy as np

from gyrostat.attitude.nadir import Nadir
from gyrostat.constants import EARTH_RATE, MU_EARTH
from gyrostat.environment.earth import Earth
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.kernel import ZERO, Parameters, State, Vector, apply, cross, dot, kernel, scale
from gyrostat.kernel.types import Array
from gyrostat.kernel.vector import add_scaled, row
from gyrostat.models.aero import Aero, facet_drag, surfaces
from gyrostat.options import option
from gyrostat.spacecraft import Spacecraft
from gyrostat.units import SI

_SAMPLES = 610
_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    position, velocity = state.position_gcrf, state.velocity_gcrf
    # ω0² is taken as μ/r³, which it is on a circular orbit.
    strength = MU_EARTH / math.sqrt(dot(position, position) ** 3 * dot(velocity, velocity))
    turn = cross(apply(state.to_body, velocity), (1.0, 0.0, 0.0))
    return ZERO, scale(parameters.gamma * strength, turn)


class AeroLinear(Model):
    """The air's torque as ω0² Γ times the sine of the angle from the velocity to +x."""

    name = "aero-linear"
    exerts_force = False

    gamma: Annotated[float, SI("kg m2")] = option(
        "Γ. A positive one turns +x away from the flow; a negative one is a weathercock's. "
        "gyrostat.magnetic.aero_gamma derives it from the facets."
    )

    def prepare(self, context: Context) -> Loads:
        if context.model(Aero):
            raise InputError('"aero" gives the air\'s torque already. Keep one of the two.')
        return Loads(_loads, gamma=self.gamma)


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
