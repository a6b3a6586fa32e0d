"""Small motions about nadir on a circular orbit, under coils in an axial dipole's field.

Morozov and Kalenova, "Stabilisation of a satellite's relative equilibrium by magnetic torques,
allowing for aerodynamic forces", sections 2 to 5. The paper writes its field in one orbital frame
and its gyroscopic terms in another; here both are in that of the law `nadir`.

Primes are derivatives by the argument of latitude τ. x is roll, pitch and yaw.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_continuous_are

from gyrostat.environment.central_body import EARTH
from gyrostat.errors import InfeasibleError
from gyrostat.kernel.types import Array

MAX_ECCENTRICITY = 0.01  # of an orbit that counts as circular
_MAX_PRODUCT = 0.05  # of inertia, as a share of the two moments' geometric mean
_NEGLIGIBLE = 1e-7  # against the largest term, in deciding a rank
_NEAR = 1e-3  # in naming the condition that a deficient rank comes from

# The reduced coordinates are the parts of x that go with 1, cos τ and sin τ, three of each, and
# then their derivatives. These pick the paper's z, and its y1 to y8 with their derivatives.
_TWO_COILS = [0, 2, 9, 11, 4, 7, 13, 16]
_THREE_COILS = [3, 5, 6, 8, 0, 2, 4, 7, 12, 14, 15, 17, 9, 11, 13, 16]


class System(NamedTuple):
    """The matrices of z' = a z + b u."""

    a: Array
    b: Array


class Controllability(NamedTuple):
    """The rank of a system's controllability matrix, its order, and why they differ if they do."""

    rank: int
    order: int
    reason: str | None

    @property
    def controllable(self) -> bool:
        return self.rank == self.order

    def __bool__(self) -> bool:
        return self.controllable


class Weights(NamedTuple):
    """The cost of the state and of the dipole, and the least rate of decay asked for."""

    state: float
    control: float
    margin: float

    @property
    def ease(self) -> float:
        """The dipole that costs as much as a unit of the state."""
        return math.sqrt(self.state / self.control)


def nearly_principal(inertia: Array) -> bool:
    """Tell whether the products of inertia are small enough for the model to leave out."""
    moments = np.diag(inertia)
    products = np.abs(inertia - np.diag(moments))
    return bool((products <= _MAX_PRODUCT * np.sqrt(np.outer(moments, moments))).all())


def cross_matrix(vectors: Array) -> Array:
    """Return for each vector v the matrix that takes x to v × x."""
    return np.cross(np.eye(3), vectors[..., None, :])


