"""Every ratio of gyrostat's speed to Basilisk's, in one run. All of `run()` is timed.

Usage: python benchmarks/closed_loop.py [year] [steps] [processes]    (needs the basilisk extra)

year       The memory and the cost of a year, and what halving the step changes.
steps      A step of heo.toml, of a study's run and of low_orbit.toml, in processor time.
processes  Whole processes and the writing of results, by processes.py.
"""

import json
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import processes

import gyrostat
from gyrostat_adapters.montecarlo.plan import Plan

ROUNDS = 7
HERE = Path(__file__).parent
HEO = gyrostat.load(processes.CASES / "heo.toml")
LOW = gyrostat.load(HERE / "low_orbit.toml")
MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024  # in the units of ru_maxrss


def our_step(fly, duration):
    """Return the processor time for each second that is flown."""
    began = time.process_time()
    fly()
    return (time.process_time() - began) / duration


def their_step(script):
    output = subprocess.check_output([sys.executable, HERE / script, "30000"])
    return json.loads(output)["us_per_step"] / 1e6


def load_kernels():
    for scenario in (HEO, LOW):
        scenario.replace(duration="1 h").run()


def year():
    with ProcessPoolExecutor(1) as other:  # compiling would count towards the memory
        other.submit(load_kernels).result()
    HEO.replace(duration="1 h").run()
    month, long = our_step(HEO.run, HEO.duration), HEO.replace(duration="365.25 d")
    cost = our_step(long.run, long.duration) / month
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MEGABYTE
    print(f"A year of heo.toml: {cost:.2f} times the cost of a step, and a peak of {peak:.0f} MB")
    whole, halved = (HEO.replace(step=step).run().total_momentum[-1] for step in (1, 0.5))
    change = np.linalg.norm(halved - whole) / np.linalg.norm(whole)
    print(f"Halving its step changes the final momentum by {100 * change:.2g} %", flush=True)


def beside(script, flights):
    """Print each flight's step beside a Basilisk script's. A flight is a call and its duration."""
    # They take turns, so that a machine whose speed drifts slows all alike.
    rounds = np.array(
        [
            [their_step(script), *(our_step(*flight) for flight in flights.values())]
            for _ in range(ROUNDS)
        ]
    )
    print(f"A step of {script}: {np.median(rounds[:, 0]) * 1e6:.1f} µs")
    for label, ours in zip(flights, rounds.T[1:], strict=True):
        least, middle, most = np.percentile(rounds[:, 0] / ours, [0, 50, 100])
        ratios = f"{middle:.0f} times faster, from {least:.0f} to {most:.0f}"
        print(f"  {label:<28}{np.median(ours) * 1e9:5.0f} ns, {ratios}", flush=True)


def steps():
    load_kernels()
    optimal = HEO.replace(attitude=HEO.attitude.replace(method="optimal"))
    optimal.run()
    study = Plan.of(gyrostat.load(processes.CASES / "heo-dispersed.toml"), seed=1)
    study.fly_nominal()
    flights = {
        "heo.toml": (HEO.run, HEO.duration),
        'with method = "optimal"': (optimal.run, HEO.duration),
        "a run of heo-dispersed.toml": (partial(study.fly, 0), study.nominal.duration),
    }
    beside("basilisk_loop.py", flights)
    beside("basilisk_low_orbit.py", {"low_orbit.toml": (LOW.run, LOW.duration)})


if __name__ == "__main__":
    parts = {"year": year, "steps": steps, "processes": processes.main}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part named {min(unknown)}. Take any of: {', '.join(parts)}.")
    for name, part in parts.items():
        if name in sys.argv[1:] or len(sys.argv) == 1:
            part()
