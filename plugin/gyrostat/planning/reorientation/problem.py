"""The problem without units: thrust as a level from −1 to 1, against the eccentric anomaly."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gyrostat.kernel.types import Array, Quaternion
from gyrostat.planning.reorientation.descent import miss_of

REVOLUTION = 2 * math.pi


class Schedule(NamedTuple):
    """A level between each two edges."""

    edges: Array
    levels: Array

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def averaged(self, edges: Array) -> "Schedule":
        """Return the mean level between other edges, taking a coast after the last."""
        sums = np.append(0.0, np.cumsum(self.levels * np.diff(self.edges)))
        return Schedule(edges, np.diff(np.interp(edges, self.edges, sums)) / np.diff(edges))

    def even_edges(self, cells: int) -> Array:
        return np.linspace(self.edges[0], self.edges[-1], cells + 1)

    def merged(self, shortest: float = 0.0) -> "Schedule":
        """Drop arcs no longer than `shortest` and a last coast, and join equal neighbours."""
        keep = np.diff(self.edges) > shortest
        ends, levels = self.edges[1:][keep], self.levels[keep]
        last = levels != np.append(levels[1:], 0.0)
        return Schedule(np.append(self.edges[0], ends[last]), levels[last])


@dataclass(frozen=True)
class Problem:
    """Turn `start`, the orbit's quaternion in the target's axes, into no turn at all."""

    start: Quaternion
    plane: bool  # a turn about the normal is then left free
    strength: float  # u a² / (μ √(1 − e²)) at full thrust
    eccentricity: float
    anomaly: float  # eccentric, at the epoch
    objective: str = "time"
    time_weight: float = 0.0  # against |level| or level²
    deadline: float = math.inf  # as a span of anomaly

    @property
    def angle(self) -> float:
        """How far the target is."""
        return math.hypot(*miss_of(self.start, self.plane))

    def elapsed(self, start: Any, end: Any) -> Any:
        """Return the mean anomaly that passes between eccentric ones."""
        half = (end - start) / 2
        return 2 * (half - self.eccentricity * np.cos(start + half) * np.sin(half))

    def cost_rates(self, levels: Array) -> Array:
        """Return the cost of each level for a radian of mean anomaly."""
        if self.objective == "time":
            return np.ones(len(levels))
        return self.time_weight + (levels**2 if self.objective == "energy" else np.abs(levels))

    def cost(self, schedule: Schedule) -> float:
        edges, levels = schedule
        return float(self.cost_rates(levels) @ self.elapsed(edges[:-1], edges[1:]))

    def metric(self, columns: Array, weights: Array) -> Array:
        """Return the matrix that scales a miss to the least change of the unknowns that mends it.

        `columns` holds what each unknown does to the miss, and `weights` what its square counts.
        """
        size = 2 if self.plane else 3
        scaled = columns[:, :size] / np.sqrt(weights)[:, None]
        squares, axes = np.linalg.eigh(scaled.T @ scaled)
        metric = np.zeros((3, 3))
        metric[:size, :size] = (axes / np.sqrt(np.maximum(squares, 1e-15 * squares[-1]))).T
        return metric
