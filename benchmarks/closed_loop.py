"""The closed loop beside Basilisk's, in one run. All of `run()` is timed.

Usage: python benchmarks/closed_loop.py    (needs the basilisk extra)
"""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import gyrostat

ROUNDS = 7
HERE = Path(__file__).parent
HEO = gyrostat.load(HERE.parent / "tests" / "cases" / "heo.toml")


def seconds(scenario):
    began = time.perf_counter()
    scenario.run()
    return time.perf_counter() - began


def basilisk_step():
    """Return the time for one step of Basilisk's loop, in seconds."""
    command = [sys.executable, HERE / "basilisk_loop.py"]
    return json.loads(subprocess.check_output(command))["us_per_step"] / 1e6


def main():
    first = seconds(HEO.replace(duration="1 h"))
    print(f"First run in this process, loading or compiling the kernels: {first:.1f} s")
    optimal = HEO.replace(attitude=HEO.attitude.replace(method="optimal"))
    # They take turns, so that a machine whose speed drifts slows all alike.
    rounds = np.array([(basilisk_step(), seconds(HEO), seconds(optimal)) for _ in range(ROUNDS)])
    theirs, ours, planned = np.median(rounds, axis=0)
    step, ratios = ours / HEO.duration, rounds[:, 0] / rounds[:, 1] * HEO.duration
    print(f"A step: Basilisk {theirs * 1e6:.1f} µs, gyrostat {step * 1e9:.0f} ns")
    print(f"{np.median(ratios):.0f} times faster, from {min(ratios):.0f} to {max(ratios):.0f}")
    print(f"744 h takes {ours:.2f} s; with the optimal method {planned / ours:.2f} times as long")

    year = HEO.replace(duration="365.25 d")
    low = {"source": "kepler", "semi_major_axis": "6900 km", "inclination": "97 deg"}
    for label, scenario in [
        ("", year),
        (" in low orbit, at nadir", year.replace(orbit=low, attitude="nadir")),
    ]:
        each = seconds(scenario) / scenario.duration
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"A year at 1 s{label}: {each / step:.2f} times the cost a step, peak {peak:.0f} MiB")


if __name__ == "__main__":
    main()
