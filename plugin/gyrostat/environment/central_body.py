"""The body that is orbited. Whatever needs its mass, shape or spin asks the ephemeris for it."""

from dataclasses import dataclass

from gyrostat.constants import EARTH_FLATTENING, EARTH_RADIUS, EARTH_RATE, MU_EARTH


@dataclass(frozen=True)
class CentralBody:
    """A spinning ellipsoid of revolution, in SI."""

    name: str  # as CCSDS files write it, but for the letter case
    mu: float
    radius: float  # at the equator
    flattening: float
    rotation_rate: float

    @property
    def polar_radius(self) -> float:
        return self.radius * (1 - self.flattening)


EARTH = CentralBody("Earth", MU_EARTH, EARTH_RADIUS, EARTH_FLATTENING, EARTH_RATE)
