"""Adds the effector `damper` to gyrostat. Install this folder with pip, and use it by name."""

from typing import Annotated

import numpy as np

import gyrostat
from gyrostat.kernel import ZERO, dot, kernel
from gyrostat.units import SI, Direction


@kernel
def viscous_drag(state, parameters):
    """The fluid pulls the rotor towards the body's rate. That torque is internal."""
    slip = parameters.state[0] / parameters.inertia - dot(parameters.axis, state.rate)
    parameters.derivative[0] = -parameters.damping * slip
    return ZERO, ZERO


class Damper(gyrostat.Effector):
    """A nutation damper: a free rotor in a viscous fluid."""

    name = "damper"

    axis: Direction = gyrostat.option("The rotor's axis.")
    inertia: Annotated[float, SI("kg m2", positive=True)] = gyrostat.option(
        "The rotor's, about that axis. The spacecraft's inertia includes it."
    )
    damping: Annotated[float, SI("N m s", positive=True)] = gyrostat.option(
        "The torque for each rad/s of slip."
    )

    def prepare(self, context):
        return Rotor(self)


class Rotor(gyrostat.Device):
    """Its state is the rotor's whole momentum, so the rotor's inertia leaves the body's."""

    def __init__(self, damper):
        axis, inertia = damper.axis, damper.inertia
        super().__init__(
            {"momentum": "N m s"},
            momentum=[axis],
            inertia_change=-inertia * np.outer(axis, axis),
            dynamics=viscous_drag,
            parameters={"axis": tuple(axis), "inertia": inertia, "damping": damper.damping},
        )

    def initial_state(self, rate):
        """The rotor starts at rest in the body."""
        return [self.parameters.inertia * (rate @ self.parameters.axis)]


@gyrostat.hookimpl
def gyrostat_effectors():
    return [Damper]
