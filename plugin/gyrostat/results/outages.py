"""When each sensor had no reading, and why."""

from collections import defaultdict
from typing import Any

import numpy as np

from gyrostat.hookspecs import Finding
from gyrostat.hookspecs.navigation import Suite
from gyrostat.inputs.times import in_words
from gyrostat.kernel.types import Array

_MOST_LISTED = 1000


class Outages:
    """Rows of start and end: `by_sensor`, and `by_kind` while no sensor of a kind had a reading.

    `changes` has rows of a time, a sensor's index and the status that it had from then on.
    """

    def __init__(self, sensors: Suite, changes: Array, duration: float) -> None:
        self.by_sensor: dict[str, Array] = {}
        self._causes: dict[str, dict[str, Array]] = {}
        self._kinds: dict[str, list[str]] = defaultdict(list)
        for index, sensor in enumerate(sensors):
            t, _, status = changes[changes[:, 1] == index].T
            spans, blind = np.column_stack([t, np.append(t, duration)[1:]]), status <= 0
            causes = np.minimum(-status[blind], len(sensor.outages) - 1).astype(int)
            named = np.array(sensor.outages)[causes]
            self._causes[sensor.label] = {
                str(cause): _shared([spans[blind][named == cause]]) for cause in np.unique(named)
            }
            self.by_sensor[sensor.label] = _shared([spans[blind]])
            self._kinds[sensor.label.split("[")[0]].append(sensor.label)
        self.by_kind = {
            kind: _shared([self.by_sensor[label] for label in labels])
            for kind, labels in self._kinds.items()
        }

    @property
    def figures(self) -> dict[str, Any]:
        return {
            kind: _extent(spans)
            | {"spans": spans[:_MOST_LISTED]}
            | {"sensors": {each: self._figures_of(each) for each in self._kinds[kind]}}
            for kind, spans in self.by_kind.items()
        }

    def _figures_of(self, label: str) -> dict[str, Any]:
        causes = {cause: np.diff(spans).sum() for cause, spans in self._causes[label].items()}
        return _extent(self.by_sensor[label]) | {"causes": causes}

    @property
    def findings(self) -> list[Finding]:
        return [Finding(None, self._line(kind)) for kind in self._kinds if len(self.by_kind[kind])]

    def _line(self, kind: str) -> str:
        labels, extent = self._kinds[kind], _extent(self.by_kind[kind])
        name = kind.replace("_", " ").replace("sun ", "Sun ").removesuffix("s")
        who = f"The {name} had no" if len(labels) == 1 else f"No {name} had a"
        text = f"{who} reading for {in_words(extent['duration'])}"
        if extent["count"] > 1:
            text += f", in {extent['count']} outages of up to {in_words(extent['longest'])}"
        else:
            text += f", from {in_words(self.by_kind[kind][0, 0])}"
        causes = {
            cause: None
            for label in labels
            for cause, spans in self._causes[label].items()
            if len(_shared([spans, self.by_kind[kind]]))
        }
        return f"{text}: {', or '.join(causes)}."

    @property
    def table(self) -> list[tuple[object, ...]]:
        rows: list[tuple[object, ...]] = [("Sensor", "Outages", "Longest", "In all")]
        for label, spans in self.by_sensor.items():
            times = self._figures_of(label)["causes"]
            causes = (f"{in_words(time)} {cause}" for cause, time in times.items())
            longest = in_words(_extent(spans)["longest"]) if len(spans) else ""
            rows.append((label, len(spans), longest, ", ".join(causes)))
        return rows


def _extent(spans: Array) -> dict[str, Any]:
    lengths = spans[:, 1] - spans[:, 0]
    return {"count": len(spans), "duration": lengths.sum(), "longest": lengths.max(initial=0)}


def _shared(each: list[Array]) -> Array:
    """Return the spans that lie in every one of some sets of spans, with neighbours joined."""
    if not all(map(len, each)):
        return np.empty((0, 2))
    edges = np.concatenate(each)
    t, places = np.unique(edges.ravel(), return_inverse=True)
    open_now = np.cumsum(np.bincount(places, np.tile([1, -1], len(edges)), len(t)))
    return t[np.flatnonzero(np.diff(np.r_[False, open_now == len(each)]))].reshape(-1, 2)
