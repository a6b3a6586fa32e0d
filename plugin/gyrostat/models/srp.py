"""The pressure of sunlight on flat facets.

Mashtakov and Tkachev, "Reference angular motion synthesis for reaction wheels desaturation",
equation (1): absorption, specular reflection and Lambert's diffuse reflection.
"""

from typing import Annotated

from gyrostat.constants import AU, LIGHT_SPEED, SOLAR_FLUX
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI
from gyrostat.kernel import ZERO, Parameters, State, Vector, add, apply, cross, dot, row, scale
from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.vector import add_scaled
from gyrostat.spacecraft import Spacecraft


def optics(craft: Spacecraft) -> Parameters:
    """Return the facets as `facet_loads` takes them, with each effect's share of the area."""
    area, reflectance = craft.facet_array("area"), craft.facet_array("reflectance")
    specular = reflectance * craft.facet_array("specularity")
    return Parameters(
        normal=craft.facet_array("normal").reshape(-1, 3),
        position=craft.facet_array("position").reshape(-1, 3),
        stopping=area * (1 - specular),
        specular=2 * area * specular,
        diffuse=2 / 3 * area * (reflectance - specular),
    )


@inlined
def facet_loads(sun_body: Vector, pressure: float, facets: Parameters) -> tuple[Vector, Vector]:
    """Force and torque in body axes, for a unit vector towards the Sun."""
    force = torque = ZERO
    for index in range(len(facets.stopping)):
        normal = row(facets.normal, index)
        cosine = dot(sun_body, normal)
        if cosine > 0:
            rebound = facets.specular[index] * cosine + facets.diffuse[index]
            push = add_scaled(scale(facets.stopping[index], sun_body), rebound, normal)
            push = scale(-pressure * cosine, push)
            force, torque = add(force, push), add(torque, cross(row(facets.position, index), push))
    return force, torque


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    pressure = parameters.pressure * state.sunlight * (AU / state.sun_distance) ** 2
    return facet_loads(apply(state.to_body, state.sun_gcrf), pressure, parameters.facets)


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
        craft = context.need_spacecraft()
        if not craft.facets:
            raise InputError("Sunlight has nothing to press on. Give the spacecraft facets.")
        return Loads(_loads, pressure=self.pressure, facets=optics(craft))
