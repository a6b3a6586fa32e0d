"""Positions from a JPL planetary ephemeris in SPICE's SPK format, read with jplephem."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.environment.central_body import CentralBody
from gyrostat.errors import InputError, missing_extra
from gyrostat.kernel.types import Array

_WANTED = 'Give a binary SPK file of the planets, such as JPL\'s "de440s.bsp".'
_ICRF, _CHEBYSHEV = 1, (2, 3)  # SPICE's numbers for the axes, and for the types of segment
_MOST_RECORDS = 1000  # of 25 segments each


def position(path: Path, body: CentralBody, centre: CentralBody, day: Any, fraction: Any) -> Array:
    """Return one body's position from another, in metres, at a two-part Julian date in TT."""
    shape = np.shape(day)
    day, fraction = np.ravel(day), np.ravel(fraction)
    fraction = fraction + erfa.dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0) / DAY
    with _opened(path) as segments:
        there, here = (_chain(segments, each) for each in (body, centre))
        total = np.zeros((len(day), 3))
        for link in there ^ here:
            own = [segment for segment in segments if (segment.center, segment.target) == link]
            total += (1e3 if link in there else -1e3) * _along(own, day, fraction)
        if not (np.linalg.norm(total, axis=1) < 1e14).all():
            raise ValueError
    return total.reshape(*shape, 3)


@contextmanager
def _opened(path: Path) -> Iterator[list[Any]]:
    try:
        from jplephem.daf import DAF
        from jplephem.spk import SPK
    except ImportError:
        raise missing_extra("spice") from None
    try:
        with path.open("rb") as file:
            daf = DAF(file)
            # A damaged file's records may lead round in a circle.
            if next(islice(daf.summary_records(), _MOST_RECORDS, None), None):
                raise ValueError
            with SPK(daf) as kernel:
                yield [s for s in kernel.segments if s.frame == _ICRF and s.data_type in _CHEBYSHEV]
    except InputError as error:
        raise InputError(error.message, file=path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. {_WANTED}", file=path) from None
    except (ValueError, TypeError, LookupError, ArithmeticError, struct.error):
        raise InputError(f"This is not a whole SPK file. {_WANTED}", file=path) from None


def _chain(segments: list[Any], body: CentralBody) -> set[tuple[int, int]]:
    """Return the links, as centre and target, from the solar system's barycentre to a body."""
    centres = {segment.target: segment.center for segment in segments}
    target, links = body.naif_id, set()
    # JPL's files give the outer planets only as the barycentres of their systems.
    if target not in centres and target % 100 == 99 and not body.is_earth:
        target //= 100
    while target:
        if target not in centres or (centres[target], target) in links:
            raise InputError(f"This file does not place {body.title}. {_WANTED}")
        links.add((centres[target], target))
        target = centres[target]
    return links


def _along(segments: list[Any], day: Array, fraction: Array) -> Array:
    """Return positions in km. Where segments overlap the later one holds, as in SPICE."""
    found, date = np.full((len(day), 3), np.nan), day + fraction
    covered = np.zeros(len(day), dtype=bool)
    for segment in segments:
        if (inside := (segment.start_jd <= date) & (date <= segment.end_jd)).any():
            found[inside] = segment.compute(day[inside], fraction[inside])[:3].T
            covered |= inside
    if not covered.all():
        ends = min(s.start_jd for s in segments), max(s.end_jd for s in segments), date[~covered][0]
        first, last, missed = Time(ends, format="jd", scale="tdb").to_value("iso", "date")
        raise InputError(
            f"This file covers {first} to {last}, and the run needs {missed}. Give one that "
            "reaches two days past each end of the run."
        )
    return found
