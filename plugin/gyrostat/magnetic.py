"""Analysis of magnetic attitude control that needs no simulation."""

import math
from typing import Annotated, Any, Literal

import astropy.units as u
import numpy as np
from scipy.linalg import expm
from typing_extensions import Self

from gyrostat.attitude.nadir import is_lvlh
from gyrostat.controllers.magnetic.aero_stiffness import equivalent_gamma
from gyrostat.controllers.magnetic.coils import OrbitShape
from gyrostat.controllers.magnetic.linear_model import (
    MAX_ECCENTRICITY,
    Controllability,
    Equations,
    System,
    Weights,
    nearly_principal,
)
from gyrostat.controllers.magnetic.predicted_field import ORBITS_AHEAD, coil_inputs, riccati
from gyrostat.controllers.magnetic_lqr import MagneticLQR, equations_of
from gyrostat.environment.geomagnetism import AXIAL_MOMENT
from gyrostat.errors import InfeasibleError, InputError, located
from gyrostat.hookspecs import Context, Controller, Model
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Angle, to_si_array
from gyrostat.kernel.types import Array
from gyrostat.models.aero import Aero
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.registry import resolve
from gyrostat.simulation.scenario import Scenario
from gyrostat.spacecraft import Magnetorquers, Spacecraft

__all__ = ["Controllability", "LinearModel", "System", "aero_gamma"]

_KNOTS = 720  # in an orbit, for the periodic gain


def aero_gamma(
    spacecraft: Spacecraft,
    orbit: Any,
    *,
    aero: Any = "aero",
    epoch: Any = None,
    duration: Any = "1 d",
) -> float:
    """Return the Γ of `aero-linear`, in kg m², that stands for the facets' drag near nadir.

    It is the stiffness of the air's torque over the orbit's rate squared, averaged over pitch and
    yaw and over `duration`. `aero` is that model, configured if its defaults will not do.
    """
    with located("aero"):
        model = resolve(Model, aero)
        if not isinstance(model, Aero):
            raise InputError(f'is the model "{model.name}". Give gyrostat.model("aero", ...).')
    return equivalent_gamma(spacecraft, model, sample_orbit(orbit, duration=duration, epoch=epoch))


class LinearModel(Options):
    """Small motions about nadir on a circular orbit, in an axial dipole's field.

    Time is the argument of latitude τ, angles are in radians and dipoles in A m².
    """

    spacecraft: Spacecraft = option("Without magnetorquers, it is given one on each body axis.")
    inclination: Angle = option("From 0 to 180 degrees.")
    gamma: Annotated[float, SI("kg m2")] = option("Γ, as in the model `aero-linear`.", 0)
    moment: Annotated[float, SI("T m3", positive=True)] = option("The Earth's.", AXIAL_MOMENT)

    def check(self) -> None:
        if not 0 <= self.inclination <= math.pi:
            raise InputError("is outside 0 to 180 deg.", key="inclination")
        if not nearly_principal(self.spacecraft.inertia):
            raise InfeasibleError(
                "The linear model needs the body axes to be principal, and the inertia has large "
                "products. Give the principal moments."
            )

    @classmethod
    def from_scenario(cls, scenario: Scenario) -> Self:
        """Return the model of a scenario, with Γ from its `aero-linear` or its `aero`."""
        with located(file=scenario.file):
            span = min(scenario.duration, 86400.0)
            ephemeris = sample_orbit(scenario.orbit, duration=span, epoch=scenario.epoch)
            craft = scenario.spacecraft
            equations = equations_of(Context(craft, ephemeris, models=scenario.chosen_models))
        circular = OrbitShape.of(ephemeris).eccentricity <= MAX_ECCENTRICITY
        if not (circular and (scenario.attitude is None or is_lvlh(scenario.attitude))):
            raise InfeasibleError(
                'The linear model describes the law "nadir" on a circular orbit (an eccentricity '
                f"up to {MAX_ECCENTRICITY}). Simulate this scenario instead."
            )
        inclination = equations.inclination * u.rad
        return cls(
            spacecraft=craft,
            inclination=inclination,
            gamma=equations.gamma,
            moment=equations.moment,
        )

    @property
    def _coils(self) -> Magnetorquers:
        return self.spacecraft.magnetorquers or Magnetorquers(axes=np.eye(3), max_dipole=np.ones(3))

    @property
    def _equations(self) -> Equations:
        moments = np.diag(self.spacecraft.inertia)
        return Equations(moments, self.inclination, self.gamma, self.moment, self._coils.axes)

    def periodic(self, argument_of_latitude: Any) -> System:
        """Return a and b at one angle or many, given with a unit.

        The state is roll, pitch and yaw, and then their derivatives. The input is the dipole.
        """
        with located("argument_of_latitude"):
            return self._equations.periodic(to_si_array(argument_of_latitude, "rad"))

    def stationary(self, *, all_coils: bool = False) -> System:
        """Return the constant system that the periodic one reduces to.

        Its state is (x1, x3, x1', x3', y7, y8, y7', y8') and its input (u1, u3). With `all_coils`
        they are y1 to y8 and then their derivatives, and (u1, u2, u3).
        """
        return self._equations.stationary(all_coils)

    def controllability(
        self, system: Literal["periodic", "stationary"] = "periodic", *, all_coils: bool = False
    ) -> Controllability:
        """Return a system's rank and order, and the reason if they differ.

        The periodic system is the real one, with the spacecraft's own coils. `all_coils` chooses
        between the stationary ones.
        """
        if system not in ("periodic", "stationary"):
            raise InputError(f'= "{system}" is not "periodic" or "stationary".', key="system")
        if system == "periodic":
            return self._equations.periodic_controllability()
        return self._equations.stationary_controllability(all_coils)

    def floquet_multipliers(self, controller: Any = "magnetic-lqr") -> Array:
        """Return the factors by which the closed loop's modes change in an orbit, largest first.

        The loop is stable if all lie inside the unit circle. `controller` is `magnetic-lqr`, as
        `simulate` takes it. The method `stationary` has eight, counting its auxiliary states.
        """
        with located("controller"):
            lqr = resolve(Controller, controller)
            if not isinstance(lqr, MagneticLQR):
                raise InputError(
                    f'is "{lqr.name}", which has no linear model. Give "magnetic-lqr".'
                )
        equations = self._equations
        weights = lqr.weights(equations)
        if not (verdict := self.controllability()):
            raise InfeasibleError(
                f"The attitude is not controllable, so there is no closed loop: {verdict.reason}."
            )
        if lqr.method == "stationary":
            # The change of variables has the orbit's period, so it drops out over an orbit.
            a, b = equations.stationary()
            multipliers = np.exp(
                math.tau * np.linalg.eigvals(a - b @ equations.stationary_gain(weights))
            )
        else:
            multipliers = np.linalg.eigvals(self._monodromy(weights))
        return multipliers[np.argsort(-np.abs(multipliers))].astype(complex)

    def _monodromy(self, weights: Weights) -> Array:
        """Return what an orbit does to the state under the gains of `predicted-field`."""
        step = math.tau / _KNOTS
        a, b = self._equations.periodic((np.arange((ORBITS_AHEAD + 1) * _KNOTS) + 0.5) * step)
        b = b @ coil_inputs(self._coils, weights)
        costs = riccati(np.tile(a, (len(b), 1, 1)), b, weights.margin, step)
        closed = a - b[:_KNOTS] @ np.swapaxes(b[:_KNOTS], 1, 2) @ costs[:_KNOTS]
        monodromy = np.eye(6)
        for piece in expm(closed * step):
            monodromy = piece @ monodromy
        return monodromy
