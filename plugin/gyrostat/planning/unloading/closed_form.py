"""The best attitude for one instant, by the paper's simplified torques.

Mashtakov and Tkachev, "Reference angular motion synthesis for reaction wheels desaturation",
sections 3.2 and 3.3. The letters are theirs. Vectors are in the Sun frame, and `excess` is the
total momentum less its target.
"""

import math

import numpy as np

from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.types import Vector, as_tuple
from gyrostat.kernel.vector import dot
from gyrostat.planning.unloading.poses import (
    Pose,
    gravity_gradient_tensor,
    shorter_turn,
    tilted,
    torque_at,
)
from gyrostat.spacecraft.loads import loads_beyond_fixed

_FIT_ANGLE = math.radians(10)


def simplified_torque(facets: Parameters) -> tuple[Vector, Vector]:
    """Return p and q such that a unit pressure gives the torque p × s + q, as in (4).

    The paper's two like panels become a sum over all the fixed ones that face the Sun. To that
    comes the best fit of this form, near Sun pointing, to what arrays and meshes add. All is in the
    panel frame.
    """
    fixed, to_panel = facets.surfaces, np.array(facets.to_panel)
    normal, position = fixed.normal @ to_panel.T, fixed.position @ to_panel.T
    cosine = np.maximum(normal[:, 2], 0.0)
    p = -(cosine * fixed.stopping) @ position
    q = -(cosine * (fixed.specular * cosine + fixed.diffuse)) @ np.cross(position, normal)
    if not fixed.all_fixed:
        azimuth = np.linspace(0, 2 * math.pi, 24, endpoint=False)
        across = math.sin(_FIT_ANGLE) * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
        suns = np.column_stack([across, np.full(len(across), math.cos(_FIT_ANGLE))])
        torques = [loads_beyond_fixed(s, s, fixed)[1] for s in as_tuple(suns @ to_panel)]
        system = np.vstack([np.hstack([np.cross(np.eye(3), s).T, np.eye(3)]) for s in suns])
        fit = np.linalg.lstsq(system, (torques @ to_panel.T).ravel(), rcond=None)[0]
        p, q = p + fit[:3], q + fit[3:]
    return as_tuple(p), as_tuple(q)


@kernel
def minimise(
    f: float, g: float, h: float, theta: float, exact: bool, free: float
) -> tuple[float, float, float]:
    """Minimise f sin(φ + ψ) + θ (g sin φ − h sin ψ), problem (9); return φ + ψ, ψ and the value.

    For a given sum σ the best ψ leaves f sin σ − θ √(g² + h² + 2 g h cos σ). The approximate
    solution (11) takes cos σ = 0. When σ makes no difference it is `free`.
    """
    size = abs(f) + theta * (abs(g) + abs(h))
    if abs(f) <= 1e-6 * size and theta * min(abs(g), abs(h)) <= 1e-6 * size:
        sigma = free
    else:
        cosine = _root_of_cubic(f / size, theta * g / size, theta * h / size) if exact else 0.0
        sigma = math.atan2(-math.copysign(math.sqrt(1 - cosine**2), f), cosine)
    along_cosine, along_sine = g * math.sin(sigma), -(g * math.cos(sigma) + h)
    psi = math.atan2(-along_sine, -along_cosine)
    return sigma, psi, f * math.sin(sigma) - theta * math.hypot(along_cosine, along_sine)


@kernel
def _root_of_cubic(f: float, g: float, h: float) -> float:
    """Return the root of f² c² (g² + h² + 2 g h c) = g² h² (1 − c²) that has the sign of g h.

    There is just one between 0 and ±1, so bisection needs none of the paper's table of cases.
    """
    product, low, high = abs(g * h), 0.0, 1.0
    for _ in range(53):
        c = (low + high) / 2
        if f * f * c * c * (g * g + h * h + 2 * product * c) < product**2 * (1 - c * c):
            low = c
        else:
            high = c
    return math.copysign(low, g * h)


