"""SPICE's CK and SPK, with the text kernels that are needed to read them.

SPICE's J2000 is the ICRF. Writing loads no kernel, so a script's own kernel pool is left as it is.
"""

import math
import shutil
import tempfile
from numbers import Integral
from pathlib import Path
from typing import Any

import erfa
import numpy as np

from gyrostat.constants import DAY
from gyrostat.errors import InputError, missing_extra, shown
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run
from gyrostat.version import __version__
from gyrostat_adapters.formats import quaternions, sampling
from gyrostat_adapters.formats.writers import as_ascii

NAIF_ID = -999

_LEAST_ID = -2_000_000  # its frame's number is a thousand times as great, and has 32 bits
_TICKS = 1_000_000  # in a second
_MARGIN = 1e-6  # s at each end, since SPICE's own dates are rounded to a tenth of that
# SPICE's TDB − TT is K sin(M + EB sin M), with M linear in time (NAIF, Time Required Reading).
_K, _EB, _M = 1.657e-3, 1.671e-2, (6.239996, 1.99096871e-7)
_KERNELS = ("leapseconds.tls", "clock.tsc", "frames.tf", "orbit.bsp", "attitude.bc")


def write(run: Run, path: Path, *, home: Path, naif_id: int) -> None:
    """Write a meta-kernel, and beside it the kernels that it lists. They will move to `home`."""
    if not isinstance(naif_id, Integral) or not _LEAST_ID <= naif_id < 0:
        raise InputError(
            f"= {shown(naif_id)} is not a spacecraft's. Give an integer from {_LEAST_ID} to -1.",
            key="naif_id",
        )
    try:
        import spiceypy
    except ImportError:
        raise missing_extra("spice") from None

    # The clock counts TT from a whole second, shortly before the run.
    day, fraction = times.tt(run.epoch)
    whole = math.floor(fraction * DAY) - 1
    zero, lead = (day - erfa.DJ00) * DAY + whole, fraction * DAY - whole
    leaps, clock, frames, orbit, attitude = (path.with_name(name) for name in _KERNELS)
    _write_text(run, leaps, "LSK", _leap_seconds())
    _write_text(run, clock, "SCLK", _clock(-naif_id, zero))
    _write_text(run, frames, "FK", _frames(naif_id))
    _write_text(run, path, "MK", _listing(home))
    with tempfile.TemporaryDirectory() as scratch:  # SPICE takes only short paths
        _write_orbit(spiceypy, run, f"{scratch}/spk", int(naif_id), zero, lead)
        _write_attitude(spiceypy, run, f"{scratch}/ck", int(naif_id), lead)
        shutil.copyfile(f"{scratch}/spk", orbit)
        shutil.copyfile(f"{scratch}/ck", attitude)


def _write_orbit(spice: Any, run: Run, path: str, number: int, zero: float, lead: float) -> None:
    centre, label = run.ephemeris.central_body.naif_id, as_ascii(run.scenario.name)[:40]
    handle = spice.spkopn(path, label, 0)
    for t, states in sampling.lagrange_orbit(run):
        mean = _M[0] + _M[1] * (zero + lead + t)
        since_zero = lead + t + _K * np.sin(mean + _EB * np.sin(mean))
        dates = zero + _widened(since_zero)
        # Each state is carried to the date that is stored, which is a little off its own.
        states[:, :3] += ((dates - zero) - since_zero)[:, None] * states[:, 3:]
        span, rows = (dates[0], dates[-1]), (len(t), states / 1e3, dates)
        spice.spkw09(handle, number, centre, "J2000", *span, label, sampling.ORBIT_DEGREE, *rows)
    spice.spkcls(handle)


