"""A star tracker, and what blinds it."""

import math

import numpy as np

from gyrostat.environment.central_body import EARTH, MOON
from gyrostat.environment.track import steady
from gyrostat.hookspecs import Context, Sensing
from gyrostat.inputs.options import option
from gyrostat.inputs.units import Angle, Direction, RateLimit
from gyrostat.kernel import Parameters, Vector, apply, dot, gaussians, kernel, multiply, rotate
from gyrostat.kernel.backend import inlined
from gyrostat.kernel.table import lookup
from gyrostat.kernel.turns import turned
from gyrostat.kernel.types import ZERO, Truth, as_tuple
from gyrostat.kernel.vector import set_row, subtract
from gyrostat.sensors.mounted import Mounted

_SUN, _CENTRAL_BODY, _COMPANION, _RATE = 0.0, -1.0, -2.0, -3.0


@inlined
def _near_limb(boresight: Vector, to_centre: Vector, body: tuple[float, float, float]) -> bool:
    """Say whether a sphere's limb is within an angle, given the radius, its cosine and its sine."""
    radius, cosine, sine = body
    along = dot(boresight, to_centre) + radius * sine
    squared_tangent = dot(to_centre, to_centre) - radius**2
    return radius > 0 and along > 0 and along**2 > squared_tangent * cosine**2


@kernel
def _read(truth: Truth, tracker: Parameters) -> float:
    boresight = rotate(truth.quaternion, tracker.boresight)
    if truth.sunlight > 0 and dot(boresight, truth.sun_gcrf) > tracker.sun_cosine:
        return _SUN
    to_centre = subtract(ZERO, truth.position_gcrf)
    if _near_limb(boresight, to_centre, tracker.central_body):
        return _CENTRAL_BODY
    to_companion = subtract(lookup(tracker.places, truth.t), truth.position_gcrf)
    if _near_limb(boresight, to_companion, tracker.companion):
        return _COMPANION
    if dot(truth.rate, truth.rate) > tracker.max_rate**2:
        return _RATE
    error = apply(tracker.spread, gaussians(tracker.stream))
    set_row(tracker.reading, 0, turned(multiply(truth.quaternion, tracker.misaligned), error))
    return 1.0


class StarTracker(Mounted):
    """A star tracker, which reads the whole attitude unless it is blinded."""

    name = "star-tracker"

    boresight: Direction = option("Where it looks, in body axes.")
    noise: Angle = option("The standard deviation about each axis across the boresight.")
    roll_noise: Angle | None = option("About the boresight. Default: 7 times `noise`.", None)
    sun_exclusion: Angle = option("It is blind this near the Sun, outside eclipse.", "30 deg")
    earth_exclusion: Angle = option(
        "And this near the limb of the Earth, or of any other planet that is orbited.", "20 deg"
    )
    moon_exclusion: Angle = option("And this near the Moon's limb.", "10 deg")
    max_rate: RateLimit = option("And while the body turns faster than this.", "2 deg/s")

    def check(self) -> None:
        for key in ("noise", "roll_noise"):
            self.check_range(key, 0.1, "Give a standard deviation under 0.1 rad.")
        self.check_range("sun_exclusion", math.pi, "Give the half-angle of the cone.")
        for key in ("earth_exclusion", "moon_exclusion"):
            self.check_range(key, math.pi / 2, "Give an angle from the limb, up to 90 deg.")

    def prepare(self, context: Context) -> Sensing:
        ephemeris, central = context.need_ephemeris(), context.central_body
        companion = {"Earth": MOON, "Moon": EARTH}.get(central.name)
        places = ephemeris.table_of(companion).parameters if companion else steady(np.zeros(3))
        roll = 7 * self.noise if self.roll_noise is None else self.roll_noise
        along = np.outer(self.boresight, self.boresight)
        spread = self.noise * (np.eye(3) - along) + roll * along
        bodies = ["the Sun", central.title, (companion or MOON).title]
        return Sensing(
            _read,
            "attitude",
            self.period_in(context),
            spread,
            [*(f"blinded by {body}" for body in bodies), "turning too fast"],
            boresight=rotate(self.misaligned, as_tuple(self.boresight)),
            misaligned=self.misaligned,
            spread=as_tuple(spread),
            sun_cosine=math.cos(self.sun_exclusion),
            central_body=self._limb(central.name, central.shadow_radius),
            companion=self._limb(companion.name, companion.radius) if companion else ZERO,
            places=places,
            max_rate=self.max_rate,
        )

    def _limb(self, name: str, radius: float) -> tuple[float, float, float]:
        angle = self.moon_exclusion if name == "Moon" else self.earth_exclusion
        return radius, math.cos(angle), math.sin(angle)
