"""Descent to the best thrust level in each cell of a fixed grid, on the target all the way.

There are thousands of unknowns but three constraints. So each step, the least cost plus a
penalty on moving with the constraints linearised, is solved exactly through its three
multipliers, in a time that is linear in the number of cells.

`x` holds a level from −1 to 1 for each cell, then the logarithm of a gain on them all. A
`problem` has `moments` (see `cell_moments`), `shares` (of the time, for each cell), `start` (Λ in
the target's axes), `plane`, `metric` (which scales a miss) and `objective`.
"""

import math

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import (
    from_rotation_vector,
    multiply,
    rotate,
    to_rotation_vector,
)
from gyrostat.kernel.types import ZERO, Array, Matrix, Quaternion, Vector
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    row,
    scale,
    set_row,
    solve,
    subtract,
)

GAIN, IMPULSE, ENERGY = 0, 1, 2  # the objectives; only the first lets the gain vary


@kernel
def miss_of(q: Quaternion, plane: bool) -> Vector:
    """Return the least turn from the target to an orbit given in the target's axes."""
    if not plane:
        return to_rotation_vector(q)
    x, y, z = rotate(q, (0.0, 0.0, 1.0))
    sine = math.hypot(x, y)
    angle = math.atan2(sine, z)
    return (-y * angle / sine, x * angle / sine, 0.0) if sine > 0 else (angle, 0.0, 0.0)


@inlined
def _small_turn(turn: Vector) -> Quaternion:
    square = dot(turn, turn) / 4
    if square > 0.003:
        return from_rotation_vector(turn)
    x, y, z = scale(0.5 - square * (1 / 12 - square * (1 / 240 - square / 10080)), turn)
    return 1 - square * (1 / 2 - square * (1 / 24 - square / 720)), x, y, z


@kernel
def linearise(problem: Parameters, x: Array, columns: Array) -> Vector:
    """Return the scaled miss, and fill `columns` with its derivative by each of `x`."""
    cells, q = len(x) - 1, problem.start
    gain = math.exp(x[cells])
    for k in range(cells):
        level = gain * x[k]
        along, across, twist = row(problem.moments, k)
        turn = level * along, level * across, level * level * twist
        change = along, across, 2 * level * twist
        set_row(columns, k, rotate(q, add_scaled(change, 0.5, cross(turn, change))))
        q = multiply(q, _small_turn(turn))
    miss = miss_of(q, problem.plane)
    # The metric drops turns about the target's normal; for a plane it is the present one's.
    swing = from_rotation_vector(miss if problem.plane else ZERO)
    metric = problem.metric
    metric = rotate(swing, metric[0]), rotate(swing, metric[1]), rotate(swing, metric[2])
    total = ZERO
    for k in range(cells):
        column = scale(gain, apply(metric, row(columns, k)))
        set_row(columns, k, column)
        total = add_scaled(total, x[k], column)
    set_row(columns, cells, total)
    return apply(metric, miss)


@kernel
def cost_of(problem: Parameters, x: Array) -> float:
    """Return the logarithm of the gain, or the mean of |level| or of level² over the time."""
    if problem.objective == GAIN:
        return x[len(x) - 1]
    total = 0.0
    for k in range(len(x) - 1):
        total += problem.shares[k] * (abs(x[k]) if problem.objective == IMPULSE else x[k] * x[k])
    return total


@kernel
def _respond(
    problem: Parameters, x: Array, columns: Array, stride: float, prices: Vector, trial: Array
) -> tuple[Vector, Matrix]:
    """Fill `trial` with the best step at given multipliers.

    Return the change that it makes in the miss, and the derivative of that by the multipliers.
    """
    cells = len(x) - 1
    dead = stride if problem.objective == IMPULSE else 0.0
    shrink = 1 / (1 + 2 * stride) if problem.objective == ENERGY else 1.0
    change = first = second = third = ZERO
    for k in range(cells + 1):
        column = row(columns, k)
        if k < cells:
            reach = stride / problem.shares[k]
            wish = x[k] + reach * dot(prices, column)
            size = (abs(wish) - dead) * shrink
            trial[k] = math.copysign(min(max(size, 0.0), 1.0), wish)
            free = 0 <= size < 1
        else:
            reach, free = stride, problem.objective == GAIN
            trial[k] = x[k] + stride * (dot(prices, column) - 1) if free else x[k]
        change = add_scaled(change, trial[k] - x[k], column)
        if free:
            weighted = scale(reach * shrink, column)
            first = add_scaled(first, column[0], weighted)
            second = add_scaled(second, column[1], weighted)
            third = add_scaled(third, column[2], weighted)
    return change, (first, second, third)


