"""Attitude as a table that Orekit interpolates by itself, with no call back into Python."""

from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.breaks import just_before
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, angle_between
from gyrostat_adapters.orekit.agreement import check_earth_orientation
from gyrostat_adapters.orekit.bridge import as_list, cast, has_class, implement, java
from gyrostat_adapters.orekit.edges import Jump, Outside
from gyrostat_adapters.orekit.values import as_date, as_rotations, as_vectors, gcrf, wxyz, xyz

Evaluate = Callable[[Array], Motion]

_BOUNDED = "org.orekit.attitudes.BoundedAttitudeProvider"
_TOLERANCE = 3e-6  # rad; a run's own knots take 1e-6 of the 1e-5 that is promised
_TURN = 0.1  # rad between samples, to begin with
_SHORTEST_PIECE = 2e-4  # s; only a jump in the attitude drives a piece down to this
_MOST_SAMPLES = 3_000_000  # about 1 GB of Java's memory
_NEAR_A_JUMP = 1.0  # s by which an event may come earlier or later than in the run


def tabulated(
    evaluate: Evaluate, epoch: Time, knots: Array, what: str, orbit: Ephemeris | None = None
) -> Any:
    """Return a BoundedAttitudeProvider from the first of `knots` to the last.

    A time that comes twice is a break, on each side of which there is a table of its own.
    `orbit` is the one that the attitude was flown on, if any.
    """
    origin = as_date(epoch)
    if orbit is None or orbit.central_body.is_earth:
        check_earth_orientation(origin, origin.shiftedBy(float(knots[-1])))
    stretches = np.split(knots, np.flatnonzero(np.diff(knots) == 0) + 1)
    parts, begins, room = [], knots[0], _MOST_SAMPLES
    for t, following in zip(stretches, [*stretches[1:], None], strict=True):
        top = t[-1] if following is None else just_before(t[-1])
        samples = _fitted(lambda t, top=top: evaluate(np.minimum(t, top)), origin, t, room)  # type: ignore[misc]
        parts.append(_provider(samples, origin.shiftedBy(float(begins))))
        begins, room = t[-1], room - len(samples)
        if following is not None and _jumps(evaluate, t[-1]):
            reach = min(_NEAR_A_JUMP, np.ptp(t) / 3, np.ptp(following) / 3)
            parts.append(implement(_BOUNDED, Jump(evaluate, origin, t[-1], reach, orbit)))
            begins += reach
    return _fenced(parts, evaluate, origin, knots[[0, -1]], what)


def _jumps(evaluate: Evaluate, t: float) -> bool:
    return bool(angle_between(*evaluate(np.array([just_before(t), t])).quaternion) > _TOLERANCE)


def _fitted(evaluate: Evaluate, origin: Any, knots: Array, most: int) -> list[Any]:
    """Return a smooth stretch's samples.

    Orekit's interpolant is not ours, so its own answers are checked, and samples added to suit.
    """
    speeds = np.linalg.norm(evaluate(knots).rate, axis=1)
    turns = np.diff(knots) * np.maximum(speeds[:-1], speeds[1:])
    t, _ = _divided(knots, np.ceil(turns / _TURN), most)
    samples = dict(zip(t.tolist(), _samples(evaluate(t), origin, t), strict=True))
    pieces = np.arange(len(t) - 1)
    while True:
        ordered = [samples[seconds] for seconds in t.tolist()]
        table = _provider(ordered, ordered[0].getDate())
        parts = np.ones(len(t) - 1)
        misses = _misses(table, evaluate, origin, t[pieces], np.diff(t)[pieces])
        # A cubic's error goes with the fourth power of the spacing.
        parts[pieces] = np.where(
            misses > _TOLERANCE, np.ceil(1.1 * (misses / _TOLERANCE) ** 0.25), 1
        )
        parts[np.diff(t) < _SHORTEST_PIECE] = 1
        if parts.max() == 1:
            return ordered
        t, owners = _divided(t, np.minimum(parts, 8), most)
        pieces = np.flatnonzero(parts[owners] > 1)
        new = np.array([seconds for seconds in t[pieces].tolist() if seconds not in samples])
        samples.update(zip(new.tolist(), _samples(evaluate(new), origin, new), strict=True))


def _divided(t: Array, parts: Array, most: int) -> tuple[Array, Array]:
    """Cut each piece into equal parts. Return the times, and the old piece of each new one."""
    counts = np.maximum(parts, 1).astype(int)
    if counts.sum() > most:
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


def _provider(samples: list[Any], begins: Any) -> Any:
    with_rates = java("org.orekit.utils.AngularDerivativesFilter").USE_RR
    builder = java("org.orekit.attitudes.FixedFrameBuilder")(gcrf())
    return java("org.orekit.attitudes.TabulatedProvider")(
        as_list(samples), 2, with_rates, begins, samples[-1].getDate(), builder
    )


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


def _fenced(parts: list[Any], evaluate: Evaluate, origin: Any, ends: Array, what: str) -> Any:
    """Return the parts as one provider, with an answer of ours for the dates outside them."""
    first, last = (origin.shiftedBy(seconds) for seconds in ends.astype(float).tolist())
    past = java("org.orekit.time.AbsoluteDate").PAST_INFINITY
    motion = evaluate(ends)
    # Orekit 12 rounds a date to about 1e-16 s, and Orekit 13 to 1e-18 s.
    before = Outside(motion[:1], first, past, (first, last), what)
    after = Outside(motion[1:], last, last.shiftedBy(1e-15), (first, last), what)
    whole = java("org.orekit.attitudes.AggregateBoundedAttitudeProvider")(
        as_list([implement(_BOUNDED, before), *parts, implement(_BOUNDED, after)])
    )
    before.begins = first  # the aggregate has sorted its parts, and now asks only to report this
    if not has_class("org.orekit.time.TimeInterval"):
        return cast(whole, _BOUNDED)
    # This wrapper hides the aggregate's event detectors, which the script did not ask for.
    return java(_BOUNDED).of(whole, java("org.orekit.time.TimeInterval").of(first, last))
