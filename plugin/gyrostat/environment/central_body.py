"""The bodies that can be orbited. Whatever needs a mass, shape or spin asks the ephemeris for it.

Shapes and spins are the IAU's of 2015, as in NAIF's "pck00011.tpc". Gravitational parameters are
rounded from NAIF's "gm_de440.tpc", and a planet's leaves out its moons. Each J2 is scaled from its
gravity field's reference radius to the equatorial one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from gyrostat.constants import (
    DAY,
    EARTH_FLATTENING,
    EARTH_RADIUS,
    EARTH_RATE,
    MU_EARTH,
    SUN_RADIUS,
)
from gyrostat.errors import InputError, did_you_mean, shown

BodyName = Literal[
    "earth", "moon", "sun", "mercury", "venus", "mars", "jupiter", "saturn", "uranus", "neptune"
]

MU_TOLERANCE = 0.02  # of a host's value from ours: a moon's mass may have been added


@dataclass(frozen=True)
class CentralBody:
    """A spinning ellipsoid of revolution, in SI."""

    name: str  # as CCSDS files write it, but for the letter case
    mu: float
    radius: float  # at the equator
    flattening: float
    rotation_rate: float  # about the IAU's north pole, so negative for Venus and Uranus
    naif_id: int = 0  # SPICE's number for its centre
    j2: float = 0.0  # for `radius`
    albedo: float = 0.0  # Bond's
    reach: float = 1e10  # the furthest that an orbit about it may go

    @property
    def polar_radius(self) -> float:
        return self.radius * (1 - self.flattening)

    @property
    def title(self) -> str:
        """Its name inside a sentence: "the Moon", or "Mars"."""
        return f"the {self.name}" if self.name in ("Earth", "Moon", "Sun") else self.name

    @property
    def is_earth(self) -> bool:
        return self.name == "Earth"

    @property
    def is_sun(self) -> bool:
        return self.name == "Sun"

    @property
    def shadow_radius(self) -> float:
        """The radius of the sphere that casts its shadow. The Sun casts none."""
        return 0.0 if self.is_sun else float(self.radius)

    def with_mu(self, mu: float) -> "CentralBody":
        """Return this body with a host's gravitational parameter. The Earth keeps WGS84's."""
        if not abs(mu / self.mu - 1) <= MU_TOLERANCE:
            raise InputError(
                f"The orbit's mu is {mu:.6g} m³/s², and that of {self.title} is {self.mu:.6g}. "
                "Give the orbit in a frame centred on the body that it is about, in metres."
            )
        return self if self.is_earth else replace(self, mu=float(mu))

    def as_dict(self) -> dict[str, Any]:
        """Return all that `from_dict` needs, in types that JSON can hold."""
        return {"name": self.name.lower(), "mu": self.mu}

    @staticmethod
    def from_dict(written: Mapping[str, Any]) -> "CentralBody":
        return body_named(written["name"]).with_mu(written["mu"])

    def need_earth(self, what: str, remedy: str = "", key: str | tuple[()] = ()) -> None:
        """Refuse, about any other body, something that belongs to the Earth alone."""
        if not self.is_earth:
            message = f"{what} belongs to the Earth alone, and this orbit is about {self.title}."
            raise InputError(f"{message} {remedy}".strip(), key=key)


def _body(
    name: str, naif_id: int, mu: float, radii: tuple[float, float], spin: float, *rest: float
) -> CentralBody:
    """Take the equatorial and polar radii in km, and the spin in degrees a day."""
    flattening, rate = 1 - radii[1] / radii[0], math.radians(spin) / DAY
    return CentralBody(name, mu, 1e3 * radii[0], flattening, rate, naif_id, *rest)


EARTH = CentralBody(
    "Earth", MU_EARTH, EARTH_RADIUS, EARTH_FLATTENING, EARTH_RATE, 399, 1.08262668e-3, 0.3
)
MOON = _body("Moon", 301, 4.9028e12, (1737.4, 1737.4), 13.17635815, 2.03356e-4, 0.11, 1e9)
SUN = _body("Sun", 10, 1.32712440041e20, (SUN_RADIUS / 1e3,) * 2, 14.1844, 2.2e-7, 0.0, 1e13)
_PLANETS = (
    _body("Mercury", 199, 2.203187e13, (2440.53, 2438.26), 6.1385108, 5.03e-5, 0.088),
    _body("Venus", 299, 3.24858592e14, (6051.8, 6051.8), -1.4813688, 4.4044e-6, 0.77),
    _body("Mars", 499, 4.28283736e13, (3396.19, 3376.2), 350.891982443297, 1.95639e-3, 0.25),
    _body("Jupiter", 599, 1.26686532e17, (71492, 66854), 870.536, 1.46965e-2, 0.343, 1e11),
    _body("Saturn", 699, 3.7931206e16, (60268, 54364), 810.7939024, 1.63242e-2, 0.342, 1e11),
    _body("Uranus", 799, 5.793951e15, (25559, 24973), -501.1600928, 3.5107e-3, 0.3, 1e11),
    _body("Neptune", 899, 6.8351e15, (24764, 24341), 541.1397757, 3.5365e-3, 0.29, 1e11),
)
BODIES = {body.name.lower(): body for body in (EARTH, MOON, SUN, *_PLANETS)}


def body_named(name: str | CentralBody) -> CentralBody:
    """Return the body of a name, in any letter case."""
    if isinstance(name, CentralBody):
        return name
    if (body := BODIES.get(str(name).strip().lower())) is None:
        hint = did_you_mean(str(name), BODIES)
        raise InputError(f"{shown(name)} is not a body that gyrostat knows. {hint}")
    return body


def body_with_mu(mu: float) -> CentralBody | None:
    """Return the body that has about this gravitational parameter, if any has."""
    return next((b for b in BODIES.values() if abs(mu / b.mu - 1) <= MU_TOLERANCE), None)
