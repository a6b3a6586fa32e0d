"""Dumping the wheels' momentum with magnetorquers, by the cross-product law."""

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
    """How the magnetorquers unload the wheels."""

    target: Momentum = option("The wheels' momentum to aim for, in body axes.", (0, 0, 0))
    time_constant: Duration | None = option(
        "Of the decay of the excess across the field. Default: a twelfth of the orbit's period.",
        None,
    )

    def prepare(self, context: Context, kernel: Callable[..., Any], **parameters: Any) -> Control:
        """Return the control for a kernel that calls `dumping_dipole`."""
        coils, field = coils_and_field(context, "Dumping")
        with located("target"):
            wheel_momenta(context.need_spacecraft().wheels, self.target)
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
        text = (
            f"The wheels began {excess[0]:.3g} N m s from the dumping target, and were within "
            f"{late:.3g} N m s of it through the second half of the run."
        )
        return Review({"dumping": figures}, [Finding(None, text)])
