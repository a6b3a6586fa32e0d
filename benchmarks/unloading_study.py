"""How near `sun-desat` comes to the bound, over seeded random spacecraft, epochs and orbits.

Usage: python benchmarks/unloading_study.py [CASES]
"""

import sys

import numpy as np
from scipy.spatial.transform import Rotation

import gyrostat

DAY = 86400
ORBITS = {
    "high elliptical": {"periapsis_radius": "9000 km", "apoapsis_radius": "150000 km"},
    "geostationary": {"semi_major_axis": "42164 km", "inclination": "0 deg"},
    "XMM-Newton's": {"semi_major_axis": "66930 km", "eccentricity": 0.468},
}


def random_case(seed):
    """Return the kind of orbit and a scenario: two panels, any mounting, products of inertia."""
    random = np.random.default_rng(seed)
    kind = list(ORBITS)[seed % 3]
    angles = {
        key: f"{random.uniform(0, most)} deg"
        for key, most in [("inclination", 90), ("raan", 360), ("argument_of_periapsis", 360)]
    }
    mounting = Rotation.from_quat(random.normal(size=4)).as_matrix()
    principal = mounting @ Rotation.from_rotvec(random.normal(0, 0.2 * (seed % 2), 3)).as_matrix()
    inertia = principal @ np.diag(random.uniform(120, 220, 3)) @ principal.T
    centre, cant = random.normal(0, [0.04, 0.04, 0.15]), random.normal(0, [0.05, 0.05, 0])
    optics = {"area": random.uniform(1, 3), "reflectance": random.uniform(0.05, 0.3)}
    facets = [
        optics
        | {
            "position": mounting @ (centre + np.array([0, 0.8 * side, 0])),
            "normal": mounting @ (np.array([0, 0, 1]) + side * cant),
            "specularity": 0.5,
        }
        for side in (1, -1)
    ]
    wheels = {"axes": np.eye(3), "max_torque": 0.01, "max_momentum": 10}
    momentum = random.normal(size=3)
    return kind, gyrostat.Scenario(
        epoch=f"{random.integers(2020, 2031)}-{random.integers(1, 366):03}",
        duration=20 * DAY,
        step=5,
        orbit={"source": "kepler", "true_anomaly": "180 deg"} | angles | ORBITS[kind],
        spacecraft={"mass": 1000, "inertia": inertia, "facets": facets, "wheels": wheels},
        initial={"wheel_momentum": random.uniform(1, 3) * momentum / np.linalg.norm(momentum)},
        attitude="sun-desat",
    )


def main(cases):
    print("seed orbit             start  bound optimal approx  band  least h  took h  Sun angle")
    excess, delay, margin, lead = [], [], [], []
    for seed in range(cases):
        kind, scenario = random_case(seed)
        paper = scenario.run()
        best = scenario.replace(attitude=gyrostat.law("sun-desat", method="optimal")).run()
        bound, result = best.guidance.bound_for(best), best.summary["unloading"]
        start, left = bound.momentum[0], paper.summary["unloading"]["remaining"]
        for run in (paper, best):
            size = np.linalg.norm(run.total_momentum, axis=1)
            margin.append((np.interp(bound.t, run.t, size) - bound.momentum).min() / start)
        lead.append((result["remaining"] - left) / result["dead_band"])
        if bound.least_time and result["unloaded_at"]:
            delay.append(result["unloaded_at"] / bound.least_time - 1)
        else:
            excess.append((result["remaining"] - bound.momentum[-1]) / start)
        print(
            f"{seed:4} {kind:16} {start:6.3f} {bound.momentum[-1]:6.3f} {result['remaining']:7.3f} "
            f"{left:6.3f} {result['dead_band']:5.3f} {(bound.least_time or np.nan) / 3600:8.1f} "
            f"{(result['unloaded_at'] or np.nan) / 3600:7.1f} "
            f"{np.degrees(best.summary['sun_angle']['max']):10.2f}"
        )
    print(f"Furthest under the bound, of the initial momentum: {-min(margin):.2%}")
    print(f"Most that optimal leaves over approximate, in dead bands: {max(lead):.2f}")
    for what, values in [("Time over the least", delay), ("Momentum over the bound", excess)]:
        if values:
            spread = f"median {np.median(values):.2%}, worst {max(values):.2%}"
            print(f"{what}, {len(values)} cases: {spread}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30)
