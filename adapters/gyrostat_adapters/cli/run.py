"""`gyrostat run`."""

from pathlib import Path

import click

import gyrostat
import gyrostat_adapters
from gyrostat.errors import InfeasibleError
from gyrostat.results.atomic import check_writable
from gyrostat_adapters.cli.output import progress_bar


@click.command("run")
@click.argument("scenario", type=Path)
@click.option(
    "--out", type=Path, default="results", show_default=True, help="The folder for the results."
)
@click.option(
    "--aem-version",
    type=click.IntRange(1, 2),
    default=2,
    show_default=True,
    help="The version of attitude.aem.",
)
@click.option(
    "--check", is_flag=True, help="Exit 1, after writing the results, if the verdict has a failure."
)
def command(scenario: Path, out: Path, aem_version: int, check: bool) -> None:
    """Fly a scenario file, and write its results and report."""
    loaded = gyrostat.load(scenario)
    check_writable(out)
    with progress_bar("Flying") as progress:
        run = loaded.run(progress=progress)
    gyrostat_adapters.write_results(run, out, aem_version=aem_version)
    for line in run.summary["verdict"]:
        click.echo(line["text"])
    click.echo(f"The report is {out / 'report.html'}")
    if check and not run.summary["ok"]:
        failures = (line["text"] for line in run.summary["verdict"] if line["ok"] is False)
        raise InfeasibleError(f"{scenario}: the check failed. {' '.join(failures)}")
