"""One body axis at a target, and a second as near another as it can be."""

import math

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Guidance, Law
from gyrostat.inputs.options import option, plain
from gyrostat.inputs.units import Direction
from gyrostat.planning.pointing.alignment import Alignment
from gyrostat.planning.pointing.targets import AnyTarget

_LEAST_SINE = math.sin(math.radians(0.1))  # between the two body axes


class Point(Law):
    """Point one body axis at a target, and a second as near another target as it can be."""

    name = "point"

    axis: Direction = option("The body axis that points exactly at `target`.")
    target: AnyTarget = option(
        "A name, a direction in GCRF, a place on the ground, or a table like [orbit]."
    )
    secondary_axis: Direction = option("The body axis that fixes the turn about `axis`.")
    secondary_target: AnyTarget = option(
        'What `secondary_axis` is kept nearest to, such as "velocity" or "sun". Any target serves.'
    )

    def check(self) -> None:
        if np.linalg.norm(np.cross(self.axis, self.secondary_axis)) < _LEAST_SINE:
            raise InputError(
                "is parallel to axis, so it fixes no turn about it. Give an axis across it.",
                key="secondary_axis",
            )
        if plain(self.target) == plain(self.secondary_target):
            raise InputError(
                "is the same as target, so it fixes no turn about it. Give another.",
                key="secondary_target",
            )

    def prepare(self, context: Context) -> Guidance:
        guidance = Alignment(
            context,
            self.axis,
            self.target,
            self.secondary_axis,
            self.secondary_target,
            "Choose a secondary_target that stays away from the target.",
        )
        if plain(self.target) == "sun":
            guidance.sun_axis = self.axis
        return guidance
