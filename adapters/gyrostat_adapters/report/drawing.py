"""Draws declared plots: units on the axes, limits as lines, and spans shaded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gyrostat.hookspecs import Curve, Panel, Plot
from gyrostat.kernel.types import Array
from gyrostat.results import scales
from gyrostat.results.scales import TimeAxis
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import Figure, Trace, axis, literal

_PAGE_POINTS = 180_000  # at 16 bytes each, which leaves room for the script and a spacecraft
_CURVE_POINTS = 10_000
_MOST_CURVES = 40  # beyond this, a panel's unnamed curves are drawn as one
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"width": 1.5},
    "size": {"width": 1},
    "reference": {"width": 1.5, "dash": "dot"},
    "points": {},
    "path": {"width": 4},
}


def sections_of(plots: Sequence[Plot]) -> list[Section]:
    """Return plots as sections of a page. Each plot has its span, and each curve its `x`."""
    plots = [replace(plot, panels=[*map(_with_few_curves, plot.panels)]) for plot in plots]
    count = sum(
        len(plot.shaded) + len(panel.timeline) + sum(1 + (c.low is not None) for c in panel.curves)
        for plot in plots
        for panel in plot.panels
    )
    most = int(np.clip(_PAGE_POINTS / max(count, 1), 12, _CURVE_POINTS))
    return [_section(plot, most) for plot in plots]


def _with_few_curves(panel: Panel) -> Panel:
    if len(panel.curves) <= _MOST_CURVES:
        return panel
    curves: list[Curve] = []
    unnamed: dict[Any, list[Curve]] = {}
    for curve in panel.curves:
        alone = curve.label or curve.note or curve.low is not None
        (curves if alone else unnamed.setdefault(curve.style, [])).append(curve)
    for style, alike in unnamed.items():
        x, y = (np.hstack([np.r_[getattr(c, key), np.nan] for c in alike]) for key in "xy")
        curves.append(Curve("", y, x, style))
    return replace(panel, curves=curves)


def _section(plot: Plot, most: int) -> Section:
    figures = [
        _on_the_ground(panel, most) if plot.ground else _against_time(plot, panel, most)
        for panel in plot.panels
    ]
    thinned = any(len(curve.y) > most for panel in plot.panels for curve in panel.curves)
    return Section(plot.title, plot.text, figures, plot.table, thinned)


def _against_time(plot: Plot, panel: Panel, most: int) -> Figure:
    time, is_last = scales.time_axis(plot), panel is plot.panels[-1]
    figure = _timeline(panel, time, most) if panel.timeline else _curves(panel, time, most)
    shapes = figure.layout.setdefault("shapes", [])
    for name, spans, colour in scales.shades(plot):
        bars = (scales.merged(spans, most // 4) / time.size).clip(time.first, time.last)
        shapes.append(
            {
                "type": "path",
                "path": "".join(
                    f"M{start:.10g},0H{end:.10g}V1H{start:.10g}Z" for start, end in bars
                ),
                "yref": "paper",
                "layer": "below",
                "fillcolor": colour,
                "opacity": 0.16,
                "line": {"width": 0.5, "color": colour},
                "name": literal(name, 40),
                "showlegend": panel is plot.panels[0],
            }
        )
    figure.layout |= {
        "xaxis": axis(time.label * is_last, range=[time.first, time.last], hoverformat=".8~g"),
        "margin": {"l": 66, "r": 30, "t": 10, "b": 42 if is_last else 22},
        "showlegend": any(each.get("showlegend") for each in (*figure.traces, *shapes)),
    }
    figure.layout["xaxis"]["unifiedhovertitle"] = {"text": f"%{{x:.8~g}} {time.unit}"}
    figure.link = repr(time)
    return figure


def _curves(panel: Panel, time: TimeAxis, most: int) -> Figure:
    scale = scales.scale_of(panel)
    ends = np.array([scale.low, scale.high])
    if panel.log:
        ends = np.log10(np.where(ends > 0, ends, 1e-6 * scale.high))
    y = axis(panel.label, 26, range=ends.tolist(), hoverformat=".5~g")
    if panel.log:
        y |= {"type": "log", "nticks": 6, "minorloglabels": "complete"}
    layout = {"yaxis": y, "hovermode": "x unified", "shapes": [*_levels(panel, scale, time)]}
    traces = [*_traces(panel.curves, time.size, most)]
    named = sum(bool(curve.label) for curve in panel.curves) + len(scale.lines)
    return Figure(traces, layout, 230 + 20 * min((named + 2) // 3, 5), scale.note)


def _levels(panel: Panel, scale: scales.Scale, time: TimeAxis) -> Iterator[dict[str, Any]]:
    for label, value, is_limit in scale.lines:
        late = is_limit and panel.limits_from is not None
        colour, dash = (scales.LIMIT_COLOUR, "dash") if is_limit else ("#57606a", "dashdot")
        yield {
            "type": "line",
            "x0": (panel.limits_from or 0) / time.size if late else time.first,
            "x1": time.last,
            "y0": value,
            "y1": value,
            "line": {"color": colour, "dash": dash, "width": 1.3},
            "name": literal(label, 40),
            "showlegend": bool(label),
        }


def _traces(curves: list[Curve], unit: float, most: int) -> Iterator[Trace]:
    for index, (curve, colour) in enumerate(scales.coloured(curves)):
        x, name = np.asarray(curve.x) / unit, literal(curve.label, 40)
        trace = {"mode": "lines", "name": name, "showlegend": bool(name), "legendgroup": str(index)}
        if curve.low is not None:
            yield trace | _band(x, curve.low, curve.y, most, index)
            continue
        kept = scales.thinned(curve.y, most)
        dense = {"width": 1} if len(kept) > 1500 and curve.style == "line" else {}
        yield (
            trace
            | {
                "x": x[kept],
                "y": curve.y[kept].astype("f4"),
                "mode": "markers" if curve.style == "points" else "lines",
                "line": {"color": colour} | _STYLES[curve.style] | dense,
                "marker": {"color": colour, "size": 6 if len(kept) < 200 else 3},
            }
            | ({} if name else {"hovertemplate": "%{y}<extra></extra>"})
        )


def _band(x: Array, low: Array, high: Array, most: int, depth: int) -> Trace:
    """Return a band as the outline of each stretch that has no gap. Later bands are darker."""
    kept = np.union1d(scales.thinned(low, most // 2), scales.thinned(high, most // 2))
    rows = np.column_stack([x, low, high])[kept]
    outlines = [np.empty((0, 2))]
    for stretch in np.split(rows, np.flatnonzero(~np.isfinite(rows).all(axis=1))):
        if len(known := stretch[np.isfinite(stretch).all(axis=1)]):
            outlines += [known[:, ::2], known[::-1, :2], np.full((1, 2), np.nan)]
    along, edge = np.vstack(outlines).T
    return {
        "x": along,
        "y": edge.astype("f4"),
        "fill": "toself",
        "fillcolor": f"rgba(84, 140, 210, {min(0.2 + 0.1 * depth, 0.5):.1f})",
        "line": {"width": 0, "color": "rgb(84, 140, 210)"},
        "hoveron": "points",
    }


def _timeline(panel: Panel, time: TimeAxis, most: int) -> Figure:
    traces = []
    for row, (name, spans) in enumerate(panel.timeline.items()):
        starts, ends = scales.merged(spans, most // 2).T / time.size
        colour = scales.COLOURS[row % len(scales.COLOURS)]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "showlegend": False,
                "name": literal(name),
                "base": starts,
                "x": ends - starts,
                "y": np.full(len(starts), row, dtype="u2"),
                "width": 0.4,
                "marker": {"color": colour, "line": {"color": colour, "width": 0.5}},
                "hovertemplate": f"%{{base:.7~g}} to %{{x:.7~g}} {time.unit}",
            }
        )
    # Names stand above their bars, so that the panel is as wide as those below it.
    names = [literal(name) for name in panel.timeline]
    y = axis(
        panel.label,
        16,
        range=[len(names) - 0.6, -0.9],
        tickvals=[row - 0.2 for row in range(len(names))],
        ticktext=names,
        ticklabelposition="inside top",
        fixedrange=True,
        showgrid=False,
    )
    layout = {"yaxis": y, "barmode": "overlay", "hovermode": "closest"}
    return Figure(traces, layout, 70 + 36 * len(names))


def _on_the_ground(panel: Panel, most: int) -> Figure:
    tracks, aspect = scales.on_the_ground(panel.curves)
    traces = [*_traces(tracks, 1.0, most)]
    for trace in traces:
        trace["hovertemplate"] = "%{y:.4f}° north, %{x:.4f}° east<extra></extra>"
    paths = [track for track in tracks if track.style == "path"]
    traces.append(
        {
            "x": np.array([np.asarray(path.x)[0] for path in paths]),
            "y": np.array([path.y[0] for path in paths]),
            "mode": "markers+text",
            "text": [literal(path.note) for path in paths],
            "textposition": "top right",
            "marker": {"color": scales.COLOURS[2], "size": 9},
            "hoverinfo": "skip",
            "showlegend": False,
        }
    )
    y = axis(panel.label, **({"scaleanchor": "x", "scaleratio": aspect} if aspect else {}))
    layout = {"xaxis": axis("Longitude, ° east"), "yaxis": y, "showlegend": True}
    return Figure(traces, layout | {"hovermode": "closest"}, 440)
