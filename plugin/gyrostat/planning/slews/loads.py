"""What a motion asks of a spacecraft. A load is a share of one limit.

An envelope has the `inertia`, the total `momentum_gcrf`, and `per_size`, the reciprocals of the
limits on the sizes of the five vectors below. Each row of `per_torque` and `per_momentum` takes a
vector in body axes to the share of one more limit, such as a wheel's. Where the torque is
`external`, as that of thrusters is, the actuators hold no momentum.
"""

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import quaternion_row, rotate_back
from gyrostat.kernel.types import Array, Quaternion, Vector
from gyrostat.kernel.vector import add, apply, cross, dot, norm, row, subtract
from gyrostat.motion import Motion

Jerked = tuple[Quaternion, Vector, Vector, Vector]  # attitude, rate, acceleration and jerk
Needs = tuple[Vector, Vector, Vector, Vector, Vector]

# The loads. After these come the rows of `per_torque`, and then those of `per_momentum`.
RATE, ACCELERATION, TORQUE, MOMENTUM, TORQUE_RATE, ROWS = range(6)


@inlined
def needs_of(envelope: Parameters, motion: Jerked) -> Needs:
    """Return the vectors that are limited, in the order of the loads."""
    q, rate, acceleration, jerk = motion
    own = apply(envelope.inertia, rate)
    total = own if envelope.external else rotate_back(q, envelope.momentum_gcrf)
    torque = add(apply(envelope.inertia, acceleration), cross(rate, total))
    return rate, acceleration, torque, subtract(total, own), apply(envelope.inertia, jerk)


@inlined
def load(envelope: Parameters, which: int, needs: Needs) -> float:
    if which < ROWS:
        per_size = envelope.per_size[which]
        return per_size * norm(needs[which]) if per_size else 0.0
    index = which - ROWS
    if index < len(envelope.per_torque):
        return abs(dot(row(envelope.per_torque, index), needs[TORQUE]))
    return abs(dot(row(envelope.per_momentum, index - len(envelope.per_torque)), needs[MOMENTUM]))


@kernel
def _fill(
    envelope: Parameters, q: Array, rate: Array, acceleration: Array, jerk: Array, loads: Array
) -> None:
    for at in range(len(loads)):
        motion = quaternion_row(q, at), row(rate, at), row(acceleration, at), row(jerk, at)
        needs = needs_of(envelope, motion)
        for which in range(loads.shape[1]):
            loads[at, which] = load(envelope, which, needs)


def loads_of(motion: Motion, envelope: Parameters) -> Array:
    """Return the share of each of an envelope's limits that each row of a motion takes."""
    count = ROWS + len(envelope.per_torque) + len(envelope.per_momentum)
    loads = np.empty((len(motion.rate), count))
    jerk = np.zeros_like(motion.rate) if motion.jerk is None else motion.jerk
    _fill(envelope, motion.quaternion, motion.rate, motion.acceleration, jerk, loads)
    return loads
