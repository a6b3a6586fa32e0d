"""Quaternions: scalar first, Hamilton's product, rotating body vectors into GCRF."""

import math

from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.types import Array, Matrix, Quaternion, Vector
from gyrostat.kernel.vector import add, add_scaled, cross, norm, scale


@inlined
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """Return a∘b: the turn `a`, then the turn `b` about the axes that `a` led to."""
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@inlined
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@inlined
def vector_part(q: Quaternion) -> Vector:
    return q[1], q[2], q[3]


@inlined
def inner(a: Quaternion, b: Quaternion) -> float:
    return a[0] * b[0] + a[1] * b[1] + (a[2] * b[2] + a[3] * b[3])


@inlined
def scaled(factor: float, q: Quaternion) -> Quaternion:
    return factor * q[0], factor * q[1], factor * q[2], factor * q[3]


@inlined
def plus_scaled(a: Quaternion, factor: float, b: Quaternion) -> Quaternion:
    """Return a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@inlined
def normalise(q: Quaternion) -> Quaternion:
    return scaled(1 / math.sqrt(inner(q, q)), q)


@inlined
def renormalise(q: Quaternion) -> Quaternion:
    """Like `normalise`, and quicker for a quaternion whose length is all but 1."""
    square = inner(q, q)
    return scaled(1.5 - 0.5 * square, q) if abs(square - 1) < 1e-8 else normalise(q)


@inlined
def derivative(q: Quaternion, rate: Vector) -> Quaternion:
    """Return dq/dt for a rate in body axes."""
    x, y, z = scale(0.5, rate)
    return (
        -q[1] * x - q[2] * y - q[3] * z,
        q[0] * x + q[2] * z - q[3] * y,
        q[0] * y - q[1] * z + q[3] * x,
        q[0] * z + q[1] * y - q[2] * x,
    )


@inlined
def rotate(q: Quaternion, a: Vector) -> Vector:
    """Return the GCRF components of a vector given in body axes."""
    twice = scale(2.0, cross(vector_part(q), a))
    return add(add_scaled(a, q[0], twice), cross(vector_part(q), twice))


@inlined
def rotate_back(q: Quaternion, a: Vector) -> Vector:
    """Return the body components of a vector given in GCRF."""
    return rotate(conjugate(q), a)


@inlined
def to_body_matrix(q: Quaternion) -> Matrix:
    """Return the matrix whose rows are the body's axes in GCRF. `q` may have any length."""
    return scaled_matrix(q, 2 / inner(q, q))


@inlined
def scaled_matrix(q: Quaternion, s: float) -> Matrix:
    """Return `to_body_matrix`, given `s`, which is 2 over the square of the quaternion's length."""
    w, x, y, z = q[0], q[1], q[2], q[3]
    return (
        (1 - s * (y * y + z * z), s * (x * y + w * z), s * (x * z - w * y)),
        (s * (x * y - w * z), 1 - s * (x * x + z * z), s * (y * z + w * x)),
        (s * (x * z + w * y), s * (y * z - w * x), 1 - s * (x * x + y * y)),
    )


@kernel
def from_axes(x: Vector, y: Vector, z: Vector) -> Quaternion:
    """Return the attitude at which the body's axes are these."""
    # Each branch is the quaternion times four times one of its components: take the largest.
    trace = x[0] + y[1] + z[2]
    if trace >= max(x[0], y[1], z[2]):
        return normalise((1 + trace, y[2] - z[1], z[0] - x[2], x[1] - y[0]))
    if x[0] >= max(y[1], z[2]):
        return normalise((y[2] - z[1], 1 + 2 * x[0] - trace, x[1] + y[0], z[0] + x[2]))
    if y[1] >= z[2]:
        return normalise((z[0] - x[2], x[1] + y[0], 1 + 2 * y[1] - trace, y[2] + z[1]))
    return normalise((x[1] - y[0], z[0] + x[2], y[2] + z[1], 1 + 2 * z[2] - trace))


@kernel
def from_rotation_vector(turn: Vector) -> Quaternion:
    angle = norm(turn)
    x, y, z = scale(math.sin(angle / 2) / angle if angle > 1e-8 else 0.5, turn)
    return math.cos(angle / 2), x, y, z


@kernel
def to_rotation_vector(q: Quaternion) -> Vector:
    """Return the rotation vector of the short way round."""
    sine = norm(vector_part(q))
    factor = 2 * math.atan2(sine, abs(q[0])) / sine if sine > 1e-12 else 2.0
    return scale(math.copysign(factor, q[0]), vector_part(q))


@inlined
def quaternion_row(array: Array, index: int) -> Quaternion:
    """Return one row of an n × 4 array."""
    return array[index, 0], array[index, 1], array[index, 2], array[index, 3]


@kernel
def make_continuous(quaternions: Array) -> None:
    """Flip signs in place so that each row lies on the same side as the one before."""
    for index in range(1, len(quaternions)):
        if inner(quaternion_row(quaternions, index - 1), quaternion_row(quaternions, index)) < 0:
            for column in range(4):
                quaternions[index, column] = -quaternions[index, column]
