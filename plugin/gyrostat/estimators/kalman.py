"""The covariance of a multiplicative Kalman filter, and its correction by one reading.

The error has two parts. The first is the turn δ in GCRF from the estimate to the truth, which
stays constant as the body rotates, so that an axis that no sensor sees never appears to have been
seen. The second is the error of `second`, a vector in body axes that adds to the rate. Their
covariance is held as the blocks `angle`, `mixed` and `rate`.
"""

import math

import numpy as np

from gyrostat.estimators.matrices import (
    diagonal,
    inverse,
    load,
    outer,
    plus,
    product,
    sandwich,
    store,
    symmetric,
    times,
    trace,
    transposed,
)
from gyrostat.estimators.observations import UNKNOWN, directions
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import (
    conjugate,
    from_rotation_vector,
    inner,
    multiply,
    quaternion_row,
    rotate,
    scaled,
    to_body_matrix,
)
from gyrostat.kernel.turns import turn_between, turned
from gyrostat.kernel.types import IDENTITY, ZERO, Matrix, Vector
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    dot,
    norm,
    row,
    scale,
    set_row,
    subtract,
    unit,
)

_LARGE = 0.1  # rad: an error past which the linear model is not to be trusted
_SURPRISING = 6.0  # standard deviations


def ignorant(uncertainty: float) -> Parameters:
    """Return a state with no knowledge of the attitude, and this doubt of its second part."""
    return Parameters(
        quaternion=np.array([IDENTITY]),
        second=np.zeros((1, 3)),
        angle=UNKNOWN * np.eye(3),
        mixed=np.zeros((3, 3)),
        rate=uncertainty**2 * np.eye(3),
        prior=uncertainty**2,
        misfit=np.full(1, np.inf),  # −2 log likelihood, which is summed only while it is finite
    )


@kernel
def forget_attitude(state: Parameters) -> None:
    store(state.angle, diagonal(UNKNOWN))
    store(state.mixed, diagonal(0.0))


@kernel
def doubt_change(state: Parameters, share: float, change: Vector, rate: Vector) -> None:
    """Allow for an error that is a share of the change by which a rate was reached.

    Over any number of changes from rest, the variance that is added sums to (share × rate)².
    """
    doubt = share**2 * norm(change) * (norm(rate) + norm(subtract(rate, change)))
    store(state.rate, plus(load(state.rate), doubt, diagonal(1.0)))


@kernel
def least_known(angle: Matrix) -> tuple[Vector, float]:
    """Return the axis of a covariance that has one far the greatest, and the variance about it."""
    axis = angle[0] if angle[0][0] > angle[1][1] else angle[1]
    axis = angle[2] if angle[2][2] > max(angle[0][0], angle[1][1]) else axis
    axis = unit(apply(angle, apply(angle, axis)))
    return axis, dot(axis, apply(angle, axis))


@inlined
def carried(state: Parameters, lever: Matrix) -> tuple[Matrix, Matrix]:
    """Return the blocks `angle` and `mixed` once δ has gained `lever` times the second error."""
    before = load(state.mixed)
    mixed = plus(before, 1.0, product(lever, load(state.rate)))
    angle = plus(load(state.angle), 1.0, product(lever, transposed(before)))
    return symmetric(plus(angle, 1.0, product(mixed, transposed(lever)))), mixed


@kernel
def observe(
    state: Parameters, sensors: Parameters, observer: int, ahead: Vector, doubt: float
) -> None:
    """Correct the state by a reading, made after a further turn `ahead` of variance `doubt`."""
    q = quaternion_row(state.quaternion, 0)
    if ahead != ZERO:
        q = turned(q, ahead)
    if sensors.whole[observer]:
        measured = quaternion_row(sensors.readings.value, sensors.rows[observer])
        residual = turn_between(conjugate(measured), conjugate(q))
        noise, information = load(sensors.covariance[observer]), load(sensors.information[observer])
        if doubt:
            information = inverse(plus(noise, 1.0, diagonal(doubt)))
        information = sandwich(transposed(to_body_matrix(measured)), information)
        _check_belief(state, residual, trace(noise) + doubt, diagonal(1.0))
    else:
        in_body, reference, variance = directions(sensors, observer)
        seen, variance = rotate(q, in_body), variance + doubt
        across = plus(diagonal(1.0), -1.0, outer(reference, reference))
        residual = _shortest_turn(seen, reference)
        _check_belief(state, residual, 2 * variance, across)
        if trace(load(state.angle)) > _LARGE**2:
            residual = _about_the_unknown_axis(load(state.angle), seen, reference, variance)
        information = times(1 / variance, across)
    _correct(state, information, residual)


@inlined
def _check_belief(state: Parameters, residual: Vector, noise: float, seen: Matrix) -> None:
    """Begin again if a reading is far from all that the filter believes possible."""
    miss = dot(residual, residual)
    if miss > _LARGE**2 and miss > _SURPRISING**2 * (
        noise + trace(product(seen, load(state.angle)))
    ):
        forget_attitude(state)
        store(state.rate, diagonal(state.prior))
        state.misfit[0] += 1e6


@kernel
def _shortest_turn(start: Vector, end: Vector) -> Vector:
    axis = cross(start, end)
    sine, cosine = norm(axis), dot(start, end)
    if sine > 1e-12:
        return scale(math.atan2(sine, cosine) / sine, axis)
    other = (1.0, 0.0, 0.0) if abs(end[0]) < 0.5 else (0.0, 1.0, 0.0)
    return axis if cosine > 0 else scale(math.pi, unit(cross(end, other)))


@kernel
def _about_the_unknown_axis(
    angle: Matrix, seen: Vector, reference: Vector, variance: float
) -> Vector:
    """Return a direction's residual, linearised after the best turn about an axis still unknown.

    A second direction can then fix the attitude at once, from however far off.
    """
    axis, greatest = least_known(angle)
    along, rest = dot(axis, reference), trace(angle) - greatest
    if 1 - along**2 < 9 * (variance + rest):
        return _shortest_turn(seen, reference)
    cosine = dot(seen, reference) - dot(axis, seen) * along
    turn = math.atan2(dot(axis, cross(seen, reference)), cosine)
    seen = rotate(from_rotation_vector(scale(turn, axis)), seen)
    return add_scaled(_shortest_turn(seen, reference), turn, axis)


@inlined
def _correct(state: Parameters, information: Matrix, residual: Vector) -> None:
    # In this form nothing cancels when a fine reading meets no knowledge at all.
    angle, before = load(state.angle), load(state.mixed)
    narrowing = plus(diagonal(1.0), 1.0, product(angle, information))
    kept = inverse(narrowing)
    angle, mixed = symmetric(product(kept, angle)), product(kept, before)
    learnt = product(transposed(before), product(information, mixed))
    store(state.rate, symmetric(plus(load(state.rate), -1.0, learnt)))
    weighted, q = apply(information, residual), quaternion_row(state.quaternion, 0)
    turn = apply(angle, weighted)
    if state.misfit[0] < math.inf:
        volume = dot(narrowing[0], cross(narrowing[1], narrowing[2]))
        state.misfit[0] += dot(weighted, subtract(residual, turn)) + math.log(volume)
    set_row(state.second, 0, add(row(state.second, 0), apply_transposed(mixed, weighted)))
    unit_length = 1.5 - inner(q, q) / 2
    set_row(state.quaternion, 0, scaled(unit_length, multiply(turned(IDENTITY, turn), q)))
    store(state.angle, angle)
    store(state.mixed, mixed)
