"""The propagations that a fit needs, in Orekit: a full model, and a quick one for derivatives."""

import math
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.constants import EARTH_RADIUS, MU_EARTH
from gyrostat.errors import InfeasibleError, InputError
from gyrostat.kernel.types import Array
from gyrostat_adapters.orekit.bodies import itrf
from gyrostat_adapters.orekit.gravity import (
    GRAVITY,
    earth,
    field_on_offer,
    planetary_bodies,
    third_bodies,
)
from gyrostat_adapters.orekit.jvm import explained, java
from gyrostat_adapters.orekit.numerical import bare_propagator
from gyrostat_adapters.orekit.values import as_dates, as_vectors, gcrf, state_row
from gyrostat_adapters.validation.surfaces import Surfaces

_DEGREES = (8, 70)
_TOLERANCE = 1e-5  # m, for each step of the integrator
_LONGEST_STEP = 120.0  # s; a longer one through the penumbra leaves decimetres of noise


class Dynamics:
    """Gives rows of GCRF position and velocity at the times `t`, from a state at `epoch`."""

    def __init__(
        self, epoch: Time, t: Array, state: Array, lowest: float, surfaces: Surfaces
    ) -> None:
        self.surfaces, self._dates = surfaces, as_dates(epoch, t)
        self._first = self._orbit(state)
        self.descriptions: dict[str, str] = {}
        self.notes: list[str] = []
        self._gravity = self._gravitation(lowest)
        flattening = -java("org.orekit.utils.Constants").EGM96_EARTH_C20
        pole = itrf().getFrozenFrame(gcrf(), self._dates[0], "equator")
        oblate = java(f"{GRAVITY}.J2OnlyPerturbation")
        self._flattening = oblate(MU_EARTH, EARTH_RADIUS, flattening, pole)

    def full(self, state: Array, scales: Array) -> Array:
        """Propagate under every force."""
        given = dict(zip(self.surfaces.scaled, scales, strict=True))
        pushes = [self.surfaces.force(name, given.get(name)) for name in self.surfaces.forces]
        return self._propagate(state, self._gravity, pushes)

    def quick(self, state: Array, force: str | None = None, scale: float = 0.0) -> Array:
        """Propagate under the Earth's flattening alone, or with one surface force."""
        pushes = [self.surfaces.force(force, scale)] if force else []
        return self._propagate(state, [self._flattening], pushes)

    def _orbit(self, state: Array) -> Any:
        coordinates = java("org.orekit.utils.PVCoordinates")(*as_vectors(state.reshape(2, 3)))
        cartesian = java("org.orekit.orbits.CartesianOrbit")
        return cartesian(coordinates, gcrf(), self._dates[0], MU_EARTH)

    def _propagate(self, state: Array, gravity: list[Any], pushes: list[Any]) -> Array:
        propagator = bare_propagator(self._first, _TOLERANCE, _LONGEST_STEP)
        for force in gravity + pushes:
            propagator.addForceModel(force)
        if pushes:
            propagator.setAttitudeProvider(self.surfaces.attitude)
        initial = java("org.orekit.propagation.SpacecraftState")(self._orbit(state))
        propagator.setInitialState(initial.withMass(float(self.surfaces.mass)))
        generator, frame = propagator.getEphemerisGenerator(), gcrf()
        try:
            with explained():
                propagator.propagate(self._dates[-1])
        except InputError as error:
            raise InfeasibleError(
                f"This orbit cannot be followed to the end. {error} A shorter span may do."
            ) from None
        path = generator.getGeneratedEphemeris()
        path.setAttitudeProvider(java("org.orekit.attitudes.FrameAlignedProvider")(frame))
        return np.array([state_row(path.getPVCoordinates(date, frame)) for date in self._dates])

    def _gravitation(self, lowest: float) -> list[Any]:
        """Return as much of gravity as matters and Orekit has data for."""
        # Terms of degree n fall off as (R/r)^n.
        needed = int(np.clip(math.ceil(16 / math.log(max(lowest / EARTH_RADIUS, 1.01))), *_DEGREES))
        field, degree = field_on_offer(needed)
        forces = earth(self._first, degree) + third_bodies(self._dates[0])
        source = "Orekit's data" if field else "the built-in EGM96 terms"
        self.descriptions["gravity"] = f"degree and order {degree}, from {source}"
        bodies = planetary_bodies(self._dates[0])
        source = "a JPL ephemeris" if bodies else "analytical series"
        self.descriptions |= dict.fromkeys(("sun", "moon"), f"attraction, placed by {source}")
        if field and bodies:
            forces.append(_tides(field, bodies))
            self.descriptions["solid-tides"] = "IERS Conventions 2010"
        forces.append(java(f"{GRAVITY}.Relativity")(MU_EARTH))
        self.descriptions["relativity"] = "the Schwarzschild term"
        if not field:
            self.notes.append(
                f"Orekit has no gravity field, so one of degree {degree} stands in, with no tides. "
                "Over a day that costs 100 m or more in low orbit and decimetres at GNSS height, "
                "and spoils the fitted scales. Give --orekit-data (orekit_data in Python)."
            )
        elif degree < min(needed, 40):
            self.notes.append(
                f"The gravity field ends at degree {degree}, and this orbit feels it to about "
                f"{needed}. A fuller one would leave less."
            )
        if not bodies:
            self.notes.append(
                "Orekit has no JPL ephemeris for this date. The Moon is then up to some 10 km "
                "off, which costs centimetres over a day at GNSS height, and more above it."
            )
        return forces


def _tides(field: Any, bodies: list[Any]) -> Any:
    conventions = java("org.orekit.utils.IERSConventions").IERS_2010
    ut1 = java("org.orekit.time.TimeScalesFactory").getUT1(conventions, True)
    terms = field.getProvider(True, 2, 2)
    return java(f"{GRAVITY}.SolidTides")(
        itrf(), terms.getAe(), terms.getMu(), terms.getTideSystem(), conventions, ut1, *bodies
    )
