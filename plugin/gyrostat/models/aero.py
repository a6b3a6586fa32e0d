"""Drag on the spacecraft's surfaces, in air that turns with the central body."""

import math
from typing import Annotated, Any, Literal

import numpy as np

from gyrostat.environment import air
from gyrostat.environment.central_body import CentralBody, body_named
from gyrostat.environment.earth import Globe, at_points, turned
from gyrostat.environment.space_weather import SpaceWeather, space_weather
from gyrostat.environment.track import Track, steady
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Measured, Model
from gyrostat.inputs.options import File, option
from gyrostat.inputs.units import SI, Length, Number
from gyrostat.kernel import Parameters, State, Vector, apply, cross, row, subtract
from gyrostat.kernel.backend import kernel
from gyrostat.kernel.table import lookup
from gyrostat.kernel.types import Array
from gyrostat.spacecraft.loads import drag_loads

_VACUUM = 1e-40  # kg/m³; keeps the logarithm finite
_STEADY = ("f107", "f107_mean", "ap")
_FROM_FILE = ("three_hourly_ap", "forecast_ap")
_KEYS = {
    "nrlmsise-00": (*_STEADY, "space_weather", *_FROM_FILE),
    "exponential": ("reference_density", "reference_altitude", "scale_height"),
}
_RANGES = {"f107": (50, 400), "f107_mean": (50, 300), "ap": (0, 400)}
_INSIDE = 1e-3  # s: a span may end where its space weather does


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    logarithms = lookup(parameters.log_density, state.t)
    odd = math.floor((state.t_step + parameters.since_midnight) / parameters.period) % 2
    density = math.exp(logarithms[1] if odd else logarithms[0])
    velocity = subtract(state.velocity_gcrf, cross(row(parameters.spin, 0), state.position_gcrf))
    sun_body = apply(state.to_body, state.sun_gcrf)
    return drag_loads(apply(state.to_body, velocity), sun_body, density, parameters.surfaces)


