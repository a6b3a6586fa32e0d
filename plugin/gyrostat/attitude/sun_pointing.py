"""Plain Sun pointing."""

import math

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Guidance, KernelGuidance, Law
from gyrostat.kernel import Parameters, Surroundings, align, constant, kernel
from gyrostat.kernel.types import Array, Attitude, Vector, as_tuple
from gyrostat.options import option
from gyrostat.units import Angle, Direction

_OBLIQUITY = math.radians(23.4392911)
ECLIPTIC_POLE: Vector = (0.0, -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY))


@kernel
def sun_pointing(surroundings: Surroundings, parameters: Parameters) -> Attitude:
    north = constant(ECLIPTIC_POLE)  # never near the Sun, so the roll is always defined
    return align(parameters.axis, surroundings.sun, parameters.north_axis, north)


def sun_axis(given: Array | None, context: Context) -> Array:
    """Return the body axis to keep on the Sun: the one given, or the panels', or +z."""
    craft = context.spacecraft
    if given is not None or craft is None or not craft.facets:
        return np.array([0.0, 0.0, 1.0] if given is None else given)
    if craft.panel_normal is None:
        raise InputError(
            "is missing, and the facets' normals cancel, so they do not say which side has the "
            "panels. Give the body axis to face the Sun, such as [0, 0, 1].",
            key="axis",
        )
    return craft.panel_normal


def axis_across(axis: Array) -> Array:
    """Return the part of body +x that is across `axis`, or of +y if `axis` is near x."""
    other = np.eye(3)[0 if abs(axis[0]) < 0.9 else 1]
    across = other - axis * (axis @ other)
    return across / np.linalg.norm(across)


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
