"""The folder of files that a run, a plan or a validation leaves."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs.reading import FilePath
from gyrostat.results.history import history_columns
from gyrostat.results.run import Run
from gyrostat.results.saving import origin_of
from gyrostat_adapters.formats import write_aem
from gyrostat_adapters.report import kind_of, write_report
from gyrostat_adapters.writing import replace_files, write_csv, write_summary

Contents = tuple[dict[str, Any], str, list[str], Any]  # a summary; a CSV's name, header and rows


def write_results(result: Any, folder: FilePath, *, aem_version: int = 2) -> None:
    """Write the files that the command line would: all of them, or none.

    `result` is a Run, a thruster or reorientation Plan, or a Validation. Each has summary.json,
    report.html and a CSV. A Run has attitude.aem too.
    """
    kind = kind_of(result)
    if kind not in _CONTENTS:
        raise InputError("A study writes its files as it goes. Give run_study the folder as out.")
    summary, name, header, rows = _CONTENTS[kind](result)
    with replace_files(folder) as staging:
        write_summary(staging / "summary.json", summary)
        write_csv(staging / name, header, rows)
        if isinstance(result, Run):
            write_aem(result, staging / "attitude.aem", version=aem_version)
        write_report(result, staging / "report.html")


def _of_run(run: Run) -> Contents:
    columns = history_columns(run)
    rows = np.column_stack([*columns.values()])
    return run.summary | origin_of(run), "history.csv", list(columns), rows


def _of_thrusters(plan: Any) -> Contents:
    # Written even with no burn, so that an earlier schedule is not left beside a new layout.
    pulses = plan.burn.pulses() if plan.burn else []
    rows = [(pulse.thruster, pulse.start, pulse.duration) for pulse in pulses]
    summary = plan.as_dict() | {"spec": plan.spec}
    return summary, "pulses.csv", ["thruster", "start", "duration"], rows


def _of_reorientation(plan: Any) -> Contents:
    summary = plan.as_dict() | {"spec": plan.request.as_dict()}
    return summary, "arcs.csv", ["start", "end", "acceleration"], plan.arcs


def _of_validation(result: Any) -> Contents:
    rows = np.column_stack([result.t, result.residuals])
    return result.as_dict(), "residuals.csv", ["t", *result.components], rows


_CONTENTS: dict[str, Callable[[Any], Contents]] = {
    "run": _of_run,
    "thrusters": _of_thrusters,
    "reorientation": _of_reorientation,
    "validation": _of_validation,
}
