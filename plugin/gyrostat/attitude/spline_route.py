"""A route through rates that the user has sampled."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Guidance, Law
from gyrostat.inputs.columns import Column, read_series
from gyrostat.inputs.options import File, option
from gyrostat.inputs.times import seconds_since
from gyrostat.inputs.units import SI, Duration, Seconds, SecondsList, UnitQuaternion
from gyrostat.kernel.types import Array
from gyrostat.planning.slews.route import Route, knots_every

_COLUMNS = (
    Column("t", "s", ("time",)),
    *(Column(f"w{x}", "rad/s", (f"omega{x}", f"ω{x}", f"rate{x}")) for x in "xyz"),
)
_ROWS = SI("rad/s", ((-1, 3),))
_CLOSEST, _LATEST = 1e-9, 1e10  # s
_FASTEST = 1e3  # rad/s


def _file_or_rows(given: Any, as_file: ValidatorFunctionWrapHandler) -> Path | Array:
    return as_file(given) if isinstance(given, str | PathLike) else _ROWS.convert(given)


class SplineRoute(Law):
    """Follow a spline through sampled rates, such as those of a scan."""

    name = "spline-route"

    quaternion: UnitQuaternion = option(
        "At the first sample: scalar first, from body axes to GCRF."
    )
    rates: Annotated[File | Annotated[Array, _ROWS], WrapValidator(_file_or_rows)] = option(
        "In body axes: a CSV file with the columns t, wx, wy and wz, or a row for each of `times`."
    )
    times: SecondsList | None = option("Since the epoch, when `rates` is not a file.", None)
    start_time: Seconds | None = option(
        "Moves the route in time, so that its first sample falls here. Default: not moved.", None
    )
    knot_step: Duration | None = option(
        "The spline passes through the samples nearest this spacing, and the others measure its "
        "error. Default: through every sample.",
        None,
    )
    degree: Literal[3, 5] = option("Of the spline. The paper's is 3; 5 has a smoother jerk.", 5)

    def check(self) -> None:
        if isinstance(self.rates, Path):
            if self.times is not None:
                raise InputError("is not for rates in a file, which has its own.", key="times")
        elif self.times is None or len(self.times) != len(self.rates):
            raise InputError(
                f"Give one time for each of the {len(self.rates)} rows of rates.", key="times"
            )

    def prepare(self, context: Context) -> Guidance:
        t, rates = self._samples(context)
        if self.start_time is not None:
            t = t - t[0] + self.start_time
            if not (np.diff(t) > 0).all():
                raise InputError("is so large that the samples run together.", key="start_time")
        return Route(self.quaternion, t, rates, knots_every(t, self.knot_step), self.degree)

    def _samples(self, context: Context) -> tuple[Array, Array]:
        if isinstance(self.rates, Path):
            rows, lines, first_date = read_series(self.rates, _COLUMNS)
            t, rates = np.ascontiguousarray(rows[:, 0]), rows[:, 1:]
            if first_date is not None and self.start_time is None:
                with located(file=self.rates):
                    t += seconds_since(context.epoch, first_date).round(9)
        else:
            t, rates = np.array(self.times), self.rates

        def refuse(key: str, index: int, message: str) -> InputError:
            if isinstance(self.rates, Path):
                return InputError(message, file=self.rates, line=int(lines[index]))
            return InputError(message, key=(key, int(index)))

        for index in np.flatnonzero(np.abs(t) > _LATEST)[:1]:
            raise refuse("times", index, f"t = {t[index]:g} s is past the limit of {_LATEST:g} s.")
        for index in np.flatnonzero(np.abs(rates).max(axis=1) > _FASTEST)[:1]:
            text = f"The rate is past the limit of {_FASTEST:g} rad/s. Check its unit."
            raise refuse("rates", index, text)
        for index in np.flatnonzero(np.diff(t) < _CLOSEST)[:1] + 1:
            fault = f"goes backwards from {t[index - 1]:.12g} s. Sort the samples by time"
            if t[index] >= t[index - 1]:
                fault = "repeats the time before. Keep one sample for each time"
            raise refuse("times", index, f"t = {t[index]:.12g} s {fault}.")
        if len(t) <= self.degree:
            other = ", or take degree = 3" if len(t) > 3 else ""
            raise refuse(
                "times",
                len(t) - 1,
                f"Too few samples: they end here, after {len(t)}. A spline of degree "
                f"{self.degree} needs {self.degree + 1}. Add more{other}.",
            )
        return t, rates
