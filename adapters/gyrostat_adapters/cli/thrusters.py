"""`gyrostat thrusters`."""

from pathlib import Path

import click

from gyrostat.errors import located
from gyrostat.planning.thrusters import Spec
from gyrostat.planning.thrusters.tables import Table, burn_table, layout_table, tests_table
from gyrostat_adapters.cli.output import print_json
from gyrostat_adapters.results import write_results


@click.command("thrusters")
@click.argument("spec", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print JSON alone, in SI.")
@click.option(
    "--toml", "as_toml", is_flag=True, help="Print the layout alone, as a table for a scenario."
)
@click.option(
    "--out", type=Path, help="A folder for report.html, summary.json and the burn's pulses.csv."
)
def command(spec: Path, as_json: bool, as_toml: bool, out: Path | None) -> None:
    """Design or check a layout of thrusters, and share a burn among them."""
    if as_json and as_toml:
        raise click.UsageError("Give --json or --toml, not both.")
    with located(file=spec):
        plan = Spec.from_file(spec).solve()
    if out:
        write_results(plan, out)
    if as_json:
        print_json(plan.as_dict())
        return
    if as_toml:
        click.echo(plan.layout.as_toml())
        return
    _print_table(layout_table(plan.layout))
    _print_table(tests_table(plan))
    if plan.burn:
        _print_table(burn_table(plan.burn))
    for finding in plan.findings:
        click.echo(f"NOT MET: {finding.text}" if finding.ok is False else finding.text)
    if out:
        click.echo(f"The report is {out / 'report.html'}")


def _print_table(table: Table) -> None:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    click.echo()
