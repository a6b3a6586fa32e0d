"""The closed loop beside Basilisk's, in one run. All of `run()` is timed.

Usage: python benchmarks/closed_loop.py    (needs the basilisk extra)
"""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import gyrostat

HERE = Path(__file__).parent
HEO = gyrostat.load(HERE.parent / "tests" / "cases" / "heo.toml")


def seconds(scenario, repeats=3):
    """Return the best of some runs' times."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        scenario.run()
        times.append(time.perf_counter() - began)
    return min(times)


def basilisk_step():
    """Return the best of three times for one step of Basilisk's loop, in seconds."""
    command = [sys.executable, HERE / "basilisk_loop.py"]
    return min(json.loads(subprocess.check_output(command))["us_per_step"] for _ in range(3)) / 1e6


def main():
    first = seconds(HEO.replace(duration="1 h"), 1)
    print(f"First run in this process, loading or compiling the kernels: {first:.1f} s")
    theirs, ours = basilisk_step(), seconds(HEO)
    step = ours / HEO.duration
    print(f"A step: Basilisk {theirs * 1e6:.1f} µs, gyrostat {step * 1e9:.0f} ns, ", end="")
    print(f"{theirs / step:.0f} times faster")
    optimal = seconds(HEO.replace(attitude=HEO.attitude.replace(method="optimal")))
    print(f"744 h takes {ours:.2f} s; with the optimal method {optimal / ours:.2f} times as long")

    year = HEO.replace(duration="365.25 d")
    low = {"source": "kepler", "semi_major_axis": "6900 km", "inclination": "97 deg"}
    for label, scenario in [
        ("", year),
        (" in low orbit, at nadir", year.replace(orbit=low, attitude="nadir")),
    ]:
        each = seconds(scenario, 1) / scenario.duration
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"A year at 1 s{label}: {each / step:.2f} times the cost a step, peak {peak:.0f} MiB")


if __name__ == "__main__":
    main()
