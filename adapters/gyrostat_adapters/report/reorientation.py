"""The plot and the report of a plan that turns an orbit."""

import math

import numpy as np
from matplotlib.figure import Figure

from gyrostat.hookspecs import Finding
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.planning.reorientation import Plan
from gyrostat_adapters.report.page import Section, write_page
from gyrostat_adapters.report.plots import TimePlot

_MOST_ROWS = 200
_NAMES = "Inclination", "Node", "Periapsis"


def _figure(plan: Plan) -> Figure:
    """Return a figure of the thrust and of the orbit's three angles against time."""
    request, duration = plan.request, plan.duration or 1.0
    figure = TimePlot(1.02 * duration, "Thrust, m/s²", *(f"{name}, deg" for name in _NAMES))
    switches = np.unique([0.0, *(t for arc in plan.arcs for t in arc[:2]), 1.02 * duration])
    steps = np.repeat(plan.acceleration(switches[:-1]), 2)
    figure.line(0, np.repeat(switches, 2)[1:-1], steps, "along the normal")
    if np.abs(steps).max() > request.max_acceleration / 4:  # or the limit would flatten the curve
        figure.limit(0, request.max_acceleration, -request.max_acceleration)
        figure.panels[0].lines[0].set_zorder(3)
    t = np.union1d(switches, np.linspace(0, duration, 2000))
    angles = plan.elements(t)
    # An equatorial orbit has no node, and so no angle from it.
    tilted = np.sin(angles.inclination) > 1e-7
    for panel, (values, target) in enumerate(zip(angles, plan.target, strict=True), 1):
        shown = tilted | (panel == 1) | (not tilted.any())
        degrees = _nearest(np.unwrap(values[shown]), target)
        figure.line(panel, t[shown], degrees)
        if _aimed_at(plan)[panel - 1]:
            figure.panels[panel].axhline(math.degrees(target), c="0.3", ls=":", label="target")
    return figure.finish()


def _nearest(angles: Array, target: Array) -> Array:
    """Return a curve in degrees, moved by whole turns to end near its target."""
    return np.degrees(angles - 2 * np.pi * np.rint((angles[-1] - target) / (2 * np.pi)))


def _aimed_at(plan: Plan) -> tuple[bool, bool, bool]:
    has_node = bool(np.sin(plan.target.inclination) > 1e-7)
    return True, has_node, has_node and plan.request.match == "orientation"


def write_report(plan: Plan, path: FilePath) -> None:
    """Write a plan's report as one HTML page."""
    request = plan.request
    first, last = np.degrees(plan.elements([0.0, plan.duration])).T.round(4) % 360
    angles: list[list[object]] = [["Degrees", "At the epoch", "At the end", "Target"]]
    for *row, target, aimed in zip(_NAMES, first, last, plan.target, _aimed_at(plan), strict=True):
        wanted = f"{np.degrees(target).round(4) % 360:.4f}" if aimed else "free"
        angles.append([row[0], f"{row[1]:.4f}", f"{row[2]:.4f}", wanted])
    sections = [
        Section(
            "Thrust and elements",
            "Under point-mass gravity. The periapsis is measured from the node.",
            _figure(plan),
        ),
        Section("Angles", "The orbit's size and shape do not change.", table=angles),
    ]
    if plan.arcs:
        rows = [[f"{a:.3f}", f"{b:.3f}", f"{c:+.6g}"] for a, b, c in plan.arcs[:_MOST_ROWS]]
        text = "In seconds since the epoch. Thrust is positive along position × velocity."
        if len(plan.arcs) > _MOST_ROWS:
            text += f" These are the first {_MOST_ROWS} of {len(plan.arcs)}."
        sections.append(Section("Arcs", text, table=[["Start, s", "End, s", "m/s²"], *rows]))
    write_page(
        path,
        title=request.name or "Orbit reorientation",
        subtitle=(
            f"Least {request.objective} to match the {request.match}, from "
            f"{plan.epoch.isot[:19]} UTC, with at most {request.max_acceleration:g} m/s²."
        ),
        findings=[Finding(True, str(plan))],
        sections=sections,
    )
