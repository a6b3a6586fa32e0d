"""From the changes of mode that lie ahead to the times at which each slew begins and ends."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from gyrostat.errors import InfeasibleError
from gyrostat.hookspecs import Guidance, Measured
from gyrostat.motion import angle_between
from gyrostat.simulation.modes.joining import AsMeasured, Joined, Joiner
from gyrostat.simulation.modes.selector import Change

_ASTRAY = math.radians(0.5), math.radians(0.1)  # an error of attitude or rate, in rad and rad/s
_REACH = 3  # slews of half a turn: a later change of mode cannot bear on a slew
_LEAD = 1.3  # such slews: allowed for when the attitude to leave is not known ahead


class Port(NamedTuple):
    """What slews need to know of a mode."""

    name: str
    entry: Guidance | None  # the motion that a slew meets; with none, the mode is switched to
    exit: Guidance | None  # the motion that a slew leaves; with none, the measured one
    flies_slews: bool  # whether its controller can


@dataclass(eq=False)
class Leg:
    """A mode's slew from `start` to `arrive`, and then its law. Both times are control ticks."""

    mode: int
    start: float
    arrive: float
    joined: Joined | None = None
    flown_by: int = 0  # the mode whose controller flies the slew
    excess: str = ""  # a limit that the slew does not keep
    closes: float = math.inf  # when the mode ceases to be selected
    abandoned: bool = False  # whether it is to be left at once, even in the middle of its slew


