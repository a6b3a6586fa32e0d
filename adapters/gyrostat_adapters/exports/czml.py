"""CZML, for Cesium. Its orientation is always to the Earth's own axes, so both are fixed."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.kernel.types import Array
from gyrostat.results.run import Run
from gyrostat_adapters.formats import quaternions, sampling
from gyrostat_adapters.formats.writers import SCALAR_LAST, utc_dates
from gyrostat_adapters.writing import replace_file

# Cesium takes two samples for equal, and holds the later one, if the scalar part of the turn
# between them is within 1e-6 of 1. That is a turn of 2.83e-3 rad.
_LEAST_TURN = 3e-3
_MOST_INTERVALS = 64  # in one entity: Cesium's time to load them grows with their number squared
_ID = "spacecraft"
_TRAIL = 5400.0  # s


def write(run: Run, path: Path) -> None:
    run.ephemeris.central_body.need_earth("CZML", 'Export the run as "spice", "stk" or "oem".')
    t, position = sampling.unbroken_positions(run, "ITRF")
    turn_times, quaternion = sampling.unbroken_attitude(run, "ITRF")
    start, stop = _dates(run, t[[0, -1]])
    document, craft = _packets(run)
    # czml3 has no second 60, and would check each sample of a long run in Python.
    document["clock"] |= {"interval": f"{start}/{stop}", "currentTime": start}
    craft["availability"] = f"{start}/{stop}"
    craft["position"] = {
        "epoch": start,
        "referenceFrame": "FIXED",
        "interpolationAlgorithm": "LAGRANGE",
        "interpolationDegree": sampling.ORBIT_DEGREE,
        "cartesian": _samples(t - t[0], position.round(6)),
    }
    craft["orientation"] = _orientation(start, turn_times - t[0], quaternion)
    packets = [document, craft, *_slight_turns(run, turn_times, quaternion)]
    with replace_file(path) as file:
        json.dump(packets, file, separators=(",", ":"), allow_nan=False)


def _packets(run: Run) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the document, and a labelled box of the spacecraft's mass and inertia, with a trail.

    The name goes only where Cesium shows plain text: a `description` would be HTML.
    """
    from czml3 import CZML_VERSION, Packet, properties

    craft, name = run.scenario.spacecraft, run.scenario.name or "Spacecraft"
    moments = np.diag(craft.inertia)
    squares = 6 * (moments.sum() - 2 * moments) / craft.mass
    sides = np.sqrt(np.maximum(squares, squares.max() / 1e4))
    clock = properties.Clock(multiplier=max(1, round(run.duration / 300)))
    packets = (
        Packet(id="document", version=CZML_VERSION, clock=clock),
        Packet(
            id=_ID,
            box=properties.Box(dimensions=properties.BoxDimensions(cartesian=sides.tolist())),
            point=properties.Point(pixelSize=5),
            path=properties.Path(leadTime=0, trailTime=_TRAIL, width=1),
        ),
    )
    document, shown = (json.loads(packet.dumps()) | {"name": name} for packet in packets)
    shown["label"] = {"text": name, "scale": 0.5, "pixelOffset": {"cartesian2": [0, -16]}}
    return document, shown


def _slight_turns(run: Run, t: Array, quaternion: Array) -> list[dict[str, Any]]:
    """Return the packets that give an interval to each turn that Cesium would not interpolate.

    Its second sample lies beyond the interval's end, further along the same steady turn.
    """
    turn = quaternions.turn_between(quaternion[:-1], quaternion[1:])
    angle = np.linalg.norm(turn, axis=1)
    slight = np.flatnonzero((angle > sampling.TOLERANCE) & (angle < _LEAST_TURN))
    if not len(slight):
        return []
    dates = _dates(run, t)

    def interval(first: int, last: int, since: Array, samples: Array) -> dict[str, Any]:
        span = {"interval": f"{dates[first]}/{dates[last]}"}
        return span | _orientation(dates[first], since, samples)

    stretch = _LEAST_TURN / angle[slight]
    beyond = quaternions.turned(quaternion[slight], turn[slight] * stretch[:, None])
    pairs = np.stack([quaternion[slight], beyond], axis=1)
    rows = zip(slight.tolist(), np.diff(t)[slight] * stretch, pairs, strict=True)
    turns = [interval(row, row + 1, np.array([0.0, span]), pair) for row, span, pair in rows]
    if len(turns) <= _MOST_INTERVALS:
        return [{"id": _ID, "orientation": turns}]
    parts: list[dict[str, Any]] = []
    references = []
    for begin in range(0, len(turns), _MOST_INTERVALS):
        own, name = slice(begin, begin + _MOST_INTERVALS), f"{_ID}-attitude-{len(parts) + 1}"
        first, last = slight[own][0], slight[own][-1] + 1
        whole = interval(first, last, t[first : last + 1] - t[first], quaternion[first : last + 1])
        parts.append({"id": name, "parent": _ID, "orientation": [whole, *turns[own]]})
        references.append({"interval": whole["interval"], "reference": f"{name}#orientation"})
    return [{"id": _ID, "orientation": references}, *parts]


def _orientation(epoch: str, t: Array, quaternion: Array) -> dict[str, Any]:
    # Cesium's default is what is wanted: linear interpolation, as a steady turn.
    return {"epoch": epoch, "unitQuaternion": _samples(t, quaternion[:, SCALAR_LAST].round(12))}


def _samples(t: Array, rows: Array) -> list[float]:
    return np.column_stack([t.round(6), rows]).ravel().tolist()


def _dates(run: Run, t: Array) -> list[str]:
    return [f"{date}Z" for date in utc_dates(run.epoch, t)]
