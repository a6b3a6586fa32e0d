"""Sample a million attitudes with rates and accelerations, against scipy's RotationSpline.

python benchmarks/slew_sampling.py [--samples N]

RotationSpline has a knot every 2 s on each motion. Gyrostat's times include the jerk too.
Exits 1 if any law is less than 5 times faster.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.transform import RotationSpline

import gyrostat

CASES = Path(__file__).parents[1] / "tests" / "cases"
TARGET = 5


def best_time(work: Callable[[], object], repeats: int) -> float:
    """Return the least processor time of some calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def sample_spline(spline: RotationSpline, t: np.ndarray) -> list[object]:
    return [spline(t, order) for order in range(3)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    print(f"{'law':14}{'gyrostat, s':>13}{'scipy, s':>10}{'ratio':>7}{'scipy is off by, rad':>22}")
    ratios = []
    for name in ("slew", "route", "imaging"):
        case = gyrostat.load(CASES / f"{name}.toml")
        law = gyrostat.guide(
            case.attitude, orbit=case.orbit, epoch=case.epoch, duration=case.duration
        )
        knots = np.linspace(0, case.duration, round(case.duration / 2) + 1)
        spline = RotationSpline(knots, law.sample(knots).attitude)
        t = np.linspace(0, case.duration, arguments.samples)
        ours = best_time(partial(law.sample, t), arguments.repeats)
        theirs = best_time(partial(sample_spline, spline, t), arguments.repeats)
        miss = (spline(t[::100]).inv() * law.sample(t[::100]).attitude).magnitude().max()
        ratios.append(theirs / ours)
        print(f"{case.attitude.name:14}{ours:13.3f}{theirs:10.3f}{ratios[-1]:7.1f}{miss:22.1e}")
    return int(min(ratios) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
