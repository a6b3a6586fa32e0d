"""The pointing error, split into knowledge and control."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gyrostat.hookspecs import Curve, Finding, Headline, Panel, Plot, Review
from gyrostat.hookspecs.review import components
from gyrostat.inputs.times import in_words
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.knowledge import CONTROL, COUNT, KNOWLEDGE, PEAKS, POINTING, SQUARES, SUMS
from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.types import Array
from gyrostat.results.outages import Outages
from gyrostat.results.pointing import SETTLED, degrees
from gyrostat.results.run import Run

UNSEEN = math.radians(5)  # the standard deviation past which an axis is counted as not known

_NAMES = {KNOWLEDGE: "knowledge_error", CONTROL: "control_error", POINTING: "pointing_error"}
_ARCSEC = math.degrees(3600)


class Knowledge:
    """The review of a run's estimate, from the loop's log of it.

    Its figures leave out the start: the time to fix the attitude and to reach the command, and a
    tenth of the rest for both to settle, or else the time before the requirements hold.
    """

    def __init__(
        self, run: Run, log: Parameters, outages: Outages, outputs: Mapping[str, Headline]
    ) -> None:
        self._run, self._log, self._outages, self._outputs = run, log, outages, outputs
        sums = log.bins.reshape(-1, 3, SUMS)
        self._counts, self._squares = sums[..., COUNT], sums[..., SQUARES : SQUARES + 3]
        self._peaks = sums[..., PEAKS : PEAKS + 3]
        self._t = np.arange(len(sums)) / log.bins_a_second
        self._called = self._counts[:, KNOWLEDGE] > 0
        self._has_sigma = bool(np.isfinite(log.first_covariance[0]).all())
        # No variance exceeds the trace, which spares most bins their eigenvalues.
        self._covariances = np.nan_to_num(log.first_covariance)
        greatest = np.einsum("ijj->i", self._covariances)
        doubtful = greatest > UNSEEN**2
        greatest[doubtful] = np.linalg.eigvalsh(self._covariances[doubtful])[:, -1]
        self._unseen = greatest > UNSEEN**2
        fixed = self._called & ~self._unseen
        self._first_fix = self._t[fixed.argmax()] if fixed.any() else None
        near = (self._counts[:, CONTROL] > 0) & (self._peaks[:, CONTROL].sum(axis=1) < SETTLED**2)
        start = max(self._t[(fixed & near).argmax()], self._first_fix or 0.0)
        start = run.scenario.requirements.after or start + (run.duration - start) / 10
        self._since = self._t[self._called & (self._t <= start)][-1]
        self._judged = self._called & (self._t >= self._since)
        aimed = self._counts[self._judged, CONTROL].any() and not run.prescribed
        self._kinds = [KNOWLEDGE, CONTROL, POINTING] if aimed else [KNOWLEDGE]
        self._figures = self._gather()

    def _gather(self) -> dict[str, Any]:
        log, judged = self._log, self._judged
        figures: dict[str, Any] = {"since": self._since, "first_fix": self._first_fix}
        for kind in self._kinds:
            count = self._counts[judged, kind].sum()
            rms = np.sqrt(self._squares[judged, kind].sum(axis=0) / count)
            peak = np.sqrt(self._peaks[judged, kind].max(axis=0))
            figures[_NAMES[kind]] = {"rms": rms, "max": peak, "total_rms": np.linalg.norm(rms)}
        if self._has_sigma:
            bounds = _three_sigma(log.first_covariance[judged])
            figures["three_sigma"] = np.sqrt((bounds**2).mean(axis=0))
            figures["within_three_sigma"] = (np.abs(log.first_error[judged]) <= bounds).mean()
        return figures | {"unseen": self._blind_axis(), "outages": self._outages.figures}

    def _blind_axis(self) -> dict[str, Any] | None:
        bins = np.flatnonzero(self._judged & self._unseen)
        if not bins.size:
            return None
        last = bins[-1]
        variances, axes = np.linalg.eigh(self._covariances[last])
        axis = axes[:, -1]
        return {
            "duration": (self._run.duration - self._since) * bins.size / self._judged.sum(),
            "t": self._t[last],
            "count": (variances > UNSEEN**2).sum(),
            "axis": axis * np.sign(axis[np.abs(axis).argmax()]),
        }

    def review(self) -> Review:
        titles = {KNOWLEDGE: "Knowledge error, RMS", CONTROL: "Control error, RMS"}
        review = Review({"knowledge": self._figures}, plots=[self._plots])
        if not self._run.scenario.sensors.fitted:  # plain errors add no line and no column
            return review
        review.headlines = {
            f"knowledge.{_NAMES[kind]}.total_rms": Headline(title, "°", math.degrees(1))
            for kind, title in titles.items()
            if kind in self._kinds
        }
        review.findings = [*self._findings(), *self._outages.findings]
        log = self._log
        make_continuous(log.quaternion)
        review.columns = _named("estimated_q", "wxyz", log.quaternion)
        review.columns |= _named("knowledge_error_", "xyz", log.errors[KNOWLEDGE])
        if CONTROL in self._kinds:
            review.columns |= _named("control_error_", "xyz", np.nan_to_num(log.errors[CONTROL]))
        if self._has_sigma:
            review.columns |= _named("sigma_", "xyz", _three_sigma(log.covariance) / 3)
        for start, name in enumerate(self._outputs):
            review.columns |= _named(f"{name}_", "xyz", log.history[:, 3 * start : 3 * start + 3])
        return review

    def _findings(self) -> Iterator[Finding]:
        figures = self._figures
        if figures["unseen"]:
            yield self._cannot_fix(**figures["unseen"])
        if self._first_fix:
            yield Finding(None, f"The attitude was first fixed after {in_words(self._first_fix)}.")
        known = figures["knowledge_error"]
        text = (
            f"From {in_words(self._since)} on, the knowledge error about x, y and z was "
            f"{_listed(known['rms'])} RMS, and {_listed([known['max'].max()])} at worst."
        )
        if self._has_sigma:
            text += f" The estimator's own 3σ was {_listed(figures['three_sigma'])}."
        if CONTROL in self._kinds:
            text += f" The control error was {_listed(figures['control_error']['rms'])} RMS."
        yield Finding(None, text)
        if (share := figures.get("within_three_sigma", 1)) < 0.9:
            yield Finding(
                None,
                f"The estimator was overconfident: only {100 * share:.0f} % of its errors were "
                "within its 3σ. A misalignment, or a bias that it does not estimate, does that.",
            )

    def _cannot_fix(self, duration: float, t: float, count: int, axis: Array) -> Finding:
        run = self._run
        when = "" if self._first_fix is None else f" for {in_words(duration)} of the run"
        which = "about any of the axes x, y and z"
        if count < 3:
            which = "about the body axis ({:.2f}, {:.2f}, {:.2f})".format(*axis.round(2) + 0)
            sun = run.attitude(t).inv().apply(run.ephemeris.sun(t))
            if abs(sun @ axis) > 0.99 * np.linalg.norm(sun):
                which += ", which is the Sun line"
            which += ", nor about a second axis" * int(count == 2)
        steered = self._counts[self._judged & self._unseen, CONTROL].any()
        return Finding(
            False if steered else None,
            f"The sensors could not fix the attitude{when}. At {in_words(t)} they did not give it "
            f"to {degrees(UNSEEN)} {which}. Add a sensor that sees another direction.",
        )

    def _plots(self, run: Run) -> Iterator[Plot]:
        log, figures, outages = self._log, self._figures, self._outages
        rows = run.t >= self._since
        t = run.t[rows]
        shaded = {
            f"no reading: {kind}": s.tolist() for kind, s in outages.by_kind.items() if len(s)
        }
        unit, factor = _unit(max(figures[_NAMES[kind]]["max"].max() for kind in self._kinds))
        bounds, panels = factor * _three_sigma(log.covariance[rows]), []
        for index, axis in enumerate("xyz"):
            curves = [
                Curve(_NAMES[kind].split("_")[0], factor * log.errors[kind, rows, index], t)
                for kind in self._kinds[1::-1]
            ]
            if self._has_sigma:
                curves.append(
                    Curve("the estimator's ±3σ", bounds[:, index], t, low=-bounds[:, index])
                )
            panels.append(Panel(f"About {axis}, {unit}", curves))
        table: list[list[str]] = [["Error", *(f"About {axis}, {unit}" for axis in "xyz")]]
        for kind in self._kinds:
            for key, what in (("rms", "RMS"), ("max", "worst")):
                label = f"{_NAMES[kind].split('_')[0].title()}, {what}"
                table.append([label, *(f"{factor * x:.3g}" for x in figures[_NAMES[kind]][key])])
        if self._has_sigma:
            table.append(
                ["The estimator's 3σ", *(f"{factor * x:.3g}" for x in figures["three_sigma"])]
            )
        text = (
            f"In body axes, from {in_words(self._since)} on. Knowledge is the turn from the "
            "estimate to the body, and control is that from the command to the estimate. Pointing "
            "is their sum."
        )
        title = "Knowledge and control" if CONTROL in self._kinds else "Knowledge"
        yield Plot(title, panels, text, table=table, shaded=shaded, order=8.5)
        if blind := {label: s.tolist() for label, s in outages.by_sensor.items() if len(s)}:
            panel, text = Panel("No reading", timeline=blind), "When each sensor had no reading."
            yield Plot("Sensor outages", [panel], text, table=outages.table, order=8.6)
        panels = []
        for start, (title, unit, factor) in enumerate(self._outputs.values()):
            curves = components(factor * log.history[rows, 3 * start : 3 * start + 3], t)
            panels.append(Panel(f"{title}, {unit}", curves))
        if panels:
            yield Plot("Estimated errors", panels, "In body axes.", shaded=shaded, order=26)


def _three_sigma(covariances: Array) -> Array:
    variances = np.maximum(np.diagonal(covariances, axis1=1, axis2=2), 0)
    return np.minimum(3 * np.sqrt(variances), math.pi)


def _named(prefix: str, letters: str, rows: Array) -> dict[str, Array]:
    return {prefix + letter: column for letter, column in zip(letters, rows.T, strict=True)}


def _unit(angle: float) -> tuple[str, float]:
    return ("arcsec", _ARCSEC) if angle * _ARCSEC < 360 else ("°", math.degrees(1))


def _listed(angles: Any) -> str:
    unit, factor = _unit(max(angles))
    *others, last = (f"{factor * angle:.3g}{'°' * (unit == '°')}" for angle in angles)
    text = f"{', '.join(others)} and {last}" if others else last
    return text if unit == "°" else f"{text} {unit}"
