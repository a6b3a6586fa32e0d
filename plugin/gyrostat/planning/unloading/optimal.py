"""The fastest unloading: make M·λ least for one constant λ, replanned from what is measured."""

import math

import numpy as np

from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.types import Array, Vector, as_tuple
from gyrostat.kernel.vector import add, apply_transposed, dot, row, set_row
from gyrostat.planning.unloading.planner import Planner, Task
from gyrostat.planning.unloading.poses import Pose, response, shorter_turn, torque_from
from gyrostat.planning.unloading.reach import (
    ROLLS,
    Cells,
    Reach,
    cells_between,
    edges_by_need,
    grid_pose,
    impulse_in,
    matrix_row,
    pose_grid,
    score_rolls,
)
from gyrostat.planning.unloading.steering import stride_towards

_CELL_ANGLE, _LONGEST_CELL = math.radians(8), 7200.0
_HORIZON = 6000  # cells; a goal further off than this is approached by receding
_LOOK_AHEAD = 48  # cells past the stretch to be flown, so that its end suits what follows
_HOLD_AHEAD = 400  # cells
_LONGEST_HOLD = 12 * 3600.0  # s between measurements


class Optimal(Planner):
    """Unloads in the least time, then holds whichever pose stays in the dead band longest."""

    def __init__(self, task: Task) -> None:
        self._task, self._grid = task, pose_grid(task.model)
        ephemeris = task.ephemeris
        longest = min(_LONGEST_CELL, (ephemeris.duration - task.origin) / 20)
        edges = edges_by_need(ephemeris, task.origin, _CELL_ANGLE, longest)
        # Each control point governs the half tick on either side of its own time.
        self._ticks = np.unique(np.ceil((edges - task.origin) / task.tick).astype(np.int64))
        times = np.clip(task.origin + (self._ticks - 0.5) * task.tick, 0, ephemeris.duration)
        times[-1] = ephemeris.duration
        self._cells = cells_between(task.model, ephemeris, times)
        self._direction, self._cells_to_go = np.zeros(3), 200
        self._unloaded = False

    def extend(self, points: Array, index: int, excess: Array, stride: float) -> Array:
        task, size = self._task, float(np.linalg.norm(excess))
        following = index + len(points)
        cell = int(np.searchsorted(self._ticks, following, side="right")) - 1
        if cell >= len(self._ticks) - 1:
            return np.vstack([points, np.tile(points[-1], (4, 1))])
        ahead = self._cells.part(cell, cell + _HORIZON)
        excess = excess + self._promised_gain(points, index)
        self._unloaded |= size <= task.unloaded_below

        pose = as_tuple(points[-1])
        holding = self._unloaded and size <= task.dead_band
        poses = self._hold(ahead, excess, pose, stride) if holding else None
        if poses is None:
            poses = self._unload(ahead, excess, pose, stride)
        ends = self._ticks[cell + 1 : cell + 1 + len(poses)]
        wanted = np.repeat(poses, np.diff(np.r_[following, ends]), axis=0)
        extended = np.vstack([points, wanted])
        _stride_through(extended, len(points), stride, task.model.max_tilt)
        return extended

    def _promised_gain(self, points: Array, index: int) -> Array:
        task = self._task
        edges = task.origin + (index + np.arange(len(points) + 1) - 0.5) * task.tick
        cells = cells_between(
            task.model, task.ephemeris, np.clip(edges, 0, task.ephemeris.duration)
        )
        return _path(task.model, cells, np.ascontiguousarray(points))[-1]

    def _unload(self, ahead: Cells, excess: Array, pose: Pose, stride: float) -> Array:
        task, size = self._task, float(np.linalg.norm(excess))
        # Slews lose a little, so aim a little past the mark.
        goal = task.dead_band / 2 if self._unloaded else 0.98 * task.unloaded_below
        count, guess = self._cells_to_go, self._direction if self._direction.any() else excess
        while True:
            count = min(count + count // 4 + 8, len(ahead.pressure))
            reach = Reach(self._grid, ahead.part(0, count), excess, guess)
            edge = reach.first_under(min(goal, 0.9 * size), 2e-4 * size, attempts=25)
            guess = reach.direction(-1 if edge is None else edge)
            if edge is not None or count == len(ahead.pressure):
                break
            count *= 2
        self._direction, self._cells_to_go = guess, count if edge is None else edge

        # Replan ever more often as the goal nears, since a miss then has less time to mend.
        time_to_go = ahead.edges[self._cells_to_go] - ahead.edges[0]
        stretch = max(int(np.searchsorted(ahead.edges, ahead.edges[0] + time_to_go / 6)), 1)
        cells, speed = ahead.part(0, stretch + _LOOK_AHEAD), stride / task.tick
        poses = _best_route(self._grid, cells, as_tuple(guess), pose[2], speed)[:stretch]
        path = excess + _path(task.model, cells.part(0, stretch), poses)
        if self._climbs_too_high(path):
            falling = _best_route(
                self._grid, cells, as_tuple(excess / max(size, 1e-300)), pose[2], speed
            )
            return falling[: max(stretch // 4, 1)]
        return poses

    def _climbs_too_high(self, excess: Array) -> bool:
        """The quickest way can climb before it falls: not near full wheels, nor once unloaded."""
        task = self._task
        totals, sizes = (np.linalg.norm(rows, axis=1) for rows in (task.target + excess, excess))
        ceiling = max(task.unloaded_below, task.dead_band, sizes[0]) if self._unloaded else math.inf
        return bool(totals.max() > max(0.8 * task.max_momentum, totals[0]) or sizes.max() > ceiling)

    def _hold(self, ahead: Cells, excess: Array, pose: Pose, stride: float) -> Array | None:
        """Return one pose for some cells, or None if no pose keeps the momentum in the band."""
        task, cells = self._task, ahead.part(0, _HOLD_AHEAD)
        start, band = as_tuple(excess), max(task.dead_band, 1.02 * float(np.linalg.norm(excess)))
        notice = cells.edges[0] + math.pi / stride * task.tick  # the time that a slew takes

        def safe_cells(stay: int) -> int:
            if stay == len(cells.pressure):
                return stay
            until = cells.edges[stay] - (notice - cells.edges[0])
            return int(np.searchsorted(cells.edges, until, side="right")) - 1

        inside = math.hypot(pose[0], pose[1]) <= 1.001 * task.model.max_tilt
        count = safe_cells(_stay(task.model, cells, pose, start, band)) if inside else 0
        if count < 1:
            pose, stay = _longest_stay(self._grid, cells, pose[2], start, band)
            count = safe_cells(stay)
            if count < 1:
                return None
        until = max(cells.edges[0] + _LONGEST_HOLD, notice)
        return np.tile(pose, (min(count, int(np.searchsorted(cells.edges, until))), 1))


@kernel
def _stride_through(points: Array, promised: int, stride: float, max_tilt: float) -> None:
    """Replace each wanted pose after the promised points by a stride towards it."""
    for index in range(promised, len(points)):
        pose = stride_towards(row(points, index - 1), row(points, index), stride, max_tilt)
        set_row(points, index, pose)


@kernel
def _path(model: Parameters, cells: Cells, poses: Array) -> Array:
    """Return the momentum gained by each edge, with a pose for each cell."""
    path = np.zeros((len(poses) + 1, 3))
    for cell in range(len(poses)):
        gain = impulse_in(model, cells, cell, row(poses, cell))
        set_row(path, cell + 1, add(row(path, cell), gain))
    return path


@kernel
def _best_route(
    grid: Parameters, cells: Cells, direction: Vector, start: float, speed: float
) -> Array:
    """Return a pose for each cell, choosing the rolls by dynamic programming.

    Cell by cell the best roll would jump between gravity's two optima, half a turn apart. Here a
    change of roll is limited by `speed`, and forfeits a share of the cell for the time it takes.
    """
    count, spacing = len(cells.pressure), 2 * math.pi / ROLLS
    scores, tilts = np.empty((count, ROLLS), np.float32), np.zeros((count, ROLLS), np.int32)
    came_from = np.zeros((count, ROLLS), np.int64)
    cost, next_cost = np.full(ROLLS, np.inf), np.empty(ROLLS)
    cost[round(start / spacing) % ROLLS] = 0.0
    for cell in range(count):
        score_rolls(grid, cells, cell, direction, scores[cell], tilts[cell])
        turn = speed * (cells.edges[cell + 1] - cells.edges[cell])
        reach = min(max(int(turn / spacing), 1), ROLLS // 2)
        spread = scores[cell].max() - scores[cell].min()
        toll = 0.2 * spread * spacing / max(turn, spacing) * (1.0 if turn > math.pi else 0.1)
        for roll in range(ROLLS):
            next_cost[roll] = np.inf
            for move in range(-reach, reach + 1):
                before = (roll + ROLLS - move) % ROLLS
                total = cost[before] + (toll + 1e-15) * abs(move) + scores[cell, roll]
                if total < next_cost[roll]:
                    next_cost[roll], came_from[cell, roll] = total, before
        cost, next_cost = next_cost, cost
    poses, roll = np.empty((count, 3)), int(np.argmin(cost))
    for cell in range(count - 1, -1, -1):
        set_row(poses, cell, grid_pose(grid, tilts[cell, roll], roll))
        roll = came_from[cell, roll]
    return poses


@kernel
def _stay(model: Parameters, cells: Cells, pose: Pose, excess: Vector, band: float) -> int:
    """Return for how many cells a pose keeps the excess within the band."""
    light, inertia = response(model, pose)
    for cell in range(len(cells.pressure)):
        gain = torque_from(light, inertia, cells.pressure[cell], matrix_row(cells.gradient, cell))
        excess = add(excess, apply_transposed(matrix_row(cells.frame, cell), gain))
        if dot(excess, excess) > band**2:
            return cell
    return len(cells.pressure)


@kernel
def _longest_stay(
    grid: Parameters, cells: Cells, start: float, excess: Vector, band: float
) -> tuple[Pose, int]:
    """Return the pose that stays longest, the nearest in roll among equals, and its stay."""
    best, longest, merit = (0.0, 0.0, start), 0, -np.inf
    for tilt in range(len(grid.tilts)):
        for roll in range(ROLLS):
            pose = grid_pose(grid, tilt, roll)
            stay = _stay(grid.model, cells, pose, excess, band)
            if stay - abs(shorter_turn(pose[2] - start)) / 4 > merit:
                best, longest, merit = pose, stay, stay - abs(shorter_turn(pose[2] - start)) / 4
    return best, longest
