"""A run from the files of a results folder, of this release or an earlier one."""

import csv
import json
import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat import registry
from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.ephemeris import Ephemeris, Piecewise
from gyrostat.environment.table import even_knots
from gyrostat.errors import GyrostatError, GyrostatWarning, InputError, located
from gyrostat.hookspecs import Context, Curve, Panel, Plot, prepare_law
from gyrostat.inputs import times
from gyrostat.inputs.columns import Column, read_cells
from gyrostat.inputs.reading import read_text
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, angle_between
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.results.run import Peaks, Run
from gyrostat.results.run_file import check_version, reading_saved
from gyrostat.results.saving import ORIGIN, RESULTS_VERSION
from gyrostat.simulation.reopening import reopened
from gyrostat.simulation.scenario import Scenario

_SAME_ORBIT = 0.1  # m
_SAME_ATTITUDE = 1e-4  # rad
_NOTABLE = 1.0  # m
_POINTS = 5  # rows, each with its velocity, that an orbit is interpolated through
_STATE_COLUMNS = 21  # from t to sunlight
_MOST_PROBES = 50_000  # of the attitude file, before they are refined


def read_folder(folder: Path) -> Run:
    """Return the run that a folder's summary.json, history.csv and attitude.aem describe."""
    summary = _read_summary(folder / "summary.json")
    with reading_saved(folder / "summary.json"):
        origin = {key: summary.pop(key) for key in ORIGIN}
        body = CentralBody.from_dict(summary.pop("central_body", EARTH.as_dict()))
        scenario = reopened(origin["scenario"], {}, {}, None)
        # Release 0.1.0 did not write these.
        summary.setdefault("shortest_step", summary["step"])
        summary.setdefault("control_period", summary["step"])
        summary.setdefault("effectors", [each.name for each in scenario.chosen_effectors])
        sources, duration = [*summary["models"], *summary["effectors"]], float(summary["duration"])
        epoch, sun = _epoch(scenario, summary["epoch"]), summary.get("sun_angle")
    with located(file=folder / "history.csv"):
        columns = _read_history(folder / "history.csv", duration)
        take = partial(_take, columns)
        t, states = columns.pop("t"), np.hstack([take(""), take("v")])
        quaternion, rate, held = take("q", "wxyz"), take("w"), take("h")
        derived = {"position": states[:, :3].copy(), "velocity": states[:, 3:].copy()}
        derived |= {
            "total_momentum": take("total_momentum_"),
            "sunlight": take("sunlight", [""])[:, 0],
        }
        prefixes = {name: f"{name.replace('-', '_')}_torque_" for name in sources}
        torques = {name: take(each) for name, each in prefixes.items() if f"{each}x" in columns}
        ephemeris = _ephemeris(scenario, t, states, epoch, body, folder)
    error, sun_angle = columns.pop("tracking_error", None), columns.pop("sun_angle", None)
    knots = _attitude(folder / "attitude.aem", AttitudeTable(t, quaternion, rate), epoch, summary)
    wheels = [n for n in range(1, len(columns) + 1) if f"wheel_{n}_torque" in columns]
    kept = partial(_take, keep=True)
    run = Run(
        scenario=scenario,
        ephemeris=ephemeris,
        guidance=None,
        step=summary["step"],
        t=t,
        quaternion=quaternion,
        rate=rate,
        acceleration=knots.evaluate(t).acceleration,
        wheel_momentum=held,
        wheels=kept(columns, "wheel_", [f"{n}_momentum" for n in wheels], rows=len(t)),
        wheel_torques=kept(columns, "wheel_", [f"{n}_torque" for n in wheels], rows=len(t)),
        dipole=kept(columns, "dipole_") if "dipole_x" in columns else np.zeros((len(t), 3)),
        commanded_quaternion=None,
        forces={},
        torques=torques,
        sun_axis=np.array(sun["axis"]) if sun and sun_angle is not None else None,
        peaks=Peaks(error, sun_angle, np.linalg.norm(rate, axis=1)),
        knots=knots,
        summary=summary,
        control_period=summary["control_period"],
        prescribed=scenario.chosen_controller.prescribes,
        columns=columns,
        _plotters=[_wheels] if wheels else [],
        _origin=origin,
    )
    vars(run).update(derived, tracking_error=error, sun_angle=sun_angle)
    return run


def _wheels(run: Run) -> Iterator[Plot]:
    panels = [
        Panel(label, [Curve(f"wheel {number}", each) for number, each in enumerate(rows.T, 1)])
        for label, rows in (("Momentum, N m s", run.wheels), ("Torque, N m", run.wheel_torques))
    ]
    yield Plot("Wheels", panels, "At the output rows.", order=11)


