"""Using the script's own Orekit objects, and leaving no trace on them.

Orekit can neither copy a propagator nor undo a propagation, which moves its initial state,
rewrites its manoeuvre history and fills the script's ephemeris generators. So the fields are
noted by reflection, whatever their names, and put back. The same goes for the propagators, laws,
forces and detectors inside it, however deep.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gyrostat_adapters.orekit.bridge import cast, each, fields, is_java, java

PROPAGATOR = "org.orekit.propagation.Propagator"
INTEGRATED = "org.orekit.propagation.integration.AbstractIntegratedPropagator"
NUMERICAL = "org.orekit.propagation.numerical.NumericalPropagator"
BOUNDED = "org.orekit.propagation.BoundedPropagator"
ADAPTER = "org.orekit.propagation.analytical.AdapterPropagator"
PROVIDER = "org.orekit.attitudes.AttitudeProvider"
FORCE = "org.orekit.forces.ForceModel"
IMPULSE = "org.orekit.forces.maneuvers.ImpulseManeuver"
DETECTOR = "org.orekit.propagation.events.EventDetector"

_EVENTS = "org.orekit.propagation.events"
_HANDLER = f"{_EVENTS}.handlers.EventHandler"
_OBJECT, _COLLECTION, _MAP = "java.lang.Object", "java.util.Collection", "java.util.Map"
_SPANS = "org.orekit.utils.TimeSpanMap"
# What a propagation may change, or what may hold something that it changes.
_LIVELY = (
    PROPAGATOR,
    PROVIDER,
    FORCE,
    DETECTOR,
    _HANDLER,
    f"{_EVENTS}.EventState",
    f"{_EVENTS}.EventsLogger",
    "org.orekit.propagation.sampling.StepHandlerMultiplexer",
    "org.orekit.propagation.semianalytical.dsst.forces.DSSTForceModel",
    "org.orekit.forces.maneuvers.trigger.ManeuverTriggers",
    "org.orekit.utils.PVCoordinatesProvider",
)
_FIXED = "org.orekit.orbits.Orbit", "org.orekit.attitudes.TabulatedProvider"


def parts_of(root: Any) -> list[Any]:
    """Return an Orekit object, and each inside it that a propagation may change."""
    identity = java("java.lang.System").identityHashCode
    found: dict[int, list[Any]] = {}
    waiting = [root]
    while waiting:
        value = waiting.pop()
        if not is_java(value, *_LIVELY) or is_java(value, *_FIXED):
            continue
        value = cast(value, _OBJECT)
        alike = found.setdefault(identity(value), [])
        if not any(value.equals(other) for other in alike):
            alike.append(value)
            for field in fields(value).values():
                waiting += _held(field.get(value)) if field.holds_object else []
    return [part for alike in found.values() for part in alike]


def _held(value: Any) -> list[Any]:
    """Return what a container holds, or else the value itself."""
    if is_java(value, _MAP):
        value = cast(value, _MAP).values()
    if is_java(value, _COLLECTION):
        items = cast(value, _COLLECTION).toArray()
        return list(items) if len(items) and is_java(items[0], *_LIVELY) else []
    if is_java(value, _SPANS):
        items, span = [], cast(value, _SPANS).getFirstSpan()
        while span is not None:
            items.append(span.getData())
            span = span.next()
        return items
    return [value]


@contextmanager
def _restored(parts: list[Any]) -> Iterator[None]:
    """Put objects' fields, and what their lists and maps hold, back after the block."""
    date, values, contents = java("org.orekit.time.AbsoluteDate"), [], []
    for part in parts:
        for field in fields(part).values():
            if field.is_final and not field.holds_object:
                continue
            value = field.get(part)
            if not field.is_final:
                values.append((field, part, value))
            if is_java(value, _COLLECTION):
                contents.append((cast(value, _COLLECTION), _copy(cast(value, _COLLECTION))))
            elif is_java(value, "java.util.HashMap"):
                contents.append((cast(value, _MAP), _copy(cast(value, _MAP))))
            elif is_java(value, _SPANS) and not field.is_final:
                copy = cast(value, _SPANS).extractRange(date.PAST_INFINITY, date.FUTURE_INFINITY)
                field.set(part, copy)
    try:
        yield
    finally:
        for field, part, value in values:
            field.set(part, value)
        for container, held in contents:
            if not held.equals(_copy(container)):
                container.clear()
                (container.putAll if is_java(held, _MAP) else container.addAll)(held)


