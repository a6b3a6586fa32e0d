"""A cluster's momentum and its Jacobian A, in units of the mean rotor's momentum.

`cluster` holds each rotor's momentum `at_zero` and when `turned` by 90°, and A's `columns`.
"""

import math

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import ZERO, Array, Matrix, Vector
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    cross,
    dot,
    norm,
    row,
    scale,
    set_row,
    solve,
    subtract,
)
from gyrostat.spacecraft import Cmgs

NEAR = 0.1  # the least singular value below which the inverse is damped
DAMPING = 0.005  # at a singularity


def cluster_of(cmgs: Cmgs) -> Parameters:
    """Return a cluster as these kernels take it."""
    size = cmgs.each("momentum").mean()
    at_zero, turned = cmgs.rotors
    return Parameters(
        size=size, at_zero=at_zero / size, turned=turned / size, columns=np.zeros((cmgs.count, 3))
    )


def jacobians(cluster: Parameters, angles: Array) -> Array:
    """Return the transpose of A for each row of gimbal angles."""
    return np.cos(angles)[..., None] * cluster.turned - np.sin(angles)[..., None] * cluster.at_zero


def momenta(cluster: Parameters, angles: Array) -> Array:
    """Return the momentum for each row of gimbal angles."""
    return np.cos(angles) @ cluster.at_zero + np.sin(angles) @ cluster.turned


@inlined
def rotor(cluster: Parameters, index: int, angle: float) -> Vector:
    """Return one rotor's momentum."""
    at_zero, turned = row(cluster.at_zero, index), row(cluster.turned, index)
    return add_scaled(scale(math.cos(angle), at_zero), math.sin(angle), turned)


@kernel
def linearise(cluster: Parameters, angles: Array) -> tuple[Vector, Matrix]:
    """Write the columns of A at some gimbal angles, and return the momentum and A Aᵀ there."""
    momentum = x = y = z = ZERO
    for index in range(len(angles)):
        cosine, sine = math.cos(angles[index]), math.sin(angles[index])
        at_zero, turned = row(cluster.at_zero, index), row(cluster.turned, index)
        momentum = add(momentum, add_scaled(scale(cosine, at_zero), sine, turned))
        column = add_scaled(scale(cosine, turned), -sine, at_zero)
        set_row(cluster.columns, index, column)
        x, y = add_scaled(x, column[0], column), add_scaled(y, column[1], column)
        z = add_scaled(z, column[2], column)
    return momentum, (x, y, z)


@inlined
def adjugate(gram: Matrix) -> Matrix:
    return cross(gram[1], gram[2]), cross(gram[2], gram[0]), cross(gram[0], gram[1])


@inlined
def singularity_measure(gram: Matrix) -> float:
    """Return √det(A Aᵀ)."""
    return math.sqrt(max(dot(gram[0], cross(gram[1], gram[2])), 0.0))


@kernel
def weakest(gram: Matrix) -> float:
    """Return 1 / trace((A Aᵀ)⁻¹): the least singular value squared, near a singularity."""
    minors = adjugate(gram)
    return max(dot(gram[0], minors[0]), 0.0) / (minors[0][0] + minors[1][1] + minors[2][2] + 1e-9)


@inlined
def _plus_identity(gram: Matrix, weight: float) -> Matrix:
    x, y = add(gram[0], (weight, 0.0, 0.0)), add(gram[1], (0.0, weight, 0.0))
    return x, y, add(gram[2], (0.0, 0.0, weight))


@kernel
def damped(gram: Matrix, damping: float) -> Matrix:
    """Return A Aᵀ + λ, where λ rises from nothing to `damping` as a singularity is reached."""
    return _plus_identity(gram, damping * max(1 - weakest(gram) / NEAR**2, 0.0) + 1e-12)


@kernel
def correct(cluster: Parameters, matrix: Matrix, change: Vector, steps: Array) -> None:
    """Add to the gimbals' steps the least that makes them change the momentum by `change`."""
    weights = solve(matrix, subtract(change, along(cluster.columns, steps)))
    for index in range(len(steps)):
        steps[index] += dot(row(cluster.columns, index), weights)


@kernel
def approach(cluster: Parameters, gram: Matrix, error: Vector, steps: Array) -> None:
    """Like `correct`, for one step of Levenberg and Marquardt's method.

    The damping vanishes with the error. If the momentum is out of reach, the steps lead to the
    nearest that is not.
    """
    size, nearness = norm(error), max(1 - weakest(gram) / (2 * NEAR) ** 2, 0.0)
    correct(cluster, _plus_identity(gram, size**2 + 0.7 * size * nearness + 1e-6), error, steps)
