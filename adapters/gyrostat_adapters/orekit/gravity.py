"""The pull of the central body and of others: from Orekit's data, or from what is built in."""

import warnings
from typing import Any

import numpy as np

from gyrostat.environment.central_body import EARTH, MOON, SUN, CentralBody
from gyrostat.environment.rotation import pole
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.kernel.types import as_tuple
from gyrostat_adapters.orekit.bodies import itrf, moon, planetary_body, provider_of, sun
from gyrostat_adapters.orekit.bridge import doubles, java, thrown
from gyrostat_adapters.orekit.centres import Centre
from gyrostat_adapters.orekit.values import as_time

GRAVITY = "org.orekit.forces.gravity"
_REFUSAL = "org.orekit.errors.OrekitException"
_DEFAULT_DEGREE = 40
_NEAR = 2e7  # m; beyond this the terms past degree 4 move an orbit by metres a day at most

# EGM96 (Lemoine and others, NASA/TP-1998-206861): degree, order, normalised C and S.
_EGM96_MU, _EGM96_RADIUS, _EGM96_DEGREE = 3.986004415e14, 6378136.3, 4
_EGM96 = (
    (2, 0, -4.84165372e-4, 0.0),
    (2, 1, -1.86988e-10, 1.19528e-9),
    (2, 2, 2.439144e-6, -1.400167e-6),
    (3, 0, 9.57254e-7, 0.0),
    (3, 1, 2.029989e-6, 2.48513e-7),
    (3, 2, 9.04628e-7, -6.19026e-7),
    (3, 3, 7.21073e-7, 1.414356e-6),
    (4, 0, 5.39874e-7, 0.0),
    (4, 1, -5.36322e-7, -4.73440e-7),
    (4, 2, 3.50694e-7, 6.62672e-7),
    (4, 3, 9.90772e-7, -2.00928e-7),
    (4, 4, -1.88561e-7, 3.08853e-7),
)


def earth(orbit: Any, degree: int | None) -> list[Any]:
    """Return the Earth's field beyond its central term, as a list of force models."""
    if degree is not None and not (isinstance(degree, int | np.integer) and degree >= 0):
        raise InputError("is not a whole number of 0 or more.", key="degree")
    wanted = _DEFAULT_DEGREE if degree is None else int(degree)
    if wanted < 2:
        return []
    reader, known = field_on_offer(wanted)
    advice = "Give Orekit a fuller gravity field, with orekit.start(data=FOLDER)"
    if degree is not None and degree > known:
        raise InputError(f"= {degree} is past the {known} that is known. {advice}.", key="degree")
    if degree is None and reader is None and orbit.getA() * (1 - orbit.getE()) < _NEAR:
        warnings.warn(
            f"Orekit has no gravity field, so one of degree {known} stands in, which misplaces a "
            f"low orbit by kilometres in a day. {advice}, or accept this with degree={known}.",
            GyrostatWarning,
            stacklevel=3,
        )
    field = (
        built_in_field(known) if reader is None else _factory().getNormalizedProvider(known, known)
    )
    return [java(f"{GRAVITY}.HolmesFeatherstoneAttractionModel")(itrf(), field)]


def field_on_offer(wanted: int) -> tuple[Any, int]:
    """Return Orekit's reader of its gravity field, or None, and the degree that can be had."""
    # Asked for more than its file has, Orekit says that it has nothing, so the degree is bisected.
    found, known, unknown, degree = False, 1, wanted + 1, wanted
    while unknown - known > 1:
        if (reader := _reader(degree)) is None:
            unknown = degree
        else:
            found = True
            known = min(degree, reader.getMaxAvailableDegree(), reader.getMaxAvailableOrder())
            unknown = unknown if known == degree else known + 1
        degree = (known + unknown) // 2
    return (_reader(known), known) if found else (None, min(wanted, _EGM96_DEGREE))


def _factory() -> Any:
    return java(f"{GRAVITY}.potential.GravityFieldFactory")


def _reader(degree: int) -> Any:
    try:
        return _factory().readGravityField(degree, degree)
    except Exception as error:
        refusal = thrown(error, _REFUSAL)
        if refusal is None or str(refusal.getSpecifier()) != "NO_GRAVITY_FIELD_DATA_LOADED":
            raise
        return None


def built_in_field(degree: int) -> Any:
    """Return the harmonics that stand in when Orekit has none, to degree 4 at most."""
    terms = np.zeros((2, _EGM96_DEGREE + 1, _EGM96_DEGREE + 1))
    for n, m, *pair in _EGM96:
        terms[:, n, m] = pair
    c, s = (doubles([part[n, : n + 1] for n in range(degree + 1)]) for part in terms)
    tides = java(f"{GRAVITY}.potential.TideSystem").TIDE_FREE
    return _factory().getNormalizedProvider(_EGM96_RADIUS, _EGM96_MU, tides, c, s)


def oblateness(centre: Centre, orbit: Any, degree: int | None) -> list[Any]:
    """Return the field of a body other than the Earth beyond its central term: J2 alone."""
    body, date = centre.body, orbit.getDate()
    advice = "add a fuller field of your own to a propagator of degree=0"
    if degree not in (None, 0, 1, 2):
        raise InputError(f"= {degree}, and {body.title} has only J2 here: {advice}.", key="degree")
    if degree is None and orbit.getA() * (1 - orbit.getE()) < _NEAR / EARTH.radius * body.radius:
        warnings.warn(
            f"Only J2 stands for the field of {body.title}, which misplaces a low orbit by "
            f"kilometres in a day. Accept this with degree=2, or {advice}.",
            GyrostatWarning,
            stacklevel=3,
        )
    if degree in (0, 1):
        return []
    equator = centre.equatorial_frame(as_tuple(pole(body, as_time(date), np.zeros(1))[0]), date)
    return [java(f"{GRAVITY}.J2OnlyPerturbation")(body.mu, float(body.radius), body.j2, equator)]


def planetary_bodies(date: Any) -> list[Any]:
    """Return the Sun and the Moon of Orekit's JPL file, or nothing if it has none for the date."""
    bodies = [planetary_body(body, date) for body in (SUN, MOON)]
    return [] if any(body is None for body in bodies) else bodies


def third_bodies(date: Any, centre: CentralBody = EARTH) -> list[Any]:
    """Return the Sun's attraction, with the Moon's about the Earth and the Earth's about that."""
    attraction, masses = java(f"{GRAVITY}.ThirdBodyAttraction"), java("org.orekit.utils.Constants")
    forces = [attraction(body) for body in planetary_bodies(date)] or [
        attraction(sun(), "Sun", masses.JPL_SSD_SUN_GM),
        attraction(moon(), "Moon", masses.JPL_SSD_MOON_GM),
    ]
    if centre.name == MOON.name:
        return [forces[0], attraction(provider_of(EARTH), "Earth", EARTH.mu)]
    return forces if centre.is_earth else forces[: not centre.is_sun]
