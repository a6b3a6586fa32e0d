"""Writing a run as CCSDS attitude and orbit ephemeris messages (504.0-B and 502.0-B), in KVN."""

import datetime
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.environment.breaks import just_before
from gyrostat.environment.ephemeris import Ephemeris, Trajectory
from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, angle_between
from gyrostat.version import __version__
from gyrostat_adapters.formats import polynomials, quaternions
from gyrostat_adapters.formats.polynomials import Indices
from gyrostat_adapters.writing import replace_file

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_TOLERANCE = 2e-6  # rad
_ORBIT_TOLERANCE = 8e-3  # m
_ATTITUDE_DEGREE, _ORBIT_DEGREE = 3, 7
_SHORTEST_PIECE = 1e-4  # s; only a jump drives a piece down to this
_SLIGHT = 0.01  # of the tolerance: a break that does less in a second needs no new segment
_MOST_BREAKS = 5000  # that begin a segment; at the lesser ones the samples close in instead
_LONGEST_NAME = 200  # a line may have 254 characters
_ROWS_AT_ONCE = 20_000


def write_aem(run: "Run", path: FilePath, *, version: int = 2) -> None:
    """Write a run's attitude as an AEM, with samples wherever interpolation needs them."""
    if version not in (1, 2):
        raise InputError(f"= {version!r} is not an AEM version. Give 1 or 2.", key="version")
    if version == 1:  # it has rates only as Euler angles' or quaternions' derivatives
        frames = {"ATTITUDE_DIR": "A2B"}
        kind = {"ATTITUDE_TYPE": "QUATERNION/DERIVATIVE", "QUATERNION_TYPE": "LAST"}
    else:
        frames = {}
        kind = {"ATTITUDE_TYPE": "QUATERNION/ANGVEL", "ANGVEL_FRAME": "SC_BODY_1"}
    frames = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "SC_BODY_1"} | frames
    kind |= {"INTERPOLATION_METHOD": "HERMITE", "INTERPOLATION_DEGREE": str(_ATTITUDE_DEGREE)}
    scalar_last = [1, 2, 3, 0]
    with replace_file(path) as file:
        file.write(_header("AEM", version))
        for table in _attitude_segments(run.knots):
            # Degree 3 means two samples with their rates to some readers, and four to Orekit.
            t = _times(table.t, run, _ATTITUDE_DEGREE + 1, partial(_attitude_misses, table))
            motion = table.evaluate(t)
            if version == 1:
                rates = quaternions.derivative(motion.quaternion, motion.rate)[:, scalar_last]
            else:
                rates = np.degrees(motion.rate)
            values = np.hstack([motion.quaternion[:, scalar_last], rates])
            form = " % .12f" * 4 + " % .10e" * rates.shape[1]
            file.write(_metadata(run, t, frames, kind) + "DATA_START\n")
            file.writelines(_lines(run.epoch, t, values, form))
            file.write("DATA_STOP\n")


