"""One call that gives a script's propagator its attitude and forces, coupled."""

import warnings
from functools import partial
from typing import Any

from gyrostat.environment.ephemeris import Trajectory
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.results.run import Run
from gyrostat.simulation.simulate import simulate
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.coupling import couple, remark, span_of
from gyrostat_adapters.effector_forces import EffectorForce
from gyrostat_adapters.forces import checked_spacecraft, chosen_models, forces_of_run
from gyrostat_adapters.orekit import borrowing, conflicts
from gyrostat_adapters.orekit.attitude import attitude_provider
from gyrostat_adapters.orekit.bridge import explained, is_at_least, is_java, java
from gyrostat_adapters.orekit.forces import force_model
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.orbits import centre_about, follow, initial_state, is_propagator
from gyrostat_adapters.orekit.values import as_date, as_time, gcrf, with_attitude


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
    if not is_propagator(propagator):
        raise InputError(
            "is not an Orekit propagator. orekit.propagator makes one.", key="propagator"
        )
    whole, propagator = propagator, borrowing.innermost(propagator)
    craft, initial = checked_spacecraft(spacecraft), initial_state(propagator)
    numerical, (body, frame) = is_java(propagator, borrowing.NUMERICAL), centre_about(whole)
    _check_mass(propagator, initial.getMass(), craft)
    first, seconds = span = span_of(as_time(initial.getDate()), epoch, duration)
    starts_inside = -1e-6 <= initial.getDate().durationFrom(as_date(first)) <= seconds + 1e-6
    if is_java(propagator, borrowing.INTEGRATED) and not starts_inside:
        raise InputError(
            f"The propagator's state is at {as_time(initial.getDate()).isot} UTC, outside the run, "
            "where there is no attitude. Propagate it to the run's epoch first."
        )
    pushing = [model for model in chosen_models(craft, models) if model.exerts_force]
    kept = conflicts.forces_to_keep(propagator, [*pushing, EffectorForce()], craft, first, replace)
    parts: dict[str, Any] = {}

    def equip(run: Run | None) -> None:
        if run is not None:
            if parts.get("run") is not run:
                parts.update(run=run, law=attitude_provider(run), forces=forces_of_run(run))
            given = parts["forces"] if numerical else []
            ours = [force_model(model, run, frame=frame) for model in given]
            propagator.setAttitudeProvider(parts["law"])
            borrowing.replace_forces(propagator, kept + ours)
        elif is_java(
            propagator.getAttitudeProvider(), "org.orekit.attitudes.BoundedAttitudeProvider"
        ):
            # An earlier run's attitude may end too soon to serve as the first guess.
            propagator.setAttitudeProvider(
                java("org.orekit.attitudes.FrameAlignedProvider")(gcrf())
            )

    def propagate(run: Run | None) -> Trajectory:
        return follow(whole, first, seconds, partial(equip, run))

    def fly(source: Any) -> Run:
        run = simulate(source, craft, attitude, duration=seconds, models=models, **options)
        conflicts.check_averaging(propagator, run)
        return run

    with explained():
        run = couple("orekit", propagate, fly, span, tolerance, max_iterations, body)
        with borrowing.borrowed(propagator):
            borrowing.replace_forces(propagator, kept)
            redirected = conflicts.redirected_burns(propagator, run)
        for line in redirected:  # before anything changes, in case warnings are errors
            warnings.warn(line, GyrostatWarning, stacklevel=2)
            remark(run, line)
        equip(run)
    if numerical:
        # Orekit hands back the initial state untouched when asked for its date.
        turned = parts["law"].getAttitude(None, initial.getDate(), initial.getFrame())
        propagator.resetInitialState(with_attitude(initial, turned))
    else:
        if not starts_inside:
            borrowing.start_from(propagator, as_date(first))
        if parts["forces"]:
            remark(
                run, "This kind of propagator takes no forces, so only the attitude is attached."
            )
    return run


def _check_mass(propagator: Any, mass: float, craft: Spacecraft) -> None:
    # An analytical propagator that was never told a mass has no use for one.
    default = java(borrowing.PROPAGATOR).DEFAULT_MASS
    unused = mass == default and not is_java(propagator, borrowing.INTEGRATED)
    if abs(mass - craft.mass) > 1e-6 * craft.mass and not unused:
        mend = f"(orbit).withMass({float(craft.mass)!r})"
        if not is_at_least(13):
            mend = f"(orbit, {float(craft.mass)!r})"
        raise InputError(
            f"The propagator's mass is {mass:.9g} kg, and the spacecraft's is {craft.mass:.9g} kg. "
            f"Make them equal, as in SpacecraftState{mend}."
        )
