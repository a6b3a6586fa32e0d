"""Attitudes built from moving directions, with exact rates and accelerations.

A jet is a vector with its first two derivatives in time.
"""

from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.quaternion import (
    conjugate,
    from_axes,
    from_rotation_vector,
    multiply,
    quaternion_row,
    rotate,
    rotate_back,
)
from gyrostat.kernel.types import ZERO, Array, Attitude, Jet, Vector
from gyrostat.kernel.vector import add, add_scaled, cross, dot, norm, row, scale, set_row, unit


@inlined
def constant(a: Vector) -> Jet:
    """Return the jet of a vector that stands still."""
    return (a[0], a[1], a[2]), ZERO, ZERO


@inlined
def scale_jet(factor: float, a: Jet) -> Jet:
    """Return the jet of factor a."""
    return scale(factor, a[0]), scale(factor, a[1]), scale(factor, a[2])


@inlined
def add_scaled_jet(a: Jet, factor: float, b: Jet) -> Jet:
    """Return the jet of a + factor b."""
    return (
        add_scaled(a[0], factor, b[0]),
        add_scaled(a[1], factor, b[1]),
        add_scaled(a[2], factor, b[2]),
    )


@inlined
def dot_jet(a: Jet, b: Jet) -> Vector:
    """Return a · b and its first two derivatives."""
    second = dot(a[2], b[0]) + 2 * dot(a[1], b[1]) + dot(a[0], b[2])
    return dot(a[0], b[0]), dot(a[1], b[0]) + dot(a[0], b[1]), second


@inlined
def cross_jet(a: Jet, b: Jet) -> Jet:
    """Return the jet of a × b."""
    return (
        cross(a[0], b[0]),
        add(cross(a[1], b[0]), cross(a[0], b[1])),
        add_scaled(add(cross(a[2], b[0]), cross(a[0], b[2])), 2.0, cross(a[1], b[1])),
    )


@inlined
def unit_jet(a: Jet) -> Jet:
    """Return the jet of a / |a|."""
    inverse = 1 / norm(a[0])
    direction = scale(inverse, a[0])
    growth = dot(direction, a[1])
    first = scale(inverse, add_scaled(a[1], -growth, direction))
    curve = dot(first, a[1]) + dot(direction, a[2])
    second = add_scaled(add_scaled(a[2], -2 * growth, first), -curve, direction)
    return direction, first, scale(inverse, second)


@kernel
def align(axis: Vector, target: Jet, second_axis: Vector, second_target: Jet) -> Attitude:
    """Point a body axis at a target, with a second axis as near as it can be to a second.

    Neither the two axes nor the two targets may be parallel. Lengths do not matter.
    """
    x = unit_jet(target)
    z = unit_jet(cross_jet(x, second_target))
    y = cross_jet(z, x)
    rate = (dot(y[1], z[0]), dot(z[1], x[0]), dot(x[1], y[0]))
    acceleration = (
        dot(y[2], z[0]) + dot(y[1], z[1]),
        dot(z[2], x[0]) + dot(z[1], x[1]),
        dot(x[2], y[0]) + dot(x[1], y[1]),
    )
    x_body, z_body = unit(axis), unit(cross(axis, second_axis))
    to_body = from_axes(x_body, cross(z_body, x_body), z_body)
    attitude = multiply(from_axes(x[0], y[0], z[0]), conjugate(to_body))
    return attitude, rotate(to_body, rate), rotate(to_body, acceleration)


@kernel
def compose(outer: Attitude, inner: Attitude) -> Attitude:
    """Return the motion of a body that moves as `inner` in a frame that moves as `outer`."""
    carried = rotate_back(inner[0], outer[1])
    acceleration = add(add(rotate_back(inner[0], outer[2]), inner[2]), cross(carried, inner[1]))
    return multiply(outer[0], inner[0]), add(carried, inner[1]), acceleration


@kernel
def add_spin(
    axis: Vector, speed: float, angles: Array, quaternion: Array, rate: Array, acceleration: Array
) -> None:
    """Turn each row of a motion, in place, by its angle about a body axis, at a steady speed."""
    for index in range(len(angles)):
        spun = compose(
            (quaternion_row(quaternion, index), row(rate, index), row(acceleration, index)),
            (from_rotation_vector(scale(angles[index], axis)), scale(speed, axis), ZERO),
        )
        set_row(quaternion, index, spun[0])
        set_row(rate, index, spun[1])
        set_row(acceleration, index, spun[2])
