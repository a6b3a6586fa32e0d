"""Integration that never steps across an edge, where a high-order method's error test is blind."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gyrostat.errors import InfeasibleError
from gyrostat.kernel.types import Array

Function = Callable[[float, Array, float], Any]
"""Takes time, state and the gravitational parameter, as poliastro's derivatives and events do."""


class Leg:
    """A solution that grows from t = 0 in one direction. `events` are the script's own."""

    def __init__(self, state: Array, k: float, rtol: float, events: Sequence[Function]) -> None:
        self._t, self._state, self._k = 0.0, state, k
        self._rtol, self._events = rtol, [_Counted(event) for event in events]
        self._step: float | None = None
        self.steps: list[Any] = []  # each step's dense output, in the order taken
        self.stopped = False

    def extend(self, derivative: Function, end: float, edges: Sequence[Function]) -> None:
        """Go on to `end`, ending a step wherever one of the `edges` changes sign."""
        crossings = [_Crossing(edge, edge(self._t, self._state, self._k)) for edge in edges]
        while self._t != end and not self.stopped:
            result = self._solve(derivative, end, crossings)
            found = result.t_events[: len(crossings)] if crossings else []
            crossed = [each for each, t in zip(crossings, found, strict=True) if len(t)]
            if crossed:
                # The last step went over the edge, and spoilt its own interpolant. Take it again.
                self._accept(result, len(result.t) - 2)
                if result.t[-1] != self._t:
                    self._step = abs(result.t[-1] - self._t)
                    result = self._solve(derivative, result.t[-1], [])
                    self._accept(result, len(result.t) - 1)
                    self.stopped = result.status == 1
                for crossing in crossed:
                    crossing.direction *= -1
            else:
                self._accept(result, len(result.t) - 1)
                self.stopped = result.status == 1

    @property
    def reached(self) -> float:
        return self._t

    def _solve(self, derivative: Function, end: float, crossings: Sequence[Function]) -> Any:
        from scipy.integrate import solve_ivp

        result = solve_ivp(
            derivative,
            (self._t, end),
            self._state,
            args=(self._k,),
            method="DOP853",
            rtol=self._rtol,
            atol=1e-12,
            first_step=self._step and min(self._step, abs(end - self._t)),
            dense_output=True,
            events=[*crossings, *self._events] or None,
        )
        if not result.success:
            raise InfeasibleError(
                f"The integration failed {result.t[-1]:.6g} s after the orbit's epoch: "
                f"{result.message} Check that the orbit has not decayed."
            )
        return result

    def _accept(self, result: Any, count: int) -> None:
        self.steps += result.sol.interpolants[:count]
        self._t, self._state = float(result.t[count]), result.y[:, count]
        self._step = float(np.abs(np.diff(result.t)).max()) or None
        for event, found in zip(self._events[::-1], (result.t_events or [])[::-1], strict=False):
            event.count(int(np.count_nonzero(np.abs(found) <= abs(self._t))))


class _Counted:
    """A script's event. One that ends at its nth occurrence keeps its count across restarts."""

    def __init__(self, event: Function) -> None:
        self._event = event
        self.terminal = getattr(event, "terminal", False)
        self.direction = getattr(event, "direction", 0)

    def __call__(self, t: float, state: Array, k: float) -> float:
        return self._event(t, state, k)

    def count(self, occurrences: int) -> None:
        if self.terminal:
            self.terminal = max(self.terminal - occurrences, 1)


class _Crossing:
    """An edge as an event that fires only on leaving the side that it was last known to be on."""

    terminal = True

    def __init__(self, edge: Function, value: float) -> None:
        self._edge, self.direction = edge, -1 if value > 0 else 1

    def __call__(self, t: float, state: Array, k: float) -> float:
        return self._edge(t, state, k)


def solution_of(state: Array, before: Leg, after: Leg) -> Callable[[Array], Array]:
    """Return rows of the state at any times that the two legs reached."""
    steps = before.steps[::-1] + after.steps
    starts = np.array([step.t_min for step in steps])

    def solution(t: Array) -> Array:
        rows = np.tile(state, (len(t), 1))
        which = np.maximum(np.searchsorted(starts, t, side="right") - 1, 0)
        order = np.argsort(which)
        for group in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
            if steps and group.size:
                rows[group] = steps[which[group[0]]](t[group]).T
        return rows

    return solution
