"""Orekit and poliastro as fixtures, so that collecting these tests starts neither."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import gyrostat
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.bridge import (
    as_doubles,
    as_list,
    cast,
    has_class,
    java,
    on_jcc,
    on_jpype,
)

PACKAGES = [
    *(
        f"org.orekit.{name}"
        for name in ["time", "orbits", "frames", "utils", "bodies", "attitudes", "forces"]
    ),
    *(f"org.orekit.forces.{name}" for name in ["gravity", "drag", "radiation", "maneuvers"]),
    *(
        f"org.orekit.propagation{name}"
        for name in [
            "",
            ".numerical",
            ".analytical",
            ".analytical.tle",
            ".events",
            ".events.handlers",
            ".sampling",
            ".conversion",
            ".semianalytical.dsst",
            ".semianalytical.dsst.forces",
        ]
    ),
    *(f"org.orekit.{name}" for name in ["estimation.leastsquares", "estimation.measurements"]),
    "org.hipparchus.optim.nonlinear.vector.leastsquares",
    "org.orekit.models.earth.atmosphere",
    "org.hipparchus.geometry.euclidean.threed",
    "org.hipparchus.ode.nonstiff",
    "java.util",
]
MU = 3.986004418e14


class Orekit:
    """Orekit's classes by their short names, and what its users would build from them."""

    @cache  # noqa: B019
    def __getattr__(self, name):
        for package in PACKAGES:
            if has_class(f"{package}.{name}"):
                return java(f"{package}.{name}")
        raise AttributeError(name)

    def cast(self, value, name):
        """Show an object as one of its classes, as a script on the JCC wrapper must."""
        return cast(value, str(getattr(self, name).class_.getName()))

    list = staticmethod(as_list)

    def last_date(self, bounded):
        return self.cast(bounded, "BoundedPVCoordinatesProvider").getMaxDate()

    def matrix(self, matrix):
        return np.array([[*as_doubles(row)] for row in matrix.getData()])

    def state(self, orbit, mass):
        if hasattr(self.SpacecraftState, "withMass"):
            return self.SpacecraftState(orbit).withMass(float(mass))
        return self.SpacecraftState(orbit, float(mass))

    def frame(self, name):
        if name == "ITRF":
            return self.FramesFactory.getITRF(self.IERSConventions.IERS_2010, True)
        return getattr(self.FramesFactory, f"get{name}")()

    def date(self, t=0.0):
        return self.AbsoluteDate("2026-06-01T00:00:00", self.TimeScalesFactory.getUTC()).shiftedBy(
            float(t)
        )

    def orbit(self, frame="GCRF", a=6.8e6, e=0.002):
        true = self.PositionAngleType.TRUE
        return self.KeplerianOrbit(
            float(a), float(e), 0.9, 0.5, 1.2, 0.3, true, self.frame(frame), self.date(), MU
        )

    def numerical(self, *forces, frame="GCRF", mass=100.0, law=None, tolerance=1e-4, orbit=None):
        orbit, kind = orbit or self.orbit(frame), self.OrbitType.CARTESIAN
        limits = self.NumericalPropagator.tolerances(tolerance, orbit, kind)
        integrator = self.DormandPrince853Integrator(1e-6, 600.0, *map(as_doubles, limits))
        propagator = self.NumericalPropagator(integrator)
        propagator.setOrbitType(kind)
        propagator.setInitialState(self.state(orbit, mass))
        if law is not None:
            propagator.setAttitudeProvider(law)
        for force in forces:
            propagator.addForceModel(force)
        return propagator

    def j2(self):
        return self.J2OnlyPerturbation(MU, 6378137.0, 1.08263e-3, self.frame("GCRF"))

    def earth(self, flattening=1 / 298.257223563):
        return self.OneAxisEllipsoid(6378137.0, flattening, self.frame("ITRF"))

    def nadir(self):
        return self.LofOffset(self.frame("GCRF"), self.LOFType.LVLH_CCSDS)

    def tle(self):
        return self.TLE(
            "1 25544U 98067A   26151.50000000  .00016717  00000-0  10270-3 0  9005",
            "2 25544  51.6400 208.9163 0006317  69.9862  25.2906 15.50000000 12345",
        )

    def position(self, state):
        return np.array([*state.getPosition(self.frame("GCRF")).toArray()])

    def axes(self, attitude):
        """Return the body's axes in GCRF as columns, by Orekit's own account of its rotation."""
        rotation = attitude.withReferenceFrame(self.frame("GCRF")).getRotation()
        units = self.Vector3D.PLUS_I, self.Vector3D.PLUS_J, self.Vector3D.PLUS_K
        return np.array([[*rotation.applyInverseTo(unit).toArray()] for unit in units]).T

    def miss(self, attitude, rotation):
        """Return the angle from an Orekit Attitude to a scipy Rotation."""
        return np.linalg.norm(self.axes(attitude) - rotation.as_matrix()) / np.sqrt(2)


