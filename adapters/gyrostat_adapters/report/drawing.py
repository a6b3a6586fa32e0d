"""Draws the plots that a run and its parts declare."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gyrostat.hookspecs import Panel, Plot
from gyrostat.results.run import Run
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import TimePlot, literal, new_figure

_BAND_COLOUR = "#dafbe1"
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "size": {"color": "black", "linewidth": 0.8},
    "reference": {"color": "0.25", "linestyle": ":"},
    "path": {"color": "#1a7f37", "linewidth": 2.5, "marker": "o", "markevery": [0], "ms": 5},
}


def section_of(plot: Plot, run: Run) -> Section:
    """Return a plot as a section of the page."""
    figure = None
    if plot.panels:
        figure = _on_the_ground(plot.panels[0]) if plot.ground else _against_time(plot, run)
    return Section(plot.title, plot.text, figure, plot.table)


def _against_time(plot: Plot, run: Run) -> Figure:
    labels = [literal(panel.label) for panel in plot.panels]
    if plot.span is None and not plot.bands:
        drawing = TimePlot.of(run, *labels)
    else:
        first, last = plot.span or (0, run.duration)
        drawing = TimePlot(last, *labels)
        drawing.panels[-1].set_xlim(first / drawing.unit, last / drawing.unit)
        drawing.shade(list(plot.bands), _BAND_COLOUR)
    bottom = drawing.panels[-1]
    bottom.set_xlabel(bottom.get_xlabel().replace("the epoch", literal(plot.since)))
    for index, (panel, axes) in enumerate(zip(plot.panels, drawing.panels, strict=True)):
        for curve in panel.curves:
            t = run.t if curve.x is None else np.asarray(curve.x)
            drawing.line(index, t, np.asarray(curve.y), curve.label, **_STYLES[curve.style])
        for label, levels in panel.limits.items():
            drawing.limit(index, *levels, label=literal(label))
        if panel.log:
            axes.set_yscale("log")
        axes.set_ylim(*panel.y_range)
    return drawing.finish()


def _on_the_ground(panel: Panel) -> Figure:
    figure = new_figure(4.6)
    axes = figure.subplots()
    paths = [curve for curve in panel.curves if curve.style == "path"] or panel.curves
    longitudes = np.radians(np.hstack([np.asarray(curve.x) for curve in paths]))
    centre = np.degrees(np.angle(np.exp(1j * longitudes).sum()))
    for curve in panel.curves:
        east, north = centre + (curve.x - centre + 180) % 360 - 180, curve.y
        wraps = np.flatnonzero(np.abs(np.diff(east)) > 180) + 1
        points = np.insert(east, wraps, np.nan), np.insert(north, wraps, np.nan)
        axes.plot(*points, label=literal(curve.label), **_STYLES[curve.style])
        if curve.note:
            start = east[0], north[0]
            axes.annotate(literal(curve.note), start, xytext=(6, 3), textcoords="offset points")
    if axes.dataLim.width < 90:  # a region is drawn to scale, and the world to fit
        middle = math.radians(np.hstack([curve.y for curve in paths]).mean())
        axes.set_aspect(1 / max(math.cos(middle), 0.2), adjustable="datalim")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}" if abs(y) <= 90 else ""))
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{(x + 180) % 360 - 180:g}"))
    axes.set(xlabel="Longitude, ° east", ylabel=literal(panel.label))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=9)
    return figure
