"""The free layout of greatest margin.

Each thruster of a group has three unknowns: its x and y as shares of the face's half widths, and
the azimuth of its force. The margin has many local maxima, so a fixed set of starts is climbed.
"""

import math

import numpy as np

from gyrostat.errors import InfeasibleError
from gyrostat.kernel.types import Array
from gyrostat.planning.thrusters.layout import Layout
from gyrostat.planning.thrusters.mounting import Faces
from gyrostat.planning.thrusters.robustness import face_distances

_SAMPLES, _CLIMBS = 20_000, 24
_HALF_TURN = np.array([1.0, -1.0, -1.0])  # about x


def optimal(faces: Faces) -> Layout:
    """Return the best layout found. The south group is the north one, turned over."""
    if faces.axial_fraction == 1:
        raise InfeasibleError(
            "axial_fraction = 1 is the limit that binds: forces along z give no torque about z, "
            "so no layout unloads that wheel. Give less than 1, such as 0.9."
        )
    starts = _starts(faces)
    unit = float(_margins(faces, starts).max())
    summits = np.array([_climb(faces, start, unit) for start in starts])
    heights = _margins(faces, summits)
    # Mirror images tie. Taking the first of them keeps rounding from choosing.
    best = summits[np.argmax(heights >= heights.max() * (1 - 1e-7))]
    positions, directions = _mount(faces, best)
    return Layout(
        thrust=faces.thrust,
        positions=np.vstack([positions, positions * _HALF_TURN]),
        directions=np.vstack([directions, directions * _HALF_TURN]),
    )


def _mount(faces: Faces, unknowns: Array) -> tuple[Array, Array]:
    """Return the north group's positions and directions, from unknowns given as (..., 4, 3)."""
    positions, directions = np.empty_like(unknowns), np.empty_like(unknowns)
    positions[..., :2], positions[..., 2] = unknowns[..., :2] * faces.half_widths, -faces.distance
    across = math.sqrt(1 - faces.axial_fraction**2)
    directions[..., 0] = across * np.cos(unknowns[..., 2])
    directions[..., 1] = across * np.sin(unknowns[..., 2])
    directions[..., 2] = faces.axial_fraction
    return positions, directions


def _distances(faces: Faces, unknowns: Array) -> Array:
    return face_distances(np.cross(*_mount(faces, unknowns)))


def _margins(faces: Faces, unknowns: Array) -> Array:
    return _distances(faces, unknowns).min(axis=-1)


def _starts(faces: Faces) -> Array:
    """Return the best of many layouts with thrusters at corners, symmetric and not."""
    random = np.random.RandomState(0)  # the one generator whose stream numpy never changes
    free = random.uniform(-1, 1, (_SAMPLES, 4, 3))
    free[..., :2], free[..., 2] = np.sign(free[..., :2]), np.pi * free[..., 2]
    # Mirrored in x and in y, a thruster's four images always enclose zero.
    mirrored = free[: _SAMPLES // 20, :1] * [(1, 1, 1), (-1, 1, -1), (1, -1, -1), (-1, -1, 1)]
    mirrored[:, [1, 3], 2] += np.pi
    chosen = []
    for family, count in ((mirrored, _CLIMBS // 6), (free, _CLIMBS - _CLIMBS // 6)):
        inside_out = _distances(faces, family).sum(axis=-1) < 0
        family[inside_out] = family[inside_out][:, [1, 0, 2, 3]]
        chosen.append(family[np.argsort(-_margins(faces, family), kind="stable")[:count]])
    return np.concatenate(chosen)


def _climb(faces: Faces, start: Array, unit: float) -> Array:
    """Maximise a thirteenth unknown that no face may come nearer to zero than."""
    from scipy.optimize import minimize

    nudges = 1e-6 * np.eye(12).reshape(12, 4, 3)

    def clearance(x: Array) -> Array:
        return _distances(faces, x[:12].reshape(4, 3)) / unit - x[12]

    def slopes(x: Array) -> Array:
        ahead, behind = _distances(faces, x[:12].reshape(4, 3) + np.array([nudges, -nudges]))
        return np.column_stack([(ahead - behind).T / (2e-6 * unit), -np.ones(4)])

    result = minimize(
        lambda x: -x[12],
        np.append(start, _margins(faces, start) / unit),
        jac=lambda x: -np.eye(13)[12],
        method="SLSQP",
        bounds=[(-1, 1), (-1, 1), (None, None)] * 4 + [(None, None)],
        constraints={"type": "ineq", "fun": clearance, "jac": slopes},
        options={"maxiter": 150, "ftol": 1e-13},
    )
    summit = result.x[:12].reshape(4, 3)
    on_edge = np.abs(summit[:, :2]) > 1 - 1e-10
    summit[:, :2] = np.where(on_edge, np.sign(summit[:, :2]), summit[:, :2])
    return summit if _margins(faces, summit) > _margins(faces, start) else start
