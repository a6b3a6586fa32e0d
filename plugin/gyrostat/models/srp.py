"""Solar radiation pressure on the spacecraft's surfaces."""

from typing import Annotated, Literal

import numpy as np

from gyrostat.constants import AU, LIGHT_SPEED, SOLAR_FLUX
from gyrostat.environment.rotation import pole
from gyrostat.environment.shadow import Occulter, Shadow, no_occulter
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI
from gyrostat.kernel import Parameters, State, Vector, apply, kernel
from gyrostat.kernel.backend import inlined
from gyrostat.kernel.surroundings import occulted, sunlight
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.models.pointwise import occulter_in
from gyrostat.spacecraft.loads import beam_loads


@inlined
def _lit_loads(state: State, parameters: Parameters, light: float) -> tuple[Vector, Vector]:
    pressure = parameters.pressure * light * (AU / state.sun_distance) ** 2
    sun_body = apply(state.to_body, state.sun_gcrf)
    return beam_loads(sun_body, sun_body, pressure, parameters.surfaces)


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    return _lit_loads(state, parameters, state.sunlight)


@kernel
def _oblate_loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    light = state.sunlight
    if light < 1:  # an ellipsoid's shadow lies inside its sphere's
        position, sun, distance = state.position_gcrf, state.sun_gcrf, state.sun_distance
        shape = parameters.radius, parameters.flattening, parameters.pole
        light = sunlight(position, sun, distance, shape[0], shape[1], shape[2])
        light = occulted(light, position, sun, distance, shape, parameters.occulter, state.t)
    return _lit_loads(state, parameters, light)


class SRP(Model):
    """Solar radiation pressure on the surfaces, dimmed in eclipse."""

    name = "srp"
    feels_dipole = False
    effect = "solar radiation pressure"
    least_scale = 0.0

    flux: Annotated[float, SI("W/m2", positive=True)] = option(
        "The Sun's flux at 1 au; it is scaled with distance.", SOLAR_FLUX
    )
    shadow: Literal["spherical", "oblate"] = option(
        "The shape that casts the central body's shadow: a sphere, or its ellipsoid.",
        "spherical",
    )

    @property
    def pressure(self) -> float:
        """The pressure on a black surface at 1 au."""
        return self.flux / LIGHT_SPEED

    def prepare(self, context: Context) -> Loads:
        geometry = context.need_spacecraft().geometry
        if not geometry.has_surfaces:
            raise InputError("Sunlight has nothing to press on. Give the spacecraft facets.")
        body, orbit = context.central_body, context.ephemeris
        parameters = {"pressure": self.pressure, "surfaces": geometry.for_radiation()}
        if self.shadow == "spherical" or not body.flattening:
            loads = Loads(_loads, **parameters)
            loads.shadow = None if body.is_sun else Shadow(body.radius)
            loads.gradual = loads.parameters.surfaces.all_fixed  # an array may swing round at once
            return loads
        middle = np.array([(context.duration or 0.0) / 2])
        axis = pole(body, orbit.epoch if orbit else context.need_epoch(), middle)[0]
        shadow = Shadow(body.radius, body.flattening, as_tuple(axis))
        along_orbit = orbit.parameters.occulter if orbit else no_occulter()
        return _Oblate(shadow, occulter_in(context), occulter=along_orbit, **parameters)


class _Oblate(Loads):
    def __init__(self, shadow: Shadow, other: Occulter, **parameters: object) -> None:
        super().__init__(_oblate_loads, **shadow._asdict(), **parameters)
        self.shadow, self._other = shadow, other

    def localise(self, t: float, position_gcrf: Array, velocity_gcrf: Array) -> None:
        self.parameters.occulter = self._other.around(t)
