"""The Sun, the Moon and the planets for Orekit, with no ephemeris file."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import erfa
import numpy as np

from gyrostat.constants import AU, DAY
from gyrostat.environment.central_body import EARTH, MOON, SUN, CentralBody, body_named
from gyrostat.environment.solar_system import series_state
from gyrostat.kernel.types import Array
from gyrostat_adapters.orekit.bridge import cast, implement, is_java, java, thrown
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.values import as_vectors, gcrf


def itrf(*, subdaily: bool = False) -> Any:
    """Return the Earth-fixed frame. The tides' `subdaily` terms move the ground by centimetres."""
    conventions = java("org.orekit.utils.IERSConventions").IERS_2010
    return java("org.orekit.frames.FramesFactory").getITRF(conventions, not subdaily)


def sun() -> Any:
    """Return the Sun that gyrostat uses (erfa's, within 0.02″) as an ExtendedPositionProvider."""
    return provider_of(SUN)


def moon() -> Any:
    """Return the Moon (erfa's, within about 10 km) as an ExtendedPositionProvider."""
    return provider_of(MOON)


@cache
def provider_of(body: CentralBody) -> Any:
    """Return a body, where erfa's series put it, as an ExtendedPositionProvider."""
    start()
    return java("org.orekit.utils.FrameAdapter")(frame_at(body))


def frame_at(body: CentralBody) -> Any:
    """Return an inertial frame on the ICRF's axes, centred where erfa's series put a body."""
    return gcrf() if body.is_earth else _frame_named(body.name)


@cache
def _frame_named(name: str) -> Any:
    state = partial(series_state, body_named(name), EARTH, erfa.DJ00)
    return _frame(name, state, DAY / 12 if name == MOON.name else DAY / 4)


def planetary_body(body: CentralBody, date: Any) -> Any:
    """Return the CelestialBody of Orekit's JPL file, or None if it has none for the date."""
    try:
        found = java("org.orekit.bodies.CelestialBodyFactory").getBody(body.name)
        cast(found, "org.orekit.utils.PVCoordinatesProvider").getPosition(date, gcrf())
    except Exception as error:
        if thrown(error, "org.orekit.errors.OrekitException") is None:
            raise
        return None
    return found


@cache
def mean_sun() -> Any:
    """Return the fictitious Sun that keeps mean solar time, as an ExtendedPositionProvider."""
    start()
    return java("org.orekit.utils.FrameAdapter")(_frame("mean Sun", _mean_sun_state, DAY / 4))


def _mean_sun_state(days: Array) -> tuple[Array, Array]:
    # The Earth rotation angle less a turn a day from noon.
    rate = 2 * np.pi * 0.00273781191135448
    angle, zero = erfa.era00(erfa.DJ00, 0.0) + rate * days, np.zeros(len(days))
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.column_stack([cosine, sine, zero]), rate * np.column_stack([-sine, cosine, zero])


class _Translation:
    """The transform from GCRF to a body's centre, from its state in au and au/day."""

    def __init__(self, state: Callable[[Array], Any]) -> None:
        self._state = state

    def getTransform(self, date: Any) -> Any:
        if not is_java(date, "org.orekit.time.AbsoluteDate"):
            plain = self.getTransform(date.toAbsoluteDate())
            return java("org.orekit.frames.FieldTransform")(date.getField(), plain)
        days = date.durationFrom(java("org.orekit.time.AbsoluteDate").J2000_EPOCH) / DAY
        position, velocity = self._state(days + np.array([-0.005, 0, 0.005]))
        acceleration = (velocity[2] - velocity[0]) / 0.01
        jet = -AU * np.array([position[1], velocity[1] / DAY, acceleration / DAY**2])
        return java("org.orekit.frames.Transform")(date, *as_vectors(jet))


def _frame(name: str, state: Callable[[Array], Any], spacing: float) -> Any:
    # Orekit calls Python once for each `spacing`, keeps the answer, and shifts it in between.
    cached = java("org.orekit.frames.ShiftingTransformProvider")(
        implement("org.orekit.frames.TransformProvider", _Translation(state)),
        java("org.orekit.utils.CartesianDerivativesFilter").USE_PVA,
        java("org.orekit.utils.AngularDerivativesFilter").USE_R,
        2,
        spacing,
        100,  # cached stretches of time
        366 * DAY,  # the longest of them
        30 * DAY,  # the gap that begins a new one
    )
    return java("org.orekit.frames.Frame")(gcrf(), cached, name, True)
