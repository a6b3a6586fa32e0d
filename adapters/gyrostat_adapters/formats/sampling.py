"""A run's attitude and orbit, sampled wherever a reader's interpolation needs it.

A new segment begins at each notable break. Every time is a UTC date that six decimals write.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.environment.breaks import just_before
from gyrostat.environment.ephemeris import Ephemeris, Trajectory
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.errors import InputError
from gyrostat.inputs import limits, times
from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, Motion, angle_between, as_quaternion
from gyrostat_adapters.formats import polynomials, quaternions
from gyrostat_adapters.formats.polynomials import Indices

if TYPE_CHECKING:
    from gyrostat.results.run import Run

TOLERANCE = 2e-6  # rad
ATTITUDE_DEGREE, ORBIT_DEGREE = 3, 7

_ORBIT_TOLERANCE = 8e-3  # m
_SHORTEST_PIECE = 1e-4  # s; only a jump drives a piece down to this
_SLIGHT = 0.01  # of the tolerance: a break that does less in a second needs no new segment
_MOST_BREAKS = 5000  # that begin a segment; at the lesser ones the samples close in instead
_LONGEST_TURN = 0.06  # rad between two samples; readers differ on how to turn through more
_ROWS_AT_ONCE = 20_000


def hermite_attitude(run: "Run") -> Iterator[tuple[Array, Motion]]:
    """Yield each segment's times and motion, for a reader that fits cubics with the rates."""
    for table in _attitude_segments(run.knots):
        # Degree 3 means two samples with their rates to some readers, and four to Orekit.
        t = _times(table.t, run, ATTITUDE_DEGREE + 1, partial(_attitude_misses, table))
        yield t, table.evaluate(t)


def linear_attitude(
    run: "Run", frame: str = "GCRF", longest: float = _LONGEST_TURN
) -> Iterator[tuple[Array, Array, Array]]:
    """Like `hermite_attitude`, for a reader that turns steadily from each sample to the next.

    It yields times, quaternions from body axes to the frame, and inertial rates in body axes.
    `longest` is the greatest turn between two samples.
    """
    for table in _attitude_segments(run.knots):
        attitude = partial(_in_frame, table, run, frame)
        t = _times(table.t, run, 2, partial(_turn_misses, attitude, longest))
        yield t, attitude(t), table.evaluate(t).rate


def unbroken_attitude(
    run: "Run", frame: str = "GCRF", longest: float = _LONGEST_TURN
) -> tuple[Array, Array]:
    """Like `linear_attitude`, for a format with no segments. A jump takes a microsecond."""
    parts = list(linear_attitude(run, frame, longest))
    t, quaternion = (np.concatenate([part[column] for part in parts]) for column in (0, 1))
    ends = np.flatnonzero(np.diff(t) < 5e-7)
    t[ends[angle_between(quaternion[ends], quaternion[ends + 1]) > TOLERANCE]] -= 1e-6
    kept = np.append(np.diff(t) > 5e-7, True)
    t, quaternion = t[kept], quaternion[kept]
    make_continuous(quaternion)
    return t, quaternion


def lagrange_orbit(run: "Run") -> Iterator[tuple[Array, Array]]:
    """Yield each segment's times and states, for a reader that fits Lagrange's polynomials."""
    ephemeris, knots = run.ephemeris, run.ephemeris.knots
    jumps = ephemeris.state(ephemeris.breaks, 1) - ephemeris.state(just_before(ephemeris.breaks), 1)
    sizes = np.linalg.norm(np.hstack([ephemeris.jumps, 100 * jumps[:, 3:]]), axis=1)
    cuts = np.searchsorted(knots, ephemeris.breaks[_notable(sizes / _ORBIT_TOLERANCE)])
    for first, last in pairwise([0, *cuts, len(knots) - 1]):
        states = partial(_states_between, ephemeris, knots[first], knots[last])
        t = _times(knots[first : last + 1], run, ORBIT_DEGREE + 1, partial(_orbit_misses, states))
        yield t, states(t)


def unbroken_positions(run: "Run", frame: str) -> tuple[Array, Array]:
    """Like `lagrange_orbit`, for a format with no segments: the samples close in on a break."""
    ephemeris = run.ephemeris

    def positions(t: Array) -> Array:
        inertial = _states_between(ephemeris, 0.0, ephemeris.duration, t)[:, None, :3]
        return (inertial @ rotation_to_gcrf(frame, run.epoch, t))[:, 0]

    t = _times(ephemeris.knots, run, ORBIT_DEGREE + 1, partial(_orbit_misses, positions))
    return t, positions(t)


def _in_frame(table: AttitudeTable, run: "Run", frame: str, t: Array) -> Array:
    quaternion = table.evaluate(t).quaternion
    if frame == "GCRF":
        return quaternion
    axes = Rotation.from_matrix(rotation_to_gcrf(frame, run.epoch, t))
    turned = quaternions.product(as_quaternion(axes.inv()), quaternion)
    make_continuous(turned)
    return turned


