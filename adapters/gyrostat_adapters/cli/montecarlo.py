"""`gyrostat montecarlo`."""

from pathlib import Path

import click

import gyrostat
from gyrostat.errors import InfeasibleError
from gyrostat_adapters import montecarlo
from gyrostat_adapters.cli.output import progress_bar
from gyrostat_adapters.montecarlo.study import check_same_study
from gyrostat_adapters.results import write_results
from gyrostat_adapters.writing import check_writable


@click.command("montecarlo")
@click.argument("scenario", type=Path)
@click.option("--runs", type=int, default=100, show_default=True, help="How many runs to fly.")
@click.option("--seed", type=int, default=0, show_default=True, help="It decides every draw.")
@click.option(
    "--out", type=Path, default="results", show_default=True, help="The folder for the results."
)
@click.option(
    "--workers",
    type=int,
    help="Processes on this machine; with 0, only this one.  [default: one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Fly on the Dask cluster at this address.")
@click.option("--restart", is_flag=True, help="Discard the runs that the folder holds.")
@click.option(
    "--replay",
    type=int,
    metavar="RUN",
    help="Fly this run alone, and write its full results in the subfolder run-RUN.",
)
def command(
    scenario: Path,
    runs: int,
    seed: int,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    restart: bool,
    replay: int | None,
) -> None:
    """Fly a scenario many times, with its [dispersions] drawn anew for each run.

    The same command resumes a study that was interrupted, and a greater --runs extends it.
    """
    loaded = gyrostat.load(scenario)
    if replay is not None:
        _replay(loaded, replay, seed, out)
        return
    try:
        with progress_bar("Flying") as progress:
            study = montecarlo.run_study(
                loaded,
                runs=runs,
                seed=seed,
                out=out,
                workers=workers,
                scheduler=scheduler,
                restart=restart,
                progress=progress,
            )
    except KeyboardInterrupt:
        click.echo(
            "The finished runs are kept: the same command, without --restart, resumes.", err=True
        )
        raise
    for line in study.summary["verdict"]:
        click.echo(line["text"])
    click.echo(f"The report is {out / 'report.html'}")
    if study.summary["failed"] == runs:
        raise InfeasibleError(f"No run could be flown. {out / 'runs.csv'} says why for each.")


def _replay(scenario: gyrostat.Scenario, number: int, seed: int, out: Path) -> None:
    check_same_study(scenario, seed, out)
    folder = out / f"run-{number}"
    check_writable(folder)
    with progress_bar("Flying") as progress:
        run = montecarlo.replay(scenario, number, seed=seed, progress=progress)
    write_results(run, folder)
    for line in run.summary["verdict"]:
        click.echo(line["text"])
    click.echo(f"The report is {folder / 'report.html'}")
