"""The air's torque as one coefficient, and that coefficient for a given spacecraft.

Morozov and Kalenova, "Stabilisation of a satellite's relative equilibrium by magnetic torques,
allowing for aerodynamic forces", section 2.2, carried to any angle.
"""

import math
from typing import Annotated

import numpy as np

from gyrostat.constants import EARTH_RATE, MU_EARTH
from gyrostat.environment.earth import Earth
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.kernel import ZERO, Parameters, State, Vector, apply, cross, dot, kernel, scale
from gyrostat.models.aero import Aero, facet_drag, surfaces
from gyrostat.options import option
from gyrostat.spacecraft import Spacecraft
from gyrostat.units import SI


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
    t = (np.arange(1000) + 0.5) / 1000 * ephemeris.duration
    position, velocity = np.split(ephemeris.state(t), 2, axis=1)
    spin = EARTH_RATE * Earth(ephemeris.epoch).to_fixed(np.zeros(1))[0, 2]
    speed_squared = ((velocity - np.cross(spin, position)) ** 2).sum(axis=1)
    pressure = np.mean(aero.density(position, t, epoch=ephemeris.epoch) * speed_squared)
    rate_squared = np.mean(MU_EARTH / np.linalg.norm(position, axis=1) ** 3)

    facets, angle = surfaces(craft), 1e-6
    # The flow in body axes, with the body pitched or yawed either way; torque is per ρ v².
    pitch = [facet_drag((1.0, 0.0, side), 1.0, facets)[1][1] for side in (angle, -angle)]
    yaw = [facet_drag((1.0, -side, 0.0), 1.0, facets)[1][2] for side in (angle, -angle)]
    stiffness = (pitch[0] - pitch[1] + yaw[0] - yaw[1]) / (4 * angle)
    return float(stiffness * pressure / rate_squared)
