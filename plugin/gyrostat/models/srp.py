"""Solar radiation pressure on the spacecraft's surfaces."""

from typing import Annotated, Literal

import numpy as np

from gyrostat.constants import AU, LIGHT_SPEED, SOLAR_FLUX
from gyrostat.environment.earth import Earth
from gyrostat.environment.shadow import Shadow
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI
from gyrostat.kernel import Parameters, State, Vector, apply, kernel
from gyrostat.kernel.backend import inlined
from gyrostat.kernel.surroundings import sunlight
from gyrostat.kernel.types import as_tuple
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
        radius, flattening, pole = parameters.radius, parameters.flattening, parameters.pole
        light = sunlight(position, sun, distance, radius, flattening, pole)
    return _lit_loads(state, parameters, light)


class SRP(Model):
    """Solar radiation pressure on the surfaces, dimmed by the Earth's shadow."""

    name = "srp"
    effect = "solar radiation pressure"
    least_scale = 0.0

    flux: Annotated[float, SI("W/m2", positive=True)] = option(
        "The Sun's flux at 1 au; it is scaled with distance.", SOLAR_FLUX
    )
    shadow: Literal["spherical", "oblate"] = option(
        "The shape of the Earth that casts the shadow: a sphere, or the WGS84 ellipsoid.",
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
        body = context.central_body
        shadow = Shadow(body.radius)
        if self.shadow == "oblate":
            middle = np.array([(context.duration or 0.0) / 2])
            epoch = context.ephemeris.epoch if context.ephemeris else context.need_epoch()
            pole = as_tuple(Earth(epoch).to_fixed(middle)[0, 2])
            shadow = Shadow(body.radius, body.flattening, pole)
        return _Pressure(shadow, pressure=self.pressure, surfaces=geometry.for_radiation())


class _Pressure(Loads):
    def __init__(self, shadow: Shadow, **parameters: object) -> None:
        super().__init__(
            _oblate_loads if shadow.flattening else _loads, **shadow._asdict(), **parameters
        )
        self.shadow = shadow
