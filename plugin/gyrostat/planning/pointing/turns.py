"""Yaw steering's noon and midnight turns, spread out so that they keep to a rate limit.

Each turn that would be too fast is centred on its peak, and is the shortest of one shape: the
rate ramps to a plateau in the first quarter, and back in the last. The yaw angle, its rate and
its acceleration meet the nominal ones at both ends.
"""

import math
from typing import NamedTuple

import numpy as np

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InfeasibleError
from gyrostat.inputs import times
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.kepler import two_body
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.kernel.yaw import PIECES, fill_sun_in_lvlh
from gyrostat.planning.pointing.search import bisect, rising_zeros, subdivided
from gyrostat.planning.pointing.targets import Target

_GROWTH = 1.1  # of a turn's length, from one trial to the next
_SHARP = 0.05  # rad from the Sun to the vertical, within which a peak is sought at noon itself
_NEVER = 1e30  # s


def continued(ephemeris: Ephemeris, t: Array) -> Array:
    """Return states on the orbit, which goes on as a conic: a turn may straddle either end."""
    inside = np.clip(t, 0.0, ephemeris.duration)
    states = ephemeris.state(inside)
    for outside in (t < inside, t > inside):
        if outside.any():
            position, velocity = as_tuple(states[outside][0].reshape(2, 3))
            since = (t - inside)[outside]
            states[outside] = two_body(position, velocity, since, ephemeris.central_body.mu)
    return states


class NominalYaw:
    """The yaw from LVLH that puts +x on the Sun's side, along the orbit and past its ends."""

    def __init__(self, ephemeris: Ephemeris) -> None:
        self.ephemeris, self._mu = ephemeris, ephemeris.central_body.mu
        self._targets = [Target(name, ephemeris) for name in ("nadir", "velocity", "sun")]
        radii = np.linalg.norm(ephemeris.position([0.0, ephemeris.duration]), axis=1)
        before, after = np.outer(math.pi * np.sqrt(radii**3 / self._mu), np.arange(1, 201) / 200)
        self.grid = np.concatenate(
            [-before[::-1], subdivided(ephemeris.knots, 2), ephemeris.duration + after]
        )

    def _sun(self, t: Array) -> Array:
        """Return the Sun's x and y in LVLH, each as rows of the value and two derivatives."""
        inside = np.clip(t, 0.0, self.ephemeris.duration)
        down, velocity, sun = (target.jets(inside) for target in self._targets)
        position = -down
        if (rows := np.flatnonzero(t != inside)).size:
            r, v = np.hsplit(continued(self.ephemeris, t[rows]), 2)
            pull = -self._mu * r / np.linalg.norm(r, axis=1, keepdims=True) ** 3
            sun[rows] += position[rows]
            sun[rows, 0] += (t - inside)[rows, None] * sun[rows, 1]
            position[rows] = np.stack([r, v, pull], axis=1)
            # A conic's jerk lies in its plane, and so does not move LVLH.
            velocity[rows] = np.stack([v, pull, np.zeros_like(v)], axis=1)
            sun[rows] -= position[rows]
        components = np.empty((len(t), 2, 3))
        fill_sun_in_lvlh(position, velocity, sun, components)
        return components.transpose(1, 2, 0)

    def __call__(self, t: Array) -> Array:
        """Return rows of the angle, the rate and the acceleration."""
        x, y = self._sun(t)
        square = x[0] ** 2 + y[0] ** 2 + 1e-300
        rate = (x[0] * y[1] - y[0] * x[1]) / square
        bend = x[0] * y[2] - y[0] * x[2] - 2 * rate * (x[0] * x[1] + y[0] * y[1])
        return np.array([np.arctan2(y[0], x[0]), rate, bend / square])

    def peaks(self) -> tuple[Array, Array]:
        """Return the times at which the yaw is fastest, and its speed there."""

        def slowing(t: Array) -> Array:
            # The derivative of -rate², times a power of x² + y² that makes it smooth at noon.
            x, y = self._sun(t)
            sweep = x[0] * y[1] - y[0] * x[1]
            change = (x[0] * y[2] - y[0] * x[2]) * (x[0] ** 2 + y[0] ** 2)
            return 2 * (x[0] * x[1] + y[0] * y[1]) * sweep**2 - change * sweep

        def receding(t: Array) -> Array:
            x, y = self._sun(t)
            return x[0] * x[1] + y[0] * y[1]

        # With the Sun all but in the plane the peak is an instant, at noon or midnight itself.
        noons = rising_zeros(receding, self.grid)
        x, y = self._sun(noons)
        miss = np.hypot(x[0], y[0]) + 1e-300
        sharp, sharp_speed = noons[miss < _SHARP], (np.hypot(x[1], y[1]) / miss)[miss < _SHARP]
        broad = rising_zeros(slowing, self.grid)
        if sharp.size:  # leave out those that both searches found
            nearest = np.searchsorted((sharp[:-1] + sharp[1:]) / 2, broad)
            apart = np.abs(broad - sharp[nearest]) * sharp_speed[nearest] > 1
            broad = broad[apart & (np.hypot(*self._sun(broad)[:, 0]) > _SHARP / 2)]
        t = np.concatenate([sharp, broad])
        speed = np.concatenate([sharp_speed, np.abs(self(broad)[1])])
        return np.sort(t), speed[np.argsort(t)]


