"""Two-body motion in the universal variable, which serves every eccentricity."""

import math

import numpy as np

from gyrostat.constants import MU_EARTH
from gyrostat.kernel.backend import kernel
from gyrostat.kernel.types import Array, Vector
from gyrostat.kernel.vector import add_scaled, cross, dot, norm, scale, set_row


@kernel
def _stumpff(z: float) -> tuple[float, float]:
    if abs(z) < 0.1:
        c = s = 1.0
        for k in range(7, 0, -1):
            c = 1 - z * c / ((2 * k + 1) * (2 * k + 2))
            s = 1 - z * s / ((2 * k + 2) * (2 * k + 3))
        return c / 2, s / 6
    root = math.sqrt(abs(z))
    if z > 0:
        return (1 - math.cos(root)) / z, (root - math.sin(root)) / root**3
    return (1 - math.cosh(root)) / z, (math.sinh(root) - root) / root**3


@kernel
def periapsis_radius(position: Vector, velocity: Vector, mu: float = MU_EARTH) -> float:
    """Return the least radius of the conic through a state."""
    parameter = dot(cross(position, velocity), cross(position, velocity)) / mu
    alpha = 2 / norm(position) - dot(velocity, velocity) / mu
    return parameter / (1 + math.sqrt(max(1 - alpha * parameter, 0.0)))


@kernel
def time_to_periapsis(position: Vector, velocity: Vector, after: float, mu: float) -> float:
    """Return the first time from `after` on at which a conic is at its periapsis, or infinity."""
    radius, root_mu = norm(position), math.sqrt(mu)
    radial = dot(position, velocity) / root_mu
    alpha = 2 / radius - dot(velocity, velocity) / mu
    least = periapsis_radius(position, velocity, mu)
    eccentricity, root = 1 - alpha * least, math.sqrt(abs(alpha))
    # χ since the periapsis, from e sin E = σ√α and e cos E = 1 − αr, or their hyperbolic forms.
    chi = radial
    if alpha > 0:
        chi = math.atan2(radial * root, 1 - alpha * radius) / root
    elif alpha < 0:
        chi = math.asinh(radial * root / eccentricity) / root
    time = -(eccentricity * chi**3 * _stumpff(alpha * chi**2)[1] + least * chi) / root_mu
    if alpha > 0:
        period = 2 * math.pi / (root_mu * alpha**1.5)
        return time + period * np.ceil((after - time) / period)
    return time if time >= after else math.inf


@kernel
def two_body(position: Vector, velocity: Vector, times: Array, mu: float = MU_EARTH) -> Array:
    """Return rows of position and velocity at each time after the given state."""
    states = np.empty((len(times), 6))
    radius, root_mu = norm(position), math.sqrt(mu)
    radial = dot(position, velocity) / root_mu
    alpha = 2 / radius - dot(velocity, velocity) / mu
    period = 2 * math.pi / (root_mu * alpha**1.5) if alpha > 0 else math.inf
    least = periapsis_radius(position, velocity, mu)
    for index in range(len(times)):
        t = times[index]
        if abs(t) > period:
            t -= period * np.rint(t / period)
        # Time grows with χ at the rate r/√μ, so the periapsis brackets the root.
        reach = 1.001 * root_mu * t / max(least, 1e-6 * radius)  # a radial path has none
        low, high = min(reach, 0.0), max(reach, 0.0)
        chi = min(max(root_mu * t / radius, low), high)
        c = s = r = 0.0
        for attempt in range(300):
            z = alpha * chi**2
            c, s = _stumpff(z)
            r = chi**2 * c + radial * chi * (1 - z * s) + radius * (1 - z * c)
            miss = radial * chi**2 * c + (1 - alpha * radius) * chi**3 * s + radius * chi
            miss -= root_mu * t
            late = miss > 0 if math.isfinite(miss) else chi > 0
            low, high = (low, chi) if late else (chi, high)
            better = chi - miss / r
            if abs(better - chi) <= 4e-16 * abs(chi) or high - low <= 4e-16 * abs(chi):
                break
            chi = better if low < better < high and attempt % 8 != 7 else (low + high) / 2
        f, g = 1 - chi**2 * c / radius, t - chi**3 * s / root_mu
        f_rate = root_mu * chi * (alpha * chi**2 * s - 1) / (r * radius)
        new_position = add_scaled(scale(f, position), g, velocity)
        new_velocity = add_scaled(scale(f_rate, position), 1 - chi**2 * c / r, velocity)
        set_row(states, index, new_position + new_velocity)
    return states
