"""Our models as Orekit force models: its own classes where it has them, else a callback."""

from typing import Any

from gyrostat.constants import AU, EARTH_FLATTENING, EARTH_RADIUS
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Model
from gyrostat.inputs import times
from gyrostat.models.aero import Aero
from gyrostat.models.srp import SRP
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.forces import checked_spacecraft, configured
from gyrostat_adapters.orekit.bodies import itrf, sun
from gyrostat_adapters.orekit.callback import callback_force
from gyrostat_adapters.orekit.jvm import constant, java, start
from gyrostat_adapters.orekit.values import as_list, as_vector, gcrf


def force_model(
    model: Any, spacecraft: Spacecraft | Run, *, epoch: Any = None, **options: Any
) -> Any:
    """Return an Orekit ForceModel for a model: a name with its `options`, or a plugin.

    It acts on the attitude and the mass of Orekit's own state. `srp` and `aero` become Orekit's
    panel models; any other calls Python. `epoch` is the date of t = 0, for a model that keeps a
    schedule. A run in the spacecraft's place gives the epoch, and a bare name its options too.
    """
    start()
    run = spacecraft if isinstance(spacecraft, Run) else None
    craft = run.scenario.spacecraft if run else checked_spacecraft(spacecraft)
    if run and isinstance(model, str):
        flown = (own for own in run.scenario.chosen_models if own.name == model.strip().lower())
        model = next(flown, model)
    plugin = configured(Model, model, options)
    if not plugin.exerts_force:
        raise InputError(f'"{plugin.name}" gives a torque and no force. Leave it out of Orekit.')
    if type(plugin) is SRP:
        return _sunlight(plugin, craft)
    if type(plugin) is Aero:
        return java("org.orekit.forces.drag.DragForce")(_air(plugin), _panels(plugin, craft))
    if run and epoch is None:
        return callback_force(plugin, craft, run.epoch, run.ephemeris)
    with located("epoch"):
        date = None if epoch is None else times.as_epoch(epoch)
    return callback_force(plugin, craft, date, None)


def _panels(model: Model, craft: Spacecraft) -> Any:
    if not craft.facets:
        raise InputError(f'"{model.name}" has nothing to press on. Give the spacecraft facets.')
    panels = [
        java("org.orekit.forces.FixedPanel")(
            as_vector(facet.normal),
            facet.area,
            False,  # one-sided
            facet.drag_coefficient,
            0.0,  # no lift
            1 - facet.reflectance,
            facet.reflectance * facet.specularity,
        )
        for facet in craft.facets
    ]
    return java("org.orekit.forces.BoxAndSolarArraySpacecraft")(as_list(panels))


def _sunlight(model: SRP, craft: Spacecraft) -> Any:
    sphere = java("org.orekit.bodies.OneAxisEllipsoid")(EARTH_RADIUS, 0.0, gcrf())
    pressure = java("org.orekit.forces.radiation.SolarRadiationPressure")
    return pressure(AU, model.pressure, sun(), sphere, _panels(model, craft))


def _air(model: Aero) -> Any:
    package = "org.orekit.models.earth.atmosphere"
    earth = java("org.orekit.bodies.OneAxisEllipsoid")(EARTH_RADIUS, EARTH_FLATTENING, itrf())
    if model.atmosphere == "exponential":
        return java(f"{package}.SimpleExponentialAtmosphere")(
            earth, model.reference_density, model.reference_altitude, model.scale_height
        )
    import jpype

    date, number = java("org.orekit.time.AbsoluteDate"), java("java.lang.Double")
    weather = constant(
        f"{package}.NRLMSISE00InputParameters",
        getMinDate=date.PAST_INFINITY,
        getMaxDate=date.FUTURE_INFINITY,
        getDailyFlux=number(float(model.indices["f107"])),
        getAverageFlux=number(float(model.indices["f107_mean"])),
        getAp=jpype.JDouble[:]([float(model.indices["ap"])] * 7),
    )
    utc = java("org.orekit.time.TimeScalesFactory").getUTC()
    air = java(f"{package}.NRLMSISE00")(weather, sun(), earth, utc)
    if hasattr(air, "withLocalSolarTimeMode"):  # mean solar time, as the model's authors have it
        return air.withLocalSolarTimeMode(java(f"{package}.NRLMSISE00$LocalSolarTimeMode").MEAN)
    return air
