"""Nadir pointing with the yaw that lets a solar array on the y axis face the Sun."""

from gyrostat.hookspecs import Context, Guidance, Law
from gyrostat.planning.pointing.alignment import Alignment


class YawSteering(Law):
    """Point +z at the Earth's centre, with +y across the Sun line and +x on the Sun's side."""

    name = "yaw-steering"

    def prepare(self, context: Context) -> Guidance:
        remedy = "Give max_yaw_rate, which spreads the turn out."
        return Alignment(context, (0, 0, 1), "nadir", (1, 0, 0), "sun", remedy)
