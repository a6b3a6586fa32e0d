"""Detumbling: a dipole against the rate at which the field turns in body axes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np

from gyrostat.controllers.magnetic.coils import FieldControl, OrbitShape, coils_and_field
from gyrostat.errors import InputError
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
from gyrostat.hookspecs.navigation import Suite
from gyrostat.inputs.options import option
from gyrostat.inputs.times import in_words
from gyrostat.inputs.units import SI, RateLimit
from gyrostat.kernel import ZERO, Feedback, Parameters, Vector, cross, dot, kernel, scale, subtract
from gyrostat.kernel.quaternion import rotate_back
from gyrostat.kernel.table import find, jet_in
from gyrostat.kernel.vector import add_scaled, row, set_row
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


@kernel
def _command_by_readings(feedback: Feedback, parameters: Parameters) -> tuple[Vector, Vector]:
    readings, index, last = parameters.readings, parameters.magnetometer, parameters.last
    field, span = row(readings.value, index), readings.read_at[index] - parameters.read_at[0]
    if not readings.status[index] > 0:
        return ZERO, ZERO
    if span > 0:
        change = ZERO  # at the first reading, and after an outage or another mode
        if span < parameters.longest_span:
            newest, change = scale(1 / span, subtract(field, row(last, 0))), row(last, 1)
            change = add_scaled(
                change, span / (span + parameters.smoothing), subtract(newest, change)
            )
        parameters.read_at[0] = readings.read_at[index]
        set_row(last, 0, field)
        set_row(last, 1, change)
    return ZERO, scale(-parameters.gain / dot(field, field), row(last, 1))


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
    smoothing: Annotated[float, SI("s")] = option(
        "The time constant of the low-pass filter on a magnetometer's differenced readings.",
        "0.5 s",
    )

    def check(self) -> None:
        if self.smoothing < 0:
            raise InputError("is negative. Give zero or more.", key="smoothing")

    def prepare(self, context: Context) -> Control:
        _, field = coils_and_field(context, '"b-dot"')
        orbit = OrbitShape.of(context.need_ephemeris())
        least = np.linalg.eigvalsh(context.need_spacecraft().inertia)[0]
        # A higher gain only locks the body to the field, leaving its spin about the field line.
        gain = self.gain or 2 * orbit.mean_motion * (1 + math.sin(orbit.inclination)) * least
        control: _Detumbling
        if context.sensors is None:
            control = _DetumblingByModel(context, field, _command, gain=float(gain))
        else:
            control = self._by_readings(context.sensors, context.need_step(), float(gain))
        control.goal = self.detumbled_rate
        return control

    def _by_readings(self, sensors: Suite, period: float, gain: float) -> "_Detumbling":
        rows = sensors.measuring("magnetic_field")
        if not rows:
            raise InputError(
                '"b-dot" reads only the magnetometer, and [sensors] has none. Add '
                "[sensors.magnetometer], with its noise."
            )
        return _Detumbling(
            _command_by_readings,
            gain=gain,
            readings=sensors.readings,
            magnetometer=rows[0],
            smoothing=self.smoothing,
            longest_span=1.5 * (period + sensors[rows[0]].period),
            read_at=np.full(1, -np.inf),
            last=np.zeros((2, 3)),  # the field, and its smoothed rate of change
        )


class _Detumbling(Control):
    goal: float

    def review(self, run: "Run") -> Review:
        settled, final = settling_row(run.peaks.rate, self.goal), np.linalg.norm(run.rate[-1])
        figures = {
            "gain": self.parameters.gain,
            "detumbled_rate": self.goal,
            "time": None if settled is None else run.t[settled],
            "final_rate": final,
        }
        goal = f"{degrees(self.goal)}/s"
        if settled is None:
            text = f"The body was not detumbled: its rate does not stay under {goal}."
        else:
            text = f"The body was detumbled to under {goal} after {in_words(run.t[settled])}."
        return Review(
            {"detumbling": figures},
            [Finding(settled is not None, text)],
            plots=[self._plot],
            headlines={"detumbling.time": Headline("Time to detumble", "s")},
        )

    def _plot(self, run: "Run") -> Iterator[Plot]:
        rate, time = np.degrees(run.peaks.rate), run.summary["detumbling"]["time"]
        levels = {"counted as detumbled": math.degrees(self.goal)}
        panel = Panel("Rate, °/s", [Curve("", np.maximum(rate, 1e-4))], levels=levels, log=True)
        text = "The rate did not settle under the line."
        if time is not None:
            text = f"The rate stays under the line after {in_words(time)}."
        yield Plot("Settling time", [panel], text)


class _DetumblingByModel(FieldControl, _Detumbling):
    """With no named sensor, the field's rate of change comes from the model and the body's rate."""
