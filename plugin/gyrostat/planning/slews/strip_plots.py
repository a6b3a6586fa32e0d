"""An imaging pass's strips on the ground, and how well the boresight kept to them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyrostat.hookspecs.review import Curve, Panel, Plot
from gyrostat.planning.slews.scan import below, position_itrf
from gyrostat.results.plots import MOST_ROWS, left_off
from gyrostat.results.run import Run

_MOST_LABELS = 12
_LEAD = 30.0  # s of ground track to draw on either side of a strip
_FLOOR = 1e-3  # m


def strip_plots(run: Run) -> Iterator[Plot]:
    """Yield the plots of the strips that a run's summary lists."""
    if strips := run.summary.get("strips"):
        yield _ground(run, strips)
        yield _errors(strips)


def _ground(run: Run, strips: list[dict[str, Any]]) -> Plot:
    curves = []
    for index, (first, last) in enumerate(_passes(strips, run.duration)):
        craft = position_itrf(run.ephemeris, np.linspace(first, last, 60))
        east, north = np.degrees(below(run.ephemeris, craft))
        curves.append(Curve("" if index else "ground track", north, east, "reference"))
    for index, strip in enumerate(strips):
        east, north = np.degrees([strip["track"]["longitude"], strip["track"]["latitude"]])
        note = str(strip["number"]) if len(strips) <= _MOST_LABELS else ""
        curves.append(Curve("" if index else "strip, from its dot", north, east, "path", note))
    panel, text = Panel("Latitude, ° north", curves), "As commanded, on the ellipsoid."
    return Plot("Strips on the ground", [panel], text, ground=True, order=5)


def _passes(strips: list[dict[str, Any]], duration: float) -> list[list[float]]:
    """Return spans of time around the strips, joining those that are minutes apart."""
    spans: list[list[float]] = []
    for strip in sorted(strips, key=lambda strip: strip["start"]):
        first, last = strip["start"] - _LEAD, strip["start"] + strip["duration"] + _LEAD
        if not spans or first > spans[-1][1] + 10 * _LEAD:
            spans.append([max(first, 0.0), last])
        spans[-1][1] = min(last, duration)
    return spans


def _errors(strips: list[dict[str, Any]]) -> Plot:
    curves = []
    for strip in strips:
        track = strip["track"]
        errors = np.maximum(np.array(track["ground_error"], dtype=float), _FLOOR)
        label = f"strip {strip['number']}" if len(strips) <= 8 else ""
        curves.append(Curve(label, errors, np.array(track["t"]) - strip["start"]))
    top = 3 * max(1, *(strip["max_ground_error"] or 1e6 for strip in strips))
    text = (
        "From the aim point to where body +z, as flown, meets the ground. Errors under 1 mm are "
        "drawn as 1 mm."
    )
    header = ["Strip", "Start, s", "Time, s", "Length, km", "Error, m", "Error, ″"]
    rows = [_row(strip) for strip in strips[:MOST_ROWS]]
    return Plot(
        "Pointing error on the strips",
        [Panel("Error on the ground, m", curves, log=True, y_range=(_FLOOR / 2, top))],
        text + left_off(strips),
        table=[header, *rows],
        span=(0, max(strip["duration"] for strip in strips)),
        since="the strip's start",
        order=5,
    )


def _row(strip: dict[str, Any]) -> list[str]:
    distance = strip["max_ground_error"]
    return [
        str(strip["number"]),
        f"{strip['start']:.7g}",
        f"{strip['duration']:.4g}",
        f"{strip['length'] / 1e3:.1f}",
        "off the ground" if distance is None else f"{distance:.{3 if distance < 10 else 0}f}",
        f"{3600 * math.degrees(strip['max_error']):.2f}",
    ]
