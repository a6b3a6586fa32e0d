"""Rotations from other Earth-centred frames into GCRF (IAU 2006/2000A, through erfa)."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.environment.table import interpolated
from gyrostat.errors import GyrostatWarning
from gyrostat.inputs import times
from gyrostat.kernel.types import Array

_SPACING = DAY / 4  # resolves the shortest terms of nutation
_MJD = 2400000.5
_ROUGH_TAI_LESS_UT1 = 37.0


def rotation_to_gcrf(frame: str, epoch: Time, t: Array) -> Array:
    """Return the matrices that take a frame's components to GCRF's, one for each time."""
    return np.swapaxes(_FROM_GCRF[frame](epoch, np.asarray(t, dtype=float)), -1, -2)


def states_to_gcrf(frame: str, epoch: Time, t: Array, states: Array) -> Array:
    """Return rows of position and velocity in GCRF, allowing for the frame's own turning."""
    if frame == "GCRF":
        return states
    return turned_states(partial(rotation_to_gcrf, frame, epoch), t, states)


def turned_states(rotation: Callable[[Array], Array], t: Array, states: Array) -> Array:
    """Return rows of position and velocity turned by matrices that are a function of time."""
    before, now, after = np.split(rotation(np.concatenate([t - 0.5, t, t + 0.5])), 3)
    position, velocity = states[:, :3, None], states[:, 3:, None]
    return np.hstack([now @ position, now @ velocity + (after - before) @ position])[..., 0]


def _gcrf(epoch: Time, t: Array) -> Array:
    return np.tile(np.eye(3), (len(t), 1, 1))


def _eme2000(epoch: Time, t: Array) -> Array:
    return np.tile(erfa.bp06(erfa.DJ00, 0.0)[0], (len(t), 1, 1))


def _of_date(matrix: Callable[..., Array]) -> Callable[[Time, Array], Array]:
    return lambda epoch, t: interpolated(lambda t: matrix(*times.tt(epoch, t)), t, _SPACING)


def _teme(epoch: Time, t: Array) -> Array:
    def exactly(t: Array) -> Array:
        # The two angles differ only by precession, so a rough UT1 will do (to 2 mm in low orbit).
        date = times.tai(epoch, t - _ROUGH_TAI_LESS_UT1)
        angle = erfa.era00(*date) - erfa.gmst82(*date)
        return erfa.rz(angle, erfa.c2i06a(*times.tt(epoch, t)))

    return interpolated(exactly, t, _SPACING)


def _terrestrial(epoch: Time, t: Array, polar_motion: bool) -> Array:
    date = times.tai(epoch, t)
    ut1_less_tai, x, y = earth_orientation(date[0] - _MJD + date[1])
    celestial = _of_date(erfa.c2i06a)(epoch, t)
    turned = erfa.rz(erfa.era00(date[0], date[1] + ut1_less_tai / DAY), celestial)
    return erfa.pom00(x, y, erfa.sp00(*date)) @ turned if polar_motion else turned


_FROM_GCRF: dict[str, Callable[[Time, Array], Array]] = {
    "GCRF": _gcrf,
    "EME2000": _eme2000,
    "MOD": _of_date(erfa.pmat06),
    "TOD": _of_date(erfa.pnm06a),
    "CIRF": _of_date(erfa.c2i06a),
    "TEME": _teme,
    "GTOD": lambda epoch, t: _terrestrial(epoch, t, polar_motion=False),
    "ITRF": lambda epoch, t: _terrestrial(epoch, t, polar_motion=True),
}
FRAMES = tuple(_FROM_GCRF)


def earth_orientation(mjd_tai: Array) -> tuple[Array, Array, Array]:
    """Return UT1 − TAI in seconds and the pole's x and y in radians; warn outside the table."""
    days, *columns = _orientation_table()
    if mjd_tai.size and (mjd_tai.min() < days[0] or mjd_tai.max() > days[-1]):
        first, last = Time(days[[0, -1]], format="mjd", scale="tai").to_value("iso", "date")
        warnings.warn(
            f"The Earth's orientation is known from {first} to {last}. Outside that its nearest "
            "values are held, which can misplace the ground by some 400 m for each year. "
            "For later dates: pip install --upgrade astropy-iers-data",
            GyrostatWarning,
            stacklevel=2,
        )
    ut1_less_tai, x, y = (np.interp(mjd_tai, days, column) for column in columns)
    return ut1_less_tai, x, y


@cache
def _orientation_table() -> tuple[Array, Array, Array, Array]:
    """Read finals2000A by its fixed columns, which is fifty times quicker than astropy's reader."""
    rows = []
    for line in Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines():
        final = line[154:165], line[134:144], line[144:154]  # Bulletin B
        fields = final if final[0].strip() else (line[58:68], line[18:27], line[37:46])
        if fields[0].strip():
            rows.append([float(line[7:15]), *map(float, fields)])
    days, ut1_less_utc, x, y = np.array(rows).T
    with times.offline():
        leap = erfa.dat(*erfa.jd2cal(_MJD, days))
    return days + leap / DAY, ut1_less_utc - leap, x * erfa.DAS2R, y * erfa.DAS2R