class Turns(NamedTuple):
    """Turns side by side: their times, the nominal yaw at their ends, and their plateau rates."""

    start: Array
    end: Array
    entry: Array
    exit: Array
    plateau: Array

    @classmethod
    def about(cls, yaw: NominalYaw, middle: Array, half: Array) -> "Turns":
        first, last, ramp = yaw(middle - half), yaw(middle + half), half / 2
        angle = (last[0] - first[0] + math.pi) % (2 * math.pi) - math.pi
        ends = ramp * (first[1] + last[1]) / 2 + ramp**2 * (first[2] - last[2]) / 12
        return cls(middle - half, middle + half, first, last, (angle - ends) / (3 * ramp))

    @property
    def fastest(self) -> Array:
        """The greatest yaw rate in each turn."""
        ramp, speeds = (self.end - self.start) / 4, [self.plateau, self.entry[1], self.exit[1]]
        for rate, inward in ((self.entry[1], self.entry[2]), (self.exit[1], -self.exit[2])):
            # At the share u of the way in, a ramp's rate is plateau + (1 - u)² (a + b u).
            a = rate - self.plateau
            b = inward * ramp + 2 * a
            u = np.clip(np.divide(b - 2 * a, 3 * b, out=np.zeros_like(b), where=b != 0), 0, 1)
            speeds.append(self.plateau + (1 - u) ** 2 * (a + b * u))
        return np.abs(speeds).max(axis=0)

    def table(self) -> Parameters:
        """Return the yaw as the kernel reads it: a rotation vector along z."""
        length, still = self.end - self.start, np.zeros(len(self.start))
        knots = self.start + np.outer([0, 0.25, 0.75, 1], length)
        rates = self.entry[1], self.plateau, self.plateau, self.exit[1]
        slopes = self.entry[2], still, still, self.exit[2]
        coefficients, angle = np.zeros((PIECES * len(length) + 1, 6, 3)), self.entry[0]
        for piece, h in enumerate(np.diff(knots, axis=0)):
            mean, (early, late) = (rates[piece + 1] - rates[piece]) / h, slopes[piece : piece + 2]
            cubic = (3 * mean - 2 * early - late) / (3 * h)
            terms = angle, rates[piece], early / 2, cubic, (early + late - 2 * mean) / (4 * h**2)
            coefficients[piece + 1 :: PIECES, :5, 2] = np.transpose(terms)
            angle = sum(term * h**power for power, term in enumerate(terms))
        every = np.concatenate([[-_NEVER], knots.T.ravel(), [_NEVER]])
        return Parameters(knots=every, coefficients=coefficients)


def plan_turns(ephemeris: Ephemeris, limit: float) -> Turns:
    """Return the turns that keep the yaw rate to a limit, or say what limit can be kept."""
    yaw = NominalYaw(ephemeris)
    peaks, speeds = yaw.peaks()
    turns, trouble = _planned(yaw, peaks[speeds > limit], limit)
    if trouble is None:
        return turns
    enough = limit
    while _planned(yaw, peaks[speeds > enough], enough)[1] is not None:
        enough = math.radians(float(f"{math.degrees(enough) * 1.2:.2g}"))
    date = times.as_text(times.time_at(ephemeris.epoch, round(trouble)))
    raise InfeasibleError(
        f"At max_yaw_rate = {math.degrees(limit):.3g} deg/s the turn around {date} would not end "
        f'before the next begins. Give max_yaw_rate = "{math.degrees(enough):.2g} deg/s" or more.'
    )


def _planned(yaw: NominalYaw, peaks: Array, limit: float) -> tuple[Turns, float | None]:
    """Return the turns that touch the run, and the time of the first that cannot be flown."""
    longest = min(4 * math.pi / limit, np.ptp(yaw.grid))
    half, unmet = np.full(len(peaks), 0.01 / limit), np.arange(len(peaks))
    while unmet.size and half[unmet[0]] < longest:
        half[unmet] *= _GROWTH
        unmet = unmet[~(Turns.about(yaw, peaks[unmet], half[unmet]).fastest <= limit)]
    half = bisect(lambda h: Turns.about(yaw, peaks, h).fastest <= limit, half / _GROWTH, half)
    start, end = peaks - half, peaks + half
    # An eccentric orbit can have a lesser peak on the flank of a turn, which that turn covers.
    kept: list[int] = []
    for index in np.lexsort((-end, start)):
        touches = end[index] > 0 and start[index] < yaw.ephemeris.duration
        if touches and not (kept and end[index] <= end[kept[-1]]):
            kept.append(index)
    turns = Turns.about(yaw, peaks[kept], half[kept])
    wrong = ~(turns.fastest <= limit)
    wrong[:-1] |= turns.end[:-1] >= turns.start[1:]
    return turns, float(peaks[kept][wrong][0]) if wrong.any() else None
