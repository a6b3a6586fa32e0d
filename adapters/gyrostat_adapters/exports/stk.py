"""STK's attitude (.a) and ephemeris (.e) files, in the ICRF's axes."""

from pathlib import Path

import numpy as np

from gyrostat.inputs.dates import MONTHS
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run
from gyrostat.version import __version__
from gyrostat_adapters.formats import sampling
from gyrostat_adapters.formats.writers import SCALAR_LAST, as_ascii, utc_dates
from gyrostat_adapters.writing import replace_file


def write_attitude(run: Run, path: Path) -> None:
    t, quaternion = sampling.unbroken_attitude(run)
    keys = ["InterpolationOrder 1", "CoordinateAxes ICRF", "", "AttitudeTimeQuaternions"]
    _write(run, path, "Attitude", keys, t, quaternion[:, SCALAR_LAST], ["% .12f"] * 4)


def write_ephemeris(run: Run, path: Path) -> None:
    segments = list(sampling.lagrange_orbit(run))
    t, states = map(np.concatenate, zip(*segments, strict=True))
    keys = [
        "InterpolationMethod Lagrange",
        f"InterpolationSamplesM1 {sampling.ORBIT_DEGREE}",
        "CoordinateSystem ICRF",
        "DistanceUnit Meters",
    ]
    if len(segments) > 1:
        bounds = np.array([*(times[0] for times, _ in segments), t[-1]]) - t[0]
        keys += ["", "BEGIN SegmentBoundaryTimes", *(f"{bound:.6f}" for bound in bounds)]
        keys += ["END SegmentBoundaryTimes"]
    keys += ["", "EphemerisTimePosVel"]
    _write(run, path, "Ephemeris", keys, t, states, ["% .6f"] * 3 + ["% .9f"] * 3)


def _write(
    run: Run, path: Path, kind: str, keys: list[str], t: Array, rows: Array, forms: list[str]
) -> None:
    day, clock = utc_dates(run.epoch, t[:1])[0].split("T")
    year, month, date = map(int, day.split("-"))
    head = [
        "stk.v.11.0",
        f"# Written by gyrostat {__version__}: {as_ascii(run.scenario.name)}",
        "",
        f"BEGIN {kind}",
        f"NumberOf{kind}Points {len(t)}",
        f"ScenarioEpoch {date} {MONTHS[month - 1][:3].title()} {year} {clock}",
        f"CentralBody {run.ephemeris.central_body.name}",
    ]
    with replace_file(path) as file:
        file.write("\n".join([*head, *keys, ""]))
        np.savetxt(file, np.column_stack([t - t[0], rows]), ["%.6f", *forms])
        file.write(f"\nEND {kind}\n")
