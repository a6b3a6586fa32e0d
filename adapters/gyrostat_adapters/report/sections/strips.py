"""An imaging pass's strips on the ground, and how well the boresight kept to them."""

import math
from collections.abc import Iterator
from typing import Any

import erfa
import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gyrostat.kernel.types import Array
from gyrostat.planning.slews.scan import WGS84, position_itrf
from gyrostat.results.run import Run
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import TimePlot, new_figure
from gyrostat_adapters.report.sections.slews import MOST_ROWS, left_off

ORDER = 5

_MOST_LABELS = 12
_LEAD = 30.0  # s of ground track to draw on either side of a strip
_FLOOR = 1e-3  # m


def sections(run: Run) -> Iterator[Section]:
    strips = run.summary.get("strips")
    if strips:
        yield _ground(run, strips)
        yield _errors(run, strips)


def _ground(run: Run, strips: list[dict[str, Any]]) -> Section:
    figure = new_figure(4.6)
    axes = figure.subplots()
    tracks = [strip["track"] for strip in strips]
    centre = float(np.angle(sum(np.exp(1j * np.array(t["longitude"])).sum() for t in tracks)))

    def draw(longitude: Any, latitude: Any, **style: Any) -> tuple[Array, Array]:
        east = np.degrees(centre + np.angle(np.exp(1j * (np.asarray(longitude) - centre))))
        north = np.degrees(latitude)
        wraps = np.flatnonzero(np.abs(np.diff(east)) > 180) + 1
        axes.plot(np.insert(east, wraps, np.nan), np.insert(north, wraps, np.nan), **style)
        return east, north

    for index, (first, last) in enumerate(_passes(strips, run.duration)):
        craft = position_itrf(run.ephemeris, np.linspace(first, last, 60))
        label = "" if index else "ground track"
        draw(*erfa.gc2gd(WGS84, craft)[:2], color="0.5", ls="--", lw=1, label=label)
    for index, (strip, track) in enumerate(zip(strips, tracks, strict=True)):
        style = {"color": "#1a7f37", "lw": 2.5, "marker": "o", "markevery": [0], "markersize": 5}
        label = "" if index else "strip, from its dot"
        east, north = draw(track["longitude"], track["latitude"], label=label, **style)
        if len(strips) <= _MOST_LABELS:
            place = (east[0], north[0])
            axes.annotate(str(strip["number"]), place, xytext=(6, 3), textcoords="offset points")
    middle = np.mean([track["latitude"] for track in tracks])
    if axes.dataLim.width < 90:  # a region is drawn to scale, and the world to fit
        axes.set_aspect(1 / max(math.cos(middle), 0.2), adjustable="datalim")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}" if abs(y) <= 90 else ""))
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{(x + 180) % 360 - 180:g}"))
    axes.set(xlabel="Longitude, ° east", ylabel="Latitude, ° north")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=9)
    return Section("Strips on the ground", "As commanded, on the WGS84 ellipsoid.", figure)


def _passes(strips: list[dict[str, Any]], duration: float) -> list[list[float]]:
    """Return spans of time around the strips, joining those that are minutes apart."""
    spans: list[list[float]] = []
    for strip in sorted(strips, key=lambda strip: strip["start"]):
        first, last = strip["start"] - _LEAD, strip["start"] + strip["duration"] + _LEAD
        if not spans or first > spans[-1][1] + 10 * _LEAD:
            spans.append([max(first, 0.0), last])
        spans[-1][1] = min(last, duration)
    return spans


def _errors(run: Run, strips: list[dict[str, Any]]) -> Section:
    plot = TimePlot(max(strip["duration"] for strip in strips), "Error on the ground, m")
    for strip in strips:
        track = strip["track"]
        errors = np.maximum(np.array(track["ground_error"], dtype=float), _FLOOR)
        label = f"strip {strip['number']}" if len(strips) <= 8 else ""
        plot.line(0, np.array(track["t"]) - strip["start"], errors, label)
    panel = plot.panels[0]
    panel.set_xlabel(panel.get_xlabel().replace("the epoch", "the strip's start"))
    panel.set_yscale("log")
    panel.set_ylim(_FLOOR / 2, 3 * max(1, *(s["max_ground_error"] or 1e6 for s in strips)))
    text = (
        "From the aim point to where body +z, as flown, meets the ground. Errors under 1 mm are "
        "drawn as 1 mm."
    )
    header = ["Strip", "Start, s", "Time, s", "Length, km", "Error, m", "Error, ″"]
    rows = [_row(strip) for strip in strips[:MOST_ROWS]]
    title = "Pointing error on the strips"
    return Section(title, text + left_off(strips), plot.finish(), [header, *rows])


def _row(strip: dict[str, Any]) -> list[str]:
    distance = strip["max_ground_error"]
    return [
        str(strip["number"]),
        f"{strip['start']:.7g}",
        f"{strip['duration']:.4g}",
        f"{strip['length'] / 1e3:.1f}",
        "off the Earth" if distance is None else f"{distance:.{3 if distance < 10 else 0}f}",
        f"{3600 * math.degrees(strip['max_error']):.2f}",
    ]
