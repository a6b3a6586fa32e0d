"""How much the flexible modes ring, through a run and after each slew."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gyrostat.hookspecs import Curve, Finding, Headline, Panel, Plot, Review
from gyrostat.hookspecs.device import History
from gyrostat.inputs.times import in_words, round_down
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run
from gyrostat.spacecraft.flexible import Structure

_ARCSECONDS = math.degrees(3600)
_RESIDUAL = Headline("Residual vibration", "arcsec", _ARCSECONDS)
_LONGEST_TURN = 0.5  # rad of a mode's phase in a step; past this the rule itself damps it


class Snapshot(NamedTuple):
    """The modal coordinates and their rates at one time, and the commanded acceleration."""

    t: float
    coordinates: Array
    rates: Array
    acceleration: Array


class _Ringing:
    """The modes of the spacecraft with its hub free, in which a deflection is left to ring."""

    def __init__(self, structure: Structure, inertia: Array) -> None:
        self.frequency, shapes = structure.free_modes(inertia)
        self._to_modes = np.linalg.inv(shapes).T
        self._sway = np.linalg.norm(
            np.linalg.solve(inertia, structure.couplings.T @ shapes), axis=0
        )

    def sizes(self, coordinates: Array, rates: Array) -> dict[str, Array]:
        """Return the hub's swing in angle and in rate with all modes in phase, and the energy."""
        amplitudes = np.hypot(coordinates @ self._to_modes, rates @ self._to_modes / self.frequency)
        return {
            "angle": amplitudes @ self._sway,
            "rate": amplitudes @ (self._sway * self.frequency),
            "energy": amplitudes**2 @ self.frequency**2 / 2,
        }


def review_vibration(
    run: Run, history: History, structure: Structure, snapshots: Sequence[Snapshot]
) -> Review:
    """Give the vibration at each row, and what each of the summary's slews left behind."""
    count, ringing = len(structure.couplings), _Ringing(structure, run.scenario.spacecraft.inertia)
    coordinates, rates = history.state[:, :count], history.derivative[:, :count]
    vibration = ringing.sizes(coordinates, rates)["angle"]
    after_slews = []
    for slew in run.summary.get("slews", ()):
        end = slew["start"] + slew["duration"]
        if (row := np.searchsorted(run.t, end - 1e-6)) < len(run.t):
            at_row = Snapshot(run.t[row], coordinates[row], rates[row], np.zeros(3))
            soon = max(at_row.t, end + 2 * (run.control_period or run.step))
            first = next((each for each in snapshots if end - 1e-6 <= each.t <= soon), at_row)
            # A steady acceleration bends the structure, and that is no vibration.
            bent = -structure.couplings @ first.acceleration / structure.angular_frequency**2
            sizes = ringing.sizes(first.coordinates - bent, first.rates)
            after_slews.append({"slew_end": end, "measured_at": first.t} | sizes)
    figures = {
        "free_frequencies": ringing.frequency / math.tau,
        "max_coordinates": history.peak_state[:count],
        "final_vibration": vibration[-1],
        "after_slews": after_slews,
        "max_residual_vibration": max((each["angle"] for each in after_slews), default=None),
    }
    columns = {f"mode_{n}_coordinate": values for n, values in enumerate(coordinates.T, 1)}
    columns |= {f"mode_{n}_rate": values for n, values in enumerate(rates.T, 1)}
    columns["vibration"] = vibration
    findings = [_remark(after_slews, vibration), *_doubts(run, ringing.frequency[-1])]
    headlines = {"flexible_modes.max_residual_vibration": _RESIDUAL} if after_slews else {}
    plot = partial(_plot, coordinates, vibration, after_slews)
    return Review({"flexible_modes": figures}, findings, columns, [plot], headlines)


def _remark(after_slews: list[dict[str, Any]], vibration: Array) -> Finding:
    if not after_slews:
        first, last = map(_RESIDUAL.show, vibration[[0, -1]])
        return Finding(
            None, f"The flexible modes' vibration of the hub went from {first} to {last}."
        )
    worst = max(after_slews, key=lambda each: each["angle"])
    text = f"The slew left a residual vibration of {_RESIDUAL.show(worst['angle'])}."
    if len(after_slews) > 1:
        text = (
            f"The greatest residual vibration was {_RESIDUAL.show(worst['angle'])}, after the slew "
            f"that ended at {in_words(worst['slew_end'])}."
        )
    return Finding(None, text)


def _doubts(run: Run, fastest: float) -> Iterator[Finding]:
    if run.scenario.step and fastest * run.step > _LONGEST_TURN:
        yield Finding(
            None,
            f"The step of {run.step:g} s damps the mode at {fastest / math.tau:.3g} Hz by a ratio "
            f"of {(fastest * run.step) ** 5 / 144:.1g} more than it should. Give step = "
            f'"{round_down(run.scenario.spacecraft.longest_step):g} s", or leave it out.',
        )


def _plot(
    coordinates: Array, vibration: Array, after_slews: list[dict[str, Any]], run: Run
) -> Iterator[Plot]:
    modes = [Curve(f"mode {n}", values) for n, values in enumerate(coordinates.T, 1)]
    panels = [
        Panel("Modal coordinate, kg^0.5 m", modes),
        Panel("Vibration, arcsec", [Curve("", _ARCSECONDS * vibration)], y_range=(0, None)),
    ]
    table = [
        [f"{each['slew_end']:.6g}"]
        + [f"{_ARCSECONDS * each[key]:.3g}" for key in ("angle", "rate")]
        + [f"{each['energy']:.3g}"]
        for each in after_slews
    ]
    if table:
        table.insert(
            0, ["Slew ends, s", "Residual vibration, arcsec", "Its rate, arcsec/s", "Energy, J"]
        )
    text = (
        "The vibration is how far the hub would swing if the torque stopped. While the body "
        "accelerates, it includes the steady bending."
    )
    yield Plot("Flexible modes", panels, text, table=table, order=15)
