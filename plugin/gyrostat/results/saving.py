"""What is kept of a run when it is saved."""

import dataclasses
import platform
import warnings
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.errors import GyrostatWarning
from gyrostat.hookspecs import Plot, Plugin
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.records import MARKER, as_record, digest_of
from gyrostat.kernel.types import Array
from gyrostat.results.run_file import write_run_file

if TYPE_CHECKING:
    from gyrostat.results.run import Run
    from gyrostat.simulation.scenario import Scenario

RESULTS_VERSION = 1  # of the files in a results folder
ORIGIN = ("scenario_file", "scenario", "versions")  # the keys of `provenance`

# They are kept although they follow from the rest, so that no later release changes a bit of them.
DERIVED = (
    "position",
    "velocity",
    "sun_direction",
    "sunlight",
    "total_momentum",
    "tracking_error",
    "sun_angle",
)

_LIBRARIES = ("numpy", "scipy", "numba", "astropy", "astropy-iers-data")
_KEPT_APART = ("scenario", "ephemeris", "guidance", "peaks", "knots", "summary")
_NEEDED_BY_HOSTS = ("spacecraft", "models")  # the keys whose files are kept too


def provenance(scenario: "Scenario", nominal: "Scenario | None" = None) -> dict[str, Any]:
    """Return what a summary says of its inputs and of the libraries that made it."""
    versions = {name: import_module(name.replace("-", "_")).__version__ for name in _LIBRARIES}
    return {
        "scenario_file": scenario.file,
        "scenario": as_record(scenario, nominal),
        "versions": {"python": platform.python_version()} | versions,
    }


def origin_of(run: "Run") -> dict[str, Any]:
    """Return a run's central body and provenance: for a loaded run, that of its first flight."""
    body = {"central_body": run.ephemeris.central_body.as_dict()}
    return body | (run._origin or provenance(run.scenario, run._nominal))


def class_names(value: Any) -> list[str]:
    """Return the classes of an option's plugins. Two classes may go by one plugin name."""
    items = value if isinstance(value, tuple) else (value,)
    return [type(item).__name__ for item in items if isinstance(item, Plugin)]


def texts_in(record: Any) -> set[str]:
    """Return every text in a record, among which are the names of its files."""
    if isinstance(record, dict | list):
        items = record.values() if isinstance(record, dict) else record
        return set().union(*map(texts_in, items))
    return {record} if isinstance(record, str) else set()


def save_run(run: "Run", path: FilePath) -> None:
    """Write a run to one file."""
    origin, scenario = origin_of(run), run.scenario
    header = origin | {
        "summary": run.summary,
        "epoch": [run.epoch.jd1, run.epoch.jd2],
        "classes": {key: names for key, value in scenario if (names := class_names(value))},
        "effectors": {each.name: each.exerts_force for each in scenario.chosen_effectors},
    }
    names = [field.name for field in dataclasses.fields(run) if field.name not in _KEPT_APART]
    contents = {name: getattr(run, name) for name in (*names, *DERIVED) if name[0] != "_"}
    contents |= {
        "peaks": run.peaks._asdict(),
        "knots": {name: getattr(run.knots, name) for name in ("t", "quaternion", "rate")},
        "ephemeris": run.ephemeris.arrays(),
        "plots": _declared_plots(run),
        "files": _files(scenario),
    }
    write_run_file(path, header, contents)


def _declared_plots(run: "Run") -> list[Plot]:
    """Return the plots of the run's parts, which are drawn from what a file cannot hold."""
    plots: list[Plot] = []
    for plotter in run._plotters:
        try:
            plots += plotter(run)
        except Exception as error:  # a plugin's plot must not cost the run
            message = f"The run is saved without a plot that failed: {error!r}"
            warnings.warn(message, GyrostatWarning, stacklevel=4)
    return plots


def _files(scenario: "Scenario") -> dict[str, Array]:
    """Return, by their digests, the bytes of the meshes and of the models' files."""
    record = as_record(scenario)
    wanted = texts_in([record[key] for key in _NEEDED_BY_HOSTS])
    paths = [Path(file["path"]) for file in record[MARKER]["files"] if file["name"] in wanted]
    return {digest: np.fromfile(path, np.uint8) for path in paths if (digest := digest_of(path))}
