"""One arc of constant thrust: as a series in the eccentricity, or by integration.

Pankratov, "Analytical solution of the equations of orientation of a near-circular spacecraft
orbit", equation (3): dλ/dφ = ½ λ∘(N (1 + e cos φ)⁻³ i + k).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array
from gyrostat.planning.reorientation.elements import (
    broadcast,
    eccentric_from_true,
    from_radians,
    numbers,
    unit_quaternions,
)
from gyrostat.planning.reorientation.turn import arc_turns

MAX_STRENGTH = 1e4  # of N / (1 − e²)^(5/2), to which the number of steps is proportional

_Wave = tuple[Array, Array]  # a complex vector, and the frequency that it goes round at


class Series(NamedTuple):
    """λ by the series, and a bound on its distance from the true λ, so on each component's."""

    quaternion: Array
    error: Array


def series_arc(
    quaternion: Any,
    anomaly: Any,
    *,
    thrust_ratio: Any,
    eccentricity: Any,
    start: Any = "0 deg",
    order: int = 2,
) -> Series:
    """Carry λ from the true anomaly `start` to `anomaly` in closed form, at order 0, 1 or 2.

    λ is the quaternion of the axes (radial, transverse, normal), and `thrust_ratio` is the signed
    N = u p²/μ. The anomalies carry a unit. All the arrays broadcast together.
    """
    if order not in (0, 1, 2):
        raise InputError(f"= {shown(order)} is not allowed. Give 0, 1 or 2.", key="order")
    q, first, span, ratio, e = _arguments(quaternion, anomaly, thrust_ratio, eccentricity, start)
    turn = _by_revolutions(span, lambda part: _series(first, part, ratio, e, order))
    whole, rest = _revolutions(span)
    error = _remainder(first, rest, ratio, e, order)
    error += np.abs(whole) * _remainder(first, 2 * np.pi, ratio, e, order)
    rounding = 1e-15 * (1 + np.abs(span) * np.hypot(1, ratio))
    worst = 1 + np.linalg.norm(turn, axis=-1)
    return Series(_product(q, turn), np.minimum(error * (1 + error) + rounding, worst))


def integrate_arc(
    quaternion: Any, anomaly: Any, *, thrust_ratio: Any, eccentricity: Any, start: Any = "0 deg"
) -> Array:
    """Like `series_arc`, by compiled integration: for any ellipse, to 1e-10 a revolution."""
    q, first, span, ratio, e = _arguments(quaternion, anomaly, thrust_ratio, eccentricity, start)
    strength = ratio / (1 - e * e) ** 2.5
    if (np.abs(strength) > MAX_STRENGTH).any():
        raise InputError(
            f"is past the limit of {MAX_STRENGTH:g} (1 − e²)^2.5. It is u p²/μ, a pure number.",
            key="thrust_ratio",
        )

    def integrate(part: Array) -> Array:
        ends = (eccentric_from_true(angle, e) for angle in (first, first + part))
        turns = arc_turns(*(np.array(values).ravel() for values in (*ends, strength, e)))
        turned = _product(from_radians(0.0, 0.0, -first), turns.reshape(*e.shape, 4))
        return _product(turned, from_radians(0.0, 0.0, first + part))

    return _product(q, _by_revolutions(span, integrate))


def _arguments(quaternion: Any, end: Any, ratio: Any, e: Any, start: Any) -> list[Array]:
    q = unit_quaternions(quaternion)
    _, end, ratio, e, start = broadcast(
        quaternion=q[..., 0],
        anomaly=numbers("anomaly", end, "rad"),
        thrust_ratio=numbers("thrust_ratio", ratio),
        eccentricity=numbers("eccentricity", e),
        start=numbers("start", start, "rad"),
    )
    if not ((e >= 0) & (e < 1)).all():
        raise InputError("is not an ellipse's. Give 0 to under 1.", key="eccentricity")
    return [q, start, end - start, ratio, e]


def _product(a: Array, b: Array) -> Array:
    scalar = a[..., :1] * b[..., :1] - (a[..., 1:] * b[..., 1:]).sum(axis=-1, keepdims=True)
    vector = a[..., :1] * b[..., 1:] + b[..., :1] * a[..., 1:] + np.cross(a[..., 1:], b[..., 1:])
    return np.concatenate([scalar, vector], axis=-1)


def _revolutions(span: Array) -> tuple[Array, Array]:
    whole = np.trunc(span / (2 * np.pi))
    return whole, span - 2 * np.pi * whole


