"""Attitude as a function of time: samples of it, and a table that interpolates them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.environment.breaks import bracketed, search, stretches
from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.kernel import hermite
from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.types import Array

KNOT_TOLERANCE = 1e-6  # rad

_SHORTEST_PIECE = (
    1e-4  # s; only noise, or a rate that is not the attitude's, drives a piece to this
)
_STALLED = 4.0  # halving a smooth piece cuts its error 16 times, and one with a kink about twice
_NO_JUMP = 1e-10  # rad and rad/s


def as_rotation(quaternion: Any) -> Rotation:
    """Return scipy's Rotation, from body axes to GCRF, for scalar-first quaternions."""
    return Rotation.from_quat(np.asarray(quaternion)[..., [1, 2, 3, 0]])


def as_quaternion(rotation: Rotation) -> Array:
    """Return scalar-first quaternions; several have no change of sign from one to the next."""
    quaternion = np.ascontiguousarray(rotation.as_quat()[..., [3, 0, 1, 2]])
    if quaternion.ndim == 2:
        make_continuous(quaternion)
    return quaternion


def angle_between(first: Array, second: Array) -> Array:
    """Return the angle of the rotation between unit quaternions, exact for small ones too."""
    chords = np.linalg.norm(first - second, axis=-1), np.linalg.norm(first + second, axis=-1)
    return 4 * np.arctan2(np.minimum(*chords), np.maximum(*chords))


@dataclass(frozen=True, eq=False)
class Motion:
    """Attitudes with their derivatives in body axes, a row for each time. `jerk` is optional."""

    quaternion: Array
    rate: Array
    acceleration: Array
    jerk: Array | None = None

    def __post_init__(self) -> None:
        given: Any = self.quaternion
        if isinstance(given, Rotation):
            object.__setattr__(self, "quaternion", as_quaternion(given))

    @property
    def attitude(self) -> Rotation:
        """The rotation from body axes to GCRF."""
        return as_rotation(self.quaternion)

    def __getitem__(self, index: Any) -> "Motion":
        jerk = None if self.jerk is None else self.jerk[index]
        return Motion(self.quaternion[index], self.rate[index], self.acceleration[index], jerk)


class AttitudeTable:
    """Hermite interpolation of attitude: cubic from rates, quintic from accelerations too.

    A time that comes twice in `t` is a break, where the attitude or the rate jumps. The first of
    its rows ends a piece and the second begins the next, to which the instant itself belongs.
    """

    def __init__(
        self, t: Array, quaternion: Array, rate: Array, acceleration: Array | None = None
    ) -> None:
        self.t, self.quaternion, self.rate = (
            np.array(array, dtype=float, order="C") for array in (t, quaternion, rate)
        )
        known = np.empty((0, 3)) if acceleration is None else acceleration
        self._acceleration = np.array(known, dtype=float, order="C")
        make_continuous(self.quaternion)

    @classmethod
    def joined(cls, parts: Sequence[tuple[Array, Array, Array]]) -> "AttitudeTable":
        """Return the cubic table of several runs of times, quaternions and rates, copied once."""
        table = cls(*(rows[:0] for rows in parts[0]))
        table.t, table.quaternion, table.rate = map(np.concatenate, zip(*parts, strict=True))
        make_continuous(table.quaternion)
        return table

    @property
    def breaks(self) -> Array:
        """The times at which the attitude or the rate jumps, in order."""
        return self.t[1:][np.diff(self.t) == 0]

    @property
    def jumps(self) -> tuple[Array, Array]:
        """The angle by which the attitude jumps at each of `breaks`, and the change of rate."""
        before = np.flatnonzero(np.diff(self.t) == 0)
        angles = angle_between(self.quaternion[before], self.quaternion[before + 1])
        return angles, np.linalg.norm(self.rate[before + 1] - self.rate[before], axis=1)

    @classmethod
    def fit(
        cls,
        evaluate: Callable[[Array], Motion],
        t: Array,
        tolerance: float = KNOT_TOLERANCE,
        breaks: Any = (),
    ) -> "AttitudeTable":
        """Return a cubic table of a motion, halving the pieces between `t` until each fits.

        Jumps of the attitude or the rate are found, and become the table's breaks. Those that
        `t` repeats or `breaks` names need no search; where nothing jumps, they are plain knots.
        """
        brackets = bracketed(np.append(breaks, t[1:][np.diff(t) == 0]))
        jumps = _jumping(evaluate, brackets.clip(t[0], t[-1]))
        plain = brackets[~jumps, 1]
        t = np.union1d(
            t, plain[np.abs(plain - _nearest(t, plain)) > _SHORTEST_PIECE].clip(*t[[0, -1]])
        )
        brackets = brackets[jumps]
        while True:
            inside, bounds = stretches(brackets, t[0], t[-1])
            table, found = _halved(
                _sampled(evaluate, t, inside, bounds), evaluate, tolerance, bounds
            )
            if not len(found):
                return table
            brackets = np.concatenate([brackets, found])

    def evaluate(self, t: Array) -> Motion:
        """Return the motion at times that the caller has checked."""
        knots = self.t, self.quaternion, self.rate, self._acceleration
        return Motion(*hermite.interpolate(*knots, np.ascontiguousarray(t, dtype=float)))


