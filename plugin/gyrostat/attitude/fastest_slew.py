"""The slew of least time between two motions."""

from gyrostat.attitude.darboux_slew import OneSlew
from gyrostat.hookspecs import Context, Guidance


class FastestSlew(OneSlew):
    """Slew in the least time that the actuators' torque and momentum allow."""

    name = "fastest-slew"

    @property
    def fastest(self) -> bool:
        return True

    def prepare(self, context: Context) -> Guidance:
        return self._programme(context, None)
