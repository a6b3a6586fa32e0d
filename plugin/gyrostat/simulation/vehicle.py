"""The spacecraft as the compiled loop holds it: constants, and arrays for what moves."""

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Measured
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.quaternion import rotate, rotate_back
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.simulation.steps import nutation_inertia
from gyrostat.spacecraft import Magnetorquers, Spacecraft, Wheels


def body(craft: Spacecraft, start: Measured, models: Array) -> Parameters:
    """Return the rigid body at its initial motion, with the addresses of its models."""
    momentum = craft.inertia @ start.rate + start.wheel_momentum
    return Parameters(
        inertia=as_tuple(craft.inertia),
        inverse_inertia=as_tuple(np.linalg.inv(craft.inertia)),
        nutation_inertia=nutation_inertia(craft),
        models=models,
        quaternion=np.array([start.quaternion]),
        momentum=np.array([rotate(as_tuple(start.quaternion), as_tuple(momentum))]),
    )


def held_by_wheels(body: Parameters, rate: Array) -> Array:
    """Return the part of the body's total momentum that its own turning does not hold."""
    total = rotate_back(as_tuple(body.quaternion[0]), as_tuple(body.momentum[0]))
    return np.array(total) - np.array(body.inertia) @ rate


def wheels(craft: Spacecraft, nominal: Spacecraft, momentum: Array) -> Parameters:
    """Return the wheels, each holding its `momentum`."""
    geometry = _geometry(craft.wheels, nominal.wheels, "wheels")
    return Parameters(
        **geometry,
        redundant=len(momentum) > 0 and len(momentum) > np.linalg.matrix_rank(geometry["shares"]),
        max_torque=craft.wheels.max_torque if craft.wheels else np.empty(0),
        max_momentum=craft.wheels.max_momentum if craft.wheels else np.empty(0),
        momentum=momentum,
        torque=np.zeros(len(momentum)),
        spare=np.zeros(len(momentum)),  # working space for sharing out torque
    )


def coils(craft: Spacecraft, nominal: Spacecraft) -> Parameters:
    """Return the magnetorquers, switched off."""
    limits = craft.magnetorquers.max_dipole if craft.magnetorquers else np.empty(0)
    geometry = _geometry(craft.magnetorquers, nominal.magnetorquers, "magnetorquers")
    return Parameters(**geometry, max_dipole=limits, dipole=np.zeros(len(limits)))


def _geometry(
    true: Wheels | Magnetorquers | None, believed: Wheels | Magnetorquers | None, what: str
) -> dict[str, Array]:
    if true is None and believed is None:
        return dict.fromkeys(("axes", "believed_axes", "shares"), np.empty((0, 3)))
    if true is None or believed is None or len(true.axes) != len(believed.axes):
        raise InputError(f"The nominal spacecraft must have as many {what} as the true one.")
    return {"axes": true.axes, "believed_axes": believed.axes, "shares": believed.shares}
