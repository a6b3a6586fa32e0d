"""The report of a thruster layout and its burn."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.planning.thrusters import Burn, Plan
from gyrostat.planning.thrusters.layout import GROUPS
from gyrostat.planning.thrusters.tables import burn_table, layout_table, tests_table
from gyrostat_adapters.report.page import Section, write_page
from gyrostat_adapters.report.plots import LIMIT_COLOUR, TimePlot, new_figure

_COLOURS = {"north": "#0969da", "south": "#bc4c00"}
_DASHES: tuple[Any, ...] = ("--", ":", "-.")
_MARGIN_COLOUR, _BODY_COLOUR = "#1a7f37", "#8c959f"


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
    yield Section("The satellite", text, _satellite_figure(plan), layout_table(plan.layout))
    text = (
        "A group's mean torque can be anywhere in its tetrahedron. The green ball about zero is "
        "the margin, and the red ones are the torque errors: green must be the larger."
    )
    yield Section("Torques", text, _tetrahedra_figure(plan), tests_table(plan))
    if plan.burn:
        text = "The wheels under the thrusters' torques alone, and which thruster fires when."
        yield Section("The burn", text, _burn_figure(plan.burn), burn_table(plan.burn))


def _satellite_figure(plan: Plan) -> Figure:
    """Return a picture of the satellite with its thrusters, and of each of its two faces."""
    positions, directions = plan.layout.positions, plan.layout.directions
    half = np.abs(positions).max(axis=0)
    if plan.spec.face_half_width is not None:
        half[:2] = plan.spec.face_half_width
    size = max(half.max(), np.abs(positions).max()) or 1.0
    figure = new_figure(6.8)
    grid = figure.add_gridspec(2, 2, height_ratios=(3, 2))
    space = _space(figure, grid[0, :], 1.25 * size, "m", elevation=16)
    heights = min(positions[:, 2].min(), 0), max(positions[:, 2].max(), 0)
    corners = np.array(list(product((-half[0], half[0]), (-half[1], half[1]), heights)))
    edges = [pair for pair in combinations(corners, 2) if np.count_nonzero(pair[0] - pair[1]) == 1]
    space.add_collection(Line3DCollection(edges, colors=_BODY_COLOUR, lw=1), autolim=False)
    space.plot([0], [0], [0], "k+")
    for column, (group, members) in enumerate(GROUPS.items()):
        colour, flat = _COLOURS[group], figure.add_subplot(grid[1, column])
        face = corners[np.array([0, 2, 6, 4]) + column]
        space.add_collection(
            Poly3DCollection([face], color=_BODY_COLOUR, alpha=0.15), autolim=False
        )
        flat.add_patch(
            Rectangle((-half[0], -half[1]), 2 * half[0], 2 * half[1], fc="0.95", ec=_BODY_COLOUR)
        )
        for index in range(8)[members]:
            position, direction = positions[index], directions[index]
            plume = -0.4 * size * direction
            space.plot_surface(*_cone(position, plume), color=colour, alpha=0.5, linewidth=0)
            space.plot(*position[:, None], "o", color=colour, markersize=4)
            space.text(*position + 1.55 * plume, index + 1, color=colour, ha="center", va="center")
            length = np.hypot(*direction[:2])
            across = direction[:2] / length if length else np.array([0.0, 1.3])
            tip = position[:2] + 0.6 * size * direction[:2]
            arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0}
            flat.annotate("", tuple(tip), tuple(position[:2]), arrowprops=arrow)
            flat.plot(*position[:2], "o", color=colour, markersize=4)
            beside = tip + 0.18 * size * across
            flat.text(beside[0], beside[1], str(index + 1), color=colour, ha="center", va="center")
        reach = (-1.8 * size, 1.8 * size)
        flat.set(xlim=reach, ylim=reach, xlabel="x, m", ylabel="y, m", aspect="equal")
        flat.set_title(f"{group.title()}: pushes along {'−' if column else '+'}z", fontsize=10)
    return figure


def _tetrahedra_figure(plan: Plan) -> Figure:
    """Return a picture of each group's tetrahedron, with the balls of its margin and errors."""
    torques, figure = plan.layout.torques, new_figure(7.6)
    grid = figure.add_gridspec(2, 1, hspace=0.08)
    reach = 1.15 * (np.abs(torques).max() + plan.torque_error) or 1.0
    for row, (group, members) in enumerate(GROUPS.items()):
        colour, corners, radius = _COLOURS[group], torques[members], plan.layout.margins[group]
        space = _space(figure, grid[row], reach, "N m", elevation=20)
        space.set_title(f"{group.title()}: margin {radius:.4g} N m", fontsize=10)
        faces = list(combinations(corners, 3))
        space.add_collection(Poly3DCollection(faces, color=colour, alpha=0.05), autolim=False)
        space.add_collection(
            Line3DCollection(list(combinations(corners, 2)), colors=colour, lw=1), autolim=False
        )
        _ball(space, np.zeros(3), radius, _MARGIN_COLOUR)
        space.plot([0], [0], [0], "k+")
        for number, corner in enumerate(corners, members.start + 1):
            _ball(space, corner, plan.torque_error, LIMIT_COLOUR)
            above = corner + np.array([0, 0, plan.torque_error + 0.15 * reach])
            space.text(*above, number, color=colour, ha="center", va="center")
    return figure