def _copy(container: Any) -> Any:
    return java(f"java.util.{'HashMap' if is_java(container, _MAP) else 'ArrayList'}")(container)


@contextmanager
def borrowed(root: Any) -> Iterator[None]:
    """Lend an object whose propagators tell the script nothing: no step handlers, logs or stops.

    Detectors that change the state, as an impulse does, are part of the orbit and stay.
    """
    parts = parts_of(root)
    with _restored(parts):
        for part in parts:
            if is_java(part, PROPAGATOR):
                _silence(part)
        yield


def _silence(part: Any) -> None:
    propagator = cast(part, PROPAGATOR)
    if detectors := [_unlogged(detector) for detector in detectors_of(propagator)]:
        propagator.clearEventsDetectors()
    for detector in detectors:
        if _changes_state(detector, propagator):
            propagator.addEventDetector(detector)
    propagator.clearStepHandlers()
    if is_java(propagator, INTEGRATED):
        cast(field_of(part, "ephemerisGenerators"), _COLLECTION).clear()
        integrated = cast(part, INTEGRATED)
        if hasattr(integrated, "clearMatricesComputation"):
            integrated.clearMatricesComputation()
            cast(field_of(part, "secondaryOffsets"), _MAP).clear()  # which 13.1.0 forgets


def detectors_of(propagator: Any) -> list[Any]:
    """Return the detectors that have been added to a propagator."""
    propagator = cast(propagator, PROPAGATOR)
    getter = getattr(propagator, "getEventDetectors", None) or propagator.getEventsDetectors
    return each(getter(), DETECTOR)


def field_of(value: Any, name: str) -> Any:
    """Return a field for which Orekit has no getter."""
    return fields(value)[name].get(value)


@contextmanager
def without_attitude(propagator: Any) -> Iterator[None]:
    """Lend a propagator whose attitude law, which may not cover every date, is set aside."""
    propagator = cast(propagator, PROPAGATOR)
    law = propagator.getAttitudeProvider()
    aligned = java("org.orekit.attitudes.FrameAlignedProvider")
    propagator.setAttitudeProvider(aligned(propagator.getFrame()))
    try:
        yield
    finally:
        propagator.setAttitudeProvider(law)


def _unlogged(detector: Any) -> Any:
    if not str(cast(detector, _OBJECT).getClass().getName()).startswith(f"{_EVENTS}.EventsLogger"):
        return detector
    name = "wrappedDetector" if "wrappedDetector" in fields(detector) else "detector"
    return _unlogged(cast(field_of(detector, name), DETECTOR))


def _changes_state(detector: Any, propagator: Any) -> bool:
    """Ask a detector's handler what it would make of a state, without announcing an event."""
    if is_java(detector, IMPULSE) or is_switch(detector):
        return True
    try:
        state = propagator.getInitialState()
        changed = cast(detector.getHandler(), _HANDLER).resetState(detector, state)
        return changed is not None and not state.equals(changed)
    except Exception:  # it has work to do there, and was not ready for it
        return True


def is_switch(detector: Any) -> bool:
    """Say whether a detector switches a sequence's laws. Orekit 12 lists those as a script's."""
    return str(cast(detector, _OBJECT).getClass().getName()).startswith("org.orekit.attitudes.")


def innermost(propagator: Any) -> Any:
    """Return the propagator whose attitude and forces count, which an adapter only passes on."""
    while is_java(propagator, ADAPTER):
        propagator = cast(propagator, ADAPTER).getPropagator()
    return cast(propagator, PROPAGATOR)


def start_from(propagator: Any, date: Any) -> None:
    """Make an analytical propagator's next `propagate(target)` set out from a date."""
    fields(propagator)["startDate"].set(propagator, date)


def forces_of(propagator: Any) -> list[Any]:
    """Return a numerical propagator's force models; any other propagator has none."""
    if not is_java(propagator, NUMERICAL):
        return []
    return each(cast(propagator, NUMERICAL).getAllForceModels(), FORCE)


def replace_forces(propagator: Any, forces: list[Any]) -> None:
    """Give a numerical propagator these force models, beside the central attraction."""
    if not is_java(propagator, NUMERICAL):
        return
    propagator = cast(propagator, NUMERICAL)
    propagator.removeForceModels()
    for force in forces:
        if not is_java(force, "org.orekit.forces.gravity.NewtonianAttraction"):
            propagator.addForceModel(force)
