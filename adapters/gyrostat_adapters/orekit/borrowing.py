"""Using the script's own Orekit objects, and leaving no trace on them.

Orekit can neither copy a propagator nor undo a propagation, which moves its initial state,
rewrites its manoeuvre history and fills the script's ephemeris generators. So the fields are
noted by reflection, whatever their names, and put back.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from gyrostat_adapters.orekit.jvm import as_java, java
from gyrostat_adapters.orekit.values import is_java

INTEGRATED = "org.orekit.propagation.integration.AbstractIntegratedPropagator"
NUMERICAL = "org.orekit.propagation.numerical.NumericalPropagator"
BOUNDED = "org.orekit.propagation.BoundedPropagator"
_EVENTS = "org.orekit.propagation.events"


@contextmanager
def restored(target: Any) -> Iterator[None]:
    """Put a Java object's fields, and what its lists and maps hold, back after the block."""
    date = java("org.orekit.time.AbsoluteDate")
    fields = _fields(target.getClass()) if is_java(target, "java.lang.Object") else []
    values = [(field, field.get(target)) for field in fields]
    contents = []
    for field, value in values:
        if is_java(value, "java.util.Collection"):
            contents.append((value, java("java.util.ArrayList")(value)))
        elif is_java(value, "java.util.HashMap"):
            contents.append((value, java("java.util.LinkedHashMap")(value)))
        elif is_java(value, "org.orekit.utils.TimeSpanMap") and not _is_final(field):
            field.set(target, value.extractRange(date.PAST_INFINITY, date.FUTURE_INFINITY))
    try:
        yield
    finally:
        for field, value in values:
            if not _is_final(field):
                field.set(target, value)
        for container, held in contents:
            if is_java(held, "java.util.Map"):
                container.clear()
                container.putAll(held)
            elif not held.equals(java("java.util.ArrayList")(container)):
                container.clear()
                container.addAll(held)


@cache
def _fields(kind: Any) -> list[Any]:
    if kind is None or not str(kind.getName()).startswith("org.orekit."):
        return [] if kind is None else _fields(kind.getSuperclass())
    is_static = java("java.lang.reflect.Modifier").isStatic
    fields = [field for field in kind.getDeclaredFields() if not is_static(field.getModifiers())]
    for field in fields:
        field.setAccessible(True)
    return fields + _fields(kind.getSuperclass())


def _is_final(field: Any) -> bool:
    return bool(java("java.lang.reflect.Modifier").isFinal(field.getModifiers()))


@contextmanager
def borrowed(propagator: Any) -> Iterator[None]:
    """Lend a propagator that tells the script nothing: no step handlers, logs or stops.

    Detectors that change the state, as an impulse does, are part of the orbit and stay.
    """
    with (
        restored(propagator),
        restored(propagator.getMultiplexer()),
        restored(propagator.getAttitudeProvider()),
    ):
        detectors = [_unlogged(detector) for detector in propagator.getEventDetectors()]
        propagator.clearEventsDetectors()
        for detector in detectors:
            if _changes_state(detector, propagator):
                propagator.addEventDetector(detector)
        propagator.clearStepHandlers()
        if is_java(propagator, INTEGRATED):
            propagator.clearEphemerisGenerators()
            propagator.clearMatricesComputation()
        yield


@contextmanager
def without_attitude(propagator: Any) -> Iterator[None]:
    """Lend a propagator whose attitude law, which may not cover every date, is set aside."""
    law = propagator.getAttitudeProvider()
    aligned = java("org.orekit.attitudes.FrameAlignedProvider")
    propagator.setAttitudeProvider(aligned(propagator.getFrame()))
    try:
        yield
    finally:
        propagator.setAttitudeProvider(law)


def _unlogged(detector: Any) -> Any:
    detector = as_java(detector, f"{_EVENTS}.EventDetector")
    logged = str(detector.getClass().getName()).startswith(f"{_EVENTS}.EventsLogger")
    return _unlogged(detector.getDetector()) if logged else detector


def _changes_state(detector: Any, propagator: Any) -> bool:
    """Ask a detector's handler what it would make of a state, without announcing an event."""
    if is_java(detector, "org.orekit.forces.maneuvers.ImpulseManeuver"):
        return True
    state = propagator.getInitialState()
    handler = as_java(detector.getHandler(), f"{_EVENTS}.handlers.EventHandler")
    try:
        changed = handler.resetState(detector, state)
        return changed is not None and not state.equals(changed)
    except Exception:  # it has work to do there, and was not ready for it
        return True


def start_from(propagator: Any, date: Any) -> None:
    """Make an analytical propagator's next `propagate(target)` set out from a date."""
    kind = java("org.orekit.propagation.AbstractPropagator").class_
    setter = kind.getDeclaredMethod("setStartDate", java("org.orekit.time.AbsoluteDate").class_)
    setter.setAccessible(True)
    setter.invoke(propagator, date)


def replace_forces(propagator: Any, forces: list[Any]) -> None:
    """Give a numerical propagator these force models, beside the central attraction."""
    propagator.removeForceModels()
    for force in forces:
        if not is_java(force, "org.orekit.forces.gravity.NewtonianAttraction"):
            propagator.addForceModel(force)
