"""The folder of files that a run leaves."""

import platform
from importlib.metadata import version
from typing import Any

import numpy as np

from gyrostat.kernel.types import Array
from gyrostat.reading import FilePath
from gyrostat.run import Run
from gyrostat.scenario import Scenario
from gyrostat_adapters.formats import write_aem
from gyrostat_adapters.report import write_report
from gyrostat_adapters.writing import replace_files, write_csv, write_summary

_LIBRARIES = ("numpy", "scipy", "numba", "astropy", "astropy-iers-data")


def write_results(run: Run, folder: FilePath, *, aem_version: int = 2) -> None:
    """Write summary.json, history.csv, attitude.aem and report.html: all of them, or none."""
    columns = _history(run)
    with replace_files(folder) as staging:
        write_summary(staging / "summary.json", run.summary | provenance(run.scenario))
        write_csv(staging / "history.csv", list(columns), np.column_stack([*columns.values()]))
        write_aem(run, staging / "attitude.aem", version=aem_version)
        write_report(run, staging / "report.html")


def provenance(scenario: Scenario) -> dict[str, Any]:
    """Return what a summary says of its inputs and of the libraries that made it."""
    return {
        "scenario_file": scenario.file,
        "scenario": scenario.as_dict(),
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
    }


def _history(run: Run) -> dict[str, Array]:
    columns = {"t": run.t}

    def add(prefix: str, rows: Array, suffixes: str = "xyz") -> None:
        columns.update({prefix + s: column for s, column in zip(suffixes, rows.T, strict=True)})

    add("", run.position)
    add("v", run.velocity)
    add("q", run.quaternion, "wxyz")
    add("w", run.rate)
    add("h", run.wheel_momentum)
    add("total_momentum_", run.total_momentum)
    columns["sunlight"] = run.sunlight
    for name, angle in (("sun_angle", run.sun_angle), ("tracking_error", run.tracking_error)):
        if angle is not None:
            columns[name] = angle
    for name, rows in (("momentum", run.wheels), ("torque", run.wheel_torques)):
        columns.update({f"wheel_{i}_{name}": column for i, column in enumerate(rows.T, 1)})
    if run.scenario.spacecraft.magnetorquers:
        add("dipole_", run.dipole)
    for name, torque in run.torques.items():
        add(f"{name.replace('-', '_')}_torque_", torque)
    return columns
