"""The shadows of the central body and of a second one, in Orekit."""

from typing import Any, NamedTuple

import numpy as np

from gyrostat.constants import AU
from gyrostat.environment.central_body import EARTH, MOON, CentralBody
from gyrostat.environment.rotation import pole
from gyrostat.kernel.types import as_tuple
from gyrostat.results.run import Run
from gyrostat_adapters.orekit.bodies import frame_at, itrf, sun
from gyrostat_adapters.orekit.bridge import cast, java
from gyrostat_adapters.orekit.centres import Centre
from gyrostat_adapters.orekit.orbits import centre_of
from gyrostat_adapters.orekit.values import as_date, gcrf

_RADIATION = "org.orekit.forces.radiation"


class Shadows(NamedTuple):
    """The bodies that hide the Sun."""

    centre: Centre
    other: CentralBody | None
    run: Run | None = None

    @classmethod
    def of(cls, run: Run | None, frame: Any = None) -> "Shadows":
        """Return those of a run, in the frame of a propagator. With no run, the Earth's."""
        if run is None:
            return cls(Centre(EARTH, gcrf()), MOON)
        ephemeris = run.ephemeris
        centre = centre_of(run.scenario.orbit, ephemeris.central_body, run.epoch, frame)
        return cls(centre, ephemeris.occulter, run)

    @property
    def suit_orekit(self) -> bool:
        """Whether Orekit's own share of sunlight can be used.

        It falls far below zero while the Earth, which looks so much larger than the Sun, and the
        Moon's limb both cover a part of the Sun. And it cannot do without an occulting body.
        """
        return self.other != EARTH and not self.centre.body.is_sun

    def pressure(self, pressure: float, oblate: bool, surfaces: Any) -> Any:
        """Return Orekit's SolarRadiationPressure on a RadiationSensitive, with these shadows."""
        ellipsoid = java("org.orekit.bodies.OneAxisEllipsoid")
        body, frame = self.centre
        flattening = float(body.flattening * oblate)
        if flattening:  # a sphere needs no frame that has the body's pole
            frame = itrf() if self.run is None or body.is_earth else self._equator(self.run)
        central = ellipsoid(body.shadow_radius, flattening, frame)
        force = java(f"{_RADIATION}.SolarRadiationPressure")(AU, pressure, sun(), central, surfaces)
        if self.other:
            force.addOccultingBody(ellipsoid(self.other.shadow_radius, 0.0, frame_at(self.other)))
        return force

    def events(self, oblate: bool) -> Any:
        """Return a ForceModel whose detectors end a step at each edge of a penumbra."""
        surfaces = java(f"{_RADIATION}.IsotropicRadiationSingleCoefficient")(1.0, 1.0)
        return cast(self.pressure(1.0, oblate, surfaces), "org.orekit.forces.ForceModel")

    def _equator(self, run: Run) -> Any:
        axis = pole(self.centre.body, run.epoch, np.array([run.duration / 2]))[0]
        return self.centre.equatorial_frame(as_tuple(axis), as_date(run.epoch))
