"""The force that a run's effectors gave, as a model that a host can take.

Attitude thrusters may fire far too many pulses for an integrator to stop at each. So those that
lie close together become one piece of force that is linear in time. It has their impulse and that
impulse's first moment in time, so it leaves the same velocity and position behind it.
"""

import math
from typing import Any

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.inputs.options import option
from gyrostat.kernel import Parameters, State, Vector, kernel, row
from gyrostat.kernel.types import ZERO, Array
from gyrostat.kernel.vector import add_scaled, apply
from gyrostat.results.impulses import impulses
from gyrostat.results.run import Run

_LONGEST, _ORBIT_TURN = 60.0, 0.03  # s and rad, of a piece


@kernel
def _loads(state: State, pieces: Parameters) -> tuple[Vector, Vector]:
    index, after = 0, len(pieces.ends)
    while index < after:
        middle = (index + after) // 2
        index, after = (middle + 1, after) if pieces.ends[middle] <= state.t else (index, middle)
    if index == len(pieces.ends) or state.t < pieces.starts[index]:
        return ZERO, ZERO
    since = state.t - (pieces.starts[index] + pieces.ends[index]) / 2
    force = add_scaled(row(pieces.means, index), since, row(pieces.slopes, index))
    return apply(state.to_body, force), ZERO


class EffectorForce(Model):
    """The force of a run's effectors, in GCRF, whatever attitude the host has."""

    name = "effectors"
    effect = "the force of a run's thrusters"

    pieces: Any = option(
        "Each one's start, end, mean force and rate of change of force.", np.empty((0, 8))
    )

    def prepare(self, context: Context) -> Loads:
        starts, ends, means, slopes = np.split(self.pieces, [1, 2, 5], axis=1)
        return _Pieces(_loads, starts=starts.ravel(), ends=ends.ravel(), means=means, slopes=slopes)


class _Pieces(Loads):
    def breaks(self) -> Array:
        return np.append(self.parameters.starts, self.parameters.ends)


def effector_forces(run: Run) -> list[Model]:
    """Return the model of the effectors' force if they gave any, refusing one with no record."""
    logged = [np.empty((0, 5))]
    for effector in run.scenario.chosen_effectors:
        if effector.exerts_force:
            if effector.name not in run.effectors:
                raise InputError(
                    f'The run was loaded without the force of "{effector.name}". Fly it again.'
                )
            if "forces" not in run.effectors[effector.name].log:
                raise InputError(
                    f'"{effector.name}" exerts a force, and keeps no record of it for a host\'s '
                    'propagator. Return "forces" from its log(), or give that force as a model.',
                    key="effectors",
                )
            logged.append(run.effectors[effector.name].log["forces"])
    pieces = _pieces(run, impulses(run, np.concatenate(logged)))
    return [EffectorForce(pieces=pieces)] if len(pieces) else []


def _pieces(run: Run, pushes: Array) -> Array:
    """Gather rows of a start, an end and an impulse into pieces that lie on whole steps."""
    if not len(pushes):
        return np.empty((0, 8))
    pushes = pushes[np.argsort(pushes[:, :2].sum(axis=1))]
    t, impulse = pushes[:, :2].mean(axis=1), pushes[:, 2:]
    steps = np.floor(t / run.step)
    longest = min(_LONGEST, _ORBIT_TURN / run.ephemeris.fastest_turn)
    _, firsts, piece = np.unique(
        steps // math.ceil(longest / run.step), return_index=True, return_inverse=True
    )
    starts = steps[firsts] * run.step
    ends = np.minimum((np.maximum.reduceat(steps, firsts) + 1) * run.step, run.duration)
    lengths, since = (ends - starts)[:, None], t - (starts + ends)[piece] / 2
    means = np.add.reduceat(impulse, firsts) / lengths
    slopes = np.add.reduceat(impulse * since[:, None], firsts) * 12 / lengths**3
    gross = np.add.reduceat(np.abs(impulse).sum(axis=1), firsts)
    net = (np.abs(means * lengths) + np.abs(slopes * lengths**2)).sum(axis=1)
    return np.column_stack([starts, ends, means, slopes])[net > 1e-9 * gross]  # couples cancel
