"""How each body is turned: the Earth by the IERS's conventions, and the others by the IAU's.

The elements are those of Archinal and others, "Report of the IAU Working Group on Cartographic
Coordinates and Rotational Elements: 2015", and for the Moon those of the report for 2009. Terms
under 0.0003 degrees are left out.
"""

from typing import Literal, NamedTuple

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.environment.central_body import CentralBody
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.inputs import times
from gyrostat.kernel.types import Array

ReferencePlane = Literal["equator", "ICRF", "ecliptic"]

_CENTURY = 36525.0


class _Elements(NamedTuple):
    """In degrees. The prime meridian turns at the body's own rotation rate."""

    pole: tuple[float, float]  # right ascension and declination at J2000
    drift: tuple[float, float]  # of both, in a century
    meridian: float  # at J2000
    # An angle at J2000 and its change in a day; then its sine's share in the right ascension, its
    # cosine's in the declination, and its sine's in the prime meridian.
    terms: tuple[tuple[float, float, float, float, float], ...] = ()


_ELEMENTS = {
    "Sun": _Elements((286.13, 63.87), (0, 0), 84.176),
    "Mercury": _Elements(
        (281.0103, 61.4155),
        (-0.0328, -0.0049),
        329.5988,
        ((174.7910857, 4.092335, 0, 0, 0.01067257), (349.5821714, 8.18467, 0, 0, -0.00112309)),
    ),
    "Venus": _Elements((272.76, 67.16), (0, 0), 160.20),
    "Moon": _Elements(
        (269.9949, 66.5392),
        (0.0031, 0.0130),
        38.3213,
        (
            (125.045, -0.0529921, -3.8787, 1.5419, 3.5610),
            (250.089, -0.1059842, -0.1204, 0.0239, 0.1208),
            (260.008, 13.0120009, 0.0700, -0.0278, -0.0642),
            (176.625, 13.3407154, -0.0172, 0.0068, 0.0158),
            (357.529, 0.9856003, 0, 0, 0.0252),
            (311.589, 26.4057084, 0.0072, -0.0029, -0.0066),
            (134.963, 13.0649930, 0, 0.0009, -0.0047),
            (276.617, 0.3287146, 0, 0, -0.0046),
            (34.226, 1.7484877, 0, 0, 0.0028),
            (15.134, -0.1589763, -0.0052, 0.0008, 0.0052),
            (119.743, 0.0036096, 0, 0, 0.0040),
            (239.961, 0.1643573, 0, 0, 0.0019),
            (25.053, 12.9590088, 0.0043, -0.0009, -0.0044),
        ),
    ),
    "Mars": _Elements(
        (317.269202, 54.432516),
        (-0.10927547, -0.05827105),
        176.049863,
        (
            (79.398797, 0.5042615 / _CENTURY, 0.419057, 0, 0),
            (166.325722, 0.5042615 / _CENTURY, 0, 1.591274, 0),
            (95.391654, 0.5042615 / _CENTURY, 0, 0, 0.584542),
        ),
    ),
    "Jupiter": _Elements(
        (268.056595, 64.495303),
        (-0.006499, 0.002413),
        284.95,
        (
            (175.895369, 1191.9605 / _CENTURY, 0.000938, 0.000404, 0),
            (300.323162, 262.5475 / _CENTURY, 0.001432, 0.000617, 0),
            (49.511251, 64.3 / _CENTURY, 0.002150, 0.000926, 0),
        ),
    ),
    "Saturn": _Elements((40.589, 83.537), (-0.036, -0.004), 38.90),
    "Uranus": _Elements((257.311, -15.175), (0, 0), 203.81),
    "Neptune": _Elements(
        (299.36, 43.46), (0, 0), 249.978, ((357.85, 52.316 / _CENTURY, 0.70, -0.51, -0.48),)
    ),
}


def fixed_to_icrf(body: CentralBody, epoch: Time, t: Array) -> Array:
    """Return the matrices that take body-fixed components to the ICRF's, one for each time."""
    return rotation_to_gcrf("ITRF", epoch, t) if body.is_earth else _iau(body, epoch, t, True)


def equator_to_icrf(body: CentralBody, epoch: Time, t: Array) -> Array:
    """Return the same for axes that have the body's pole as z, and do not turn with it.

    Their x is where the body's equator rises through the ICRF's. The Earth's are the CIRF.
    """
    return rotation_to_gcrf("CIRF", epoch, t) if body.is_earth else _iau(body, epoch, t, False)


def plane_to_icrf(plane: ReferencePlane, body: CentralBody, epoch: Time) -> Array:
    """Return the same for the axes of classical elements. The Earth's equator is GCRF's here."""
    if plane == "ecliptic":
        return erfa.ecm06(erfa.DJ00, 0.0).T
    if plane == "ICRF" or body.is_earth:
        return np.eye(3)
    return equator_to_icrf(body, epoch, np.zeros(1))[0]


def pole(body: CentralBody, epoch: Time, t: Array) -> Array:
    """Return the direction of the body's north pole."""
    return equator_to_icrf(body, epoch, t)[..., 2]


def _iau(body: CentralBody, epoch: Time, t: Array, turning: bool) -> Array:
    elements, (day, fraction) = _ELEMENTS[body.name], times.tt(epoch, t)
    whole, days = day - erfa.DJ00, day - erfa.DJ00 + fraction
    terms = np.radians(np.reshape(elements.terms, (-1, 5)))
    angles = terms[:, 0] + np.multiply.outer(days, terms[:, 1])
    secular = np.radians(elements.pole + np.multiply.outer(days / _CENTURY, elements.drift))
    ascension = secular[..., 0] + np.sin(angles) @ terms[:, 2]
    declination = secular[..., 1] + np.cos(angles) @ terms[:, 3]
    from_icrf = erfa.rx(np.pi / 2 - declination, erfa.rz(np.pi / 2 + ascension, np.eye(3)))
    if turning:
        # The days and their fraction are kept apart, so that rounding does not roughen a table.
        daily = body.rotation_rate * DAY
        spin = (daily * whole) % (2 * np.pi) + daily * fraction + np.sin(angles) @ terms[:, 4]
        from_icrf = erfa.rz(np.radians(elements.meridian) + spin, from_icrf)
    return np.swapaxes(from_icrf, -1, -2)
