"""Whole processes beside Basilisk's for 600 steps, and writing results beside flying them.

Usage: python benchmarks/processes.py    (needs the basilisk extra)
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gyrostat
from gyrostat_adapters import write_results

ROUNDS = 7
HERE = Path(__file__).parent
CASES = HERE.parent / "tests" / "cases"
BASILISK = [sys.executable, HERE / "basilisk_loop.py", "600"]
GYROSTAT = [sys.executable, "-m", "gyrostat_adapters.cli"]


def clocks():
    """Return the time, and the CPU time of this process and of those that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = time.process_time() + children.ru_utime + children.ru_stime
    return np.array([time.perf_counter(), cpu])


def process(command, **variables):
    """Return the elapsed and the CPU seconds of a whole process."""
    began = clocks()
    subprocess.run(command, env=os.environ | variables, stdout=subprocess.DEVNULL, check=True)
    return clocks() - began


def show(label, ours, theirs):
    """Print the median of the rounds' seconds, and of their ratios."""
    (elapsed, cpu), ratios = np.median(ours, axis=0), np.median(np.divide(ours, theirs), axis=0)
    print(f"  {label:<44}{elapsed:7.2f} s{ratios[0]:7.2f}{cpu:9.2f} s{ratios[1]:7.2f}", flush=True)


def heading(text):
    print(f"{text:<46}{'elapsed':>9}{'ratio':>7}{'CPU':>11}{'ratio':>7}", flush=True)


def whole_processes(scratch):
    out = ["--out", scratch / "results"]
    commands = {
        "Basilisk, 600 steps": BASILISK,
        "gyrostat run slew.toml, with all its files": [*GYROSTAT, "run", CASES / "slew.toml", *out],
        "gyrostat --help": [*GYROSTAT, "--help"],
        "gyrostat run --help": [*GYROSTAT, "run", "--help"],
    }
    # They take turns, so that a machine whose speed drifts slows all alike.
    # The first round fills the caches, and is not counted.
    rounds = np.array([[*map(process, commands.values())] for _ in range(1 + ROUNDS)])[1:]
    heading("A whole process, over Basilisk's")
    for index, label in enumerate(commands):
        show(label, rounds[:, index], rounds[:, 0])

    heo = [*GYROSTAT, "run", CASES / "heo.toml", *out]
    first = process(heo, NUMBA_CACHE_DIR=str(scratch / "cache"))
    around = np.median([*rounds[-2:, 0], process(BASILISK), process(BASILISK)], axis=0)
    show("gyrostat run heo.toml, with an empty cache", [first], around)


def writing(scratch):
    heading("Writing all the results, over flying")
    for name in ("heo.toml", "mission.toml"):
        scenario, flying, written = gyrostat.load(CASES / name), [], []
        for _ in range(1 + ROUNDS):
            began = clocks()
            run = scenario.run()
            flown = clocks()
            write_results(run, scratch / "results")
            flying.append(flown - began)
            written.append(clocks() - flown)
        show(name, written[1:], flying[1:])


def main():
    with tempfile.TemporaryDirectory() as scratch:
        whole_processes(Path(scratch))
        writing(Path(scratch))


if __name__ == "__main__":
    main()
