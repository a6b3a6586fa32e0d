"""Rotation vectors to quaternions and back, by series while the turn is small."""

import math

from gyrostat.kernel.backend import inlined
from gyrostat.kernel.quaternion import (
    conjugate,
    from_rotation_vector,
    multiply,
    to_rotation_vector,
    vector_part,
)
from gyrostat.kernel.types import Quaternion, Vector
from gyrostat.kernel.vector import dot, scale


@inlined
def turned(q: Quaternion, turn: Vector) -> Quaternion:
    """Return the attitude after a rotation vector in body axes."""
    square = dot(turn, turn)
    if square > 1e-4:
        return multiply(q, from_rotation_vector(turn))
    x, y, z = scale(0.5 - square * (1 / 48 - square * (1 / 3840)), turn)
    return multiply(q, (1 - square * (1 / 8 - square * (1 / 384)), x, y, z))


@inlined
def turn_between(start: Quaternion, end: Quaternion) -> Vector:
    """Return the rotation vector from one attitude to another, in body axes."""
    turn = multiply(conjugate(start), end)
    axis = vector_part(turn)
    square = dot(axis, axis)
    if square > 2.5e-5:
        return to_rotation_vector(turn)
    return scale(math.copysign(2 + square * (1 / 3 + square * 0.15), turn[0]), axis)
