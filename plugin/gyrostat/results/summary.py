"""A run's figures and its verdict. Peaks are over every step, not only the output rows."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.errors import GyrostatError
from gyrostat.hookspecs import Finding, Part, Review
from gyrostat.inputs.options import plain
from gyrostat.inputs.times import as_text
from gyrostat.kernel.types import Array
from gyrostat.results.pointing import degrees, review_pointing
from gyrostat.results.requirements import SETTLED
from gyrostat.results.sizing import review_sizing

if TYPE_CHECKING:
    from gyrostat.results.run import Run

__all__ = ["SETTLED", "degrees", "review_run", "split_by_sun"]

_FIRST = ("requirements", "pointing")  # the reviews with these figures open the verdict


def review_run(
    run: "Run", devices: Sequence[Part], parts: Sequence[Part], shortest_step: float
) -> None:
    """Give a run its summary, in SI and in types that JSON can hold, its columns and its plots."""
    scenario = run.scenario
    others = [_momentum(run), review_sizing(run), _sun(run), *(part.review(run) for part in parts)]
    first = Review() if any("pointing" in each.figures for each in others) else review_pointing(run)
    for review in (first, *others):  # an effector may read these, as of the slews that shook it
        run.summary |= review.figures
    reviews = [first, *(device.review(run) for device in devices), *others]
    reviews.sort(key=lambda review: [key not in review.figures for key in _FIRST])
    findings = [finding for review in reviews for finding in review.findings]
    summary = {
        "name": scenario.name,
        "ok": not any(finding.ok is not None and not finding.ok for finding in findings),
        "verdict": [finding._asdict() for finding in findings],
        "epoch": as_text(run.epoch),
        "duration": run.duration,
        "step": run.step,
        "shortest_step": shortest_step,
        "control_period": run.control_period,
        "attitude": scenario.attitude.name if scenario.attitude else None,
        "controller": scenario.chosen_controller.name,
        "models": [model.name for model in scenario.chosen_models],
        "effectors": list(run.effectors),
        "ephemeris_error": run.ephemeris.error,
        "max_rate": run.peaks.rate.max(),
    }
    general = set(summary)
    for review in reviews:
        if taken := general.intersection(review.figures) or set(run.columns).intersection(
            review.columns
        ):
            raise GyrostatError(
                f'A plugin names an output "{min(taken)}", which is taken. Rename it.'
            )
        summary |= review.figures
        run.columns |= {name: _column(name, values, run) for name, values in review.columns.items()}
        run._plotters = [*dict.fromkeys([*run._plotters, *review.plots])]
        run._headlines |= review.headlines
        run._limits |= review.limits
        run._envelopes |= {name: _column(name, v, run) for name, v in review.envelopes.items()}
        run._events |= review.events
    run.summary = plain(summary)


def _column(name: str, values: Any, run: "Run") -> Array:
    column = np.asarray(values, dtype=float)
    if column.shape != run.t.shape:
        raise GyrostatError(
            f'The column "{name}" has the shape {column.shape}. It needs one value for each '
            f"of the {len(run.t)} rows of run.t."
        )
    return column


def split_by_sun(run: "Run", momentum: Array) -> tuple[Array, Array]:
    """Return a GCRF momentum's signed part along the Sun line, and its size across it."""
    along = (momentum * run.sun_direction).sum(axis=1)
    return along, np.linalg.norm(np.cross(momentum, run.sun_direction), axis=1)


def _momentum(run: "Run") -> Review:
    size = np.linalg.norm(run.total_momentum, axis=1)
    along, across = split_by_sun(run, run.total_momentum)
    figures = {
        "initial": size[0],
        "final": size[-1],
        "max": size.max(),
        "final_along_sun": along[-1],
        "final_across_sun": across[-1],
    }
    text = f"Total momentum went from {size[0]:.3g} to {size[-1]:.3g} N m s."
    return Review({"momentum": figures}, [Finding(None, text)])


def _sun(run: "Run") -> Review:
    if run.peaks.sun_angle is None or run.sun_angle is None:
        return Review()
    figures = {"axis": run.sun_axis, "max": run.peaks.sun_angle.max(), "final": run.sun_angle[-1]}
    return Review({"sun_angle": figures})
