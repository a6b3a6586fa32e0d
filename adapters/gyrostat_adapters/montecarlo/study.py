"""Runs a study from start to finish."""

import tempfile
import warnings
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from gyrostat.errors import GyrostatWarning, InputError, located
from gyrostat.inputs import limits
from gyrostat.inputs.reading import FilePath
from gyrostat.results.saving import provenance
from gyrostat.simulation.scenario import Scenario
from gyrostat.simulation.windows import Progress
from gyrostat_adapters.montecarlo import cluster, identity, journal, local
from gyrostat_adapters.montecarlo.outcome import Outcome
from gyrostat_adapters.montecarlo.plan import Plan, Unportable
from gyrostat_adapters.montecarlo.request import loaded, plan_of, whole
from gyrostat_adapters.montecarlo.request import replay as replay
from gyrostat_adapters.montecarlo.results import Study, collect, rows_of
from gyrostat_adapters.report import write_report
from gyrostat_adapters.writing import check_writable, replace_files, write_csv, write_summary

_MOST_WORKERS = 1024


def run_study(
    scenario: Scenario | FilePath,
    *,
    runs: int,
    seed: int = 0,
    out: FilePath | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    restart: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Fly a scenario, or a scenario file, `runs` times with its dispersions drawn from `seed`.

    `out` is a folder for runs.csv, summary.json and report.html. Runs that it holds already are
    not flown again, unless `restart` discards them. `workers` is the number of processes on this
    machine: by default one for each core, and with 0 the runs are flown in this one. `scheduler`
    is a Dask Client, or a scheduler's address, to use instead. `progress` is called with the
    share of the runs that is done.
    """
    runs = whole("runs", runs, 1, limits.MAX_RUNS)
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    workers = whole("workers", local.cores() if workers is None else workers, 0, _MOST_WORKERS)
    scenario = loaded(scenario)
    plan = plan_of(scenario, seed)
    with ExitStack() as stack:
        pool: Any = None
        if scheduler is not None:
            pool = stack.enter_context(cluster.connected(scheduler))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        check_writable(folder)
        kept = stack.enter_context(journal.opened(folder, restart=restart))
        kept.claim(identity.settings_of(plan))
        missing = kept.missing(runs)
        if pool is None and workers and missing:
            pool = stack.enter_context(local.Processes(min(workers, len(missing))))
        with located(file=scenario.file):
            nominal = plan.fly_nominal()
        kept.claim(identity.behaviour_of(nominal))

        outcomes = stack.enter_context(closing(_fly(plan, missing, pool)))
        for done, outcome in enumerate(outcomes, runs - len(missing) + 1):
            kept.add(outcome)
            if progress:
                progress(done / runs)
        study = collect(scenario, plan, nominal, kept, runs)
        if out is not None:
            _write(study, kept, folder)
    return study


def check_same_study(scenario: Scenario, seed: int, folder: Path) -> None:
    """Refuse to replay beside a study whose run of that number would be another."""
    if not (folder / journal.FILE).is_file():
        return
    facts = identity.settings_of(plan_of(scenario, seed))
    with suppress(journal.InUse), journal.opened(folder) as kept:
        if different := kept.differences(facts):
            raise InputError(
                f"Holds a study that differs in: {', '.join(different)}. Give the scenario and "
                "seed that its summary.json shows, or choose another folder.",
                file=folder,
            )


def _fly(plan: Plan, runs: Sequence[int], pool: Any) -> Generator[Outcome, None, None]:
    left = dict.fromkeys(runs)
    if pool is not None and runs:
        try:
            for outcome in pool.fly(plan, runs):
                del left[outcome.run]
                yield outcome
        except Unportable as error:
            if isinstance(pool, cluster.Cluster):
                raise InputError(f"{error} Run this study without a scheduler.") from None
            message = f"{error} So the runs are flown in this process, on one core."
            warnings.warn(message, GyrostatWarning, stacklevel=3)
    yield from map(plan.fly, left)


def _write(study: Study, kept: journal.Journal, folder: Path) -> None:
    with replace_files(folder) as staging:
        write_csv(staging / "runs.csv", list(study.table), rows_of(study, kept))
        write_summary(staging / "summary.json", study.summary | provenance(study.scenario))
        write_report(study, staging / "report.html")
