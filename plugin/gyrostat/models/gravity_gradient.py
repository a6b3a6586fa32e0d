"""The torque of the central body's gravity on an extended body."""

import math

from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.kernel import ZERO, Matrix, Parameters, State, Vector, apply, cross, dot, scale
from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.types import as_tuple


@inlined
def gravity_gradient_torque(
    position_body: Vector, radius_squared: float, inertia: Matrix, mu: float
) -> Vector:
    """Torque on a body in a point mass's field, in body axes."""
    strength = 3 * mu / (radius_squared**2 * math.sqrt(radius_squared))
    return scale(strength, cross(position_body, apply(inertia, position_body)))


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    # The radius is taken in GCRF so that the root and division need not wait for the attitude.
    position = state.position_gcrf
    position_body = apply(state.to_body, position)
    return ZERO, gravity_gradient_torque(
        position_body, dot(position, position), parameters.inertia, parameters.mu
    )


class GravityGradient(Model):
    """The gravity-gradient torque of the central body, as a point mass."""

    name = "gravity-gradient"
    feels_dipole = False
    exerts_force = False

    def prepare(self, context: Context) -> Loads:
        loads = Loads(
            _loads, inertia=as_tuple(context.need_spacecraft().inertia), mu=context.central_body.mu
        )
        loads.gradual = True
        return loads
