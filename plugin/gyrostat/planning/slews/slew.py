"""Somov and Butyrin's slew between two given motions, in closed form."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gyrostat.hookspecs import Guidance
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.quaternion import (
    conjugate,
    from_rotation_vector,
    multiply,
    rotate,
    to_rotation_vector,
)
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.planning.slews import darboux
from gyrostat.planning.slews.loads import loads_of

MU = math.sqrt(2) - 1  # the first leg's share of a turn with no coast, which leaves jerk continuous

# The angle, in powers of the share of the time, for a unit of what each rotation is for.
_LOSE_ACCELERATION = (0, 0, 1 / 2, -1, 3 / 4, -1 / 5)  # (6)
_LOSE_RATE = (0, 1, 0, -2, 2, -3 / 5)  # (6), and the turn's last leg (17)
_SPEED_UP = (0, 0, 0, 1, -1 / 2, 0)  # (16)
_COAST = (0, 1, 0, 0, 0, 0)  # (19)
_GAIN_RATE = (0, 0, 0, 2, -2, 3 / 5)  # (8)
_GAIN_ACCELERATION = (0, 0, 0, -1, 5 / 4, -2 / 5)  # (8)
_GAIN_JERK = (0, 0, 0, 1 / 6, -1 / 4, 1 / 10)  # (10)
_SHAPES = np.array(
    [
        *(_LOSE_ACCELERATION, _LOSE_RATE),
        *(_SPEED_UP, _COAST, _LOSE_RATE),
        *(_GAIN_RATE, _GAIN_ACCELERATION, _GAIN_JERK),
    ]
)
_TURN = slice(darboux.TURN, darboux.TURN + 3)


class Ends(NamedTuple):
    """What a slew must join: the motion at `start`, and the motion `duration` later."""

    start: float
    duration: float
    first: Motion
    last: Motion


class Rotations:
    """The six rotations that join two motions, before the turn's timing is chosen."""

    def __init__(self, ends: Ends) -> None:
        self.ends = ends
        _, time, first, last = ends
        # The first five rotations leave a jerk of rate × acceleration; the sixth makes up the rest.
        wanted = np.zeros(3) if last.jerk is None else last.jerk
        jerk = wanted - np.cross(last.rate, last.acceleration)
        turned = _SHAPES.sum(axis=1)
        vectors = np.zeros((len(_SHAPES), 3))
        vectors[:2] = time**2 * first.acceleration, time * first.rate
        vectors[5:] = time * last.rate, time**2 * last.acceleration, time**3 * jerk
        # Each of the last three axes is carried by the rotations after it, in the reverse of the
        # order that (13) prints.
        after = from_rotation_vector(as_tuple(turned[7] * vectors[7]))
        for index in (6, 5):
            vectors[index] = rotate(after, as_tuple(vectors[index]))
            after = multiply(from_rotation_vector(as_tuple(turned[index] * vectors[index])), after)
        before = as_tuple(first.quaternion)
        for index in (0, 1):
            own = from_rotation_vector(as_tuple(turned[index] * vectors[index]))
            before = multiply(before, own)
        left = multiply(multiply(conjugate(before), as_tuple(last.quaternion)), conjugate(after))
        vectors[_TURN] = to_rotation_vector(left)
        self.sizes = np.linalg.norm(vectors, axis=1)
        self.axes = vectors / np.where(self.sizes > 0, self.sizes, 1)[:, None]
        self.turn = float(self.sizes[darboux.TURN])
        self.winding = float(np.abs(turned * self.sizes)[[0, 1, 5, 6, 7]].sum()) + self.turn


def leg_shares(squeeze: float) -> tuple[float, float]:
    """Return the shares of the time that the turn's first and last legs take: (18), for its q."""
    return MU / (1 + squeeze * MU), (1 - MU) / (1 + squeeze * (1 - MU))


def mean_over_peak(squeeze: float) -> float:
    """Return the turn's mean rate as a share of its peak; (4 + μ) / 10 with no coast."""
    up, down = leg_shares(squeeze)
    return 1 - up / 2 - 3 * down / 5


class Slew(Guidance):
    """One slew, lasting `duration` from `start`.

    Its third rotation turns through the angle `turn`. That speeds up for `speed_up_time`, coasts
    at `turn_rate` for `shelf_time`, and slows down for `slow_down_time`.
    """

    method = "darboux"

    def __init__(self, rotations: Rotations, squeeze: float = 0.0) -> None:
        self.start, self.duration = rotations.ends.start, float(rotations.ends.duration)
        self.span = (self.start, self.start + self.duration)
        self.turn, self._winding = rotations.turn, rotations.winding
        self.turn_rate = self.turn / (self.duration * mean_over_peak(squeeze))
        up, down = (self.duration * share for share in leg_shares(squeeze))
        coast = max(self.duration - up - down, 0.0) if squeeze else 0.0
        self.speed_up_time, self.shelf_time, self.slow_down_time = up, coast, down

        sizes, origins, lengths = rotations.sizes.copy(), np.zeros(8), np.full(8, self.duration)
        origins[_TURN], lengths[_TURN] = (0, up, up + coast), (up, 1, down)
        sizes[_TURN] = self.turn_rate * lengths[_TURN]
        terms = sizes[:, None] * _SHAPES
        terms[_TURN, 0] = 0, self.turn_rate * up / 2, self.turn_rate * (up / 2 + coast)
        self._parameters = Parameters(
            quaternion=as_tuple(rotations.ends.first.quaternion),
            edges=(0, up, up + coast, self.duration),
            axes=rotations.axes,
            terms=terms,
            origins=origins,
            paces=1 / lengths,
        )

    def evaluate(self, t: Array) -> Motion:
        return self._motion(t, self.start)

    def _motion(self, t: Array, start: float) -> Motion:
        arrays = [np.empty((len(t), columns)) for columns in (4, 3, 3, 3)]
        darboux.fill_slew(self._parameters, start, t, *arrays)
        return Motion(*arrays)

    def breaks(self) -> Array:
        return self.start + np.array(self._parameters.edges)

    def peak_loads(self, envelope: Parameters) -> Array:
        """Return the greatest value of each of an envelope's loads; the highest is exact."""
        t, motion = self.survey
        return darboux.find_peaks(self._parameters, envelope, t, loads_of(motion, envelope))

    @property
    def survey(self) -> tuple[Array, Motion]:
        """Times since the start that resolve every hump of the motion, and the motion at them."""
        return _survey(self)


@lru_cache(maxsize=2)  # a long mission has too many slews for each to keep its own
def _survey(slew: Slew) -> tuple[Array, Motion]:
    edges, parts = slew._parameters.edges, []
    for start, end in pairwise(edges):
        share = (end - start) / slew.duration
        count = 16 + int(share * (32 + 16 * slew._winding)) if share else 0
        parts.append(start + (end - start) / max(count, 1) * np.arange(count))
    t = np.concatenate([*parts, edges[-1:]])
    return t, slew._motion(t, 0.0)