def _read_summary(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise InputError(
            "It has no summary.json. Give the folder that `gyrostat run` wrote, or a saved run.",
            file=path.parent,
        )
    with reading_saved(path):
        summary = dict(json.loads(read_text(path)))
        check_version(summary, RESULTS_VERSION, path)
    if not summary.keys() >= {"controller", "step"}:
        raise InputError(
            "These are the results of a study, a plan or a validation, and not of one run. For a "
            "run of a study, use --replay.",
            file=path.parent,
        )
    return {key: value for key, value in summary.items() if not key.endswith("_version")}


def _epoch(scenario: Scenario, written: str) -> Time:
    """Return the epoch, which a summary rounds to the microsecond and a scenario does not."""
    epoch = times.as_epoch(written)
    with suppress(GyrostatError):
        own = scenario.orbit.own_epoch() if scenario.epoch is None else scenario.epoch
        if own is not None and abs(times.seconds_since(epoch, own)) < 1e-6:
            return times.as_epoch(own)
    return epoch


def _read_history(path: Path, duration: float) -> dict[str, Array]:
    names, numbers = _table(read_text(path))
    columns = dict(zip(names, np.ascontiguousarray(numbers.T), strict=True))
    t = _take(columns, "t", [""], keep=True)[:, 0]
    if t[0] != 0 or not math.isclose(t[-1], duration) or not (np.diff(t) > 0).all():
        raise InputError(
            f"Its times do not rise from 0 to the {duration:g} s that summary.json gives, so it is "
            "damaged or of another run. Get a whole copy of the folder."
        )
    return columns


def _table(text: str) -> tuple[list[str], Array]:
    """Return the headings and the rows. A plugin's column may have NaN, and the state's may not."""
    lines = text.split("\n")
    with warnings.catch_warnings(), suppress(ValueError, UserWarning, csv.Error):
        warnings.simplefilter("error")  # numpy only warns of a file with no rows
        names, numbers = next(csv.reader(lines)), np.loadtxt(lines[1:], delimiter=",", ndmin=2)
        whole = numbers.shape[1] == len(names) and np.isfinite(numbers[:, :_STATE_COLUMNS]).all()
        if whole and {"t", "qw"} <= {*names}:
            return names, numbers
    # A spreadsheet may have saved it again. This slower reader also says what is wrong, and where.
    header = read_cells("\n".join(lines[:100]), [Column("t", "s"), Column("qw", "")]).header
    cells = next(csv.reader([lines[header.line - 1].lstrip(" #%")], delimiter=header.separator))
    names = [name.strip() for name in cells if name.strip()]
    return names, read_cells(text, [Column(name, "") for name in names]).numbers


def _take(
    columns: dict[str, Array], prefix: str, ends: Any = "xyz", keep: bool = False, rows: int = 0
) -> Array:
    """Return some columns side by side, and remove them unless they are to be kept."""
    names = [prefix + end for end in ends]
    for name in names:
        if name not in columns:
            raise InputError(f'It has no column "{name}". Get a copy as gyrostat wrote it.')
    found = [columns[name] if keep else columns.pop(name) for name in names]
    return np.column_stack(found) if found else np.empty((rows, 0))


def _ephemeris(
    scenario: Scenario, t: Array, states: Array, epoch: Time, body: CentralBody, folder: Path
) -> Ephemeris:
    """Sample the run's own orbit source if that still gives its rows, and else go by the rows."""
    with warnings.catch_warnings(), suppress(GyrostatError):
        warnings.simplefilter("ignore", GyrostatWarning)
        ephemeris = sample_orbit(
            scenario.orbit, duration=t[-1], epoch=epoch, solar_system=scenario.solar_system
        )
        if np.abs(ephemeris.position(t) - states[:, :3]).max() < _SAME_ORBIT:
            return ephemeris
    points, middles = min(_POINTS, len(t)), (t[:-1] + t[1:]) / 2
    finer, coarser = (_hermite(t, states, count, middles) for count in (points, points - 1))
    error = float(np.linalg.norm((finer - coarser)[:, :3], axis=1).max())
    if error > _NOTABLE:
        _warn(
            f"{folder}: the orbit's source is not available, so the orbit is interpolated between "
            f"the rows of history.csv, where it may be {error:.2g} m out."
        )
    source = Piecewise(partial(_hermite, t, states, points), complete=True, error=error)
    return Ephemeris(source, epoch, float(t[-1]), body, scenario.solar_system)


def _hermite(rows: Array, states: Array, points: int, t: Array) -> Array:
    """Return the states on the polynomial through the nearest rows' positions and velocities."""
    first = np.clip(rows.searchsorted(t) - (points + 1) // 2, 0, len(rows) - points)
    near = (first[:, None] + np.arange(points)).repeat(2, axis=1)
    nodes, terms = rows[near][:, :, None], states[near, :3]
    slopes = np.diff(terms[:, ::2], axis=1) / np.diff(nodes[:, ::2], axis=1)
    terms[:, 1::2], terms[:, 2::2] = states[near[:, ::2], 3:], slopes
    for order in range(2, 2 * points):  # Newton's divided differences
        spans = nodes[:, order:] - nodes[:, :-order]
        terms[:, order:] = np.diff(terms[:, order - 1 :], axis=1) / spans
    position, velocity = terms[:, -1], np.zeros((len(t), 3))
    for order in reversed(range(2 * points - 1)):
        offset = t[:, None] - nodes[:, order]
        position, velocity = position * offset + terms[:, order], velocity * offset + position
    return np.hstack([position, velocity])


def _attitude(path: Path, rows: AttitudeTable, epoch: Time, summary: Any) -> AttitudeTable:
    """Return the attitude of the folder's own file, or that through the rows if there is none."""
    if not path.exists():
        _warn(
            f"{path} is missing, so the attitude is known only at the rows of history.csv, up to "
            f"{times.in_words(np.diff(rows.t).max())} apart. Between them it is a guess."
        )
        return rows
    duration = float(rows.t[-1])
    with located(file=path):
        law = registry.law("aem", file=path.absolute())
        flown = prepare_law(law, Context(epoch=epoch, duration=duration))
        if angle_between(flown.evaluate(rows.t).quaternion, rows.quaternion).max() > _SAME_ATTITUDE:
            raise InputError("It is not of the run in history.csv. Get a whole copy of the folder.")
        probes = even_knots(0.0, duration, max(4 * summary["step"], duration / _MOST_PROBES))
        return AttitudeTable.fit(flown.evaluate, probes, breaks=flown.breaks())


def _warn(text: str) -> None:
    warnings.warn(text, GyrostatWarning, stacklevel=5)
