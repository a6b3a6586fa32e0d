"""The constant gain of Morozov and Kalenova's section 5, flown with two auxiliary states."""

import math

import numpy as np
from scipy.linalg import expm

from gyrostat.attitude.nadir import is_lvlh
from gyrostat.controllers.magnetic.coils import OrbitShape, check_step
from gyrostat.controllers.magnetic.holding import review_holding
from gyrostat.controllers.magnetic.linear_model import (
    MAX_ECCENTRICITY,
    Equations,
    Weights,
    nearly_principal,
)
from gyrostat.errors import InfeasibleError
from gyrostat.hookspecs import Context, Control, Review
from gyrostat.kernel import ZERO, Feedback, Parameters, Vector, kernel
from gyrostat.kernel.quaternion import conjugate, multiply, rotate_back, to_rotation_vector
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.kernel.vector import add, cross, norm, scale, subtract
from gyrostat.results.run import Run

_LARGEST_AUXILIARY = 1e6


@kernel
def _command(feedback: Feedback, parameters: Parameters) -> tuple[Vector, Vector]:
    position = feedback.position_gcrf
    normal = cross(position, feedback.velocity_gcrf)
    across = norm(position) * math.hypot(normal[0], normal[1])
    cos = (normal[0] * position[1] - normal[1] * position[0]) / across
    sin = position[2] * norm(normal) / across
    xi, xi_rate = _auxiliary(feedback, cos, sin, parameters)

    error = multiply(conjugate(feedback.command_quaternion), feedback.quaternion)
    roll, pitch, yaw = to_rotation_vector(error)
    slip = subtract(feedback.rate, rotate_back(error, feedback.command_rate))
    roll_rate, pitch_rate, yaw_rate = scale(1 / parameters.mean_motion, slip)
    y7, y8 = pitch * cos - xi * sin, pitch * sin + xi * cos
    y7_rate, y8_rate = pitch_rate * cos - xi_rate * sin - y8, pitch_rate * sin + xi_rate * cos + y7
    state = roll, yaw, roll_rate, yaw_rate, y7, y8, y7_rate, y8_rate
    u1 = u3 = 0.0
    for index in range(8):
        u1 -= parameters.gain[0, index] * state[index]
        u3 -= parameters.gain[1, index] * state[index]
    return ZERO, subtract((u1, 0.0, u3), parameters.residual)


@kernel
def _auxiliary(
    feedback: Feedback, cos: float, sin: float, parameters: Parameters
) -> tuple[float, float]:
    """Carry ξ and ξ' over the last step, under the dipole that the coils really gave."""
    memory = parameters.memory
    xi, xi_rate, span = memory[0], memory[1], parameters.mean_motion * (feedback.t - memory[2])
    u1, _, u3 = add(feedback.dipole, parameters.residual)
    # The paper has + sin τ here. Both waves are averaged over the step.
    push = parameters.drive * (-(cos + memory[3]) * u1 - (sin + memory[4]) / 2 * u3)
    xi += span / 2 * xi_rate
    xi_rate += span * (parameters.stiffness * xi + push)
    xi += span / 2 * xi_rate
    # Once control is lost ξ grows without bound, and the run must still reach its verdict.
    bound = max(1.0, math.hypot(xi, xi_rate) / _LARGEST_AUXILIARY)
    memory[0], memory[1] = xi / bound, xi_rate / bound
    memory[2], memory[3], memory[4] = feedback.t, cos, sin
    return memory[0], memory[1]


def _refuse_unsuitable(context: Context, orbit: OrbitShape, reach: Array) -> None:
    """Refuse what the stationary system does not describe."""
    if not is_lvlh(context.law):
        reason = 'holds the law "nadir" only, with its default vertical and forward'
    elif orbit.eccentricity > MAX_ECCENTRICITY:
        reason = (
            f"needs a circular orbit (an eccentricity up to {MAX_ECCENTRICITY}), and this one is "
            f"eccentric ({orbit.eccentricity:.3g})"
        )
    elif not nearly_principal(context.need_spacecraft().inertia):
        reason = "needs the body axes to be principal, and the inertia has large products"
    elif not np.allclose(reach[[0, 2], [0, 2]], 1):
        reason = "needs dipoles along x and z, which these coils cannot give"
    else:
        return
    raise InfeasibleError(f'The method "stationary" {reason}. Take method = "predicted-field".')


class Stationary(Control):
    """The paper's controller, which also cancels the residual dipole."""

    def __init__(
        self, context: Context, equations: Equations, residual: Array, weights: Weights
    ) -> None:
        orbit, step = OrbitShape.of(context.need_ephemeris()), context.need_step()
        reach = np.linalg.pinv(equations.axes) @ equations.axes
        _refuse_unsuitable(context, orbit, reach)
        gain = equations.stationary_gain(weights)
        a, b = equations.stationary()
        closed = orbit.mean_motion * (a - b @ gain)
        check_step(step, np.abs(np.linalg.eigvals(closed)).max())
        super().__init__(
            _command,
            # The dipole is held for a step, so it is the one wanted in the middle of that step.
            gain=gain @ expm(closed * step / 2),
            residual=as_tuple(residual),
            mean_motion=orbit.mean_motion,
            stiffness=equations.stiffness[1, 1],
            drive=equations.inputs[1, 1, 2],
            memory=np.zeros(5),  # ξ and ξ', and the t, cos τ and sin τ that they are for
        )
        self._weights = weights

    def review(self, run: Run) -> Review:
        return review_holding(run, "stationary", self._weights)
