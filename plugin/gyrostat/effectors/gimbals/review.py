"""What a run's summary, history and report say of a cluster of CMGs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gyrostat.effectors.gimbals import steering
from gyrostat.effectors.gimbals.jacobian import NEAR, jacobians, momenta
from gyrostat.hookspecs import Curve, Finding, Headline, Panel, Plot, Review
from gyrostat.hookspecs.device import History, spell_in_words
from gyrostat.hookspecs.review import components
from gyrostat.inputs.times import round_down
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run
from gyrostat.spacecraft import Cmgs

_EXACT_ROWS = 200
_HEADLINES = {
    "cmg_use": Headline("CMG momentum", "% of the envelope", 100),
    "cmgs.momentum_use": Headline("Use of the CMGs' envelope", "%", 100),
    "cmgs.gimbal_rate_use": Headline("Use of the gimbal rate limit", "%", 100),
}
# For each limit: what happened in closed loop, and what a prescribed motion would take.
_WORDS = {
    "gimbal_rate": ("A gimbal was at", "A gimbal would have to pass", "its rate limit"),
    "gimbal_acceleration": (
        "A gimbal was at",
        "A gimbal would have to pass",
        "its acceleration limit",
    ),
    "momentum": ("The command was past", "The motion is past", "the CMGs' momentum envelope"),
    "singularity": ("The CMGs fell short", "The CMGs would be stuck", "at a singularity"),
}


def review_cluster(run: Run, history: History, cmgs: Parameters, nominal: Cmgs) -> Review:
    """Judge a cluster. If there are wheels, they take what it cannot, and answer for that."""
    backed = run.scenario.spacecraft.wheels is not None
    use, peak_use = _use(cmgs, nominal, momenta(cmgs.nominal, history.state))
    extremes, spells = cmgs.extremes, history.saturation
    rate_use = (history.peak_derivative / cmgs.max_rate).max()
    figures = {
        "saturated": spells["momentum"]["first"] is not None,
        "momentum_use": peak_use,
        "max_gimbal_rate": history.peak_derivative,
        "gimbal_rate_use": rate_use,
        "gimbal_acceleration_use": extremes[steering.ACCELERATION_USE] if cmgs.sluggish else None,
        "min_singularity_measure": extremes[steering.LEAST_MEASURE],
        **{f"{limit}_saturation": spell for limit, spell in spells.items()},
    }
    text = (
        f"The CMGs reached {figures['momentum_use']:.0%} of their momentum envelope, and the "
        f"busiest gimbal {rate_use:.0%} of its rate limit."
    )
    findings = []
    for limit, spell in spells.items():
        if spell["first"] is not None:
            flown, prescribed, what = _WORDS[limit]
            fails = run.prescribed or limit == "momentum"
            excused = backed and limit in ("momentum", "singularity")
            words = f"{prescribed if run.prescribed else flown} {what} {spell_in_words(spell)}."
            words += " The rest was left to the wheels." if excused else ""
            findings.append(Finding(False if fails and not excused else None, words))
    findings.insert(0, Finding(None if findings else True, text))
    if spells["gimbal_rate"]["first"] is not None and (cmgs.usable_rate < cmgs.max_rate).any():
        enough = round_down(steering.MOST_TURN / cmgs.max_rate.max())
        text = (
            f"A gimbal turns by at most {steering.MOST_TURN:g} rad in a control period, which held "
            f'it below max_gimbal_rate. Give step = "{enough:g} s" or less.'
        )
        findings += [] if run.prescribed else [Finding(None, text)]
    columns = {f"gimbal_{n}_angle": angle for n, angle in enumerate(history.state.T, 1)}
    columns |= {f"gimbal_{n}_rate": rate for n, rate in enumerate(history.derivative.T, 1)}
    columns["singularity_measure"] = _measure(cmgs, history.state)
    return Review(
        {"cmgs": figures},
        findings,
        columns,
        [partial(_plot, history, cmgs, use)],
        _HEADLINES,
        envelopes={"cmg_use": use},
        events={"cmgs.saturated": ("The CMGs saturated", "The CMGs never saturated")},
    )


def _use(cmgs: Parameters, nominal: Cmgs, held: Array) -> tuple[Array, float]:
    """Return the share of the envelope at each row, and the greatest at any step.

    The polyhedron inside the envelope gives it cheaply, and is corrected at some of the rows.
    """
    held, use = np.vstack([held, cmgs.fullest]), np.full(len(held) + 1, 1e-300)
    for face in cmgs.faces:
        np.maximum(use, np.abs(held @ face), out=use)
    rows = np.unique(np.linspace(0, len(held) - 1, _EXACT_ROWS).round().astype(int))
    exact = nominal.share_of_envelope(cmgs.nominal.size * held[rows]) / use[rows]
    use *= np.interp(np.arange(len(held)), rows, np.where(exact > 0, exact, 1.0))
    return use[:-1], use.max()


def _measure(cmgs: Parameters, angles: Array) -> Array:
    transposed = jacobians(cmgs.nominal, angles)
    return np.sqrt(np.maximum(np.linalg.det(transposed.transpose(0, 2, 1) @ transposed), 0))


def _plot(history: History, cmgs: Parameters, use: Array, run: Run) -> Iterator[Plot]:
    def gimbals(rows: Array) -> list[Curve]:
        return [Curve(f"gimbal {n}", values) for n, values in enumerate(np.degrees(rows).T, 1)]

    most = np.degrees(np.unique(cmgs.max_rate))
    panels = [
        Panel("Gimbal angle, °", gimbals(history.state)),
        Panel("Gimbal rate, °/s", gimbals(history.derivative), limits={"limit": [*most, *-most]}),
        Panel(
            "Singularity measure",
            [Curve("√det(AAᵀ)", run.columns["singularity_measure"])],
            y_range=(0, None),
        ),
    ]
    text = (
        "At the output rows. The verdict counts every step. The singularity measure is zero where "
        "the cluster can give no torque about some axis."
    )
    yield Plot("CMG gimbals", panels, text, order=12)

    size = np.linalg.norm(momenta(cmgs.nominal, history.state), axis=1)
    # So small a momentum has no direction to speak of.
    reach = np.where(size > NEAR, size / np.maximum(use, 1e-300), np.nan) * cmgs.nominal.size
    curves = [
        *components(history.momentum),
        Curve("size", np.linalg.norm(history.momentum, axis=1), style="size"),
        Curve("envelope in that direction", reach, style="reference"),
    ]
    panels = [
        Panel("Momentum, N m s", curves),
        Panel("Share of the envelope, %", [Curve("", 100 * use)], limits={"envelope": [100]}),
    ]
    yield Plot("CMG momentum", panels, "What the cluster holds, in body axes.", order=13)
