"""A ready numerical propagator, from a state of any of the three worlds."""

import warnings
from typing import Any

import numpy as np

from gyrostat.errors import GyrostatWarning, InputError, located
from gyrostat.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat.units import SI
from gyrostat_adapters.forces import checked_spacecraft, chosen_models
from gyrostat_adapters.orekit.attitude import attitude_provider
from gyrostat_adapters.orekit.bodies import itrf, moon, sun
from gyrostat_adapters.orekit.forces import force_model
from gyrostat_adapters.orekit.jvm import explained, java, start
from gyrostat_adapters.orekit.law import is_provider
from gyrostat_adapters.orekit.values import as_time

_GRAVITY = "org.orekit.forces.gravity"
_DEFAULT_DEGREE = 40
_NEAR = 2e7  # m; beyond this the terms past degree 4 move an orbit by metres a day at most

# EGM96 (Lemoine and others, NASA/TP-1998-206861): degree, order, normalised C and S.
_EGM96_MU, _EGM96_RADIUS, _EGM96_DEGREE = 3.986004415e14, 6378136.3, 4
_EGM96 = (
    (2, 0, -4.84165372e-4, 0.0),
    (2, 1, -1.86988e-10, 1.19528e-9),
    (2, 2, 2.439144e-6, -1.400167e-6),
    (3, 0, 9.57254e-7, 0.0),
    (3, 1, 2.029989e-6, 2.48513e-7),
    (3, 2, 9.04628e-7, -6.19026e-7),
    (3, 3, 7.21073e-7, 1.414356e-6),
    (4, 0, 5.39874e-7, 0.0),
    (4, 1, -5.36322e-7, -4.73440e-7),
    (4, 2, 3.50694e-7, 6.62672e-7),
    (4, 3, 9.90772e-7, -2.00928e-7),
    (4, 4, -1.88561e-7, 3.08853e-7),
)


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
    slip past its error test. `frame` is an inertial one (default: GCRF).
    """
    from gyrostat_adapters.translation import to_orekit

    start()
    initial = to_orekit(orbit, frame=frame)
    with located("tolerance"):
        miss = float(SI("m", positive=True).convert(tolerance))
    cartesian = java("org.orekit.orbits.OrbitType").CARTESIAN
    limits = java("org.orekit.propagation.ToleranceProvider").getDefaultToleranceProvider(miss)
    integrator = java("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")
    result = java("org.orekit.propagation.numerical.NumericalPropagator")(
        integrator(1e-6, 3600.0, *limits.getTolerances(initial, cartesian))
    )
    result.setOrbitType(cartesian)
    state = java("org.orekit.propagation.SpacecraftState")(initial)
    if spacecraft is None and isinstance(attitude, Run):
        spacecraft = attitude.scenario.spacecraft
    if spacecraft is not None:
        state = state.withMass(float(checked_spacecraft(spacecraft).mass))
    with explained():
        forces = _gravity(initial, degree) + (_third_bodies(initial) if third_bodies else [])
        if attitude is not None:
            law, pushes = _surface(attitude, spacecraft, models, as_time(initial.getDate()))
            result.setAttitudeProvider(law)
            state = state.withAttitude(law.getAttitude(initial, state.getDate(), state.getFrame()))
            forces += pushes
        elif models:
            raise InputError("These forces depend on the attitude. Give one too.", key="models")
    result.setInitialState(state)
    for force in forces:
        result.addForceModel(force)
    return result


def _surface(attitude: Any, craft: Spacecraft | None, models: Any, epoch: Any) -> tuple[Any, Any]:
    """Return the attitude provider, and the force models that go with it."""
    if isinstance(attitude, Run):
        law, epoch = attitude_provider(attitude), attitude.epoch
        models = attitude.scenario.chosen_models if models is None else models
    elif is_provider(attitude):
        law = attitude
    else:
        law = attitude_provider(attitude, craft, epoch=epoch)
    if craft is None and not models:
        return law, []
    craft = checked_spacecraft(craft)
    pushing = [model for model in chosen_models(craft, models) if model.exerts_force]
    return law, [force_model(model, craft, epoch=epoch) for model in pushing]


def _gravity(orbit: Any, degree: int | None) -> list[Any]:
    if degree is not None and not (isinstance(degree, int | np.integer) and degree >= 0):
        raise InputError("is not a whole number of 0 or more.", key="degree")
    wanted = _DEFAULT_DEGREE if degree is None else int(degree)
    if wanted < 2:
        return []
    factory = java(f"{_GRAVITY}.potential.GravityFieldFactory")
    # Orekit gives no reader for a degree that its file lacks, but keeps what it read of it.
    reader = _reader(factory, wanted) or _reader(factory, 2)
    known = _EGM96_DEGREE
    if reader is not None:
        known = min(reader.getMaxAvailableDegree(), reader.getMaxAvailableOrder())
    advice = "Give Orekit a fuller gravity field, with orekit.start(data=FOLDER)"
    if degree is not None and degree > known:
        raise InputError(f"= {degree} is past the {known} that is known. {advice}.", key="degree")
    if degree is None and reader is None and orbit.getA() * (1 - orbit.getE()) < _NEAR:
        warnings.warn(
            f"Orekit has no gravity field, so one of degree {known} stands in, which misplaces a "
            f"low orbit by kilometres in a day. {advice}, or accept this with degree={known}.",
            GyrostatWarning,
            stacklevel=3,
        )
    used = min(wanted, known)
    field = _built_in(used) if reader is None else factory.getNormalizedProvider(used, used)
    return [java(f"{_GRAVITY}.HolmesFeatherstoneAttractionModel")(itrf(), field)]


def _reader(factory: Any, degree: int) -> Any:
    try:
        return factory.readGravityField(degree, degree)
    except java("org.orekit.errors.OrekitException") as error:
        if str(error.getSpecifier()) != "NO_GRAVITY_FIELD_DATA_LOADED":
            raise
        return None


def _built_in(degree: int) -> Any:
    import jpype

    terms = np.zeros((2, _EGM96_DEGREE + 1, _EGM96_DEGREE + 1))
    for n, m, *pair in _EGM96:
        terms[:, n, m] = pair
    c, s = (jpype.JDouble[:, :]([part[n, : n + 1] for n in range(degree + 1)]) for part in terms)
    tides = java(f"{_GRAVITY}.potential.TideSystem").TIDE_FREE
    factory = java(f"{_GRAVITY}.potential.GravityFieldFactory")
    return factory.getNormalizedProvider(_EGM96_RADIUS, _EGM96_MU, tides, c, s)


def _third_bodies(orbit: Any) -> list[Any]:
    """Take the Sun and the Moon from Orekit's JPL file if it has one for the date."""
    attraction = java(f"{_GRAVITY}.ThirdBodyAttraction")
    try:
        factory = java("org.orekit.bodies.CelestialBodyFactory")
        bodies = factory.getSun(), factory.getMoon()
        for body in bodies:
            body.getPosition(orbit.getDate(), orbit.getFrame())
        return [attraction(body) for body in bodies]
    except java("org.orekit.errors.OrekitException"):
        masses = java("org.orekit.utils.Constants")
        return [
            attraction(sun(), "Sun", masses.JPL_SSD_SUN_GM),
            attraction(moon(), "Moon", masses.JPL_SSD_MOON_GM),
        ]
