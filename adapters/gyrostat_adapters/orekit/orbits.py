"""Orekit's propagators, orbits, states and TLEs as orbit sources."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import CentralBody
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat.orbits.tle import TLE
from gyrostat_adapters.hosts import HostOrbit, States
from gyrostat_adapters.orekit.agreement import check_earth_orientation
from gyrostat_adapters.orekit.borrowing import (
    ADAPTER,
    BOUNDED,
    INTEGRATED,
    PROPAGATOR,
    borrowed,
    detectors_of,
    innermost,
    without_attitude,
)
from gyrostat_adapters.orekit.bridge import cast, each, explained, is_java, java
from gyrostat_adapters.orekit.centres import Centre, turning
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.values import as_date, as_time, as_vectors, gcrf, state_row
from gyrostat_adapters.states import states_of

_ANALYTICAL = "org.orekit.propagation.analytical.AbstractAnalyticalPropagator"
_ORBIT, _TLE = "org.orekit.orbits.Orbit", "org.orekit.propagation.analytical.tle.TLE"
_STATE = "org.orekit.propagation.SpacecraftState"
_COORDINATES = "org.orekit.utils.AbsolutePVCoordinates"
_SLACK = 1e-6  # s

Adjust = Callable[[], None]


class OrekitOrbit(HostOrbit):
    """An Orekit propagator, which is left as it was; or an Orbit, SpacecraftState or TLE."""

    name = "orekit"
    wanted = "an Orekit propagator, Orbit, SpacecraftState, AbsolutePVCoordinates or TLE"

    @classmethod
    def recognises(cls, foreign: object) -> bool:
        return is_propagator(foreign) or is_java(foreign, _ORBIT, _TLE, _STATE, _COORDINATES)

    def read(self) -> States:
        centre = self.centre
        with explained():
            state = self._state()
            if centre.body.is_earth:
                check_earth_orientation(state.getDate(), frame=state.getFrame())
            return States.at(as_time(state.getDate()), centre.row(state), centre.body)

    @cached_property
    def centre(self) -> Centre:
        start()
        with explained():
            propagator = self._propagator()
            return Centre.of(self._state()) if propagator is None else centre_about(propagator)

    def central_body(self) -> CentralBody:
        return self.centre.body

    def _state(self) -> Any:
        if (propagator := self._propagator()) is not None:
            return initial_state(propagator)
        if is_java(self.orbit, _COORDINATES):
            return java(_STATE)(cast(self.orbit, _COORDINATES))
        return cast(self.orbit, _STATE)

    def _propagator(self) -> Any:
        given = self.orbit
        if is_java(given, _STATE) and cast(given, _STATE).isOrbitDefined():
            given = cast(given, _STATE).getOrbit()
        if is_java(given, _ORBIT):
            kepler = java("org.orekit.propagation.analytical.KeplerianPropagator")
            given = kepler(cast(given, _ORBIT))
        elif is_java(given, _TLE):
            given = java(f"{_TLE}Propagator").selectExtrapolator(cast(given, _TLE))
        return cast(given, PROPAGATOR) if is_propagator(given) else None

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        start()
        if (propagator := self._propagator()) is None:
            return super().trajectory(epoch, duration)
        with explained():
            return follow(propagator, epoch, duration)


def is_propagator(value: object) -> bool:
    """Say whether an object is a propagator that can be followed."""
    return is_java(value, _ANALYTICAL, INTEGRATED)


def initial_state(propagator: Any) -> Any:
    """Return the state that a propagator starts from: a bounded one's is its first."""
    propagator = innermost(propagator)
    if is_java(propagator, BOUNDED):
        with borrowed(propagator), without_attitude(propagator):
            return _states_of(propagator)(_bounds(propagator)[0])
    if (state := propagator.getInitialState()) is None:
        raise InputError("The propagator has no initial state. Call its setInitialState first.")
    return state


def centre_about(propagator: Any) -> Centre:
    """Return the body that a propagator's orbit is about."""
    inner = innermost(propagator)
    mu = cast(inner, INTEGRATED).getMu() if is_java(inner, INTEGRATED) else None
    return Centre.of(initial_state(propagator), mu)