@kernel
def best_for_sunlight(
    model: Parameters, p: Vector, q: Vector, excess: Vector, exact: bool, roll: float
) -> tuple[Pose, float]:
    """Return the pose, and M·excess there for a unit pressure. A free roll stays `roll`."""
    # The paper's frames: y1 along the untilted torque, and z2 along the excess across the Sun.
    untilted = (p[1] + q[0], q[1] - p[0])
    arm = math.hypot(untilted[0], untilted[1])
    y1 = math.atan2(untilted[1], untilted[0])
    z1 = math.atan2(excess[1], excess[0]) - math.pi / 2
    q1, k2 = q[0] * math.cos(y1) + q[1] * math.sin(y1), math.hypot(excess[0], excess[1])
    sigma, psi, value = minimise(
        k2 * arm, excess[2] * q1, k2 * p[2], model.max_angle, exact, roll - z1 + y1
    )
    return tilted(model, z1 + psi, z1 + sigma - y1), value


@kernel
def best_for_gravity(
    model: Parameters, position: Vector, along: float, exact: bool, roll: float
) -> tuple[Pose, float]:
    """Return the pose nearest `roll` that best sheds `along` the Sun line, and M·excess there."""
    (jxx, jxy, jxz), (_, jyy, jyz), (_, _, c) = model.inertia
    half_difference = math.hypot((jxx - jyy) / 2, jxy)
    a, b = (jxx + jyy) / 2 + half_difference, (jxx + jyy) / 2 - half_difference
    if math.hypot(jxz, jyz) > 0.01 * (a - b + model.max_angle * abs(a + b - 2 * c)):
        return _searched_for_gravity(model, position, along, roll)
    x1, z1 = math.atan2(2 * jxy, jxx - jyy) / 2, math.atan2(position[1], position[0])
    r1, r3 = math.hypot(position[0], position[1]), position[2]
    strength = 1.5 * model.mu * along / dot(position, position) ** 2.5
    total, beta, value = minimise(
        strength * r1 * r1 * (b - a),
        -strength * r1 * r3 * (a - b),
        -strength * r1 * r3 * (a + b - 2 * c),
        model.max_angle,
        exact,
        2 * (roll - z1 + x1) + math.pi,
    )
    # α + β = 2 (Φ + Ψ) + π fixes the roll only to a half turn, which gravity cannot tell.
    best = z1 + (total - math.pi) / 2 - x1
    return tilted(model, z1 + beta - math.pi / 2, roll + shorter_turn(2 * (best - roll)) / 2), value


@kernel
def _searched_for_gravity(
    model: Parameters, position: Vector, along: float, roll: float
) -> tuple[Pose, float]:
    """The same when the panels' normal is not a principal axis, which the paper assumes."""
    gradient, tilt = gravity_gradient_tensor(model, position), model.max_tilt
    best, least, centre = (0.0, 0.0, roll), math.inf, roll
    for spacing, reach in ((math.pi / 12, 12), (math.pi / 96, 8)):
        for index in range(-reach, reach + 1):
            trial = centre + index * spacing
            level = torque_at(model, (0.0, 0.0, trial), 0.0, gradient)[2]
            slope_u = along * (
                torque_at(model, (1e-3 * tilt, 0.0, trial), 0.0, gradient)[2] - level
            )
            slope_v = along * (
                torque_at(model, (0.0, 1e-3 * tilt, trial), 0.0, gradient)[2] - level
            )
            pose = tilted(model, math.atan2(-slope_v, -slope_u), trial)
            value = along * torque_at(model, pose, 0.0, gradient)[2]
            value *= 1 - 0.03 * abs(trial - roll)  # of two like optima, stay with the nearer
            if value < least:
                best, least = pose, value
        centre = best[2]
    return best, along * torque_at(model, best, 0.0, gradient)[2]
