"""The spacecraft in three dimensions, with the Sun and nadir, at any time of a run."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gyrostat.hookspecs import Plot
from gyrostat.motion import as_quaternion
from gyrostat.results.history import lvlh_attitude
from gyrostat.results.plots import natural_frame
from gyrostat.results.run import Run
from gyrostat.results.scales import COLOURS, INK, time_axis
from gyrostat.spacecraft import Spacecraft, outline
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import Figure, Trace, points, scene, surface

_MOMENTS = 2001
_BODY, _FACET, _ARRAY, _SUN = "#c4cad1", "#8fa3b8", "#2b4a7d", "#e3b505"


def spacecraft_section(run: Run) -> Section:
    """Return the view that a slider moves through the run."""
    craft = run.scenario.spacecraft
    traces = [*_surfaces(craft)]
    size = max(float(np.linalg.norm([t["x"], t["y"], t["z"]], axis=0).max()) for t in traces)
    for name, tip, colour in zip("xyz", 1.3 * size * np.eye(3), COLOURS, strict=False):
        traces.append(points([np.zeros(3), tip], "lines+text", colour, text=["", f"+{name}"]))
    beside = "left" if run.ephemeris.central_body.is_sun else "right"  # where the two coincide
    for name, colour, ball, side in (("Sun", _SUN, 20, "right"), ("nadir", COLOURS[4], 12, beside)):
        style = {
            "text": ["", f" {name}"],
            "textfont": {"color": INK, "size": 14},
            "marker": {"color": colour, "size": [0, ball], "opacity": 1},
            "line": {"color": colour, "width": 2},
            "textposition": f"middle {side}",
            "meta": {"direction": name},
        }
        traces.append(
            points([(0, 0, 0), (1.9 * size, 0, 0)], "lines+markers+text", colour, **style)
        )
    text = "Move the slider to go through the run, and drag the view to look from another side."
    if not (craft.box or craft.meshes):
        text += " The body is drawn as a uniform box of the same mass and inertia."
    if craft.facets or craft.solar_arrays:
        text += " Flat surfaces have their true areas, but not their true outlines."
    layout = scene(2.1 * size, None, (0.9, 0.7, 0.45))
    return Section("The spacecraft in 3D", text, [Figure(traces, layout, 400, motion=_motion(run))])


def _surfaces(craft: Spacecraft) -> Iterator[Trace]:
    yield surface(outline.body_of(craft), _BODY)
    if facets := outline.facets_of(craft):
        yield surface(facets, _FACET, opacity=0.7)
    for array in craft.solar_arrays:
        middle, reach = array.travel
        drive = {"axis": array.axis, "middle": array._facing(middle), "centre": array.position}
        meta = {"drive": {key: vector.tolist() for key, vector in drive.items()} | {"reach": reach}}
        yield surface(outline.wing_of(array), _ARRAY, meta=meta)


def _motion(run: Run) -> dict[str, Any]:
    """Return the attitude in each frame that can be chosen, and directions in body axes."""
    t = np.linspace(0, run.duration, _MOMENTS)
    body, (position, velocity) = run.attitude(t), np.hsplit(run.ephemeris.state(t), 2)
    frames: dict[str, Any] = {"GCRF": as_quaternion(body).astype("f4")}
    if np.cross(position, velocity).any(axis=1).all():
        lvlh = {"LVLH": as_quaternion(lvlh_attitude(position, velocity).inv() * body).astype("f4")}
        frames = lvlh | frames if natural_frame(run) == "lvlh" else frames | lvlh
    directions = {
        name: body.inv().apply(rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype("f4")
        for name, rows in (("Sun", run.ephemeris.sun(t)), ("nadir", -position))
    }
    time = time_axis(Plot("", span=(0, run.duration)))
    return {
        "time": t / time.size,
        "unit": time.unit,
        "frames": frames | {"Body axes": None},
        "directions": directions,
        "sunlight": run.ephemeris.sunlight(t).astype("f4"),
    }
