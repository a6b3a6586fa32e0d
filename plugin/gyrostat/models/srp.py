"""Solar radiation pressure on the spacecraft's surfaces."""

from typing import Annotated

from gyrostat.constants import AU, LIGHT_SPEED, SOLAR_FLUX
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI
from gyrostat.kernel import Parameters, State, Vector, apply, kernel
from gyrostat.spacecraft.loads import beam_loads


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    pressure = parameters.pressure * state.sunlight * (AU / state.sun_distance) ** 2
    sun_body = apply(state.to_body, state.sun_gcrf)
    return beam_loads(sun_body, sun_body, pressure, parameters.surfaces)


class SRP(Model):
    """Solar radiation pressure on the facets, dimmed by the Earth's shadow."""

    name = "srp"

    flux: Annotated[float, SI("W/m2", positive=True)] = option(
        "The Sun's flux at 1 au; it is scaled with distance.", SOLAR_FLUX
    )

    @property
    def pressure(self) -> float:
        """The pressure on a black surface at 1 au."""
        return self.flux / LIGHT_SPEED

    def prepare(self, context: Context) -> Loads:
        geometry = context.need_spacecraft().geometry
        if not geometry.has_surfaces:
            raise InputError("Sunlight has nothing to press on. Give the spacecraft facets.")
        return Loads(_loads, pressure=self.pressure, surfaces=geometry.for_radiation())
