"""`gyrostat export`."""

from pathlib import Path

import click

import gyrostat
from gyrostat_adapters.cli.output import progress_bar
from gyrostat_adapters.exports import export, spice
from gyrostat_adapters.writing import check_writable


@click.command("export")
@click.argument("run", type=Path)
@click.option(
    "--format",
    "formats",
    type=click.Choice(["stk", "czml", "spice", "oem", "aem", "gmat"], case_sensitive=False),
    multiple=True,
    required=True,
    help="What to write. It can be given more than once.",
)
@click.option(
    "--out", type=Path, default="export", show_default=True, help="The folder for the files."
)
@click.option(
    "--naif-id",
    type=int,
    default=spice.NAIF_ID,
    show_default=True,
    help="The spacecraft's number in the SPICE kernels.",
)
def command(run: Path, formats: tuple[str, ...], out: Path, naif_id: int) -> None:
    """Write a run for STK, Cesium, SPICE or GMAT, or as CCSDS files.

    RUN is a results folder, a saved run, or a scenario file, which is flown first.
    """
    check_writable(out)
    if run.suffix.lower() == ".toml":
        with progress_bar("Flying") as progress:
            flown = gyrostat.load(run).run(progress=progress)
    else:
        flown = gyrostat.load_run(run)
    for path in export(flown, formats, out, naif_id=naif_id):
        click.echo(f"Wrote {path}")
