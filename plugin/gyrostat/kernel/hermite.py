"""Attitude between knots: a Hermite polynomial in the quaternion, normalised.

It is cubic from attitudes and rates, and quintic when accelerations are known too. A time that
comes twice among the knots is a break: the first row ends a piece, and the second begins one.
"""

import numpy as np

from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.quaternion import (
    conjugate,
    derivative,
    inner,
    multiply,
    plus_scaled,
    quaternion_row,
    scaled,
    vector_part,
)
from gyrostat.kernel.table import find, indices
from gyrostat.kernel.types import Array, Attitude, Quaternion, Vector
from gyrostat.kernel.vector import add_scaled, dot, norm, row, scale

Polynomial = tuple[Quaternion, Quaternion, Quaternion, Quaternion, Quaternion, Quaternion]
Path = tuple[Quaternion, Quaternion, Quaternion]

_NOUGHT = (0.0, 0.0, 0.0, 0.0)


@inlined
def _mix(a: float, p: Quaternion, b: float, q: Quaternion, c: float, r: Quaternion) -> Quaternion:
    return plus_scaled(plus_scaled(scaled(a, p), b, q), c, r)


@kernel
def _polynomial(t: Array, q: Array, rate: Array, acceleration: Array, i: int, j: int) -> Polynomial:
    """Return the coefficients from knot i to knot j, in powers of the fraction of the way."""
    span = t[j] - t[i]
    q0, q1 = quaternion_row(q, i), quaternion_row(q, j)
    w0, w1 = scale(span, row(rate, i)), scale(span, row(rate, j))
    d0, d1 = derivative(q0, w0), derivative(q1, w1)
    # What the ends lack, of value and of slope, after the straight line along the first slope.
    value, slope = _mix(1.0, q1, -1.0, q0, -1.0, d0), plus_scaled(d1, -1.0, d0)
    if len(acceleration) == 0:
        second = plus_scaled(scaled(3.0, value), -1.0, slope)
        return q0, d0, second, plus_scaled(slope, -2.0, value), _NOUGHT, _NOUGHT
    c0 = plus_scaled(derivative(d0, w0), span**2, derivative(q0, row(acceleration, i)))
    c1 = plus_scaled(derivative(d1, w1), span**2, derivative(q1, row(acceleration, j)))
    value, slope = plus_scaled(value, -0.5, c0), plus_scaled(slope, -1.0, c0)
    curve = plus_scaled(c1, -1.0, c0)
    return (
        q0,
        d0,
        scaled(0.5, c0),
        _mix(10.0, value, -4.0, slope, 0.5, curve),
        _mix(-15.0, value, 7.0, slope, -1.0, curve),
        _mix(6.0, value, -3.0, slope, 0.5, curve),
    )


@inlined
def along_path(p: Quaternion, first: Quaternion, second: Quaternion) -> Attitude:
    """Return the motion of a quaternion of any length, given its two derivatives in time."""
    inverse = 1 / inner(p, p)
    rate = scale(2 * inverse, vector_part(multiply(conjugate(p), first)))
    curve = scale(2 * inverse, vector_part(multiply(conjugate(p), second)))
    return (
        scaled(np.sqrt(inverse), p),
        rate,
        add_scaled(curve, -2 * inner(p, first) * inverse, rate),
    )


@inlined
def _raised(jet: Path, term: Quaternion, fraction: float) -> Path:
    """Take one step of Horner's rule, for a value, its derivative and half of its second."""
    return (
        plus_scaled(term, fraction, jet[0]),
        plus_scaled(jet[0], fraction, jet[1]),
        plus_scaled(jet[1], fraction, jet[2]),
    )


@inlined
def _attitude(terms: Polynomial, fraction: float, per_second: float) -> Attitude:
    # A loop over the terms would keep the compiler from taking several times at once.
    jet = _raised((terms[5], _NOUGHT, _NOUGHT), terms[4], fraction)
    jet = _raised(_raised(jet, terms[3], fraction), terms[2], fraction)
    p, first, half_second = _raised(_raised(jet, terms[1], fraction), terms[0], fraction)
    return along_path(p, scaled(per_second, first), scaled(2 * per_second**2, half_second))


@kernel
def interpolate(
    t: Array, q: Array, rate: Array, acceleration: Array, times: Array
) -> tuple[Array, Array, Array]:
    """Return quaternions, rates and accelerations at `times`. `acceleration` may be empty."""
    count = len(times)
    quaternions, rates = np.empty((count, 4)), np.empty((count, 3))
    accelerations = np.empty((count, 3))
    after = piece = 0
    while after < count:
        first, after = after, after + 1
        piece = find(t, times[first], piece)
        terms = _polynomial(t, q, rate, acceleration, piece, piece + 1)
        start, end = t[piece], t[piece + 1]
        per_second = 1 / (end - start)
        while after < count and start <= times[after] < end:
            after += 1
        for k in indices(first, after):  # `set_row` would count references to the arrays
            p, w, a = _attitude(terms, (times[k] - start) * per_second, per_second)
            quaternions[k, 0], quaternions[k, 1], quaternions[k, 2], quaternions[k, 3] = p
            rates[k, 0], rates[k, 1], rates[k, 2] = w
            accelerations[k, 0], accelerations[k, 1], accelerations[k, 2] = a
    return quaternions, rates, accelerations


@inlined
def _misses(terms: Polynomial, fraction: float, q: Quaternion, tolerance: float) -> bool:
    p = plus_scaled(terms[2], fraction, terms[3])
    p = plus_scaled(terms[0], fraction, plus_scaled(terms[1], fraction, p))
    error = multiply(conjugate(q), p)
    return not 4 * dot(vector_part(error), vector_part(error)) <= (tolerance * error[0]) ** 2


@inlined
def _rate_miss(terms: Polynomial, fraction: float, per_second: float, rate: Vector) -> float:
    return norm(add_scaled(_attitude(terms, fraction, per_second)[1], -1.0, rate))


@kernel
def needed_knots(t: Array, q: Array, rate: Array, tolerance: float) -> Array:
    """Mark the samples whose cubic passes all the others within `tolerance` radians."""
    keep = np.zeros(len(t), dtype=np.bool_)
    keep[0] = keep[-1] = True
    for index in range(1, len(t)):
        if t[index] == t[index - 1]:
            keep[index - 1] = keep[index] = True
    no_acceleration = rate[:0]
    start = 0
    while start < len(t) - 1:
        end = start + 1
        while not keep[end]:
            end += 1
        while end > start + 1:
            terms = _polynomial(t, q, rate, no_acceleration, start, end)
            per_second, middle = 1 / (t[end] - t[start]), (start + end) // 2
            # Beyond a radian or so between knots, other libraries' interpolation goes astray.
            fits = inner(quaternion_row(q, start), quaternion_row(q, end)) > 0.9
            for offset in range(end - start if fits else 0):
                index = start + offset if offset else middle  # the likeliest miss first
                fraction = (t[index] - t[start]) * per_second
                if _misses(terms, fraction, quaternion_row(q, index), tolerance):
                    fits = False
                    break
                # A step in the torque leaves an error that is odd about its own sample.
                if offset == 0:
                    miss = _rate_miss(terms, fraction, per_second, row(rate, index))
                    if 0.15 * (t[index + 1] - t[index - 1]) * miss > tolerance:
                        fits = False
                        break
            if fits:
                break
            end = middle
            keep[end] = True
        start = end
    return keep
