"""Time a step of magnetic control in the IGRF and NRLMSISE-00 against Basilisk's wheel loop.

Usage: python benchmarks/magnetic_loop.py [DAYS]    (needs the basilisk extra)

The whole run is timed: sampling the orbit, the tables, the gains, the loop and the summary.
Loading the compiled code is not. Prints one JSON line, and exits 1 if the ratio is under 5.
"""

import json
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import gyrostat

HERE = Path(__file__).parent
TARGET = 5


def microseconds_per_step(scenario: gyrostat.Scenario) -> float:
    began = time.perf_counter()
    run = scenario.run()
    elapsed = time.perf_counter() - began
    assert run.summary["ok"], run
    return 1e6 * elapsed * run.step / run.duration


def megabytes(scenario: gyrostat.Scenario, days: float) -> float:
    """Return the peak memory of a run, less the orbit's samples and the result that it leaves."""
    scenario = scenario.replace(duration=days * 86400, step=10, output_step=days * 86.4)
    ephemeris = scenario.ephemeris()
    tracemalloc.start()
    run = scenario.run(ephemeris=ephemeris)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del run  # it had to last until its memory was counted
    return round((peak - kept) / 1e6, 1)


def main(days: float) -> int:
    scenario = gyrostat.load(HERE.parent / "examples" / "cubesat_iss.toml")
    scenario = scenario.replace(duration=days * 86400, step=1)
    scenario.replace(duration=600).run()
    ours, theirs = [], []
    for _ in range(3):
        ours.append(microseconds_per_step(scenario))
        command = [sys.executable, str(HERE / "basilisk_loop.py"), "20000"]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        theirs.append(json.loads(output.splitlines()[-1])["us_per_step"])
    ratio = min(theirs) / min(ours)
    result = {
        "steps": round(scenario.duration),
        "us_per_step": round(min(ours), 2),
        "basilisk_us_per_step": min(theirs),
        "ratio": round(ratio, 1),
        "working_megabytes": {f"{n} d": megabytes(scenario, n) for n in (6, 60)},
    }
    print(json.dumps(result))
    return int(ratio < TARGET)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 1.0))
