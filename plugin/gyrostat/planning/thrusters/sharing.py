"""Sharing a burn's time among the thrusters of one group.

Okhitina, Mashtakov and Tkachev, "Optimising the placement of correction thrusters for reaction
wheel desaturation", sections 4 and 5, solved on the constraints (25) instead of the box (28).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gyrostat.kernel.types import Array
from gyrostat.planning.thrusters.polytope import best_point


@dataclass(frozen=True)
class Sharing:
    """The problem for the thrusters that work: times ≥ 0 with `weights` · times = `total`."""

    torques: Array
    directions: Array
    weights: Array
    total: float
    momentum: Array
    limit: Array

    def solve(self) -> tuple[Array, Array] | None:
        """Return the best times, and feasible ones that include every extreme; or None."""
        count = len(self.weights)
        kicks = self.torques.T * self.total
        solution = best_point(
            equal=(self.weights[None], np.ones(1)),
            below=(
                np.vstack([-np.eye(count), kicks, -kicks]),
                np.r_[np.zeros(count), self.limit - self.momentum, self.limit + self.momentum],
            ),
            goals=[
                (self.directions[:, :2].T, np.zeros(2)),
                (kicks, -self.momentum),
                (np.eye(count), np.zeros(count)),  # what is still free is shared evenly
            ],
        )
        if solution is None:
            return None
        best, feasible = (np.where(x > 1e-11, x, 0) * self.total for x in solution)
        return best, feasible

    def least_excess(self) -> tuple[float, list[int]]:
        """Return the least factor on the limit that makes it feasible, and the axes that bind."""
        kicks = (self.torques * self.total / self.limit).T
        stored = self.momentum / self.limit
        size = max(np.abs(kicks).max(), np.abs(stored).max())
        result = _linprog(
            np.append(np.zeros(len(self.weights)), 1),
            A_ub=np.column_stack([np.vstack([kicks, -kicks]) / size, -np.ones(6)]),
            b_ub=np.r_[-stored, stored] / size,
            A_eq=[np.append(self.weights, 0)],
            b_eq=[1],
        )
        if not result.success or result.fun * size < 1:  # finer than the solver can see
            return np.nan, [0, 1, 2]
        prices = np.abs(result.ineqlin.marginals).reshape(2, 3).sum(axis=0)
        return result.fun * size, np.flatnonzero(prices > 1e-9).tolist()

    def feasible_totals(self) -> tuple[float, float] | None:
        """Return the least and greatest `total` that are feasible, if any is."""
        rates = (self.torques / self.limit).T
        size = np.abs(rates).max() or 1.0
        stored = self.momentum / self.limit
        ends = [
            _linprog(
                sign * self.weights,
                A_ub=np.vstack([rates, -rates]) / size,
                b_ub=np.r_[1 - stored, 1 + stored],
            )
            for sign in (1, -1)
        ]
        if not ends[0].success or (ends[1].success and ends[1].fun == 0):
            return None
        return ends[0].fun / size, -ends[1].fun / size if ends[1].success else np.inf


def _linprog(cost: Array, **constraints: Any) -> Any:
    from scipy.optimize import linprog

    return linprog(cost, **constraints)