def _write_attitude(spice: Any, run: Run, path: str, number: int, lead: float) -> None:
    label = as_ascii(run.scenario.name)[:40]
    handle = spice.ckopn(path, label, 0)
    for t, quaternion, rate in sampling.linear_attitude(run):
        ticks = _widened(lead + t) * _TICKS
        # SPICE's matrix takes inertial components to the body's, and its rate is in inertial axes.
        rows = (
            len(t),
            ticks,
            quaternions.conjugate(quaternion),
            quaternions.rotate(quaternion, rate),
        )
        span = ticks[0], ticks[-1]
        spice.ckw03(handle, *span, 1000 * number, "J2000", True, label, *rows, 1, ticks[:1])
    spice.ckcls(handle)


def _widened(t: Array) -> Array:
    return np.concatenate([t[:1] - _MARGIN, t[1:-1], t[-1:] + _MARGIN])


def _leap_seconds() -> dict[str, Any]:
    times.load_leap_seconds()
    rows = [row for row in erfa.leap_seconds.get().tolist() if row[0] >= 1972]
    return {
        "DELTET/DELTA_T_A": erfa.TTMTAI,
        "DELTET/K": _K,
        "DELTET/EB": _EB,
        "DELTET/M": _M,
        "DELTET/DELTA_AT": [f"{count:.0f}, @{year}-{month:02}-01" for year, month, count in rows],
    }


def _clock(number: int, zero: float) -> dict[str, Any]:
    seconds = 10**9  # longer than any run
    return {
        "SCLK_KERNEL_ID": "@2000-01-01",
        f"SCLK_DATA_TYPE_{number}": 1,
        f"SCLK01_TIME_SYSTEM_{number}": 2,  # TT
        f"SCLK01_N_FIELDS_{number}": 2,
        f"SCLK01_MODULI_{number}": (seconds, _TICKS),
        f"SCLK01_OFFSETS_{number}": (0, 0),
        f"SCLK01_OUTPUT_DELIM_{number}": 1,
        f"SCLK_PARTITION_START_{number}": 0,
        f"SCLK_PARTITION_END_{number}": float(seconds * _TICKS),
        f"SCLK01_COEFFICIENTS_{number}": (0, zero, 1),
    }


def _frames(number: int) -> dict[str, Any]:
    name, frame = f"GYROSTAT_{-number}", 1000 * number
    return {
        "NAIF_BODY_NAME +": f"'{name}'",
        "NAIF_BODY_CODE +": number,
        f"FRAME_{name}_BODY": frame,
        f"FRAME_{frame}_NAME": f"'{name}_BODY'",
        f"FRAME_{frame}_CLASS": 3,
        f"FRAME_{frame}_CLASS_ID": frame,
        f"FRAME_{frame}_CENTER": number,
        f"CK_{frame}_SCLK": number,
        f"CK_{frame}_SPK": number,
    }


def _listing(home: Path) -> dict[str, Any]:
    """Name the folder in full where SPICE can hold it, and otherwise as the current one."""
    folder = home.resolve().as_posix()
    if not (folder.isascii() and folder.isprintable() and len(folder) < 230) or "+" in folder:
        folder = "."
    pieces = [folder[i : i + 36].replace("'", "''") for i in range(0, len(folder), 36)]
    return {
        "PATH_VALUES": [f"'{piece}+'" for piece in pieces[:-1]] + [f"'{pieces[-1]}'"],
        "PATH_SYMBOLS": "'HERE'",
        "KERNELS_TO_LOAD": [f"'$HERE/{name}'" for name in _KERNELS],
    }


def _write_text(run: Run, path: Path, kind: str, values: dict[str, Any]) -> None:
    name = as_ascii(run.scenario.name)[:50]
    lines = [f"KPL/{kind}", "", f"Written by gyrostat {__version__}: {name}", "", r"\begindata", ""]
    for key, value in values.items():
        items = map(str, value if isinstance(value, list | tuple) else [value])
        sign = "=" if key.endswith("+") else " ="
        lines.append(f"{key}{sign} ( " + "\n    ".join(items) + " )")
    path.write_text("\n".join([*lines, "", r"\begintext", ""]), encoding="ascii")
