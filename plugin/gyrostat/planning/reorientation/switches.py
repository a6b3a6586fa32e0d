"""From levels on a grid to arcs with free switching times that end exactly on the target."""

import math
import warnings
from itertools import product

import numpy as np
from scipy.optimize import minimize

from gyrostat.kernel.types import Array
from gyrostat.planning.reorientation.descent import miss_of
from gyrostat.planning.reorientation.grid import cell_width
from gyrostat.planning.reorientation.problem import Problem, Schedule
from gyrostat.planning.reorientation.turn import sweep

_FEW_ARCS = 50  # SLSQP's work grows as the cube; with more, the grid's optimum is kept
_LANDED = 1e-11  # rad


def finish(problem: Problem, schedule: Schedule) -> list[Schedule]:
    """Return ways to fly the optimum of a grid, each of which reaches the target."""
    if problem.objective == "energy":
        drafts = [schedule.merged()]
    else:
        sharp = _sharpen(problem, schedule)
        drafts = [sharp]
        if (sharp.levels % 1).any():
            drafts.append(Schedule(sharp.edges, np.rint(sharp.levels)).merged())
        few = [draft for draft in drafts if 0 < len(draft.levels) <= _FEW_ARCS]
        drafts += [_slide(problem, draft) for draft in few]
    landed = (land(problem, draft) for draft in drafts if len(draft.levels))
    return [schedule for schedule in landed if schedule is not None]


def with_other_signs(problem: Problem, schedule: Schedule) -> list[Schedule]:
    """Return what a plan of a few burns leads to when some are reversed.

    Burns half a revolution apart can swap sides at little cost, and no descent crosses over.
    """
    burns = np.flatnonzero(schedule.levels)
    found = []
    for signs in product((1.0, -1.0), repeat=len(burns)) if len(burns) <= 4 else ():
        levels = np.zeros(len(schedule.levels))
        levels[burns] = signs
        draft = _slide(problem, Schedule(schedule.edges, levels))
        found.append(land(problem, draft) if len(draft.levels) else None)
    return [schedule for schedule in found if schedule is not None]


def _sharpen(problem: Problem, schedule: Schedule) -> Schedule:
    """Replace each short run of partial thrust by a switch or a pulse of the same impulse.

    A long run is a singular arc, on which partial thrust is best. It is kept, on coarse cells.
    """
    edges, levels = schedule
    on_off = problem.objective == "delta-v"
    levels = levels if on_off else levels / np.abs(levels).max()
    levels = np.where(np.abs(levels) > 1 - 1e-9, np.sign(levels), levels)
    partial = (np.abs(levels) < 1) & ((levels != 0) | (not on_off))
    cell = cell_width(problem, schedule.span)
    ends, values, done = [edges[:1]], [], 0
    for first, after in np.flatnonzero(np.diff(np.pad(partial, 1))).reshape(-1, 2):
        run = Schedule(edges[first : after + 1], levels[first:after])
        if run.span > 1.5 * cell:
            run = run.averaged(run.even_edges(math.ceil(run.span / cell)))
        else:
            before = levels[first - 1] if first else None
            run = _switched(run, before, levels[after] if after < len(levels) else None, on_off)
        ends += [edges[done + 1 : first + 1], run.edges[1:]]
        values += [levels[done:first], run.levels]
        done = after
    ends.append(edges[done + 1 :])
    return Schedule(np.concatenate(ends), np.concatenate([*values, levels[done:]])).merged()


def _switched(run: Schedule, before: float | None, after: float | None, on_off: bool) -> Schedule:
    start, end, widths = run.edges[0], run.edges[-1], np.diff(run.edges)
    mean = run.levels @ widths / run.span
    base = before if before is not None else after or 0.0
    other = base + math.copysign(1.0 if on_off else 2.0, mean - base)
    before, after = other if before is None else before, other if after is None else after
    if before != after and (mean - before) * (mean - after) <= 0:
        switch = start + run.span * (mean - after) / (before - after)
        return Schedule(np.array([start, switch, end]), np.array([before, after]))
    half = run.span * min((mean - base) / (other - base), 1.0) / 2
    centre = np.average(run.edges[:-1] + widths / 2, weights=np.abs(run.levels - base) * widths)
    centre = min(max(centre, start + half), end - half)
    edges = np.array([start, centre - half, centre + half, end])
    return Schedule(edges, np.array([base, other, base]))


