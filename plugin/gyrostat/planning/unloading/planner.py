"""What the planners of `sun-desat` have in common."""

from dataclasses import dataclass

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array


@dataclass(frozen=True)
class Task:
    """What a planner is to do, with what. Control points are `tick` apart from `origin`."""

    model: Parameters
    ephemeris: Ephemeris
    origin: float
    tick: float
    target: Array
    dead_band: float
    unloaded_below: float
    max_momentum: float


class Planner:
    """Chooses poses a stretch at a time."""

    def extend(self, points: Array, index: int, excess: Array, stride: float) -> Array:
        """Return `points`, the control points already promised, followed by new ones.

        The first point is number `index`. `excess` is the total momentum less its target, in
        GCRF, at the time of that point.
        """
        raise NotImplementedError
