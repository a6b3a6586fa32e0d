"""The best thrust over a fixed span, near a guess, as one level for each cell of a grid.

For least time that is the thrust with the lowest peak: the span is right when the peak is 1.
"""

import math
from typing import NamedTuple

import numpy as np

from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.planning.reorientation.descent import ENERGY, GAIN, IMPULSE, descend, linearise
from gyrostat.planning.reorientation.problem import REVOLUTION, Problem, Schedule
from gyrostat.planning.reorientation.turn import cell_moments

_OBJECTIVES = {"time": GAIN, "delta-v": IMPULSE, "energy": ENERGY}
_CELLS = 40  # in a revolution, and in anything shorter
_HALVING_GAIN = 1.8e-3  # of energy; a third as much is then left to gain, within the stated 0.1 %


class Optimum(NamedTuple):
    """A local optimum. `cost` is the peak level, or else the integral of |level| or level²."""

    cost: float
    schedule: Schedule
    switching: Array  # Pontryagin's function, in each cell


def cell_width(problem: Problem, span: float) -> float:
    """Return the width of the cells that the search starts with."""
    cells = _CELLS * max(span / REVOLUTION, 1.0)
    if problem.objective == "time":  # a strong engine's arcs are short beside its coasts
        cells = max(cells, min(3 * problem.strength * span, 4 * cells))
    return span / math.ceil(cells)


def coarse_edges(problem: Problem, span: float) -> Array:
    """Return the first grid. Least time often begins and ends with a very short arc."""
    width = cell_width(problem, span)
    edges = np.linspace(0.0, span, round(span / width) + 1)
    if problem.objective == "time":
        ends = width / np.array([3.0, 9.0, 27.0])
        edges = np.sort(np.concatenate([edges, ends, span - ends]))
    return problem.anomaly + edges


class _Grid:
    def __init__(self, problem: Problem, edges: Array) -> None:
        self.problem, self.edges = problem, edges
        times = problem.elapsed(edges[:-1], edges[1:])
        self.time, self.shares = times.sum(), times / times.sum()
        self.columns = np.empty((len(edges), 3))
        self.parameters = Parameters(
            moments=cell_moments(edges, problem.strength, problem.eccentricity),
            shares=self.shares,
            start=problem.start,
            plane=problem.plane,
            metric=as_tuple(np.eye(3)),
            objective=GAIN,
        )

    def miss(self, x: Array) -> Array:
        return np.array(linearise(self.parameters, x, self.columns))

    def rescale(self, x: Array) -> Array:
        """Choose the metric that suits `x`, and return the miss in it."""
        self.parameters.metric = as_tuple(np.eye(3))
        miss = self.miss(x)
        metric = self.problem.metric(self.columns[:-1], self.shares)
        self.parameters.metric = as_tuple(metric)
        self.columns[:] = self.columns @ metric.T
        return metric @ miss

    def reach_target(self, levels: Array) -> Array | None:
        """Return levels near these, of any size, that reach the target: damped Gauss-Newton."""
        x, share = np.append(levels, 0.0), 1.0
        for _ in range(40):
            miss = self.rescale(x)
            size = math.sqrt(miss @ miss)
            if size < 1e-5 * (self.shares @ np.abs(x[:-1])):
                return x[:-1]
            step = np.append(self.columns[:-1] @ miss / self.shares, 0.0)
            while not math.hypot(*self.miss(x - share * step)) < (1 - share / 2) * size:
                share /= 3
                if share < 1e-9:
                    return None
            x, share = x - share * step, min(3 * share, 1.0)
        return None

    def descend(
        self, objective: int, levels: Array, tolerance: float, most: int, enough: float = -math.inf
    ) -> Optimum | None:
        gain = np.abs(levels).max() if objective == GAIN else 1.0
        x = np.append(levels / gain, math.log(gain))
        self.rescale(x)
        self.parameters.objective = objective
        cost, doubt, prices = descend(self.parameters, x, tolerance, most, enough)
        if not doubt < 3e-3:
            return None
        self.miss(x)
        return Optimum(
            math.exp(cost) if objective == GAIN else cost * self.time,
            Schedule(self.edges, x[:-1] * math.exp(x[-1])),
            self.columns[:-1] @ prices / self.shares,
        )


def optimise(problem: Problem, guess: Schedule, tolerance: float = 1e-6) -> Optimum | None:
    """Return the optimum that a guess leads to on its own grid, if it leads to the target."""
    grid, objective = _Grid(problem, guess.edges), _OBJECTIVES[problem.objective]
    levels = grid.reach_target(guess.levels)
    if levels is None:
        return None
    most = 150 if tolerance >= 1e-6 else 600
    if objective != GAIN and np.abs(levels).max() > 1 + 1e-9:
        gentler = grid.descend(GAIN, levels, tolerance, most, enough=0.0)
        if gentler is None or np.abs(gentler.schedule.levels).max() > 1:
            return None
        levels = gentler.schedule.levels
    return grid.descend(objective, levels, tolerance, most)


def refine(problem: Problem, optimum: Optimum, rounds: int = 3) -> Optimum:
    """Split the cells in which the thrust may change, and descend again."""
    smooth = problem.objective == "energy"
    for _ in range(8 if smooth else rounds):
        edges, levels = optimum.schedule
        parts = np.where(_unsettled(problem, optimum), 2 if smooth else 4, 1)
        widths = np.repeat(np.diff(edges) / parts, parts)
        finer = np.append(edges[0], edges[0] + np.cumsum(widths))
        finer[-1] = edges[-1]
        guess, objective = Schedule(finer, np.repeat(levels, parts)), problem.objective
        better = _Grid(problem, finer).descend(_OBJECTIVES[objective], guess.levels, 1e-9, 300)
        better = better or optimise(problem, guess, 1e-9)
        if better is None:
            break
        gain, optimum = abs(optimum.cost / better.cost - 1), better
        if smooth and gain < _HALVING_GAIN:
            break
    return optimum


def _unsettled(problem: Problem, optimum: Optimum) -> Array:
    """Tell which cells have a level between its limits, or a switch in or beside them."""
    threshold = {"time": 0.0, "delta-v": 1.0, "energy": 2.0}[problem.objective]
    size = np.abs(optimum.schedule.levels)
    full = size.max() if problem.objective == "time" else 1.0
    steps = np.pad(np.abs(np.diff(optimum.switching)), 1)
    near = np.abs(np.abs(optimum.switching) - threshold) <= np.maximum(steps[:-1], steps[1:])
    return near | ((size > 0) & (size < full * (1 - 1e-9)))
