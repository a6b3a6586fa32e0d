"""Six simultaneous rotations about fixed axes, and what they ask of a spacecraft.

Somov and Butyrin, "Analytical synthesis of a programmed motion for remote sensing spacecraft".

A slew has its first `quaternion`, and `edges`: the times since its start at which the turn's
three legs begin and end. Its arrays have a row for each polynomial, with three for the turn:
the angle about `axes[i]` is `terms[i]` in powers of (t − `origins[i]`) × `paces[i]`.

An envelope has `per_rate` and `per_acceleration`, the reciprocals of those limits, the `inertia`
and the total `momentum_gcrf`. Its `per_torque` and `per_momentum` have a row for each wheel,
which takes a vector in body axes to the share of that wheel's limit. A load is such a share.
"""

import math

import numpy as np

from gyrostat.kernel.compiler import inlined, kernel
from gyrostat.kernel.parameters import Parameters
from gyrostat.kernel.quaternion import multiply, quaternion_row, rotate_back, to_body_matrix
from gyrostat.kernel.types import ZERO, Array, Quaternion, Vector
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    row,
    scale,
    set_row,
    subtract,
)

TURN = 2  # the turn's place among the rotations, and the row of its first leg
RATE, ACCELERATION, WHEELS = 0, 1, 2  # loads; from WHEELS on, each wheel's torque and momentum

_GOLDEN = (math.sqrt(5) - 1) / 2
_NARROWINGS = 26  # leave a peak's value in doubt by about 1e-13 of itself


@inlined
def _angle(slew: Parameters, index: int, t: float) -> tuple[float, float, float, float]:
    """Return one rotation's angle, and its first three derivatives."""
    pace = slew.paces[index]
    tau = (t - slew.origins[index]) * pace
    value, first, half_second, sixth_third = slew.terms[index, 5], 0.0, 0.0, 0.0
    for power in range(4, -1, -1):
        sixth_third = half_second + tau * sixth_third
        half_second = first + tau * half_second
        first = value + tau * first
        value = slew.terms[index, power] + tau * value
    return value, pace * first, 2 * pace**2 * half_second, 6 * pace**3 * sixth_third


@kernel
def _motion(slew: Parameters, t: float) -> tuple[Quaternion, Vector, Vector, Vector]:
    """Equations (3) and (4): the attitude, rate, acceleration and jerk, `t` after the start."""
    leg = 0 if t < slew.edges[1] else 1 if t < slew.edges[2] else 2
    q, rate, acceleration, jerk = slew.quaternion, ZERO, ZERO, ZERO
    for rotation in range(6):
        index = rotation + (0 if rotation < TURN else leg if rotation == TURN else 2)
        axis = row(slew.axes, index)
        angle, spin, spin_up, spin_jerk = _angle(slew, index, t)
        x, y, z = scale(math.sin(angle / 2), axis)
        turn = (math.cos(angle / 2), x, y, z)
        q, carry = multiply(q, turn), to_body_matrix(turn)
        rate, acceleration = apply(carry, rate), apply(carry, acceleration)
        across = cross(rate, axis)
        swept = cross(add_scaled(scale(2.0, acceleration), spin, across), axis)
        jerk = add_scaled(add_scaled(apply(carry, jerk), spin_jerk, axis), spin, swept)
        jerk = add_scaled(jerk, spin_up, across)
        acceleration = add_scaled(add_scaled(acceleration, spin_up, axis), spin, across)
        rate = add_scaled(rate, spin, axis)
    return q, rate, acceleration, jerk


@kernel
def fill_slew(
    slew: Parameters,
    start: float,
    times: Array,
    quaternion: Array,
    rate: Array,
    acceleration: Array,
    jerk: Array,
) -> None:
    """Write the motion at each time into the four arrays."""
    for index in range(len(times)):
        motion = _motion(slew, times[index] - start)
        set_row(quaternion, index, motion[0])
        set_row(rate, index, motion[1])
        set_row(acceleration, index, motion[2])
        set_row(jerk, index, motion[3])


@kernel
def _load(
    envelope: Parameters, which: int, q: Quaternion, rate: Vector, acceleration: Vector
) -> float:
    if which == RATE:
        return envelope.per_rate * norm(rate)
    if which == ACCELERATION:
        return envelope.per_acceleration * norm(acceleration)
    wheel, total = (which - WHEELS) // 2, rotate_back(q, envelope.momentum_gcrf)
    if (which - WHEELS) % 2 == 0:
        torque = add(apply(envelope.inertia, acceleration), cross(rate, total))
        return abs(dot(row(envelope.per_torque, wheel), torque))
    held = subtract(total, apply(envelope.inertia, rate))
    return abs(dot(row(envelope.per_momentum, wheel), held))


@kernel
def fill_loads(
    envelope: Parameters, quaternion: Array, rate: Array, acceleration: Array, loads: Array
) -> None:
    """Write the loads of each row of a motion into a row of `loads`."""
    for index in range(len(loads)):
        q, w, e = quaternion_row(quaternion, index), row(rate, index), row(acceleration, index)
        for which in range(loads.shape[1]):
            loads[index, which] = _load(envelope, which, q, w, e)


@kernel
def _load_at(slew: Parameters, envelope: Parameters, which: int, t: float) -> float:
    q, rate, acceleration, _ = _motion(slew, t)
    return _load(envelope, which, q, rate, acceleration)


@kernel
def _summit(slew: Parameters, envelope: Parameters, which: int, low: float, high: float) -> float:
    """Return a load's one peak between two times, by golden section."""
    inner = low + _GOLDEN * (high - low)
    best = _load_at(slew, envelope, which, inner)
    for _ in range(_NARROWINGS):
        trial = high + _GOLDEN * (low - high)
        value = _load_at(slew, envelope, which, trial)
        if value > best:
            high, inner, best = inner, trial, value
        else:
            low, high = high, trial
            inner = low + _GOLDEN * (high - low)
    return best


@kernel
def find_peaks(slew: Parameters, envelope: Parameters, times: Array, loads: Array) -> Array:
    """Return each load's greatest value, given its values at times that resolve every hump.

    Only humps near the highest of all are followed between those times.
    """
    peaks, last = np.empty(loads.shape[1]), len(times) - 1
    top = 0.0
    for index in range(len(times)):
        for which in range(len(peaks)):
            top = max(top, loads[index, which])
    for which in range(len(peaks)):
        peak = 0.0
        for index in range(len(times)):
            before, after, here = max(index - 1, 0), min(index + 1, last), loads[index, which]
            peak = max(peak, here)
            if here > 0.9 * top and here >= max(loads[before, which], loads[after, which]):
                peak = max(peak, _summit(slew, envelope, which, times[before], times[after]))
        peaks[which] = peak
    return peaks
