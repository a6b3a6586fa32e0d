"""The command's own help, which waits for no library."""

import subprocess
import sys

import click

from gyrostat_adapters.cli import _COMMANDS, main


def test_the_list_of_commands_says_what_each_says_of_itself():
    context = click.Context(main)
    own = {name: main.get_command(context, name).help.split("\n")[0] for name in _COMMANDS}
    assert own == _COMMANDS


def test_help_imports_neither_the_core_nor_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "gyrostat_adapters.cli", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"gyrostat", "numpy"}
    assert all(f"  {name} " in result.stdout for name in _COMMANDS)
