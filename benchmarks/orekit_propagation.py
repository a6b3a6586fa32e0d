"""Propagate a day of low orbit in Orekit: with its own attitude and forces, and with ours.

python benchmarks/orekit_propagation.py [--repeats N]

Only the propagation is timed. Exits 1 if ours takes more than twice as long as Orekit's own.
"""

import argparse
import sys
import time
from typing import Any

import numpy as np

import gyrostat
from gyrostat_adapters import orekit, to_orekit

orekit.start()
from org.hipparchus.ode.nonstiff import DormandPrince853Integrator  # noqa: E402
from org.orekit.attitudes import LofOffset  # noqa: E402
from org.orekit.bodies import AnalyticalSolarPositionProvider, OneAxisEllipsoid  # noqa: E402
from org.orekit.forces import BoxAndSolarArraySpacecraft  # noqa: E402
from org.orekit.forces.drag import DragForce  # noqa: E402
from org.orekit.forces.radiation import SolarRadiationPressure  # noqa: E402
from org.orekit.frames import FramesFactory, LOFType  # noqa: E402
from org.orekit.models.earth.atmosphere import SimpleExponentialAtmosphere  # noqa: E402
from org.orekit.propagation import SpacecraftState, ToleranceProvider  # noqa: E402
from org.orekit.propagation.numerical import NumericalPropagator  # noqa: E402
from org.orekit.utils import IERSConventions  # noqa: E402

DAY, TARGET = 86400.0, 2
SIDES = np.vstack([np.eye(3), -np.eye(3)])
CRAFT = gyrostat.Spacecraft(
    mass=100,
    inertia=[20, 12, 25],
    facets=[{"area": 1, "normal": side, "reflectance": 0.3, "specularity": 0.4} for side in SIDES],
)
ORBIT = gyrostat.orbit("kepler", epoch="2026-06-01", semi_major_axis=6.9e6, inclination="52 deg")
AIR = gyrostat.model("aero", atmosphere="exponential")


class CalledSRP(type(gyrostat.model("srp"))):
    """Orekit has no class for a subclass, so it calls Python."""


def propagation_time(law: Any, forces: list[Any]) -> float:
    """Return this thread's processor time for a day with these forces and no others."""
    orbit = to_orekit(ORBIT)
    limits = ToleranceProvider.getDefaultToleranceProvider(1e-3).getTolerances(
        orbit, orbit.getType()
    )
    propagator = NumericalPropagator(DormandPrince853Integrator(1e-3, 300.0, *limits), law)
    propagator.setOrbitType(orbit.getType())
    propagator.setInitialState(SpacecraftState(orbit).withMass(CRAFT.mass))
    for force in forces:
        propagator.addForceModel(force)
    start = time.thread_time()
    propagator.propagate(orbit.getDate().shiftedBy(DAY))
    return time.thread_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=25, help="Java compiles during the first")
    repeats = parser.parse_args().repeats

    itrf = FramesFactory.getITRF(IERSConventions.IERS_2010, True)
    earth = OneAxisEllipsoid(6378137.0, 1 / 298.257223563, itrf)
    box = BoxAndSolarArraySpacecraft(
        BoxAndSolarArraySpacecraft.buildBox(1, 1, 1, 2.2, 0, 0.7, 0.12)
    )
    light = SolarRadiationPressure(AnalyticalSolarPositionProvider(), earth, box)
    drag = DragForce(SimpleExponentialAtmosphere(earth, 3.725e-12, 4e5, 58515.0), box)
    nadir = LofOffset(FramesFactory.getGCRF(), LOFType.LVLH_CCSDS)

    run = gyrostat.simulate(ORBIT, CRAFT, "nadir", duration=DAY)
    orekit.attitude_provider(run)
    start = time.thread_time()
    table = orekit.attitude_provider(run)
    print(f"Handing a day's attitude to Orekit takes {time.thread_time() - start:.2f} s, once.")
    srp, aero, called = (orekit.force_model(m, CRAFT) for m in ("srp", AIR, CalledSRP()))

    pairs = {
        "srp": ((nadir, [light]), (table, [srp])),
        "aero": ((nadir, [drag]), (table, [aero])),
        "srp and aero": ((nadir, [light, drag]), (table, [srp, aero])),
        "attitude alone differs": ((nadir, [srp]), (table, [srp])),
    }
    print(f"{'forces':26}{'Orekit, s':>10}{'gyrostat, s':>13}{'ratio':>7}")
    best = {}
    for name, pair in pairs.items():
        rounds = [[propagation_time(*side) for side in pair] for _ in range(repeats)]
        theirs, ours = best[name] = np.min(rounds, axis=0)
        print(f"{name:26}{theirs:10.3f}{ours:13.3f}{ours / theirs:7.2f}")
    theirs, ours = best["srp"][0], min(propagation_time(table, [called]) for _ in range(2))
    print(f"{'srp through a callback':26}{theirs:10.3f}{ours:13.3f}{ours / theirs:7.2f}")
    return int(max(ours / theirs for theirs, ours in best.values()) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