def write_oem(run: "Run", path: FilePath) -> None:
    """Write a run's orbit as an OEM of version 2, in GCRF."""
    ephemeris, knots = run.ephemeris, run.ephemeris.knots
    frames = {"CENTER_NAME": ephemeris.central_body.name.upper(), "REF_FRAME": "GCRF"}
    method = {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": str(_ORBIT_DEGREE)}
    jumps = ephemeris.state(ephemeris.breaks, 1) - ephemeris.state(just_before(ephemeris.breaks), 1)
    sizes = np.linalg.norm(np.hstack([ephemeris.jumps, 100 * jumps[:, 3:]]), axis=1)
    cuts = np.searchsorted(knots, ephemeris.breaks[_notable(sizes / _ORBIT_TOLERANCE)])
    with replace_file(path) as file:
        file.write(_header("OEM", 2))
        for first, last in pairwise([0, *cuts, len(knots) - 1]):
            states = partial(_states_between, ephemeris, knots[first], knots[last])
            misses = partial(_orbit_misses, states)
            t = _times(knots[first : last + 1], run, _ORBIT_DEGREE + 1, misses)
            file.write(_metadata(run, t, frames, method))
            file.writelines(_lines(run.epoch, t, states(t) / 1e3, " % .9f" * 3 + " % .12f" * 3))


def _notable(sizes: Array) -> Indices:
    """Return which breaks begin a segment, given their sizes over the tolerance."""
    greatest = np.sort(np.argsort(-sizes)[:_MOST_BREAKS])
    return greatest[sizes[greatest] > _SLIGHT]


def _attitude_segments(table: AttitudeTable) -> Iterator[AttitudeTable]:
    later = np.flatnonzero(np.diff(table.t) == 0) + 1
    sizes = np.add(*table.jumps)
    for first, after in pairwise([0, *later[_notable(sizes / _TOLERANCE)], len(table.t)]):
        yield AttitudeTable(
            *(each[first:after] for each in (table.t, table.quaternion, table.rate))
        )


def _states_between(ephemeris: Ephemeris, start: float, end: float, t: Array) -> Array:
    """Return the states of one piece of an orbit, at times that may be just outside it."""
    inside = np.clip(t, start, just_before(end))
    return ephemeris.state(inside) + (t - inside)[:, None] * ephemeris.state(inside, 1)


def _on_microseconds(t: Array, run: "Run") -> Array:
    """Move times to dates that six decimals write exactly; the run's ends move outwards."""
    with times.offline():
        fraction = erfa.d2dtf("UTC", 9, run.epoch.jd1, run.epoch.jd2)[3]["f"] % 1000 / 1e3
    counts = np.round(t * 1e6 + fraction, 3)
    counts = np.where(
        t <= 0, np.floor(counts), np.where(t >= run.duration, np.ceil(counts), counts)
    )
    return (np.unique(np.round(counts)) - fraction) / 1e6


def _times(
    knots: Array, run: "Run", points: int, misses: Callable[[Array, Indices, Array], Array]
) -> Array:
    """Return the knots, and more where a reader that takes `points` at a time would miss.

    Such a reader needs that many at least. They reach across the bends at which a slew begins, so
    the samples must close in on those. `misses` takes the samples' times, rows of them, and a
    time for each row, and returns the misses over the tolerance.
    """
    t = _on_microseconds(knots, run)
    while len(t) < points:
        t = _halved(t, np.argmax(np.diff(t), keepdims=True))
    pieces = np.arange(len(t) - 1)
    while pieces.size:
        wrong = []
        for part in np.array_split(pieces, len(pieces) // _ROWS_AT_ONCE + 1):
            used, rows = np.unique(polynomials.windows(part, points, len(t)), return_inverse=True)
            spans = t[part + 1] - t[part]
            between = (t[part, None] + spans[:, None] * [0.35, 0.65]).ravel()
            worst = misses(t[used], rows.reshape(len(part), -1).repeat(2, axis=0), between)
            wrong.append(part[(worst.reshape(-1, 2).max(axis=1) > 1) & (spans > _SHORTEST_PIECE)])
        split = np.concatenate(wrong)
        t, inserted = _halved(t, split), split + 1 + np.arange(len(split))
        near = inserted[:, None] + np.arange(1 - points, points - 1)
        pieces = np.unique(np.clip(near, 0, len(t) - 2))
    return t


def _halved(t: Array, pieces: Indices) -> Array:
    return np.insert(t, pieces + 1, t[pieces] + np.round((t[pieces + 1] - t[pieces]) / 2, 6))


def _attitude_misses(table: AttitudeTable, t: Array, rows: Indices, between: Array) -> Array:
    known = table.evaluate(t)
    slopes = quaternions.derivative(known.quaternion, known.rate)
    guess = polynomials.interpolate(t, known.quaternion, slopes, rows, between)[0]
    return angle_between(quaternions.unit(guess), table.evaluate(between).quaternion) / _TOLERANCE


def _orbit_misses(states: Trajectory, t: Array, rows: Indices, between: Array) -> Array:
    guess = polynomials.interpolate(t, states(t)[:, :3], None, rows, between)[0]
    return np.abs(guess - states(between)[:, :3]).max(axis=1) / _ORBIT_TOLERANCE


def _header(kind: str, version: int) -> str:
    now = datetime.datetime.now(datetime.timezone.utc)
    return (
        f"CCSDS_{kind}_VERS = {version}.0\n"
        f"COMMENT Written by gyrostat {__version__}\n"
        f"CREATION_DATE = {now:%Y-%m-%dT%H:%M:%S}\n"
        "ORIGINATOR = GYROSTAT\n"
    )


def _metadata(run: "Run", t: Array, frames: dict[str, str], rest: dict[str, str]) -> str:
    """Return a segment's metadata, whose keys the standard puts in this order."""
    start, stop = (line.strip() for line in _lines(run.epoch, t[[0, -1]], np.empty((2, 0)), ""))
    metadata = {"OBJECT_NAME": _as_value(run.scenario.name), "OBJECT_ID": "UNKNOWN"} | frames
    metadata |= {"TIME_SYSTEM": "UTC", "START_TIME": start, "STOP_TIME": stop} | rest
    lines = "".join(f"{key} = {value}\n" for key, value in metadata.items())
    return f"\nMETA_START\n{lines}META_STOP\n\n"


def _as_value(name: str) -> str:
    """Return free text as one line of printable ASCII, with no brackets to be read as a unit."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    words = " ".join("".join(letters).split()).translate(str.maketrans("[]", "()"))
    return "".join(c if " " <= c <= "~" else "?" for c in words[:_LONGEST_NAME]) or "UNKNOWN"


def _lines(epoch: Time, t: Array, values: Array, form: str) -> Iterator[str]:
    line = "%04d-%02d-%02dT%02d:%02d:%02d.%06d" + form + "\n"
    for start in range(0, len(t), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        with times.offline():
            *date, clock = erfa.d2dtf("UTC", 6, *erfa.taiutc(*times.tai(epoch, t[part])))
        columns = (*date, *(clock[field] for field in "hmsf"), *values[part].T)
        yield from (line % row for row in zip(*(c.tolist() for c in columns), strict=True))
