"""Which body an Orekit state is about, and the frames that are centred on it."""

import warnings
from typing import Any, NamedTuple

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.constants import AU, DAY
from gyrostat.environment.central_body import BODIES, EARTH, CentralBody, body_with_mu
from gyrostat.environment.solar_system import series_state
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.kernel.types import Vector
from gyrostat.motion import as_quaternion
from gyrostat_adapters.orekit.bodies import frame_at, planetary_body
from gyrostat_adapters.orekit.bridge import is_java, java
from gyrostat_adapters.orekit.values import as_rotations, gcrf, state_row, xyz

_OFF_CENTRE = 1e3  # m from the Earth's centre, for the frame of an orbit's elements
_ELSEWHERE = 1e8  # m; a bare position may be given from a station, or from another satellite
_MISPLACED = 2e-3  # of a body's distance: more than erfa's series err, or any planet's barycentre
_CENTRED = "Give the orbit in an inertial frame that is centred on the body that it is about."


class Centre(NamedTuple):
    """A central body, and the Orekit frame whose origin is taken as its centre.

    Another body is wherever the script's own frame puts it, so a state is only turned, not moved.
    """

    body: CentralBody
    frame: Any

    @classmethod
    def of(cls, state: Any, mu: float | None = None) -> "Centre":
        """Return the centre of a SpacecraftState. `mu` is its propagator's, if that has one."""
        frame, has_orbit = state.getFrame(), state.isOrbitDefined()
        body = _body_at(frame, state.getDate(), _OFF_CENTRE if has_orbit else _ELSEWHERE)
        for pull in (state.getOrbit().getMu() if has_orbit else None, mu):
            if pull is None or np.isnan(pull):
                continue
            if (other := body_with_mu(pull)) and other.name != body.name:
                raise InputError(
                    f'The orbit\'s mu is that of {other.title}, but its frame "{frame.getName()}" '
                    f"is centred on {body.title}. {_CENTRED}"
                )
            body = body.with_mu(pull)
        return cls(body, gcrf() if body.is_earth else frame)

    @classmethod
    def on(cls, body: CentralBody, date: Any, frame: Any = None) -> "Centre":
        """Return a body in the `frame` given, or else in Orekit's own for it, or else in ours."""
        if frame is not None:
            if not (is_java(frame, "org.orekit.frames.Frame") and frame.isPseudoInertial()):
                raise InputError(
                    "is not an inertial Orekit frame. Give one such as FramesFactory.getEME2000().",
                    key="frame",
                )
            check_centre(frame, date, body, _OFF_CENTRE)
        elif not body.is_earth:
            theirs = planetary_body(body, date)
            frame = frame_at(body) if theirs is None else theirs.getInertiallyOrientedFrame()
        return cls(body, gcrf() if body.is_earth else frame)

    def warn_if_adrift(self, *dates: Any) -> None:
        """Warn if the frame does not keep up with its body, as one that is held still does not."""
        miss, allowed = max(_miss(self.frame, date, self.body) for date in dates)
        if miss > allowed:
            warnings.warn(
                f'The frame "{self.frame.getName()}" comes to be {miss / 1e3:.0f} km from the '
                f"centre of {self.body.title}. Its origin is taken as that centre all the same, so "
                "Orekit's Sun and third bodies are misplaced by as much. Give a frame that moves "
                "with the body.",
                GyrostatWarning,
                stacklevel=3,
            )

    def on_icrf_axes(self, coordinates: Any, date: Any) -> Any:
        """Return PVCoordinates in `frame`, which may be a Field's, on the axes of the ICRF."""
        if self.body.is_earth:
            return coordinates
        return turning(self.frame, gcrf(), date).transformPVCoordinates(coordinates)

    def row(self, state: Any) -> tuple[float, ...]:
        """Return the position and velocity of a SpacecraftState or an Orbit, as gyrostat's."""
        return state_row(self.on_icrf_axes(state.getPVCoordinates(self.frame), state.getDate()))

    def equatorial_frame(self, pole: Vector, date: Any) -> Any:
        """Return an inertial frame at the centre, whose z is a direction in the ICRF."""
        tilt = Rotation.align_vectors([pole], [[0.0, 0.0, 1.0]])[0]
        transform = java("org.orekit.frames.Transform")
        tilted = transform(date, as_rotations([as_quaternion(tilt)])[0])
        upright = transform(date, self.frame.getTransformTo(gcrf(), date).getRotation())
        name = f"{self.body.name}/equatorial"
        return java("org.orekit.frames.Frame")(
            self.frame, transform(date, upright, tilted), name, True
        )


def turning(start: Any, end: Any, date: Any) -> Any:
    """Return the Transform between two frames' axes, leaving out the move of the origin."""
    return java("org.orekit.frames.Transform")(date, start.getTransformTo(end, date).getAngular())


def inertial_frame(frame: Any, date: Any) -> Any:
    """Return an inertial frame at the centre of the body that a frame is centred on."""
    body = _body_at(frame, date, _ELSEWHERE)
    if body.is_earth:
        return gcrf()
    while not frame.isPseudoInertial():  # a body's own axes descend from its inertial ones
        frame = frame.getParent()
    check_centre(frame, date, body)
    return frame


def check_centre(
    frame: Any, date: Any, body: CentralBody = EARTH, allowed: float = _ELSEWHERE, remedy: str = ""
) -> None:
    """Refuse a frame that is centred on another body than this one."""
    if (found := _body_at(frame, date, allowed)).name != body.name:
        raise InputError(
            f'The frame "{frame.getName()}" is centred on {found.title}, and this was made for an '
            f"orbit about {body.title}. {remedy or _CENTRED}"
        )


def _miss(frame: Any, date: Any, body: CentralBody) -> tuple[float, float]:
    """Return how far a frame's origin is from a body, and how far two ephemerides could put it."""
    origin = gcrf().getTransformTo(frame, date).getTranslation()
    days = date.durationFrom(java("org.orekit.time.AbsoluteDate").J2000_EPOCH) / DAY
    place = AU * series_state(body, EARTH, erfa.DJ00, days)[0]
    # The barycentre of the solar system can be that close to the Sun, and is not the Sun.
    reach = 1e8 if body.is_sun else _MISPLACED * np.linalg.norm(place)
    return float(np.linalg.norm(place + xyz(origin))), float(reach)


def _body_at(frame: Any, date: Any, allowed: float) -> CentralBody:
    """Return the body at a frame's origin. One within `allowed` of the Earth is the Earth's."""
    origin = gcrf().getTransformTo(frame, date).getTranslation()
    if origin.getNorm() <= allowed:
        return EARTH
    for body in BODIES.values():
        miss, reach = _miss(frame, date, body)
        if miss < reach:
            return body
    raise InputError(
        f'The frame "{frame.getName()}" is centred {origin.getNorm() / 1e3:.6g} km from the '
        f"Earth's centre, and not on the Moon, the Sun or a planet. {_CENTRED}"
    )
