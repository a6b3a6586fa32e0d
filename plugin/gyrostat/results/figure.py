"""A run's plots as one matplotlib figure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gyrostat.errors import InputError
from gyrostat.hookspecs.review import Curve, Panel, Plot
from gyrostat.results import scales
from gyrostat.results.plots import plots_of

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_MOST_POINTS = 100_000  # of a curve
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.1},
    "size": {"linewidth": 0.8},
    "reference": {"linewidth": 1.1, "linestyle": ":"},
    "points": {"linestyle": "", "marker": ".", "markersize": 3},
    "path": {"linewidth": 2.5, "marker": "o", "markevery": [0], "markersize": 5},
}


def draw(run: "Run", titles: Sequence[str]) -> Figure:
    """Return the plots with these titles, or with none the first panel of each main plot."""
    plots = _chosen([plot for plot in plots_of(run) if plot.panels], titles)
    rows = [(plot, panel) for plot in plots for panel in plot.panels]
    figure = pyplot.figure(figsize=(9, 0.5 + 2.1 * len(rows)), layout="constrained")
    if "inline" in pyplot.get_backend():  # or a notebook would show it twice
        pyplot.close(figure)
    shared: dict[scales.TimeAxis, Axes] = {}
    for index, (plot, panel) in enumerate(rows, 1):
        axes = figure.add_subplot(len(rows), 1, index)
        if plot.ground:
            _on_the_ground(axes, panel)
        else:
            axis = scales.time_axis(plot)
            if shared.setdefault(axis, axes) is not axes:
                axes.sharex(shared[axis])
            _against_time(axes, plot, panel, axis)
            if (
                index == len(rows)
                or rows[index][0].ground
                or axis != scales.time_axis(rows[index][0])
            ):
                axes.set_xlabel(_literal(axis.label))
        if panel is plot.panels[0]:
            axes.set_title(_literal(plot.title), loc="left", fontsize=11, fontweight="bold")
        axes.set_ylabel(_literal(panel.label))
        axes.grid(alpha=0.3)
        if labels := axes.get_legend_handles_labels()[1]:
            columns = 1 + (len(labels) - 1) // 8
            axes.legend(
                loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, ncols=columns
            )
    figure.align_ylabels()
    return figure


def _chosen(plots: list[Plot], titles: Sequence[str]) -> list[Plot]:
    if not titles:
        main = [plot for plot in plots if plot.order < 25 and not plot.ground]
        return [replace(plot, panels=plot.panels[:1]) for plot in main]
    by_title = {plot.title.lower(): plot for plot in plots}
    for title in titles:
        if str(title).lower() not in by_title:
            known = ", ".join(f'"{plot.title}"' for plot in plots)
            raise InputError(f'This run has no plot named "{title}". It has {known}.')
    return [by_title[title.lower()] for title in titles]


def _against_time(axes: Axes, plot: Plot, panel: Panel, axis: scales.TimeAxis) -> None:
    axes.set_xlim(axis.first, axis.last)
    if panel.timeline:
        for row, spans in enumerate(panel.timeline.values()):
            colour = scales.COLOURS[row % len(scales.COLOURS)]
            axes.broken_barh(_bars(spans, axis), (row - 0.35, 0.7), color=colour, linewidth=0.5)
        axes.set_yticks(range(len(panel.timeline)), [*map(_literal, panel.timeline)])
        axes.set_ylim(len(panel.timeline) - 0.4, -0.6)
    else:
        _curves(axes, panel.curves, axis.size)
        scale = scales.scale_of(panel)
        for label, value, is_limit in scale.lines:
            colour, dashes = (scales.LIMIT_COLOUR, "--") if is_limit else ("0.4", "-.")
            late = is_limit and panel.limits_from is not None
            first = (panel.limits_from or 0) / axis.size if late else axis.first
            axes.hlines(value, first, axis.last, colour, dashes, label=_literal(label), lw=1)
        if panel.log:
            axes.set_yscale("log")
        else:
            axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 6))
        axes.set_ylim(scale.low, scale.high)
        axes.set_title(_literal(scale.note), loc="right", fontsize=8, color="0.3")
    for name, spans, colour in scales.shades(plot):
        style = {"color": colour, "alpha": 0.15, "linewidth": 0, "label": _literal(name)}
        axes.broken_barh(_bars(spans, axis), (0, 1), transform=axes.get_xaxis_transform(), **style)


def _on_the_ground(axes: Axes, panel: Panel) -> None:
    tracks, aspect = scales.on_the_ground(panel.curves)
    _curves(axes, tracks, 1.0)
    if aspect:
        axes.set_aspect(aspect, adjustable="datalim")
    axes.set_xlabel("Longitude, ° east")


def _curves(axes: Axes, curves: list[Curve], unit: float) -> None:
    for curve, colour in scales.coloured(curves):
        kept, label = scales.thinned(curve.y, _MOST_POINTS), _literal(curve.label)
        x, y = np.asarray(curve.x)[kept] / unit, curve.y[kept]
        if curve.low is not None:
            axes.fill_between(x, curve.low[kept], y, color=colour, alpha=0.2, lw=0, label=label)
        else:
            axes.plot(x, y, color=colour, label=label, **_STYLES[curve.style])
        if curve.note:
            place = x[0], y[0]
            axes.annotate(_literal(curve.note), place, xytext=(6, 3), textcoords="offset points")


def _bars(spans: Any, axis: scales.TimeAxis) -> list[tuple[float, float]]:
    return [(start, end - start) for start, end in scales.merged(spans, 5000) / axis.size]


def _literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics, or as a hidden label."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
