"""poliastro's Orbit and Ephem, in and out, from whichever fork the script uses."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from gyrostat.errors import GyrostatError, InputError, did_you_mean, missing_extra
from gyrostat.kernel.types import Array
from gyrostat_adapters.astropy import as_cartesian, rows_of
from gyrostat_adapters.hosts import HostOrbit, States, is_a, package_of

FORKS = ("poliastro", "hapsira", "boinor")


class PoliastroOrbit(HostOrbit):
    """A poliastro Orbit, followed as a two-body orbit, or an Ephem about the Earth."""

    name = "poliastro"
    wanted = "a poliastro Orbit or Ephem"

    @classmethod
    def recognises(cls, foreign: object) -> bool:
        return bool(package_of(foreign, *FORKS)) and is_a(foreign, "Orbit", "Ephem")

    def read(self) -> States:
        given = self.orbit
        if is_a(given, "Ephem"):
            dates, rows = given.epochs, rows_of(given.sample())
        elif given.attractor.name == "Earth":
            dates, rows = given.epoch, state_of(given)
        else:
            raise InputError(
                f"This orbit is about {given.attractor.name}, and gyrostat flies about the Earth."
            )
        return States.at(dates, rows.reshape(-1, 3) @ to_gcrf(given.plane).T)


def state_of(orbit: Any) -> Array:
    """Return an Orbit's position and velocity in SI, in the axes of its own plane."""
    return np.concatenate([orbit.r.to_value(u.m), orbit.v.to_value(u.m / u.s)])


def to_gcrf(plane: Any) -> Array:
    """Return the matrix that takes components in one of poliastro's planes to GCRF's."""
    if plane.name == "EARTH_EQUATOR":
        return np.eye(3)
    if plane.name == "EARTH_ECLIPTIC":
        return erfa.ecm06(erfa.DJ00, 0.0).T
    raise InputError(f"The plane {plane.name} is not inertial. Use Planes.EARTH_EQUATOR.")


def fork_of(orbit: object, package: str | None = None) -> str:
    """Return the fork that is named, or an object's own, or one imported, or one installed."""
    if package is not None and package not in FORKS:
        hint = did_you_mean(str(package), FORKS)
        raise InputError(f"is not poliastro or a fork of it. {hint}", key="package")
    choices = [package] if package else sorted(FORKS, key=lambda name: not sys.modules.get(name))
    own = None if package else package_of(orbit, *FORKS)
    if found := own or next((name for name in choices if find_spec(name)), None):
        return found
    if package:
        raise GyrostatError(f"{package} is not installed. Install it with: pip install {package}")
    raise missing_extra("poliastro")


def as_poliastro(fork: str, dates: Time, rows: Array) -> Any:
    """Return one GCRF state as an Orbit, or several as an Ephem."""
    if dates.isscalar:
        earth, orbit = import_module(f"{fork}.bodies").Earth, import_module(f"{fork}.twobody").Orbit
        position, velocity = rows.reshape(2, 3) / 1e3
        return orbit.from_vectors(earth, position * u.km, velocity * u.km / u.s, dates)
    plane = import_module(f"{fork}.frames").Planes.EARTH_EQUATOR
    return import_module(f"{fork}.ephem").Ephem(as_cartesian(rows, u.km), dates, plane)


def epoch_of(orbit: Any) -> Time:
    """Return the date of a poliastro Orbit, refusing anything else."""
    if not (PoliastroOrbit.recognises(orbit) and is_a(orbit, "Orbit")):
        raise InputError("is not a poliastro Orbit. to_poliastro makes one.", key="orbit")
    return PoliastroOrbit(orbit=orbit).own_epoch()
