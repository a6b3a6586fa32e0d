"""Holding an attitude with magnetorquers alone. docs/magnetic.md has the equations."""

import math
from typing import Annotated, Literal

import numpy as np

from gyrostat.attitude.nadir import is_lvlh
from gyrostat.controllers.magnetic.aero_stiffness import equivalent_gamma
from gyrostat.controllers.magnetic.coils import OrbitShape, coils_and_field
from gyrostat.controllers.magnetic.linear_model import (
    MAX_ECCENTRICITY,
    Equations,
    Weights,
    nearly_principal,
)
from gyrostat.controllers.magnetic.predicted_field import PredictedField
from gyrostat.controllers.magnetic.stationary import Stationary
from gyrostat.environment.central_body import EARTH
from gyrostat.environment.geomagnetism import AXIAL_MOMENT
from gyrostat.errors import InfeasibleError, InputError
from gyrostat.hookspecs import Context, Control, Controller
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, Number
from gyrostat.models.aero import Aero
from gyrostat.models.aero_linear import AeroLinear

Weight = Annotated[float, SI(positive=True)]

_LEAST_INCLINATION = math.radians(1)
# The dipole's weight over the state's, in units of (μ0/J)². The first is the paper's example's.
_RELUCTANCE = {"stationary": 1.32, "predicted-field": 0.1}
_MARGIN = {"stationary": 0.0, "predicted-field": 0.4}


class MagneticLQR(Controller):
    """Hold the law with the magnetorquers alone, by a linear-quadratic regulator."""

    name = "magnetic-lqr"
    follows_slews = False

    method: Literal["predicted-field", "stationary"] = option(
        "Gains that follow the field ahead, or Morozov and Kalenova's constant gain for nadir on "
        "a circular orbit.",
        "predicted-field",
    )
    state_weight: Weight = option(
        "The cost of each angle squared, in radians, and of each rate over the orbit's.", 1
    )
    control_weight: Weight | None = option(
        "The cost of the dipole squared, in A m2. Only its ratio to state_weight matters. "
        "Default: chosen from the inertia.",
        None,
    )
    stability_margin: Number | None = option(
        "The slowest decay allowed to small errors, in units of the orbit's rate, from 0 (a plain "
        "regulator) to 2. Default: 0.4, or 0 for the method stationary.",
        None,
    )

    def check(self) -> None:
        if self.stability_margin is not None and not 0 <= self.stability_margin <= 2:
            message = f"= {self.stability_margin:g} must lie between 0 and 2."
            raise InputError(message, key="stability_margin")
        if self.control_weight and not 1e-20 < self.control_weight / self.state_weight < 1e20:
            message = "is over 20 decades from state_weight. Leave both out, or bring them nearer."
            raise InputError(message, key="control_weight")

    def weights(self, equations: Equations) -> Weights:
        """Return the weights given, with defaults that scale with the spacecraft."""
        authority = equations.moment / EARTH.mu / equations.moments.mean()
        control = self.control_weight or self.state_weight * _RELUCTANCE[self.method] * authority**2
        margin = _MARGIN[self.method] if self.stability_margin is None else self.stability_margin
        return Weights(self.state_weight, float(control), margin)

    def prepare(self, context: Context) -> Control:
        coils, field = coils_and_field(context, '"magnetic-lqr"')
        equations = equations_of(context)
        _refuse_uncontrollable(context, equations)
        if self.method == "stationary":
            return Stationary(context, equations, field.residual_dipole, self.weights(equations))
        return PredictedField(context, coils, field, self.weights(equations))


def equations_of(context: Context) -> Equations:
    """Return the linear model nearest to a run, with the Γ of whichever air it has."""
    craft, ephemeris = context.need_spacecraft(), context.need_ephemeris()
    coils, field = coils_and_field(context, "The linear model")
    linear, aero = context.model(AeroLinear), context.model(Aero)
    gamma = linear.gamma if linear else equivalent_gamma(craft, aero, ephemeris) if aero else 0.0
    moment = field.moment if field.moment and field.field != "igrf" else AXIAL_MOMENT
    inclination = OrbitShape.of(ephemeris).inclination
    return Equations(np.diag(craft.inertia), inclination, gamma, moment, coils.axes)


def _refuse_uncontrollable(context: Context, equations: Equations) -> None:
    if math.sin(equations.inclination) < math.sin(_LEAST_INCLINATION):
        raise InfeasibleError(
            "Coils alone cannot control the attitude on an equatorial orbit (this one is inclined "
            f"{math.degrees(equations.inclination):.3g}°): the field stays near the orbit's "
            "normal, and no dipole turns the body about the field. Take an inclined orbit, or add "
            'wheels and the controller "lyapunov".'
        )
    craft = context.need_spacecraft()
    described = (
        is_lvlh(context.law)
        and OrbitShape.of(context.need_ephemeris()).eccentricity <= MAX_ECCENTRICITY
        and nearly_principal(craft.inertia)
    )
    if described and not (verdict := equations.periodic_controllability()):
        raise InfeasibleError(
            f"The attitude is not controllable with these coils (rank {verdict.rank} of 6): "
            f"{verdict.reason}. Change the inertia, the coils or the air's torque, or add wheels "
            'and the controller "lyapunov".'
        )
