"""The air of the model `aero`, as an Orekit Atmosphere."""

import datetime
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from gyrostat.environment.central_body import EARTH
from gyrostat.environment.space_weather import SpaceWeather
from gyrostat.models.aero import Aero
from gyrostat_adapters.orekit.bodies import itrf, mean_sun
from gyrostat_adapters.orekit.bridge import constant, doubles, java

_PACKAGE = "org.orekit.models.earth.atmosphere"


def atmosphere(model: Aero) -> Any:
    """Return Orekit's own atmosphere with the model's options."""
    earth = java("org.orekit.bodies.OneAxisEllipsoid")(EARTH.radius, EARTH.flattening, itrf())
    if model.atmosphere == "exponential":
        return java(f"{_PACKAGE}.SimpleExponentialAtmosphere")(
            earth, model.reference_density, model.reference_altitude, model.scale_height
        )
    utc = java("org.orekit.time.TimeScalesFactory").getUTC()
    weather = model._weather()
    indices = _from_file(weather) if weather else _steady(model.indices)
    # Orekit takes the solar time from this Sun, and the model's authors mean the mean solar time.
    air = java(f"{_PACKAGE}.NRLMSISE00")(indices, mean_sun(), earth, utc)
    return air.withSwitch(9, -1) if model.three_hourly_ap else air


@lru_cache(maxsize=4)
def _from_file(weather: SpaceWeather) -> Any:
    """Return Orekit's CssiSpaceWeatherData with exactly the values that the loop uses.

    Orekit reads neither a CSV nor a forecast without Ap, so it is given a file written anew.
    """
    # Orekit fetches 57 hours of ap even where it uses none, and ends as its last day begins. It
    # refuses the density that comes of a NaN.
    before = 3
    days = np.pad(weather.days, ((before, 1), (0, 0)), constant_values=np.nan)
    days[-1] = days[-2]
    dates = (weather.first_day + (np.arange(len(days)) - before).astype("timedelta64[D]")).tolist()
    rows = map(_cssi_row, dates, days.tolist())
    with TemporaryDirectory() as folder:
        path = Path(folder, "SpaceWeather.txt")
        # These two headings tell Orekit that every row above them is a day's own.
        path.write_text("\n".join([*rows, "BEGIN DAILY_PREDICTED", "BEGIN MONTHLY_FIT"]), "ascii")
        source = java("org.orekit.data.DataSource")(str(path))
        return java(f"{_PACKAGE}.data.CssiSpaceWeatherData")(source)


def _cssi_row(date: datetime.date, values: list[float]) -> str:
    flux, mean, daily, *three_hourly = values
    ap = "".join(f"{value:4.0f}" for value in (*three_hourly, daily))
    fluxes = f"{flux:6.1f} 0{mean:6.1f}{mean:6.1f}{flux:6.1f}{mean:6.1f}{mean:6.1f}"
    return f"{date:%Y %m %d}    0  0{'  0' * 8}   0{ap} 0.0 0   0{fluxes}".replace("nan", "NaN")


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
