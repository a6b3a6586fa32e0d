"""The little that is kept of a run: its draws, its figures and a few thinned curves."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gyrostat.kernel.types import Array
from gyrostat.results.run import Run

_POINTS = 240  # of a curve
_SETTINGS = (
    "ok",
    "verdict",
    "duration",
    "step",
    "shortest_step",
    "control_period",
    "ephemeris_error",
)


@dataclass
class Outcome:
    """One run. `passed` is its verdict, or None if it could not be flown; `message` says why."""

    run: int
    passed: bool | None = None
    message: str = ""
    draws: dict[str, float] = field(default_factory=dict)
    redrawn: int = 0
    figures: dict[str, float | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    curves: Array = field(default_factory=lambda: np.empty(0, dtype=np.float32))


def figures_of(run: Run) -> dict[str, float | None]:
    """Return every number in a run's summary, by its dotted name. True and false are 1 and 0."""
    summary = run.summary
    # A mission's stays and slews differ in number from run to run, so no column could hold them.
    left_out = (*_SETTINGS, "modes", "slews") if "modes" in summary else _SETTINGS
    return {
        name: value
        for key in summary
        if key not in left_out and summary[key] is not None
        for name, value in _numbers(key, summary[key])
    }


def _numbers(name: str, value: Any) -> Iterator[tuple[str, float | None]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _numbers(f"{name}.{key}", item)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _numbers(f"{name}[{index}]", item)
    elif isinstance(value, int):
        yield name, int(value)
    elif value is None or isinstance(value, float):
        yield name, value if value is not None and math.isfinite(value) else None


def curve_times(run: Run) -> Array:
    """Return evenly chosen times of a run's rows, with the first and the last."""
    return run.t[np.unique(np.linspace(0, len(run.t) - 1, _POINTS).round().astype(int))]


def curves_of(run: Run, t: Array) -> dict[str, Array]:
    """Return, at each time, the greatest value since the one before: NaN after the run's end."""
    peaks = run.peaks
    rows: dict[str, Array | None] = {
        **run._envelopes,
        "momentum": np.linalg.norm(run.total_momentum, axis=1),
        "tracking_error": None if run.prescribed else peaks.tracking_error,
        "sun_angle": peaks.sun_angle,
        "rate": peaks.rate,
    }
    flown = t[t <= run.duration]
    ends = np.searchsorted(run.t, flown) + 1
    starts = np.minimum(np.r_[0, ends[:-1]], ends - 1)
    after = np.full(len(t) - len(flown), np.nan)
    return {
        name: np.r_[np.maximum.reduceat(values[: ends[-1]], starts), after]
        for name, values in rows.items()
        if values is not None
    }
