"""The plots of a run: the general ones, and those that its parts declare."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.errors import GyrostatError
from gyrostat.hookspecs.review import Curve, Panel, Plot, Spans, components
from gyrostat.kernel.types import Array
from gyrostat.motion import as_rotation
from gyrostat.results.history import relative_attitude
from gyrostat.results.pointing import held_within
from gyrostat.results.summary import split_by_sun

if TYPE_CHECKING:
    from gyrostat.results.run import Run

MOST_ROWS = 60  # of a table
FLOOR = 1e-6  # degrees; smaller angles mean nothing to a real spacecraft

_ROUNDING = 1e-18  # N m; a torque that stays below this is none
_MOST_ECLIPSES = 150  # more would shade the whole plot


def plots_of(run: "Run") -> list[Plot]:
    """Return every section of a run's report, in order, with nothing left to a default."""
    declared = [plot for plotter in run._plotters for plot in plotter(run)]
    taken = {plot.title for plot in declared}
    general = [plot for plot in _general(run) if plot.title not in taken]
    eclipses = _eclipses(run)
    plots = [_completed(plot, run, eclipses) for plot in (*general, *declared)]
    return sorted(plots, key=lambda plot: plot.order)


def left_off(items: list[Any]) -> str:
    """Return a sentence for a table that shows only the first of its items."""
    more = len(items) > MOST_ROWS
    return f" These are the first {MOST_ROWS}; summary.json has all {len(items)}." if more else ""


def momentum_plot(run: "Run", target: Any = None) -> Plot:
    """Return the size of the total momentum. With a target in GCRF, add its parts by the Sun."""
    momentum = run.total_momentum - (0 if target is None else target)
    size = Curve("" if target is None else "this run", np.linalg.norm(momentum, axis=1))
    panels = [Panel("Total, N m s", [size])]
    if target is not None:
        along, across = split_by_sun(run, momentum)
        parts = [Curve("along the Sun line", along), Curve("across it", across)]
        panels.append(Panel("Its parts, N m s", parts))
    text = "The angular momentum of the whole spacecraft"
    text += ", less the target." if np.any(target) else "."
    return Plot("Momentum", panels, text, order=10)


def sun_angle_plot(run: "Run", limit: float | None = None) -> Plot:
    """Return the angle from a run's Sun axis to the Sun, against any limit."""
    assert run.peaks.sun_angle is not None
    assert run.sun_axis is not None
    angle = np.degrees(run.peaks.sun_angle).round(6)
    panel = Panel("Angle, °", [Curve("", angle)])
    text = "The angle from the body axis ({:.3g}, {:.3g}, {:.3g}) to the Sun."
    text = text.format(*run.sun_axis.round(6) + 0)
    if limit and limit_after_acquisition(panel, run.t, angle, np.degrees(limit)):
        text += f" The first turn to the Sun, from {angle.max():.0f}°, is off the scale."
    return Plot("Sun angle", [panel], text, order=20)


def limit_after_acquisition(panel: Panel, t: Array, values: Array, limit: float) -> bool:
    """Give a panel a limit that holds once it is first met. Say if the start is off the scale."""
    panel.limits = {"limit": [limit]}
    first = int(np.argmax(values <= 1.01 * limit))  # a law may ride on its limit
    if first == 0:
        return False
    panel.limits_from, top = float(t[first]), 1.3 * max(limit, np.nanmax(values[first:]))
    panel.y_range = (0, top)
    return bool(np.nanmax(values) > top)


def _completed(plot: Plot, run: "Run", eclipses: Spans) -> Plot:
    def placed(curve: Curve) -> Curve:
        x, y = np.asarray(run.t if curve.x is None else curve.x, float), np.asarray(curve.y, float)
        if x.ndim != 1 or x.shape != y.shape:
            raise GyrostatError(
                f'The curve "{curve.label}" of the plot "{plot.title}" has the shape {y.shape}. '
                f"It needs one value for each of its {x.size} times."
            )
        low = None if curve.low is None else np.broadcast_to(np.asarray(curve.low, float), y.shape)
        return replace(curve, x=x, y=y, low=low)

    shaded = {name: spans for name, spans in plot.shaded.items() if len(spans)}
    if eclipses and not shaded and plot.span is None:
        shaded = {"eclipse": eclipses}
    panels = [replace(panel, curves=[*map(placed, panel.curves)]) for panel in plot.panels]
    return replace(plot, panels=panels, span=plot.span or (0.0, run.duration), shaded=shaded)


def _eclipses(run: "Run") -> Spans:
    t = np.linspace(0, run.duration, int(np.clip(run.duration / 60, 2000, 50_000)))
    dark = np.concatenate([[False], run.ephemeris.sunlight(t) < 0.5, [False]])
    edges = np.flatnonzero(np.diff(dark)).reshape(-1, 2)
    return [(t[first], t[after - 1]) for first, after in edges] * (len(edges) <= _MOST_ECLIPSES)


