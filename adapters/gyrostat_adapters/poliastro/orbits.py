"""poliastro's Orbit and Ephem, in and out, from whichever fork the script uses."""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import astropy
import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import BODIES, EARTH, BodyName, CentralBody, body_named
from gyrostat.errors import GyrostatError, InputError, did_you_mean, located, missing_extra
from gyrostat.inputs.options import option
from gyrostat.kernel.types import Array
from gyrostat_adapters.astropy import as_cartesian, rows_of
from gyrostat_adapters.hosts import HostOrbit, States, is_a, package_of

FORKS = ("poliastro", "hapsira", "boinor")
# What each fork needs beside it, and pip does not always choose.
_NEEDS = {"poliastro": ' "astropy<6" "numpy<2"', "hapsira": ' "astropy<7" "numpy<2"'}


class PoliastroOrbit(HostOrbit):
    """A poliastro Orbit, followed as a two-body orbit, or an Ephem."""

    name = "poliastro"
    wanted = "a poliastro Orbit or Ephem"

    body: BodyName | None = option(
        "The centre of an Ephem. Default: the body whose mass its motion shows, or the Earth.", None
    )

    @classmethod
    def recognises(cls, foreign: object) -> bool:
        return bool(package_of(foreign, *FORKS)) and is_a(foreign, "Orbit", "Ephem")

    def read(self) -> States:
        given = self.orbit
        if is_a(given, "Ephem"):
            dates, rows = given.epochs, rows_of(given.sample())
        else:
            dates, rows = given.epoch, state_of(given)
        states = States.at(dates, rows.reshape(-1, 3) @ to_gcrf(given.plane).T)
        if is_a(given, "Ephem"):
            return states._replace(body=body_named(self.body) if self.body else _centre_of(states))
        body = attractor_of(given)
        if self.body not in (None, body.name.lower()):
            raise InputError(f"is not this Orbit's own, {body.title}. Leave it out.", key="body")
        return states._replace(body=body)


def attractor_of(orbit: Any) -> CentralBody:
    """Return the body that an Orbit is about, with poliastro's gravitational parameter."""
    with located("attractor"):
        return body_named(orbit.attractor.name).with_mu(orbit.attractor.k.to_value(u.m**3 / u.s**2))


def _centre_of(states: States) -> CentralBody:
    """Return the body that states fall steadily round, or else the Earth: an Ephem names none."""
    if len(states.t) < 2 or states.rows.shape[1] < 6:
        return EARTH
    position, velocity = states.rows[:, :3], states.rows[:, 3:]
    radius, momentum = np.linalg.norm(position, axis=1), np.cross(position, velocity)
    with np.errstate(all="ignore"):
        swept = np.linalg.norm(momentum[1:], axis=1) / radius[1:] ** 2 * np.abs(np.diff(states.t))
        # On a conic, v × h − μ r/|r| is constant.
        pulled = np.linalg.norm(np.diff(np.cross(velocity, momentum), axis=0), axis=1)
        masses = pulled / np.linalg.norm(np.diff(position / radius[:, None], axis=0), axis=1)
    masses = masses[(swept > 1e-6) & (swept < 2) & np.isfinite(masses)] / EARTH.mu
    if masses.size:
        low, middle, high = np.percentile(masses, [25, 50, 75])
        if high - low < 0.05 * middle and abs(middle - 1) > 0.1:
            for body in BODIES.values():
                if abs(middle * EARTH.mu / body.mu - 1) < 0.05:
                    return body
            raise InputError(
                f"This Ephem moves about a body of {middle:.3g} times the Earth's mass, which is "
                "not the Moon, the Sun or a planet. If it is centred on one of those, name it: "
                'gyrostat.orbit("poliastro", orbit=ephem, body="moon").'
            )
    return EARTH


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
    """Return the fork that is named, or an object's own, or one imported, or one that works."""
    if package is not None and package not in FORKS:
        hint = did_you_mean(str(package), FORKS)
        raise InputError(f"is not poliastro or a fork of it. {hint}", key="package")
    choices = [package] if package else sorted(FORKS, key=lambda name: not sys.modules.get(name))
    own = None if package else package_of(orbit, *FORKS)
    failures = []
    for name in [own] if own else filter(find_spec, choices):
        try:
            module_of(name, "twobody")
        except GyrostatError as error:
            failures.append(error)
        else:
            return name
    if failures:
        raise failures[0]
    if package:
        command = f"pip install {package}{_NEEDS.get(package, '')}"
        raise GyrostatError(f"{package} is not installed. Install it with: {command}")
    raise missing_extra("poliastro")


def module_of(fork: str, name: str) -> ModuleType:
    """Import one of a fork's modules, saying what to install if it fails."""
    try:
        return import_module(f"{fork}.{name}")
    except (ImportError, AttributeError) as error:  # each is how a removed name shows
        raise GyrostatError(
            f"{fork} is installed, but does not import beside astropy {astropy.__version__} and "
            f"numpy {np.__version__} ({error}). Install what it needs with: "
            f"pip install {fork}{_NEEDS.get(fork, ' --upgrade')}"
        ) from error


def as_poliastro(fork: str, dates: Time, rows: Array, body: CentralBody = EARTH) -> Any:
    """Return one state as an Orbit about a body, or several as an Ephem."""
    if dates.isscalar:
        attractor = getattr(module_of(fork, "bodies"), body.name)
        orbit = module_of(fork, "twobody").Orbit
        position, velocity = rows.reshape(2, 3) / 1e3
        return orbit.from_vectors(attractor, position * u.km, velocity * u.km / u.s, dates)
    plane = module_of(fork, "frames").Planes.EARTH_EQUATOR
    return module_of(fork, "ephem").Ephem(as_cartesian(rows, u.km), dates, plane)


def frame_about(body: CentralBody, orbit: object) -> Any:
    """Return the class of poliastro's astropy frame that is centred on a planet or the Moon."""
    return getattr(module_of(fork_of(orbit), "frames.equatorial"), f"{body.name}ICRS")


def epoch_of(orbit: Any) -> Time:
    """Return the date of a poliastro Orbit, refusing anything else."""
    if not (PoliastroOrbit.recognises(orbit) and is_a(orbit, "Orbit")):
        raise InputError("is not a poliastro Orbit. to_poliastro makes one.", key="orbit")
    return PoliastroOrbit(orbit=orbit).own_epoch()
