"""The `gyrostat` command. Each subcommand is the `command` of the module of its name.

The core is imported only once a subcommand is chosen, so that `--help` answers at once.
"""

import gc
import importlib
import sys
import warnings
from pathlib import Path
from typing import Any

import click

_COMMANDS = {
    "init": "Write a commented example scenario, NAME.toml, to start from.",
    "run": "Fly a scenario file, and write its results and report.",
    "export": "Write a run for STK, Cesium, SPICE or GMAT, or as CCSDS files.",
    "plugins": "List every plugin by kind, or one plugin's options.",
    "validate": "Fit an orbit to a file, or compare a scenario's attitude with a recorded one.",
    "thrusters": "Design or check a layout of thrusters, and share a burn among them.",
    "reorient": "Plan the turn of an orbit by thrust along its normal.",
    "montecarlo": "Fly a scenario many times, with its [dispersions] drawn anew for each run.",
}
_WITHOUT_PLUGINS = ("init", "thrusters")


def _use_plugins(ctx: click.Context, _option: click.Parameter, paths: tuple[Path, ...]) -> None:
    from gyrostat_adapters import plugin_files

    ctx.find_root().call_on_close(lambda: plugin_files.use([]))
    plugin_files.use([plugin_files.PluginFile.read(path) for path in paths])


_PLUGIN = click.Option(
    ["--plugin"],
    type=Path,
    multiple=True,
    metavar="FILE",
    expose_value=False,
    callback=_use_plugins,
    help="Run this Python file, and offer the plugins in it. It can be given more than once.",
)


class _Commands(click.Group):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        """Run as a process of its own, which need not look for garbage among its modules."""
        gc.set_threshold(50_000)
        try:
            return super().__call__(*arguments, **named)
        finally:
            gc.freeze()

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command = importlib.import_module(f"{__name__}.{cmd_name}").command
        if cmd_name not in _WITHOUT_PLUGINS and _PLUGIN not in command.params:
            command.params.append(_PLUGIN)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        from gyrostat.errors import GyrostatError, InfeasibleError

        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except GyrostatError as error:
            click.echo(str(error), err=True)
            sys.exit(1 if isinstance(error, InfeasibleError) else 2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(130)


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gyrostat", prog_name="gyrostat")
def main() -> None:
    """Spacecraft attitude: fly it, plan it and check it.

    Exits 0 when done, 1 for a valid request that cannot be met, and 2 for bad input.
    """
