"""A run's figures and its verdict. Peaks are over every step, not only the output rows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gyrostat.hookspecs import Finding, Part, Review
from gyrostat.inputs.options import plain
from gyrostat.inputs.times import as_text, in_words
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run

SETTLED = math.radians(1)


def summarise(run: Run, record: Parameters, exact: bool, parts: Sequence[Part]) -> dict[str, Any]:
    """Return the summary, in SI and in types that JSON can hold."""
    scenario = run.scenario
    reviews = [_pointing(run, exact), _wheels(run, record, exact), _coils(run, record)]
    reviews += [_momentum(run), _sun(run), *(part.review(run) for part in parts)]
    findings = [finding for review in reviews for finding in review.findings]
    summary = {
        "name": scenario.name,
        "ok": not any(finding.ok is not None and not finding.ok for finding in findings),
        "verdict": [finding._asdict() for finding in findings],
        "epoch": as_text(run.epoch),
        "duration": run.duration,
        "step": run.step,
        "attitude": scenario.attitude.name if scenario.attitude else None,
        "controller": scenario.chosen_controller.name,
        "models": list(run.torques),
        "ephemeris_error": run.ephemeris.error,
        "max_rate": run.peaks.rate.max(),
    }
    for review in reviews:
        summary |= review.figures
    return plain(summary)


def settling_row(peaks: Array, limit: float) -> int | None:
    """Return the first row after which the peaks stay within a limit, or None if there is none."""
    outside = np.flatnonzero(peaks > limit)
    if outside.size == 0:
        return 0
    return int(outside[-1]) if outside[-1] < len(peaks) - 1 else None


def split_by_sun(run: Run, momentum: Array) -> tuple[Array, Array]:
    """Return a GCRF momentum's signed part along the Sun line, and its size across it."""
    along = (momentum * run.sun_direction).sum(axis=1)
    return along, np.linalg.norm(np.cross(momentum, run.sun_direction), axis=1)


def degrees(angle: float) -> str:
    """Return an angle as it is written in a verdict."""
    return f"{math.degrees(angle):.3g}°"


def _pointing(run: Run, exact: bool) -> Review:
    peaks, errors = run.peaks.tracking_error, run.tracking_error
    if peaks is None or errors is None:
        first, last = np.degrees(np.linalg.norm(run.rate[[0, -1]], axis=1))
        text = f"No attitude was commanded. The rate went from {first:.3g} to {last:.3g} °/s."
        return Review({}, [Finding(None, text)])
    row = settling_row(peaks, SETTLED)
    # A swing through the commanded attitude just as the run ends is not settling.
    if row and run.t[row] > 0.95 * run.duration:
        row = None
    figures = {
        "max_error": peaks.max(),
        "final_error": errors[-1],
        "settling_time": None if row is None else run.t[row],
    }
    if exact:
        ignored = not (run.scenario.initial.on_command or (run.guidance and run.guidance.feedback))
        note = " The initial attitude and rate were not used." if ignored else ""
        finding = Finding(None, f"The body followed the law exactly, as assumed.{note}")
    elif row is None:
        finding = Finding(
            False,
            f"Pointing was not held: the tracking error does not stay within {degrees(SETTLED)}. "
            f"It peaks at {degrees(peaks.max())} and ends at {degrees(errors[-1])}.",
        )
    elif peaks.max() <= SETTLED:
        finding = Finding(True, f"Pointing was held, to {degrees(peaks.max())} at worst.")
    else:
        finding = Finding(
            True,
            f"Pointing was held within {degrees(SETTLED)} after {in_words(run.t[row])}. "
            f"The error peaks at {degrees(peaks.max())} and ends at {degrees(errors[-1])}.",
        )
    return Review({"pointing": figures}, [finding])


def _saturation(record: Parameters, which: int) -> dict[str, float | None]:
    first = record.saturated_at[which]
    return {"duration": record.saturated_for[which], "first": first if first < math.inf else None}


def _wheels(run: Run, record: Parameters, exact: bool) -> Review:
    wheels = run.scenario.spacecraft.wheels
    if wheels is None:
        return Review()
    by_torque, by_momentum = _saturation(record, 0), _saturation(record, 1)
    momentum_use = (record.peak_momentum / wheels.max_momentum).max()
    torque_use = (record.peak_torque / wheels.max_torque).max()
    figures = {
        "saturated": by_momentum["first"] is not None,
        "max_momentum": record.peak_momentum,
        "max_torque": record.peak_torque,
        "momentum_use": momentum_use,
        "torque_use": torque_use,
        "momentum_saturation": by_momentum,
        "torque_saturation": by_torque,
    }
    findings = []
    for what, spell in (("momentum", by_momentum), ("torque", by_torque)):
        if spell["first"] is not None:
            verb = "would have to pass" if exact else "saturated at"
            text = (
                f"A wheel {verb} its {what} limit for {in_words(spell['duration'] or 0)} in all, "
                f"first at {in_words(spell['first'])}."
            )
            # Full torque is how a real wheel starts a slew; it is a failure only if assumed away.
            findings.append(Finding(False if exact or what == "momentum" else None, text))
    if not figures["saturated"]:
        opening = "No wheel filled up" if findings else "No wheel saturated"
        use = f"{momentum_use:.0%} of its momentum limit and {torque_use:.0%} of its torque"
        findings.insert(0, Finding(True, f"{opening}: the busiest reached {use}."))
    return Review({"wheels": figures}, findings)


def _coils(run: Run, record: Parameters) -> Review:
    if run.scenario.spacecraft.magnetorquers is None:
        return Review()
    return Review({"magnetorquers": {"saturation": _saturation(record, 2)}})


def _momentum(run: Run) -> Review:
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


def _sun(run: Run) -> Review:
    if run.peaks.sun_angle is None or run.sun_angle is None:
        return Review()
    figures = {"axis": run.sun_axis, "max": run.peaks.sun_angle.max(), "final": run.sun_angle[-1]}
    return Review({"sun_angle": figures})
