"""The times between which the motion is integrated, and what happens at each."""

import math

from gyrostat.kernel.backend import kernel
from gyrostat.kernel.types import Array

# Events are bits. Each further sensor takes the next one.
CONTROL, OUTPUT, END, ESTIMATE, FIRST_SENSOR = 1, 2, 4, 8, 16
SENSING = -ESTIMATE  # the estimator's bit and all above it


@kernel
def make_nodes(
    start: float,
    end: float,
    periods: Array,
    clock_events: Array,
    ticks: Array,
    rows: Array,
    breaks: Array,
    times: Array,
    events: Array,
) -> int:
    """Merge clocks' ticks, output rows and breaks from `start` to `end`; return their number.

    The first of `periods` is the shortest, and `ticks` is working space. Times that differ by
    rounding alone become one node, at the row's or the break's time.
    """
    slack = 1e-7 * periods[0] + 1e-15 * end
    for clock in range(len(periods)):
        ticks[clock] = math.ceil((start - slack) / periods[clock])
    next_row = next_break = count = 0
    next_tick = start
    while count == 0 or times[count - 1] < end:
        row_time = rows[next_row] if next_row < len(rows) else math.inf
        break_time = breaks[next_break] if next_break < len(breaks) else math.inf
        t = min(next_tick, row_time, break_time, end) if count else start
        reach, event, other_tick = t + slack, 0, math.inf
        for clock in range(len(periods)):
            if ticks[clock] * periods[clock] <= reach:
                ticks[clock] += 1
                event |= clock_events[clock]
            if clock:
                other_tick = min(other_tick, ticks[clock] * periods[clock])
        while next_break < len(breaks) and breaks[next_break] <= reach:
            t, next_break = breaks[next_break], next_break + 1
        if row_time <= reach:
            t, next_row, event = row_time, next_row + 1, event | OUTPUT
        times[count] = start if count == 0 else end if end <= reach else t
        events[count] = event
        count += 1
        # The first clock's plain ticks before anything else
        clear, tick = min(min(row_time, break_time), min(other_tick, end)) - 2 * slack, ticks[0]
        while tick * periods[0] < clear:
            times[count], events[count] = tick * periods[0], clock_events[0]
            count, tick = count + 1, tick + 1
        ticks[0], next_tick = tick, min(tick * periods[0], other_tick)
    return count