@kernel
def _step(
    problem: Parameters,
    x: Array,
    columns: Array,
    stride: float,
    prices: Vector,
    wanted: Vector,
    size: float,
    trial: Array,
) -> tuple[Vector, bool]:
    """Find, by Newton's method, the multipliers whose step changes the miss by `wanted`."""
    change, slope = _respond(problem, x, columns, stride, prices, trial)
    full = stride / (1 + 2 * stride) if problem.objective == ENERGY else stride
    for _ in range(40):
        short = subtract(wanted, change)
        if norm(short) <= 1e-9 * size:
            return prices, True
        # With fewer than three levels free the slope is singular.
        ridge = 1e-3 * full * min(norm(short), 1.0) + 1e-7 * (slope[0][0] + slope[1][1])
        slope = (
            add(slope[0], (ridge, 0.0, 0.0)),
            add(slope[1], (0.0, ridge, 0.0)),
            add(slope[2], (0.0, 0.0, ridge)),
        )
        way = solve(slope, short)
        rise, low, high, length = dot(way, short), 0.0, math.inf, 1.0
        for _ in range(40):
            there = add_scaled(prices, length, way)
            change, slope = _respond(problem, x, columns, stride, there, trial)
            left = dot(way, subtract(wanted, change))
            if -1e-3 * rise <= left <= 0.5 * rise:
                break
            low, high = (length, high) if left > 0 else (low, length)
            length += left / dot(way, apply(slope, way))
            if not low < length < min(high, 16 * max(low, 1.0)):
                length = (
                    8 * low if high == math.inf else max((low + high) / 2 * (low > 0), high / 8)
                )
        if high == math.inf and left > 0.5 * rise:
            break  # no levels within their limits make that change
        prices = there
    return prices, False


@kernel
def descend(
    problem: Parameters, x: Array, tolerance: float, most: int, enough: float
) -> tuple[float, float, Vector]:
    """Improve `x`, which must nearly reach the target, in place.

    It stops when the relative gains fall below `tolerance`, after `most` steps, or at a cost of
    `enough`. Return the cost, the relative doubt in it from what miss is left, and the multipliers.
    """
    columns, next_columns = np.empty((len(x), 3)), np.empty((len(x), 3))
    trial, prices, idle = np.empty(len(x)), ZERO, 0
    miss, cost = linearise(problem, x, columns), cost_of(problem, x)
    unit = 1.0 if problem.objective == GAIN else cost
    size = math.sqrt(unit) if problem.objective == ENERGY else unit
    first_stride = stride = 0.3 * (size if problem.objective == IMPULSE else 1.0)
    for _ in range(most):
        wanted, new_prices, new_miss, landed = scale(-1.0, miss), prices, miss, False
        for _ in range(4):  # aim off by the last miss, since the constraints are curved
            new_prices, ok = _step(problem, x, columns, stride, new_prices, wanted, size, trial)
            if not ok:
                break
            moved = (trial[len(x) - 1] - x[len(x) - 1]) ** 2
            for k in range(len(x) - 1):
                moved += problem.shares[k] * (trial[k] - x[k]) ** 2
            new_miss = linearise(problem, trial, next_columns)
            landed = norm(new_miss) <= 3e-3 * min(math.sqrt(moved), size) + 1e-8 * size
            if landed:
                break
            wanted = subtract(wanted, new_miss)
        new_cost = cost_of(problem, trial)
        hoped = cost - new_cost + dot(new_prices, wanted)
        gained = cost - new_cost + dot(new_prices, subtract(new_miss, miss))
        if landed and gained >= 0.1 * hoped - 1e-13 * unit:
            for k in range(len(x)):
                x[k] = trial[k]
            columns, next_columns = next_columns, columns
            miss, cost, prices = new_miss, new_cost, new_prices
            idle = idle + 1 if hoped < tolerance * unit else 0
            if idle > 5 or hoped < 1e-13 * unit or cost < enough:
                break
            stride *= 3.0 if gained > 0.8 * hoped else 1.2 if gained > 0.45 * hoped else 0.6
            stride = min(stride, 1e6 * first_stride)
        else:
            stride /= 3
            if stride < 1e-8 * first_stride:
                break
    owed = dot(prices, miss)
    return cost - owed, max(norm(miss) / size / 5, abs(owed) / unit), prices
