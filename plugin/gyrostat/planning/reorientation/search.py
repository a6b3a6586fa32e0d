"""The search over spans and over starting guesses, since local optima are many."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from gyrostat.errors import InfeasibleError
from gyrostat.planning.reorientation.grid import Optimum, coarse_edges, optimise, refine
from gyrostat.planning.reorientation.problem import REVOLUTION, Problem, Schedule
from gyrostat.planning.reorientation.switches import finish, with_other_signs

MAX_REVOLUTIONS = 3000
LONGEST = MAX_REVOLUTIONS * REVOLUTION

_FEW = 8 * REVOLUTION  # in less, `finish` moves the switches and the end to their best places
_SAME_COST = 1e-6  # between plans this near, the one with fewer arcs is taken
_NO_SAVING = 1e-4  # of delta-v, for twice the time


class TooSlowError(Exception):
    """The best plan is past the limit. `span` is an estimate of its length."""

    def __init__(self, span: float) -> None:
        self.span = span


class _Search:
    def __init__(self, problem: Problem, burn: float = math.inf) -> None:
        self.problem = problem
        self.burn = burn  # about how much anomaly at full thrust the turn needs
        self.random = np.random.default_rng(0)  # one request always gets one plan

    def guesses(self, span: float) -> Iterator[Schedule]:
        """Yield random waves and pulses. Over many revolutions only waves near 1 a turn matter."""
        edges, random = coarse_edges(self.problem, span), self.random
        middles = (edges[:-1] + edges[1:]) / 2
        shares = (middles - edges[0]) / span
        radian = 1 / (self.problem.strength * span)  # the level that turns by about that much
        while True:
            size = min(1.0, self.burn / span) * random.uniform(0.2, 1.3)
            size *= min(1.0, radian / size) ** random.random()
            kind = random.integers(4) if span < 4 * REVOLUTION else 0
            places = np.sort(random.random(random.integers(1, min(5 + int(span / 2), 20))))
            if kind == 0:
                phase = middles + random.uniform(0, REVOLUTION) + random.uniform(-9, 9) * shares
                levels = np.clip(1.5 * np.cos(phase), -1, 1)
            elif kind == 1:
                levels = (-1.0) ** (np.searchsorted(places, shares) + random.integers(2))
            elif kind == 2:
                levels = random.uniform(-1, 1, len(places) + 1)[np.searchsorted(places, shares)]
            else:
                centres = np.array([0.0, *places[1::2], 1.0])
                pulses = np.exp(-(((shares[:, None] - centres) / 0.04) ** 2))
                levels = pulses @ random.uniform(-5, 5, len(centres))
            yield Schedule(edges, size * levels)

    def carried(self, schedule: Schedule, span: float) -> Schedule:
        """Return a guess for one span from the answer for another."""
        edges, old = coarse_edges(self.problem, span), schedule.span
        if self.problem.objective != "time":
            return schedule.averaged(edges)
        if old < 2 * REVOLUTION:
            stretched = edges[0] + (schedule.edges - edges[0]) * span / old
            return Schedule(stretched, schedule.levels).averaged(edges)
        # Whole revolutions are repeated or left out, evenly, so that the phases stay.
        middles = (edges[:-1] + edges[1:]) / 2 - edges[0]
        shift = np.rint(middles * (old / span - 1) / REVOLUTION)
        shift = np.clip(shift, -(middles // REVOLUTION), (old - middles) // REVOLUTION)
        cells = np.searchsorted(schedule.edges[1:-1], edges[0] + middles + REVOLUTION * shift)
        return Schedule(edges, schedule.levels[cells])

    def optima(self, span: float, known: Iterable[Optimum], fresh: int) -> list[Optimum]:
        """Return the best few different optima from earlier ones and from new guesses."""
        guesses = [self.carried(optimum.schedule, span) for optimum in known]
        found = [optimise(self.problem, guess) for guess in guesses]
        found += [optimise(self.problem, guess) for guess in islice(self.guesses(span), fresh)]
        return _different(found)

    def breadth(self, span: float) -> int:
        """Return how many guesses make a wide search: fewer for many revolutions, which average."""
        most = 40 if self.problem.plane else 120
        return int(np.clip(2 * most * REVOLUTION / span, 3 if self.problem.plane else 6, most))


def _different(found: Iterable[Optimum | None]) -> list[Optimum]:
    kept: list[Optimum] = []
    for optimum in sorted(filter(None, found), key=lambda optimum: optimum.cost):
        if len(kept) < 4 and not any(_alike(other, optimum) for other in kept):
            kept.append(optimum)
    return kept


def _alike(better: Optimum, worse: Optimum) -> bool:
    """Tell whether two optima are mirror images, or one reached twice."""
    edges = better.schedule.even_edges(15 + int(2 * better.schedule.span))
    a, b = better.schedule.averaged(edges).levels, worse.schedule.averaged(edges).levels
    return worse.cost < better.cost * (1 + 1e-5) or float(a @ b) > 0.9 * math.sqrt(
        (a @ a) * (b @ b)
    )


def _contenders(optima: list[Optimum], margin: float) -> list[Optimum]:
    """Return the optima of a coarse grid that may yet be the best on a fine one."""
    return [optimum for optimum in optima if optimum.cost < optima[0].cost * (1 + margin)]


def _best(problem: Problem, schedules: list[Schedule]) -> Schedule:
    if not schedules:
        raise InfeasibleError(
            "The search found no plan that reaches the target. Try a slightly different target "
            "or max_acceleration, or split the turn in two."
        )
    least = min(map(problem.cost, schedules))
    equals = [one for one in schedules if problem.cost(one) <= least * (1 + _SAME_COST)]
    return min(equals, key=lambda one: (len(one.levels), problem.cost(one)))


def _at_full_thrust(
    solve: Callable[[float, list[Optimum]], list[Optimum]],
    span: float,
    known: list[Optimum],
    tolerance: float,
    reach: float = 1.4,
) -> list[Optimum]:
    """Find the span whose lowest peak is 1. The peak only falls with the span, as one may coast."""
    low, high, power, last = -math.inf, math.inf, 1.0, None
    for _ in range(30):
        found = solve(span, known)
        known = found or known
        here, excess = math.log(span), math.log(found[0].cost) if found else 1.0
        low, high = (here, high) if excess > 0 else (low, here)
        if abs(excess) < tolerance or high - low < tolerance:
            break
        if last and here != last[0]:
            power = min(max((last[1] - excess) / (here - last[0]), 0.05), 100.0)
        last, aim = (here, excess), here + min(max(excess / power, -reach), reach)
        reach = min(2 * reach, 1.4)
        if excess > 0 and span >= LONGEST:
            raise TooSlowError(span * math.exp(excess))
        span = min(math.exp(aim if low < aim < high else (low + high) / 2), LONGEST)
    return known


def quickest(problem: Problem) -> Schedule:
    """Return the plan of least time, which may be past the deadline."""
    # When it is only a start for a slower plan, it need not be the very quickest.
    ample = problem.deadline / 2 if problem.objective != "time" and not problem.time_weight else 0
    problem = replace(problem, objective="time", deadline=math.inf)
    search, burn = _Search(problem), problem.angle / problem.strength
    span = max(1.5 * burn, math.sqrt(burn), 0.0 if problem.plane else 2.0)
    if burn / (1 + problem.eccentricity) ** 2 > LONGEST:
        raise TooSlowError(span)

    def roughly(span: float, known: list[Optimum]) -> list[Optimum]:
        return search.optima(span, known, 1 + search.breadth(span) // 12)

    def finely(span: float, known: list[Optimum]) -> list[Optimum]:
        return [
            refine(problem, optimum, 2 if span < _FEW else 3)
            for optimum in search.optima(span, known, 0)
        ]

    optima: list[Optimum] = []
    for attempt in range(5):
        optima = _at_full_thrust(roughly, min(span, LONGEST), optima, 1e-3)
        if not optima:
            break
        settled = attempt > 0 and optima[0].schedule.span > 0.997 * span
        span, peak = optima[0].schedule.span, optima[0].cost
        if settled or span < ample:
            break
        # The span is least if no other way of thrusting does it with a lower peak.
        optima = _different(optima + search.optima(span, [], search.breadth(span)))
        if optima[0].cost > peak * (1 - 2e-3):
            break
    plans = []
    # In a short plan, a much lower peak can be worth very little time.
    margin, tolerance = (1.0, 3e-3) if span < _FEW else (0.003, 2e-6)
    for optimum in _contenders(optima, margin):
        fine = _at_full_thrust(finely, optimum.schedule.span, [optimum], tolerance, 0.03)[0]
        plans += finish(problem, fine.schedule)
    best = _best(problem, plans)
    return _best(problem, [best, *with_other_signs(problem, best)])


def cheapest(problem: Problem, quick: Schedule) -> Schedule:
    """Return the plan of least cost, given the quickest, which must meet the deadline."""
    search = _Search(problem, burn=1.5 * quick.span)
    if problem.time_weight:
        span, known = _best_span(search, quick)
        return _within(search, quick, span, known)
    span = min(problem.deadline, LONGEST)
    if problem.objective == "energy":
        return _within(search, quick, span, [])
    # Least delta-v only approaches its bound, in ever more and shorter burns. Stop in time.
    trial, best = max(4 * quick.span, 8 * REVOLUTION), quick
    while True:
        plan = _within(search, quick, min(trial, span), [Optimum(0.0, best, np.empty(0))])
        if problem.cost(plan) > problem.cost(best) * (1 - _NO_SAVING) or trial >= span:
            return _best(problem, [best, plan])
        trial, best = 2 * trial, plan


def _from_quickest(problem: Problem, quick: Schedule, span: float) -> Optimum | None:
    """Descend from the quickest plan, on a grid with its switches: the one sure start."""
    even = coarse_edges(problem, span)
    inner = quick.edges[(quick.edges > even[0]) & (quick.edges < even[-1])]
    nearest = np.rint((inner - even[0]) / (even[1] - even[0])).astype(int)
    even = np.delete(even, nearest[(nearest > 0) & (nearest < len(even) - 1)])
    edges, levels = quick.averaged(np.union1d(even, inner))
    return optimise(problem, Schedule(edges, np.clip(levels, -1, 1)))


def _within(search: _Search, quick: Schedule, span: float, known: list[Optimum]) -> Schedule:
    problem = search.problem
    found = search.optima(span, known, search.breadth(span) // 2 + 1)
    optima = _different([*found, _from_quickest(problem, quick, span)])
    plans = [quick]
    for optimum in _contenders(optima, 0.01 if span < _FEW else 0.002):
        plans += finish(problem, refine(problem, optimum).schedule)
    return _best(problem, plans)


def _best_span(search: _Search, quick: Schedule) -> tuple[float, list[Optimum]]:
    """Return the span that best trades time against thrust, and the optima found there."""
    problem, first = search.problem, search.problem.anomaly
    optima: dict[float, list[Optimum]] = {quick.span: []}
    costs = {quick.span: problem.cost(quick)}

    def time_cost(start: float, end: float) -> float:
        return problem.time_weight * problem.elapsed(first + start, first + end)

    def attempt(span: float, *neighbours: float) -> None:
        known = [optimum for near in neighbours for optimum in optima[near][:1]]
        found = search.optima(span, known, search.breadth(span) // 20)
        optima[span] = found or _different([_from_quickest(problem, quick, span)])
        costs[span] = problem.cost(quick) + time_cost(quick.span, span)
        if optima[span]:
            best = optima[span][0]
            best = refine(problem, best, 2) if problem.objective == "delta-v" else best
            costs[span] = best.cost + time_cost(0.0, best.schedule.merged().span)

    def hope(pair: tuple[float, float]) -> float:
        return min(costs[pair[0]], costs[pair[1]]) - time_cost(*pair) / 4

    span, longest = quick.span, min(problem.deadline, LONGEST)
    # No plan turns the orbit faster than thrust at apoapsis does.
    impulse = problem.angle / (problem.strength * (1 + problem.eccentricity))
    floor = impulse if problem.objective == "delta-v" else 0.0
    while span < longest and floor + time_cost(0.0, span) < min(costs.values()) * (1 - _NO_SAVING):
        span, shorter = min(1.6 * span, longest), span
        attempt(span, shorter)
    for _ in range(int(np.clip(3000 * REVOLUTION / span, 12, 50)) if len(costs) > 1 else 0):
        pair = min(pairwise(sorted(costs)), key=hope)
        if hope(pair) > min(costs.values()) * (1 - 2e-5):
            break
        attempt(sum(pair) / 2, *pair)
    span = min(costs, key=costs.__getitem__)
    if span == LONGEST < problem.deadline:
        raise TooSlowError(span)
    return span, optima[span]
