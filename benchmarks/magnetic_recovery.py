"""Measure the share of initial errors from which `magnetic-lqr` recovers, with its defaults.

Usage: python benchmarks/magnetic_recovery.py [TRIALS]    (default 25 for each body and error)

Each trial turns a CubeSat off nadir about a random axis, at a random place on an orbit with a
random node, and flies five orbits in the IGRF under the gravity gradient. Prints Markdown.
"""

import math
import sys

import numpy as np

import gyrostat

BODIES = {  # principal moments in kg m², along the velocity, the orbit's normal and nadir
    "Morozov and Kalenova's": [0.036, 0.09, 0.088],
    "1U": [0.0021, 0.0022, 0.002],
    "2U end-on": [0.0045, 0.011, 0.0112],
    "3U end-on": [0.0067, 0.042, 0.041],
    "3U upright": [0.042, 0.041, 0.0067],
    "3U across the orbit": [0.042, 0.0067, 0.041],
    "6U": [0.06, 0.16, 0.12],
    "12U": [0.26, 0.27, 0.17],
}
ORBITS = {"Sun-synchronous": (6878e3, 97.4), "51.6°": (6793e3, 51.6)}
ERRORS = (30, 60, 90, 180)


def orbits_to_settle(inertia, radius, inclination, error, random) -> float:
    period = math.tau * math.sqrt(radius**3 / 3.986004418e14)
    node, anomaly = random.uniform(0, 360, 2)
    axis = random.normal(size=3)
    orbit = gyrostat.orbit(
        "kepler",
        epoch="2026-06-01",
        semi_major_axis=radius,
        inclination=f"{inclination} deg",
        raan=f"{node} deg",
        true_anomaly=f"{anomaly} deg",
    )
    coils = {"axes": np.eye(3), "max_dipole": 0.1 * max(inertia) / 0.09}
    run = gyrostat.simulate(
        orbit,
        gyrostat.Spacecraft(mass=4, inertia=inertia, magnetorquers=coils),
        "nadir",
        duration=5 * period,
        step=4,
        controller="magnetic-lqr",
        models=["gravity-gradient", "magnetic"],
        initial={"offset": [f"{angle} deg" for angle in error * axis / np.linalg.norm(axis)]},
    )
    time = run.summary["pointing"]["settling_time"]
    return math.inf if time is None else time / period


def main(trials: int) -> None:
    random = np.random.default_rng(0)
    print("| Orbit | Error | Settled within 2 orbits | Within 4 | Median, orbits |")
    print("|---|---|---|---|---|")
    for name, orbit in ORBITS.items():
        for error in ERRORS:
            times = np.array(
                [
                    [orbits_to_settle(inertia, *orbit, error, random) for _ in range(trials)]
                    for inertia in BODIES.values()
                ]
            )
            shares = " | ".join(f"{(times <= orbits).mean():.1%}" for orbits in (2, 4))
            print(f"| {name} | {error}° | {shares} | {np.median(times):.2f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 25)
