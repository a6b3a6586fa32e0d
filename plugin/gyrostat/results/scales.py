"""How a declared plot is scaled, coloured and thinned, whichever library draws it."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from gyrostat.constants import DAY
from gyrostat.hookspecs.review import Curve, Panel, Plot, Spans
from gyrostat.kernel.types import Array

LIMIT_COLOUR = "#cf222e"
INK = "#24292f"
# None of these is red, so that a red line is always a limit.
COLOURS = ("#0969da", "#d98e04", "#1a7f37", "#8250df", "#17a2b8", "#7d5a2b", "#8c959f", "#9aab14")

_SHADES = ("#2da44e", "#8250df", "#d4a72c", "#17a2b8")
_UNITS = (("d", DAY, 4 * DAY), ("h", 3600.0, 3 * 3600), ("min", 60.0, 1200), ("s", 1.0, 0))
_FLAT = 1e-4  # the least height of a panel, as a share of its values: rounding is not magnified


class TimeAxis(NamedTuple):
    """An axis from `first` to `last`, in a unit of `size` seconds."""

    label: str
    unit: str
    size: float
    first: float
    last: float


class Line(NamedTuple):
    """A level that is drawn. Of several with one name, only the first has a `label`."""

    label: str
    value: float
    is_limit: bool


class Scale(NamedTuple):
    """A panel's range, the levels inside it, and how near the curves came to their limits."""

    low: float
    high: float
    lines: list[Line]
    note: str


def time_axis(plot: Plot) -> TimeAxis:
    """Return the axis of a plot that has a span, in a unit that suits it."""
    assert plot.span is not None
    first, last = plot.span
    unit, size = next((name, size) for name, size, least in _UNITS if abs(last - first) >= least)
    return TimeAxis(f"Time since {plot.since}, {unit}", unit, size, first / size, last / size)


def coloured(curves: list[Curve]) -> Iterator[tuple[Curve, str]]:
    """Yield each curve with its colour. Bands come first, so that they lie behind."""
    yield from ((curve, COLOURS[0]) for curve in curves if curve.low is not None)
    colours = cycle(COLOURS)
    for curve in curves:
        if curve.low is None:
            fixed = {"size": INK, "reference": INK, "path": COLOURS[2]}
            yield curve, fixed.get(curve.style) or next(colours)


def shades(plot: Plot) -> Iterator[tuple[str, Spans, str]]:
    """Yield the name, the spans and the colour of each kind of shading."""
    for (name, spans), colour in zip(plot.shaded.items(), cycle(_SHADES)):
        yield name, spans, "#57606a" if name == "eclipse" else colour


def scale_of(panel: Panel) -> Scale:
    """Fit a panel to its curves, and to those levels that would not flatten them."""
    low, high = _extent(panel.curves, log=panel.log) or (1.0 * panel.log,) * 2
    to_axis: Any = np.log10 if panel.log else float
    bottom, top = to_axis(low), to_axis(high)

    def is_near(level: float) -> bool:
        if panel.log and level <= 0:
            return False
        gap = max(bottom - to_axis(level), to_axis(level) - top)
        reach = 1.0 if panel.log else max(abs(level), min(abs(low), abs(high))) / 2
        return bool(gap <= max((top - bottom) / 2, reach))

    groups = [(name, values, True) for name, values in panel.limits.items()]
    groups += [(name, [value], True) for name, value in panel.floors.items()]
    groups += [(name, [value], False) for name, value in panel.levels.items()]
    lines = [
        Line("" if index else name, float(value), is_limit)
        for name, values, is_limit in groups
        for index, value in enumerate(v for v in values if math.isfinite(v) and is_near(v))
    ]
    marks = [bottom, top, *(to_axis(line.value) for line in lines)]
    bottom, top = min(marks), max(marks)
    margin = max(0.06 * (top - bottom), 0.05 if panel.log else _FLAT * max(-bottom, top)) or 1.0
    ends = np.array([bottom - margin, top + margin])
    fitted = 10**ends if panel.log else ends
    low, high = (a if b is None else b for a, b in zip(fitted, panel.y_range, strict=True))
    return Scale(float(low), float(high), lines, _nearness(panel))


def _extent(
    curves: list[Curve], since: float | None = None, log: bool = False
) -> tuple[float, float] | None:
    """Return the least and the greatest value that can be drawn, if there is any."""
    ends = []
    for curve in curves:
        for values in (curve.y,) if curve.low is None else (curve.low, curve.y):
            counted = np.isfinite(values) & (values > 0 if log else True)
            if since is not None:
                counted &= np.asarray(curve.x) >= since
            if counted.any():
                ends += [float(values[counted].min()), float(values[counted].max())]
    return (min(ends), max(ends)) if ends else None


