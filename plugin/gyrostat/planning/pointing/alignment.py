"""Guidance that aligns two body axes with two targets, and finds when it cannot."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Finding, KernelGuidance, Review
from gyrostat.inputs import times
from gyrostat.kernel.targets import point
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.planning.pointing.search import rising_zeros, subdivided
from gyrostat.planning.pointing.targets import Target

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_NOTABLE = math.radians(5)  # nearer to parallel than this, the verdict says how fast the turn is


class Alignment(KernelGuidance):
    """Points `axis` at `target`, with `secondary_axis` as near `secondary_target` as it can be.

    `remedy` is the sentence that tells the user what to do if the targets become parallel.
    """

    def __init__(
        self,
        context: Context,
        axis: Any,
        target: Any,
        secondary_axis: Any,
        secondary_target: Any,
        remedy: str,
    ) -> None:
        ephemeris, self._remedy = context.need_ephemeris(), remedy
        with located("target"):
            first = Target(target, ephemeris)
        with located("secondary_target"):
            second = Target(secondary_target, ephemeris)
        self._targets = first, second
        super().__init__(
            context,
            point,
            axis=as_tuple(axis),
            target=first.parameters,
            secondary_axis=as_tuple(secondary_axis),
            secondary_target=second.parameters,
        )
        self._nearest = np.empty(0)
        if math.isfinite(ephemeris.duration):
            grid = np.unique(np.concatenate([ephemeris.knots, first.knots, second.knots]))
            grid = grid[(grid >= 0) & (grid <= ephemeris.duration)]
            inside = _nearest_to_parallel(first, second, subdivided(grid, 2))
            self._nearest = np.concatenate([[0.0], inside, [ephemeris.duration]])
            self.evaluate(self._nearest)

    def evaluate(self, t: Array) -> Motion:
        for target in self._targets:
            target.cover(t)
        motion = super().evaluate(t)
        undefined = np.isnan(motion.quaternion[:, 0])
        if undefined.any():
            raise self._undefined(t[undefined].min())
        return motion

    def _undefined(self, t: float) -> InputError:
        first, second = self._targets
        reason = f"{first.words} and {second.words} lie along one line"
        for target in self._targets:
            if np.linalg.norm(target.jets(np.array([t]))[0, 0]) < target.parameters.least:
                reason = f"the vector to {target.words} has next to no length"
        return InputError(f"There is no attitude {self._when(t)}: {reason}. {self._remedy}")

    def _when(self, t: float) -> str:
        if self.epoch is None and math.isinf(self._ephemeris.duration):
            return "at the date asked for"
        date = times.as_text(times.time_at(self._ephemeris.epoch, round(t, 3)))
        return f"at {date}" + (f" (t = {t:.6g} s)" if self._nearest.size else "")

    def review(self, run: "Run") -> Review:
        first, second = (target.jets(self._nearest)[:, 0] for target in self._targets)
        across = np.linalg.norm(np.cross(first, second), axis=1)
        angles = np.arctan2(across, np.abs((first * second).sum(axis=1)))
        worst = angles.argmin()
        if angles[worst] > _NOTABLE:
            return Review()
        t = self._nearest[worst]
        rate = np.linalg.norm(self.evaluate(np.array([t])).rate)
        text = (
            f"{self._targets[0].words} and {self._targets[1].words} pass within "
            f"{math.degrees(angles[worst]):.3g} deg of one line {self._when(t)}, where the law "
            f"turns at {math.degrees(rate):.3g} deg/s. {self._remedy}"
        )
        return Review(findings=[Finding(None, f"The targets {text}")])


def _nearest_to_parallel(first: Target, second: Target, grid: Array) -> Array:
    """Return the times at which the cross product of two targets is at its shortest.

    The product is as smooth as its factors, however abruptly the attitude turns there, so a grid
    that follows them brackets every minimum.
    """

    def growth(t: Array) -> Array:
        a, b = first.jets(t), second.jets(t)
        change = np.cross(a[:, 1], b[:, 0]) + np.cross(a[:, 0], b[:, 1])
        return (np.cross(a[:, 0], b[:, 0]) * change).sum(axis=1)

    return rising_zeros(growth, grid)
