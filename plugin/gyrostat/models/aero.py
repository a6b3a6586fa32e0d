"""Drag on flat facets, in air that turns with the Earth."""

import math
from typing import Annotated, Any, Literal

import numpy as np

from gyrostat.constants import EARTH_RATE
from gyrostat.environment import air
from gyrostat.environment.earth import Earth, at_points, turned
from gyrostat.environment.track import Track, steady
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Measured, Model
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, Length, Number
from gyrostat.kernel import ZERO, Parameters, State, Vector, apply, cross, subtract
from gyrostat.kernel.backend import kernel
from gyrostat.kernel.table import lookup
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.spacecraft import Spacecraft
from gyrostat.spacecraft.loads import drag_loads

_VACUUM = 1e-40  # kg/m³; keeps the logarithm finite
_KEYS = {
    "nrlmsise-00": ("f107", "f107_mean", "ap"),
    "exponential": ("reference_density", "reference_altitude", "scale_height"),
}
_RANGES = {"f107": (50, 400), "f107_mean": (50, 300), "ap": (0, 400)}


def surfaces(craft: Spacecraft) -> Parameters:
    """Return the surfaces as `drag_loads` takes them, or refuse a spacecraft with none."""
    geometry = craft.geometry
    if not geometry.has_surfaces:
        raise InputError("The air has nothing to press on. Give the spacecraft facets.")
    return geometry.for_drag()


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    density = math.exp(lookup(parameters.log_density, state.t)[0])
    velocity = subtract(state.velocity_gcrf, cross(parameters.spin, state.position_gcrf))
    sun_body = apply(state.to_body, state.sun_gcrf)
    return drag_loads(apply(state.to_body, velocity), sun_body, density, parameters.surfaces)


class Aero(Model):
    """Drag on the facets, in air that turns with the Earth."""

    name = "aero"

    atmosphere: Literal["nrlmsise-00", "exponential"] = option(
        "The model of the air's density.", "nrlmsise-00"
    )
    f107: Number = option("NRLMSISE-00: the Sun's 10.7 cm flux on the day before, in sfu.", 150)
    f107_mean: Number | None = option("NRLMSISE-00: its mean over 81 days. Default: f107.", None)
    ap: Number = option("NRLMSISE-00: the daily geomagnetic index Ap.", 4)
    reference_density: Annotated[float, SI("kg/m3", positive=True)] = option(
        "Exponential: the density at reference_altitude.", 3.725e-12
    )
    reference_altitude: Annotated[float, SI("m")] = option(
        "Exponential: a height above the WGS84 ellipsoid.", "400 km"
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
        """The solar and geomagnetic indices that NRLMSISE-00 is given."""
        mean = self.f107 if self.f107_mean is None else self.f107_mean
        return {"f107": self.f107, "f107_mean": mean, "ap": self.ap}

    def density(self, position: Any, t: Any, *, epoch: Any = None) -> Array:
        """Return the air's density in kg/m³ at GCRF positions, one or many.

        `t` is astropy Times, or seconds since `epoch`: one, or one for each position.
        """
        return at_points(self._density, position, t, epoch)

    def _density(self, earth: Earth, t: Array, position_gcrf: Array) -> Array:
        position = turned(earth.to_fixed(t), position_gcrf)
        if self.atmosphere == "exponential":
            climb = air.height(position) - self.reference_altitude
            return self.reference_density * np.exp(-climb / self.scale_height)
        return air.nrlmsise00(position, earth.dates(t), *self.indices.values())

    def _log_density(self, earth: Earth, t: Array, position_gcrf: Array) -> Array:
        """The logarithm is smooth where the density spans decades, and keeps it positive."""
        columns = np.zeros((len(t), 3))
        columns[:, 0] = np.log(self._density(earth, t, position_gcrf) + _VACUUM)
        return columns

    def prepare(self, context: Context) -> Loads:
        track = Track(context, self._log_density, str(self.as_dict()))
        return _Drag(surfaces(context.need_spacecraft()), track)


class _Drag(Loads):
    def __init__(self, surfaces: Parameters, track: Track) -> None:
        super().__init__(
            _loads, surfaces=surfaces, log_density=steady(np.full(3, np.nan)), spin=ZERO
        )
        self._track = track

    def update(self, t: float, measured: Measured) -> float:
        self.parameters.log_density, end = self._track.stretch(t)
        self._find_spin(t)
        return end

    def localise(self, t: float, position_gcrf: Array, velocity_gcrf: Array) -> None:
        self.parameters.log_density = self._track.point(t, position_gcrf)
        self._find_spin(t)

    def _find_spin(self, t: float) -> None:
        pole_gcrf = self._track.earth.to_fixed(np.array([t]))[0, 2]
        self.parameters.spin = as_tuple(EARTH_RATE * pole_gcrf)