def _nearness(panel: Panel) -> str:
    """Return a sentence for each limit, on how near the curves came to it."""
    if not (panel.limits or panel.floors):
        return ""
    judged = [curve for curve in panel.curves if curve.style != "reference"]
    if not (extent := _extent(judged, panel.limits_from)):
        return ""
    (low, high), sentences = extent, []
    unit = panel.label.rpartition(", ")[2] if ", " in panel.label else ""
    unit = unit if unit.startswith("°") or not unit else f" {unit}"
    for name, values in panel.limits.items():
        levels = [level for level in values if level and math.isfinite(level)]
        if not levels:
            continue
        level = max(levels, key=lambda at: ((high if at > 0 else low) / at, -abs(at)))
        peak = high if level > 0 else low
        several = len({abs(each) for each in levels}) > 1
        which = "the nearest limit" if several else "the limit"
        which += "" if name == "limit" else f" “{name}”"
        share = f"is {_percent(abs(peak / level))} of {which}"
        if level == 100 and "%" in unit:
            sentences.append(f"The peak {share}.")
        else:
            sentences.append(f"The peak of {abs(peak):.3g}{unit} {share}, {abs(level):.3g}{unit}.")
    for name, level in panel.floors.items():
        side = "above" if low >= level else "below"
        which = "the limit" + ("" if name == "limit" else f" “{name}”")
        sentences.append(
            f"The least value is {abs(low - level):.3g}{unit} {side} {which}, {level:.4g}{unit}."
        )
    return " ".join(sentences)


def _percent(share: float) -> str:
    if 1.0001 < share < 1.01:  # an excess is not rounded away
        return f"{100 * share:.2f}%"
    return f"{100 * share:.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"


def thinned(values: Array, most: int) -> Any:
    """Return about `most` indices at most: the ends, and each bin's peaks and first gap."""
    if len(values) <= most:
        return np.arange(len(values))
    gaps = ~np.isfinite(values)
    size = math.ceil(len(values) / max(most // (3 if gaps.any() else 2), 1))
    bins = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts, missing = np.arange(0, len(values), size), ~np.isfinite(bins)
    least = starts + np.where(missing, np.inf, bins).argmin(axis=1)
    greatest = starts + np.where(missing, -np.inf, bins).argmax(axis=1)
    first_gap = (starts + missing.argmax(axis=1))[missing.any(axis=1)]
    return np.unique(np.r_[0, least, greatest, first_gap, len(values) - 1])


def merged(spans: Spans, most: int) -> Array:
    """Return at most `most` spans, in order, by closing the narrowest gaps between them."""
    rows = np.array(spans, dtype=float).reshape(-1, 2)
    rows = rows[np.argsort(rows[:, 0])]
    if len(rows) <= most:
        return rows
    starts, ends = rows[:, 0], np.maximum.accumulate(rows[:, 1])
    gaps = starts[1:] - ends[:-1]
    # Each stretch keeps its own widest gap, so that the picture is as fine at one end as the other.
    groups = np.array_split(np.arange(len(gaps)), max(most - 1, 1))
    kept = np.array([group[gaps[group].argmax()] for group in groups])
    return np.column_stack([starts[np.r_[0, kept + 1]], ends[np.r_[kept, -1]]])


def on_the_ground(curves: list[Curve]) -> tuple[list[Curve], float | None]:
    """Return tracks with longitudes about their middle, and the aspect that is true to scale.

    There is no aspect if the tracks cover much of the world, which is then drawn to fit.
    """
    paths = [curve for curve in curves if curve.style == "path"] or curves
    longitudes = np.radians(np.hstack([np.asarray(curve.x) for curve in paths]))
    centre = np.degrees(np.angle(np.nansum(np.exp(1j * longitudes))))
    tracks = []
    for curve in curves:
        east = centre + (np.asarray(curve.x) - centre + 180) % 360 - 180
        wraps = np.flatnonzero(np.abs(np.diff(east)) > 180) + 1
        east, north = np.insert(east, wraps, np.nan), np.insert(curve.y, wraps, np.nan)
        tracks.append(Curve(curve.label, north, east, curve.style, curve.note))
    east = np.hstack([np.asarray(track.x) for track in tracks])
    middle = math.radians(np.nanmean(np.hstack([curve.y for curve in paths])))
    regional = np.nanmax(east) - np.nanmin(east) < 90
    return tracks, 1 / max(math.cos(middle), 0.2) if regional else None
