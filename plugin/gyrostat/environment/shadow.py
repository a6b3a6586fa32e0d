"""The shadows of the central body and of a second one, and the edges of a penumbra."""

import math
from typing import NamedTuple

import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY, SUN_RADIUS
from gyrostat.environment.central_body import CentralBody
from gyrostat.environment.solar_system import SolarSystem
from gyrostat.environment.table import Table, even_knots
from gyrostat.kernel.backend import Parameters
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


def occulter_parameters(table: Table, radii: Array) -> Parameters:
    """Return a second body as the kernels take it: its table, and its radius in each piece."""
    return Parameters(knots=table.knots, coefficients=table.parameters.coefficients, radii=radii)


def no_occulter() -> Parameters:
    """Return the same for a time at which no second body casts a shadow."""
    return occulter_parameters(Table.of(np.arange(2.0), np.zeros((1, 6, 3))), np.zeros(1))


def may_shade(sun: Array, other: Array, radius: float, reach: float) -> Array:
    """Say, between each two rows, whether a body's shadow may come within `reach` of the centre."""
    distance = np.linalg.norm(sun, axis=1, keepdims=True)
    sunwards = (other * sun).sum(axis=1, keepdims=True) / distance
    across = other - sunwards * sun / distance
    # The shadow's axis is never further from one end of a piece than the body travels in it.
    travel = 1.1 * np.linalg.norm(np.diff(other, axis=0), axis=1)
    miss = np.linalg.norm(across, axis=1)
    penumbra = radius + 1.1 * SUN_RADIUS / distance.min() * (np.abs(sunwards).max() + reach)
    near = (miss[:-1] + miss[1:] - travel) / 2 < reach + penumbra
    return near & (sunwards[:-1, 0] + travel > -reach - radius)


class Occulter:
    """The second body's shadow on a host's own orbit, tabulated a day or so at a time."""

    def __init__(self, solar_system: SolarSystem, centre: CentralBody, epoch: Time | None) -> None:
        self.body = None if epoch is None else solar_system.occulter(centre)
        self._solar_system, self._centre, self._epoch = solar_system, centre, epoch
        self._middle, self._parameters = math.inf, no_occulter()

    def around(self, t: float) -> Parameters:
        """Return what the kernels take, good at `t`."""
        if self.body and self._epoch is not None and abs(t - self._middle) > DAY / 2:
            self._middle = DAY * round(t / DAY)
            knots = even_knots(self._middle - DAY, self._middle + DAY, DAY / 4)
            places = self._solar_system.position(self.body, self._centre, self._epoch, knots)
            radii = np.full(len(knots) - 1, self.body.radius)
            self._parameters = occulter_parameters(Table(knots, places), radii)
        return self._parameters
