"""What kernels are given and give back. Small things are tuples, which cost no allocation."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # of float64 unless its name or docstring says otherwise
Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # scalar first, Hamilton, body to GCRF
Matrix = tuple[Vector, Vector, Vector]  # by rows
Jet = tuple[Vector, Vector, Vector]  # a vector, and its first and second derivatives in time
Attitude = tuple[Quaternion, Vector, Vector]  # with rate and acceleration in body axes

ZERO: Vector = (0.0, 0.0, 0.0)
IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)


class Surroundings(NamedTuple):
    """What a law's kernel is given. Each jet is in GCRF."""

    t: float
    position: Jet
    velocity: Jet
    sun: Jet  # from the spacecraft to the Sun, in metres


class State(NamedTuple):
    """What a model's kernel is given."""

    t: float
    t_step: float  # strictly inside the integration step: switch things on and off by this
    position_gcrf: Vector
    velocity_gcrf: Vector
    sun_gcrf: Vector  # unit vector from the spacecraft to the Sun
    sun_distance: float
    sunlight: float  # the share of the Sun's disc in view
    quaternion: Quaternion
    to_body: Matrix  # takes GCRF components to body ones
    rate: Vector
    dipole: Vector  # of the magnetorquers, in body axes


class Feedback(NamedTuple):
    """What a controller's kernel is given: the motion as measured, and as commanded."""

    t: float
    position_gcrf: Vector
    velocity_gcrf: Vector
    quaternion: Quaternion
    rate: Vector
    wheel_momentum: Vector
    dipole: Vector  # as applied over the last step, after saturation
    torque: Vector  # external, by the models of the nominal spacecraft
    command_quaternion: Quaternion
    command_rate: Vector  # in the commanded axes
    command_acceleration: Vector


class Command(NamedTuple):
    """What an effector is asked for at a control tick: all that earlier effectors have left."""

    t: float
    period: float  # for which the answer is held
    torque: Vector  # on the body
    dipole: Vector
    rate: Vector  # of the body, as measured
    wheel_momentum: Vector = ZERO  # of all the actuators, as measured


class Demand(NamedTuple):
    """What a prescribed motion asks of an effector: all that earlier effectors have left."""

    t: float
    momentum: Vector  # to hold, in body axes
    momentum_rate: Vector


class Truth(NamedTuple):
    """What a sensor's kernel is given."""

    t: float
    position_gcrf: Vector
    velocity_gcrf: Vector
    sun_gcrf: Vector
    sunlight: float
    quaternion: Quaternion
    rate: Vector
    wheel_momentum: Vector


class Sensed(NamedTuple):
    """What the loop gives to the kernel that calls the sensors and the estimator."""

    t: float
    position_gcrf: Vector
    velocity_gcrf: Vector
    sun_gcrf: Vector
    sun_distance: float
    sunlight: float
    quaternion: Quaternion
    rate: Vector
    command_quaternion: Quaternion
    node: float  # its index in the window, whose events say who is due


class Onboard(NamedTuple):
    """What an estimator's kernel is given, beside the readings among its parameters."""

    t: float
    wheel_momentum: Vector  # as measured
    torque: Vector  # external, by the nominal models at the last estimate; zero unless asked for


class Instant(NamedTuple):
    """What a kernel is given when all else that it needs is in its parameters."""

    t: float


Estimate = tuple[Quaternion, Vector, Vector]  # the attitude, the rate and the wheels' momentum


def as_tuple(values: Any) -> Any:
    """Return a small array as nested tuples of floats, the form that kernels are fastest on."""
    items = np.asarray(values, dtype=float).tolist()
    return tuple(tuple(item) if isinstance(item, list) else item for item in items)
