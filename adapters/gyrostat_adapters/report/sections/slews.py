"""The rate, acceleration and jerk of slews and routes, and a table of each."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyrostat.kernel.types import Array
from gyrostat.planning.slews.programme import with_jerk
from gyrostat.results.run import Run
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import TimePlot

ORDER = 6

MOST_ROWS = 60
SCAN_COLOUR = "#dafbe1"

_POINTS = 2000


def sections(run: Run) -> Iterator[Section]:
    slews, routes, strips = (run.summary.get(key, []) for key in ("slews", "routes", "strips"))
    if slews or routes:
        yield _motion(run, slews, routes + strips)
    if slews:
        header = ["Start, s", "Time, s", "Turn, °", "Shelf, s", "Rate, °/s", "Accel., °/s²"]
        rows = [_slew_row(slew) for slew in slews[:MOST_ROWS]]
        text = "The turn is the third of a slew's six rotations. Rate and acceleration are peaks."
        yield Section("Slews", text + left_off(slews), table=[header, *rows])


def left_off(items: list[Any]) -> str:
    """Return a sentence for a table that shows only the first of its items."""
    more = len(items) > MOST_ROWS
    return f" These are the first {MOST_ROWS}; summary.json has all {len(items)}." if more else ""


def _slew_row(slew: dict[str, Any]) -> list[str]:
    return [
        f"{slew['start']:.7g}",
        f"{slew['duration']:.4g}",
        f"{math.degrees(slew['turn']):.1f}",
        f"{slew['shelf_time']:.3g}",
        f"{math.degrees(slew['peak_rate']):.3g}",
        f"{math.degrees(slew['peak_acceleration']):.3g}",
    ]


def _motion(run: Run, slews: list[dict[str, Any]], scans: list[dict[str, Any]]) -> Section:
    spans = np.array([(p["start"], p["start"] + p["duration"]) for p in scans + slews])
    spans = spans.clip(0, run.duration)
    first, last = spans.min(), spans.max()
    margin = 0.1 * (last - first) or run.duration
    first, last = max(first - margin, 0), min(last + margin, run.duration)
    t, vectors, source = _samples(run, np.vstack([spans, (first, last)]))

    plot = TimePlot(run.duration, "Rate, °/s", "Acceleration, °/s²", "Jerk, °/s³")
    plot.panels[-1].set_xlim(first / plot.unit, last / plot.unit)
    plot.shade([tuple(span) for span in spans[: len(scans)]] if slews else [], SCAN_COLOUR)
    for panel, rows in enumerate(np.degrees(vectors)):
        plot.components(panel, t, rows)
        plot.line(panel, t, np.linalg.norm(rows, axis=1), "size", color="black", linewidth=0.8)
    for panel, key in enumerate(("max_rate", "max_acceleration")):
        plot.limit(panel, *{math.degrees(slew[key]) for slew in slews if slew[key]})
    text = f"{source}, in body axes." + (" Green bands are scans." if scans and slews else "")
    return Section("Rate, acceleration and jerk", text, plot.finish())


def _samples(run: Run, spans: Array) -> tuple[Array, Array, str]:
    """Return times that resolve each span, the three vectors at them, and where they come from."""
    if run.guidance is None or run.guidance.feedback:
        rows = (run.t >= spans.min()) & (run.t <= spans.max())
        jerk = np.gradient(run.acceleration, run.t, axis=0)
        vectors = np.array([run.rate, run.acceleration, jerk])[:, rows]
        return run.t[rows], vectors, "As flown, at the output rows"
    breaks = run.guidance.breaks()
    edges = np.union1d(spans, breaks[(breaks > spans.min()) & (breaks < spans.max())])
    between = np.linspace(edges[:-1], edges[1:], max(_POINTS // len(edges), 12))
    # Jerk may jump at an edge, so it is drawn from both sides.
    beside = np.clip([edges - 1e-6, edges + 1e-6], edges[0], edges[-1])
    t = np.union1d(between, beside)
    motion = with_jerk(run.guidance, t)
    return t, np.array([motion.rate, motion.acceleration, motion.jerk]), "As commanded"
