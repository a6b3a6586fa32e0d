"""The momentum that can be reached by each time.

The torque does not depend on the momentum, so what can be reached is a convex set. Its furthest
point against a direction λ comes from taking, in each cell of time, the pose with the least M·λ.
That point bounds the least momentum from below; the hull of several bounds it from above.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.surroundings import environment_at
from gyrostat.kernel.types import ZERO, Array, Matrix, Vector, as_tuple
from gyrostat.kernel.vector import (
    add_scaled,
    apply,
    apply_transposed,
    cross,
    dot,
    row,
    set_row,
)
from gyrostat.planning.unloading.poses import (
    Pose,
    gravity_gradient_tensor,
    pressure_at,
    response,
    sun_frame,
    torque_at,
    torque_from,
)

ROLLS = 72
_RINGS = ((0.0, 1), (0.5, 8), (1.0, 24))  # of tilt: the share of the cone, and how many poses
_SAMPLES = 8  # in each cell


class Cells(NamedTuple):
    """Spans of time, with the Sun frame and the integrals of pressure and gravity gradient."""

    edges: Array
    frame: Array
    pressure: Array
    gradient: Array

    def part(self, first: int, after: int) -> "Cells":
        return Cells(self.edges[first : after + 1], *(array[first:after] for array in self[1:]))


def edges_by_need(ephemeris: Ephemeris, start: float, angle: float, longest: float) -> Array:
    """Return times between which the orbit turns at most `angle`, and at most `longest` passes."""
    t = np.r_[start, ephemeris.knots[ephemeris.knots > start]]
    state = ephemeris.state(t)
    turning = np.linalg.norm(np.cross(state[:, :3], state[:, 3:]), axis=1)
    density = np.maximum(turning / (state[:, :3] ** 2).sum(axis=1) / angle, 1 / longest)
    count = np.r_[0, np.cumsum(np.diff(t) * (density[:-1] + density[1:]) / 2)]
    return np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, t)


def cells_between(model: Parameters, ephemeris: Ephemeris, edges: Array) -> Cells:
    """Return the cells between the edges."""
    count = len(edges) - 1
    cells = Cells(edges, np.empty((count, 3, 3)), np.empty(count), np.empty((count, 3, 3)))
    _integrate(model, ephemeris.parameters, cells)
    return cells


@inlined
def matrix_row(array: Array, index: int) -> Matrix:
    """Return one matrix of an n × 3 × 3 array."""
    return row(array[index], 0), row(array[index], 1), row(array[index], 2)


@kernel
def _integrate(model: Parameters, environment: Parameters, cells: Cells) -> None:
    pieces = (0, 0)
    for cell in range(len(cells.pressure)):
        start, span = cells.edges[cell], cells.edges[cell + 1] - cells.edges[cell]
        frame = sun_frame(environment_at(environment, start + span / 2, pieces).sun)
        pressure, x, y, z, weight = 0.0, ZERO, ZERO, ZERO, span / _SAMPLES
        for sample in range(_SAMPLES):
            local = environment_at(environment, start + (sample + 0.5) * weight, pieces)
            gradient = gravity_gradient_tensor(model, apply(frame, local.position))
            pieces = local.pieces
            pressure += weight * pressure_at(model, local)
            x, y = add_scaled(x, weight, gradient[0]), add_scaled(y, weight, gradient[1])
            z = add_scaled(z, weight, gradient[2])
        cells.pressure[cell] = pressure
        for axis in range(3):
            set_row(cells.frame[cell], axis, frame[axis])
            set_row(cells.gradient[cell], axis, (x, y, z)[axis])


def pose_grid(model: Parameters) -> Parameters:
    """Return poses that cover the cone, by tilt and by roll, with each one's response."""
    tilts = [
        (share * model.max_tilt * math.cos(angle), share * model.max_tilt * math.sin(angle))
        for share, count in _RINGS
        for angle in np.linspace(0, 2 * math.pi, count, endpoint=False)
    ]
    grid = Parameters(
        model=model,
        tilts=np.array(tilts),
        # Single precision doubles the speed of the search, and only picks the pose.
        responses=np.empty((len(tilts), 9, ROLLS), dtype=np.float32),
    )
    _fill_responses(grid)
    return grid


@inlined
def grid_pose(grid: Parameters, tilt: int, roll: int) -> Pose:
    return grid.tilts[tilt, 0], grid.tilts[tilt, 1], 2 * math.pi * roll / ROLLS


@kernel
def _fill_responses(grid: Parameters) -> None:
    for tilt in range(len(grid.tilts)):
        for roll in range(ROLLS):
            light, (x, y, z) = response(grid.model, grid_pose(grid, tilt, roll))
            mean = (x[0] + y[1] + z[2]) / 3  # a sphere's inertia, which feels no torque
            terms = (*light, x[0] - mean, y[1] - mean, z[2] - mean, x[1], x[2], y[2])
            for term in range(9):
                grid.responses[tilt, term, roll] = terms[term]


@kernel
def score_rolls(
    grid: Parameters, cells: Cells, cell: int, direction: Vector, scores: Array, tilts: Array
) -> None:
    """Write each roll's least impulse along a GCRF direction in a cell, and the tilt for it."""
    aim, gradient = (
        apply(matrix_row(cells.frame, cell), direction),
        matrix_row(cells.gradient, cell),
    )
    x, y, z, pressure = (
        cross(aim, gradient[0]),
        cross(aim, gradient[1]),
        cross(aim, gradient[2]),
        cells.pressure[cell],
    )
    single = np.float32
    a, b, c = single(pressure * aim[0]), single(pressure * aim[1]), single(pressure * aim[2])
    xx, yy, zz = single(x[0]), single(y[1]), single(z[2])
    xy, xz, yz = single(x[1] + y[0]), single(x[2] + z[0]), single(y[2] + z[1])
    scores[:] = np.inf
    for tilt in range(len(grid.tilts)):
        terms = grid.responses[tilt]
        for roll in range(len(scores)):
            score = a * terms[0, roll] + b * terms[1, roll] + c * terms[2, roll]
            score += xx * terms[3, roll] + yy * terms[4, roll] + zz * terms[5, roll]
            score += xy * terms[6, roll] + xz * terms[7, roll] + yz * terms[8, roll]
            better = score < scores[roll]
            tilts[roll] = np.int32(tilt) if better else tilts[roll]
            scores[roll] = score if better else scores[roll]


