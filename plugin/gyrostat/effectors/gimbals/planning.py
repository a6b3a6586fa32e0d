"""Planning the gimbals' path ahead from the commanded motion, and again when it stops holding."""

import math

import numpy as np

from gyrostat.effectors.gimbals.jacobian import cluster_of, momenta
from gyrostat.effectors.gimbals.search import NULL_STEP, Path, find_path
from gyrostat.hookspecs import Context, Guidance, Measured
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.motion import as_rotation

# Momenta here are in rotors' momentum.
_BETWEEN_NODES = 0.1
_HELD = 0.003  # a path that misses by less holds the momentum
_DRIFT = 0.1  # from the plan, past which it is made anew
_STRAYED = 0.4  # rad from the planned angles, likewise
_TREND, _MOST_TREND = 8.0, 1.5  # how many times over a change is extrapolated, and how far
_OFF_COMMAND = 0.3  # past which the body is not yet flying the programme

_NODES_AT_REST = 16  # in each quiet stretch, where the gimbals can get ready for what follows
_MOST_NODES, _MOST_BREAKS, _SAMPLES = 600, 100, 1500
_HORIZON = 10_000  # in the least time between nodes
_CHECK_EVERY = 6  # nodes


def agility_of(max_rate: Array, max_acceleration: Array) -> float:
    """Return how fast null motion can go. It curves and has to stop, so it takes acceleration."""
    return float(min(max_rate.min(), math.sqrt(max_acceleration.min())))


def no_plan(count: int, lead: float) -> Parameters:
    """Return a plan as the steering reads it, which looks `lead` seconds ahead in it."""
    return Parameters(
        times=np.empty(0),
        angles=np.empty((0, count)),
        momentum=np.empty((0, 3)),
        cursor=np.zeros(1, dtype=np.int64),
        lead=lead,
    )


class GimbalPlanner:
    """Keeps the plan of `cmgs`, the steering's parameters, for a spacecraft of some inertia."""

    def __init__(self, cmgs: Parameters, inertia: Array, end: float) -> None:
        self._cmgs, self._inertia, self._end = cmgs, inertia, end
        self._least_time = NULL_STEP / (2 * cmgs.null_rate)
        self.plans = 0
        self._last: tuple[float, Array] | None = None  # a time, and the total momentum then
        self.expect(None)

    def expect(self, guidance: Guidance | None) -> None:
        """Drop the plan. A law that steers by the measured motion gives nothing to plan from."""
        self._guidance = None if guidance is None or guidance.feedback else guidance
        self._good_until, self._patience = -math.inf, 10 * self._least_time
        self._cmgs.plan.times = np.empty(0)

    def update(self, t: float, measured: Measured) -> float:
        """Plan anew if need be, and return when to look again."""
        if self._guidance is None:
            return math.inf
        if not self._holds(t):
            path = self.path(self._guidance, t, measured)
            plan = self._cmgs.plan
            if path is None:
                plan.times, self._good_until = np.empty(0), -math.inf
                self._patience = min(1.3 * self._patience, _HORIZON / 10 * self._least_time)
                return t + self._patience
            plan.times, plan.angles, plan.cursor[0] = path.times, path.angles, 0
            plan.momentum = momenta(self._cmgs.nominal, path.angles)
            whole = path.times[-1] >= min(self._end, self._guidance.span[1]) - 1e-6
            self._good_until = math.inf if whole else (t + path.times[-1]) / 2
            self._patience, self.plans = 10 * self._least_time, self.plans + 1
        times = self._cmgs.plan.times
        later = np.searchsorted(times, t) + _CHECK_EVERY
        return min(times[later] if later < len(times) else math.inf, self._good_until)

    def _holds(self, t: float) -> bool:
        plan, angles = self._cmgs.plan, self._cmgs.state
        if t > self._good_until - self._least_time:
            return False
        planned = np.array([np.interp(t, plan.times, each) for each in plan.angles.T])
        drift = np.subtract(*momenta(self._cmgs.nominal, np.array([angles, planned])))
        return bool(np.linalg.norm(drift) < _DRIFT and np.abs(angles - planned).max() < _STRAYED)

    def path(self, guidance: Guidance, t: float, measured: Measured) -> Path | None:
        """Return the path from now on, unless the body is far from flying the guidance."""
        cmgs, cluster = self._cmgs, self._cmgs.nominal
        end = min(self._end, guidance.span[1], t + _HORIZON * self._least_time)
        if end < t + 2 * self._least_time:
            return None
        times = _samples(t, end, guidance.breaks())
        motion, held = guidance.evaluate(times), momenta(cluster, cmgs.state)
        known = np.isfinite(np.hstack([motion.quaternion, motion.rate])).all(axis=1)
        known = np.logical_and.accumulate(known)
        if known.sum() < 2:
            return None
        times, motion = times[known], motion[known]
        total = self._inertia @ measured.rate + measured.wheel_momentum
        total = self._forecast(times, as_rotation(measured.quaternion).apply(total))
        total = motion.attitude.apply(total, inverse=True)
        # Any wheels are taken to go on holding what they hold now.
        targets = (
            held + (total - motion.rate @ self._inertia - measured.wheel_momentum) / cluster.size
        )
        if np.linalg.norm(targets[0] - held) > _OFF_COMMAND:
            return None
        nodes = _nodes(times, targets, self._least_time)
        targets = np.column_stack([np.interp(nodes, times, each) for each in targets.T])
        return find_path(cluster, cmgs.state, nodes, targets, cmgs.nominal_rate, 2 * cmgs.null_rate)

    def _forecast(self, times: Array, total: Array) -> Array:
        """Return the total momentum in GCRF, going on for a while as it has since the last plan."""
        (then, before), self._last = self._last or (-math.inf, total), (times[0], total)
        most = min(
            _TREND,
            _MOST_TREND * self._cmgs.nominal.size / (np.linalg.norm(total - before) + 1e-300),
        )
        ahead = np.minimum((times - times[0]) / max(times[0] - then, self._least_time), most)
        return total + ahead[:, None] * (total - before)


