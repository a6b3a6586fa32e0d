"""Plots against time, in one style: units on the axes, limits as lines, eclipses shaded."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gyrostat.constants import DAY
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run

WIDTH = 5.6  # inches: narrow enough that the lettering can be read on a phone
LIMIT_COLOUR = "#cf222e"

_BINS = 1200  # about one for each pixel
_MOST_ECLIPSES = 150  # more would shade the whole plot


def new_figure(height: float) -> Figure:
    """Return a figure of the reports' width. It uses no window and no global state."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


class TimePlot:
    """Panels one above the other, a label for each, over `duration` seconds."""

    def __init__(self, duration: float, *labels: str) -> None:
        units = (("d", DAY, 4 * DAY), ("h", 3600.0, 3 * 3600), ("min", 60.0, 1200), ("s", 1.0, 0))
        name, self.unit = next((name, size) for name, size, least in units if duration >= least)
        self.figure = new_figure(0.7 + 1.9 * len(labels))
        self.panels: list[Axes] = list(
            self.figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0]
        )
        for panel, label in zip(self.panels, labels, strict=True):
            panel.set_ylabel(label)
            panel.grid(alpha=0.3)
            panel.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 5))
        self.panels[-1].set(xlabel=f"Time since the epoch, {name}", xlim=(0, duration / self.unit))

    @classmethod
    def of(cls, run: Run, *labels: str) -> "TimePlot":
        """Return panels over a run, with its eclipses shaded."""
        plot = cls(run.duration, *labels)
        t = np.linspace(0, run.duration, int(np.clip(run.duration / 60, 2000, 50_000)))
        dark = np.concatenate([[False], run.ephemeris.sunlight(t) < 0.5, [False]])
        edges = np.flatnonzero(np.diff(dark)).reshape(-1, 2)
        if len(edges) <= _MOST_ECLIPSES:
            plot.shade([(t[first], t[after - 1]) for first, after in edges], "0.88")
        return plot

    def shade(self, spans: list[tuple[float, float]], colour: str) -> None:
        """Shade spans of time behind every panel."""
        bars = [(start / self.unit, (end - start) / self.unit) for start, end in spans]
        for panel in self.panels if bars else ():
            place = panel.get_xaxis_transform()
            panel.broken_barh(bars, (0, 1), transform=place, color=colour, linewidth=0.5, zorder=0)

    def line(self, panel: int, t: Array, values: Array, label: str = "", **style: Any) -> None:
        """Draw one curve. A long one is thinned, keeping every peak."""
        keep = _extremes(values)
        style = {"linewidth": 1.1} | style
        self.panels[panel].plot(t[keep] / self.unit, values[keep], label=literal(label), **style)

    def components(self, panel: int, t: Array, rows: Array) -> None:
        """Draw the x, y and z of a vector."""
        for label, values in zip("xyz", rows.T, strict=True):
            self.line(panel, t, values, label)

    def limit(self, panel: int, *values: float, label: str = "limit") -> None:
        """Draw levels as dashed lines."""
        for index, value in enumerate(values):
            name = "" if index else label
            self.panels[panel].axhline(value, color=LIMIT_COLOUR, ls="--", lw=1, label=name)

    def finish(self) -> Figure:
        """Put each panel's legend above it, clear of the curves, and return the figure."""
        for panel in self.panels:
            handles, labels = panel.get_legend_handles_labels()
            if handles:
                columns = max(1, min(len(labels), 52 // (max(map(len, labels)) + 5)))
                panel.legend(
                    loc="lower right",
                    bbox_to_anchor=(1, 1),
                    ncols=columns,
                    frameon=False,
                    borderaxespad=0,
                    handlelength=1.3,
                    columnspacing=1,
                    fontsize=9,
                )
        self.figure.align_ylabels()
        return self.figure


def _extremes(values: Array) -> Any:
    """Return the indices of the ends, and of the least and greatest value in each bin."""
    size = len(values) // _BINS
    if size < 3:
        return np.arange(len(values))
    whole = len(values) // size * size
    bins, starts = values[:whole].reshape(-1, size), np.arange(0, whole, size)
    rest = np.arange(whole - 1, len(values))
    return np.unique(np.r_[0, starts + bins.argmin(axis=1), starts + bins.argmax(axis=1), rest])
