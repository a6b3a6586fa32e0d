"""`gyrostat init`."""

import os
import shlex
from pathlib import Path

import click

from gyrostat.errors import InputError
from gyrostat.inputs.reading import read_text
from gyrostat_adapters.writing import replace_file


@click.command("init")
@click.argument("name")
def command(name: str) -> None:
    """Write a commented example scenario, NAME.toml, to start from."""
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if os.path.lexists(path):
        raise InputError("Already exists, and was left as it is. Choose another name.", file=path)
    with replace_file(path) as file:
        file.write(read_text(Path(__file__).with_name("example.toml")))
    click.echo(f"Wrote {path}. Fly it with: gyrostat run {shlex.quote(str(path))} --out results")
