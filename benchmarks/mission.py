"""A month of tests/cases/mission.toml beside plain nadir with the same models, in one run.

Usage: python benchmarks/mission.py [DAYS [ROUNDS]]

All of `run()` is timed but the sampling of the orbit, which both share.
"""

import sys
import time
from pathlib import Path

import numpy as np

import gyrostat

CASE = Path(__file__).parents[1] / "tests" / "cases" / "mission.toml"


def timed(scenario, ephemeris):
    began = time.process_time()
    run = scenario.run(ephemeris=ephemeris)
    return time.process_time() - began, run.summary


def main(days=30.0, rounds=3):
    mission = gyrostat.load(CASE).replace(duration=days * 86400, output_step="60 s")
    nadir = mission.replace(modes=(), slews={}, attitude="nadir", initial={}, requirements={})
    for scenario in (mission, nadir):  # load or compile the kernels
        scenario.replace(duration="12 h").run()
    ephemeris, steps, seconds = mission.ephemeris(), mission.duration / mission.step, []
    for _ in range(int(rounds)):  # they take turns, so that a drift in speed slows both alike
        (ours, summary), (plain, _) = timed(mission, ephemeris), timed(nadir, ephemeris)
        seconds.append((ours, plain))
    ours, plain = np.median(seconds, axis=0) / steps
    ratios = [mission / nadir for mission, nadir in seconds]
    print(f"{days:g} days: {len(summary['modes'])} stays and {len(summary['slews'])} slews")
    print(*(line["text"] for line in summary["verdict"] if line["ok"] is not None), sep="\n")
    print(f"A step: the mission {ours * 1e9:.0f} ns, plain nadir {plain * 1e9:.0f} ns")
    print(f"{np.median(ratios):.2f} times the cost, from {min(ratios):.2f} to {max(ratios):.2f}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