@pytest.fixture(scope="session")
def o():
    if not (on_jcc.is_installed() or on_jpype.is_installed()):
        pytest.skip("Orekit is not installed")
    orekit.start()
    return Orekit()


@pytest.fixture(scope="session")
def p():
    fork = next((name for name in ("poliastro", "hapsira", "boinor") if find_spec(name)), None)
    if fork is None:
        pytest.skip("neither poliastro nor a fork of it is installed")
    homes = {
        "bodies": "Earth Mars",
        "twobody": "Orbit",
        "ephem": "Ephem",
        "frames": "Planes",
        "twobody.sampling": "EpochsArray",
        "twobody.propagation": "CowellPropagator",
        "twobody.events": "AltitudeCrossEvent",
        "core.propagation": "func_twobody",
        "core.perturbations": "J2_perturbation",
    }
    host = SimpleNamespace(name=fork)
    for module, names in homes.items():
        vars(host).update({n: getattr(import_module(f"{fork}.{module}"), n) for n in names.split()})
    angles = [0.9, 1.2, 0.5, 0.3] * u.rad
    host.leo = host.Orbit.from_classical(
        host.Earth, 6800 * u.km, 0.002 * u.one, *angles, Time("2026-06-01")
    )
    return host


@pytest.fixture(scope="session")
def craft():
    """A box with one tilted wing, so that no wrong axis or sign can hide behind a symmetry."""
    sides = np.vstack([np.eye(3), -np.eye(3)])
    facets = [
        {"area": area, "normal": side, "position": side / 2, "reflectance": 0.3, "specularity": 0.4}
        for area, side in zip([0.5, 0.8, 1.1] * 2, sides, strict=True)
    ]
    wing = {"area": 3, "position": [0, 1.5, 0], "drag_coefficient": 2.6}
    facets += [
        wing | {"normal": [0.6, 0, -0.8], "reflectance": 0.2, "specularity": 0.9},
        wing | {"normal": [-0.6, 0, 0.8], "reflectance": 0.7, "specularity": 0.1},
    ]
    return gyrostat.Spacecraft(mass=100, inertia=[20, 12, 25], facets=facets)


@pytest.fixture(scope="session")
def leo():
    angles = {"raan": "1.2 rad", "argument_of_periapsis": "0.5 rad", "true_anomaly": "0.3 rad"}
    shape = {"semi_major_axis": 6.8e6, "eccentricity": 0.002, "inclination": "0.9 rad"}
    return gyrostat.orbit("kepler", epoch="2026-06-01T00:00:00", **shape, **angles)


@pytest.fixture(scope="session")
def burn():
    """One newton along +x for a short pulse and a long one: steps could miss the first."""
    pulses = [(1000.25, 0.5), (2000, 40)]
    return gyrostat.model(
        "thrusters",
        thrust=1,
        positions=[[0, 0, 0]],
        directions=[[1, 0, 0]],
        pulses=[{"thruster": 1, "start": start, "duration": length} for start, length in pulses],
    )
