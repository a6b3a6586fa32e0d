"""A gyro, a star tracker and the filter, beside the same run with perfect knowledge.

All of `run()` is timed. Usage: python benchmarks/estimator.py
"""

import time
from pathlib import Path

import numpy as np

import gyrostat

ROUNDS = 9
CASE = gyrostat.load(Path(__file__).parents[1] / "tests" / "cases" / "estimator.toml")


def seconds(scenario):
    began = time.process_time()
    scenario.run()
    return time.process_time() - began


def main():
    long = CASE.replace(duration="4 d", output_step=None)
    for label, filtered in [
        ("estimator.toml", CASE),
        ("For 4 days", long),
        ("With a tracker's reading at every step", long.replace(duration="16 d", step=1)),
    ]:
        plain = filtered.replace(sensors={}, estimator=None)
        # They take turns, so that a machine whose speed drifts slows both alike.
        rounds = np.array([(seconds(filtered), seconds(plain)) for _ in range(ROUNDS + 1)])[1:]
        ours, bare = np.median(rounds, axis=0) / (filtered.duration / filtered.step) * 1e9
        ratio = np.median(rounds[:, 0] / rounds[:, 1])
        print(f"{label}: {ours:.0f} ns a step against {bare:.0f} ns, or {ratio:.2f} times")


if __name__ == "__main__":
    main()
