"""A bank of filters, for finding the attitude from a magnetometer alone.

One reading leaves the turn about the field open. A single filter that starts far off about that
axis settles on a wrong attitude and a wrong bias, and is sure of both. So the filter is split into
copies all round the axis, and the field's motion decides between them by their likelihoods.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from gyrostat.estimators.kalman import least_known
from gyrostat.estimators.matrices import (
    diagonal,
    load,
    outer,
    plus,
    product,
    sandwich,
    store,
    trace,
    transposed,
)
from gyrostat.hookspecs import Estimation
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import (
    from_rotation_vector,
    multiply,
    quaternion_row,
    to_body_matrix,
)
from gyrostat.kernel.turns import turn_between
from gyrostat.kernel.types import Array, Instant, Matrix, Onboard, Quaternion, Vector
from gyrostat.kernel.vector import norm, row, scale, set_row

_COUNT = 12
_OPEN, _NARROW = 1.0, 0.05  # rad²: the variances about an open axis, and about the other two
_SAME = 0.02  # rad between two copies that have found one attitude
# Differences of misfit: at which the lead changes, a copy is dropped, and its weight falls by e
_OVERTAKEN, _HOPELESS, _FADING = 10.0, 300.0, 20.0


@inlined
def _copy(source: Array, into: Array) -> None:
    for index in range(len(source)):
        into[index] = source[index]


@kernel
def _split(bank: Parameters) -> None:
    """Make copies of the filter all round its open axis, if it has just one."""
    state = bank.filter.state
    angle, mixed, q = load(state.angle), load(state.mixed), quaternion_row(state.quaternion, 0)
    axis, variance = least_known(angle)
    if trace(angle) - variance > _NARROW:
        return
    shrunk = math.pi / _COUNT / math.sqrt(variance)
    narrowed = plus(diagonal(1.0), shrunk - 1, outer(axis, axis))
    state.misfit[0] = 0.0
    for index in range(_COUNT - 1, -1, -1):
        turn = from_rotation_vector(scale(math.tau * index / _COUNT, axis))
        onward = product(transposed(to_body_matrix(turn)), narrowed)
        set_row(state.quaternion, 0, multiply(turn, q))
        store(state.angle, sandwich(onward, angle))
        store(state.mixed, product(onward, mixed))
        _copy(bank.working, bank.copies[index])
        set_row(bank.quaternions, index, multiply(turn, q))
        bank.misfits[index] = 0.0
    bank.leader[0] = 0


@kernel
def _judge(bank: Parameters) -> int:
    """Drop the copies that have lost, and leave the leader as the filter. Return its index."""
    misfits, best = bank.misfits, bank.leader[0]
    for index in range(_COUNT):
        if misfits[index] < misfits[best] - _OVERTAKEN:
            best = index
    _copy(bank.copies[best], bank.working)
    q, rivals = quaternion_row(bank.quaternions, best), 0
    lost = trace(load(bank.filter.state.angle)) > _OPEN
    for index in range(_COUNT):
        if index != best and misfits[index] < math.inf:
            same = norm(turn_between(q, quaternion_row(bank.quaternions, index))) < _SAME
            if lost or same or not misfits[index] < misfits[best] + _HOPELESS:
                misfits[index] = math.inf
            else:
                rivals += 1
    bank.leader[0] = best if rivals else -1
    if not rivals:
        bank.filter.state.misfit[0] = math.inf
    return best


@kernel
def _spread(bank: Parameters) -> Matrix:
    """Return the covariance of the copies about their leader, in its body axes."""
    spread, best = diagonal(0.0), bank.leader[0]
    weights = 0.0
    for index in range(_COUNT if best >= 0 else 0):
        weight = math.exp((bank.misfits[best] - bank.misfits[index]) / _FADING)
        q = quaternion_row(bank.quaternions, best)
        turn = turn_between(q, quaternion_row(bank.quaternions, index))
        spread, weights = plus(spread, weight, outer(turn, turn)), weights + weight
    return plus(diagonal(0.0), 1 / max(weights, 1.0), spread)


@cache
def _kernels(step: Any, covariance: Any) -> tuple[Callable[..., Any], Callable[..., Any]]:
    @kernel
    def estimate(onboard: Onboard, bank: Parameters) -> tuple[Quaternion, Vector]:
        if bank.leader[0] < 0:
            found: tuple[Quaternion, Vector] = step(onboard, bank.filter)
            if trace(load(bank.filter.state.angle)) > _OPEN:
                _split(bank)
            return found
        for index in range(_COUNT):
            if bank.misfits[index] < math.inf:
                _copy(bank.copies[index], bank.working)
                q, rate = step(onboard, bank.filter)
                _copy(bank.working, bank.copies[index])
                set_row(bank.quaternions, index, q)
                set_row(bank.rates, index, rate)
                bank.misfits[index] = bank.filter.state.misfit[0]
        best = _judge(bank)
        return quaternion_row(bank.quaternions, best), row(bank.rates, best)

    @kernel
    def with_spread(instant: Instant, bank: Parameters) -> Matrix:
        return plus(covariance(instant, bank.filter), 1.0, _spread(bank))

    return estimate, with_spread


class Hypotheses(Estimation):
    """A Kalman filter that splits into rivals while a single direction is all that it has seen."""

    def __init__(self, single: Estimation) -> None:
        self.outputs, self.jitter = single.outputs, single.jitter
        self.needs_torque = single.needs_torque
        working = _pooled(single.parameters, single.parameters.state)
        super().__init__(
            *_kernels(single.kernel, single.covariance),
            filter=single.parameters,
            working=working,
            copies=np.zeros((_COUNT, len(working))),
            quaternions=np.zeros((_COUNT, 4)),
            rates=np.zeros((_COUNT, 3)),
            misfits=np.zeros(_COUNT),
            leader=np.full(1, -1),  # while there are no rivals
        )
        self.parameters.outputs = single.parameters.outputs


def _pooled(*owners: Parameters) -> Array:
    """Move some parameters' arrays, which are all that a filter remembers, into one array."""
    arrays = [
        (owner, name, value)
        for owner in owners
        for name, value in vars(owner).items()
        if isinstance(value, np.ndarray) and not name.startswith("_")
    ]
    pool, start = np.concatenate([value.ravel() for _, _, value in arrays]), 0
    for owner, name, value in arrays:
        setattr(owner, name, pool[start : start + value.size].reshape(value.shape))
        start += value.size
    return pool
