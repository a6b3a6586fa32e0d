"""The aerodynamic torque as one coefficient.

Morozov and Kalenova, "Stabilisation of a satellite's relative equilibrium by magnetic torques,
allowing for aerodynamic forces", section 2.2, carried to any angle.
"""

import math
from typing import Annotated

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI
from gyrostat.kernel import ZERO, Parameters, State, Vector, apply, cross, dot, kernel, scale
from gyrostat.models.aero import Aero


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    position, velocity = state.position_gcrf, state.velocity_gcrf
    # ω0² is taken as μ/r³, which it is on a circular orbit.
    strength = parameters.mu / math.sqrt(dot(position, position) ** 3 * dot(velocity, velocity))
    turn = cross(apply(state.to_body, velocity), (1.0, 0.0, 0.0))
    return ZERO, scale(parameters.gamma * strength, turn)


class AeroLinear(Model):
    """The air's torque as ω0² Γ times the sine of the angle from the velocity to +x."""

    name = "aero-linear"
    feels_dipole = False
    exerts_force = False

    gamma: Annotated[float, SI("kg m2")] = option(
        "Γ. A positive one turns +x away from the flow; a negative one is a weathercock's. "
        "gyrostat.magnetic.aero_gamma derives it from the surfaces."
    )

    def prepare(self, context: Context) -> Loads:
        if context.model(Aero):
            raise InputError('"aero" gives the air\'s torque already. Keep one of the two.')
        return Loads(_loads, gamma=self.gamma, mu=context.central_body.mu)
