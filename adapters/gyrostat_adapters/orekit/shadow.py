"""The Earth's shadow in Orekit."""

from typing import Any

from gyrostat.environment.shadow import Shadow
from gyrostat_adapters.orekit.bodies import itrf, sun
from gyrostat_adapters.orekit.bridge import cast, java
from gyrostat_adapters.orekit.values import gcrf


def occulting_body(shadow: Shadow) -> Any:
    """Return the OneAxisEllipsoid that casts a shadow. A sphere needs no Earth-fixed frame."""
    frame = itrf() if shadow.flattening else gcrf()
    return java("org.orekit.bodies.OneAxisEllipsoid")(shadow.radius, shadow.flattening, frame)


def shadow_events(shadow: Shadow) -> Any:
    """Return a ForceModel whose detectors end a step at each edge of the penumbra."""
    package = "org.orekit.forces.radiation"
    body = java(f"{package}.IsotropicRadiationSingleCoefficient")(1.0, 1.0)
    force = java(f"{package}.SolarRadiationPressure")(sun(), occulting_body(shadow), body)
    return cast(force, "org.orekit.forces.ForceModel")
