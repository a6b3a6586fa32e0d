"""Attitude from bare samples, as ORBEX and CSV files give it."""

from collections.abc import Sequence

import numpy as np
from astropy.time import Time

from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat_adapters.formats.aem import History
from gyrostat_adapters.formats.attitude_interpolator import (
    AttitudeInterpolator,
    quaternion_rounding,
)
from gyrostat_adapters.formats.timeline import Span, Timeline, increasing

_LENGTH_TOLERANCE = 0.01
_DEGREE = 4


def history_of(
    instants: Time, quaternions: Array, lines: Sequence[int], frame: str, file: FilePath
) -> History:
    """Return the history through scalar-first quaternions that take body axes to a frame's."""
    lengths = np.linalg.norm(np.clip(quaternions, -1e100, 1e100), axis=1)
    if (wrong := np.flatnonzero(np.abs(lengths - 1) > _LENGTH_TOLERANCE)).size:
        raise InputError(
            f"This quaternion's length is {lengths[wrong[0]]:.4g}, not 1. Correct or remove the "
            "line.",
            line=lines[wrong[0]],
        )
    t = times.seconds_since(instants[0], instants)
    rows = increasing(t, quaternions, lines)
    t, unit = t[rows], (quaternions / lengths[:, None])[rows]
    timeline = Timeline(file, instants[0], [Span(*t[[0, -1, 0, -1]])])
    turning = AttitudeInterpolator(t, unit, None, _DEGREE, quaternion_rounding(quaternions))
    return History([turning], [frame], timeline)
