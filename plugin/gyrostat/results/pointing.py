"""Whether a run acquired its commanded attitude, and then held it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gyrostat.hookspecs import Finding, Review
from gyrostat.inputs.times import in_words
from gyrostat.kernel.types import Array
from gyrostat.results.requirements import SETTLED

if TYPE_CHECKING:
    from gyrostat.results.run import Run


def degrees(angle: float) -> str:
    """Return an angle as it is written in a verdict."""
    return f"{math.degrees(angle):.3g}°"


def held_within(run: "Run") -> float:
    """Return the tracking error that counts as held: that of the requirements, or else 1°."""
    return run.scenario.requirements.held_within


def settling_row(peaks: Array, limit: float) -> int | None:
    """Return the first row after which the peaks stay within a limit, or None if there is none."""
    outside = np.flatnonzero(peaks > limit)
    if outside.size == 0:
        return 0
    return int(outside[-1]) if outside[-1] < len(peaks) - 1 else None


def first_loss(
    t: Array, peaks: Array, drift_time: float, limit: float = SETTLED
) -> tuple[float, float] | None:
    """Return when pointing was first acquired and when it was then lost, if it ever was.

    A swing through the commanded attitude is no acquisition. The error must have stayed within
    the limit for as long as it took to get there, or for less if it then went much further out
    than a swing that slow could go. `drift_time` is how soon the initial rate alone would carry
    the error past the limit, which makes that excursion a part of the acquisition too.
    """
    outside = np.concatenate([[False], peaks > limit, [False]])
    acquired = 0.0
    for first, after in np.flatnonzero(np.diff(outside)).reshape(-1, 2):
        if first > 0:
            left = t[first - 1]
            thrown = acquired == 0 and left <= 5 * drift_time and t[first] >= 0.2 * drift_time
            swing = left - acquired < acquired * min(1, 2 * limit / peaks[first:after].max())
            if not (thrown or swing):
                return acquired, left
        acquired = t[after - 1]
    return None


def review_pointing(run: "Run") -> Review:
    """Judge the tracking error."""
    peaks, errors = run.peaks.tracking_error, run.tracking_error
    if peaks is None or errors is None:
        first, last = np.degrees(np.linalg.norm(run.rate[[0, -1]], axis=1))
        text = f"No attitude was commanded. The rate went from {first:.3g} to {last:.3g} °/s."
        return Review({}, [Finding(None, text)])
    held = held_within(run)
    row = settling_row(peaks, held)
    # A swing through the commanded attitude just as the run ends is not settling.
    settled = None if row is None or run.t[row] > 0.95 * run.duration else run.t[row]
    loss = first_loss(run.t, peaks, _drift_time(run, held - errors[0]), held)
    figures = {
        "max_error": peaks.max(),
        "final_error": errors[-1],
        "settling_time": loss[0] if loss and settled is not None else settled,
        "lost_at": loss[1] if loss else None,
    }
    if run.scenario.requirements.judges_pointing:
        return Review({"pointing": figures})
    limit = degrees(held)
    extent = f"peaks at {degrees(peaks.max())} and ends at {degrees(errors[-1])}"
    if run.prescribed:
        ignored = not (run.scenario.initial.on_command or (run.guidance and run.guidance.feedback))
        note = " The initial attitude and rate were not used." if ignored else ""
        finding = Finding(None, f"The body followed the law exactly, as assumed.{note}")
    elif settled is None:
        when = f", and it was lost at {in_words(loss[1])}" if loss else ""
        text = f"Pointing was not held{when}: the tracking error does not stay within {limit}."
        finding = Finding(False, f"{text} It {extent}.")
    elif loss:
        worst = degrees(peaks[run.t > loss[1]].max())
        finding = Finding(
            False,
            f"Pointing was lost at {in_words(loss[1])}: the tracking error reached {worst}, and "
            f"was back within {limit} for good at {in_words(settled)}.",
        )
    elif peaks.max() <= held:
        finding = Finding(True, f"Pointing was held, to {degrees(peaks.max())} at worst.")
    else:
        text = f"Pointing was held within {limit} after {in_words(settled)}. The error {extent}."
        finding = Finding(True, text)
    return Review({"pointing": figures}, [with_knowledge(finding, run)])


def with_knowledge(finding: Finding, run: "Run") -> Finding:
    """Say beside a figure of pointing that it leaves out the sensors' errors, if it does."""
    scenario = run.scenario
    steered = scenario.modes or scenario.chosen_controller.needs_law
    if run.prescribed or not (steered and scenario.sensors.perfect):
        return finding
    return Finding(finding.ok, f"{finding.text} Knowledge was perfect: no sensor was simulated.")


def _drift_time(run: "Run", room: float) -> float:
    rate_error = run._initial_rate_error
    return room / rate_error if rate_error > 0 else math.inf
