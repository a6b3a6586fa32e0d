"""One window of time as the compiled loop takes it."""

import math
from collections.abc import Iterable

import numpy as np

from gyrostat.kernel import places
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.forecast import no_forecasts
from gyrostat.kernel.nodes import make_nodes
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion


def nodes_between(
    start: float, end: float, clocks: Iterable[tuple[float, int]], rows: Array, breaks: Array
) -> tuple[Array, Array]:
    """Return the times and events of a window. A clock is a period and the event at its ticks."""
    merged: dict[float, int] = {}
    for period, event in sorted(clocks):
        merged[period] = merged.get(period, 0) | event
    periods, reach = np.array([*merged]), end + min(merged)
    rows = rows[: np.searchsorted(rows, reach)]
    breaks = breaks[slice(*np.searchsorted(breaks, [start, reach]))]
    most = sum(math.ceil((end - start) / period) + 1 for period in merged) + len(rows) + len(breaks)
    times, events = np.empty(most + 2), np.empty(most + 2, dtype=np.int64)
    clock_events, ticks = np.array([*merged.values()], dtype=np.int64), np.empty(len(merged))
    count = make_nodes(start, end, periods, clock_events, ticks, rows, breaks, times, events)
    return times[:count], events[:count]


def empty_window() -> Parameters:
    """Return a window for `fill_window`."""
    rows = ("quaternion", "rate", "acceleration", "flown_quaternion", "flown_rate")
    return Parameters(
        times=np.empty(0),
        events=np.empty(0, dtype=np.int64),
        step=1.0,
        **{name: np.empty((0, 3)) for name in rows},
        urgency=np.zeros(1),
        forecasts=no_forecasts(),
        at_nodes=places.room_for_places(0.0),
        between_nodes=places.room_for_places(0.5),
    )


def fill_window(
    window: Parameters, times: Array, events: Array, command: Motion, step: float
) -> None:
    """Make a window that of other nodes, with room for what the loop writes of it."""
    window.times, window.events, window.step = times, events, step
    window.quaternion = np.asarray(command.quaternion, dtype=float)
    window.rate = np.asarray(command.rate, dtype=float)
    window.acceleration = np.asarray(command.acceleration, dtype=float)
    window.flown_quaternion = np.empty((len(times), 4))
    window.flown_rate = np.empty((len(times), 3))
    window.urgency[0] = window.forecasts[:] = 0.0
    places.forget(window.at_nodes)
    places.forget(window.between_nodes)