class Itinerary:
    """`legs[0]` is being flown, and the rest are planned.

    A slew takes its time from the lower of two modes. A mode that would have to be left before it
    is reached is passed over, and the slew goes straight to the next.
    """

    def __init__(self, ports: Sequence[Port], joiner: Joiner, period: float, first: int) -> None:
        self._ports, self._joiner, self._period = ports, joiner, period
        self.legs = [Leg(first, 0.0, 0.0)]
        self._taken: list[Change] = []
        self._changes: Iterator[Change] = iter(())
        self._next: Change | None = None

    def tick(self, t: float, up: bool) -> float:
        """Round a time to a control tick."""
        if math.isinf(t):
            return t
        ticks = math.ceil(t / self._period - 1e-7) if up else math.floor(t / self._period + 1e-7)
        return ticks * self._period

    def revise(self, now: Change, changes: Iterator[Change], astray: bool = False) -> None:
        """Take a new forecast, and drop whatever was planned unless it is the same."""
        expected = [*self._taken, self._next]
        was = [None, *(c.mode for c in expected if c and c.t <= now.t)][-1]
        expected = [change for change in expected if change is None or change.t > now.t]
        head = list(islice(changes, len(expected)))
        if expected and was == now.mode and [*head, None][: len(expected)] == expected:
            self._changes = changes
            return
        del self.legs[1:]
        leg, self._changes = self.legs[0], chain([now], head, changes)
        self._taken, leg.abandoned, leg.closes = [], True, math.inf
        # A slew that is under way goes on if its mode comes in time, and no higher one before it.
        early: list[Change] = []
        for change in self._changes:
            early.append(change)
            late = change.t > max(now.t, leg.arrive + self._period)
            if astray or late or change.mode is None or change.mode < leg.mode:
                break
            if change.mode == leg.mode:
                self._taken, early, leg.abandoned = early, [], False
                break
        # So does one ahead of a window that is now in doubt, perhaps through its own motion.
        leg.abandoned &= was != now.mode or now.t >= leg.arrive
        self._changes = chain(early, self._changes)
        self._next = next(self._changes, None)

    def plan(self, t: float, measured: Measured, command: Guidance | None) -> float:
        """Plan as far as can bear on the next slew. Return when to be called again.

        `command` is what the body is following, if anything.
        """
        self._joiner.begin(measured)
        self._t, self._measured, self._command = t, measured, command
        longest, due = self._joiner.longest, math.inf
        while (change := self._next) and change.mode is not None:
            if self.legs[-1].abandoned:
                due = t
            elif self._ports[self.legs[-1].mode].exit is None:
                ahead = change.mode < self.legs[-1].mode and self._flown_by(self.legs[-1], change)
                due = self.tick(change.t - (_LEAD * longest if ahead else 0), up=not ahead)
                if len(self.legs) == 1:
                    due = max(due, self.legs[0].arrive)
                else:  # its slew out cannot be planned yet, unless it is to be passed over
                    due = t if ahead and due <= self.legs[-1].arrive else math.inf
            else:
                due = self.tick(change.t - _REACH * longest, up=False)
                if len(self.legs) > 1:
                    due = t if due <= self.legs[1].arrive else math.inf
            if due > t + self._period / 2:
                break
            self._take(change.t, change.mode)
            self._taken.append(change)
            self._next, due = next(self._changes, None), math.inf
        while len(self._taken) > 1 and self._taken[1].t < t:
            del self._taken[0]
        return due

    def _take(self, time: float, mode: int) -> None:
        legs = self.legs
        legs[-1].closes = time
        while legs[-1].abandoned or legs[-1].mode != mode:
            try:
                leg = self._leg(legs[-1], Change(time, mode), may_fail=len(legs) > 1)
            except InfeasibleError as error:
                names = (self._ports[each].name for each in (legs[-1].mode, mode))
                where = 'From "{}" to "{}"'.format(*names)
                raise InfeasibleError(f"{where} at t = {time:.6g} s: {error}") from None
            if leg:
                legs.append(leg)
                return
            legs.pop()
        legs[-1].closes = math.inf

    def _flown_by(self, top: Leg, change: Change) -> list[int]:
        """Return the modes whose controllers could fly the slew to a mode, the better first."""
        assert change.mode is not None
        if self._ports[change.mode].entry is None:
            return []
        return [mode for mode in (change.mode, top.mode) if self._ports[mode].flies_slews]

    def _leg(self, top: Leg, change: Change, may_fail: bool) -> Leg | None:
        """Return the leg after `top`, or if `may_fail`, None if that leaves `top` no time."""
        time, mode = change
        assert mode is not None
        now, higher = self.tick(self._t, up=True), mode < top.mode
        at_once = top.abandoned or (top is self.legs[0] and self._ports[top.mode].exit is None)
        after, flown_by = self._ports[mode].entry, self._flown_by(top, change)
        # A mode that takes no slew need not wait for the end of the one before.
        earliest = now if top.abandoned else max(now, top.arrive if flown_by else top.start)
        wanted = self.tick(time, up=False) if higher else self.tick(top.closes, up=True)
        if may_fail and (wanted <= earliest or self._ports[top.mode].exit is None):
            return None
        before = self._source(top, earliest) if at_once else self._ports[top.mode].exit
        if not flown_by or before is after:
            start = max(wanted, earliest)
            return Leg(mode, start, start)
        assert before is not None
        assert after is not None
        planned = None
        if higher and not at_once:
            planned = self._joiner.arriving(before, after, wanted, earliest)
            if planned is None and may_fail:
                return None
        start = earliest if higher or at_once else max(wanted, earliest)
        joined, excess = planned or self._joiner.leaving(before, after, start)
        start = self.tick(joined.slew.start, up=False) if planned else start
        # A mode that is passed over gives all of its time to the slew, and none to another's law.
        gap = max(self.tick(top.closes, up=True), earliest), self.tick(time, up=False)
        spare = not at_once and joined.slew.duration < gap[1] - gap[0]
        if spare and (filling := self._joiner.filling(before, after, *gap)):
            joined, start, excess = filling, gap[0], ""
        return Leg(mode, start, self.tick(joined.slew.span[1], True), joined, flown_by[0], excess)

    def _source(self, top: Leg, start: float) -> Guidance:
        """Return what a slew leaves now: the command, unless the body is not on it."""
        command = self._command
        if command is None or command.feedback or is_astray(command, self._measured, self._t):
            return AsMeasured(self._measured)
        return command if top.arrive > start else self._ports[top.mode].exit or command


def is_astray(command: Guidance, measured: Measured, t: float) -> bool:
    """Tell whether the body is too far from a command for a slew to begin on it."""
    motion = command.evaluate(np.array([t]))[0]
    errors = angle_between(motion.quaternion, measured.quaternion), motion.rate - measured.rate
    return bool(errors[0] > _ASTRAY[0] or np.linalg.norm(errors[1]) > _ASTRAY[1])
