"""As much of gravity as an orbit feels and Orekit has data for, and an account of it."""

import math
from typing import Any

import numpy as np

from gyrostat.environment.central_body import EARTH
from gyrostat_adapters.orekit.bodies import itrf
from gyrostat_adapters.orekit.bridge import cast, java, thrown
from gyrostat_adapters.orekit.gravity import (
    GRAVITY,
    built_in_field,
    field_on_offer,
    planetary_bodies,
    third_bodies,
)

_DEGREES = (12, 100)
_AMPLE_DEGREE = 70  # the terms past this move a low orbit by centimetres a day
_OCEAN_DEGREES = (30, 20, 12, 6)
# The tides' coefficients are interpolated, to 1e-5 of themselves, on this many points so far apart.
_TIDE_STEP, _TIDE_POINTS = 900.0, 4


class Gravitation:
    """Orekit's force models from `first` to `last`, on an orbit whose least radius is `lowest`."""

    def __init__(self, first: Any, last: Any, lowest: float) -> None:
        self.forces: list[Any] = []
        self.descriptions: dict[str, str] = {}
        self.omitted: dict[str, str] = {}
        self.notes: list[str] = []
        self._frame = itrf(subdaily=True)
        # Terms of degree n fall off as (R/r)^n.
        felt = math.ceil(16 / math.log(max(lowest / EARTH.radius, 1.01)))
        needed = int(np.clip(felt, *_DEGREES))
        field = self._add_field(needed, first.shiftedBy(last.durationFrom(first) / 2))
        self.mu = float(field.getMu())
        bodies = planetary_bodies(first)
        self._add_third_bodies(first, bool(bodies))
        self._add_tides(field, bodies, needed)
        self._add("relativity", "the Schwarzschild term", java(f"{GRAVITY}.Relativity")(self.mu))

    def _add(self, name: str, description: str, force: Any) -> None:
        self.forces.append(force)
        self.descriptions[name] = description

    def _add_field(self, needed: int, middle: Any) -> Any:
        reader, degree = field_on_offer(needed)
        self._has_field = reader is not None
        if reader is None:
            field, source = built_in_field(degree), "the built-in EGM96 terms"
            self.notes.append(
                f"Orekit has no gravity field, so one of degree {degree} stands in, with no tides. "
                "Over a day that costs 100 m or more in low orbit and decimetres at GNSS height, "
                "and spoils the fitted scales. Give --orekit-data (orekit_data in Python)."
            )
        else:
            # The terms that vary do so over months, and would be computed anew at every step.
            factory = java(f"{GRAVITY}.potential.GravityFieldFactory")
            field = factory.getConstantNormalizedProvider(degree, degree, middle)
            source = "Orekit's data"
            if degree < min(needed, _AMPLE_DEGREE):
                self.notes.append(
                    f"The gravity field ends at degree {degree}, and this orbit feels it to about "
                    f"{needed}. A fuller one would leave less."
                )
        model = java(f"{GRAVITY}.HolmesFeatherstoneAttractionModel")(self._frame, field)
        self._add("gravity", f"degree and order {degree}, from {source}", model)
        return cast(field, f"{GRAVITY}.potential.SphericalHarmonicsProvider")

    def _add_third_bodies(self, date: Any, from_file: bool) -> None:
        source = "a JPL ephemeris" if from_file else "analytical series"
        for name, force in zip(("sun", "moon"), third_bodies(date), strict=True):
            self._add(name, f"attraction, placed by {source}", force)
        if not from_file:
            self.notes.append(
                "Orekit has no JPL ephemeris for this date. The Moon is then up to some 10 km "
                "off, which costs centimetres over a day at GNSS height, and more above it."
            )

    def _add_tides(self, field: Any, bodies: list[Any], needed: int) -> None:
        conventions = java("org.orekit.utils.IERSConventions").IERS_2010
        ut1 = java("org.orekit.time.TimeScalesFactory").getUT1(conventions, False)
        earth = self._frame, field.getAe(), field.getMu()
        sampling = True, _TIDE_STEP, _TIDE_POINTS  # with the pole tide
        if self._has_field and bodies:
            system = cast(field, f"{GRAVITY}.potential.TideSystemProvider").getTideSystem()
            solid = java(f"{GRAVITY}.SolidTides")(
                *earth, system, *sampling, conventions, ut1, bodies
            )
            self._add("solid-tides", "IERS Conventions 2010", solid)
        else:
            self.omitted["solid-tides"] = "they need a gravity field and a JPL ephemeris"
        # Asked for more than its file has, Orekit refuses.
        for degree in (degree for degree in _OCEAN_DEGREES if degree <= needed):
            try:
                ocean = java(f"{GRAVITY}.OceanTides")(
                    *earth, *sampling, degree, degree, conventions, ut1
                )
            except Exception as error:
                if thrown(error, "org.orekit.errors.OrekitException") is None:
                    raise
            else:
                self._add("ocean-tides", f"degree and order {degree}, from Orekit's data", ocean)
                return
        self.omitted["ocean-tides"] = "Orekit's data has no model, such as fes2004_Cnm-Snm.dat"
