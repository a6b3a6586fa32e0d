"""Dumping the wheels' momentum with magnetorquers, by the cross-product law."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from gyrostat.controllers.magnetic.coils import (
    FieldControl,
    OrbitShape,
    coils_and_field,
    limits_of,
    within_limits,
)
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Control, Finding, Review
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import Duration, Momentum
from gyrostat.kernel import Feedback, Parameters, Vector, cross, dot, rotate_back, scale, subtract
from gyrostat.kernel.backend import inlined
from gyrostat.kernel.table import lookup
from gyrostat.kernel.types import as_tuple
from gyrostat.spacecraft.actuators import wheel_momenta

if TYPE_CHECKING:
    from gyrostat.results.run import Run


@inlined
def dumping_dipole(
    feedback: Feedback, counted: Vector, parameters: Parameters
) -> tuple[Vector, Vector]:
    """Return the dipole, and the torque that it adds to that of a dipole already `counted`."""
    field = rotate_back(feedback.quaternion, lookup(parameters.field, feedback.t))
    excess = subtract(feedback.wheel_momentum, parameters.target)
    wanted = scale(1 / (parameters.time_constant * dot(field, field)), cross(excess, field))
    dipole = within_limits(wanted, parameters.coils)
    return dipole, cross(subtract(dipole, counted), field)


class Dumping(Options):
    """How the magnetorquers unload the wheels or the CMGs."""

    target: Momentum = option("The wheels' momentum to aim for, in body axes.", (0, 0, 0))
    time_constant: Duration | None = option(
        "Of the decay of the excess across the field. Default: a twelfth of the orbit's period.",
        None,
    )

    def prepare(self, context: Context, kernel: Callable[..., Any], **parameters: Any) -> Control:
        """Return the control for a kernel that calls `dumping_dipole`."""
        coils, field = coils_and_field(context, "Dumping")
        self._check_store(context)
        step = context.need_step()
        time_constant = self.time_constant or OrbitShape.of(context.need_ephemeris()).period / 12
        if time_constant < 2 * step:
            raise InputError(
                f"= {time_constant:g} s is too short for the step of {step:g} s. "
                f'Give "{2 * step:g} s" or more.',
                key="time_constant",
            )
        aim = {"target": as_tuple(self.target), "time_constant": time_constant}
        return _Dumping(context, field, kernel, coils=limits_of(coils), **aim, **parameters)

    def _check_store(self, context: Context) -> None:
        craft, capacity = context.need_spacecraft(), context.capacity
        if capacity is None or math.isinf(capacity.momentum):
            raise InputError("There are no wheels or CMGs to dump. Add some, or remove it.")
        with located("target"):
            if craft.wheels and not craft.cmgs:
                wheel_momenta(craft.wheels, self.target)
            elif np.linalg.norm(self.target) > capacity.momentum:
                raise InputError(
                    f"is more than the {capacity.momentum:.4g} N m s that can be held in every "
                    "direction. Lower it."
                )


def _from_switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


DumpingOrSwitch = Annotated[Dumping | None, BeforeValidator(_from_switch)]


class _Dumping(FieldControl):
    def review(self, run: "Run") -> Review:
        excess = np.linalg.norm(run.wheel_momentum - self.parameters.target, axis=1)
        late = excess[run.t >= run.duration / 2].max()
        figures = {
            "target": self.parameters.target,
            "time_constant": self.parameters.time_constant,
            "initial_excess": excess[0],
            "final_excess": excess[-1],
            "max_excess_in_second_half": late,
        }
        store = "CMGs" if run.scenario.spacecraft.cmgs else "wheels"
        text = (
            f"The {store} began {excess[0]:.3g} N m s from the dumping target, and were within "
            f"{late:.3g} N m s of it through the second half of the run."
        )
        return Review({"dumping": figures}, [Finding(None, text)])
