"""`gyrostat validate`."""

from pathlib import Path
from typing import Any

import click

from gyrostat_adapters.cli.output import print_json, progress_bar
from gyrostat_adapters.results import write_results
from gyrostat_adapters.validation import validate
from gyrostat_adapters.writing import check_writable


@click.command("validate")
@click.argument("file", type=Path)
@click.option("--satellite", metavar="ID", help="Which satellite of an SP3 or ORBEX, such as R01.")
@click.option(
    "--span",
    metavar="TIME",
    help='How much of the file to use, such as "6 h". Default: a day of an orbit, or all.',
)
@click.option(
    "--scenario",
    type=Path,
    help="The spacecraft and its attitude. Default: plates that face the Sun and the flow.",
)
@click.option(
    "--orekit-data",
    type=Path,
    help="A folder or zip file with gravity, planetary, ocean-tide and space-weather data.",
)
@click.option(
    "--empirical",
    is_flag=True,
    help="Also fit ECOM's Y and B terms at GNSS height, or once-a-revolution terms below.",
)
@click.option(
    "--scale",
    metavar="MODEL",
    multiple=True,
    help="Fit a factor on this model's force too, as on SRP and drag. May be repeated.",
)
@click.option(
    "--hold",
    metavar="MODEL",
    multiple=True,
    help="Take this model's force as it is, with no fitted factor. May be repeated.",
)
@click.option(
    "--mission-epoch", metavar="DATE", help="What elapsed times, such as MET, count from."
)
@click.option("--frame", help="For a CSV: its frame, such as GCRF, EME2000, TEME or ITRF.")
@click.option("--order", help="For a CSV of quaternions: scalar-first or scalar-last.")
@click.option("--direction", help="For a CSV of quaternions: body-to-frame or frame-to-body.")
@click.option("--units", help="For a CSV of states: m or km. Velocities are per second.")
@click.option("--time-system", help="For a CSV: the time system of its dates. Default: UTC.")
@click.option(
    "--columns",
    metavar="A,B,...",
    callback=lambda _, __, text: text and [name.strip() for name in text.split(",")],
    help="For a CSV with unusual headings: those of the time and of the values, in order.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON alone, in SI.")
@click.option("--out", type=Path, help="A folder for report.html, summary.json and residuals.csv.")
def command(file: Path, as_json: bool, out: Path | None, **options: Any) -> None:
    """Fit an orbit to a file, or compare a scenario's attitude with a recorded one.

    FILE is an orbit (SP3, OEM or CSV) or an attitude (AEM, ORBEX or CSV).
    """
    check_writable(out)
    with progress_bar("Validating") as progress:
        result = validate(file, progress=progress, **options)
    if out:
        write_results(result, out)
    if as_json:
        print_json(result.as_dict())
        return
    click.echo(result)
    if out:
        click.echo(f"The report is {out / 'report.html'}")
