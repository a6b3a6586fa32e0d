"""The command's own help."""

import click

from gyrostat_adapters.cli import _COMMANDS, main


def test_the_list_of_commands_says_what_each_says_of_itself():
    context = click.Context(main)
    own = {name: main.get_command(context, name).help.split("\n")[0] for name in _COMMANDS}
    assert own == _COMMANDS
    assert all(f"  {name} " in main.get_help(context) for name in _COMMANDS)
