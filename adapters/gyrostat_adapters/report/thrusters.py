"""The report of a thruster layout and its burn."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from gyrostat.hookspecs import Curve, Panel, Plot
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.planning.thrusters import Burn, Plan
from gyrostat.planning.thrusters.layout import GROUPS
from gyrostat.planning.thrusters.tables import burn_table, layout_table, tests_table
from gyrostat.results.scales import COLOURS, INK
from gyrostat.spacecraft.outline import Solid, box, joined
from gyrostat_adapters.report.drawing import sections_of
from gyrostat_adapters.report.page import Section, write_page
from gyrostat_adapters.report.plots import Figure, axis, points, scene, surface

_COLOURS = {"north": COLOURS[0], "south": COLOURS[1]}
_MARGIN_COLOUR, _ERROR_COLOUR, _BODY_COLOUR = COLOURS[2], COLOURS[3], "#8c959f"
_EYE = (0.95, -2.2, 0.6)


def write_report(plan: Plan, path: FilePath) -> None:
    """Write a plan's report as one HTML page."""
    write_page(
        path,
        title=plan.spec.name or "Thrusters for station keeping",
        subtitle=f"Layout: {plan.spec.layout}. Eight thrusters of {plan.layout.thrust:g} N.",
        findings=plan.findings,
        sections=_sections(plan),
    )


def _sections(plan: Plan) -> Iterator[Section]:
    text = (
        "Cones are plumes, and the cross is the centre of mass. Below are the two faces, with an "
        "arrow for the part of each force that lies in the plane."
    )
    yield Section("The satellite", text, [*_satellite(plan)], layout_table(plan.layout))
    text = (
        "A group's mean torque can be anywhere in its tetrahedron. The green ball about zero is "
        "the margin, and the purple ones are the torque errors: green must be the larger."
    )
    figures = [_tetrahedron(plan, group) for group in GROUPS]
    yield Section("Torques", text, figures, tests_table(plan))
    if plan.burn:
        yield from sections_of([_burn(plan.burn)])


def _satellite(plan: Plan) -> Iterator[Figure]:
    """Yield a picture of the satellite with its thrusters, and one of each of its two faces."""
    positions, directions = plan.layout.positions, plan.layout.directions
    half = np.abs(positions).max(axis=0)
    if plan.spec.face_half_width is not None:
        half[:2] = plan.spec.face_half_width
    size = max(half.max(), np.abs(positions).max()) or 1.0
    low, high = min(positions[:, 2].min(), 0), max(positions[:, 2].max(), 0)
    body = box(np.array([0, 0, (low + high) / 2]), np.diag([*2 * half[:2], high - low]))
    traces = [surface(body, _BODY_COLOUR, opacity=0.2), _origin()]
    for group, members in GROUPS.items():
        places, plumes, colour = (
            positions[members],
            -0.4 * size * directions[members],
            _COLOURS[group],
        )
        traces.append(surface(joined([*map(_cone, places, plumes)]), colour, opacity=0.6))
        traces.append(points(places, "markers", colour, hoverinfo="x+y+z"))
        traces.append(_numbers(places + 1.45 * plumes, group))
    yield Figure(traces, scene(1.45 * size, "m", _EYE), 400)
    for group in GROUPS:
        yield _face(plan, group, half, size)


def _face(plan: Plan, group: str, half: Array, size: float) -> Figure:
    members, colour, traces = GROUPS[group], _COLOURS[group], []
    for index in range(8)[members]:
        position, direction = plan.layout.positions[index, :2], plan.layout.directions[index, :2]
        length, tip = np.hypot(*direction), position + 0.6 * size * direction
        beside = tip + 0.2 * size * (direction / length if length else np.array([0.0, 1.3]))
        x, y = np.array([position, tip]).T
        marker = {
            "symbol": ["circle", "arrow"],
            "size": [7, 10],
            "angleref": "previous",
            "opacity": 1,
        }
        arrow = {"mode": "lines+markers", "marker": marker, "line": {"color": colour}}
        number = {"mode": "text", "text": str(index + 1), "textfont": {"color": colour}}
        traces.append(arrow | {"x": x, "y": y, "name": f"thruster {index + 1}"})
        traces.append(number | {"x": beside[:1], "y": beside[1:], "hoverinfo": "skip"})
    face = {"type": "rect", "x0": -half[0], "x1": half[0], "y0": -half[1], "y1": half[1]}
    style = {"fillcolor": "#f3f4f6", "line": {"color": _BODY_COLOUR, "width": 1}, "layer": "below"}
    reach = {"range": [-1.9 * size, 1.9 * size], "constrain": "domain"}
    layout = {
        "xaxis": axis("x, m", **reach),
        "yaxis": axis("y, m", scaleanchor="x", **reach),
        "shapes": [face | style],
    }
    note = f"The {group} group pushes along {'+' if group == 'north' else '−'}z."
    return Figure(traces, layout, 320, note, narrow=True)


