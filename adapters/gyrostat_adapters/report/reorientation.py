"""The plot and the report of a plan that turns an orbit."""

import math

import numpy as np

from gyrostat.hookspecs import Curve, Finding, Panel, Plot
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.planning.reorientation import Plan
from gyrostat_adapters.report.drawing import sections_of
from gyrostat_adapters.report.page import Section, write_page

_MOST_ROWS = 200
_NAMES = "Inclination", "Node", "Periapsis"


def _plot(plan: Plan) -> Plot:
    """Return the thrust and the orbit's three angles against time."""
    most, duration = plan.request.max_acceleration, plan.duration or 1.0
    switches = np.unique([0.0, *(t for arc in plan.arcs for t in arc[:2]), 1.02 * duration])
    steps = np.repeat(plan.acceleration(switches[:-1]), 2)
    thrust = Curve("along the normal", steps, np.repeat(switches, 2)[1:-1])
    panels = [Panel("Thrust, m/s²", [thrust], limits={"limit": [most, -most]})]
    t = np.union1d(switches, np.linspace(0, duration, 2000))
    angles = plan.elements(t)
    # An equatorial orbit has no node, and so no angle from it.
    tilted = np.sin(angles.inclination) > 1e-7
    for name, values, target, aimed in zip(
        _NAMES, angles, plan.target, _aimed_at(plan), strict=True
    ):
        shown = tilted | (name == "Inclination") | (not tilted.any())
        curve = Curve("", _nearest(np.unwrap(values[shown]), target), t[shown])
        levels = {"target": math.degrees(target)} if aimed else {}
        panels.append(Panel(f"{name}, °", [curve], levels=levels))
    text = "Under point-mass gravity. The periapsis is measured from the node."
    return Plot("Thrust and elements", panels, text, span=(0, 1.02 * duration))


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
        *sections_of([_plot(plan)]),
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
