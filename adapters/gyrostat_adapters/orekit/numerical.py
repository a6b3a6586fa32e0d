"""A ready numerical propagator, from a state of any of the three worlds."""

from typing import Any

from gyrostat.environment.central_body import EARTH
from gyrostat.errors import InputError, located
from gyrostat.inputs.units import SI
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.forces import checked_spacecraft, chosen_models, forces_of_run
from gyrostat_adapters.orekit import gravity
from gyrostat_adapters.orekit.attitude import attitude_provider
from gyrostat_adapters.orekit.borrowing import PROVIDER
from gyrostat_adapters.orekit.bridge import as_doubles, cast, explained, java, require
from gyrostat_adapters.orekit.centres import Centre
from gyrostat_adapters.orekit.forces import force_model
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.law import is_provider
from gyrostat_adapters.orekit.orbits import to_orekit
from gyrostat_adapters.orekit.values import as_time

_LONGEST_STEP = 3600.0


def propagator(
    orbit: Any,
    spacecraft: Spacecraft | None = None,
    attitude: Any = None,
    *,
    models: Any = None,
    degree: int | None = None,
    third_bodies: bool = True,
    tolerance: Any = "1e-6 m",
    frame: Any = None,
) -> Any:
    """Return a NumericalPropagator that starts from any state that `to_orekit` takes.

    It has the spacecraft's mass, the Earth's field to `degree` (default: 40, or what Orekit's
    data has), the Sun and the Moon. Surface forces need an attitude: use `attach` next, or give
    `attitude` here (a run, a law or an Orekit provider) to add the forces of `models`.
    `tolerance` is the integrator's, in position: tight, since the edges of the Earth's shadow
    slip past its error test. `frame` is an inertial one, as for `to_orekit`. About another body
    it has that body's J2 and the Sun, with the Earth about the Moon, and `attitude` is a run.
    """
    start()
    require("orekit.propagator")
    initial = to_orekit(orbit, frame=frame)
    with located("tolerance"):
        miss = float(SI("m", positive=True).convert(tolerance))
    result = bare_propagator(initial, miss, _LONGEST_STEP)
    state = java("org.orekit.propagation.SpacecraftState")(initial)
    if spacecraft is None and isinstance(attitude, Run):
        spacecraft = attitude.scenario.spacecraft
    if spacecraft is not None:
        state = state.withMass(float(checked_spacecraft(spacecraft).mass))
    with explained():
        centre = Centre.of(state)
        if centre.body.is_earth:
            forces = gravity.earth(initial, degree)
        else:
            forces = gravity.oblateness(centre, initial, degree)
        if third_bodies:
            forces += gravity.third_bodies(initial.getDate(), centre.body)
        if attitude is not None:
            law, pushes = _surface(attitude, spacecraft, models, as_time(initial.getDate()), centre)
            result.setAttitudeProvider(law)
            state = state.withAttitude(law.getAttitude(initial, state.getDate(), state.getFrame()))
            forces += pushes
        elif models:
            raise InputError("These forces depend on the attitude. Give one too.", key="models")
    result.setInitialState(state)
    for force in forces:
        result.addForceModel(force)
    return result


def bare_propagator(orbit: Any, tolerance: float, longest_step: float) -> Any:
    """Return a Cartesian propagator with no state and no force, tuned for orbits like this one."""
    cartesian = java("org.orekit.orbits.OrbitType").CARTESIAN
    provider = java("org.orekit.propagation.ToleranceProvider")
    limits = provider.getDefaultToleranceProvider(float(tolerance)).getTolerances(orbit, cartesian)
    integrator = java("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")
    result = java("org.orekit.propagation.numerical.NumericalPropagator")(
        integrator(1e-6, float(longest_step), *map(as_doubles, limits))
    )
    result.setOrbitType(cartesian)
    return result


def _surface(
    attitude: Any, craft: Spacecraft | None, models: Any, epoch: Any, centre: Centre
) -> tuple[Any, Any]:
    """Return the attitude provider, and the force models that go with it."""
    flown = attitude.ephemeris.central_body if isinstance(attitude, Run) else EARTH
    if flown.name != centre.body.name:
        raise InputError(
            f"is for an orbit about {flown.title}, and this one is about {centre.body.title}. "
            "Give a run on this orbit, or leave it out and use attach.",
            key="attitude",
        )
    if isinstance(attitude, Run):
        law, epoch = attitude_provider(attitude), attitude.epoch
        models = forces_of_run(attitude) if models is None else models
    elif is_provider(attitude):
        law = cast(attitude, PROVIDER)
    else:
        law = attitude_provider(attitude, craft, epoch=epoch)
    if craft is None and not models:
        return law, []
    craft = checked_spacecraft(craft)
    pushing = [model for model in chosen_models(craft, models) if model.exerts_force]
    if not flown.is_earth:
        return law, [force_model(model, attitude, frame=centre.frame) for model in pushing]
    return law, [force_model(model, craft, epoch=epoch) for model in pushing]