class Aero(Model):
    """Drag on the surfaces, in air that turns with the central body."""

    name = "aero"
    feels_dipole = False
    effect = "drag"
    least_scale = -math.inf

    atmosphere: Literal["nrlmsise-00", "exponential"] = option(
        "The model of the air's density.", "nrlmsise-00"
    )
    f107: Number = option("NRLMSISE-00: the Sun's 10.7 cm flux on the day before, in sfu.", 150)
    f107_mean: Number | None = option("NRLMSISE-00: its mean over 81 days. Default: f107.", None)
    ap: Number = option("NRLMSISE-00: the daily geomagnetic index Ap.", 4)
    space_weather: File | None = option(
        "NRLMSISE-00: a CSSI file or CelesTrak's CSV, whose indices replace those three.", None
    )
    three_hourly_ap: bool = option(
        "With space_weather: use the last 57 hours of three-hourly ap, and not the day's Ap.", False
    )
    forecast_ap: int | None = option(
        "With space_weather: the Ap of the months for which it forecasts only the flux.",
        None,
        ge=0,
        le=400,
    )
    reference_density: Annotated[float, SI("kg/m3", positive=True)] = option(
        "Exponential: the density at reference_altitude.", 3.725e-12
    )
    reference_altitude: Annotated[float, SI("m")] = option(
        "Exponential: a height above the ellipsoid.", "400 km"
    )
    scale_height: Length = option(
        "Exponential: the climb over which the density falls by a factor of e.", "58.515 km"
    )

    def check(self) -> None:
        for atmosphere, keys in _KEYS.items():
            for key in keys:
                if atmosphere != self.atmosphere and self._is_changed(key):
                    raise InputError(
                        f'is not used by "{self.atmosphere}". Leave it out, or give '
                        f'atmosphere = "{atmosphere}".',
                        key=key,
                    )
        for key in filter(self._is_changed, _STEADY if self.space_weather else _FROM_FILE):
            if self.space_weather:
                raise InputError("is given by space_weather already. Keep one of the two.", key=key)
            raise InputError("is not used without space_weather. Give that file.", key=key)
        for key, (least, most) in _RANGES.items():
            value = self.indices[key]
            if not least <= value <= most:
                raise InputError(f"= {value:g} must lie between {least} and {most}.", key=key)
        if self.reference_altitude / self.scale_height > 200:
            raise InputError(
                f'= {self.scale_height:g} m is too small. Write its unit, as in "60 km".',
                key="scale_height",
            )

    def _is_changed(self, key: str) -> bool:
        return key in self.given and getattr(self, key) != getattr(Aero(), key)

    @property
    def indices(self) -> dict[str, float]:
        """The solar and geomagnetic indices that NRLMSISE-00 is given when there is no file."""
        mean = self.f107 if self.f107_mean is None else self.f107_mean
        return {"f107": self.f107, "f107_mean": mean, "ap": self.ap}

    def _weather(self) -> SpaceWeather | None:
        if self.space_weather is None:
            return None
        return space_weather(self.space_weather, self.three_hourly_ap, self.forecast_ap)

    def conditions(self) -> str:
        if self.atmosphere == "exponential":
            return "in an exponential atmosphere"
        if self.space_weather:
            return f"in NRLMSISE-00 with the space weather of {self.space_weather.name}"
        return f"in NRLMSISE-00 (F10.7 = {self.f107:g}, Ap = {self.ap:g})"

    def density(self, position: Any, t: Any, *, epoch: Any = None, body: str = "earth") -> Array:
        """Return the air's density in kg/m³ at GCRF positions, one or many.

        `t` is astropy Times, or seconds since `epoch`: one, or one for each position.
        """
        self._check_body(centre := body_named(body))
        return at_points(self._density, position, t, epoch, centre)

    def _check_body(self, body: CentralBody) -> None:
        keys = _KEYS["exponential"]
        remedy = f'Give atmosphere = "exponential", with {", ".join(keys[:2])} and {keys[2]}.'
        if self.atmosphere != "exponential":
            body.need_earth("NRLMSISE-00", remedy)
        for key in keys:
            if key not in self.given and not body.is_earth:
                message = (
                    f"is missing. Its default is the Earth's: give the value for {body.title}."
                )
                raise InputError(message, key=key)

    def _density(self, globe: Globe, t: Array, position_gcrf: Array) -> Array:
        dates, weather = globe.dates(t), self._weather()
        indices = weather.checked_indices(dates) if weather else self._steady_rows(len(t))
        return self._density_under(globe, indices, turned(globe.to_fixed(t), position_gcrf), dates)

    def _density_under(
        self, globe: Globe, indices: Array, position_fixed: Array, dates: Array
    ) -> Array:
        if self.atmosphere == "exponential":
            climb = air.height(position_fixed, globe.body) - self.reference_altitude
            return self.reference_density * np.exp(-climb / self.scale_height)
        return air.nrlmsise00(position_fixed, dates, indices, self.three_hourly_ap)

    def _steady_rows(self, count: int) -> Array:
        return np.full((count, 9), [*self.indices.values(), *[self.ap] * 6], dtype=float)

    def prepare(self, context: Context) -> Loads:
        geometry = context.need_spacecraft().geometry
        if not geometry.has_surfaces:
            raise InputError("The air has nothing to press on. Give the spacecraft facets.")
        self._check_body(context.central_body)
        weather = self._weather()
        return _SteppedDrag(self, context, weather) if weather else _Drag(self, context)


