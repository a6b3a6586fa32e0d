"""The surface forces of a fit: a scenario's, or plates that stand in for a spacecraft."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyrostat.constants import EARTH_RADIUS
from gyrostat.models.aero import Aero
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.jvm import java
from gyrostat_adapters.orekit.values import as_vectors, gcrf

_AIR_ENDS = EARTH_RADIUS + 1.5e6  # m; higher up, drag moves an orbit by centimetres a day
# Drag may go negative, since it also takes up the drift that a truncated gravity field leaves.
# Sunlight may not: Orekit would light the other side of each facet.
LEAST_SCALES = {"srp": 0.0, "aero": -math.inf}
_PLATE: dict[str, Any] = {
    "mass": 1000,
    "inertia": [1, 1, 1],
    "facets": [{"area": 10, "normal": [0, 0, 1]}],
}


@dataclass(frozen=True)
class Surfaces:
    """Orekit force models by name, with the attitude and the mass that they act on."""

    attitude: Any
    mass: float
    forces: dict[str, Any]
    descriptions: dict[str, str]
    mean_drag: Any = None  # as much as "aero" on average, at any attitude
    area_to_mass: float | None = None  # of the plates, at a scale of 1

    @property
    def scaled(self) -> list[str]:
        """The names of the forces whose scale is fitted."""
        return [name for name in LEAST_SCALES if name in self.forces]

    def force(self, name: str, scale: float | None) -> Any:
        """Return a force, set to a scale if it has one."""
        if scale is None:
            return self.forces[name]
        # Orekit's panels drop the sign of a drag. A negative one stands for no surface anyway.
        force = self.mean_drag if scale < 0 else self.forces[name]
        drivers = force.getParametersDrivers()
        factor = next(driver for driver in drivers if str(driver.getName()).startswith("global"))
        factor.setMinValue(LEAST_SCALES[name])
        factor.setValue(float(scale))
        return force

    def described(self, scales: dict[str, float]) -> dict[str, str]:
        """Say what each force is, and what the fit made of it."""
        described = dict(self.descriptions)
        for name, scale in scales.items():
            size = self.area_to_mass
            fitted = f"{scale * size:.3g} m²/kg" if size else f"{scale:.3g} times its value"
            described[name] += f", fitted at {fitted}"
        return described


def plates(lowest: float) -> Surfaces:
    """Return a black plate that faces the Sun and, in low orbit, one that faces the flow."""
    craft = Spacecraft(**_PLATE)
    plate = craft.facets[0]
    z, x = as_vectors([[0, 0, 1], [1, 0, 0]])
    attitude = java("org.orekit.attitudes.CelestialBodyPointed")(gcrf(), orekit.sun(), z, z, x)
    forces = {"srp": orekit.force_model("srp", craft)}
    descriptions = {"srp": "sunlight on a black plate that faces the Sun"}
    if lowest < _AIR_ENDS:
        # One attitude cannot face both ways, but a plate across the flow is an isotropic body.
        drag = orekit.force_model("aero", craft)
        forces["aero"] = _isotropic(drag, plate.area * plate.drag_coefficient)
        descriptions["aero"] = (
            f"drag in {_air(Aero())} on a plate that faces the flow with a coefficient of "
            f"{plate.drag_coefficient:g}"
        )
    return Surfaces(
        attitude, craft.mass, forces, descriptions, forces.get("aero"), plate.area / craft.mass
    )


def flown_surfaces(run: Run, lowest: float) -> Surfaces:
    """Return a run's forces, with SRP and (in low orbit) drag whether it names them or not."""
    models: dict[str, Any] = {"srp": "srp"} | ({"aero": Aero()} if lowest < _AIR_ENDS else {})
    models |= {model.name: model for model in run.scenario.chosen_models if model.exerts_force}
    where = f"on the scenario's facets under {run.summary['attitude'] or 'no law'}"
    descriptions = dict.fromkeys(models, "as in the scenario") | {"srp": f"sunlight {where}"}
    forces = {name: orekit.force_model(model, run) for name, model in models.items()}
    craft, mean_drag = run.scenario.spacecraft, None
    if "aero" in models:
        descriptions["aero"] = f"drag in {_air(models['aero'])} {where}"
        flow = run.attitude(run.t).inv().apply(run.velocity)
        cosines = flow @ craft.facet_array("normal").T / np.linalg.norm(flow, axis=1)[:, None]
        areas = craft.facet_array("area") * craft.facet_array("drag_coefficient")
        mean_drag = _isotropic(forces["aero"], np.mean(np.maximum(cosines, 0) @ areas))
    return Surfaces(orekit.attitude_provider(run), craft.mass, forces, descriptions, mean_drag)


def _isotropic(drag: Any, area: float) -> Any:
    """Return the drag in the same air on a body with this area times drag coefficient."""
    body = java("org.orekit.forces.drag.IsotropicDrag")(float(area), 1.0)
    return java("org.orekit.forces.drag.DragForce")(drag.getAtmosphere(), body)


def _air(model: Aero) -> str:
    if model.atmosphere == "exponential":
        return "an exponential atmosphere"
    return "NRLMSISE-00 (F10.7 = {f107:g}, Ap = {ap:g})".format(**model.indices)
