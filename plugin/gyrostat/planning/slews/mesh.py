"""The splines on some knots that meet given conditions at both ends."""

from functools import cache

import numpy as np
from scipy.interpolate import BSpline

from gyrostat.kernel.types import Array

_GAUSS = np.polynomial.legendre.leggauss(4)


class Mesh:
    """Splines of a `degree` on `knots` from 0 to 1, and the `samples` at which they are judged.

    The conditions are σ and two derivatives at the start, then the same at the end, with a third
    for a quintic. A spline's coefficients are those of the smoothest one that meets the conditions,
    plus an offset on the `free` ones, so that an offset stays good when the conditions change.
    """

    def __init__(self, knots: Array, degree: int, per_piece: int) -> None:
        self.knots, self.degree = knots, degree
        self.end_orders = 3 if degree == 3 else 4
        self._padded = np.pad(knots, degree, mode="edge")
        count = len(knots) + degree - 1
        self._each = BSpline(self._padded, np.eye(count), degree)
        self.free = slice(3, count - self.end_orders)
        self.samples = np.linspace(knots[:-1], knots[1:], per_piece, endpoint=False).T.ravel()[1:]
        self.basis = np.stack([self._each(self.samples, order) for order in range(4)], axis=1)

        half = np.diff(knots)[:, None] / 2
        points = (knots[:-1, None] + half * (1 + _GAUSS[0])).ravel()
        roots = np.sqrt(half * _GAUSS[1]).reshape(-1, 1)
        # The squares of these rows' products with the coefficients add up to ∫σ‴² and ∫σ″².
        self.jerks, bends = (roots * self._each(points, order) for order in (3, 2))
        self.roughness = self.jerks[:, self.free].T @ self.jerks[:, self.free]
        self.metric = bends[:, self.free].T @ bends[:, self.free]

        ends = [self._each(0.0, order) for order in range(3)]
        ends += [self._each(1.0, order) for order in range(self.end_orders)]
        held = np.delete(np.arange(count), self.free)
        self.lift = np.zeros((count, len(held)))
        self.lift[held] = np.linalg.inv(np.array(ends)[:, held])
        pull = self.jerks[:, self.free].T @ (self.jerks @ self.lift)
        self.lift[self.free] = -np.linalg.solve(self.roughness, pull)

    def spline(self, coefficients: Array) -> BSpline:
        return BSpline(self._padded, coefficients, self.degree)

    def offset_to(self, sigma: Array, smoothest: Array, stiffness: float = 0.0) -> Array:
        """Return the offset that comes nearest to values at the samples."""
        values = self.basis[:, 0]
        free = values[:, self.free]
        normal = free.T @ free + stiffness * self.roughness
        return np.linalg.solve(normal, free.T @ (sigma - values @ smoothest))


@cache
def first_mesh(degree: int) -> Mesh:
    """Return knots that crowd towards the ends, where a slew speeds up and slows down.

    A cubic's first and last pieces are very short, so that its torque is full almost at once.
    """
    knots = np.sin(np.linspace(0, np.pi / 2, 15)) ** 2
    return Mesh(np.union1d(knots, [0.001, 0.999]) if degree == 3 else knots, degree, degree)