def follow(
    propagator: Any, epoch: Time, duration: float, adjust: Adjust = lambda: None
) -> Trajectory:
    """Return a propagator's orbit, leaving it as it was. `adjust` changes it for the while."""
    propagator, inner = cast(propagator, PROPAGATOR), innermost(propagator)
    origin, initial = as_date(epoch), initial_state(propagator)
    centre, last = centre_about(propagator), origin.shiftedBy(float(duration))
    as_time(last)  # this compares the leap seconds there
    if centre.body.is_earth:
        check_earth_orientation(origin, last, frame=initial.getFrame())
    else:
        centre.warn_if_adrift(origin, last)
    if is_java(inner, f"{_TLE}Propagator"):
        _check_elements(cast(inner, f"{_TLE}Propagator").getTLE(), epoch, duration)
    own = initial.getDate().durationFrom(origin)
    # Each leg sets out from the initial state, so that no manoeuvre on the way is missed.
    ends = [end for end in (min(own, 0.0), max(own, duration)) if abs(end - own) > _SLACK]
    targets = [origin.shiftedBy(float(end)) for end in ends]
    if is_java(inner, BOUNDED):
        _check_bounds(inner, epoch, duration)
    elif is_java(inner, INTEGRATED) and targets:
        legs = [leg for target in targets for leg in _integrated(inner, target, adjust)]
        return _joined(propagator, legs, origin, centre)
    elif is_java(inner, INTEGRATED):
        return lambda t: np.tile(centre.row(initial), (len(t), 1))

    def analytical(t: Array) -> Array:
        with explained(), borrowed(propagator):
            if not is_java(inner, BOUNDED) and detectors_of(inner):
                adjust()
                for target in targets:
                    propagate_through(inner, initial.getDate(), target)
                inner.clearEventsDetectors()  # it now remembers what they did
            return _sample(propagator, origin, t, centre)

    return analytical


def _check_elements(elements: Any, epoch: Time, duration: float) -> None:
    """Orekit flies any TLE as SGP4, whatever its type, and on past its decay."""
    try:
        with explained():
            ours = TLE(lines=(str(elements.getLine1()), str(elements.getLine2())))
    except InputError:  # elements from a fit need not fit the columns of the format
        return
    ours.check_span(epoch, duration)


def _bounds(propagator: Any) -> tuple[Any, Any]:
    newer = "org.orekit.utils.BoundedPVCoordinatesProvider"
    bounded = cast(propagator, newer if is_java(propagator, newer) else BOUNDED)
    return bounded.getMinDate(), bounded.getMaxDate()


def _check_bounds(propagator: Any, epoch: Time, duration: float) -> None:
    first, last = map(as_time, _bounds(propagator))
    before, after = (float(times.seconds_since(epoch, date)) for date in (first, last))
    if before > _SLACK or after < duration - _SLACK:
        raise InputError(
            f"The propagator covers {first.isot} to {last.isot} UTC, and is needed from "
            f"{epoch.isot} for {times.in_words(duration)}. Fit the epoch and duration inside it."
        )


def _integrated(propagator: Any, target: Any, adjust: Adjust) -> list[Any]:
    """Return the ephemerides that reach from the initial state to a date."""
    with borrowed(propagator):
        adjust()
        cast(propagator, INTEGRATED).setResetAtEnd(True)
        generator, legs = propagator.getEphemerisGenerator(), []
        first = propagator.getInitialState().getDate()
        propagate_through(
            propagator, first, target, lambda: legs.append(generator.getGeneratedEphemeris())
        )
        return legs


def propagate_through(
    propagator: Any, first: Any, last: Any, after_each: Callable[[], None] = lambda: None
) -> None:
    """Propagate between dates, and carry on, as a script would, whenever an event stops it."""
    propagator, stalls = cast(propagator, PROPAGATOR), 0
    while abs(last.durationFrom(first)) > _SLACK:
        reached = propagator.propagate(first, last).getDate()
        stalls = stalls + 1 if abs(reached.durationFrom(first)) < 1e-3 else 0
        if stalls > 10:
            raise InputError(
                f"An event stops the propagator at {as_time(reached).isot} UTC, and will not let "
                "it go on. End the run there."
            )
        after_each()
        first = reached


