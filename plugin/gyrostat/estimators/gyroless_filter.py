"""The multiplicative filter with no gyro. The second part of its state is the body's rate.

Euler's equation carries that, by the nominal inertia and torques and the wheels' momentum.
"""

import math

import numpy as np

from gyrostat.estimators.kalman import carried, doubt_change, forget_attitude, ignorant, observe
from gyrostat.estimators.matrices import (
    diagonal,
    load,
    plus,
    product,
    sandwich,
    skew,
    store,
    times,
    trace,
    transposed,
)
from gyrostat.estimators.observations import UNKNOWN, Observers
from gyrostat.hookspecs.navigation import Estimation, Jitter
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import plus_scaled, quaternion_row, to_body_matrix
from gyrostat.kernel.turns import turned
from gyrostat.kernel.types import (
    ZERO,
    Array,
    Instant,
    Matrix,
    Onboard,
    Quaternion,
    Vector,
    as_tuple,
)
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    apply,
    cross,
    norm,
    row,
    scale,
    set_row,
    subtract,
)

_RATE_UNCERTAINTY = math.radians(10)  # each second, at the start
_NOTABLE = math.radians(0.5)  # each second: a change of rate that is more than jitter
_INERTIA_ERROR = 0.05  # the share of a change of rate that the nominal inertia may get wrong


@inlined
def _propagate(onboard: Onboard, known: Parameters, span: float) -> None:
    state, inertia, inverse = known.state, known.inertia, known.inverse_inertia
    rate, held = row(state.second, 0), row(known.held, 0)
    torque = add_scaled(onboard.torque, -1 / span, subtract(onboard.wheel_momentum, held))
    held = scale(0.5, add(held, onboard.wheel_momentum))
    middle, momentum, acceleration = rate, ZERO, ZERO
    for _ in range(3):  # the implicit midpoint rule, under which a nutation does not grow
        momentum = add(apply(inertia, middle), held)
        acceleration = apply(inverse, subtract(torque, cross(middle, momentum)))
        middle = add_scaled(rate, span / 2, acceleration)
    before = quaternion_row(state.quaternion, 0)
    q = turned(before, scale(span, middle))
    set_row(state.quaternion, 0, q)
    set_row(state.second, 0, add_scaled(rate, span, acceleration))

    lever = times(span, transposed(to_body_matrix(plus_scaled(before, 1.0, q))))
    slope = times(
        span, product(inverse, plus(skew(momentum), -1.0, product(skew(middle), inertia)))
    )
    onward = plus(plus(diagonal(1.0), 1.0, slope), 0.5, product(slope, slope))
    walked = known.rate_walk
    angle, mixed = carried(state, lever)
    store(state.angle, plus(angle, span / 3, sandwich(lever, walked)))
    store(state.mixed, plus(product(mixed, transposed(onward)), span / 2, product(lever, walked)))
    store(state.rate, plus(sandwich(onward, load(state.rate)), span, walked))
    change = add_scaled(row(known.change, 0), span, acceleration)
    if norm(change) > _NOTABLE:
        doubt_change(state, _INERTIA_ERROR, change, row(state.second, 0))
        change = ZERO
    set_row(known.change, 0, change)
    if trace(angle) > 4 * UNKNOWN:
        forget_attitude(state)
    if trace(load(state.rate)) > 4 * state.prior:
        store(state.rate, diagonal(state.prior))
        store(state.mixed, diagonal(0.0))


@kernel
def _estimate(onboard: Onboard, known: Parameters) -> tuple[Quaternion, Vector]:
    t, sensors, state = onboard.t, known.sensors, known.state
    if t > known.time[0]:
        _propagate(onboard, known, t - known.time[0])
    known.time[0] = t
    set_row(known.held, 0, onboard.wheel_momentum)
    for observer in range(len(sensors.rows)):
        index = sensors.rows[observer]
        if sensors.readings.read_at[index] == t and sensors.readings.status[index] > 0:
            observe(state, sensors, observer, ZERO, 0.0)
    return quaternion_row(state.quaternion, 0), row(state.second, 0)


@kernel
def _covariance(instant: Instant, known: Parameters) -> Matrix:
    state = known.state
    return sandwich(to_body_matrix(quaternion_row(state.quaternion, 0)), load(state.angle))


class GyrolessFilter(Estimation):
    """The filter, for a white torque of the density `torque_noise` that the models lack."""

    needs_torque = True

    def __init__(self, observers: Observers, inertia: Array, torque_noise: float) -> None:
        inverse = np.linalg.inv(inertia)
        rate_walk = torque_noise**2 * inverse @ inverse
        noise, period = observers.fix
        if noise:  # the steady state of a filter on a double integrator
            frequency = min((rate_walk.max() / (noise**2 * period)) ** 0.25, 1 / period)
            attitude = noise * math.sqrt(math.sqrt(2) * frequency * period)
            self.jitter = Jitter(attitude, frequency * attitude, period)
        super().__init__(
            _estimate,
            _covariance,
            sensors=observers.parameters,
            state=ignorant(_RATE_UNCERTAINTY),
            time=np.zeros(1),
            held=np.zeros((1, 3)),
            change=np.zeros((1, 3)),
            inertia=as_tuple(inertia),
            inverse_inertia=as_tuple(inverse),
            rate_walk=as_tuple(rate_walk),
        )
