"""Sharing a vector among actuators that each have a range, up to the edge of what they can give.

The amounts x that are nearest to given levels, within their ranges, with Σ x axis = goal, are
x = clip(level + axis · λ) for some vector λ. That is piecewise linear in the goal, so it is
followed along a straight line to the goal, one change in the set of clipped actuators at a time.
Levels of zero give least squares. Levels far below the ranges make each amount cost so much.
"""

import math

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import Array, Matrix, Vector
from gyrostat.kernel.vector import add_scaled, dot, norm, row, scale, subtract

_DAMPING = 1e-10  # for when the actuators that are not clipped span a plane or less
_NEGLIGIBLE = 1e-6  # as a share of a vector
_PAST = 1e-11  # the share of its range by which a level is carried over an end


def allocation_problem(axes: Array) -> Parameters:
    """Return the working space of `allocate`, for axes whose lengths are near 1."""
    arrays = {name: np.zeros(len(axes)) for name in ("low", "high", "level", "amounts")}
    return Parameters(axes=np.array(axes, dtype=float), **arrays)


@inlined
def set_range(problem: Parameters, index: int, low: float, high: float, level: float) -> None:
    """Give one actuator its range and its level, which `allocate` uses up."""
    problem.low[index], problem.high[index], problem.level[index] = low, high, level


@kernel
def allocate(problem: Parameters, goal: Vector, keep_direction: bool) -> bool:
    """Write `problem.amounts`, and say whether they reach the goal.

    If they cannot, they stop where the line to it leaves their envelope. Without
    `keep_direction` they go on along the envelope, giving up only the part that is across it.
    """
    reached, size = True, norm(subtract(goal, _clip(problem)))
    for amount in problem.amounts:  # they may cancel, and leave only their rounding
        size += 0.01 * abs(amount)
    for _ in range(8 * len(problem.axes) + 8):
        short = subtract(goal, _clip(problem))
        if norm(short) <= 1e-12 * size:
            return reached
        gram = _gram(problem)
        across = scale(_DAMPING**2, _solve(gram, _solve(gram, short)))
        if norm(across) <= _NEGLIGIBLE * norm(short):
            goal = subtract(goal, across)
            _advance(problem, _solve(gram, subtract(short, across)), 1.0, True)
        elif not _advance(problem, scale(1 / norm(across), across), math.inf, False):
            # No clipped actuator can be freed to give what the others cannot.
            reached = reached and norm(across) <= 1e-9 * size
            if keep_direction:
                return reached
            goal = subtract(goal, across)
    return norm(subtract(goal, _clip(problem))) <= 1e-9 * size and reached


@inlined
def _is_free(problem: Parameters, index: int) -> bool:
    return problem.low[index] < problem.level[index] < problem.high[index]


@kernel
def _clip(problem: Parameters) -> Vector:
    for index in range(len(problem.axes)):
        amount = max(problem.level[index], problem.low[index])
        problem.amounts[index] = min(amount, problem.high[index])
    return along(problem.axes, problem.amounts)


@inlined
def _gram(problem: Parameters) -> Matrix:
    x, y, z = (_DAMPING, 0.0, 0.0), (0.0, _DAMPING, 0.0), (0.0, 0.0, _DAMPING)
    for index in range(len(problem.axes)):
        if _is_free(problem, index):
            axis = row(problem.axes, index)
            x, y = add_scaled(x, axis[0], axis), add_scaled(y, axis[1], axis)
            z = add_scaled(z, axis[2], axis)
    return x, y, z


@kernel
def _solve(gram: Matrix, b: Vector) -> Vector:
    """Solve by elimination, which unlike Cramer's rule stands a matrix that is all but singular."""
    x, y, z = gram
    xy, xz = y[0] / x[0], z[0] / x[0]
    y, z = add_scaled(y, -xy, x), add_scaled(z, -xz, x)
    yz, second = z[1] / y[1], b[1] - xy * b[0]
    third = (b[2] - xz * b[0] - yz * second) / (z[2] - yz * y[2])
    second = (second - y[2] * third) / y[1]
    return (b[0] - x[1] * second - x[2] * third) / x[0], second, third


@kernel
def _advance(problem: Parameters, direction: Vector, most: float, moves_free: bool) -> bool:
    """Move λ along a direction, to the first change or by `most`. Say whether that is finite."""
    step, least_slope = most, 0.0 if moves_free else _NEGLIGIBLE
    for index in range(len(problem.axes)):
        low, high, level = problem.low[index], problem.high[index], problem.level[index]
        slope = dot(row(problem.axes, index), direction)
        if slope < 0:
            low, high, level, slope = -high, -low, -level, -slope
        moves = moves_free or not _is_free(problem, index)
        if moves and low < high and slope > least_slope and level < high:
            distance = (low if level <= low else high) - level
            step = min(step, (distance + _PAST * (high - low) + 1e-15 * abs(level)) / slope)
    if step == math.inf:
        return False
    for index in range(len(problem.axes)):
        if moves_free or not _is_free(problem, index):
            problem.level[index] += step * dot(row(problem.axes, index), direction)
    return True