def _burn_figure(burn: Burn) -> Figure:
    t, momentum = burn.history()
    plot = TimePlot(burn.duration, "Momentum, N m s", "Thruster")
    plot.components(0, t, momentum)
    limits = np.broadcast_to(burn.request.max_momentum, 3)
    for index, level in enumerate(np.unique(limits)):
        axes = [name for name, limit in zip("xyz", limits, strict=True) if limit == level]
        label = "limit" if len(axes) == 3 else f"{', '.join(axes)} limit"
        plot.limit(0, level, -level, label=label)
        for line in plot.panels[0].lines[-2:]:
            line.set_linestyle(_DASHES[index])
    firing, pulses = plot.panels[1], burn.pulses()
    for number in burn.thrusters:
        bars = [
            (p.start / plot.unit, p.duration / plot.unit) for p in pulses if p.thruster == number
        ]
        firing.broken_barh(bars, (number - 0.3, 0.6), color=_COLOURS[burn.group], linewidth=0)
    firing.set_yticks(burn.thrusters)
    firing.set_xlabel(firing.get_xlabel().replace("the epoch", "the burn's start"))
    return plot.finish()


def _space(figure: Figure, place: Any, reach: float, unit: str, *, elevation: float) -> Any:
    """Return axes in three dimensions, to one scale, so that a ball looks round."""
    space: Any = figure.add_subplot(place, projection="3d", proj_type="ortho")
    space.view_init(elevation, -68)
    space.set_box_aspect((1, 1, 1), zoom=0.95)
    for name in "xyz":
        space.set(**{f"{name}lim": (-reach, reach), f"{name}label": f"{name}, {unit}"})
        getattr(space, f"{name}axis").set_major_locator(MaxNLocator(3, symmetric=True))
        getattr(space, f"{name}axis").pane.set_visible(False)
    space.grid(False)
    space.tick_params(labelsize=8, pad=1)
    space.tick_params(axis="z", pad=5)
    space.zaxis.labelpad = 10
    return space


def _ball(space: Any, centre: Array, radius: float, colour: str) -> None:
    if radius > 0:
        around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 33), np.linspace(0, np.pi, 17))
        unit = np.array(
            [np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
        )
        space.plot_surface(*centre[:, None, None] + radius * unit, color=colour, alpha=0.3, lw=0)


def _cone(apex: Array, axis: Array) -> Array:
    """Return the x, y and z of a narrow cone's surface."""
    across = np.linalg.svd(axis[None])[2][1:] * 0.22 * np.linalg.norm(axis)
    angle = np.linspace(0, 2 * np.pi, 21)
    rim = apex + axis + np.column_stack([np.cos(angle), np.sin(angle)]) @ across
    return np.array([np.broadcast_to(apex, rim.shape), rim]).transpose(2, 0, 1)