def _notable(sizes: Array) -> Indices:
    """Return which breaks begin a segment, given their sizes over the tolerance."""
    greatest = np.sort(np.argsort(-sizes)[:_MOST_BREAKS])
    return greatest[sizes[greatest] > _SLIGHT]


def _attitude_segments(table: AttitudeTable) -> Iterator[AttitudeTable]:
    later = np.flatnonzero(np.diff(table.t) == 0) + 1
    sizes = np.add(*table.jumps)
    for first, after in pairwise([0, *later[_notable(sizes / TOLERANCE)], len(table.t)]):
        yield AttitudeTable(
            *(each[first:after] for each in (table.t, table.quaternion, table.rate))
        )


def _states_between(ephemeris: Ephemeris, start: float, end: float, t: Array) -> Array:
    """Return the states of one piece of an orbit, at times that may be just outside it."""
    inside = np.clip(t, start, just_before(end))
    return ephemeris.state(inside) + (t - inside)[:, None] * ephemeris.state(inside, 1)


def _on_microseconds(t: Array, run: "Run") -> Array:
    """Move times to dates that six decimals write exactly; the run's ends move outwards."""
    with times.offline():
        fraction = erfa.d2dtf("UTC", 9, run.epoch.jd1, run.epoch.jd2)[3]["f"] % 1000 / 1e3
    counts = np.round(t * 1e6 + fraction, 3)
    counts = np.where(
        t <= 0, np.floor(counts), np.where(t >= run.duration, np.ceil(counts), counts)
    )
    return (np.unique(np.round(counts)) - fraction) / 1e6


def _times(
    knots: Array, run: "Run", points: int, misses: Callable[[Array, Indices, Array], Array]
) -> Array:
    """Return the knots, and more where a reader that takes `points` at a time would miss.

    Such a reader needs that many at least. They reach across the bends at which a slew begins, so
    the samples must close in on those. `misses` takes the samples' times, rows of them, and a
    time for each row, and returns the misses over the tolerance.
    """
    t = _on_microseconds(knots, run)
    while len(t) < points:
        t = _halved(t, np.argmax(np.diff(t), keepdims=True))
    pieces = np.arange(len(t) - 1)
    while pieces.size:
        wrong = []
        for part in np.array_split(pieces, len(pieces) // _ROWS_AT_ONCE + 1):
            used, rows = np.unique(polynomials.windows(part, points, len(t)), return_inverse=True)
            spans = t[part + 1] - t[part]
            between = (t[part, None] + spans[:, None] * [0.35, 0.65]).ravel()
            worst = misses(t[used], rows.reshape(len(part), -1).repeat(2, axis=0), between)
            wrong.append(part[(worst.reshape(-1, 2).max(axis=1) > 1) & (spans > _SHORTEST_PIECE)])
        split = np.concatenate(wrong)
        if len(t) + len(split) > limits.MAX_KNOTS:
            raise InputError(
                f"The file would need more than {limits.MAX_KNOTS} samples. Shorten the run."
            )
        t, inserted = _halved(t, split), split + 1 + np.arange(len(split))
        near = inserted[:, None] + np.arange(1 - points, points - 1)
        pieces = np.unique(np.clip(near, 0, len(t) - 2))
    return t


def _halved(t: Array, pieces: Indices) -> Array:
    return np.insert(t, pieces + 1, t[pieces] + np.round((t[pieces + 1] - t[pieces]) / 2, 6))


def _attitude_misses(table: AttitudeTable, t: Array, rows: Indices, between: Array) -> Array:
    known = table.evaluate(t)
    slopes = quaternions.derivative(known.quaternion, known.rate)
    guess = polynomials.interpolate(t, known.quaternion, slopes, rows, between)[0]
    return angle_between(quaternions.unit(guess), table.evaluate(between).quaternion) / TOLERANCE


def _turn_misses(
    attitude: Callable[[Array], Array], longest: float, t: Array, rows: Indices, between: Array
) -> Array:
    known, (first, last) = attitude(t), rows.T
    turn = quaternions.turn_between(known[first], known[last])
    share = (between - t[first]) / (t[last] - t[first])
    guess = quaternions.turned(known[first], turn * share[:, None])
    misses = angle_between(guess, attitude(between)) / TOLERANCE
    return np.maximum(misses, np.linalg.norm(turn, axis=1) / longest)


def _orbit_misses(states: Trajectory, t: Array, rows: Indices, between: Array) -> Array:
    guess = polynomials.interpolate(t, states(t)[:, :3], None, rows, between)[0]
    return np.abs(guess - states(between)[:, :3]).max(axis=1) / _ORBIT_TOLERANCE
