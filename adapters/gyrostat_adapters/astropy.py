"""astropy coordinates, in and out."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import astropy.units as u
import astropy_iers_data
import numpy as np
from astropy.time import Time
from astropy.utils import iers

from gyrostat.environment.central_body import BODIES, EARTH, SUN, CentralBody
from gyrostat.environment.frames import rotation_to_gcrf, states_to_gcrf
from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat_adapters.hosts import HostOrbit, States, is_a, package_of

__all__: list[str] = []

_OUR_NAMES = {"gcrs": "GCRF", "itrs": "ITRF", "teme": "TEME"}


class AstropyOrbit(HostOrbit):
    """astropy coordinates with `obstime`: one with velocity, or an array to interpolate."""

    name = "astropy"
    wanted = "an astropy SkyCoord or frame"

    @classmethod
    def recognises(cls, foreign: object) -> bool:
        kinds = "SkyCoord", "BaseCoordinateFrame"
        return bool(package_of(foreign, "astropy")) and is_a(foreign, *kinds)

    def read(self) -> States:
        frame = getattr(self.orbit, "frame", self.orbit)
        dates = _dates(self.orbit, frame)
        if not frame.has_data or not frame.cartesian.x.unit.is_equivalent(u.m):
            raise InputError("The coordinates have no distance. Give a position with its unit.")
        body = _centre_of(frame, dates)
        if body.is_earth and (frame.name not in _OUR_NAMES or _has_observer(frame)):
            frame = _by_astropy(frame, dates)
        try:
            shape = np.broadcast_shapes(frame.shape, dates.shape)
            if shape != frame.shape or frame.size != dates.size:
                raise ValueError
        except ValueError:
            raise InputError("The coordinates need one obstime for each position.") from None
        epoch, t, rows, _ = States.at(dates, rows_of(frame.cartesian))
        if not body.is_earth:
            return States(epoch, t, rows, body)
        name = _OUR_NAMES[frame.name]
        if rows.shape[1] == 3:
            return States(epoch, t, (rotation_to_gcrf(name, epoch, t) @ rows[..., None])[..., 0])
        return States(epoch, t, states_to_gcrf(name, epoch, t, rows))


def _dates(given: Any, frame: Any) -> Time:
    assumed = "obstime" in frame.frame_attributes and frame.is_frame_attr_default("obstime")
    if assumed or getattr(given, "obstime", None) is None:
        raise InputError("The coordinates have no date. Give them obstime=Time(...).")
    return given.obstime


def _centre_of(frame: Any, dates: Time) -> CentralBody:
    """Return the body of one of poliastro's frames, or the Sun for HCRS far from the Earth."""
    if frame.name == "hcrs":
        away = _by_astropy(frame, dates).cartesian.norm().to_value(u.m)
        return SUN if np.max(away) > EARTH.reach else EARTH
    named = frame.name.removesuffix("icrs") if frame.name.endswith("icrs") else ""
    return BODIES.get(named, EARTH)


def _has_observer(frame: Any) -> bool:
    """Say whether the frame's origin is off the Earth's centre."""
    if frame.name == "gcrs":
        return bool(frame.obsgeoloc.xyz.value.any() or frame.obsgeovel.xyz.value.any())
    place = getattr(frame, "location", None)
    return place is not None and any(part.value.any() for part in place.geocentric)


def _by_astropy(frame: Any, dates: Time) -> Any:
    from astropy.coordinates import GCRS, ConvertError

    try:
        with _installed_tables():
            return frame.transform_to(GCRS(obstime=dates))
    except (ConvertError, ValueError) as error:
        raise InputError(f"astropy cannot take these coordinates to GCRS: {error}") from None


@contextmanager
def _installed_tables() -> Iterator[None]:
    with times.offline(), iers.earth_orientation_table.set(_orientation_table()):
        yield


@cache
def _orientation_table() -> Any:
    return iers.IERS_A.read(astropy_iers_data.IERS_A_FILE)


def rows_of(cartesian: Any) -> Array:
    """Return a CartesianRepresentation as rows in SI, with the velocity if it has one."""
    from astropy.coordinates import CartesianDifferential

    columns = [cartesian.xyz.to_value(u.m)]
    if "s" in cartesian.differentials:
        base = cartesian.without_differentials()
        velocity = cartesian.differentials["s"].represent_as(CartesianDifferential, base)
        columns.append(velocity.d_xyz.to_value(u.m / u.s))
    return np.concatenate(columns).reshape(3 * len(columns), -1).T


def as_cartesian(rows: Array, unit: u.UnitBase) -> Any:
    """Return one state in SI, or rows of them, as a CartesianRepresentation with velocity."""
    from astropy.coordinates import CartesianDifferential, CartesianRepresentation

    velocity = CartesianDifferential((rows[..., 3:] * u.m).to(unit) / u.s, xyz_axis=-1)
    position = (rows[..., :3] * u.m).to(unit)
    return CartesianRepresentation(position, xyz_axis=-1, differentials=velocity)


def as_coordinates(dates: Time, rows: Array, frame: Any = None) -> Any:
    """Return states as a SkyCoord, in GCRS or in a frame of the class given."""
    from astropy.coordinates import GCRS, SkyCoord

    form = {"representation_type": "cartesian", "differential_type": "cartesian"}
    return SkyCoord((frame or GCRS)(as_cartesian(rows, u.m), obstime=dates, **form))
