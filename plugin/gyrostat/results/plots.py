"""The plots of a run: the general ones, and those that its parts declare."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gyrostat.hookspecs.review import Curve, Panel, Plot, components
from gyrostat.results.pointing import SETTLED
from gyrostat.results.run import Run
from gyrostat.results.summary import split_by_sun

MOST_ROWS = 60  # of a table

_FLOOR = 1e-6  # degrees; smaller errors mean nothing to a real spacecraft


def plots_of(run: Run) -> list[Plot]:
    """Return every section of a run's report, in order."""
    declared = [plot for plotter in run._plotters for plot in plotter(run)]
    taken = {plot.title for plot in declared}
    general = [plot for plot in _general(run) if plot.title not in taken]
    return sorted([*general, *declared], key=lambda plot: plot.order)


def left_off(items: list[Any]) -> str:
    """Return a sentence for a table that shows only the first of its items."""
    more = len(items) > MOST_ROWS
    return f" These are the first {MOST_ROWS}; summary.json has all {len(items)}." if more else ""


def momentum_plot(run: Run, target: Any = (0, 0, 0)) -> Plot:
    """Return the size of the total momentum less a target in GCRF, and its parts."""
    momentum = run.total_momentum - target
    along, across = split_by_sun(run, momentum)
    size = Curve("this run", np.linalg.norm(momentum, axis=1))
    parts = [Curve("along the Sun line", along), Curve("across it", across)]
    panels = [Panel("Total, N m s", [size], y_range=(0, None)), Panel("Its parts, N m s", parts)]
    text = "Of the whole spacecraft" + (", less the target." if np.any(target) else ".")
    return Plot("Momentum", panels, text + " Grey bands in these plots are eclipses.", order=10)


def sun_angle_plot(run: Run, limit: float | None = None) -> Plot:
    """Return the angle from a run's Sun axis to the Sun, against any limit."""
    assert run.peaks.sun_angle is not None
    assert run.sun_axis is not None
    angle = np.degrees(run.peaks.sun_angle)
    panel = Panel("Angle, °", [Curve("", angle)], y_range=(0, None))
    text = "From the body axis ({:.3g}, {:.3g}, {:.3g}) to the Sun."
    text = text.format(*run.sun_axis.round(6) + 0)
    if limit:
        top = 1.3 * max(np.degrees(limit), angle[len(angle) // 10 :].max())
        panel.limits, panel.y_range = {"limit": [np.degrees(limit)]}, (0, top)
        if angle.max() > top:
            text += f" The first turn to the Sun, from {angle.max():.0f}°, is off the scale."
    return Plot("Sun angle", [panel], text, order=20)


def _general(run: Run) -> Iterator[Plot]:
    yield momentum_plot(run)
    if run.prescribed and run.wheel_momentum.any() and not run.wheels.size:
        text = "The spacecraft has none. This is what wheels would have to hold, in body axes."
        panel = Panel("Momentum, N m s", components(run.wheel_momentum))
        yield Plot("Wheels", [panel], text, order=11)
    if run.sun_axis is not None:
        yield sun_angle_plot(run)
    text = f"In body axes. The fastest at any step was {np.degrees(run.peaks.rate.max()):.3g} °/s."
    yield Plot("Rates", [Panel("Rate, °/s", components(np.degrees(run.rate)))], text, order=21)
    if run.peaks.tracking_error is not None and not run.prescribed:
        error = Curve("", np.maximum(np.degrees(run.peaks.tracking_error), _FLOOR))
        panel = Panel(
            "Error, °", [error], limits={"counted as held": [np.degrees(SETTLED)]}, log=True
        )
        text = "From the commanded attitude to the body: the worst between one row and the next."
        yield Plot("Tracking error", [panel], text, order=22)
    yield from _torques(run)


def _torques(run: Run) -> Iterator[Plot]:
    sizes = {name: np.linalg.norm(torque, axis=1) for name, torque in run.torques.items()}
    greatest = max((size.max() for size in sizes.values()), default=0.0)
    if greatest > 0:
        curves = [Curve(name, np.maximum(size, 1e-6 * greatest)) for name, size in sizes.items()]
        rows = [(name, f"{size.mean():.3g}", f"{size.max():.3g}") for name, size in sizes.items()]
        yield Plot(
            "Torque by source",
            [Panel("Torque, N m", curves, log=True)],
            "Its size, at the output rows.",
            table=[("Source", "Mean, N m", "Greatest, N m"), *rows],
            order=30,
        )
