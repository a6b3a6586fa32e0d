"""The surface forces of a fit: a scenario's, or plates that stand in for a spacecraft.

This is where the default models are chosen. The rest of a fit treats all models alike.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from gyrostat.environment.central_body import EARTH
from gyrostat.hookspecs import Model
from gyrostat.models.aero import Aero
from gyrostat.models.earth_radiation import EarthRadiation
from gyrostat.models.srp import SRP
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.bridge import cast, is_java, java
from gyrostat_adapters.orekit.forces import on_body
from gyrostat_adapters.validation.force_set import Surfaces, acting

_AIR_ENDS = EARTH.radius + 1.5e6  # m; higher up, drag moves an orbit by centimetres a day
_AREA_TO_MASS = 0.01  # m²/kg
_DRAG_COEFFICIENT = 2.2
_DRAG = "org.orekit.forces.drag.DragForce"
_GOLDEN = (1 + 5**0.5) / 2


def default_models(lowest: float) -> list[Model]:
    """Return the models that no fit of an orbit with this least radius can do without."""
    return [SRP(), Aero()] if lowest < _AIR_ENDS else [SRP()]


def left_out(names: Sequence[str]) -> dict[str, str]:
    """Say why each default that is not among these models is absent."""
    reasons = {
        Aero.name: f"the orbit stays above {(_AIR_ENDS - EARTH.radius) / 1e3:g} km",
        EarthRadiation.name: f"the scenario has no [models.{EarthRadiation.name}]",
    }
    return {name: reason for name, reason in reasons.items() if name not in names}


def flown_surfaces(run: Run, models: Sequence[Model]) -> Surfaces:
    """Return the forces of models on a run's spacecraft, at the run's attitude."""
    where = f"on the scenario's spacecraft under {run.summary['attitude'] or 'no law'}"
    parts = [(model, orekit.force_model(model, run), where) for model in models]
    # Orekit's panels drop the sign of a drag. A negative one stands for no surface anyway.
    negatives = {m.name: _isotropic(force, run) for m, force, _ in parts if is_java(force, _DRAG)}
    mass = run.scenario.spacecraft.mass
    return acting(orekit.attitude_provider(run), mass, parts, negatives=negatives)


def _isotropic(drag: Any, run: Run) -> Any:
    """Return as much drag as the run has on average, in the same air, at any attitude."""
    to_body = run.attitude(run.t).inv()
    flow, sun = to_body.apply(run.velocity), to_body.apply(run.ephemeris.sun(run.t))
    areas = np.linalg.norm(run.scenario.spacecraft.geometry.drag(flow, sun=sun)[0], axis=1)
    body = java("org.orekit.forces.drag.IsotropicDrag")(float(areas.mean()), 1.0)
    return java(_DRAG)(cast(drag, _DRAG).getAtmosphere(), body)


def plates(lowest: float, models: Sequence[Model] = (), mass: float = 1000.0) -> Surfaces:
    """Return a black plate that faces the Sun and, in low orbit, one that faces the flow.

    Such a plate feels what a sphere of its cross-section does, so it needs no attitude. The air
    is that of the drag among `models`, if there is one.
    """
    orekit.start()
    area, sunlight, glow = _AREA_TO_MASS * mass, SRP(shadow="oblate"), EarthRadiation()
    black = java("org.orekit.forces.radiation.IsotropicRadiationSingleCoefficient")(area, 1.0)
    parts: list[tuple[Model, Any, str]] = [
        (sunlight, on_body(sunlight, black), "on a black plate that faces the Sun"),
        (
            glow,
            orekit.force_model(glow, _ball(area, mass)),
            "on a black ball of that cross-section",
        ),
    ]
    if lowest < _AIR_ENDS:
        air = next((model for model in models if type(model) is Aero), Aero())
        blunt = java("org.orekit.forces.drag.IsotropicDrag")(area, _DRAG_COEFFICIENT)
        where = f"on a plate that faces the flow with a coefficient of {_DRAG_COEFFICIENT:g}"
        parts.append((air, on_body(air, blunt), where))
    sizes = {model.name: _AREA_TO_MASS for model, *_ in parts}
    return acting(None, mass, parts, follows={glow.name: sunlight.name}, area_to_mass=sizes)


def _ball(area: float, mass: float) -> Spacecraft:
    """Return a black dodecahedron, whose cross-section is within 7 % of `area` from any side."""
    signs = itertools.product((1, -1), (_GOLDEN, -_GOLDEN))
    normals = [row for a, b in signs for row in ([0, a, b], [a, b, 0], [b, 0, a])]
    facets = [{"area": 4 * area / len(normals), "normal": normal} for normal in normals]
    parts: dict[str, Any] = {"inertia": [1, 1, 1], "facets": facets}
    return Spacecraft(mass=mass, **parts)
