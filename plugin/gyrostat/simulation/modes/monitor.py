"""Tests of the measured motion, made by the compiled loop at each control tick."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gyrostat.errors import InputError, shown
from gyrostat.hookspecs import Context
from gyrostat.kernel.backend import Parameters, calling, inlined, kernel
from gyrostat.kernel.backend.calling import call_trigger
from gyrostat.kernel.backend.compiler import is_compiled
from gyrostat.kernel.effectors import addresses
from gyrostat.kernel.quaternion import conjugate, multiply, vector_part
from gyrostat.kernel.types import Array, Feedback
from gyrostat.kernel.vector import dot, norm, row, subtract
from gyrostat.simulation.calls import Calls
from gyrostat.simulation.modes.rules import MEASURES, Test
from gyrostat.spacecraft import Wheels
from gyrostat.spacecraft.actuators import allocation_matrix

_RATE, _MOMENTUM, _SHARE, _ERROR = range(len(MEASURES))  # and from there on, users' functions


@inlined
def _measure(feedback: Feedback, parameters: Parameters, kind: int) -> float:
    if kind == _RATE:
        return norm(feedback.rate)
    if kind == _MOMENTUM:
        return norm(feedback.wheel_momentum)
    if kind == _SHARE:
        share = parameters.per_momentum * norm(feedback.wheel_momentum)
        for wheel in range(len(parameters.per_wheel)):
            if parameters.spans[wheel, 0] <= feedback.t < parameters.spans[wheel, 1]:
                held = dot(row(parameters.per_wheel, wheel), feedback.wheel_momentum)
                share = max(share, abs(held))
        return share
    error = multiply(conjugate(feedback.command_quaternion), feedback.quaternion)
    return 2 * math.asin(min(norm(vector_part(error)), 1.0))


@kernel
def _changed(feedback: Feedback, parameters: Parameters) -> float:
    """Make every test, once a tick. Fire at the first tick, and if one that is watched changes."""
    if feedback.t == parameters.tested_at[0]:
        return 0.0
    fires = parameters.tested_at[0] < 0
    parameters.tested_at[0] = feedback.t
    for index in range(len(parameters.kinds)):
        kind, above, holds = parameters.kinds[index], parameters.above[index], False
        if kind > _ERROR:
            if parameters.watched[index]:
                answer = call_trigger(addresses(parameters.functions, kind - _ERROR - 1), feedback)
                holds, fires = answer > 0, fires or math.isnan(answer)
        elif kind != _ERROR or (parameters.has_law and (above or not parameters.joining)):
            value, level = _measure(feedback, parameters, kind), parameters.levels[index]
            if kind == _RATE and parameters.joining and parameters.holds[index] and not above:
                # A slew's own rate must not end the mode that it leads to.
                value = min(value, norm(subtract(feedback.rate, feedback.command_rate)))
            holds = value > level if above else value < level
        fires = fires or (parameters.watched[index] and holds != parameters.holds[index])
        parameters.holds[index] = holds
    return 1.0 if fires else 0.0


class Monitor:
    """A trigger for the loop, whose addresses are in `table`."""

    def __init__(self, tests: Sequence[Test], context: Context, calls: Calls) -> None:
        self._tests = tests
        functions = [test.variable for test in tests if callable(test.variable)]
        variables = [*MEASURES, *functions]
        craft, capacity = context.need_spacecraft(), context.capacity
        wheels = None if craft.cmgs else craft.wheels  # the measured momentum has the CMGs' too
        per_wheel, spans = _shares_between_failures(wheels)
        self._parameters = Parameters(
            kinds=np.array([variables.index(test.variable) for test in tests]),
            levels=np.array([test.level for test in tests]),
            above=np.array([test.above for test in tests]),
            watched=np.ones(len(tests), dtype=bool),
            holds=np.zeros(len(tests), dtype=bool),
            tested_at=np.array([-1.0]),
            has_law=False,
            joining=False,
            per_wheel=per_wheel,
            spans=spans,
            per_momentum=1 / (capacity.momentum or math.inf) if capacity and not wheels else 0.0,
            functions=calls.table(
                calling.TRIGGER, [(_as_trigger(function), Parameters()) for function in functions]
            ),
        )
        self.table = calls.table(calling.TRIGGER, [(_changed, self._parameters)])

    @property
    def truth(self) -> dict[Test, bool]:
        """Each test's value at the last tick."""
        return dict(zip(self._tests, self._parameters.holds.tolist(), strict=True))

    def expect(
        self, truth: dict[Test, bool], watched: Collection[Test], kept: Collection[Test]
    ) -> None:
        """Fire when a watched test departs from `truth`. Those that are `kept` have hysteresis."""
        parameters = self._parameters
        parameters.holds[:] = [truth[test] for test in self._tests]
        parameters.watched[:] = [test in watched for test in self._tests]
        parameters.levels[:] = [test.kept if test in kept else test.level for test in self._tests]

    def commanding(self, has_law: bool, joining: bool) -> None:
        """Say what the commanded attitude now is, which the pointing error is measured from."""
        self._parameters.has_law, self._parameters.joining = has_law, joining


def _shares_between_failures(wheels: Wheels | None) -> tuple[Array, Array]:
    """Return rows that give a working wheel's share of its limit, and the span of each row."""
    rows, spans = [np.empty((0, 3))], [np.empty((0, 2))]
    if wheels:
        for span in pairwise(np.unique([0.0, *wheels.failure_times, math.inf])):
            shares = allocation_matrix(wheels.axes * wheels.working(span[0])[:, None])
            rows.append(shares / wheels.max_momentum[:, None])
            spans.append(np.tile(span, (len(shares), 1)))
    return np.vstack(rows), np.vstack(spans)


def _as_trigger(function: Callable[..., Any]) -> Callable[..., float]:
    def compiled(feedback: Feedback, parameters: Parameters) -> float:
        return 1.0 if function(feedback) else 0.0

    def plain(feedback: Feedback, parameters: Parameters) -> float:
        answer = function(feedback)
        if not isinstance(answer, bool | np.bool_):
            name = getattr(function, "__name__", "function")
            message = (
                f"The condition {name} returned {shown(answer)}. It must return True or False."
            )
            raise InputError(message, key="modes")
        return float(answer)

    return kernel(compiled) if is_compiled(function) else plain
