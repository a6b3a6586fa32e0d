"""`gyrostat plugins`."""

import inspect
import shutil
import textwrap

import click

from gyrostat.errors import InputError, did_you_mean
from gyrostat.inputs.options import describe
from gyrostat.inputs.units import shown
from gyrostat.registry import KINDS, Offer, installed


@click.command("plugins")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List every plugin by kind, or one plugin's options."""
    by_kind = {kind: installed().offers(kind) for kind in KINDS}
    if name is None:
        for kind, offers in by_kind.items():
            click.secho(f"{kind.kind.capitalize()}s", bold=True)
            for offer in offers:
                origin = "" if offer.package == "gyrostat" else f" [{offer.package}]"
                summary = _description(offer).partition("\n")[0]
                _print(summary + origin, first=f"  {offer.plugin.name:17} ")
        click.echo("\n`gyrostat plugins NAME` gives one plugin's options.")
        return
    everything = [offer for offers in by_kind.values() for offer in offers]
    matches = [offer for offer in everything if offer.plugin.name.lower() == name.lower()]
    if not matches:
        hint = did_you_mean(name, {offer.plugin.name for offer in everything})
        raise InputError(f"No plugin is named {shown(name)}. {hint}")
    for offer in matches:
        _print_options(offer)


def _description(offer: Offer) -> str:
    return inspect.cleandoc(offer.plugin.__doc__ or "")


def _print_options(offer: Offer) -> None:
    click.secho(f"{offer.plugin.name}: {offer.plugin.kind}, from {offer.package}", bold=True)
    for paragraph in _description(offer).split("\n\n"):
        _print(paragraph)
    lines = describe(offer.plugin)
    click.echo("" if lines else "\nIt has no options.")
    for line in lines:
        default = line.default if line.default in ("", "required") else f"default {line.default}"
        _print(f"{line.key} ({'; '.join(filter(None, [line.kind, default]))})", first="  ")
        _print(line.description, first="      ")


def _print(text: str, first: str = "") -> None:
    width = max(shutil.get_terminal_size((100, 24)).columns, 40)
    click.echo(textwrap.fill(text, width, initial_indent=first, subsequent_indent=" " * len(first)))
