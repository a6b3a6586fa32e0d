"""Least squares in order of priority over a small polytope, solved exactly.

The best point lies inside some face, and is then also the best point of that face's whole plane.
With four unknowns there are few enough faces to try them all, so nothing iterates.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gyrostat.kernel.types import Array

Equations = tuple[Array, Array]  # a matrix and a right-hand side

_RANK, _ROUNDING = 1e-10, 1e-12


def best_point(
    equal: Equations, below: Equations, goals: Sequence[Equations]
) -> tuple[Array, Array] | None:
    """Return the point that best meets each goal in turn, and points that include every vertex.

    The polytope is where `equal` holds and `below` is not exceeded. None means that it is empty.
    """
    lengths = np.linalg.norm(below[0], axis=1)
    lengths[lengths == 0] = 1
    rows, limits = below[0] / lengths[:, None], below[1] / lengths
    sizes = [np.abs(matrix).max() or 1.0 for matrix, _ in goals]
    scaled = [(a / size, b / size) for (a, b), size in zip(goals, sizes, strict=True)]
    count = rows.shape[1]
    plane = _descend(np.zeros(count), np.eye(count), [equal])
    faces = (list(face) for size in range(count) for face in combinations(range(len(rows)), size))
    points = np.array([_descend(*plane, [(rows[f], limits[f]), *scaled])[0] for f in faces])
    slack = _ROUNDING * np.abs(plane[0]).max()
    best = feasible = points[(points @ rows.T <= limits + slack).all(axis=1)]
    if not len(feasible):
        return None
    for matrix, target in scaled:
        misses = np.linalg.norm(best @ matrix.T - target, axis=1)
        best = best[misses <= misses.min() * (1 + _ROUNDING) + slack]
    return best[0], feasible


def _descend(point: Array, free: Array, goals: Sequence[Equations]) -> tuple[Array, Array]:
    """Meet each goal by least squares, moving only along the columns that are still `free`."""
    for matrix, target in goals:
        if len(matrix) and free.shape[1]:
            left, values, right = np.linalg.svd(matrix @ free)
            rank = np.count_nonzero(values > _RANK)
            amounts = left[:, :rank].T @ (target - matrix @ point) / values[:rank]
            point, free = point + free @ right[:rank].T @ amounts, free @ right[rank:].T
    return point, free
