"""Six simultaneous rotations about fixed axes, and what they ask of a spacecraft.

Somov and Butyrin, "Analytical synthesis of a programmed motion for remote sensing spacecraft".

A slew has its first `quaternion`, and `edges`: the times since its start at which the turn's
three legs begin and end. Its arrays have a row for each polynomial, with three for the turn:
the angle about `axes[i]` is `terms[i]` in powers of (t − `origins[i]`) × `paces[i]`.
"""

import math

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import multiply, to_body_matrix
from gyrostat.kernel.types import ZERO, Array, Quaternion, Vector
from gyrostat.kernel.vector import add_scaled, apply, cross, row, scale, set_row
from gyrostat.planning.slews.loads import Jerked, load, needs_of

Jet = tuple[float, float, float, float]

TURN = 2  # the turn's place among the rotations, and the row of its first leg

# Of the sine and cosine, highest power first. They are exact to rounding within a quarter turn.
_TAYLOR = np.array(
    [[(-1) ** n / math.factorial(2 * n + odd) for odd in (1, 0)] for n in range(10, -1, -1)]
)
_LANES = 64
_GOLDEN = (math.sqrt(5) - 1) / 2
_NARROWINGS = 26  # leave a peak's value in doubt by about 1e-13 of itself


@inlined
def _angle(slew: Parameters, rotation: int, t: float) -> Jet:
    """Return one rotation's angle, and its first three derivatives."""
    index = rotation if rotation < TURN else rotation + 2
    if rotation == TURN:
        index = TURN + (0 if t < slew.edges[1] else 1 if t < slew.edges[2] else 2)
    pace = slew.paces[index]
    tau = (t - slew.origins[index]) * pace
    value, first, half_second, sixth_third = slew.terms[index, 5], 0.0, 0.0, 0.0
    for power in range(4, -1, -1):
        sixth_third = half_second + tau * sixth_third
        half_second = first + tau * half_second
        first = value + tau * first
        value = slew.terms[index, power] + tau * value
    return value, pace * first, 2 * pace**2 * half_second, 6 * pace**3 * sixth_third


@inlined
def _axis(slew: Parameters, rotation: int) -> Vector:
    return row(slew.axes, rotation if rotation <= TURN else rotation + 2)


@inlined
def _turn_about(axis: Vector, angle: float) -> Quaternion:
    """Return a rotation's quaternion. A call to the C library's sine could not be vectorised."""
    turns = np.rint(angle * (0.5 / math.pi))
    x = angle / 2 - turns * math.pi
    square, sine, cosine = x * x, 0.0, 0.0
    for term in range(len(_TAYLOR)):
        sine, cosine = _TAYLOR[term, 0] + square * sine, _TAYLOR[term, 1] + square * cosine
    sign = 1.0 if turns == 2 * np.rint(turns / 2) else -1.0
    i, j, k = scale(sign * x * sine, axis)
    return sign * cosine, i, j, k


@inlined
def _turned(motion: Jerked, axis: Vector, jet: Jet) -> Jerked:
    """Equations (3) and (4): a motion after one more rotation."""
    q, rate, acceleration, jerk = motion
    angle, spin, spin_up, spin_jerk = jet
    turn = _turn_about(axis, angle)
    carry = to_body_matrix(turn)
    rate, acceleration = apply(carry, rate), apply(carry, acceleration)
    across = cross(rate, axis)
    swept = cross(add_scaled(scale(2.0, acceleration), spin, across), axis)
    jerk = add_scaled(add_scaled(apply(carry, jerk), spin_jerk, axis), spin, swept)
    return (
        multiply(q, turn),
        add_scaled(rate, spin, axis),
        add_scaled(add_scaled(acceleration, spin_up, axis), spin, across),
        add_scaled(jerk, spin_up, across),
    )


@inlined
def _three(block: Array, at: int) -> Vector:
    return block[at], block[at + _LANES], block[at + 2 * _LANES]


@inlined
def _four(block: Array, at: int) -> Quaternion:
    return (*_three(block, at), block[at + 3 * _LANES])


@inlined
def _take(block: Array, lane: int) -> Jerked:
    return (
        _four(block, lane),
        _three(block, lane + 4 * _LANES),
        _three(block, lane + 7 * _LANES),
        _three(block, lane + 10 * _LANES),
    )


@inlined
def _put(block: Array, at: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        block[at + index * _LANES] = values[index]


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
    """Write the motion at each time into the four arrays.

    A block holds several times side by side, each in its lane, so that the processor's vector
    instructions turn them together. A lane has a motion's 13 numbers, and then an angle's 4.
    """
    block, jets = np.empty(17 * _LANES), 13 * _LANES
    for first in range(0, len(times), _LANES):
        lanes = range(min(_LANES, len(times) - first))
        for lane in lanes:
            _put(block, lane, slew.quaternion + ZERO + ZERO + ZERO)
        for rotation in range(6):
            axis = _axis(slew, rotation)
            for lane in lanes:
                _put(block, jets + lane, _angle(slew, rotation, times[first + lane] - start))
            for lane in lanes:
                q, w, e, j = _turned(_take(block, lane), axis, _four(block, jets + lane))
                _put(block, lane, q + w + e + j)
        for lane in lanes:
            q, w, e, j = _take(block, lane)
            set_row(quaternion, first + lane, q)
            set_row(rate, first + lane, w)
            set_row(acceleration, first + lane, e)
            set_row(jerk, first + lane, j)


@kernel
def _load_at(slew: Parameters, envelope: Parameters, which: int, t: float) -> float:
    motion = slew.quaternion, ZERO, ZERO, ZERO
    for rotation in range(6):
        motion = _turned(motion, _axis(slew, rotation), _angle(slew, rotation, t))
    return load(envelope, which, needs_of(envelope, motion))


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
            sides = loads[before, which], loads[after, which]
            # On a coast every sample is level with its neighbours, and none is a hump.
            if here > 0.9 * top and here >= max(sides) and here > (1 + 1e-14) * min(sides):
                peak = max(peak, _summit(slew, envelope, which, times[before], times[after]))
        peaks[which] = peak
    return peaks
