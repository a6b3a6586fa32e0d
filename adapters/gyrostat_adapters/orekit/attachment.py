"""One call that gives a script's propagator its attitude and forces, coupled."""

from functools import partial
from typing import Any

from gyrostat.environment.ephemeris import Trajectory
from gyrostat.errors import InputError
from gyrostat.hookspecs import Model
from gyrostat.models.thrusters import Thrusters
from gyrostat.results.run import Run
from gyrostat.simulation.simulate import simulate
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.coupling import couple, remark, span_of
from gyrostat_adapters.forces import checked_spacecraft, chosen_models
from gyrostat_adapters.orekit import borrowing
from gyrostat_adapters.orekit.attitude import attitude_provider
from gyrostat_adapters.orekit.callback import scale_name
from gyrostat_adapters.orekit.forces import force_model
from gyrostat_adapters.orekit.jvm import as_java, explained, java, start
from gyrostat_adapters.orekit.orbits import PROPAGATOR, follow, initial_state
from gyrostat_adapters.orekit.values import as_date, as_time, gcrf, is_java

_BURN = "org.orekit.forces.maneuvers.ConstantThrustManeuver"
_RIVALS = {
    "srp": ("solar radiation pressure", "org.orekit.forces.radiation.RadiationForceModel"),
    "aero": ("drag", "org.orekit.forces.drag.AbstractDragForceModel"),
}


def attach(
    propagator: Any,
    spacecraft: Spacecraft,
    attitude: Any = None,
    *,
    duration: Any,
    models: Any = None,
    replace: bool = False,
    tolerance: Any = "1 m",
    max_iterations: int = 12,
    epoch: Any = None,
    **options: Any,
) -> Run:
    """Fly a law on a propagator's orbit, and give the propagator that attitude and its forces.

    Orbit and attitude are computed in turn until the orbit moves by less than `tolerance`. If
    that or anything else fails, the propagator is left as it was. A negative `duration` reaches
    back from its initial date. `replace` lets our sunlight and drag take the place of its own.
    The other options are those of `gyrostat.simulate`.
    """
    start()
    if not is_java(propagator, PROPAGATOR):
        raise InputError(
            "is not an Orekit propagator. orekit.propagator makes one.", key="propagator"
        )
    craft, initial = checked_spacecraft(spacecraft), initial_state(propagator)
    numerical = is_java(propagator, borrowing.NUMERICAL)
    _check_mass(propagator, initial.getMass(), craft)
    first, seconds = span = span_of(as_time(initial.getDate()), epoch, duration)
    starts_inside = -1e-6 <= initial.getDate().durationFrom(as_date(first)) <= seconds + 1e-6
    if is_java(propagator, borrowing.INTEGRATED) and not starts_inside:
        raise InputError(
            f"The propagator's state is at {as_time(initial.getDate()).isot} UTC, outside the run, "
            "where there is no attitude. Propagate it to the run's epoch first."
        )
    pushing = [model for model in chosen_models(craft, models) if model.exerts_force]
    kept = _others(propagator, pushing, as_date(first), replace) if numerical else []
    parts: dict[str, Any] = {}

    def equip(run: Run | None) -> None:
        if run is not None:
            if parts.get("run") is not run:
                parts.update(run=run, law=attitude_provider(run))
            propagator.setAttitudeProvider(parts["law"])
            if numerical:
                borrowing.replace_forces(propagator, kept + [force_model(m, run) for m in pushing])
        elif is_java(
            propagator.getAttitudeProvider(), "org.orekit.attitudes.BoundedAttitudeProvider"
        ):
            # An earlier run's attitude may end too soon to serve as the first guess.
            propagator.setAttitudeProvider(
                java("org.orekit.attitudes.FrameAlignedProvider")(gcrf())
            )

    def propagate(run: Run | None) -> Trajectory:
        return follow(propagator, first, seconds, partial(equip, run))

    def fly(source: Any) -> Run:
        return simulate(source, craft, attitude, duration=seconds, models=models, **options)

    with explained():
        run = couple("orekit", propagate, fly, span, tolerance, max_iterations)
        equip(run)
    if numerical:
        # Orekit hands back the initial state untouched when asked for its date.
        turned = parts["law"].getAttitude(None, initial.getDate(), initial.getFrame())
        propagator.resetInitialState(initial.withAttitude(turned))
    else:
        if not starts_inside:
            borrowing.start_from(propagator, as_date(first))
        if pushing:
            remark(
                run, "This kind of propagator takes no forces, so only the attitude is attached."
            )
    return run


def _check_mass(propagator: Any, mass: float, craft: Spacecraft) -> None:
    # An analytical propagator that was never told a mass has no use for one.
    unused = mass == propagator.DEFAULT_MASS and not is_java(propagator, borrowing.INTEGRATED)
    if abs(mass - craft.mass) > 1e-6 * craft.mass and not unused:
        raise InputError(
            f"The propagator's mass is {mass:.9g} kg, and the spacecraft's is {craft.mass:.9g} kg. "
            f"Make them equal, as in SpacecraftState(orbit).withMass({float(craft.mass)!r})."
        )


def _others(propagator: Any, models: list[Model], origin: Any, replace: bool) -> list[Any]:
    """Return the propagator's force models that are to stay."""
    kept = []
    for force in propagator.getAllForceModels():
        twin = next((model for model in models if _does_the_same(force, model, origin)), None)
        if twin is None:
            kept.append(force)
        elif not replace:
            what = _RIVALS.get(twin.name, (f'"{twin.name}"',))[0]
            raise InputError(
                f"The propagator has {what} already, which would be counted twice. Give "
                f'replace=True to put ours in its place, or leave "{twin.name}" out of models=.'
            )
    return kept


def _does_the_same(force: Any, model: Model, origin: Any) -> bool:
    force = as_java(force, "org.orekit.forces.ForceModel")
    if is_java(force, "org.orekit.forces.ForceModelModifier"):
        return _does_the_same(force.getUnderlyingModel(), model, origin)
    if model.name in _RIVALS and is_java(force, _RIVALS[model.name][1]):
        return True
    if isinstance(model, Thrusters) and is_java(force, _BURN):
        begins = force.getStartDate().durationFrom(origin)
        return any(abs(pulse.start - begins) < 1e-6 for pulse in model.pulses)
    return any(driver.getName() == scale_name(model) for driver in force.getParametersDrivers())