@dataclass(frozen=True, eq=False)
class Equations:
    """x'' = stiffness x + gyroscopic x' + (inputs[0] + inputs[1] cos τ + inputs[2] sin τ) u."""

    moments: Array
    inclination: float
    gamma: float
    moment: float
    axes: Array  # of the coils

    @property
    def stiffness(self) -> Array:
        j1, j2, j3 = self.moments
        return np.diag(
            [4 * (j3 - j2), 3 * (j3 - j1) + self.gamma, j1 - j2 + self.gamma] / self.moments
        )

    @property
    def gyroscopic(self) -> Array:
        j1, j2, j3 = self.moments
        d = j2 - j1 - j3
        return np.array([[0, 0, -d / j1], [0, 0, 0], [d / j3, 0, 0]])

    @property
    def inputs(self) -> Array:
        sine, cosine = math.sin(self.inclination), math.cos(self.inclination)
        field = np.array([[0, -cosine, 0], [sine, 0, 0], [0, 0, 2 * sine]])
        return -self.moment / EARTH.mu * cross_matrix(field) / self.moments[:, None]

    def periodic(self, tau: Array) -> System:
        """Return the system in x and x', with a matrix b for each τ."""
        waves = np.stack([np.ones_like(tau), np.cos(tau), np.sin(tau)], axis=-1)
        b = np.tensordot(waves, self.inputs, 1)
        a = np.block([[np.zeros((3, 3)), np.eye(3)], [self.stiffness, self.gyroscopic]])
        return System(a, np.concatenate([np.zeros_like(b), b], axis=-2))

    def _reduced(self) -> System:
        """Put x = y0 + yc cos τ + ys sin τ, and equate the terms in 1, cos τ and sin τ."""
        turn = np.kron(
            [[0, 0, 0], [0, 0, 1], [0, -1, 0]], np.eye(3)
        )  # x' has the parts y' + turn y
        stiffness = block_diag(*[self.stiffness] * 3)
        gyroscopic = block_diag(*[self.gyroscopic] * 3)
        lower = [stiffness + (gyroscopic - turn) @ turn, gyroscopic - 2 * turn]
        a = np.block([[np.zeros((9, 9)), np.eye(9)], lower])
        return System(a, np.vstack([np.zeros((9, 3)), *self.inputs]))

    def stationary(self, all_coils: bool = False) -> System:
        """Return the constant system of order 8 for u1 and u3, or of order 16 for all three."""
        a, b = self._reduced()
        states, inputs = (_THREE_COILS, [0, 1, 2]) if all_coils else (_TWO_COILS, [0, 2])
        return System(a[np.ix_(states, states)], b[np.ix_(states, inputs)])

    def stationary_controllability(self, all_coils: bool = False) -> Controllability:
        a, b = self.stationary(all_coils)
        rank = _reachable(a, b).shape[1]
        return Controllability(rank, len(a), None if rank == len(a) else self._reason(False))

    def periodic_controllability(self) -> Controllability:
        """What can be reached at any τ is the image of what the reduced system can reach."""
        a, b = self._reduced()
        reached, rank = _reachable(a, b @ self.axes.T), 0
        for tau in (0.7, 2.0):  # the rank is the same at every τ
            value = np.kron([1, math.cos(tau), math.sin(tau)], np.eye(3))
            slope = np.kron([0, -math.sin(tau), math.cos(tau)], np.eye(3))
            image = np.block([[value, np.zeros((3, 9))], [slope, value]]) @ reached
            rank = max(rank, int(np.linalg.matrix_rank(image, _NEGLIGIBLE)))
        return Controllability(rank, 6, None if rank == 6 else self._reason(True))

    def _reason(self, periodic: bool) -> str:
        roll, pitch, yaw = np.abs(np.diag(self.stiffness) + np.array([0, 1, 0])) < _NEAR
        j1, _, j3 = self.moments
        if abs(math.sin(self.inclination)) < _NEAR:
            return "on an equatorial orbit the field lies along the pitch axis, so no coil turns it"
        if periodic:
            return "the coils' axes leave a motion that none of them drives"
        if abs(math.cos(self.inclination)) < _NEAR:
            return "on a polar orbit the coils along x and z give no torque in roll or yaw"
        integral = "the stationary system has an integral that no dipole changes"
        if roll and pitch and abs(3 * j1 / j3 - 1) < _NEAR:
            return f"with J2 = J3 = 3 J1 and Γ = −9 J1 (the paper's condition 4.5) {integral}"
        if roll and pitch:
            return f"with J2 = J3 and Γ = 3 J1 − 4 J3 (the paper's condition 4.2) {integral}"
        if yaw and pitch:
            return f"with 4 J1 = 2 J2 + 3 J3 and Γ = J2 − J1 (the paper's condition 4.1) {integral}"
        return f"two of its modes have the same frequency, so {integral}"

    def stationary_gain(self, weights: Weights) -> Array:
        """Return K of (u1, u3) = −K z, refusing a system that it cannot stabilise."""
        verdict = self.stationary_controllability()
        if not verdict:
            raise InfeasibleError(
                f"The stationary system is not controllable (rank {verdict.rank} of 8): "
                f'{verdict.reason}. Take method = "predicted-field".'
            )
        a, b = self.stationary()
        b = b * weights.ease
        try:
            cost = solve_continuous_are(a + weights.margin * np.eye(8), b, np.eye(8), np.eye(2))
        except (np.linalg.LinAlgError, ValueError):
            raise InfeasibleError(
                "The stationary system is so nearly uncontrollable that it has no gain with these "
                'weights. Leave the weights out, or take method = "predicted-field".'
            ) from None
        return weights.ease * b.T @ cost


def _reachable(a: Array, b: Array) -> Array:
    """Return an orthonormal basis of b, a b, a² b and so on, without forming the powers."""
    basis, new = np.empty((len(a), 0)), b / np.linalg.norm(b, 2) if b.any() else b
    while new.size and basis.shape[1] < len(a):
        for _ in range(2):  # the second pass removes the rounding of the first
            new = new - basis @ (basis.T @ new)
        directions, sizes, _ = np.linalg.svd(new, full_matrices=False)
        directions = directions[:, sizes > _NEGLIGIBLE]
        basis, new = np.hstack([basis, directions]), a @ directions
    return basis