def _nearest(knots: Array, t: Array) -> Array:
    return knots[np.searchsorted((knots[:-1] + knots[1:]) / 2, t)]


def _carried(motion: Motion, seconds: Array) -> tuple[Array, Array]:
    """Return the quaternions and rates a very short while later."""
    if not seconds.any():
        return motion.quaternion, motion.rate
    change = motion.acceleration * seconds[:, None]
    x, y, z = ((motion.rate + change / 2) * seconds[:, None] / 2).T
    a, b, c, d = motion.quaternion.T
    turned = motion.quaternion + np.column_stack(
        [
            -b * x - c * y - d * z,
            a * x + c * z - d * y,
            a * y + d * x - b * z,
            a * z + b * y - c * x,
        ]
    )
    return turned / np.linalg.norm(turned, axis=1, keepdims=True), motion.rate + change


def _jumping(evaluate: Callable[[Array], Motion], brackets: Array) -> Any:
    """Tell for each bracket whether the attitude or the rate jumps within it."""
    if not len(brackets):
        return np.zeros(0, dtype=bool)
    before, after = evaluate(brackets[:, 0].copy()), evaluate(brackets[:, 2].copy())
    width = brackets[:, 2] - brackets[:, 0]
    quaternion, rate = _carried(before, width)
    explained = 2 * width * np.linalg.norm(after.acceleration - before.acceleration, axis=1)
    rounding = 4 * np.spacing(np.abs(brackets[:, 2])) * np.linalg.norm(rate, axis=1)
    turns = angle_between(quaternion, after.quaternion) > _NO_JUMP + rounding + explained * width
    return turns | (np.linalg.norm(rate - after.rate, axis=1) > _NO_JUMP + explained)


def _sampled(
    evaluate: Callable[[Array], Motion], t: Array, breaks: Array, bounds: Array
) -> AttitudeTable:
    """Return the table at `t` and at both sides of each break, from samples within `bounds`."""
    inner, edges = t[1:-1], bounds.ravel()
    if len(breaks) or not np.array_equal(edges, t[[0, -1]]):
        clear = np.abs(inner - _nearest(edges, inner)) > _SHORTEST_PIECE
        inner = inner[clear & (np.searchsorted(edges, inner) % 2 == 1)]
    sampled = np.sort(np.concatenate([inner, edges]))
    knots = np.sort(np.concatenate([inner, t[[0, -1]], breaks, breaks]))
    return AttitudeTable(knots, *_carried(evaluate(sampled), knots - sampled))


def _halved(
    table: AttitudeTable, evaluate: Callable[[Array], Motion], tolerance: float, bounds: Array
) -> tuple[AttitudeTable, Array]:
    """Refine a table, or give up at the first new breaks and return their brackets too."""

    def columns(t: Array) -> Array:  # products, which a quaternion's sign does not change
        motion = evaluate(t)
        products = motion.quaternion[:, :, None] * motion.quaternion[:, None, :]
        return np.hstack([products.reshape(len(t), 16), motion.rate])

    def confirm(brackets: Array) -> Array:
        return brackets[_jumping(evaluate, brackets.clip(bounds[0, 0], bounds[-1, 1]))]

    pieces = np.flatnonzero(np.diff(table.t))
    earlier = np.full(len(pieces), np.inf)
    while pieces.size:
        ends = np.column_stack([table.t[pieces], table.t[pieces + 1]])
        middle, spans = (ends[:, 0] + ends[:, 1]) / 2, ends[:, 1] - ends[:, 0]
        true, guess = evaluate(middle), table.evaluate(middle)
        # An error that is odd about the middle shows only in the rate there.
        miss = angle_between(true.quaternion, guess.quaternion)
        miss += 0.15 * spans * np.linalg.norm(true.rate - guess.rate, axis=1)
        split = (miss > tolerance) & (spans > _SHORTEST_PIECE)
        suspects = np.flatnonzero((_STALLED * miss > earlier) | ((miss > tolerance) & ~split))
        suspects = suspects[np.argsort(-miss[suspects], kind="stable")]
        found = search(columns, ends[suspects], bounds, np.full(19, tolerance), confirm)
        if len(found):
            return table, found
        after = pieces[split] + 1
        if len(table.t) + len(after) > limits.MAX_KNOTS:
            raise InputError(
                f"The attitude needs more than {limits.MAX_KNOTS} knots. Shorten the span, "
                "and check that the law's rate is the derivative of its attitude."
            )
        table = AttitudeTable(
            np.insert(table.t, after, middle[split]),
            np.insert(table.quaternion, after, true.quaternion[split], axis=0),
            np.insert(table.rate, after, true.rate[split], axis=0),
        )
        inserted = after + np.arange(len(after))
        pieces, earlier = np.column_stack([inserted - 1, inserted]).ravel(), miss[split].repeat(2)
    return table, np.empty((0, 3))
