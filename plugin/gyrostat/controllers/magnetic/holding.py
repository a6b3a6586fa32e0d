"""The verdict on a run that held its attitude with magnetorquers alone."""

import math
from collections.abc import Iterator

from gyrostat.controllers.magnetic.coils import OrbitShape
from gyrostat.controllers.magnetic.linear_model import Weights
from gyrostat.hookspecs import Finding, Plot, Review
from gyrostat.inputs.times import in_words
from gyrostat.results.pointing import degrees, held_within
from gyrostat.results.run import Run

_LOST = math.radians(90)
_ADVICE = {
    "stationary": 'Try method = "predicted-field", or start nearer to the law.',
    "predicted-field": "The coils may be too weak, or the other torques too strong.",
}


def review_holding(run: Run, method: str, weights: Weights) -> Review:
    """Say whether control was lost: whether the error is past 90° in the run's last orbit.

    An error that starts that large has its first orbit to come down.
    """
    period, peaks = OrbitShape.of(run.ephemeris).period, run.peaks.tracking_error
    assert peaks is not None  # the controller needs a law
    beyond = peaks > _LOST
    grace = period if beyond[0] else 0.0
    lost = bool(beyond[run.t > max(run.duration - period, grace)].any())
    figures = {
        "method": method,
        "state_weight": weights.state,
        "control_weight": weights.control,
        "stability_margin": weights.margin,
        "orbit_period": period,
        "lost_control": lost,
    }
    findings = []
    first = in_words(run.t[beyond.argmax()])
    if lost:
        opening = "was not gained" if beyond[0] else f"was lost at {first}"
        text = f"Control {opening}: the body tumbles past {degrees(_LOST)} in the last orbit."
        findings.append(Finding(False, f"{text} {_ADVICE[method]}"))
    elif beyond.any() and not beyond[0]:
        text = f"Control was lost for a time: the error passed {degrees(_LOST)} at {first}."
        findings.append(Finding(None, text))
    return Review({"magnetic_lqr": figures}, findings, plots=[_settling])


def _settling(run: Run) -> Iterator[Plot]:
    pointing, lqr = run.summary["pointing"], run.summary["magnetic_lqr"]
    time, limit = pointing["settling_time"], degrees(held_within(run))
    if time is None:
        text = f"The error did not settle within {limit}."
    elif pointing["lost_at"] is not None:
        text = f"The error settled within {limit}, and left it at {in_words(pointing['lost_at'])}."
    elif pointing["max_error"] <= held_within(run):
        text = f"The error is within {limit} from the start."
    else:
        orbits = time / lqr["orbit_period"]
        text = f"The error stays within {limit} after {in_words(time)}, or {orbits:.2f} orbits."
    keys = "state_weight", "control_weight", "stability_margin"
    table = [("method", lqr["method"]), *((key, f"{lqr[key]:.4g}") for key in keys)]
    yield Plot("Settling time", text=text, table=[("Option", "As flown"), *table])
