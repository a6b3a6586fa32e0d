"""`gyrostat reorient`."""

from pathlib import Path

import click

from gyrostat.planning.reorientation import Reorientation
from gyrostat_adapters.cli.output import print_json
from gyrostat_adapters.results import write_results
from gyrostat_adapters.writing import check_writable

_MOST_ROWS = 20


@click.command("reorient")
@click.argument("spec", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print the plan as JSON, in SI.")
@click.option("--out", type=Path, help="A folder for report.html, arcs.csv and summary.json.")
def command(spec: Path, as_json: bool, out: Path | None) -> None:
    """Plan the turn of an orbit by thrust along its normal."""
    request = Reorientation.from_file(spec)
    check_writable(out)
    plan = request.plan()
    if out is not None:
        write_results(plan, out)
    if as_json:
        print_json(plan.as_dict())
        return
    click.echo(plan)
    if plan.arcs:
        click.echo(f"{'start, s':>14}{'end, s':>14}{'along the normal, m/s2':>25}")
    for start, end, acceleration in plan.arcs[:_MOST_ROWS]:
        click.echo(f"{start:14.3f}{end:14.3f}{acceleration:+25.6g}")
    if len(plan.arcs) > _MOST_ROWS:
        click.echo(f"... and {len(plan.arcs) - _MOST_ROWS} more. --json and --out give them all.")
    if out is not None:
        click.echo(f"The report is {out / 'report.html'}")
