"""The propagations that a fit needs, in Orekit: a full model, and a quick one for derivatives."""

import math
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.constants import EARTH_RADIUS, MU_EARTH
from gyrostat.errors import InfeasibleError
from gyrostat.kernel.types import Array
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.bodies import itrf
from gyrostat_adapters.orekit.jvm import java
from gyrostat_adapters.orekit.values import as_dates, as_vectors, gcrf, state_row
from gyrostat_adapters.validation.surfaces import Surfaces

_GRAVITY = "org.orekit.forces.gravity"
_BUILT_IN_DEGREE = 4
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
        self._full = self._gravitation(lowest)
        self._full.setAttitudeProvider(surfaces.attitude)
        for force in surfaces.forces.values():
            self._full.addForceModel(force)

    def full(self, state: Array, scales: Array) -> Array:
        """Propagate under every force."""
        for name, scale in zip(self.surfaces.scaled, scales, strict=True):
            self.surfaces.set_scale(name, scale)
        return self._propagate(self._full, state)

    def quick(self, state: Array, force: str | None = None, scale: float = 0.0) -> Array:
        """Propagate under the Earth's flattening alone, or with one surface force."""
        propagator = self._propagator(degree=0, third_bodies=False)
        flattening = -java("org.orekit.utils.Constants").EGM96_EARTH_C20
        pole = itrf().getFrozenFrame(gcrf(), self._dates[0], "equator")
        model = java(f"{_GRAVITY}.J2OnlyPerturbation")(MU_EARTH, EARTH_RADIUS, flattening, pole)
        propagator.addForceModel(model)
        if force:
            self.surfaces.set_scale(force, scale)
            propagator.setAttitudeProvider(self.surfaces.attitude)
            propagator.addForceModel(self.surfaces.forces[force])
        return self._propagate(propagator, state)

    def _propagator(self, **options: Any) -> Any:
        """Return the forces of `orekit.propagator` with an integrator that takes short steps."""
        cartesian = java("org.orekit.orbits.OrbitType").CARTESIAN
        provider = java("org.orekit.propagation.ToleranceProvider")
        tolerances = provider.getDefaultToleranceProvider(_TOLERANCE)
        integrator = java("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")(
            1e-6, _LONGEST_STEP, *tolerances.getTolerances(self._first, cartesian)
        )
        propagator = java("org.orekit.propagation.numerical.NumericalPropagator")(integrator)
        propagator.setOrbitType(cartesian)
        for force in orekit.propagator(self._first, **options).getAllForceModels():
            propagator.addForceModel(force)
        return propagator

    def _orbit(self, state: Array) -> Any:
        coordinates = java("org.orekit.utils.PVCoordinates")(*as_vectors(state.reshape(2, 3)))
        return java("org.orekit.orbits.CartesianOrbit")(
            coordinates, gcrf(), self._dates[0], MU_EARTH
        )

    def _propagate(self, propagator: Any, state: Array) -> Array:
        initial = java("org.orekit.propagation.SpacecraftState")(self._orbit(state))
        failures = (
            "org.orekit.errors.OrekitException",
            "org.hipparchus.exception.MathRuntimeException",
        )
        try:
            propagator.resetInitialState(initial.withMass(float(self.surfaces.mass)))
            propagator.clearEphemerisGenerators()
            generator = propagator.getEphemerisGenerator()
            propagator.propagate(self._dates[-1])
            path, frame = generator.getGeneratedEphemeris(), gcrf()
            path.setAttitudeProvider(java("org.orekit.attitudes.FrameAlignedProvider")(frame))
            return np.array([state_row(path.getPVCoordinates(date, frame)) for date in self._dates])
        except tuple(map(java, failures)) as error:
            raise InfeasibleError(
                f"Orekit cannot follow this orbit: {error.getMessage()}. A shorter span may do."
            ) from None

    def _gravitation(self, lowest: float) -> Any:
        """Return a propagator with as much of gravity as matters and Orekit has data for."""
        # Terms of degree n fall off as (R/r)^n.
        needed = int(np.clip(math.ceil(16 / math.log(max(lowest / EARTH_RADIUS, 1.01))), *_DEGREES))
        field, known = _gravity_field(needed)
        degree = min(needed, known)
        propagator = self._propagator(degree=degree)
        source = "Orekit's data" if field else "the built-in EGM96 terms"
        self.descriptions["gravity"] = f"degree and order {degree}, from {source}"
        bodies = _planetary_bodies(self._dates[0])
        source = "a JPL ephemeris" if bodies else "analytical series"
        self.descriptions |= dict.fromkeys(("sun", "moon"), f"attraction, placed by {source}")
        if field and bodies:
            propagator.addForceModel(_tides(field, bodies))
            self.descriptions["solid-tides"] = "IERS Conventions 2010"
        propagator.addForceModel(java(f"{_GRAVITY}.Relativity")(MU_EARTH))
        self.descriptions["relativity"] = "the Schwarzschild term"
        if not field:
            self.notes.append(
                f"Orekit has no gravity field, so one of degree {degree} stands in, with no tides. "
                "Over a day that costs hundreds of metres in low orbit and about a metre at GNSS "
                "height, and spoils the fitted scales. Give --orekit-data (orekit_data in Python)."
            )
        elif known < min(needed, 40):
            self.notes.append(
                f"The gravity field ends at degree {known}, and this orbit feels it to about "
                f"{needed}. A fuller one would leave less."
            )
        if not bodies:
            self.notes.append(
                "Orekit has no JPL ephemeris for this date. The Moon is then up to some 10 km "
                "off, which costs decimetres over a day at GNSS height, and more above it."
            )
        return propagator


def _gravity_field(wanted: int) -> tuple[Any, int]:
    """Return Orekit's reader of its gravity field, if it has one, and the degree on offer."""
    factory = java(f"{_GRAVITY}.potential.GravityFieldFactory")
    # Asked for more than its file has, Orekit says that it has nothing, so the degree is bisected.
    reader, known, unknown, degree = None, 1, wanted + 1, wanted
    while unknown - known > 1:
        try:
            reader = factory.readGravityField(degree, degree)
            known = min(degree, reader.getMaxAvailableDegree(), reader.getMaxAvailableOrder())
            unknown = unknown if known == degree else known + 1
        except java("org.orekit.errors.OrekitException"):
            unknown = degree
        degree = (known + unknown) // 2
    return (factory.readGravityField(known, known), known) if reader else (None, _BUILT_IN_DEGREE)


def _planetary_bodies(date: Any) -> list[Any]:
    factory = java("org.orekit.bodies.CelestialBodyFactory")
    try:
        bodies = [factory.getSun(), factory.getMoon()]
        for body in bodies:
            body.getPosition(date, gcrf())
    except java("org.orekit.errors.OrekitException"):
        return []
    return bodies


def _tides(field: Any, bodies: list[Any]) -> Any:
    conventions = java("org.orekit.utils.IERSConventions").IERS_2010
    ut1 = java("org.orekit.time.TimeScalesFactory").getUT1(conventions, True)
    terms = field.getProvider(True, 2, 2)
    return java(f"{_GRAVITY}.SolidTides")(
        itrf(), terms.getAe(), terms.getMu(), terms.getTideSystem(), conventions, ut1, *bodies
    )
