"""Finding, before a run, the modes that cannot be reached and the times that have no mode."""

import math
import warnings
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise, product
from typing import Any

import numpy as np

from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.kernel.types import Array
from gyrostat.planning.slews.limits import Slews
from gyrostat.simulation.modes.rules import MEASURES, Rule, Test
from gyrostat.simulation.modes.selector import Change, Selector

Truth = dict[Test, Any]  # each test's value in each of some situations, as arrays that broadcast

_MOST_SITUATIONS = 2**16  # past this, a mode that is never flown is named after the run
_MOST_FORECASTS = 256
_BENEATH = 0.8  # of the least rate that calls up a mode


def check_rules(rules: Sequence[Rule], duration: float) -> None:
    """Refuse a mode that no run could reach, and a gap. Warn of a mode that this run cannot."""
    tests = [test for rule in rules for test in rule.tests]
    conceivable = _situations(tests)
    for index in range(len(rules)):
        if conceivable is not None and (reason := _obstacle(rules, index, conceivable, "")):
            raise InputError(
                f'The mode "{rules[index].name}" can never be reached: {reason}. The first mode '
                "whose condition holds is flown, so change their conditions or their order.",
                key=("modes", index),
            )
    measured = _situations([test for test in tests if test.measured])
    if measured is None:
        return
    _refuse_gaps(rules, measured, duration)
    actual = _along_the_orbit(tests, duration) | {t: v[:, None] for t, v in measured.items()}
    for index, rule in enumerate(rules):
        if reason := _obstacle(rules, index, actual, " in this run"):
            message = f'The mode "{rule.name}" is never reached: {reason}.'
            warnings.warn(message, GyrostatWarning, stacklevel=2)


def no_mode(t: float, circumstance: str = "") -> InputError:
    """Return the error for a time at which no rule applies."""
    return InputError(
        f"No mode is flown at t = {t:.6g} s{circumstance}. End the list with a mode that has no "
        "`when` and no `until`.",
        key="modes",
    )


def _situations(tests: Sequence[Test]) -> Truth | None:
    """Return every way in which the variables can lie between their tests' levels."""
    levels: dict[Any, set[float]] = {}
    for test in tests:
        levels.setdefault(test.variable, set()).add(test.level)
    samples = [_between(each) for each in levels.values()]
    if math.prod(map(len, samples)) > _MOST_SITUATIONS:
        return None
    values = dict(zip(levels, np.array([*product(*samples)]).T, strict=True))
    return {test: (values[test.variable] > test.level) == test.above for test in tests}


def _between(levels: Iterable[float]) -> list[float]:
    return [(low + high) / 2 for low, high in pairwise([-1e40, *sorted(levels), 1e40])]


def _along_the_orbit(tests: Sequence[Test], duration: float) -> Truth:
    """Return the combinations of the foreseen tests that come about."""
    foreseen = {test: test.edges for test in tests if test.edges is not None}
    if not foreseen:
        return {}
    t = np.array([0.0, *(t for t in chain(*foreseen.values()) if 0 < t < duration)])
    rows = [np.searchsorted(edges, t, side="right") % 2 == 1 for edges in foreseen.values()]
    return dict(zip(foreseen, np.unique(rows, axis=1), strict=True))


def _obstacle(rules: Sequence[Rule], index: int, truth: Truth, where: str) -> str | None:
    """Say why a mode is entered in none of some situations, if that is so."""
    rule = rules[index]
    open_to: Array = rule.when.bound(truth.get, True)
    if not np.any(open_to):
        return f"its `when` never holds{where}"
    # A mode is entered from another, so the error from its own law is not yet known.
    if rule.until and all(test.variable != "pointing_error" for test in rule.until.tests):
        open_to = open_to & (rule.until.bound(truth.get, False) ^ True)
        if not np.any(open_to):
            return f"its `until` already holds whenever its `when` does{where}"
    ahead = []
    for higher in rules[:index]:
        taken = False if higher.until else higher.when.bound(truth.get, False)
        if np.any(open_to & taken):
            ahead.append(f'"{higher.name}"')
            open_to = open_to & (taken ^ True)
    if np.any(open_to):
        return None
    return f"{' or '.join(ahead)} comes before it whenever it could be flown{where}"


def _refuse_gaps(rules: Sequence[Rule], measured: Truth, duration: float) -> None:
    """Follow the rules through the run, with the measured motion held in each situation."""
    if any(not rule.when.parts and not rule.when.lasting and not rule.until for rule in rules):
        return
    count = len(next(iter(measured.values()))) if measured else 1
    for situation in range(min(count, _MOST_FORECASTS)):
        truth = {test: bool(values[situation]) for test, values in measured.items()}
        selector = Selector(rules, truth)
        changes = chain([Change(0.0, selector.mode)], selector.advance(duration))
        gap = next((t for t, mode in changes if mode is None and t < duration), None)
        if gap is not None:
            # Of the bounds on one side of a variable, the tightest comes last and is kept.
            bounds = sorted(truth, key=lambda t: t.level if truth[t] == t.above else -t.level)
            tightest = {(test.variable, truth[test] == test.above): test for test in bounds}
            facts = " and ".join(_in_words(test, truth[test]) for test in tightest.values())
            raise no_mode(gap, f" if {facts}" if facts else "")


def _in_words(test: Test, holds: bool) -> str:
    if test.variable not in MEASURES:
        return f"{getattr(test.variable, '__name__', 'the function')} is {str(holds).lower()}"
    level = {
        "rate": f"{math.degrees(test.level):g} deg/s",
        "pointing_error": f"{math.degrees(test.level):g} deg",
        "wheel_momentum": f"{test.level:g} N m s",
    }.get(test.variable, f"{test.level:g}")
    side = "above" if holds == test.above else "below"
    return f"the {test.variable.replace('_', ' ')} is {side} {level}"


def limits_beneath(rules: Sequence[Rule], limits: Slews) -> Slews:
    """Return limits under which no slew is so fast that it calls up a mode, unless told to be."""
    alarms = [
        (test.level, rule.name)
        for rule in rules
        for test in rule.when.tests
        if test.variable == "rate" and test.above and test.kept < test.level
    ]
    level, name = min(alarms, default=(math.inf, ""))
    if limits.max_rate is None and alarms:
        return limits.replace(max_rate=_BENEATH * level)
    if limits.max_rate and limits.max_rate >= level:
        warnings.warn(
            f"slews.max_rate = {math.degrees(limits.max_rate):g} deg/s is not under the rate_above "
            f'= {math.degrees(level):g} deg/s of the mode "{name}", so a slew may call it up.',
            GyrostatWarning,
            stacklevel=2,
        )
    return limits
