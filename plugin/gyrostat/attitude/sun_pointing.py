"""Plain Sun pointing."""

import math

import numpy as np

from gyrostat.constants import ECLIPTIC_POLE
from gyrostat.hookspecs import Context, Guidance, KernelGuidance, Law
from gyrostat.inputs.options import option
from gyrostat.inputs.units import Angle, Direction
from gyrostat.kernel import Parameters, Surroundings, align, constant, kernel
from gyrostat.kernel.types import Attitude, as_tuple
from gyrostat.planning.sun_axis import axis_across, sun_axis


@kernel
def sun_pointing(surroundings: Surroundings, parameters: Parameters) -> Attitude:
    north = constant(ECLIPTIC_POLE)  # never near the Sun, so the roll is always defined
    return align(parameters.axis, surroundings.sun, parameters.north_axis, north)


class SunPointing(Law):
    """Point the panels straight at the Sun, at a fixed roll."""

    name = "sun-pointing"

    axis: Direction | None = option(
        "The body axis to face the Sun. Default: the facets' mean normal, or +z with none.", None
    )
    roll: Angle = option(
        "About `axis`. At zero, body +x (+y if `axis` is near x) leans to ecliptic north.", "0 deg"
    )

    def prepare(self, context: Context) -> Guidance:
        axis = sun_axis(self.axis, context)
        across = axis_across(axis)
        north = math.cos(self.roll) * across - math.sin(self.roll) * np.cross(axis, across)
        guidance = KernelGuidance(
            context, sun_pointing, axis=as_tuple(axis), north_axis=as_tuple(north)
        )
        guidance.sun_axis = axis
        return guidance
