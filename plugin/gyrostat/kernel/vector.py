"""Vectors and matrices of three. They take tuples or arrays, and return tuples."""

import math

from gyrostat.kernel.backend import inlined
from gyrostat.kernel.types import Array, Matrix, Vector


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def add_scaled(a: Vector, factor: float, b: Vector) -> Vector:
    """Return a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def squared_distance(a: Vector, b: Vector) -> float:
    between = subtract(a, b)
    return dot(between, between)


@inlined
def unit(a: Vector) -> Vector:
    return scale(1 / norm(a), a)


@inlined
def apply(matrix: Matrix, a: Vector) -> Vector:
    """Return the matrix times the vector."""
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@inlined
def apply_transposed(matrix: Matrix, a: Vector) -> Vector:
    """Return the matrix's transpose times the vector."""
    return add_scaled(add_scaled(scale(a[0], matrix[0]), a[1], matrix[1]), a[2], matrix[2])


@inlined
def solve(matrix: Matrix, b: Vector) -> Vector:
    """Return x such that the matrix times x is b."""
    first = cross(matrix[1], matrix[2])
    adjugate = (first, cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1]))
    return scale(1 / dot(matrix[0], first), apply_transposed(adjugate, b))


@inlined
def row(array: Array, index: int) -> Vector:
    """Return one row of an n × 3 array."""
    return array[index, 0], array[index, 1], array[index, 2]


@inlined
def set_row(array: Array, index: int, values: tuple[float, ...]) -> None:
    """Write a vector or a quaternion into one row of an array."""
    for column in range(len(values)):
        array[index, column] = values[column]
