"""Detumbling: a dipole against the rate at which the field turns in body axes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np

from gyrostat.controllers.magnetic.coils import FieldControl, OrbitShape, coils_and_field
from gyrostat.hookspecs import (
    Context,
    Control,
    Controller,
    Curve,
    Finding,
    Headline,
    Panel,
    Plot,
    Review,
)
from gyrostat.inputs.options import option
from gyrostat.inputs.times import in_words
from gyrostat.inputs.units import SI, RateLimit
from gyrostat.kernel import ZERO, Feedback, Parameters, Vector, cross, dot, kernel, scale, subtract
from gyrostat.kernel.quaternion import rotate_back
from gyrostat.kernel.table import find, jet_in
from gyrostat.models.magnetic import Magnetic
from gyrostat.results.pointing import degrees, settling_row

if TYPE_CHECKING:
    from gyrostat.results.run import Run


@kernel
def _command(feedback: Feedback, parameters: Parameters) -> tuple[Vector, Vector]:
    table, q = parameters.field, feedback.quaternion
    field_gcrf, change_gcrf, _ = jet_in(table, find(table.knots, feedback.t, 0), feedback.t, 0)
    field = rotate_back(q, field_gcrf)
    change = subtract(rotate_back(q, change_gcrf), cross(feedback.rate, field))
    return ZERO, scale(-parameters.gain / dot(field, field), change)


class BDot(Controller):
    """Detumble with the magnetorquers, by opposing the change of the field in body axes."""

    name = "b-dot"
    needs_law = False

    gain: Annotated[float, SI("N m s", positive=True)] | None = option(
        "Torque for each rad/s across the field: the dipole is −gain (dB/dt) / B². "
        "Default: chosen from the inertia and the orbit.",
        None,
    )
    detumbled_rate: RateLimit = option(
        "The rate below which the verdict counts the body as detumbled. The law itself ends "
        "near twice the orbit's rate, with the body following the field.",
        "0.5 deg/s",
    )

    def prepare(self, context: Context) -> Control:
        _, field = coils_and_field(context, '"b-dot"')
        orbit = OrbitShape.of(context.need_ephemeris())
        least = np.linalg.eigvalsh(context.need_spacecraft().inertia)[0]
        # A higher gain only locks the body to the field, leaving its spin about the field line.
        gain = self.gain or 2 * orbit.mean_motion * (1 + math.sin(orbit.inclination)) * least
        return _Detumbling(context, field, gain, self.detumbled_rate)


class _Detumbling(FieldControl):
    def __init__(self, context: Context, field: Magnetic, gain: float, goal: float) -> None:
        super().__init__(context, field, _command, gain=float(gain))
        self._goal = goal

    def review(self, run: "Run") -> Review:
        row, final = settling_row(run.peaks.rate, self._goal), np.linalg.norm(run.rate[-1])
        figures = {
            "gain": self.parameters.gain,
            "detumbled_rate": self._goal,
            "time": None if row is None else run.t[row],
            "final_rate": final,
        }
        goal = f"{degrees(self._goal)}/s"
        if row is None:
            text = f"The body was not detumbled: its rate does not stay under {goal}."
        else:
            text = f"The body was detumbled to under {goal} after {in_words(run.t[row])}."
        return Review(
            {"detumbling": figures},
            [Finding(row is not None, text)],
            plots=[self._plot],
            headlines={"detumbling.time": Headline("Time to detumble", "s")},
        )

    def _plot(self, run: "Run") -> Iterator[Plot]:
        rate, time = np.degrees(run.peaks.rate), run.summary["detumbling"]["time"]
        levels = {"counted as detumbled": math.degrees(self._goal)}
        panel = Panel("Rate, °/s", [Curve("", np.maximum(rate, 1e-4))], levels=levels, log=True)
        text = "The rate did not settle under the line."
        if time is not None:
            text = f"The rate stays under the line after {in_words(time)}."
        yield Plot("Settling time", [panel], text)
