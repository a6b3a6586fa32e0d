"""The slews between modes. A month has a thousand, so most are timed by formula and checked."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gyrostat.errors import InfeasibleError
from gyrostat.hookspecs import Context, Guidance, Measured
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, angle_between
from gyrostat.planning.slews.limits import Slews
from gyrostat.planning.slews.planner import AnySlew, Planner
from gyrostat.planning.slews.programme import join, join_by, motion_at
from gyrostat.planning.slews.slew import Ends, Rotations, Slew, leg_shares, mean_over_peak

DEFAULT_RATE = math.radians(1)  # where nothing else limits a slew

_SQUEEZES = np.append(0.0, np.geomspace(0.3, 30, 24))  # the paper's q: how long the coast is
_MEAN = np.array([mean_over_peak(squeeze) for squeeze in _SQUEEZES])
_UP, _DOWN = np.array([leg_shares(squeeze) for squeeze in _SQUEEZES]).T
# The turn's peak acceleration, for a unit angle in a unit of time.
_STEEPNESS = np.maximum(3 / 2 / _UP, 16 / 9 / _DOWN) / _MEAN
_RAMP = 8  # control periods at least, so that the controller can follow it
_AIM, _GOOD_ENOUGH = 0.98, 0.8  # of the limit that binds
_TRIALS = 8
_LEAST_TURN, _MOST_WINDING = 1e-3, 50.0  # rad


class Unbounded(Guidance):
    """A law that can be asked beyond its span, as a slew at the end of a run must."""

    def __init__(self, law: Guidance) -> None:
        self.law = law

    def evaluate(self, t: Array) -> Motion:
        return self.law.evaluate(t.clip(*self.law.span))


class AsMeasured(Guidance):
    """The motion that a slew leaves when the body is on no law. It is never flown."""

    def __init__(self, measured: Measured) -> None:
        self._row = np.concatenate([measured.quaternion, measured.rate, np.zeros(3)])

    def evaluate(self, t: Array) -> Motion:
        return Motion(*np.split(np.tile(self._row, (len(t), 1)), [4, 7], axis=1))


class Joined(Guidance):
    """A slew, with the laws on either side. Its ends need not fall on control ticks."""

    def __init__(self, before: Guidance, slew: AnySlew, after: Guidance) -> None:
        self.slew, self._before, self._after = slew, before, after

    def evaluate(self, t: Array) -> Motion:
        start, end = self.slew.span
        motion = self.slew.evaluate(t.clip(start, end))
        for law, outside in ((self._before, t < start - 1e-9), (self._after, t > end + 1e-9)):
            if outside.any():
                other = law.evaluate(t[outside])
                motion.quaternion[outside], motion.rate[outside] = other.quaternion, other.rate
                motion.acceleration[outside] = other.acceleration
        return Motion(motion.quaternion, motion.rate, motion.acceleration)

    def breaks(self) -> Array:
        return self.slew.breaks()


class Joiner:
    """Plans slews within a scenario's limits and its actuators', from the state last given."""

    def __init__(self, limits: Slews, context: Context) -> None:
        self._context, self._period, self._capacity = context, context.need_step(), context.capacity
        self._inertia = context.need_spacecraft().inertia
        self._greatest_inertia = np.linalg.eigvalsh(self._inertia)[-1]
        self._unlimited = not Planner(limits, context).limited
        if self._unlimited:
            limits = limits.replace(max_rate=DEFAULT_RATE)
        self._limits, self.planner = limits, Planner(limits, context, in_flight=True)

    def begin(self, measured: Measured) -> None:
        """Take the total momentum from the measured motion, and guess at the pace it allows."""
        self._measured, limits = measured, self._limits
        self._rate = min(limits.max_rate or math.inf, limits.max_turn_rate or math.inf)
        self._acceleration = limits.max_acceleration or math.inf
        if self._capacity:
            total = np.linalg.norm(self._inertia @ measured.rate + measured.wheel_momentum)
            torque, momentum = (limits.wheel_share * size for size in self._capacity[:2])
            room = max(momentum - total, 0.1 * momentum)
            self._rate = min(self._rate, room / self._greatest_inertia or math.inf)
            self._acceleration = min(
                self._acceleration, torque / self._greatest_inertia or math.inf
            )

    @property
    def longest(self) -> float:
        """About how long half a turn takes."""
        return self._timing(math.pi, self._rate, self._acceleration)[0]

    def leaving(self, before: Guidance, after: Guidance, start: float) -> tuple[Joined, str]:
        """Return the slew that starts at a time, and any limit that it cannot keep, in words.

        One that breaks off another starts as soon as it fits, and at the latest as that ends.
        """
        if isinstance(before, Joined):
            self._load(self.planner)
            ticks = math.ceil((before.slew.span[1] - start) / self._period - 1e-7)
            for tick in range(0, ticks, ticks // _TRIALS + 1):
                later = start + tick * self._period
                if quick := self._by_formula(self.planner, before, after, later, False):
                    return Joined(before, quick, after), ""
            start += ticks * self._period
        slew, excess = self._leaving_law(before, after, start)
        return Joined(before, slew, after), excess

    def arriving(
        self, before: Guidance, after: Guidance, arrive: float, earliest: float
    ) -> tuple[Joined, str] | None:
        """Like `leaving`, for the slew that ends at a time, unless it would start too early."""

        def general(planner: Planner) -> AnySlew:
            return join_by(planner, before, after, arrive, earliest)

        try:
            slew = self._within(self.planner, before, after, arrive, general, arrives=True)
        except InfeasibleError:
            # If time is not all that is lacking, `leaving` gives way or says what is.
            lead = self._period * math.ceil(1.5 * self.longest / self._period)
            joined, excess = self.leaving(before, after, max(earliest, arrive - lead))
            return (joined, excess) if joined.slew.span[1] <= arrive + 1e-9 else None
        return (Joined(before, slew, after), "") if slew.start >= earliest - 1e-9 else None

    def filling(self, before: Guidance, after: Guidance, start: float, end: float) -> Joined | None:
        """Return the slew that takes all of the time between two ticks, if that fits."""
        self._load(self.planner)
        ends = Ends(start, end - start, motion_at(before, start), motion_at(after, end))
        with suppress(InfeasibleError):
            if slew := self.planner.attempt(ends).slew:
                return Joined(before, slew, after)
        return None

    def _leaving_law(self, before: Guidance, after: Guidance, start: float) -> tuple[AnySlew, str]:
        """Keep every limit if that can be done. A body that is already past one must still turn."""

        def within(planner: Planner) -> AnySlew:
            general = partial(join, before=before, after=after, start=start, duration=None)
            return self._within(planner, before, after, start, general)

        limits, excess, planner = self._limits, "", self.planner
        speeds = [_size(law.evaluate(np.array([start])).rate[0]) for law in (before, after)]
        if self._unlimited and 2 * max(speeds) > DEFAULT_RATE:
            limits = limits.replace(max_rate=2 * max(speeds))
        elif isinstance(before, AsMeasured) and speeds[0] > (limits.max_rate or math.inf):
            limits = limits.replace(max_rate=speeds[0] / _AIM)
            excess = "max_rate, since the body was already turning faster"
        if limits is not self._limits:
            planner = Planner(limits, self._context, in_flight=True)
        try:
            return within(planner), excess
        except InfeasibleError:
            if not self._capacity:
                raise
        rate = min(limits.max_rate or math.inf, max(self._rate, 2 * max(speeds)))
        limits = limits.replace(max_rate=rate if rate < math.inf else None, method="darboux")
        alone = replace(self._context, spacecraft=None, effectors=())
        return within(Planner(limits, alone, in_flight=True)), "the actuators' limits"

    def _within(
        self,
        planner: Planner,
        before: Guidance,
        after: Guidance,
        fixed: float,
        general: Callable[[Planner], AnySlew],
        arrives: bool = False,
    ) -> AnySlew:
        self._load(planner)
        quick = (
            None if planner.fastest else self._by_formula(planner, before, after, fixed, arrives)
        )
        return quick or general(planner)

    def _load(self, planner: Planner) -> None:
        quaternion, rate, stored = self._measured
        planner.begin(Motion(quaternion, rate, np.zeros(3)), stored)

    def _by_formula(
        self, planner: Planner, before: Guidance, after: Guidance, fixed: float, arrives: bool
    ) -> Slew | None:
        """Time the turn as if it were from rest to rest, and slow it until the whole slew fits.

        The slew starts at `fixed`, or if it `arrives`, ends then. One that meets a cone is no use.
        """
        first, last = motion_at(before, fixed), motion_at(after, fixed)
        turn = max(float(angle_between(first.quaternion, last.quaternion)), _LEAST_TURN)
        carried = (_size(first.rate) + _size(last.rate)) / 2
        rate, acceleration = max(_AIM * self._rate - carried, self._rate / 2), self._acceleration
        acceleration *= _AIM**4
        best = None
        for trial in range(_TRIALS):
            duration, squeeze = self._timing(turn, rate, acceleration)
            start = fixed - duration if arrives else fixed
            if arrives:
                first = motion_at(before, start)
            else:
                last = motion_at(after, start + duration)
            rotations = Rotations(Ends(start, duration, first, last))
            if rotations.winding > _MOST_WINDING:
                break
            slew = Slew(rotations, squeeze)
            load = max(
                planner.load(slew), slew.turn_rate / (self._limits.max_turn_rate or math.inf)
            )
            if load <= 1:
                best = slew if best is None or duration < best.duration else best
                if load > _GOOD_ENOUGH or trial:
                    break
            elif best:
                break
            pace = (_AIM / load) ** 1.3 if load > 1 else min(_AIM / max(load, 0.01), 4) ** 0.5
            rate = pace * min(rate, turn / duration / mean_over_peak(squeeze))
            acceleration *= pace**2
        return best if best and planner.clear(best) else None

    def _timing(self, turn: float, rate: float, acceleration: float) -> tuple[float, float]:
        """Return the least duration of a turn in whole control periods, and its squeeze."""
        durations = np.maximum(turn / rate / _MEAN, np.sqrt(turn / acceleration * _STEEPNESS))
        durations = np.maximum(durations, _RAMP * self._period / _UP)
        best = durations.argmin()
        return math.ceil(durations[best] / self._period) * self._period, float(_SQUEEZES[best])


def _size(vector: Array) -> float:
    return math.hypot(*vector)
