"""How a Monte Carlo study scales: with cores, with runs, and with the workers of a cluster.

python benchmarks/montecarlo.py [cores] [memory] [tasks] [--runs N] [--duration "124 h"]

cores   The whole command, start-up and report included, with one worker and with two.
memory  The peak resident memory of the command and of its largest worker, at N/2 and 5 N runs.
tasks   The processor time that one run costs a Dask worker, the scheduler and the client.

Exits 1 if two cores are less than 1.7 times as fast as one, or memory grows by more than 5 %.
It needs two idle cores, a POSIX system, and the `dask` extra for `tasks`.
"""

import argparse
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

CASE = Path(__file__).parents[1] / "tests" / "cases" / "heo-dispersed.toml"
SPEED_UP, GROWTH = 1.7, 1.05
LARGE_TASK = 62  # the runs in a task on a thousand workers
MEASURED_COMMAND = """
import resource, sys
from gyrostat_adapters.cli import main
main(sys.argv[1:], standalone_mode=False)
unit = 2**20 if sys.platform == "darwin" else 2**10
for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN):
    print(resource.getrusage(who).ru_maxrss / unit)
"""


def study(case: Path, runs: int, workers: int) -> tuple[float, float, float, bytes]:
    """Return the command's wall time, its own and its largest worker's MiB, and its runs.csv."""
    with tempfile.TemporaryDirectory() as out:
        options = ["--runs", str(runs), "--seed", "1", "--workers", str(workers), "--out", out]
        command = [sys.executable, "-c", MEASURED_COMMAND, "montecarlo", str(case), *options]
        start = time.perf_counter()
        lines = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()
        wall = time.perf_counter() - start
        return wall, float(lines[-2]), float(lines[-1]), Path(out, "runs.csv").read_bytes()


def cores(case: Path, runs: int) -> bool:
    one, two = study(case, runs, 1), study(case, runs, 2)
    ratio, identical = one[0] / two[0], one[3] == two[3]
    print(f"{runs} runs: {one[0]:.1f} s on one core, {two[0]:.1f} s on two: {ratio:.2f} times")
    print(f"runs.csv is {'identical' if identical else 'DIFFERENT'}")
    return ratio >= SPEED_UP and identical


def memory(case: Path, runs: int) -> bool:
    peaks = []
    for count in (runs // 2, 5 * runs):
        peaks.append(study(case, count, 2)[1:3])
        print(
            "{} runs: {:.0f} MiB in the command, {:.0f} MiB in a worker".format(count, *peaks[-1])
        )
    return all(many <= GROWTH * few for few, many in zip(*peaks, strict=True))


def tasks(case: Path, runs: int) -> bool:
    """Take the costs as the difference of two studies, which leaves out starting up."""
    from distributed import Client

    import gyrostat
    from gyrostat_adapters.montecarlo import cluster, run_study
    from gyrostat_adapters.montecarlo.plan import Plan

    scenario = gyrostat.load(case)
    plan = Plan.of(scenario, 1)
    plan.fly_nominal()
    start = time.process_time()
    outcomes = [plan.fly(run) for run in range(10)]
    flying = (time.process_time() - start) / len(outcomes)
    print(f"a run: {flying * 1e3:.0f} ms")
    print(f"sent once to each worker: {len(plan.pack()) / 1e3:.0f} kB")
    print(f"sent back by each run: {len(pickle.dumps(outcomes[0])) / 1e3:.1f} kB")

    # Runs this brief, with curves as long, keep the scheduler and the client busy.
    brief = scenario.replace(duration=480, output_step=2, attitude="inertial")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "1"]] * 2]
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "scheduler.json"))
        processes = [
            subprocess.Popen(
                [sys.executable, "-m", "dask", *role, *local, "--scheduler-file", file],
                stderr=subprocess.DEVNULL,
            )
            for role in roles
        ]
        try:
            with Client(scheduler_file=file, timeout=120) as client:
                client.wait_for_workers(2, timeout=120)

                def clocks() -> list[float]:
                    workers = sum(client.run(time.process_time).values())
                    return [
                        time.process_time(),
                        client.run_on_scheduler(time.process_time),
                        workers,
                    ]

                def spent(count: int) -> np.ndarray:
                    before = clocks()
                    run_study(brief, runs=count, scheduler=client)
                    return np.subtract(clocks(), before)

                spent(20)
                for size in (1, LARGE_TASK):
                    with patch.object(cluster, "runs_in_a_task", return_value=size):
                        few = spent(20)
                        ours, scheduler, worker = (spent(20 + 5 * runs) - few) / (5 * runs)
                    print(f"with {size} in a task, each run costs")
                    for name, cost in (("the client", ours), ("the scheduler", scheduler)):
                        print(
                            f"  {name} {cost * 1e3:.2f} ms: enough for {flying / cost:.0f} workers"
                        )
                    print(f"  a worker {worker * 1e3:.1f} ms, for 480 steps")
        finally:
            for process in processes:
                process.kill()
                process.wait()
    return True


def main() -> int:
    parts = {"cores": cores, "memory": memory, "tasks": tasks}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="Default: all three.")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--duration", default="124 h")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is named {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, CASE.name)
        case.write_text(CASE.read_text().replace('"124 h"', f'"{arguments.duration}"'))
        study(case, 1, 0)  # fills numba's cache
        met = [parts[name](case, arguments.runs) for name in arguments.parts or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
