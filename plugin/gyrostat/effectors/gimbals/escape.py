"""Leaving a singularity that null motion cannot, at the cost of a brief error in torque.

At one inside the envelope, some rotor points against the torque that is lacking. That gimbal is
driven through a right angle, while the others give what torque they can.
"""

import math

import numpy as np

from gyrostat.effectors.gimbals.jacobian import rotor
from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.types import ZERO, Array, Matrix, Vector
from gyrostat.kernel.vector import add_scaled, dot, row, set_row

_PACE = 0.6  # of the fastest null motion


def no_escape(agility: float, allowed: bool) -> Parameters:
    """Return the state of a cluster that is not stuck."""
    return Parameters(
        patience=1 / agility if allowed else math.inf,
        speed=_PACE * agility,
        stuck_for=np.zeros(1),
        time_left=np.zeros(1),
        gimbal=np.zeros(1, dtype=np.int64),
        rate=np.zeros(1),
    )


@kernel
def watch_for_lock(cmgs: Parameters, stuck: bool, missed: Vector, period: float) -> bool:
    """Begin an escape if the cluster has been stuck for long enough. Say if one is under way."""
    escape, cluster = cmgs.escape, cmgs.nominal
    if escape.time_left[0] > 0:
        escape.time_left[0] -= period
        return True
    escape.stuck_for[0] = max(escape.stuck_for[0] + (period if stuck else -period / 4), 0.0)
    if stuck and escape.stuck_for[0] > escape.patience:
        escape.stuck_for[0], worst = 0.0, 0.0
        for index in range(len(cmgs.state)):
            lean = dot(rotor(cluster, index, cmgs.state[index]), missed)
            if lean < worst:
                worst, escape.gimbal[0] = lean, index
                escape.rate[0] = math.copysign(
                    escape.speed, dot(row(cluster.columns, index), missed)
                )
                escape.time_left[0] = math.pi / 2 / escape.speed
    return False


@kernel
def force_escape(
    cmgs: Parameters, wanted: Vector, gram: Matrix, null: Array
) -> tuple[Vector, Matrix]:
    """In an escape, take its gimbal out of A, set its rate, and stop all null motion.

    Return the momentum rate that is left to the other gimbals, and their A Aᵀ.
    """
    escape, columns = cmgs.escape, cmgs.nominal.columns
    if escape.time_left[0] <= 0:
        return wanted, gram
    gimbal = escape.gimbal[0]
    column, cmgs.rates[gimbal] = row(columns, gimbal), escape.rate[0]
    set_row(columns, gimbal, ZERO)
    for index in range(len(null)):
        null[index] = 0.0
    x, y = add_scaled(gram[0], -column[0], column), add_scaled(gram[1], -column[1], column)
    return add_scaled(wanted, -escape.rate[0], column), (
        x,
        y,
        add_scaled(gram[2], -column[2], column),
    )