def _by_revolutions(span: Array, turn_over: Callable[[Array], Array]) -> Array:
    """Take whole revolutions as a power of one's turn, so that errors only add up."""
    whole, rest = _revolutions(span)
    if not whole.any():
        return turn_over(rest)
    one = turn_over(np.where(whole == 0, 0.0, 2 * np.pi))
    sine = np.linalg.norm(one[..., 1:], axis=-1, keepdims=True)
    angle = whole[..., None] * np.arctan2(sine, one[..., :1])
    axis = one[..., 1:] / np.where(sine > 0, sine, 1.0)
    return _product(np.concatenate([np.cos(angle), np.sin(angle) * axis], -1), turn_over(rest))


def _series(start: Array, span: Array, ratio: Array, e: Array, order: int) -> Array:
    """Return Y∘exp(½ (N i + k) span): the circular orbit's turn, after a correction Y.

    Y' = ½ N (−3e cos φ + 6e² cos² φ) Y∘b, where b is i carried round by that turn. Each term is a
    sum of waves, integrated without dividing by a frequency, since some vanish as N does.
    """
    rate, zero = np.hypot(1, ratio), np.zeros_like(span)
    axis = np.stack([ratio, zero, zero + 1], axis=-1) / rate[..., None]
    along = axis * axis[..., :1]
    circling = (np.array([1.0, 0, 0]) - along - 1j * np.cross(axis, [1.0, 0, 0])) / 2
    carried = [(along, zero), (circling, rate), (circling.conj(), -rate)]

    def waves(factor: Array, harmonics: dict[int, float]) -> list[_Wave]:
        return [
            (vector * (factor * weight * np.exp(1j * k * start))[..., None], frequency + k)
            for vector, frequency in carried
            for k, weight in harmonics.items()
        ]

    first = waves(-1.5 * ratio * e, {-1: 0.5, 1: 0.5}) if order > 0 else []
    second = waves(3 * ratio * e * e, {-2: 0.25, 0: 0.5, 2: 0.25}) if order > 1 else []
    correction = np.stack([zero + 1, zero, zero, zero], axis=-1)
    for vector, frequency in first + second:
        correction[..., 1:] += (vector * (span * _mean_wave(0, frequency * span))[..., None]).real
    for early, inner in first if order > 1 else []:
        for late, outer in first:
            area = span**2 * _mean_wave_twice(outer * span, (outer + inner) * span)
            correction[..., 0] -= ((early * late).sum(axis=-1) * area).real
            correction[..., 1:] += (np.cross(early, late) * area[..., None]).real
    half = (rate * span / 2)[..., None]
    return _product(correction, np.concatenate([np.cos(half), np.sin(half) * axis], axis=-1))


def _mean_wave(a: Any, b: Array) -> Array:
    """Return the mean of exp(ix) from a to b: the first divided difference of exp."""
    return np.exp(0.5j * (a + b)) * np.sinc((b - a) / (2 * np.pi))


def _mean_wave_twice(a: Array, b: Array) -> Array:
    """Return the second divided difference of exp at 0, ia and ib."""
    low, middle, high = np.sort([np.zeros_like(a), a, b], axis=0)
    close = high - low < 1e-3
    apart = (_mean_wave(middle, high) - _mean_wave(low, middle)) / np.where(close, 1, high - low)
    near = 1 / 2 + 1j * (a + b) / 6 - (a * a + a * b + b * b) / 24
    return np.where(close, near - 1j * (a + b) * (a * a + b * b) / 120, -1j * apart)


def _remainder(start: Array, span: Any, ratio: Array, e: Array, order: int) -> Array:
    """Bound what `_series` leaves out, by the tail of exp(∫ ½ |N| ((1 − e |cos φ|)⁻³ − 1) dφ)."""
    squares = np.abs(span + np.cos(2 * start + span) * np.sin(span)) / 2  # ∫ cos² φ dφ
    half = np.abs(ratio) / 2
    first = 3 * half * e * np.sqrt(np.abs(span) * squares)
    second = 6 * half * e**2 * squares
    rest = half * e**3 * (10 - 15 * e + 6 * e**2) / (1 - e) ** 3 * squares
    total = first + second + rest
    tail = (
        rest + (second + rest) * (total + first) / 2 + total**3 / 6 * np.exp(np.minimum(total, 9))
    )
    return tail + (second + first**2 / 2) * (order < 2) + first * (order < 1)
