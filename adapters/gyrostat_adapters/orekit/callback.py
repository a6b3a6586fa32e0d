"""A model that Orekit has no class for, as a ForceModel that calls Python."""

import math
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.hookspecs import Model
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.forces import Force
from gyrostat_adapters.orekit.bodies import sun
from gyrostat_adapters.orekit.borrowing import DETECTOR, FORCE
from gyrostat_adapters.orekit.bridge import as_list, cast, each, implement, is_java, java
from gyrostat_adapters.orekit.centres import check_centre, turning
from gyrostat_adapters.orekit.shadow import Shadows
from gyrostat_adapters.orekit.values import (
    as_date,
    as_time,
    as_vector,
    gcrf,
    plain_date,
    state_row,
    wxyz,
    xyz,
)

_EVENTS = "org.orekit.propagation.events"
_NUMBER = "org.hipparchus.CalculusFieldElement"
_ELEMENT = "org.hipparchus.FieldElement"
_FIELD_VECTOR = "org.hipparchus.geometry.euclidean.threed.FieldVector3D"
# The steps by which position, velocity, quaternion and rate are differenced.
_NUDGES = np.repeat([10.0, 1e-2, 1e-6, 1e-6], [3, 3, 4, 3])


def scale_name(model: Model) -> str:
    """Return the name of the parameter that scales a model's force, by which it is known."""
    return f"{model.name} scale"


def callback_force(
    model: Model,
    spacecraft: Spacecraft,
    epoch: Time | None,
    ephemeris: Ephemeris | None,
    shadows: Shadows,
) -> Any:
    """Return the ForceModel. With no epoch, time counts from the first date that Orekit gives."""
    return implement(FORCE, _Callback(model, spacecraft, epoch, ephemeris, shadows))


