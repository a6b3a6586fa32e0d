"""A slew of any shape: a spline of modified Rodrigues parameters, σ, about a `centre` attitude.

Jets are σ and its first three derivatives by the share of the slew's time, as n × 4 × 3.
"""

from functools import cached_property

import numpy as np
from scipy.integrate import simpson
from scipy.interpolate import BSpline

from gyrostat.hookspecs import Guidance
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import conjugate, multiply, plus_scaled, scaled, vector_part
from gyrostat.kernel.types import Array, Quaternion, Vector, as_tuple
from gyrostat.kernel.vector import add, dot, row, scale, set_row
from gyrostat.motion import Motion
from gyrostat.planning.slews.loads import loads_of
from gyrostat.planning.slews.peaks import greatest

_SURVEY = 12  # samples in each piece of the spline


@inlined
def _pure(a: Vector) -> Quaternion:
    return 0.0, a[0], a[1], a[2]


@inlined
def _between(a: Quaternion, b: Quaternion) -> Vector:
    return vector_part(multiply(conjugate(a), b))


@kernel
def _fill(
    centre: Quaternion,
    pace: float,
    jets: Array,
    quaternion: Array,
    rate: Array,
    acceleration: Array,
    jerk: Array,
) -> None:
    """Differentiate q = w (1, σ) − 1, with w = 2/n and n = 1 + σ², by Leibniz's rule."""
    for at in range(len(jets)):
        s, s1, s2, s3 = row(jets[at], 0), row(jets[at], 1), row(jets[at], 2), row(jets[at], 3)
        n, n1 = 1 + dot(s, s), 2 * dot(s, s1)
        n2, n3 = 2 * (dot(s1, s1) + dot(s, s2)), 2 * (3 * dot(s1, s2) + dot(s, s3))
        w = 2 / n
        w1 = -w * n1 / n
        w2 = -(2 * w1 * n1 + w * n2) / n
        w3 = -(3 * (w2 * n1 + w1 * n2) + w * n3) / n
        p, p1, p2 = (1.0, s[0], s[1], s[2]), _pure(s1), _pure(s2)
        q = plus_scaled((-1.0, 0.0, 0.0, 0.0), w, p)
        q1 = plus_scaled(scaled(w1, p), w, p1)
        q2 = plus_scaled(plus_scaled(scaled(w2, p), 2 * w1, p1), w, p2)
        q3 = plus_scaled(plus_scaled(scaled(w3, p), 3 * w2, p1), 3 * w1, p2)
        q3 = plus_scaled(q3, w, _pure(s3))
        set_row(quaternion, at, multiply(centre, q))
        set_row(rate, at, scale(2 * pace, _between(q, q1)))
        set_row(acceleration, at, scale(2 * pace**2, _between(q, q2)))
        set_row(jerk, at, scale(2 * pace**3, add(_between(q, q3), _between(q1, q2))))


def motion_of(centre: Array, jets: Array, duration: float) -> Motion:
    """Return the motion that some jets stand for."""
    arrays = [np.empty((len(jets), columns)) for columns in (4, 3, 3, 3)]
    _fill(as_tuple(centre), 1 / duration, np.ascontiguousarray(jets), *arrays)
    return Motion(*arrays)


def rodrigues(centre: Array, quaternion: Array) -> Array:
    """Return σ for quaternions. Their sign matters: it tells which way round they are reached."""
    scalar, vector = quaternion @ centre, quaternion[..., 1:]
    across = centre[0] * vector - quaternion[..., :1] * centre[1:] - np.cross(centre[1:], vector)
    return across / np.maximum(1 + scalar[..., None], 1e-9)


def jet_of(centre: Array, quaternion: Array, motion: Motion, duration: float) -> Array:
    """Return the jet of one motion, whose attitude is `quaternion`. Each order is linear in σ's."""
    jets = np.zeros((3, 4, 3))
    jets[:, 0], jets[:, 1] = rodrigues(centre, quaternion), np.eye(3)
    inverse = np.linalg.inv(motion_of(centre, jets, 1.0).rate)
    jet = jets[:1] * [[1], [0], [0], [0]]
    for order, key in enumerate(("rate", "acceleration", "jerk"), 1):
        if (wanted := getattr(motion, key)) is not None:
            lacking = wanted - getattr(motion_of(centre, jet, duration), key)[0]
            jet[0, order] = duration**order * lacking @ inverse
    return jet[0]


class SplineSlew(Guidance):
    """One slew, lasting `duration` from `start`. `method` says what shaped it."""

    def __init__(
        self, start: float, duration: float, centre: Array, spline: BSpline, method: str
    ) -> None:
        self.start, self.duration, self.method = start, float(duration), method
        self.span = (start, start + self.duration)
        self._centre, self._spline = centre, spline

    def evaluate(self, t: Array) -> Motion:
        return self._at((t - self.start) / self.duration)

    def _at(self, shares: Array) -> Motion:
        jets = np.stack([self._spline(shares, order) for order in range(4)], axis=1)
        return motion_of(self._centre, jets, self.duration)

    def breaks(self) -> Array:
        jerk_steps = np.unique(self._spline.t) if self._spline.k == 3 else np.array([0.0, 1.0])
        return self.start + self.duration * jerk_steps

    @cached_property
    def _shares(self) -> Array:
        knots = np.unique(self._spline.t)
        return np.append(np.linspace(knots[:-1], knots[1:], _SURVEY, endpoint=False).T, 1.0)

    @property
    def survey(self) -> tuple[Array, Motion]:
        """Times since the start that resolve every hump of the motion, and the motion at them."""
        return self.duration * self._shares, self._at(self._shares)

    @property
    def turn(self) -> float:
        """The angle that the body turns through along its way."""
        t, motion = self.survey
        return float(simpson(np.linalg.norm(motion.rate, axis=1), x=t))

    def peak_loads(self, envelope: Parameters) -> Array:
        """Return the greatest value of each of an envelope's loads; the highest is exact."""
        loads = loads_of(self._at(self._shares), envelope)
        return greatest(
            lambda shares: loads_of(self._at(shares), envelope),
            self._shares,
            loads,
            0.99 * loads.max(),
        )
