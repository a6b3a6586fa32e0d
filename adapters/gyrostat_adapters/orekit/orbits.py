"""Orekit's propagators, orbits, states and TLEs as orbit sources."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.constants import MU_EARTH
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat_adapters.hosts import HostOrbit, States
from gyrostat_adapters.orekit.borrowing import (
    BOUNDED,
    INTEGRATED,
    borrowed,
    restored,
    without_attitude,
)
from gyrostat_adapters.orekit.jvm import explained, java, start
from gyrostat_adapters.orekit.values import as_date, as_time, as_vectors, gcrf, is_java, state_row

PROPAGATOR = "org.orekit.propagation.AbstractPropagator"
_ORBIT, _TLE = "org.orekit.orbits.Orbit", "org.orekit.propagation.analytical.tle.TLE"
_STATE = "org.orekit.propagation.SpacecraftState"
_COORDINATES = "org.orekit.utils.AbsolutePVCoordinates"
_SLACK = 1e-6  # s


class OrekitOrbit(HostOrbit):
    """An Orekit propagator, which is left as it was; or an Orbit, SpacecraftState or TLE."""

    name = "orekit"
    wanted = "an Orekit propagator, Orbit, SpacecraftState, AbsolutePVCoordinates or TLE"

    @classmethod
    def recognises(cls, foreign: object) -> bool:
        return is_java(foreign, PROPAGATOR, _ORBIT, _TLE, _STATE, _COORDINATES)

    def read(self) -> States:
        start()
        with explained():
            propagator = self._propagator()
            state = self.orbit if propagator is None else initial_state(propagator)
            return States.at(as_time(state.getDate()), state_row(state.getPVCoordinates(gcrf())))

    def _propagator(self) -> Any:
        given = self.orbit
        if is_java(given, _STATE) and given.isOrbitDefined():
            given = given.getOrbit()
        if is_java(given, _ORBIT):
            return java("org.orekit.propagation.analytical.KeplerianPropagator")(given)
        if is_java(given, _TLE):
            return java(f"{_TLE}Propagator").selectExtrapolator(given)
        return given if is_java(given, PROPAGATOR) else None

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        start()
        if (propagator := self._propagator()) is None:
            return super().trajectory(epoch, duration)
        with explained():
            return follow(propagator, epoch, duration)


def initial_state(propagator: Any) -> Any:
    """Return the state that a propagator starts from: a bounded one's is its first."""
    if is_java(propagator, BOUNDED):
        with without_attitude(propagator):
            return propagator.basicPropagate(propagator.getMinDate())
    if (state := propagator.getInitialState()) is None:
        raise InputError("The propagator has no initial state. Call its setInitialState first.")
    return state


def follow(
    propagator: Any, epoch: Time, duration: float, adjust: Callable[[], None] = lambda: None
) -> Trajectory:
    """Return a propagator's orbit, leaving it as it was. `adjust` changes it for the while."""
    origin = as_date(epoch)
    initial = initial_state(propagator)
    own = initial.getDate().durationFrom(origin)
    # Each leg sets out from the initial state, so that no manoeuvre on the way is missed.
    ends = [end for end in (min(own, 0.0), max(own, duration)) if abs(end - own) > _SLACK]
    if is_java(propagator, BOUNDED):
        _check_bounds(propagator, epoch, duration)
    elif is_java(propagator, INTEGRATED) and ends:
        legs = [_integrated(propagator, origin.shiftedBy(end), adjust) for end in ends]

        def joined(t: Array) -> Array:
            rows, later = np.empty((len(t), 6)), t >= own
            rows[~later] = _sample(legs[0], origin, t[~later])
            rows[later] = _sample(legs[-1], origin, t[later])
            return rows

        return joined
    elif is_java(propagator, INTEGRATED):
        return lambda t: np.tile(state_row(initial.getPVCoordinates(gcrf())), (len(t), 1))

    def analytical(t: Array) -> Array:
        with explained(), borrowed(propagator):
            if not (is_java(propagator, BOUNDED) or propagator.getEventDetectors().isEmpty()):
                adjust()
                for end in ends:
                    _propagate(propagator, initial.getDate(), origin.shiftedBy(end))
            return _sample(propagator, origin, t)

    return analytical


def _check_bounds(propagator: Any, epoch: Time, duration: float) -> None:
    first, last = as_time(propagator.getMinDate()), as_time(propagator.getMaxDate())
    before, after = (float(times.seconds_since(epoch, date)) for date in (first, last))
    if before > _SLACK or after < duration - _SLACK:
        raise InputError(
            f"The propagator covers {first.isot} to {last.isot} UTC, and is needed from "
            f"{epoch.isot} for {times.in_words(duration)}. Fit the epoch and duration inside it."
        )


def _integrated(propagator: Any, target: Any, adjust: Callable[[], None]) -> Any:
    with borrowed(propagator):
        adjust()
        generator = propagator.getEphemerisGenerator()
        _propagate(propagator, propagator.getInitialState().getDate(), target)
        return generator.getGeneratedEphemeris()


def _propagate(propagator: Any, first: Any, last: Any) -> None:
    reached = propagator.propagate(first, last).getDate()
    if abs(reached.durationFrom(last)) > _SLACK:
        raise InputError(
            f"An event stops the propagator at {as_time(reached).isot} UTC. End the run there."
        )


def _sample(propagator: Any, origin: Any, t: Array) -> Array:
    bounded, rows, frame = is_java(propagator, BOUNDED), np.empty((len(t), 6)), gcrf()
    state_at = propagator.basicPropagate if bounded else propagator.propagateOrbit
    # Deep-space SGP4 integrates on from the last date asked for, so the order matters.
    order = np.argsort(t)
    dates = [origin.shiftedBy(seconds) for seconds in t[order].tolist()]
    if bounded and dates:
        first, last = propagator.getMinDate(), propagator.getMaxDate()
        dates[0] = first if dates[0].isBefore(first) else dates[0]
        dates[-1] = last if dates[-1].isAfter(last) else dates[-1]
    with (
        explained(),
        restored(propagator),
        without_attitude(propagator) if bounded else nullcontext(),
    ):
        for index, date in zip(order, dates, strict=True):
            rows[index] = state_row(state_at(date).getPVCoordinates(frame))
    return rows


def as_orbit(date: Time, row: Array, frame: Any = None) -> Any:
    """Return a GCRF state as an Orbit in an inertial frame."""
    orbit = java("org.orekit.orbits.CartesianOrbit")
    coordinates = java("org.orekit.utils.PVCoordinates")(*as_vectors(row.reshape(2, 3)))
    if frame is None:
        return orbit(coordinates, gcrf(), as_date(date), MU_EARTH)
    if not (is_java(frame, "org.orekit.frames.Frame") and frame.isPseudoInertial()):
        raise InputError(
            "is not an inertial Orekit frame. Give one such as FramesFactory.getEME2000().",
            key="frame",
        )
    moved = gcrf().getTransformTo(frame, as_date(date)).transformPVCoordinates(coordinates)
    bare = java("org.orekit.utils.PVCoordinates")(moved.getPosition(), moved.getVelocity())
    return orbit(bare, frame, as_date(date), MU_EARTH)
