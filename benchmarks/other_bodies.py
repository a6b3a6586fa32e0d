"""What the Moon's shadow costs an Earth run, and how far erfa's series are from a JPL kernel.

Usage: python benchmarks/other_bodies.py [de421.bsp]
"""

import sys
import time

import numpy as np
from astropy.time import Time

import gyrostat
from gyrostat.environment.central_body import BODIES, EARTH, MOON, SUN
from gyrostat.environment.solar_system import BUILT_IN, SolarSystem
from gyrostat.testing import example_spacecraft

ROUNDS = 7
LOW = {"source": "sun-synchronous", "altitude": "600 km", "local_time": "10:30"}


def seconds(scenario):
    began = time.process_time()
    scenario.run()
    return time.process_time() - began


def shadow_cost(epoch, duration):
    shaded = gyrostat.Scenario(
        orbit=LOW, spacecraft=example_spacecraft(), attitude="nadir", epoch=epoch, duration=duration
    )
    plain = shaded.replace(solar_system={"other_shadows": False})
    seconds(plain)
    return np.median([seconds(shaded) / seconds(plain) for _ in range(ROUNDS)])


def series_errors(kernel):
    epoch, t = Time("2000-01-01"), np.linspace(0, 50 * 365.25 * 86400, 4001)
    print("The greatest errors from 2000 to 2050:")
    for body, centre in [(MOON, EARTH), *((SUN, each) for each in BODIES.values() if each != SUN)]:
        true, ours = (
            s.position(body, centre, epoch, t) for s in (SolarSystem(kernel=kernel), BUILT_IN)
        )
        distance = np.linalg.norm(true, axis=1)
        angle = np.degrees(np.linalg.norm(np.cross(true, ours), axis=1) / distance**2).max()
        share = np.abs(np.linalg.norm(ours, axis=1) / distance - 1).max()
        print(
            f"  {body.title} from {centre.title}: {3600 * angle:.2g}″, {share:.1g} of the distance"
        )


if __name__ == "__main__":
    print(f"A month with no eclipse: {shadow_cost('2026-05-01', '30 d'):.2f} times as long")
    print(f"The two days around one: {shadow_cost('2026-08-12', '2 d'):.2f} times as long")
    if sys.argv[1:]:
        series_errors(sys.argv[1])
