"""Whether Orekit and gyrostat turn the Earth alike."""

import warnings
from typing import Any

import numpy as np

from gyrostat.environment.central_body import EARTH
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.errors import GyrostatWarning
from gyrostat_adapters.orekit.bodies import itrf
from gyrostat_adapters.orekit.bridge import java
from gyrostat_adapters.orekit.data import has_only_our_data
from gyrostat_adapters.orekit.values import as_time, gcrf, xyz

# Metres on the ground: where a state is given in an Earth-fixed frame, and anywhere else.
_GROUND_TOLERANCE = {False: 2.0, True: 30.0}


def check_earth_orientation(*dates: Any, frame: Any = None) -> None:
    """Warn if the script's data turns the Earth otherwise than ours. `frame` is its state's."""
    inertial = frame is None or bool(frame.isPseudoInertial())
    if inertial and has_only_our_data():
        return
    points, vector = np.eye(3), java("org.hipparchus.geometry.euclidean.threed.Vector3D")
    misses = []
    for date in dates:
        with warnings.catch_warnings():  # past the end of our table, whoever uses it says so
            warnings.simplefilter("ignore", GyrostatWarning)
            ours = rotation_to_gcrf("ITRF", as_time(date), np.zeros(1))[0]
        rotation = itrf().getTransformTo(gcrf(), date).getRotation()
        theirs = np.array([xyz(rotation.applyTo(vector(*point.tolist()))) for point in points])
        misses.append(EARTH.radius * np.linalg.norm(theirs - ours.T, axis=1).max())
    if max(misses) > _GROUND_TOLERANCE[inertial]:
        miss = float(f"{max(misses):.1g}")
        warnings.warn(
            f"Orekit's Earth orientation puts the ground {miss:g} m from gyrostat's, so "
            "one of them lacks UT1 and the pole for these dates. Update orekit-data, or: "
            "pip install --upgrade astropy-iers-data",
            GyrostatWarning,
            stacklevel=2,
        )
