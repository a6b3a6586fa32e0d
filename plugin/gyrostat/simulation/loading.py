"""Opens a saved run."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import CentralBody
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError, shown
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.motion import AttitudeTable
from gyrostat.results.run import Peaks, Run
from gyrostat.results.run_file import known_fields, read_run_file, reading_saved
from gyrostat.results.saving import DERIVED, ORIGIN
from gyrostat.simulation.reopening import reopened
from gyrostat.simulation.results_folder import read_folder


def load_run(path: FilePath) -> Run:
    """Open a file that `Run.save` wrote, or a folder of results.

    A file gives back the arrays, the summary and `attitude(t)` exactly. A folder gives what its
    history, summary and attitude files hold. Neither needs the run's host or its plugins.
    """
    try:
        place = Path(path)
    except TypeError:
        raise InputError(f"= {shown(path)} is not a path.", key="path") from None
    if place.is_dir():
        return read_folder(place)
    header, contents = read_run_file(place)
    with reading_saved(place):
        return _assembled(header, contents)


def _assembled(header: dict[str, Any], contents: dict[str, Any]) -> Run:
    _check_shapes(contents)
    epoch = times.as_epoch(Time(*header["epoch"], format="jd", scale="utc"))
    body = CentralBody.from_dict(header["central_body"])
    plots, files = contents["plots"], contents["files"]
    pushed = {name: bool(force.any()) for name, force in contents["forces"].items()}
    effectors = header.get("effectors")
    parts: dict[str, Any] = {
        "scenario": reopened(header["scenario"], header["classes"], files, pushed, effectors),
        "ephemeris": Ephemeris.from_arrays(contents["ephemeris"], epoch, body),
        "guidance": None,
        "peaks": Peaks(**contents["peaks"]),
        "knots": AttitudeTable(**contents["knots"]),
        "summary": dict(header["summary"]),
        "_plotters": [_Kept(plots)],
        "_origin": {key: header[key] for key in ORIGIN},
    }
    run = Run(**known_fields(Run, contents) | parts)
    vars(run).update({name: contents[name] for name in DERIVED})
    return run


class _Kept:
    """Gives the plots that were saved, in the place of the parts that declared them."""

    def __init__(self, plots: list[Any]) -> None:
        self._plots = plots

    def __call__(self, run: Run) -> list[Any]:
        return self._plots


def _check_shapes(contents: dict[str, Any]) -> None:
    """Refuse tables that do not fit together, since kernels read them with no check of bounds."""
    for table in (contents, contents["knots"]):
        t = table["t"]
        shapes = table["quaternion"].shape, table["rate"].shape
        if t.ndim != 1 or len(t) < 2 or shapes != ((len(t), 4), (len(t), 3)):
            raise ValueError("its arrays are not of one length")
        if not (np.diff(t) >= 0).all():
            raise ValueError("its times are out of order")
