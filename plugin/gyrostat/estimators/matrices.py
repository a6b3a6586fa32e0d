"""Matrices of three by three, as tuples of rows."""

from gyrostat.kernel.backend import inlined
from gyrostat.kernel.types import Array, Matrix, Vector
from gyrostat.kernel.vector import add_scaled, apply_transposed, cross, dot, row, scale, set_row


@inlined
def diagonal(value: float) -> Matrix:
    return (value, 0.0, 0.0), (0.0, value, 0.0), (0.0, 0.0, value)


@inlined
def outer(a: Vector, b: Vector) -> Matrix:
    return scale(a[0], b), scale(a[1], b), scale(a[2], b)


@inlined
def skew(a: Vector) -> Matrix:
    """Return the matrix that takes b to a × b."""
    return (0.0, -a[2], a[1]), (a[2], 0.0, -a[0]), (-a[1], a[0], 0.0)


@inlined
def times(factor: float, a: Matrix) -> Matrix:
    return scale(factor, a[0]), scale(factor, a[1]), scale(factor, a[2])


@inlined
def plus(a: Matrix, factor: float, b: Matrix) -> Matrix:
    """Return a + factor b."""
    return (
        add_scaled(a[0], factor, b[0]),
        add_scaled(a[1], factor, b[1]),
        add_scaled(a[2], factor, b[2]),
    )


@inlined
def transposed(a: Matrix) -> Matrix:
    return (a[0][0], a[1][0], a[2][0]), (a[0][1], a[1][1], a[2][1]), (a[0][2], a[1][2], a[2][2])


@inlined
def product(a: Matrix, b: Matrix) -> Matrix:
    return apply_transposed(b, a[0]), apply_transposed(b, a[1]), apply_transposed(b, a[2])


@inlined
def symmetric(a: Matrix) -> Matrix:
    """Return the matrix with its upper triangle mirrored, so that rounding cannot skew it."""
    return a[0], (a[0][1], a[1][1], a[1][2]), (a[0][2], a[1][2], a[2][2])


@inlined
def sandwich(a: Matrix, b: Matrix) -> Matrix:
    """Return a b aᵀ, for a symmetric b."""
    return symmetric(product(product(a, b), transposed(a)))


@inlined
def trace(a: Matrix) -> float:
    return a[0][0] + a[1][1] + a[2][2]


@inlined
def squared_norm(a: Matrix) -> float:
    return dot(a[0], a[0]) + dot(a[1], a[1]) + dot(a[2], a[2])


@inlined
def cofactors(a: Matrix) -> Matrix:
    return cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])


@inlined
def inverse(a: Matrix) -> Matrix:
    minors = cofactors(a)
    return times(1 / dot(a[0], minors[0]), transposed(minors))


@inlined
def load(array: Array) -> Matrix:
    """Return a 3 × 3 array as a matrix."""
    return row(array, 0), row(array, 1), row(array, 2)


@inlined
def store(array: Array, a: Matrix) -> None:
    """Write a matrix into a 3 × 3 array."""
    set_row(array, 0, a[0])
    set_row(array, 1, a[1])
    set_row(array, 2, a[2])
