"""The modes' conditions, prepared for one orbit: clauses of elementary tests."""

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context
from gyrostat.simulation.modes import foresight
from gyrostat.simulation.modes.options import Condition, Mode

MEASURES = ("rate", "wheel_momentum", "wheel_share", "pointing_error")
TIME = "time"

HYSTERESIS = 0.1  # of a threshold


@dataclass(eq=False)
class Test:
    """Whether a variable is above a level, or below it. For a boolean, the level is a half.

    The variable is one of `MEASURES` or a user's function, unless the test has `edges`: the times,
    known ahead, at which it changes. A mode that rests on the test is kept up to the level `kept`.
    """

    variable: Any
    level: float = 0.5
    above: bool = True
    edges: list[float] | None = None
    kept: float = 0.5

    @property
    def measured(self) -> bool:
        return self.edges is None

    def holds_at(self, t: float) -> bool:
        assert self.edges is not None
        return bisect_right(self.edges, t) % 2 == 1


@dataclass(eq=False)
class Clause:
    """Holds if all of its parts have held for `lasting`, or if `negated`, if they have not."""

    parts: list["Clause | Test"] = field(default_factory=list)
    negated: bool = False
    lasting: float = 0.0

    def walk(self) -> Iterator["Clause | Test"]:
        yield self
        for part in self.parts:
            yield from part.walk() if isinstance(part, Clause) else [part]

    @property
    def tests(self) -> list[Test]:
        return [part for part in self.walk() if isinstance(part, Test)]

    def bound(self, truth: Callable[[Test], Any], hopeful: bool) -> Any:
        """Tell whether the clause may hold or, if not `hopeful`, whether it must.

        `truth` gives a test's value, an array of them, or None if it is not known.
        """
        hope = hopeful != self.negated
        holds: Any = hope or not self.lasting
        for part in self.parts:
            value = part.bound(truth, hope) if isinstance(part, Clause) else truth(part)
            holds = holds & (hope if value is None else value)
        return holds ^ self.negated


@dataclass(eq=False)
class Rule:
    """When one mode is flown."""

    name: str
    when: Clause
    until: Clause | None
    min_stay: float

    @property
    def tests(self) -> list[Test]:
        return self.when.tests + (self.until.tests if self.until else [])

    @property
    def measured(self) -> bool:
        """Whether any of its tests is of the measured motion."""
        return any(test.measured for test in self.tests)


def prepare_rules(modes: Sequence[Mode], context: Context) -> list[Rule]:
    """Return each mode's rule, with all that can be known ahead found along the orbit."""
    reader, rules = _Reader(context), []
    for index, mode in enumerate(modes):
        with located("modes", index, "when"):
            when = reader.clause(mode.when) if mode.when else Clause()
        with located("modes", index, "until"):
            until = reader.clause(mode.until) if mode.until else None
        rules.append(rule := Rule(mode.name, when, until, mode.min_stay))
        if not rule.measured:
            rule.min_stay = 0.0
    return rules


class _Reader:
    def __init__(self, context: Context) -> None:
        self._context, self._ephemeris = context, context.need_ephemeris()
        self._found: dict[Hashable, list[float]] = {}

    def clause(self, condition: Condition, wanted: bool = True) -> Clause:
        """`wanted` is false inside a negation, where keeping a mode takes a stricter threshold."""
        condition = condition.prepare(self._context)
        parts: list[Clause | Test] = [
            *self._foreseen(condition),
            *self._measured(condition, wanted),
        ]
        inner: dict[str, list[Clause | Test]] = {"all": [], "any": [], "none": []}
        for key, clauses in inner.items():
            for index, each in enumerate(getattr(condition, key)):
                with located(key, index):
                    clauses.append(self.clause(each, wanted != (key == "none")))
        parts += [*inner["all"], *map(_negation, inner["none"])]
        if inner["any"]:
            parts.append(Clause([*map(_negation, inner["any"])], negated=True))
        return Clause(parts, lasting=condition.lasting or 0.0)

    def _foreseen(self, condition: Condition) -> Iterator[Clause | Test]:
        if condition.after is not None:
            yield Test(TIME, condition.after, True, [condition.after])
        if condition.before is not None:
            yield Test(TIME, condition.before, False, [-math.inf, condition.before])
        if condition.eclipse is not None:
            test = Test("eclipse", edges=self._edges("eclipse", foresight.eclipses))
            yield test if condition.eclipse else _negation(test)
        if station := condition.visible:
            edges = self._edges("visible", foresight.passes, station)
            place = station.latitude, station.longitude, station.height
            yield Test(place, station.min_elevation, True, edges)
        if function := condition.along_orbit:
            yield Test(function, edges=self._edges("along_orbit", foresight.stretches, function))

    def _edges(self, key: str, find: Callable[..., list[float]], *given: Any) -> list[float]:
        if (key, *given) not in self._found:
            with located(key):
                self._found[(key, *given)] = find(self._ephemeris, *given)
        return self._found[(key, *given)]

    def _measured(self, condition: Condition, wanted: bool) -> Iterator[Test]:
        for measure in MEASURES:
            for above in (True, False):
                key = f"{measure}_{'above' if above else 'below'}"
                if (level := getattr(condition, key)) is None:
                    continue
                if measure.startswith("wheel"):
                    self._need_store(key)
                kept = level * (1 - HYSTERESIS if above == wanted else 1 + HYSTERESIS)
                yield Test(measure, level, above, kept=kept)
        if condition.function:
            yield Test(condition.function)

    def _need_store(self, key: str) -> None:
        capacity = self._context.capacity
        if not (
            self._context.need_spacecraft().wheels or (capacity and capacity.momentum < math.inf)
        ):
            raise InputError("needs wheels or CMGs, and the spacecraft has none.", key=key)


def _negation(part: Clause | Test) -> Clause:
    return Clause([part], negated=True)
