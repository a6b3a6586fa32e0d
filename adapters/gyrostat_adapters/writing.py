"""Writing text, CSV and JSON files, each whole or not at all."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from gyrostat.inputs.options import plain
from gyrostat.inputs.reading import FilePath
from gyrostat.results.atomic import replace_files
from gyrostat.results.saving import RESULTS_VERSION
from gyrostat.version import __version__

FORMAT_VERSION = RESULTS_VERSION


def check_writable(folder: FilePath | None) -> None:
    """Refuse a folder that cannot be written to, before long work and not after it."""
    if folder is not None:
        with replace_files(folder):
            pass


@contextmanager
def replace_file(path: FilePath) -> Iterator[TextIO]:
    """Yield a UTF-8 text file that takes the place of `path` if the block ends well."""
    path = Path(path)
    with (
        replace_files(path.parent) as staging,
        open(staging / path.name, "w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write one header row and full-precision values. No text is left to run as a formula."""
    with replace_file(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        if isinstance(rows, np.ndarray):
            for start in range(0, len(rows), 10_000):
                writer.writerows(rows[start : start + 10_000].tolist())
        else:
            writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return plain(value)
    text = " ".join(value.splitlines())
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_summary(path: FilePath, summary: dict[str, Any]) -> None:
    """Write a summary as JSON, saying which format and release wrote it."""
    stamped = {"format_version": FORMAT_VERSION, "gyrostat_version": __version__} | summary
    with replace_file(path) as file:
        file.write(json.dumps(plain(stamped), indent=2, allow_nan=False) + "\n")
