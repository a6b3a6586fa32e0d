"""Writing a run as CCSDS attitude and orbit ephemeris messages (504.0-B and 502.0-B), in KVN."""

import datetime
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, angle_between
from gyrostat.version import __version__
from gyrostat_adapters.formats import polynomials, quaternions
from gyrostat_adapters.writing import replace_file

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_TOLERANCE = 2e-6  # rad
_SHORTEST_PIECE = 1e-4  # s; only a jump in the attitude drives a piece down to this
_LONGEST_NAME = 200  # a line may have 254 characters
_ROWS_AT_ONCE = 20_000


def write_aem(run: "Run", path: FilePath, *, version: int = 2) -> None:
    """Write a run's attitude as an AEM, with samples wherever interpolation needs them."""
    if version not in (1, 2):
        raise InputError(f"= {version!r} is not an AEM version. Give 1 or 2.", key="version")
    t = _attitude_times(run.knots, run.epoch)
    motion = run.knots.evaluate(t)
    scalar_last = [1, 2, 3, 0]
    if version == 1:  # it has rates only as Euler angles' or quaternions' derivatives
        frames = {"ATTITUDE_DIR": "A2B"}
        kind = {"ATTITUDE_TYPE": "QUATERNION/DERIVATIVE", "QUATERNION_TYPE": "LAST"}
        rates = quaternions.derivative(motion.quaternion, motion.rate)[:, scalar_last]
    else:
        frames = {}
        kind = {"ATTITUDE_TYPE": "QUATERNION/ANGVEL", "ANGVEL_FRAME": "SC_BODY_1"}
        rates = np.degrees(motion.rate)
    frames = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "SC_BODY_1"} | frames
    kind |= {"INTERPOLATION_METHOD": "HERMITE", "INTERPOLATION_DEGREE": "3"}
    values = np.hstack([motion.quaternion[:, scalar_last], rates])
    with replace_file(path) as file:
        file.write(_head("AEM", version, run, t, frames, kind) + "DATA_START\n")
        file.writelines(_lines(run.epoch, t, values, " % .12f" * 4 + " % .10e" * rates.shape[1]))
        file.write("DATA_STOP\n")


def write_oem(run: "Run", path: FilePath) -> None:
    """Write a run's orbit as an OEM of version 2, in GCRF."""
    t = _on_microseconds(run.ephemeris.knots, run.epoch)
    inside = np.clip(t, 0.0, run.ephemeris.duration)
    states = run.ephemeris.state(inside) + (t - inside)[:, None] * run.ephemeris.state(inside, 1)
    frames = {"CENTER_NAME": "EARTH", "REF_FRAME": "GCRF"}
    method = {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": "7"}
    with replace_file(path) as file:
        file.write(_head("OEM", 2, run, t, frames, method))
        file.writelines(_lines(run.epoch, t, states / 1e3, " % .9f" * 3 + " % .12f" * 3))


def _on_microseconds(t: Array, epoch: Time) -> Array:
    """Move times to dates that six decimals write exactly; the ends move outwards."""
    with times.offline():
        fraction = erfa.d2dtf("UTC", 9, epoch.jd1, epoch.jd2)[3]["f"] % 1000 / 1e3
    counts = np.round(t * 1e6 + fraction, 3)
    counts[0], counts[-1] = np.floor(counts[0]), np.ceil(counts[-1])
    return (np.unique(np.round(counts)) - fraction) / 1e6


def _attitude_times(table: AttitudeTable, epoch: Time) -> Array:
    """Return the table's knots, and more where a reader that takes four at a time would miss.

    Degree 3 means two samples with their rates to some readers, and four to Orekit. Four reach
    across the kinks at which a slew begins, so the samples must close in on those.
    """
    t = _on_microseconds(table.t, epoch)
    pieces = np.arange(len(t) - 1)
    while pieces.size:
        parts = np.array_split(pieces, len(pieces) // _ROWS_AT_ONCE + 1)
        split = pieces[np.concatenate([_missed(table, t, part) for part in parts])]
        t = np.insert(t, split + 1, t[split] + np.round((t[split + 1] - t[split]) / 2, 6))
        inserted = split + 1 + np.arange(len(split))
        pieces = np.unique(np.clip(inserted[:, None] + np.arange(-3, 3), 0, len(t) - 2))
    return t


def _missed(table: AttitudeTable, t: Array, pieces: polynomials.Indices) -> Array:
    used, rows = np.unique(polynomials.windows(pieces, 4, len(t)), return_inverse=True)
    known = table.evaluate(t[used])
    slopes = quaternions.derivative(known.quaternion, known.rate)
    spans = t[pieces + 1] - t[pieces]
    between = (t[pieces, None] + spans[:, None] * [0.35, 0.65]).ravel()
    rows = np.repeat(rows.reshape(len(pieces), -1), 2, axis=0)
    guess = polynomials.interpolate(t[used], known.quaternion, slopes, rows, between)[0]
    miss = angle_between(quaternions.unit(guess), table.evaluate(between).quaternion)
    return (miss.reshape(-1, 2).max(axis=1) > _TOLERANCE) & (spans > _SHORTEST_PIECE)


def _head(
    kind: str, version: int, run: "Run", t: Array, frames: dict[str, str], rest: dict[str, str]
) -> str:
    """Return the header and the metadata, whose keys the standard puts in this order."""
    start, stop = (line.strip() for line in _lines(run.epoch, t[[0, -1]], np.empty((2, 0)), ""))
    now = datetime.datetime.now(datetime.timezone.utc)
    metadata = {"OBJECT_NAME": _as_value(run.scenario.name), "OBJECT_ID": "UNKNOWN"} | frames
    metadata |= {"TIME_SYSTEM": "UTC", "START_TIME": start, "STOP_TIME": stop} | rest
    lines = [
        f"CCSDS_{kind}_VERS = {version}.0",
        f"COMMENT Written by gyrostat {__version__}",
        f"CREATION_DATE = {now:%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = GYROSTAT",
        "",
        "META_START",
        *(f"{key} = {value}" for key, value in metadata.items()),
        "META_STOP",
    ]
    return "\n".join(lines) + "\n\n"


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
