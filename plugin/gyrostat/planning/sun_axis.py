"""The body axis that Sun pointing keeps on the Sun."""

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context
from gyrostat.kernel.types import Array


def sun_axis(given: Array | None, context: Context) -> Array:
    """Return the body axis to keep on the Sun: the one given, or the panels', or +z."""
    craft = context.spacecraft
    if given is not None or craft is None or not (craft.facets or craft.solar_arrays):
        return np.array([0.0, 0.0, 1.0] if given is None else given)
    axis = craft.geometry.sun_axis
    if axis is None:
        whose = "solar arrays'" if craft.solar_arrays else "facets'"
        raise InputError(
            f"is missing, and the {whose} normals cancel, so they do not say which side has the "
            "panels. Give the body axis to face the Sun, such as [0, 0, 1].",
            key="axis",
        )
    return axis


def axis_across(axis: Array) -> Array:
    """Return the part of body +x that is across `axis`, or of +y if `axis` is near x."""
    other = np.eye(3)[0 if abs(axis[0]) < 0.9 else 1]
    across = other - axis * (axis @ other)
    return across / np.linalg.norm(across)
