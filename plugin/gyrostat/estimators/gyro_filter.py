"""The multiplicative filter with a gyro. The second part of its state is minus the gyro's bias.

The state is held at the time of the gyro's last reading. Its covariance is brought up to date only
when a sensor needs it or the body has turned by a tenth of a radian.
"""

import math
from types import MappingProxyType

import numpy as np

from gyrostat.estimators.kalman import carried, doubt_change, forget_attitude, ignorant, observe
from gyrostat.estimators.matrices import (
    diagonal,
    load,
    plus,
    sandwich,
    store,
    times,
    trace,
    transposed,
)
from gyrostat.estimators.observations import UNKNOWN, Observers
from gyrostat.hookspecs.navigation import Estimation, Jitter, Sensing
from gyrostat.hookspecs.review import Headline
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import inner, plus_scaled, quaternion_row, to_body_matrix
from gyrostat.kernel.turns import turned
from gyrostat.kernel.types import IDENTITY, ZERO, Instant, Matrix, Onboard, Quaternion, Vector
from gyrostat.kernel.vector import add, add_scaled, dot, row, scale, set_row, subtract

_TENTH_OF_A_RADIAN = math.cos(0.05)  # as the product of two quaternions

# Times: of the state, of its covariance, and of the last rate that was given out
_STATE, _COVARIANCE, _GIVEN = range(3)
# Rates: the gyro's last reading and its change, the reading when the scale error was last allowed
# for, the mean that was last given out, and the turn since then
_READ, _CHANGE, _SCALED, _MEAN, _TURN = range(5)


@inlined
def _predicted(known: Parameters) -> tuple[Matrix, Matrix]:
    """Return the blocks `angle` and `mixed` at the state's time."""
    span, then = known.times[_STATE] - known.times[_COVARIANCE], quaternion_row(known.then, 0)
    midway = plus_scaled(quaternion_row(known.state.quaternion, 0), 1.0 if span else 0.0, then)
    lever = times(span, transposed(to_body_matrix(midway)))
    angle, mixed = carried(known.state, lever)
    walked = span * (known.angle_walk + known.rate_walk * span * span / 3)
    return plus(angle, walked, diagonal(1.0)), plus(mixed, known.rate_walk * span / 2, lever)


@kernel
def _catch_up(known: Parameters) -> None:
    state = known.state
    angle, mixed = _predicted(known)
    walked = known.rate_walk * (known.times[_STATE] - known.times[_COVARIANCE])
    store(state.angle, angle)
    store(state.mixed, mixed)
    store(state.rate, plus(load(state.rate), walked, diagonal(1.0)))
    known.times[_COVARIANCE] = known.times[_STATE]
    if trace(angle) > 4 * UNKNOWN:
        forget_attitude(state)


@kernel
def _allow_for_scale(known: Parameters) -> None:
    """A scale error acts as a bias that changes with the rate, so doubt the bias when that does."""
    now = row(known.rates, _READ)
    change = subtract(now, row(known.rates, _SCALED))
    if dot(change, change) > 50 * known.angle_walk / known.period:
        _catch_up(known)
        doubt_change(known.state, known.scale_error, change, now)
        set_row(known.rates, _SCALED, now)


@inlined
def _propagate(known: Parameters, t: float) -> None:
    state, rates, sensors = known.state, known.rates, known.sensors
    read, span = row(sensors.readings.value, sensors.gyro), t - known.times[_STATE]
    set_row(rates, _CHANGE, subtract(read, row(rates, _READ)))
    set_row(rates, _READ, read)
    if known.scale_error:
        _allow_for_scale(known)
    rate, before = add(read, row(state.second, 0)), quaternion_row(state.quaternion, 0)
    q = turned(before, scale(span, rate))
    set_row(state.quaternion, 0, q)
    set_row(rates, _TURN, add_scaled(row(rates, _TURN), span, read))
    if known.times[_COVARIANCE] == known.times[_STATE]:
        set_row(known.then, 0, before)
    known.times[_STATE] = t
    if not sensors.readings.status[sensors.gyro] > 0:
        _catch_up(known)
        forget_attitude(state)
    elif inner(q, quaternion_row(known.then, 0)) < _TENTH_OF_A_RADIAN:
        _catch_up(known)


@inlined
def _doubt(known: Parameters, ahead: float) -> float:
    """Return the variance of a turn that is extrapolated beyond the gyro's last reading."""
    if ahead == 0:
        return 0.0
    change, share = row(known.rates, _CHANGE), ahead / known.period
    return (known.angle_walk * (1 + share) + dot(change, change) * ahead) * ahead


@kernel
def _estimate(onboard: Onboard, known: Parameters) -> tuple[Quaternion, Vector]:
    t, sensors, state, rates = onboard.t, known.sensors, known.state, known.rates
    readings = sensors.readings
    if readings.read_at[sensors.gyro] == t:
        _propagate(known, t)
    ahead = t - known.times[_STATE]
    for observer in range(len(sensors.rows)):
        index = sensors.rows[observer]
        if readings.read_at[index] == t and readings.status[index] > 0:
            if known.times[_COVARIANCE] < known.times[_STATE]:
                _catch_up(known)
            turn = scale(ahead, add(row(rates, _READ), row(state.second, 0)))
            observe(state, sensors, observer, turn, _doubt(known, ahead))
    # A gyro that is faster than the controller is averaged over the control period.
    span = known.times[_STATE] - known.times[_GIVEN]
    if span > known.averaged_over or t == 0:
        set_row(rates, _MEAN, scale(1 / span, row(rates, _TURN)) if t else row(rates, _READ))
        set_row(rates, _TURN, ZERO)
        known.times[_GIVEN] = known.times[_STATE]
    q, correction = quaternion_row(state.quaternion, 0), row(state.second, 0)
    set_row(known.outputs, 0, scale(-1.0, correction))
    if ahead:
        q = turned(q, scale(ahead, add(row(rates, _READ), correction)))
    return q, add(row(rates, _MEAN), correction)


@kernel
def _covariance(instant: Instant, known: Parameters) -> Matrix:
    angle = plus(
        _predicted(known)[0], _doubt(known, instant.t - known.times[_STATE]), diagonal(1.0)
    )
    return sandwich(to_body_matrix(quaternion_row(known.state.quaternion, 0)), angle)


class GyroFilter(Estimation):
    """The filter, tuned from the gyro's figures."""

    outputs = MappingProxyType({"estimated_bias": Headline("Gyro bias", "°/h", math.degrees(3600))})

    def __init__(
        self, observers: Observers, gyro: Sensing, uncertainty: float, control_period: float
    ) -> None:
        angle_walk = float(gyro.covariance.diagonal().max()) * gyro.period
        super().__init__(
            _estimate,
            _covariance,
            sensors=observers.parameters,
            state=ignorant(uncertainty),
            times=np.zeros(3),
            rates=np.zeros((5, 3)),
            then=np.array([IDENTITY]),  # the attitude at the time of the covariance
            period=gyro.period,
            averaged_over=max(control_period - gyro.period / 2, 0.0),
            angle_walk=angle_walk,
            rate_walk=float(gyro.rate_random_walk) ** 2,
            scale_error=float(gyro.scale_error),
        )
        (noise, period), lag = observers.fix, max(gyro.period, control_period)
        attitude = min(noise, math.sqrt(noise * math.sqrt(angle_walk * period)))
        self.jitter = Jitter(attitude, math.sqrt(angle_walk / lag), lag)
