"""Whether Orekit and gyrostat mean the same Earth: the body orbited, and how it is turned."""

import warnings
from typing import Any

import numpy as np

from gyrostat.environment.central_body import EARTH
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat_adapters.orekit.bodies import itrf
from gyrostat_adapters.orekit.bridge import java
from gyrostat_adapters.orekit.data import has_only_our_data
from gyrostat_adapters.orekit.values import as_time, gcrf, xyz

_OFF_CENTRE = 1e3  # m from the Earth's centre, for the frame of an orbit's elements
_ELSEWHERE = 1e8  # m; a bare position may be given from a station, or from another satellite
_MU_TOLERANCE = 0.02  # the Moon's mass may have been added to the Earth's
# Metres on the ground: where a state is given in an Earth-fixed frame, and anywhere else.
_GROUND_TOLERANCE = {False: 2.0, True: 30.0}


def check_central_body(state: Any, mu: float | None = None) -> None:
    """Refuse a SpacecraftState that orbits another body. `mu` is its propagator's, if any."""
    frame, has_orbit = state.getFrame(), state.isOrbitDefined()
    check_centre(frame, state.getDate(), _OFF_CENTRE if has_orbit else _ELSEWHERE)
    for pull in (mu, state.getOrbit().getMu() if has_orbit else None):
        if pull is not None and abs(pull / EARTH.mu - 1) > _MU_TOLERANCE:
            raise InputError(
                f"The orbit's mu is {pull:.6g} m³/s², and the Earth's is {EARTH.mu:.6g}. gyrostat "
                "flies only about the Earth. Give an Earth orbit, in metres."
            )


def check_centre(frame: Any, date: Any, allowed: float = _ELSEWHERE) -> None:
    """Refuse a frame that is centred on another body."""
    away = frame.getTransformTo(gcrf(), date).getTranslation().getNorm()
    if away > allowed:
        raise InputError(
            f'The frame "{frame.getName()}" is centred {away / 1e3:.6g} km from the Earth\'s '
            "centre, and gyrostat flies only about the Earth. Give an Earth orbit, in a frame "
            "such as FramesFactory.getGCRF()."
        )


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
