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
from gyrostat.version import __version__
from gyrostat_adapters.formats import quaternions, sampling
from gyrostat_adapters.writing import replace_file

if TYPE_CHECKING:
    from gyrostat.results.run import Run

SCALAR_LAST = [1, 2, 3, 0]

_LONGEST_NAME = 200  # a line may have 254 characters
_PLAIN_TURN = 0.005  # rad; with no rates, Orekit errs by up to a tenth of this squared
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
    axes = "GCRF" if run.ephemeris.central_body.is_earth else "ICRF"
    frames = {"REF_FRAME_A": axes, "REF_FRAME_B": "SC_BODY_1"} | frames
    kind |= {
        "INTERPOLATION_METHOD": "HERMITE",
        "INTERPOLATION_DEGREE": str(sampling.ATTITUDE_DEGREE),
    }
    with replace_file(path) as file:
        file.write(_header("AEM", version))
        for t, motion in sampling.hermite_attitude(run):
            if version == 1:
                rates = quaternions.derivative(motion.quaternion, motion.rate)[:, SCALAR_LAST]
            else:
                rates = np.degrees(motion.rate)
            file.write(_metadata(run, t, frames, kind))
            file.writelines(_attitudes(run.epoch, t, motion.quaternion, rates))


def write_plain_aem(run: "Run", path: FilePath) -> None:
    """Write an AEM of version 1 with quaternions alone, from EME2000: the kind that GMAT reads."""
    frames = {"REF_FRAME_A": "EME2000", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_DIR": "A2B"}
    kind = {"ATTITUDE_TYPE": "QUATERNION", "QUATERNION_TYPE": "LAST"}
    kind |= {"INTERPOLATION_METHOD": "LINEAR", "INTERPOLATION_DEGREE": "1"}
    t, quaternion = sampling.unbroken_attitude(run, "EME2000", _PLAIN_TURN)
    with replace_file(path) as file:
        file.write(_header("AEM", 1) + _metadata(run, t, frames, kind))
        file.writelines(_attitudes(run.epoch, t, quaternion, np.empty((len(t), 0))))


def write_oem(run: "Run", path: FilePath) -> None:
    """Write a run's orbit as an OEM of version 2, from its central body in the ICRF's axes."""
    body = run.ephemeris.central_body
    frames = {"CENTER_NAME": body.name.upper(), "REF_FRAME": "GCRF" if body.is_earth else "ICRF"}
    method = {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": str(sampling.ORBIT_DEGREE)}
    with replace_file(path) as file:
        file.write(_header("OEM", 2))
        for t, states in sampling.lagrange_orbit(run):
            file.write(_metadata(run, t, frames, method))
            file.writelines(_lines(run.epoch, t, states / 1e3, " % .9f" * 3 + " % .12f" * 3))


def utc_dates(epoch: Time, t: Array) -> list[str]:
    """Return the dates of times in ISO 8601, to the microsecond."""
    return [line.strip() for line in _lines(epoch, t, np.empty((len(t), 0)), "")]


def _attitudes(epoch: Time, t: Array, quaternion: Array, rates: Array) -> Iterator[str]:
    yield "DATA_START\n"
    values = np.hstack([quaternion[:, SCALAR_LAST], rates])
    yield from _lines(epoch, t, values, " % .12f" * 4 + " % .10e" * rates.shape[1])
    yield "DATA_STOP\n"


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
    start, stop = utc_dates(run.epoch, t[[0, -1]])
    metadata = {"OBJECT_NAME": as_ascii(run.scenario.name), "OBJECT_ID": "UNKNOWN"}
    if not run.ephemeris.central_body.is_earth:  # an AEM that names no centre is the Earth's
        metadata["CENTER_NAME"] = run.ephemeris.central_body.name.upper()
    metadata |= frames
    metadata |= {"TIME_SYSTEM": "UTC", "START_TIME": start, "STOP_TIME": stop} | rest
    lines = "".join(f"{key} = {value}\n" for key, value in metadata.items())
    return f"\nMETA_START\n{lines}META_STOP\n\n"


def as_ascii(name: str) -> str:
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
