"""`gyrostat init`."""

import os
import shlex
from pathlib import Path

import click

from gyrostat.errors import InputError
from gyrostat.inputs.reading import read_text
from gyrostat.results.atomic import replace_file

_TEMPLATES = {path.stem: path for path in sorted(Path(__file__).parent.glob("templates/*.toml"))}
_DEFAULT = "unloading"
_HEADING = """\
# A gyrostat scenario. Fly it with: gyrostat run THIS_FILE --out results
# Bare numbers are SI, except that an angle needs its unit. An unknown key is an error.
"""


@click.command("init")
@click.argument("name")
@click.option(
    "--template",
    type=click.Choice(list(_TEMPLATES), case_sensitive=False),
    help=f"The kind of spacecraft. Default: {_DEFAULT}, which unloads its wheels with sunlight.",
)
def command(name: str, template: str | None) -> None:
    """Write a commented example scenario, NAME.toml, to start from."""
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if os.path.lexists(path):
        raise InputError("Already exists, and was left as it is. Choose another name.", file=path)
    with replace_file(path) as file:
        file.write(_HEADING + read_text(_TEMPLATES[template or _DEFAULT]))
    click.echo(f"Wrote {path}. Fly it with: gyrostat run {shlex.quote(str(path))} --out results")
    if template is None:
        others = ", ".join(kind for kind in _TEMPLATES if kind != _DEFAULT)
        click.echo(f"--template gives other starting points: {others}.")
