"""The air of the model `aero`, as an Orekit Atmosphere."""

from typing import Any

from gyrostat.environment.central_body import EARTH
from gyrostat.models.aero import Aero
from gyrostat_adapters.orekit.bodies import itrf, sun
from gyrostat_adapters.orekit.bridge import constant, doubles, has_class, java

_PACKAGE = "org.orekit.models.earth.atmosphere"


def atmosphere(model: Aero) -> Any:
    """Return Orekit's own atmosphere with the model's options."""
    earth = java("org.orekit.bodies.OneAxisEllipsoid")(EARTH.radius, EARTH.flattening, itrf())
    if model.atmosphere == "exponential":
        return java(f"{_PACKAGE}.SimpleExponentialAtmosphere")(
            earth, model.reference_density, model.reference_altitude, model.scale_height
        )
    utc = java("org.orekit.time.TimeScalesFactory").getUTC()
    air = java(f"{_PACKAGE}.NRLMSISE00")(_steady(model.indices), sun(), earth, utc)
    mode = f"{_PACKAGE}.NRLMSISE00$LocalSolarTimeMode"
    # The model's authors mean the mean solar time. Older releases of Orekit have only the apparent.
    return air.withLocalSolarTimeMode(java(mode).MEAN) if has_class(mode) else air


def _steady(indices: dict[str, float]) -> Any:
    date = java("org.orekit.time.AbsoluteDate")
    return constant(
        f"{_PACKAGE}.NRLMSISE00InputParameters",
        getMinDate=date.PAST_INFINITY,
        getMaxDate=date.FUTURE_INFINITY,
        getDailyFlux=float(indices["f107"]),
        getAverageFlux=float(indices["f107_mean"]),
        getAp=doubles([indices["ap"]] * 7),
    )