def _joined(propagator: Any, legs: list[Any], origin: Any, centre: Centre) -> Trajectory:
    """Return the orbit of an integrated propagator from its ephemerides."""
    starts = np.array([_bounds(leg)[0].durationFrom(origin) for leg in legs])
    order = np.argsort(starts, kind="stable")
    sources = [_wrapped_like(propagator, legs[index]) for index in order]

    def joined(t: Array) -> Array:
        rows, owners = np.empty((len(t), 6)), np.searchsorted(starts[order][1:], t, "right")
        for owner in np.unique(owners):
            rows[owners == owner] = _sample(sources[owner], origin, t[owners == owner], centre)
        return rows

    return joined


def _wrapped_like(propagator: Any, ephemeris: Any) -> Any:
    """Return an ephemeris inside new copies of the adapters that a propagator is made of."""
    if not is_java(propagator, ADAPTER):
        return ephemeris
    adapter = cast(propagator, ADAPTER)
    copy = java(ADAPTER)(_wrapped_like(adapter.getPropagator(), ephemeris))
    for effect in each(adapter.getEffects(), f"{ADAPTER}$DifferentialEffect"):
        copy.addEffect(effect)
    return copy


def _states_of(propagator: Any) -> Callable[[Any], Any]:
    """Return the quickest way to a state by date, which Orekit 12 keeps to itself."""
    analytical = cast(propagator, _ANALYTICAL)
    return getattr(analytical, "basicPropagate", lambda date: analytical.propagate(date, date))


def _sample(propagator: Any, origin: Any, t: Array, centre: Centre) -> Array:
    inner, rows, frame = innermost(propagator), np.empty((len(t), 6)), centre.frame
    bounded = is_java(inner, BOUNDED)
    # Deep-space SGP4 integrates on from the last date asked for, so the order matters.
    order = np.argsort(t)
    dates = [origin.shiftedBy(seconds) for seconds in t[order].astype(float).tolist()]
    if bounded:  # a date may lie outside by its rounding
        first, last = _bounds(inner)
        early = np.count_nonzero(t <= first.durationFrom(origin))
        late = np.count_nonzero(t >= last.durationFrom(origin))
        dates[:early], dates[len(t) - late :] = [first] * early, [last] * late
    # Only a propagator that has an orbit of its own can give it without asking for an attitude.
    direct = not bounded and not is_java(propagator, ADAPTER)
    with explained(), nullcontext() if direct else without_attitude(inner):
        if direct:
            orbits = cast(propagator, _ANALYTICAL).getPvProvider()
            coordinates = (orbits.getPVCoordinates(date, frame) for date in dates)
        else:
            state_at = _states_of(propagator)
            coordinates = (state_at(date).getPVCoordinates(frame) for date in dates)
        for index, date, each_one in zip(order, dates, coordinates, strict=True):
            rows[index] = state_row(centre.on_icrf_axes(each_one, date))
    return rows


def to_orekit(orbit: Any, *, frame: Any = None) -> Any:
    """Return one state as an Orekit Orbit, in an inertial Orekit `frame` centred on its body.

    The default is GCRF about the Earth. About another body it is Orekit's own frame for that body
    if Orekit has a JPL file, and otherwise one on the ICRF's axes.

    `orbit` is a poliastro Orbit, astropy coordinates with velocity and obstime, an Orekit
    orbit, state, TLE or propagator, or a source from `gyrostat.orbit`.
    """
    start()
    date, row, body = states_of(orbit, None)
    if not date.isscalar:
        raise InputError(
            f"This holds {date.size} states, and an Orekit Orbit is one. Pick one, as in "
            "to_orekit(to_astropy(orbit, times=date))."
        )
    centre, when = centre_of(OrekitOrbit.adopt(orbit) or orbit, body, date, frame), as_date(date)
    frame, pair = centre.frame if frame is None else frame, java("org.orekit.utils.PVCoordinates")
    change = gcrf().getTransformTo(frame, when) if body.is_earth else turning(gcrf(), frame, when)
    moved = change.transformPVCoordinates(pair(*as_vectors(row.reshape(2, 3))))
    bare = pair(moved.getPosition(), moved.getVelocity())
    return java("org.orekit.orbits.CartesianOrbit")(bare, frame, when, body.mu)


def centre_of(source: Any, body: CentralBody, date: Time, frame: Any = None) -> Centre:
    """Return a source's body in a `frame`: by default in the source's own, if that is Orekit's."""
    if frame is None and isinstance(source, OrekitOrbit) and not body.is_earth:
        own = source.centre.frame
        frame = own if own.isPseudoInertial() else None
    return Centre.on(body, as_date(date), frame)
