"""What the subcommands print."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from gyrostat.options import plain

_PATIENCE = 1.0  # seconds before a bar is worth showing


def print_json(result: Any) -> None:
    """Print a result as JSON, and nothing else."""
    click.echo(json.dumps(plain(result), indent=2, allow_nan=False))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. Long work gets a bar on standard error."""
    console, began = Console(stderr=True), time.monotonic()
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(label, total=1.0)

    def advance(share: float) -> None:
        bar.update(task, completed=share)
        if time.monotonic() - began > _PATIENCE:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
