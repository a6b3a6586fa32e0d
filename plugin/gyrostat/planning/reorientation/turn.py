"""An orbit turned as a rigid figure by thrust along its normal.

The orbit's quaternion Λ (periapsis, 90° on, normal) obeys dΛ/dE = ½ Λ∘(strength × turn_rate),
where E is the eccentric anomaly and strength = u a² / (μ √(1 − e²)). In E the rate is a short
trigonometric polynomial whatever e is, and Λ stands still in a coast.
"""

import math

import numpy as np

from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.kepler import two_body
from gyrostat.kernel.quaternion import (
    derivative,
    from_rotation_vector,
    multiply,
    normalise,
    plus_scaled,
    rotate,
)
from gyrostat.kernel.types import IDENTITY, Array, Quaternion, Vector
from gyrostat.kernel.vector import add, add_scaled, cross, norm, row, scale, set_row, subtract

_STEP = 0.08  # rad of anomaly, or of turn if that is faster
_CHECK_STEP = 0.01  # likewise, for Runge-Kutta


@kernel
def turn_rate(anomaly: float, e: float) -> Vector:
    """Return r/a times the position over a, in the orbit's own axes."""
    cosine = math.cos(anomaly)
    radius = 1 - e * cosine
    return radius * (cosine - e), radius * math.sqrt(1 - e * e) * math.sin(anomaly), 0.0


@kernel
def _gauss_terms(start: float, width: float, strength: float, e: float) -> tuple[Vector, ...]:
    """Return the rate's value, slope and curvature over a step, from three Gauss points."""
    middle, reach, size = start + width / 2, math.sqrt(0.15) * width, strength * width
    before, now = turn_rate(middle - reach, e), turn_rate(middle, e)
    after = turn_rate(middle + reach, e)
    return (
        scale(size, now),
        scale(math.sqrt(15) / 3 * size, subtract(after, before)),
        scale(10 / 3 * size, add_scaled(add(after, before), -2.0, now)),
    )


@kernel
def arc_turn(start: float, end: float, strength: float, e: float) -> Quaternion:
    """Return the turn over one arc, by the sixth-order Magnus step of Blanes, Casas and Ros."""
    q = IDENTITY
    if strength == 0:
        return q
    steps = int(abs(end - start) * max(1.0, abs(strength) * (1 + e) ** 2) / _STEP) + 1
    width = (end - start) / steps
    for step in range(steps):
        value, slope, curvature = _gauss_terms(start + step * width, width, strength, e)
        first = cross(slope, value)
        second = scale(1 / 60, cross(value, add_scaled(first, 2.0, curvature)))
        last = cross(add(slope, second), add_scaled(subtract(first, curvature), -20.0, value))
        turn = add_scaled(add_scaled(value, 1 / 12, curvature), 1 / 240, last)
        q = multiply(q, from_rotation_vector(turn))
    return normalise(q)


@kernel
def arc_turns(starts: Array, ends: Array, strengths: Array, eccentricities: Array) -> Array:
    """Return the turn over each of many unrelated arcs."""
    turns = np.empty((len(starts), 4))
    for k in range(len(starts)):
        set_row(turns, k, arc_turn(starts[k], ends[k], strengths[k], eccentricities[k]))
    return turns


@kernel
def sweep(q: Quaternion, edges: Array, strengths: Array, e: float) -> tuple[Array, Array]:
    """Follow adjoining arcs from `q`. Return Λ, and `turn_rate` in fixed axes, at each edge."""
    quaternions, rates = np.empty((len(edges), 4)), np.empty((len(edges), 3))
    for k in range(len(edges)):
        if k:
            q = multiply(q, arc_turn(edges[k - 1], edges[k], strengths[k - 1], e))
        set_row(quaternions, k, q)
        set_row(rates, k, rotate(q, turn_rate(edges[k], e)))
    return quaternions, rates


@kernel
def cell_moments(edges: Array, strength: float, e: float) -> Array:
    """Return (x, y, z) for each short cell: at a level v it turns by (v x, v y, v² z)."""
    moments = np.empty((len(edges) - 1, 3))
    for k in range(len(moments)):
        value, slope, curvature = _gauss_terms(edges[k], edges[k + 1] - edges[k], strength, e)
        set_row(moments, k, add_scaled(value, 1 / 12, add(curvature, cross(value, slope))))
    return moments


@inlined
def _runge_kutta(q: Quaternion, h: float, first: Vector, mid: Vector, last: Vector) -> Quaternion:
    k1 = derivative(q, first)
    k2 = derivative(plus_scaled(q, h / 2, k1), mid)
    k3 = derivative(plus_scaled(q, h / 2, k2), mid)
    k4 = derivative(plus_scaled(q, h, k3), last)
    return plus_scaled(
        q, h / 6, plus_scaled(plus_scaled(k1, 1.0, k4), 2.0, plus_scaled(k2, 1.0, k3))
    )


@kernel
def turn_in_time(position: Vector, velocity: Vector, arcs: Array, mu: float) -> Quaternion:
    """Return the turn that rows of (start, end, acceleration) give, from a state in Λ's axes.

    This is the check on a plan, so it shares nothing with the above: it works in SI and in time,
    by Runge-Kutta, on the rate u r / |r × v| along the universal-variable orbit.
    """
    q, times, momentum = IDENTITY, np.empty(2), norm(cross(position, velocity))
    for k in range(len(arcs)):
        t, end, gain = arcs[k, 0], arcs[k, 1], arcs[k, 2] / momentum
        times[0] = times[1] = t
        states = two_body(position, velocity, times, mu)
        while t < end:
            here = row(states, 1)
            speed = math.sqrt(states[1, 3] ** 2 + states[1, 4] ** 2)
            pace = max(speed / norm(here), abs(gain) * norm(here))
            times[1] = min(t + _CHECK_STEP / pace, end)
            times[0] = (t + times[1]) / 2
            states = two_body(position, velocity, times, mu)
            middle, last = scale(gain, row(states, 0)), scale(gain, row(states, 1))
            q = _runge_kutta(q, times[1] - t, scale(gain, here), middle, last)
            t = times[1]
    return normalise(q)