def _follow(problem: Problem, schedule: Schedule) -> tuple[Array, Array]:
    """Return the miss, and the turn for a radian of full thrust at each edge."""
    edges, strengths = schedule.edges, problem.strength * schedule.levels
    quaternions, rates = sweep(problem.start, edges, strengths, problem.eccentricity)
    return np.array(miss_of(tuple(quaternions[-1]), problem.plane)), problem.strength * rates


def _drops(values: Array) -> Array:
    """Return by how much a value falls at the end of each arc."""
    return values - np.append(values[1:], 0.0)


def _slide(problem: Problem, schedule: Schedule) -> Schedule:
    """Optimise the arcs' lengths by SLSQP, with room for a coast before each burn."""
    joins = np.flatnonzero(schedule.levels * np.append(1.0, schedule.levels[:-1]))
    levels = np.insert(schedule.levels, joins, 0.0)
    widths = np.insert(np.diff(schedule.edges), joins, 0.0)
    unit, cost, size = widths[levels != 0].mean(), problem.cost(schedule), 3 - problem.plane
    metric = problem.metric(_follow(problem, schedule)[1] * unit, np.ones(len(schedule.edges)))

    def arcs(x: Array) -> Schedule:
        return Schedule(problem.anomaly + np.append(0.0, np.cumsum(unit * x)), levels)

    def by_widths(by_edges: Array) -> Array:
        return unit * np.cumsum(by_edges[::-1], axis=0)[::-1]

    def cost_and_slope(x: Array) -> tuple[float, Array]:
        radii = 1 - problem.eccentricity * np.cos(arcs(x).edges[1:])
        slope = by_widths(_drops(problem.cost_rates(levels)) * radii)
        return problem.cost(arcs(x)) / cost, slope / cost

    def miss_slope(x: Array) -> Array:
        rates = _follow(problem, arcs(x))[1][1:]
        return metric[:size] @ by_widths(_drops(levels)[:, None] * rates).T

    room = min(problem.deadline, 2 * schedule.span) / unit
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        x = minimize(
            cost_and_slope,
            widths / unit,
            jac=True,
            method="SLSQP",
            bounds=[(0.0, 2 * width / unit + 1) for width in widths],
            constraints=[
                {
                    "type": "eq",
                    "fun": lambda x: metric[:size] @ _follow(problem, arcs(x))[0],
                    "jac": miss_slope,
                },
                {
                    "type": "ineq",
                    "fun": lambda x: room - x.sum(),
                    "jac": lambda x: -np.ones(len(x)),
                },
            ],
            options={"ftol": 1e-13, "maxiter": 80},
        ).x
    # Where the thrust reverses, the best coast has no length but is slow to lose it.
    x = np.where(x < np.where(levels == 0, 1e-4, 1e-7), 0.0, x)
    return arcs(x).merged()


def land(problem: Problem, schedule: Schedule) -> Schedule | None:
    """End on the target by the least change of switching times and of partial levels.

    At an optimum such a change costs nothing to first order.
    """
    edges, levels = schedule.edges.copy(), schedule.levels.copy()
    latest = problem.anomaly + problem.deadline
    for _ in range(30):
        edges[-1] = min(edges[-1], latest)
        widths = np.diff(edges)
        if not (widths > 0).all():
            return None
        halves = np.insert(edges, np.arange(1, len(edges)), edges[:-1] + widths / 2)
        miss, rates = _follow(problem, Schedule(halves, np.repeat(levels, 2)))
        if math.hypot(*miss) < min(_LANDED, 1e-6 * problem.angle):
            return Schedule(edges, levels)
        simpson = (rates[:-1:2] + 4 * rates[1::2] + rates[2::2]) * widths[:, None] / 6
        columns = np.vstack([_drops(levels)[:, None] * rates[2::2], simpson])[
            :, : 3 - problem.plane
        ]
        edge_room = np.minimum(widths, np.append(widths[1:], latest - edges[-1]))
        room = np.append(edge_room, np.minimum(np.abs(levels), 1 - np.abs(levels)))
        wanted = -miss[: columns.shape[1]]
        shares = np.linalg.lstsq((columns * room[:, None]).T, wanted, rcond=1e-12)[0]
        change = room * shares / max(1.0, np.abs(shares).max() / 0.45)
        edges[1:] += change[: len(levels)]
        levels += change[len(levels) :]
    return None
