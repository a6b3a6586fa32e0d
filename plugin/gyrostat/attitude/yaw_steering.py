"""Nadir pointing with the yaw that lets a solar array on the y axis face the Sun."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Finding, Guidance, KernelGuidance, Law, Review
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.inputs.units import RateLimit
from gyrostat.kernel.types import Array
from gyrostat.kernel.yaw import limited_yaw_steering
from gyrostat.planning.pointing.alignment import Alignment
from gyrostat.planning.pointing.turns import plan_turns

if TYPE_CHECKING:
    from gyrostat.results.run import Run


class YawSteering(Law):
    """Point +z at the nadir, with +y across the Sun line and +x on the Sun's side."""

    name = "yaw-steering"

    max_yaw_rate: RateLimit | None = option(
        "Noon and midnight turns that would be faster begin early and end late. Default: no limit.",
        None,
    )

    def prepare(self, context: Context) -> Guidance:
        if context.central_body.is_sun:
            raise InputError('In a cruise the Sun is at the nadir. Take "sun-pointing" or "point".')
        if self.max_yaw_rate is None:
            remedy = "Give max_yaw_rate, which spreads the turn out."
            return Alignment(context, (0, 0, 1), "nadir", (1, 0, 0), "sun", remedy)
        return _Limited(context, self.max_yaw_rate)


class _Limited(KernelGuidance):
    def __init__(self, context: Context, limit: float) -> None:
        ephemeris = context.need_ephemeris()
        if math.isinf(ephemeris.duration):
            raise InputError(
                "is kept by planning each turn along the orbit. Give orbit= and duration=.",
                key="max_yaw_rate",
            )
        self._turns = plan_turns(ephemeris, limit)
        super().__init__(context, limited_yaw_steering, yaw=self._turns.table())

    def breaks(self) -> Array:
        knots = self.parameters.yaw.knots
        return knots[(knots > self.span[0]) & (knots < self.span[1])]

    def review(self, run: "Run") -> Review:
        lengths = self._turns.end - self._turns.start
        figures = {"yaw_turns": np.column_stack([self._turns.start, self._turns.end]).tolist()}
        if not lengths.size:
            return Review(figures)
        text = (
            f"max_yaw_rate spreads out {len(lengths)} of the noon and midnight turns, the longest "
            f"over {times.in_words(lengths.max())}."
        )
        return Review(figures, [Finding(None, text)])
