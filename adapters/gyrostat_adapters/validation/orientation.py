"""One orientation of the Earth for the file and for the dynamics: Orekit's, with sub-daily terms.

The readers leave out those terms and the pole's offsets, which together turn a GNSS orbit by
decimetres. So Earth-fixed samples are turned back, and brought into GCRF anew.
"""

from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.kernel.types import Array
from gyrostat.motion import as_rotation
from gyrostat_adapters.orekit.bodies import itrf
from gyrostat_adapters.orekit.bridge import java
from gyrostat_adapters.orekit.values import as_dates, gcrf, wxyz


def realigned(epoch: Time, t: Array, states: Array) -> Array:
    """Return GCRF states that a reader made from ITRF ones, as Orekit would have made them."""
    fixed, inertial = itrf(subdaily=True), gcrf()
    turns = [wxyz(inertial.getTransformTo(fixed, d).getRotation()) for d in as_dates(epoch, t)]
    to_fixed = np.swapaxes(rotation_to_gcrf("ITRF", epoch, t), 1, 2)
    change = as_rotation(np.array(turns)).as_matrix() @ to_fixed
    return (states.reshape(-1, 2, 3) @ np.swapaxes(change, 1, 2)).reshape(-1, 6)


def is_measured(first: Any, last: Any) -> bool:
    """Say whether Orekit's table of the Earth's orientation covers these dates."""
    conventions = java("org.orekit.utils.IERSConventions").IERS_2010
    table = java("org.orekit.frames.FramesFactory").getEOPHistory(conventions, False)
    start, end = table.getStartDate(), table.getEndDate()
    return start is not None and first.durationFrom(start) >= 0 >= last.durationFrom(end)
