"""The pressure of the sunlight that the central body reflects, and of the heat that it radiates.

Knocke, Ries and Tapley, "Earth radiation pressure effects on satellites" (1988): the ground is a
Lambertian sphere, whose albedo and emissivity follow the latitude and the season. The visible cap
is cut into rings of elements, and each element's beam acts on the surfaces by itself. The rings
lie at Gauss's nodes, not at the paper's equal projected areas, which needs fewer of them. Any
other body has one albedo all over, and radiates what it absorbs.
"""

import math
from typing import Annotated, Any

import numpy as np

from gyrostat.constants import AU, DAY, LIGHT_SPEED, SOLAR_FLUX
from gyrostat.environment.central_body import CentralBody
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, Number
from gyrostat.kernel import ZERO, Parameters, State, Vector, add, apply, cross, dot, kernel, scale
from gyrostat.kernel.backend import inlined
from gyrostat.kernel.vector import add_scaled, norm, unit
from gyrostat.spacecraft.loads import beam_loads

_SOLSTICE = "1981-12-22"  # from which the paper counts the seasons
_SEASON_RATE = 2 * math.pi / (365.25 * DAY)
# Of the Legendre polynomials P0, P1 and P2 of the latitude's sine. P1's goes with the season.
_ALBEDO = (0.34, 0.10, 0.29)
_EMISSIVITY = (0.68, -0.07, -0.18)
_AIRLESS = ("Moon", "Mercury")  # they turn so slowly that the heat leaves where it arrives


@inlined
def _zonal(terms: Vector, season: float, sin_latitude: float) -> float:
    return terms[0] + terms[1] * season * sin_latitude + terms[2] * (1.5 * sin_latitude**2 - 0.5)


@inlined
def _across(up: Vector, sun: Vector) -> Vector:
    """Return a horizontal unit vector: square to the Sun, unless that is overhead or underfoot."""
    across = cross(up, sun)
    if dot(across, across) < 1e-20:
        across = cross(up, (1.0, 0.0, 0.0) if abs(up[0]) < 0.5 else (0.0, 1.0, 0.0))
    return unit(across)


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    # All in body axes. The Sun is taken from the central body's centre to light the ground.
    position = apply(state.to_body, state.position_gcrf)
    sun_body, pole = apply(state.to_body, state.sun_gcrf), apply(state.to_body, (0.0, 0.0, 1.0))
    to_sun = add_scaled(position, state.sun_distance, sun_body)
    up, sun = unit(position), unit(to_sun)
    across = _across(up, sun)
    sunward = cross(across, up)
    season = math.cos(parameters.season + _SEASON_RATE * state.t)
    ratio = min(parameters.radius / norm(position), 1.0)
    pressure = parameters.pressure * AU**2 / dot(to_sun, to_sun) * ratio**2
    force = torque = ZERO
    for ring in range(len(parameters.cos_emission)):
        # The angles of one triangle: from the zenith on the ground, from nadir, and at the centre.
        cos_emission = parameters.cos_emission[ring]
        sin_emission = math.sqrt(1 - cos_emission**2)
        sin_nadir = ratio * sin_emission
        cos_nadir = math.sqrt(1 - sin_nadir**2)
        cos_centre = cos_emission * cos_nadir + sin_emission * sin_nadir
        sin_centre = sin_emission * cos_nadir - cos_emission * sin_nadir
        share = pressure * parameters.weight[ring] / cos_nadir
        for element in range(parameters.azimuth.shape[1]):
            cosine, sine = (
                parameters.azimuth[ring, element, 0],
                parameters.azimuth[ring, element, 1],
            )
            outward = add_scaled(scale(cosine, sunward), sine, across)
            ground = add_scaled(scale(cos_centre, up), sin_centre, outward)
            source = add_scaled(scale(-cos_nadir, up), sin_nadir, outward)
            sin_latitude, daylight = dot(ground, pole), dot(ground, sun)
            heat = share * _zonal(parameters.emissivity, season, sin_latitude) / 4
            heat += share * parameters.day_heat * max(daylight, 0.0)
            loads = beam_loads(source, sun_body, heat, parameters.infrared)
            force, torque = add(force, loads[0]), add(torque, loads[1])
            if daylight > 0:
                light = share * _zonal(parameters.albedo, season, sin_latitude) * daylight
                loads = beam_loads(source, sun_body, light, parameters.visible)
                force, torque = add(force, loads[0]), add(torque, loads[1])
    return force, torque


class EarthRadiation(Model):
    """The albedo and infrared of the Earth, or of another central body, on the surfaces."""

    name = "earth-radiation"
    feels_dipole = False
    effect = "the Earth's albedo and infrared"

    flux: Annotated[float, SI("W/m2", positive=True)] = option(
        "The Sun's flux at 1 au, which the body reflects and radiates.", SOLAR_FLUX
    )
    albedo: Number | None = option(
        "One Bond albedo for the whole body. Default: the body's own, and for the Earth the "
        "zones and seasons of Knocke, Ries and Tapley.",
        None,
    )
    rings: int = option(
        "The body in view is cut into this many rings, of four times as many elements each.",
        3,
        ge=1,
        le=64,
    )

    def check(self) -> None:
        if not 0 <= (self.albedo or 0.0) <= 1:
            raise InputError(f"= {self.albedo:g} must lie between 0 and 1.", key="albedo")

    def _ground(self, body: CentralBody) -> dict[str, Any]:
        """Return the shares of sunlight that leave as light, as even heat and as heat by day."""
        if body.is_sun:
            raise InputError('A cruise has no planet below it. The Sun\'s own light is "srp".')
        if body.is_earth and self.albedo is None:
            return {"albedo": _ALBEDO, "emissivity": _EMISSIVITY, "day_heat": 0.0}
        albedo = body.albedo if self.albedo is None else self.albedo
        by_day = (1 - albedo) * (body.name in _AIRLESS)
        even = (1 - albedo - by_day, 0.0, 0.0)
        return {"albedo": (albedo, 0.0, 0.0), "emissivity": even, "day_heat": float(by_day)}

    def prepare(self, context: Context) -> Loads:
        from scipy.special import roots_sh_jacobi

        geometry = context.need_spacecraft().geometry
        if not geometry.has_surfaces:
            raise InputError(
                f"The light of {context.central_body.title} has nothing to press on. Give the "
                "spacecraft facets."
            )
        epoch = context.ephemeris.epoch if context.ephemeris else context.need_epoch()
        # With μ the cosine of the emission angle, an element's solid angle is
        # (R/r)² μ dμ dφ / cos(nadir angle), and its radiance is its exitance over π.
        cos_emission, weight = roots_sh_jacobi(self.rings, 2, 2)
        count = 4 * self.rings
        # Every other ring is staggered, so that the elements do not line up.
        steps = np.arange(count) + np.arange(self.rings)[:, None] % 2 / 2
        azimuth = 2 * np.pi * steps / count
        return Loads(
            _loads,
            pressure=self.flux / LIGHT_SPEED,
            radius=context.central_body.radius,
            season=_SEASON_RATE * float(times.seconds_since(times.as_epoch(_SOLSTICE), epoch)),
            **self._ground(context.central_body),
            cos_emission=cos_emission,
            weight=2 * weight / count,
            azimuth=np.stack([np.cos(azimuth), np.sin(azimuth)], axis=2),
            visible=geometry.for_radiation(),
            infrared=geometry.for_radiation(infrared=True),
        )
