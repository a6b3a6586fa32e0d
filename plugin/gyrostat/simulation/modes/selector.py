"""Which mode the rules select, now and for as long as the measured tests stay as they are."""

import copy
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gyrostat.simulation.modes.rules import Clause, Rule, Test


class Change(NamedTuple):
    """From `t` on the mode of this index is selected, or none. A lower index takes precedence."""

    t: float
    mode: int | None


class Selector:
    """The state of the rules at the time `t`. `truth` has the value of each measured test.

    A mode is in force from when it is first selected until it is released, even while a higher
    one is flown in its place. A mode is spent from when its `until` holds until its `when` fails.
    """

    def __init__(self, rules: Sequence[Rule], truth: dict[Test, bool]) -> None:
        self.rules, self.truth, self.t = rules, dict(truth), 0.0
        self.mode: int | None = None
        self.in_force: set[int] = set()
        self._spent: set[int] = set()
        self._settled = [0.0] * len(rules)  # when each may next be entered or released
        self._ripe: dict[Clause, float] = {}  # when clauses that now hold will have lasted
        self._edges = sorted({t for rule in rules for test in rule.tests for t in test.edges or ()})
        # An `until` asks for the error from its own mode's law, and not from another's.
        self._own = [
            test
            for rule in rules
            for test in (rule.until.tests if rule.until else ())
            if test.variable == "pointing_error"
        ]
        self.truth |= dict.fromkeys(self._own, False)
        self.select()

    def advance(self, until: float) -> Iterator[Change]:
        """Go on to a time, and yield each change of mode on the way."""
        while (t := self._next_time()) <= until:
            self.t, before = t, self.mode
            if self.select() != before:
                yield Change(t, self.mode)

    def forecast(self, until: float) -> Iterator[Change]:
        """Like `advance`, but leave this selector where it is."""
        twin = copy.copy(self)
        for name in ("truth", "in_force", "_spent", "_settled", "_ripe"):
            setattr(twin, name, copy.copy(getattr(self, name)))
        return twin.advance(until)

    def watched(self) -> list[Test]:
        """Return the measured tests whose change could matter."""
        tests = []
        for index, rule in enumerate(self.rules):
            tests += rule.when.tests
            if not rule.until or (index != self.mode and not self._may_end(index)):
                continue
            tests += [t for t in rule.until.tests if index == self.mode or t not in self._own]
        return [test for test in tests if test.measured]

    def kept(self) -> list[Test]:
        """Return the tests that keep a mode in force, and so have hysteresis."""
        keeping = (self.rules[index] for index in self.in_force)
        return [test for rule in keeping if not rule.until for test in rule.when.tests]

    def _may_end(self, index: int) -> bool:
        return index in self.in_force or self.rules[index].when.bound(self.truth.get, True)

    def _next_time(self) -> float:
        place = bisect_right(self._edges, self.t)
        times = (*self._edges[place : place + 1], *self._settled, *self._ripe.values())
        return min((t for t in times if t > self.t), default=math.inf)

    def select(self) -> int | None:
        """Apply the rules at `t`, and return the mode."""
        asking = [index for index in range(len(self.rules)) if self._asks(index)]
        rested = [i for i in asking if i in self.in_force or self.t >= self._settled[i]]
        before, self.mode = self.mode, None
        for index in rested + asking:  # rather than have no mode, one is entered again early
            if self._enter(index):
                self.mode = index
                break
        if self.mode != before:
            self.truth |= dict.fromkeys(self._own, False)
        return self.mode

    def _asks(self, index: int) -> bool:
        """Release a mode if that is due, and tell whether it is in force or may be entered."""
        rule = self.rules[index]
        if not (when := self._holds(rule.when)):
            self._spent.discard(index)
        if index in self.in_force:
            ended = self._holds(rule.until) if rule.until else not when
            if not ended or self.t < self._settled[index]:
                return True
            self.in_force.remove(index)
            self._settled[index] = self.t + rule.min_stay
            if when:
                self._spent.add(index)
        return when and index not in self._spent

    def _enter(self, index: int) -> bool:
        rule = self.rules[index]
        if index in self.in_force:
            return True
        if rule.until:
            for part in rule.until.walk():  # its `lasting` counts from now
                if isinstance(part, Clause):
                    self._ripe.pop(part, None)
            if self._holds(rule.until):
                self._spent.add(index)
                return False
        self.in_force.add(index)
        self._settled[index] = self.t + rule.min_stay
        return True

    def _holds(self, part: Clause | Test) -> bool:
        if isinstance(part, Test):
            return self.truth[part] if part.measured else part.holds_at(self.t)
        values = [self._holds(each) for each in part.parts]  # every one, to keep their timers
        holds = all(values)
        if not holds:
            self._ripe.pop(part, None)
        elif part.lasting:
            holds = self.t >= self._ripe.setdefault(part, self.t + part.lasting)
        return holds != part.negated