def _general(run: "Run") -> Iterator[Plot]:
    yield _attitude(run)
    if run.peaks.tracking_error is not None and not run.prescribed:
        yield _tracking_error(run, run.peaks.tracking_error)
    sizes = {name: np.linalg.norm(torque, axis=1) for name, torque in run.torques.items()}
    torques = {name: size for name, size in sizes.items() if size.max() > _ROUNDING}
    if torques or _momentum_changes(run):
        yield momentum_plot(run)
    stores = any(each.commanded and each.momentum.any() for each in run.effectors.values())
    if run.prescribed and run.wheel_momentum.any() and not (stores or run.wheels.size):
        text = "The spacecraft has none. This is what wheels would have to hold, in body axes."
        panel = Panel("Momentum, N m s", components(run.wheel_momentum))
        yield Plot("Wheels", [panel], text, order=11)
    if run.sun_axis is not None:
        yield sun_angle_plot(run)
    text = f"In body axes. The fastest at any step was {np.degrees(run.peaks.rate.max()):.3g}°/s."
    rates = components(np.degrees(run.rate).round(12))
    yield Plot("Rates", [Panel("Rate, °/s", rates)], text, order=21)
    yield from _torques(torques)


def _momentum_changes(run: "Run") -> bool:
    size = np.linalg.norm(run.total_momentum, axis=1)
    scale = max(size.max(), np.abs(run.wheel_momentum).max())
    return bool(np.ptp(size) > 1e-6 * scale + _ROUNDING * run.duration)


def natural_frame(run: "Run") -> str:
    """Return "gcrf" for a body that rests in that frame or tumbles freely, and otherwise "lvlh"."""
    rows = slice(None, None, len(run.t) // 1000 + 1)
    position, rate = run.position[rows], as_rotation(run.quaternion[rows]).apply(run.rate[rows])
    orbital = np.cross(position, run.velocity[rows]) / (position**2).sum(axis=1, keepdims=True)
    speed = np.linalg.norm(orbital, axis=1)
    in_gcrf, in_lvlh = np.linalg.norm([rate, rate - orbital], axis=2) < speed / 2
    likely = in_gcrf.mean() > 0.02 or in_gcrf[-1] or run.peaks.tracking_error is None
    inertial = likely and in_gcrf.mean() >= 3 * in_lvlh.mean()
    return "gcrf" if inertial or not speed.all() else "lvlh"


def _attitude(run: "Run") -> Plot:
    frame = natural_frame(run)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")
        yaw, pitch, roll = run.euler_angles("ZYX", frame=frame, degrees=True).T.round(6)
    curves = [_angle("roll", roll, run.t), Curve("pitch", pitch), _angle("yaw", yaw, run.t)]
    axes = "LVLH (+z to nadir, +y against the orbit normal)" if frame == "lvlh" else "GCRF"
    text = f"The body is turned from {axes} by yaw about z, pitch about y, then roll about x."
    if np.abs(pitch).max() > 85:
        text += " Near a pitch of ±90°, roll and yaw swing widely though the body does not."
    panel = Panel(f"From {frame.upper()}, °", curves)
    return Plot("Roll, pitch and yaw", [panel], text, order=7)


def _angle(label: str, angle: Array, t: Array) -> Curve:
    """Return an angle in whichever of two ranges it wraps less, with a gap where it does."""
    wraps = [np.flatnonzero(np.abs(np.diff(each)) > 180) + 1 for each in (angle, angle % 360)]
    if 2 * len(wraps[1]) + 1 < len(wraps[0]):
        angle, wraps = angle % 360, wraps[1:]
    if len(wraps[0]) > len(t) / 8:  # the rows are too far apart to be joined
        return Curve(label, angle, style="points")
    return Curve(label, np.insert(angle, wraps[0], np.nan), np.insert(t, wraps[0], t[wraps[0]]))


def _tracking_error(run: "Run", peaks: Array) -> Plot:
    whole = Curve("", np.maximum(np.degrees(peaks), FLOOR))
    held = {"counted as held": np.degrees(held_within(run))}
    total = Panel("Total error, °", [whole], levels=held, log=True)
    if run.commanded_quaternion is None:  # as in a run from a results folder
        return Plot("Tracking error", [total], "At the output rows.", order=8)
    errors = relative_attitude(run, "command").as_rotvec(degrees=True).round(9)
    names = "roll (x)", "pitch (y)", "yaw (z)"
    by_axis = [Curve(name, error) for name, error in zip(names, errors.T, strict=True)]
    panels = [Panel("Error by axis, °", by_axis), total]
    # The first turn to the command would flatten all that follows it.
    later = whole.y[len(peaks) // 4 :].max()
    if later > FLOOR and whole.y.max() > 20 * later:
        rows = slice(np.flatnonzero(whole.y > 2 * later)[-1] + 1, None)
        steady = [Curve(curve.label, curve.y[rows], run.t[rows]) for curve in by_axis]
        panels.insert(1, Panel("Once settled, °", steady))
    text = (
        "The rotation from the commanded attitude to the body, in body axes. The total is the "
        "worst at any step between one row and the next."
    )
    return Plot("Tracking error", panels, text, order=8)


def _torques(sizes: dict[str, Array]) -> Iterator[Plot]:
    if sizes:
        log = len(sizes) > 1
        least = log * 1e-6 * max(size.max() for size in sizes.values())
        curves = [Curve(name, np.maximum(size, least)) for name, size in sizes.items()]
        rows = [(name, f"{size.mean():.3g}", f"{size.max():.3g}") for name, size in sizes.items()]
        yield Plot(
            "Torque by source",
            [Panel("Torque, N m", curves, log=log)],
            "The size of each external torque, at the output rows.",
            table=[("Source", "Mean, N m", "Greatest, N m"), *rows],
            order=30,
        )
