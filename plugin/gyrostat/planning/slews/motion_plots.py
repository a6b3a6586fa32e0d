"""The rate, acceleration and jerk of slews and routes, and a table of each."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyrostat.hookspecs.review import Curve, Panel, Plot, components
from gyrostat.kernel.types import Array
from gyrostat.planning.slews.jerk import with_jerk
from gyrostat.results.plots import MOST_ROWS, left_off
from gyrostat.results.run import Run

_POINTS = 2000


def motion_plots(run: Run) -> Iterator[Plot]:
    """Yield the plots of the slews, routes and strips that a run's summary lists."""
    slews, routes, strips = (run.summary.get(key, []) for key in ("slews", "routes", "strips"))
    if slews or routes:
        yield _motion(run, slews, routes + strips)
    if slews:
        header = [
            "Start, s",
            "Method",
            "Time, s",
            "Turn, °",
            "Coast, s",
            "Rate, °/s",
            "Accel., °/s²",
        ]
        rows = [_slew_row(slew) for slew in slews[:MOST_ROWS]]
        text = (
            "The turn is the third of a Darboux slew's six rotations, and the whole way of any "
            "other. Rate and acceleration are peaks."
        )
        yield Plot("Slews", text=text + left_off(slews), table=[header, *rows], order=6)


def _slew_row(slew: dict[str, Any]) -> list[str]:
    return [
        f"{slew['start']:.7g}",
        slew.get("method", "darboux"),
        f"{slew['duration']:.4g}",
        f"{math.degrees(slew['turn']):.1f}",
        "–" if slew["shelf_time"] is None else f"{slew['shelf_time']:.3g}",
        f"{math.degrees(slew['peak_rate']):.3g}",
        f"{math.degrees(slew['peak_acceleration']):.3g}",
    ]


def _motion(run: Run, slews: list[dict[str, Any]], scans: list[dict[str, Any]]) -> Plot:
    spans = np.array([(p["start"], p["start"] + p["duration"]) for p in scans + slews])
    spans = spans.clip(0, run.duration)
    first, last = spans.min(), spans.max()
    margin = 0.1 * (last - first) or run.duration
    first, last = max(first - margin, 0), min(last + margin, run.duration)
    t, vectors, source = _samples(run, np.vstack([spans, (first, last)]))

    panels = []
    for label, rows in zip(
        ("Rate, °/s", "Acceleration, °/s²", "Jerk, °/s³"), np.degrees(vectors), strict=True
    ):
        size = Curve("size", np.linalg.norm(rows, axis=1), t, "size")
        panels.append(Panel(label, [*components(rows, t), size]))
    for panel, key in zip(panels, ("max_rate", "max_acceleration"), strict=False):
        panel.limits = {"limit": [*{math.degrees(slew[key]) for slew in slews if slew[key]}]}
        panel.limits_from = spans.min()  # what comes before, such as a tumble, is not bound by them
    text = f"{source}, in body axes."
    shaded = {"scan": [tuple(span) for span in spans[: len(scans)]]} if scans and slews else {}
    title = "Rate, acceleration and jerk"
    return Plot(title, panels, text, span=(first, last), shaded=shaded, order=6)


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