@kernel
def impulse_in(model: Parameters, cells: Cells, cell: int, pose: Pose) -> Vector:
    """Return the momentum that a pose gains over a cell, in GCRF."""
    impulse = torque_at(model, pose, cells.pressure[cell], matrix_row(cells.gradient, cell))
    return apply_transposed(matrix_row(cells.frame, cell), impulse)


@inlined
def _score(model: Parameters, aim: Vector, pressure: float, gradient: Matrix, pose: Pose) -> float:
    light, inertia = response(model, pose)
    return dot(aim, torque_from(light, inertia, pressure, gradient))


@kernel
def _polish(model: Parameters, cells: Cells, cell: int, direction: Vector, pose: Pose) -> Pose:
    """Descend from a pose of the grid by compass search, to a thirtieth of its spacing."""
    aim, limit = apply(matrix_row(cells.frame, cell), direction), model.max_tilt
    pressure, gradient = cells.pressure[cell], matrix_row(cells.gradient, cell)
    least = _score(model, aim, pressure, gradient, pose)
    size, last = 0.5, 5
    for _ in range(200):
        start, reach = pose, size * 0.26 * limit
        for move in range(6):
            sign = 1.0 if move % 2 else -1.0
            step = (reach * (move // 2 == 0), reach * (move // 2 == 1), 0.09 * size * (move > 3))
            u, v, roll = add_scaled(pose, sign, step)
            shrink = limit / max(math.sqrt(u * u + v * v), limit)
            trial = (shrink * u, shrink * v, roll)
            score = _score(model, aim, pressure, gradient, trial)
            if score < least - 1e-7 * abs(least):
                pose, least, last = trial, score, move
            elif move == last and pose == start:  # the other moves have failed from here already
                break
        if pose == start:
            size, last = size / 4, 5
            if size < 1e-2:
                break
    return pose


@kernel
def furthest(grid: Parameters, cells: Cells, direction: Vector, polish: bool) -> Array:
    """Return the momentum gained by each edge when its part along a direction is made least."""
    path = np.zeros((len(cells.edges), 3))
    scores, tilts = np.empty(ROLLS, np.float32), np.zeros(ROLLS, np.int32)
    for cell in range(len(cells.pressure)):
        score_rolls(grid, cells, cell, direction, scores, tilts)
        roll = np.argmin(scores)
        pose = grid_pose(grid, tilts[roll], int(roll))
        if polish:
            pose = _polish(grid.model, cells, cell, direction, pose)
        gain = impulse_in(grid.model, cells, cell, pose)
        set_row(path, cell + 1, add_scaled(row(path, cell), 1.0, gain))
    return path


def nearest_in_hull(corners: Array) -> Array:
    """Return the point nearest to zero in the convex hull of n × 3 corners."""
    scale = np.abs(corners).max() + 1e-300
    system = np.vstack([corners.T / scale, np.ones(len(corners))])
    # Not `nnls`: that of scipy 1.15, the last for Python 3.10, stops short of the optimum.
    weights = lsq_linear(
        system, [0, 0, 0, 1], (0, np.inf), method="bvls", tol=1e-14, max_iter=1000
    ).x
    return np.asarray(weights @ corners / weights.sum())


class Reach:
    """What is known so far of the momentum reachable from `excess` over some cells.

    `lower` is the proven least size at each edge, to be raised by `tighten`.
    """

    def __init__(
        self, grid: Parameters, cells: Cells, excess: Array, guess: Array, polish: bool = False
    ) -> None:
        self._grid, self._cells, self._excess, self._polish = grid, cells, excess, polish
        self._directions: list[Array] = []
        self._paths: list[Array] = []
        self.lower = np.full(len(cells.edges), -np.inf)
        self._add(guess if guess.any() else np.array([1.0, 0.0, 0.0]))

    def _add(self, direction: Array) -> None:
        direction = direction / np.linalg.norm(direction)
        path = self._excess + furthest(self._grid, self._cells, as_tuple(direction), self._polish)
        self._directions.append(direction)
        self._paths.append(path)
        self.lower = np.maximum(self.lower, path @ direction)

    def tighten(self, edge: int, tolerance: float) -> bool:
        """Try one more direction if the least size at an edge is not yet known to a tolerance."""
        nearest = nearest_in_hull(np.array([path[edge] for path in self._paths]))
        if np.linalg.norm(nearest) <= max(self.lower[edge], 0.0) + tolerance:
            return False
        self._add(nearest)
        return True

    def first_under(self, size: float, tolerance: float, attempts: int) -> int | None:
        """Return the first edge at which the size can be reached, or None if there is none."""
        for _ in range(attempts):
            under = np.flatnonzero(self.lower <= size)
            if not self.tighten(int(under[0]) if under.size else -1, tolerance):
                break
        under = np.flatnonzero(self.lower <= size)
        return int(under[0]) if under.size else None

    def direction(self, edge: int) -> Array:
        """Return the direction λ that proves the most at an edge."""
        proofs = [path[edge] @ aim for path, aim in zip(self._paths, self._directions, strict=True)]
        return self._directions[int(np.argmax(proofs))]
