"""Whether four thrusters can unload the wheels in every direction, despite torque errors.

Okhitina, Mashtakov and Tkachev, "Optimising the placement of correction thrusters for reaction
wheel desaturation", section 2.
"""

from itertools import combinations, product
from typing import Annotated, Any, NamedTuple

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Angle
from gyrostat.kernel.types import Array

# The face opposite each corner, wound the same way round as seen from outside.
FACES = np.array([(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)])

_FLAT = 1e-12  # a margin this small beside the torques is rounding


def face_distances(torques: Array) -> Array:
    """Return the distance from zero to each face of tetrahedra, given as (..., 4, 3).

    All four have one sign exactly when zero is inside. A face with no area gives zero.
    """
    first, second, third = (torques[..., corners, :] for corners in FACES.T)
    normal = np.cross(second - first, third - first)
    area = np.sqrt((normal * normal).sum(axis=-1))
    return (normal * first).sum(axis=-1) / np.maximum(area, 1e-300)


def _four(torques: Any) -> tuple[Array, float]:
    """Return four torques in units of their largest component, and that unit."""
    with located("torques"):
        checked = SI("N m", ((4, 3),)).convert(torques)
    size = float(np.abs(checked).max()) or 1.0
    return checked / size, size


def margin(torques: Any) -> float:
    """Return the radius of the largest ball about zero inside the tetrahedron of four torques.

    Zero stays inside for every error of less than this in each torque, and for no greater bound.
    The margin is 0 if zero is not inside to begin with.
    """
    corners, size = _four(torques)
    distances = face_distances(corners)
    radius = max(distances.min(), -distances.max())
    return float(radius * size) if radius > _FLAT else 0.0


class PaperTests(NamedTuple):
    """The paper's tests of one group. The first four together say the same as the margin."""

    encloses_zero: bool  # (7)
    balls_apart: bool  # (8)
    never_collinear: bool  # (11)
    never_coplanar: bool  # (13)
    eigenvalue: bool  # §2.3: with (7) it is sufficient, but it is not necessary


def paper_tests(torques: Any, torque_error: Any) -> PaperTests:
    """Apply the paper's tests to four torques, each known to within `torque_error`."""
    m, size = _four(torques)
    with located("torque_error"):
        error = not_negative(SI("N m").convert(torque_error)) / size
    error = min(error, 10.0)  # every test fails long before this, and squares cannot overflow
    pairs, triples = list(combinations(m, 2)), m[FACES]
    apart = all(np.linalg.norm(p - q) > 2 * error for p, q in pairs)
    spread = all(
        np.linalg.norm(np.cross(p, q)) > error * np.linalg.norm(p + sign * q) + _FLAT
        for (p, q), sign in product(pairs, (1, -1))
    )
    least = min(np.linalg.eigvalsh(triple.T @ triple)[0] for triple in triples)
    return PaperTests(
        encloses_zero=margin(m) > 0,
        balls_apart=apart,
        never_collinear=spread,
        never_coplanar=spread and all(_clears_planes(triple, error) for triple in triples),
        eigenvalue=bool(least > 3 * error**2 + _FLAT),
    )


def _clears_planes(triple: Array, error: float) -> bool:
    """Equation (13), for each of the four planes (12) through zero that touch two of the balls."""
    m1, m2, m3 = triple
    a = np.cross(m1, m2)
    for b in (m1 + m2, m1 - m2, m2 - m1, -m1 - m2):
        n = (error * np.cross(b, a) + np.sqrt(a @ a - error**2 * (b @ b)) * a) / (a @ a)
        if np.sign(m3 @ a) * (m3 @ n) <= error + _FLAT:
            return False
    return True


def not_negative(value: float) -> float:
    """Return a bound on an error, refusing one below zero."""
    if value < 0:
        raise InputError("is negative. Give the size of the greatest error.")
    return value


class Tolerances(Options):
    """Bounds on how far the satellite as built is from its drawing."""

    position: Annotated[float, SI("m")] = option("Of each thruster, in any direction.", 0)
    direction: Angle = option("The angle of each force from its nominal direction.", "0 deg")
    centre_of_mass: Annotated[float, SI("m")] = option("Its shift, in any direction.", 0)

    def check(self) -> None:
        for key in type(self).model_fields:
            with located(key):
                not_negative(getattr(self, key))

    def torque_errors(self, thrust: float, positions: Array) -> Array:
        """Return a bound on each thruster's torque error, to all orders in the tolerances."""
        # From (1): δm / f = (δr − δr_c) × E + r × (E − e), where E and e are unit vectors.
        chord = 2 * np.sin(min(self.direction, np.pi) / 2)
        arms = np.linalg.norm(positions, axis=1)
        return thrust * (self.position + self.centre_of_mass + arms * chord)
