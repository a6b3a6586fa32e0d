"""The check of a run's keep-out and keep-in cones, at every step."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyrostat.hookspecs import Curve, Finding, Panel, Plot, Review
from gyrostat.hookspecs.device import spell_in_words
from gyrostat.inputs.times import in_words
from gyrostat.planning.slews.cones import ROUNDING, Cone, Cones
from gyrostat.results.run import Run
from gyrostat.results.summary import degrees
from gyrostat.simulation.watching import Flown, Watcher


class ConeWatch(Watcher):
    """Keeps each cone's least margin, and the time for which the true attitude violated it."""

    def __init__(self, cones: Cones) -> None:
        self._cones, count = cones, len(cones)
        self._least, self._when = np.full(count, math.inf), np.zeros(count)
        self._first, self._violated = np.full(count, math.inf), np.zeros(count)
        self._last = 0.0  # the time of the last step seen

    def watch(self, flown: Flown) -> None:
        t = flown.t
        for index, margins in enumerate(self._cones.margins(t, flown.quaternion).T):
            lowest = margins.argmin()
            if margins[lowest] < self._least[index]:
                self._least[index], self._when[index] = margins[lowest], t[lowest]
            if margins[lowest] < -ROUNDING:
                inside = margins < -ROUNDING
                self._first[index] = min(self._first[index], t[inside.argmax()])
                self._violated[index] += np.diff(t, prepend=self._last)[inside].sum()
        self._last = t[-1]

    def review(self, run: Run) -> Review:
        figures = [
            {
                "name": cone.name,
                "kind": cone.key,
                "min_margin": self._least[index],
                "time": self._when[index],
                "first_violation": self._first[index] if self._first[index] < math.inf else None,
                "time_violated": self._violated[index],
            }
            for index, cone in enumerate(self._cones.each)
        ]
        margins = self._cones.margins(run.t, run.quaternion)
        return Review(
            {"cones": figures, "cone_margin": self._least.min()},
            list(map(_finding, self._cones.each, figures)),
            {f"cone_{number}_margin": column for number, column in enumerate(margins.T, 1)},
            [self._plot],
        )

    def _plot(self, run: Run) -> Iterator[Plot]:
        curves, rows = [], []
        for number, (cone, figures) in enumerate(
            zip(self._cones.each, run.summary["cones"], strict=True), 1
        ):
            margins = np.degrees(run.columns[f"cone_{number}_margin"])
            curves.append(
                Curve(f"{number}: {cone.name}" if cone.name else f"cone {number}", margins)
            )
            least = f"{math.degrees(figures['min_margin']):.3g}"
            rows.append([number, cone.words, least, f"{figures['time']:.6g}"])
        yield Plot(
            "Keep-out and keep-in cones",
            [Panel("Margin, °", curves, floors={"the cone's edge": 0.0})],
            "A margin is negative where its cone is violated. The curves are at the output rows, "
            "and the table counts every step.",
            table=[["", "Cone", "Least margin, °", "At, s"], *rows],
            order=5,
        )


def _finding(cone: Cone, figures: dict[str, Any]) -> Finding:
    subject = cone.words[0].upper() + cone.words[1:]
    worst = f"{degrees(abs(figures['min_margin']))} at {in_words(figures['time'])}"
    if figures["first_violation"] is None:
        return Finding(True, f"{subject} was respected, with a least margin of {worst}.")
    spell = {"duration": figures["time_violated"], "first": figures["first_violation"]}
    return Finding(False, f"{subject} was violated {spell_in_words(spell)}, and by up to {worst}.")
