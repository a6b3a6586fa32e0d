"""The attitude that best fits one set of readings: Wahba's problem, by Markley's FOAM."""

import math

import numpy as np

from gyrostat.errors import InputError
from gyrostat.estimators.matrices import (
    cofactors,
    diagonal,
    inverse,
    load,
    outer,
    plus,
    product,
    squared_norm,
    store,
    symmetric,
    times,
    trace,
    transposed,
)
from gyrostat.estimators.observations import UNKNOWN, Observers, directions
from gyrostat.hookspecs import Context, Estimation, Estimator
from gyrostat.hookspecs.navigation import Jitter
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import (
    from_axes,
    inner,
    quaternion_row,
    rotate_back,
    scaled,
    to_body_matrix,
)
from gyrostat.kernel.turns import turn_between, turned
from gyrostat.kernel.types import (
    IDENTITY,
    ZERO,
    Instant,
    Matrix,
    Onboard,
    Quaternion,
    Vector,
    as_tuple,
)
from gyrostat.kernel.vector import apply, dot, row, scale, set_row, subtract

_HINT = 1e-5  # the weight of the last attitude, beside readings that leave an axis open


@kernel
def best_fit(profile: Matrix) -> Quaternion:
    """Return the attitude that fits best, given the sum of weight × measured × referenceᵀ."""
    profile = times(1 / math.sqrt(squared_norm(profile)), profile)
    minors = cofactors(profile)
    determinant, adjugate = dot(profile[0], minors[0]), squared_norm(minors)
    root = math.sqrt(1 + 2 * math.sqrt(3 * adjugate))  # no less than the greatest
    for _ in range(60):
        excess = root**2 - 1
        value = excess**2 - 8 * root * determinant - 4 * adjugate
        step = value / (4 * root * excess - 8 * determinant)
        if not step > 1e-16:
            break
        root -= step
    kappa = (root**2 - 1) / 2
    cubed = product(product(profile, transposed(profile)), profile)
    to_body = plus(plus(times(kappa + 1, profile), root, minors), -1.0, cubed)
    to_body = times(math.sqrt(3 / squared_norm(to_body)), to_body)
    return from_axes(to_body[0], to_body[1], to_body[2])


@inlined
def _gather(sensors: Parameters, t: float, rate: Vector) -> Matrix:
    """Return the profile of the readings in hand, each carried on to `t` at the body's rate."""
    readings, profile = sensors.readings, diagonal(0.0)
    for observer in range(len(sensors.rows)):
        index = sensors.rows[observer]
        if not readings.status[index] > 0:
            continue
        since = scale(t - readings.read_at[index], rate)
        if sensors.whole[observer]:  # the directions that would give this attitude and covariance
            weights = load(sensors.information[observer])
            to_body = to_body_matrix(turned(quaternion_row(readings.value, index), since))
            shares = plus(diagonal(trace(weights) / 2), -1.0, weights)
            profile = plus(profile, 1.0, product(shares, to_body))
        else:
            measured, reference, variance = directions(sensors, observer)
            measured = rotate_back(turned(IDENTITY, since), measured)
            profile = plus(profile, 1 / variance, outer(measured, reference))
    return profile


@inlined
def _solve(known: Parameters, profile: Matrix, last: Quaternion) -> Quaternion:
    """Return the best attitude, or of several the nearest to the last, and keep its covariance."""
    size = squared_norm(profile)
    if size == 0:
        store(known.covariance, diagonal(UNKNOWN))
        return last
    open_axis = squared_norm(cofactors(profile)) < 1e-20 * size**2
    q = best_fit(plus(profile, _HINT * math.sqrt(size) * open_axis, to_body_matrix(last)))
    fit = symmetric(product(profile, transposed(to_body_matrix(q))))
    if open_axis:  # a profile of one direction is its weight times the projection on it
        weight = math.sqrt(size)
        spread = plus(diagonal(1 / weight), UNKNOWN / weight, fit)
    else:
        spread = inverse(plus(diagonal(trace(fit) + 1 / UNKNOWN), -1.0, fit))
    store(known.covariance, spread)
    return q if inner(q, last) > 0 else scaled(-1.0, q)


@kernel
def _estimate(onboard: Onboard, known: Parameters) -> tuple[Quaternion, Vector]:
    t, sensors = onboard.t, known.sensors
    readings = sensors.readings
    if sensors.gyro >= 0:
        rate = row(readings.value, sensors.gyro)
    else:  # a controller that saw no answer to its torque would spin the body up in an outage
        stored = subtract(onboard.wheel_momentum, row(known.held, 0)) if t else ZERO
        rate = subtract(row(known.rate, 0), apply(known.inverse_inertia, stored))
        set_row(known.held, 0, onboard.wheel_momentum)
    q = turned(quaternion_row(known.quaternion, 0), scale(t - known.times[0], rate))
    q = _solve(known, _gather(sensors, t, rate), q)
    if sensors.gyro < 0 and readings.read_at[known.slowest] == t:
        open_axes = min(int(trace(load(known.covariance)) / UNKNOWN + 0.5), 3)
        if t > 0 and open_axes == known.open_axes[0] < 3:  # gaining an axis is no motion
            rate = turn_between(quaternion_row(known.quaternion, 1), q)
            rate = scale(1 / (t - known.times[1]), rate)
        known.times[1], known.open_axes[0] = t, open_axes
        set_row(known.quaternion, 1, q)
    known.times[0] = t
    set_row(known.quaternion, 0, q)
    set_row(known.rate, 0, rate)
    return q, rate


@kernel
def _covariance(instant: Instant, known: Parameters) -> Matrix:
    age = instant.t - known.sensors.readings.read_at[known.slowest]
    return plus(load(known.covariance), (known.rate_noise * age) ** 2, diagonal(1.0))


class Wahba(Estimator):
    """The attitude that best fits the latest readings, with no filter."""

    name = "wahba"

    def prepare(self, context: Context) -> Estimation:
        observers = Observers(context, self.name)
        if not observers.sensors:
            raise InputError(
                '"wahba" has no direction to fit. Add star_trackers, or sun_sensors and a '
                "magnetometer, to [sensors]."
            )
        periods = [sensor.period for sensor in observers.sensors]
        noise, gyro = observers.fix[0], observers.gyro
        jitter = Jitter(noise, math.sqrt(2) * noise / max(periods), max(periods))
        if gyro:
            jitter = Jitter(noise, math.sqrt(gyro.covariance.max()), gyro.period)
        estimation = Estimation(
            _estimate,
            _covariance,
            sensors=observers.parameters,
            slowest=int(observers.parameters.rows[np.argmax(periods)]),
            rate_noise=jitter.rate,
            # The last estimate, and the one that the next rate is differenced from
            times=np.zeros(2),
            quaternion=np.array([IDENTITY, IDENTITY]),
            open_axes=np.zeros(1, dtype=np.int64),
            held=np.zeros((1, 3)),
            inverse_inertia=as_tuple(np.linalg.inv(context.need_spacecraft().inertia)),
            rate=np.zeros((1, 3)),
            covariance=np.zeros((3, 3)),
        )
        estimation.jitter = jitter
        return estimation
