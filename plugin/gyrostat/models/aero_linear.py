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
from gyrostat.kernel.types import as_tuple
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

    facets, angle, total = surfaces(craft), 1e-6, 0.0
    for axis in (1, 2):
        for turn in (angle, -angle):
            turned = flows - turn * np.cross(np.eye(3)[axis], flows)
            for flow, density in zip(as_tuple(turned), densities, strict=True):
                total += facet_drag(flow, density, facets)[1][axis] / turn
    rate_squared = np.mean(MU_EARTH / np.linalg.norm(position, axis=1) ** 3)
    return float(total / (4 * _SAMPLES) / rate_squared)