class _Callback:
    """Orekit's plain and Field overloads both reach each of these methods."""

    def __init__(
        self,
        model: Model,
        spacecraft: Spacecraft,
        epoch: Time | None,
        ephemeris: Ephemeris | None,
        shadows: Shadows,
    ) -> None:
        self._model, self._spacecraft = model, spacecraft
        self._force = Force(model, spacecraft, Time("J2000") if epoch is None else epoch, ephemeris)
        if epoch is None and self._force.breaks.size:
            raise InputError(
                f'is missing, and "{model.name}" keeps a schedule that counts from it. Give it, '
                "or give the run in the spacecraft's place.",
                key="epoch",
            )
        shadow = self._force.shadow
        self._events = shadows.events(bool(shadow.flattening)) if shadow else None
        self._gcrf, self._centre = gcrf(), shadows.centre
        self._elsewhere = None if self._centre.body.is_earth else ephemeris
        self._origin = None if epoch is None else as_date(epoch)
        self._sun = cast(sun(), "org.orekit.utils.PVCoordinatesProvider")
        driver = java("org.orekit.utils.ParameterDriver")
        self._scale = driver(scale_name(model), 1.0, 0.125, -math.inf, math.inf)
        self._drivers = as_list([self._scale])
        self.piece: int | None = None

    def toString(self) -> str:
        return f"gyrostat {self._model.name}"

    def getParametersDrivers(self) -> Any:
        return self._drivers

    def dependsOnPositionOnly(self) -> bool:
        return False

    def dependsOnAttitudeRate(self) -> bool:
        return True

    def init(self, state: Any, target: Any) -> None:
        remedy = "Give force_model a run on this orbit in the spacecraft's place."
        check_centre(
            state.getFrame(), plain_date(state.getDate()), self._centre.body, remedy=remedy
        )
        first, last = (self._seconds(plain_date(date)) for date in (state.getDate(), target))
        self.piece = self._force.piece_after(first, last >= first)

    def getEventDetectors(self, *_: Any) -> Any:
        return self._detectors(None)

    def getFieldEventDetectors(self, field: Any, *_: Any) -> Any:
        return self._detectors(cast(field, "org.hipparchus.Field"))

    def _detectors(self, field: Any) -> Any:
        """Return a detector for each switch, which restarts the integrator in the next piece."""
        detectors = []
        if self._events is not None and field is None:
            detectors = each(self._events.getEventDetectors(), DETECTOR)
        elif self._events is not None:
            detectors = each(self._events.getFieldEventDetectors(field), "java.lang.Object")
        for index, seconds in enumerate(self._force.breaks.tolist()):
            date, switch = self._origin.shiftedBy(seconds), _Switch(self, index)  # type: ignore[union-attr]
            if field is None:
                handler = implement(f"{_EVENTS}.handlers.EventHandler", switch)
                detector = java(f"{_EVENTS}.DateDetector")([date])
            else:
                handler = implement(f"{_EVENTS}.handlers.FieldEventHandler", switch)
                date = java("org.orekit.time.FieldAbsoluteDate")(field, date)
                detector = java(f"{_EVENTS}.FieldDateDetector")(field, [date])
            detectors.append(detector.withHandler(handler))
        return cast(as_list(detectors), "java.util.Collection").stream()

    def addContribution(self, state: Any, equations: Any) -> None:
        scale = self._scale.getValue(plain_date(state.getDate()))
        equations.addNonKeplerianAcceleration(self._acceleration(state, scale, self.piece))

    def acceleration(self, state: Any, parameters: Any) -> Any:
        return self._acceleration(state, parameters[0], None)

    def _seconds(self, date: Any) -> float:
        if self._origin is None:
            self._force = Force(self._model, self._spacecraft, as_time(date), None)
            self._origin = date
        return date.durationFrom(self._origin)

    def _acceleration(self, state: Any, scale: Any, piece: int | None) -> Any:
        date, frame = plain_date(state.getDate()), self._gcrf
        t, attitude = self._seconds(date), state.getAttitude().withReferenceFrame(frame)
        if self._elsewhere is None:
            orbit, sun = state.getPVCoordinates(frame), xyz(self._sun.getPosition(date, frame))
        else:
            turn = turning(state.getFrame(), frame, date)
            orbit = turn.transformPVCoordinates(state.getPVCoordinates())
            sun = as_tuple(self._elsewhere.position_of("sun", t))
        inputs = state_row(orbit) + wxyz(attitude.getRotation()) + xyz(attitude.getSpin())

        def force(x: Array) -> Array:
            return self._force(t, piece, x[:6], sun, x[6:10] / np.linalg.norm(x[6:10]), x[10:])

        if is_java(state, "org.orekit.propagation.SpacecraftState"):
            push = as_vector(force(np.array(inputs)) * scale / state.getMass())
        else:
            push = _with_derivatives(force, [cast(number, _NUMBER) for number in inputs])
            scale = scale if isinstance(scale, float) else cast(scale, _NUMBER)
            lightness = cast(cast(state.getMass(), _ELEMENT).reciprocal(), _NUMBER)
            push = push.scalarMultiply(scale).scalarMultiply(lightness)
        return frame.getStaticTransformTo(state.getFrame(), date).transformVector(push)


def _with_derivatives(force: Any, inputs: list[Any]) -> Any:
    """Return the force for Field inputs, to first order: what a transition matrix needs."""
    values = np.array([cast(number, _ELEMENT).getReal() for number in inputs])
    result = java(_FIELD_VECTOR)(cast(inputs[0], _ELEMENT).getField(), as_vector(force(values)))
    for number, value, nudge in zip(inputs, values.tolist(), np.diag(_NUDGES), strict=True):
        change = cast(number.subtract(value), _NUMBER)
        if not cast(change, _ELEMENT).isZero():
            slope = (force(values + nudge) - force(values - nudge)) / (2 * nudge.sum())
            result = result.add(change, as_vector(slope))
    return result


class _Switch:
    def __init__(self, force: _Callback, index: int) -> None:
        self._force, self._index, self._forwards = force, index, True

    def init(self, state: Any, target: Any, detector: Any) -> None:
        self._forwards = plain_date(target).isAfterOrEqualTo(plain_date(state.getDate()))

    def finish(self, state: Any, detector: Any) -> None:
        pass

    def resetState(self, detector: Any, state: Any) -> Any:
        return state

    def eventOccurred(self, state: Any, detector: Any, increasing: bool) -> Any:
        # Switches that all but coincide may be announced in either order.
        furthest = max if self._forwards else min
        self._force.piece = furthest(self._force.piece or 0, self._index + self._forwards)
        return java("org.hipparchus.ode.events.Action").RESET_DERIVATIVES
