"""Nadir pointing."""

from typing import Literal

from gyrostat.hookspecs import Context, Guidance, KernelGuidance, Law
from gyrostat.inputs.options import option
from gyrostat.kernel import Parameters, Surroundings, align, kernel
from gyrostat.kernel.types import Attitude
from gyrostat.planning.pointing.alignment import Alignment


@kernel
def nadir(surroundings: Surroundings, parameters: Parameters) -> Attitude:
    return align((0.0, 0.0, -1.0), surroundings.position, (1.0, 0.0, 0.0), surroundings.velocity)


class Nadir(Law):
    """Point +z down and +x forwards. By default that is LVLH, with +y against the orbit normal."""

    name = "nadir"

    vertical: Literal["geocentric", "geodetic"] = option(
        "+z points at the central body's centre, or along the normal to the ellipsoid.",
        "geocentric",
    )
    forward: Literal["velocity", "ground-velocity"] = option(
        "+x is as near as it can be to the inertial velocity, or to the velocity relative to the "
        "turning ground (yaw compensation).",
        "velocity",
    )

    @property
    def is_lvlh(self) -> bool:
        """Whether this is the plain LVLH frame, which turns about the orbit normal alone."""
        return self.vertical == "geocentric" and self.forward == "velocity"

    def prepare(self, context: Context) -> Guidance:
        if self.is_lvlh:
            return KernelGuidance(context, nadir)
        down = "geodetic-nadir" if self.vertical == "geodetic" else "nadir"
        remedy = 'Take forward = "velocity" on this orbit.'
        return Alignment(context, (0, 0, 1), down, (1, 0, 0), self.forward, remedy)


def is_lvlh(law: Law | None) -> bool:
    """Tell whether a law is `nadir` with its default vertical and forward direction."""
    return isinstance(law, Nadir) and law.is_lvlh