def _tetrahedron(plan: Plan, group: str) -> Figure:
    """Return a picture of a group's tetrahedron, with the balls of its margin and errors."""
    error, margin, colour = plan.torque_error, plan.layout.margins[group], _COLOURS[group]
    corners = plan.layout.torques[GROUPS[group]]
    reach = 1.25 * (np.abs(plan.layout.torques).max() + error) or 1.0
    edges = [(*pair, [np.nan] * 3) for pair in combinations(corners, 2)]
    traces = [
        points(edges, "lines", colour, hoverinfo="x+y+z"),
        _numbers(corners + np.array([0, 0, error + 0.12 * reach]), group),
        _origin(),
    ]
    if margin > 0:
        traces.append(surface(_ball(np.zeros(3), margin), _MARGIN_COLOUR, opacity=0.35))
    if error > 0:
        balls = joined([_ball(corner, error) for corner in corners])
        traces.append(surface(balls, _ERROR_COLOUR, opacity=0.35))
    note = f"The {group} group has a margin of {margin:.4g} N m."
    return Figure(traces, scene(reach, "N m", _EYE), 340, note, narrow=True)


def _burn(burn: Burn) -> Plot:
    t, momentum = burn.history()
    limits, panels = np.broadcast_to(burn.request.max_momentum, 3), []
    for level in np.unique(limits):  # so that each curve is judged by its own limit
        curves = [Curve("xyz"[n], momentum[:, n], t) for n in np.flatnonzero(limits == level)]
        panels.append(Panel("Momentum, N m s", curves, limits={"limit": [level, -level]}))
    firing: dict[str, Any] = {str(number): [] for number in burn.thrusters}
    for pulse in burn.pulses():
        firing[str(pulse.thruster)].append((pulse.start, pulse.start + pulse.duration))
    return Plot(
        "The burn",
        [*panels, Panel("Thruster", timeline=firing)],
        "The wheels under the thrusters' torques alone, and which thruster fires when.",
        table=burn_table(burn),
        span=(0, burn.duration),
        since="the burn's start",
    )


def _origin() -> dict[str, Any]:
    return points([0, 0, 0], "markers", INK, marker={"symbol": "cross", "size": 6, "color": INK})


def _numbers(places: Array, group: str) -> dict[str, Any]:
    numbers = [str(index + 1) for index in range(8)[GROUPS[group]]]
    return points(places, "text", _COLOURS[group], text=numbers, textposition="middle center")


def _ball(centre: Array, radius: float) -> Solid:
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(0, np.pi, 13))
    unit = np.dstack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])
    return _sheet(centre + radius * unit)


def _cone(apex: Array, direction: Array) -> Solid:
    across = np.linalg.svd(direction[None])[2][1:] * 0.22 * np.linalg.norm(direction)
    angle = np.linspace(0, 2 * np.pi, 21)
    rim = apex + direction + np.column_stack([np.cos(angle), np.sin(angle)]) @ across
    return _sheet(np.array([np.broadcast_to(apex, rim.shape), rim]))


def _sheet(grid: Array) -> Solid:
    """Return the triangles that join a grid of points."""
    rows, columns = grid.shape[:2]
    first = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1, 1)
    halves = np.array([(0, 1, columns + 1), (0, columns + 1, columns)])
    return Solid(grid.reshape(-1, 3), (first + halves).reshape(-1, 3))
