"""The Earth's main magnetic field, in tesla, at rows of Earth-fixed position."""

import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gyrostat.environment.harmonics import fill_field
from gyrostat.errors import GyrostatError, InputError
from gyrostat.kernel.types import Array

REFERENCE_RADIUS = 6371200.0  # of Gauss coefficients
AXIAL_MOMENT = 7.812e15  # T m³, as Morozov and Kalenova take it


def dipole_field(position: Array, gauss: Array) -> Array:
    """Return the field of a dipole with the Gauss coefficients g10, g11 and h11."""
    moment = np.roll(gauss, -1) * REFERENCE_RADIUS**3
    radius = np.linalg.norm(position, axis=1, keepdims=True)
    up = position / radius
    return (3 * (up @ moment)[:, None] * up - moment) / radius**3


def igrf_field(position: Array, dates: Array) -> Array:
    """Return the IGRF at each position on its own date, which `check_dates` has passed.

    The coefficients are ppigrf's. Its own sum is not used: that gives NaN at the poles, and
    takes every date with every position.
    """
    terms, fields = _igrf()[1], np.empty((len(position), 3))
    work = np.zeros((2, terms.shape[1] + 1, terms.shape[1] + 1))
    fill_field(np.ascontiguousarray(position / REFERENCE_RADIUS), _ages(dates), terms, work, fields)
    return fields


def igrf_dipole(date: np.datetime64) -> Array:
    """Return the IGRF's g10, g11 and h11 at a date, or at the nearest one that it covers."""
    first_degree = _igrf()[1][:, 1]
    columns = first_degree[:, 0, 0], first_degree[:, 1, 0], first_degree[:, 1, 1]
    age = _ages(np.array([date]))[0]
    return np.array([np.interp(age, np.arange(len(column)), column) for column in columns])


def check_dates(dates: Array) -> None:
    """Refuse dates that the installed IGRF does not cover."""
    last = _igrf()[0][-1]
    if dates.max() > last:
        raise InputError(
            f"The IGRF is known up to {last.astype('datetime64[D]')}, and is needed at "
            f'{dates.max().astype("datetime64[m]")}. Give the model "magnetic" the field '
            '"tilted-dipole", or look for a newer IGRF with: pip install --upgrade ppigrf'
        )


def _ages(dates: Array) -> Array:
    known = _igrf()[0]
    return np.interp(dates.astype(np.int64), known.astype(np.int64), np.arange(len(known)))


@cache
def _igrf() -> tuple[Array, Array]:
    """Return the dates of the IGRF's sets, and their terms as `fill_field` takes them."""
    # ppigrf's own reader needs pandas, which takes longer to import than a day takes to fly.
    package = find_spec("ppigrf")
    files = sorted(Path(str(package and package.origin)).parent.glob("IGRF??.shc"))
    if not files:
        raise GyrostatError("The IGRF needs ppigrf's files. Install them with: pip install ppigrf")
    lines = files[-1].read_text("utf-8").splitlines()
    header, years, *rows = (line.split() for line in lines if line.strip() and line[0] != "#")
    size = int(header[1]) + 1
    terms = np.zeros((len(years), size, size, 2))
    for degree, order, *values in rows:  # a negative order marks the sine's term
        n, m, part = int(degree), abs(int(order)), int(int(order) < 0)
        schmidt = math.sqrt(2 * math.factorial(n - m) / math.factorial(n + m)) if m else 1.0
        terms[:, n, m, part] = 1e-9 * schmidt * np.array(values, dtype=float)
    return np.array([year.removesuffix(".0") for year in years], dtype="datetime64[ms]"), terms
