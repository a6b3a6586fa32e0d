"""Writing text, CSV and JSON files, each whole or not at all."""

import csv
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pydantic_core import to_json

from gyrostat.inputs.options import plain
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.results.atomic import check_writable, replace_file, replace_files
from gyrostat.results.saving import RESULTS_VERSION
from gyrostat.version import __version__

__all__ = ["check_writable", "replace_file", "replace_files", "write_csv", "write_summary"]

FORMAT_VERSION = RESULTS_VERSION

_ROWS_AT_ONCE = 200


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write one header row and full-precision values. No text is left to run as a formula."""
    with replace_file(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        if isinstance(rows, np.ndarray) and rows.dtype == float:
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                file.write(_numbers(rows[start : start + _ROWS_AT_ONCE]))
        else:
            writer.writerows(map(_cell, row) for row in rows)


def _numbers(rows: Array) -> str:
    """Return lines of the shortest digits that read back exactly, many times faster than `repr`."""
    text = b"".join(to_json(row, inf_nan_mode="constants")[1:-1] + b"\n" for row in rows.tolist())
    if not np.isfinite(rows).all():
        text = text.replace(b"NaN", b"nan").replace(b"Infinity", b"inf")
    return text.decode()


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
