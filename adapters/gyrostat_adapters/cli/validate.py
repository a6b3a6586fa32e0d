"""`gyrostat validate`."""

from pathlib import Path
from typing import Any

import click

from gyrostat_adapters.cli.output import print_json
from gyrostat_adapters.results import write_results
from gyrostat_adapters.validation import validate
from gyrostat_adapters.writing import check_writable


@click.command("validate")
@click.argument("file", type=Path)
@click.option("--satellite", metavar="ID", help="Which of an SP3's satellites, such as R01.")
@click.option(
    "--span",
    metavar="TIME",
    help='How much of the file to use, such as "6 h". Default: a day of an orbit, all of an AEM.',
)
@click.option(
    "--scenario",
    type=Path,
    help="The spacecraft and its attitude. Default: plates that face the Sun and the flow.",
)
@click.option(
    "--orekit-data", type=Path, help="A folder or zip file with gravity and planetary data."
)
@click.option("--mission-epoch", metavar="DATE", help="What MET or MRT times count from.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON alone, in SI.")
@click.option("--out", type=Path, help="A folder for report.html, summary.json and residuals.csv.")
def command(file: Path, as_json: bool, out: Path | None, **options: Any) -> None:
    """Fit an orbit to an SP3 or OEM, or compare a scenario's attitude with an AEM."""
    check_writable(out)
    result = validate(file, **options)
    if out:
        write_results(result, out)
    if as_json:
        print_json(result.as_dict())
        return
    click.echo(result)
    if out:
        click.echo(f"The report is {out / 'report.html'}")
