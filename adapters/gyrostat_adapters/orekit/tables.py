"""Attitude as a table that Orekit interpolates by itself, with no call back into Python."""

from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.errors import InputError
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, angle_between
from gyrostat_adapters.orekit.jvm import implement, java
from gyrostat_adapters.orekit.values import (
    as_date,
    as_list,
    as_rotations,
    as_time,
    as_vectors,
    gcrf,
    is_java,
    wxyz,
    xyz,
)

Evaluate = Callable[[Array], Motion]

_TOLERANCE = 3e-6  # rad; a run's own knots take 1e-6 of the 1e-5 that is promised
_TURN = 0.1  # rad between samples, to begin with
_SHORTEST_PIECE = 2e-4  # s; only a jump in the attitude drives a piece down to this
_MOST_SAMPLES = 3_000_000  # about 1 GB of Java's memory
_SLACK = 1e-6  # s: a date's rounding


def tabulated(evaluate: Evaluate, epoch: Time, knots: Array, what: str) -> Any:
    """Return a BoundedAttitudeProvider from the first of `knots` to the last.

    Orekit's interpolant is not ours, so its own answers are checked, and samples added to suit.
    """
    origin = as_date(epoch)
    speeds = np.linalg.norm(evaluate(knots).rate, axis=1)
    turns = np.diff(knots) * np.maximum(speeds[:-1], speeds[1:])
    t, _ = _divided(knots, np.ceil(turns / _TURN))
    samples = dict(zip(t.tolist(), _samples(evaluate(t), origin, t), strict=True))
    pieces = np.arange(len(t) - 1)
    while True:
        table = _provider([samples[seconds] for seconds in t.tolist()])
        parts = np.ones(len(t) - 1)
        misses = _misses(table, evaluate, origin, t[pieces], np.diff(t)[pieces])
        # A cubic's error goes with the fourth power of the spacing.
        parts[pieces] = np.where(
            misses > _TOLERANCE, np.ceil(1.1 * (misses / _TOLERANCE) ** 0.25), 1
        )
        parts[np.diff(t) < _SHORTEST_PIECE] = 1
        if parts.max() == 1:
            return _fenced(table, _Outside(table, origin, t[0], t[-1], what))
        t, owners = _divided(t, np.minimum(parts, 8))
        pieces = np.flatnonzero(parts[owners] > 1)
        new = np.array([seconds for seconds in t[pieces].tolist() if seconds not in samples])
        samples.update(zip(new.tolist(), _samples(evaluate(new), origin, new), strict=True))


def _divided(t: Array, parts: Array) -> tuple[Array, Array]:
    """Cut each piece into equal parts. Return the times, and the old piece of each new one."""
    counts = np.maximum(parts, 1).astype(int)
    if counts.sum() > _MOST_SAMPLES:
        raise InputError(
            f"Orekit would need more than {_MOST_SAMPLES} samples of so lively an attitude. "
            "Hand it over in shorter runs."
        )
    owners = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    return np.append(t[owners] + place * (np.diff(t) / counts)[owners], t[-1]), owners


def _samples(motion: Motion, origin: Any, t: Array) -> list[Any]:
    sample = java("org.orekit.utils.TimeStampedAngularCoordinates")
    zero = java("org.hipparchus.geometry.euclidean.threed.Vector3D").ZERO
    rows = zip(t.tolist(), as_rotations(motion.quaternion), as_vectors(motion.rate), strict=True)
    return [sample(origin.shiftedBy(seconds), turn, rate, zero) for seconds, turn, rate in rows]


def _provider(samples: list[Any]) -> Any:
    with_rates = java("org.orekit.utils.AngularDerivativesFilter").USE_RR
    return java("org.orekit.attitudes.TabulatedProvider")(gcrf(), as_list(samples), 2, with_rates)


def _misses(table: Any, evaluate: Evaluate, origin: Any, starts: Array, spans: Array) -> Array:
    """Return Orekit's error along pieces. One that is odd about the middle shows in the rate."""
    middle, frame = starts + spans / 2, gcrf()
    rows = np.empty((len(middle), 7))
    for index, seconds in enumerate(middle.tolist()):
        attitude = table.getAttitude(None, origin.shiftedBy(seconds), frame)
        rows[index] = wxyz(attitude.getRotation()) + xyz(attitude.getSpin())
    true = evaluate(middle)
    slip = np.linalg.norm(true.rate - rows[:, 4:], axis=1)
    return angle_between(true.quaternion, rows[:, :4]) + 0.15 * spans * slip


class _Outside:
    """Answers for dates that a table does not cover: nearly always, with an error."""

    def __init__(self, table: Any, origin: Any, first: float, last: float, what: str) -> None:
        self._table, self._what = table, what
        self.first, self.last = origin.shiftedBy(float(first)), origin.shiftedBy(float(last))

    def attitude(self, provider: Any, date: Any, frame: Any) -> Any:
        field = date.getField() if is_java(date, "org.orekit.time.FieldAbsoluteDate") else None
        plain = date if field is None else date.toAbsoluteDate()
        nearest = self.first if plain.isBefore(self.first) else self.last
        beyond = plain.durationFrom(nearest)
        if abs(beyond) > _SLACK and not _sizing_first_step():
            raise InputError(
                f"{as_time(plain).isot} UTC is outside {self._what}, which covers "
                f"{as_time(self.first).isot} to {as_time(self.last).isot}. Make it longer, or keep "
                "the propagation inside it, its starting date too: propagate(start, end)."
            )
        held = self._table.getAttitude(None, nearest, frame).getOrientation()
        attitude = java("org.orekit.attitudes.Attitude")(plain, frame, held)
        return (
            attitude
            if field is None
            else java("org.orekit.attitudes.FieldAttitude")(field, attitude)
        )


def _sizing_first_step() -> bool:
    """An integrator sizes its first step by a trial that may lie far past its target."""
    calls = java("java.lang.Thread").currentThread().getStackTrace()
    return any(call.getMethodName() == "initializeStep" for call in calls)


class _Fence:
    """The part of an aggregate provider that begins at a date and lies outside the table."""

    def __init__(self, outside: _Outside, begins: Any) -> None:
        self.getAttitude, self._begins = outside.attitude, begins

    def getAttitudeRotation(self, *arguments: Any) -> Any:
        return self.getAttitude(*arguments).getRotation()

    def getMinDate(self) -> Any:
        return self._begins

    getMaxDate = getMinDate


def _fenced(table: Any, outside: _Outside) -> Any:
    bounded = "org.orekit.attitudes.BoundedAttitudeProvider"
    dates = java("org.orekit.time.AbsoluteDate").PAST_INFINITY, outside.last.shiftedBy(1e-18)
    before, after = (implement(bounded, _Fence(outside, date)) for date in dates)
    whole = java("org.orekit.attitudes.AggregateBoundedAttitudeProvider")(
        as_list([before, table, after])
    )
    # This wrapper also hides the aggregate's event detectors, which the script did not ask for.
    span = java("org.orekit.time.TimeInterval").of(outside.first, outside.last)
    return java(bounded).of(whole, span)