class _Drag(Loads):
    def __init__(self, model: Aero, context: Context) -> None:
        self._point, self._indices = steady(np.full(3, np.nan)), model._steady_rows(1)
        super().__init__(
            _loads,
            surfaces=context.need_spacecraft().geometry.for_drag(),
            log_density=self._point,
            since_midnight=0.0,
            period=math.inf,
            spin=np.zeros((1, 3)),
        )
        self._model, self._rate = model, context.central_body.rotation_rate
        self._track = Track(context, self._log_density, f"{model.as_dict()} {context.duration}")

    def _log_density(self, globe: Globe, t: Array, position_gcrf: Array) -> Array:
        """The logarithm is smooth where the density spans decades, and keeps it positive."""
        columns = np.zeros((len(t), 3))
        columns[:, 0] = np.log(self._model._density(globe, t, position_gcrf) + _VACUUM)
        return columns

    def update(self, t: float, measured: Measured) -> float:
        self.parameters.log_density, end = self._track.stretch(t)
        self.parameters.spin[0] = self._rate * self._track.globe.to_fixed(np.array([t]))[0, 2]
        return end

    def localise(self, t: float, position_gcrf: Array, velocity_gcrf: Array) -> None:
        # A host calls this at every stage of every step, so it writes in place.
        globe, when = self._track.globe, np.array([t])
        to_fixed = globe.to_fixed(when)[0]
        position = (to_fixed @ position_gcrf)[None]
        density = self._model._density_under(
            globe, self._indices_at(t), position, globe.dates(when)
        )
        self._point.coefficients[0, 0] = math.log(density[0] + _VACUUM)
        self.parameters.spin[0] = self._rate * to_fixed[2]
        if self.parameters.log_density is not self._point:
            self.parameters.log_density = self._point

    def _indices_at(self, t: float) -> Array:
        return self._indices


class _SteppedDrag(_Drag):
    """Drag under indices that step from one period to the next.

    The table has a column for the even periods and one for the odd, and the kernel picks between
    them. Each column keeps its indices for half a period on either side, so it is smooth where it
    is read, and no step is rounded off.
    """

    def __init__(self, model: Aero, context: Context, weather: SpaceWeather) -> None:
        super().__init__(model, context)
        self._weather, self._duration = weather, context.duration or 0.0
        self._period: int | None = None  # the one that `_indices` is of
        start = self._track.globe.dates(np.zeros(1))[0]
        self._midnight = start.astype("datetime64[D]")
        self.parameters.since_midnight = float((start - self._midnight) / np.timedelta64(1, "s"))
        self.parameters.period = weather.period
        if self._duration:
            self._checked(np.append(0.0, self.breaks() + _INSIDE))

    def breaks(self) -> Array:
        first = self._weather.period - self.parameters.since_midnight % self._weather.period
        return np.arange(first, self._duration - _INSIDE, self._weather.period)

    def _indices_at(self, t: float) -> Array:
        inside = t - _INSIDE if 0 <= self._duration - t < min(_INSIDE, self._duration) else t
        period = math.floor(self._periods(inside))
        if period != self._period:
            self._indices, self._period = self._checked(np.array([inside])), period
        return self._indices

    def _periods(self, t: Any) -> Any:
        return (t + self.parameters.since_midnight) / self._weather.period

    def _dates(self, periods: Array) -> Array:
        return self._midnight + (np.floor(periods) * self._weather.period).astype("timedelta64[s]")

    def _checked(self, t: Array) -> Array:
        return self._weather.checked_indices(self._dates(self._periods(t)))

    def _log_density(self, globe: Globe, t: Array, position_gcrf: Array) -> Array:
        periods = self._periods(np.minimum(t, self._duration))  # the orbit may outlast the run
        even, odd = 2 * np.floor((periods + 0.5) / 2), 2 * np.floor((periods - 0.5) / 2) + 1
        indices = self._weather.indices(self._dates(np.concatenate([even, odd])))
        # Beside the file's ends, the column that is not read has no indices of its own.
        missing = np.isnan(indices).any(axis=1, keepdims=True)
        indices = np.where(missing, np.roll(indices, len(t), axis=0), indices)
        position = np.tile(turned(globe.to_fixed(t), position_gcrf), (2, 1))
        dates = np.tile(globe.dates(t), 2)
        density = self._model._density_under(globe, indices, position, dates)
        return np.column_stack([*np.log(density + _VACUUM).reshape(2, -1), np.zeros(len(t))])
