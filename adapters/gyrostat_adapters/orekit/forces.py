"""Our models as Orekit force models: its own classes where it has them, else a callback."""

from collections.abc import Callable
from typing import Any

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Model
from gyrostat.inputs import times
from gyrostat.models.aero import Aero
from gyrostat.models.srp import SRP
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat.spacecraft.geometry import Geometry
from gyrostat_adapters.effector_forces import EffectorForce, effector_forces
from gyrostat_adapters.forces import checked_spacecraft, configured
from gyrostat_adapters.orekit.air import atmosphere
from gyrostat_adapters.orekit.bodies import sun
from gyrostat_adapters.orekit.bridge import as_list, java
from gyrostat_adapters.orekit.callback import callback_force
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.shadow import Shadows
from gyrostat_adapters.orekit.values import as_vector


def force_model(
    model: Any,
    spacecraft: Spacecraft | Run,
    *,
    epoch: Any = None,
    frame: Any = None,
    **options: Any,
) -> Any:
    """Return an Orekit ForceModel for a model: a name with its `options`, or a plugin.

    It acts on the attitude and the mass of Orekit's own state. `srp` and `aero` become Orekit's
    panel models where those give the same force; all else calls Python. `epoch` is the date of
    t = 0, for a model that keeps a schedule. A run in the spacecraft's place gives the epoch, and
    a bare name its options too; "effectors" then names the force of its attitude thrusters.
    Only a run can say that the orbit is about another body. `frame` is then the propagator's, by
    default the one that `to_orekit` would choose.
    """
    start()
    run = spacecraft if isinstance(spacecraft, Run) else None
    craft = run.scenario.spacecraft if run else checked_spacecraft(spacecraft)
    if run and model == EffectorForce.name:
        model = next(iter(effector_forces(run)), EffectorForce())
    if run and isinstance(model, str):
        flown = (own for own in run.scenario.chosen_models if own.name == model.strip().lower())
        model = next(flown, model)
    plugin = configured(Model, model, options)
    if not plugin.exerts_force:
        raise InputError(f'"{plugin.name}" gives a torque and no force. Leave it out of Orekit.')
    shadows = Shadows.of(run, frame)
    on_earth = shadows.centre.body.is_earth
    native = _NATIVE if on_earth else [SRP] * shadows.suit_orekit
    if type(plugin) in native and _has_panels(craft.geometry):
        return on_body(plugin, _panels(craft.geometry), shadows)
    if run and epoch is None:
        return callback_force(plugin, craft, run.epoch, run.ephemeris, shadows)
    if not on_earth:
        raise InputError("is the run's own about another body. Leave it out.", key="epoch")
    with located("epoch"):
        date = None if epoch is None else times.as_epoch(epoch)
    return callback_force(plugin, craft, date, None, Shadows.of(None))


def on_body(model: Model, body: Any, shadows: Shadows | None = None) -> Any:
    """Return Orekit's own force for `srp` or `aero` on a RadiationSensitive or DragSensitive."""
    with located(model.name):
        return _NATIVE[type(model)](model, body, shadows or Shadows.of(None))


def _has_panels(geometry: Geometry) -> bool:
    """Say whether Orekit has a panel for every surface."""
    turn_freely = all(array.turns_freely for array in geometry.turning_arrays)
    return geometry.has_surfaces and geometry.only_panels and turn_freely


def _panels(geometry: Geometry) -> Any:
    def coefficients(optics: Any, drag_coefficient: float) -> tuple[float, ...]:
        specular, diffuse = optics.shares()
        lift = 0.0
        return float(drag_coefficient), lift, float(1 - specular - diffuse), float(specular)

    two_sided = False
    panels = [
        java("org.orekit.forces.FixedPanel")(
            as_vector(panel.normal),
            float(panel.area),
            two_sided,
            *coefficients(panel.optics, panel.drag_coefficient),
        )
        for panel in geometry.fixed_panels
    ]
    # Orekit gives both faces the same optics, but the Sun never sees the back of a free array.
    panels += [
        java("org.orekit.forces.PointingPanel")(
            as_vector(array.axis),
            sun(),
            float(array.area),
            *coefficients(array.faces[0], array.drag_coefficient),
        )
        for array in geometry.turning_arrays
    ]
    return java("org.orekit.forces.BoxAndSolarArraySpacecraft")(as_list(panels))


def _solar_pressure(model: SRP, body: Any, shadows: Shadows) -> Any:
    return shadows.pressure(model.pressure, model.shadow == "oblate", body)


def _drag(model: Aero, body: Any, shadows: Shadows) -> Any:
    return java("org.orekit.forces.drag.DragForce")(atmosphere(model), body)


# By exact class, since a subclass may change the physics. Orekit's KnockeRediffusedForceModel is
# not here: it sums the Earth's light into one beam, which is right only for a sphere.
_NATIVE: dict[type[Model], Callable[..., Any]] = {SRP: _solar_pressure, Aero: _drag}
