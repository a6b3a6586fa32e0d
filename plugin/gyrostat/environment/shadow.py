"""The shape that casts the central body's shadow, and the edges of its penumbra."""

from typing import NamedTuple

from gyrostat.kernel.surroundings import limb_angle, sun_angles
from gyrostat.kernel.types import Array, Vector, as_tuple
from gyrostat.kernel.vector import norm, scale


class Shadow(NamedTuple):
    """An ellipsoid of revolution about `pole`, a unit vector in GCRF."""

    radius: float  # at the equator
    flattening: float = 0.0
    pole: Vector = (0.0, 0.0, 1.0)

    def past_edge(self, side: int, position: Array, sun: Array) -> float:
        """Return the angle outside the outer (1) or the inner (−1) edge of the penumbra.

        Both vectors are from the body's centre. Sunlight has a kink where this changes sign.
        """
        place, to_sun = as_tuple(position), as_tuple(sun - position)
        distance = norm(to_sun)
        direction = scale(1 / distance, to_sun)
        disc, apart = sun_angles(place, direction, distance)
        return apart - abs(limb_angle(place, direction, *self) + side * disc)