def can_fly(guidance: Guidance, end: float, context: Context, share: float) -> bool:
    """Say whether the gimbals have a path from t = 0 to `end`, at a share of their rate limit."""
    craft = context.need_spacecraft()
    if craft.cmgs is None or guidance.feedback or guidance.span[0] > 0:
        return False
    cmgs, rates = craft.cmgs, share * craft.cmgs.each("max_gimbal_rate")
    parameters = Parameters(
        nominal=cluster_of(cmgs),
        state=cmgs.starting_angles(context.initial.gimbal_angles if context.initial else None),
        nominal_rate=rates,
        null_rate=agility_of(rates, cmgs.each("max_gimbal_acceleration")) / 2,
        plan=no_plan(cmgs.count, 0.0),
    )
    start = guidance.evaluate(np.zeros(1))[0]
    measured = Measured(start.quaternion, start.rate, context.stored_momentum)
    path = GimbalPlanner(parameters, craft.inertia, end).path(guidance, 0.0, measured)
    return bool(path and path.times[-1] > end - 1e-6 and path.missed.max() < _HELD)


def _samples(start: float, end: float, breaks: Array) -> Array:
    """Return times that resolve the motion: evenly spread, and more between close breaks."""
    inside = np.sort(breaks[(breaks > start) & (breaks < end)])
    edges = np.array([start, *inside[:_MOST_BREAKS], end])[: _MOST_BREAKS + 1]
    between = np.linspace(edges[:-1], edges[1:], 41).ravel()
    return np.unique(np.concatenate([between, np.linspace(start, edges[-1], _SAMPLES)]))


def _nodes(times: Array, targets: Array, least_time: float) -> Array:
    """Return times that are close where the momentum changes, and a few in each quiet stretch."""
    spans, changes = np.diff(times), np.linalg.norm(np.diff(targets, axis=0), axis=1)
    speed = changes / np.maximum(spans, 1e-3 * least_time)
    quiet = speed <= max(0.05 * speed.max(), _BETWEEN_NODES / (times[-1] - times[0]))
    stretch = np.cumsum(np.diff(quiet, prepend=quiet[0]))
    counts = changes / _BETWEEN_NODES
    lengths = np.bincount(stretch, spans)
    # A pause is of little use if it is brief beside what follows, as in the middle of a slew.
    useful = np.minimum(1, 5 * lengths / np.append(lengths[1:], lengths[-1]))
    counts += np.where(quiet, _NODES_AT_REST, 4) * spans * (useful / lengths)[stretch]
    count = np.concatenate([[0], np.cumsum(np.minimum(counts, spans / least_time))])
    places = np.linspace(0, count[-1], max(math.floor(count[-1]), 2) + 1)
    return np.interp(places[:_MOST_NODES], count, times)
