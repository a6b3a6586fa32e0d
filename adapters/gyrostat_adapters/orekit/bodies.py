"""The Earth, the Sun and the Moon for Orekit, with no ephemeris file."""

from collections.abc import Callable
from functools import cache
from typing import Any

import erfa
import numpy as np

from gyrostat.constants import AU, DAY
from gyrostat.kernel.types import Array
from gyrostat_adapters.orekit.bridge import implement, is_java, java
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.values import as_vectors, gcrf


def itrf(*, subdaily: bool = False) -> Any:
    """Return the Earth-fixed frame. The tides' `subdaily` terms move the ground by centimetres."""
    conventions = java("org.orekit.utils.IERSConventions").IERS_2010
    return java("org.orekit.frames.FramesFactory").getITRF(conventions, not subdaily)


def sun() -> Any:
    """Return the Sun that gyrostat uses (erfa's, within 0.02″) as an ExtendedPositionProvider."""
    start()
    return _body("Sun", _sun_state, DAY / 4)


def moon() -> Any:
    """Return the Moon (erfa's, within about 10 km) as an ExtendedPositionProvider."""
    start()
    return _body("Moon", _moon_state, DAY / 12)


def mean_sun() -> Any:
    """Return the fictitious Sun that keeps mean solar time, as an ExtendedPositionProvider."""
    start()
    return _body("mean Sun", _mean_sun_state, DAY / 4)


def _mean_sun_state(days: Array) -> tuple[Array, Array]:
    # The Earth rotation angle less a turn a day from noon.
    rate = 2 * np.pi * 0.00273781191135448
    angle, zero = erfa.era00(erfa.DJ00, 0.0) + rate * days, np.zeros(len(days))
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.column_stack([cosine, sine, zero]), rate * np.column_stack([-sine, cosine, zero])


def _sun_state(days: Array) -> tuple[Array, Array]:
    earth = erfa.ufunc.epv00(erfa.DJ00, days)[0]
    return -earth["p"], -earth["v"]


def _moon_state(days: Array) -> tuple[Array, Array]:
    state = erfa.moon98(erfa.DJ00, days)
    return state["p"], state["v"]


class _Translation:
    """The transform from GCRF to a body's centre, from its state in au and au/day."""

    def __init__(self, state: Callable[[Array], tuple[Array, Array]]) -> None:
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


@cache
def _body(name: str, state: Callable[[Array], tuple[Array, Array]], spacing: float) -> Any:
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
    frame = java("org.orekit.frames.Frame")(gcrf(), cached, name)
    return java("org.orekit.utils.FrameAdapter")(frame)
