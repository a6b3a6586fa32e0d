"""Attitude between the samples of a file, with an estimate of its error.

Each interval is a steady spin, at the mean of its ends' rates, and a cubic for what is left. So
a spinner may turn any number of times between samples, if the file gives its rate.
"""

import numpy as np

from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, Motion, angle_between
from gyrostat_adapters.formats import quaternions
from gyrostat_adapters.formats.polynomials import Indices, interpolate, pieces_at, windows

_MOST_POINTS = 7
_MOST_BEND = 0.5  # rad: a polynomial that leaves the direct turn by more is not believed
_MOST_TURN = np.pi / 2  # between samples with no rates; more may have gone the long way round
_NOISE = 3e-4  # rad between samples


def rate_misses(t: Array, quaternion: Array, rate: Array) -> Array:
    """Return the angle by which turning at the mean rate misses the end of each interval."""
    turn = quaternions.from_rotation_vector(np.diff(t)[:, None] * (rate[:-1] + rate[1:]) / 2)
    return angle_between(quaternions.product(quaternion[:-1], turn), quaternion[1:])


def rates_contradict(t: Array, quaternion: Array, rate: Array) -> bool:
    """Tell whether rates are far from being those of the attitudes, as in the wrong unit."""
    turns = np.diff(t) * np.linalg.norm(rate[:-1] + rate[1:], axis=1) / 2
    turns = np.maximum(turns, angle_between(quaternion[:-1], quaternion[1:]))
    return 2 * int((rate_misses(t, quaternion, rate) > turns / 3 + _NOISE).sum()) >= len(t)


def _spin_axis(t: Array, rate: Array) -> Array | None:
    """Return a fast spinner's mean axis. The rest of its rate turns too fast to be averaged."""
    mean, speeds = rate.mean(axis=0), np.linalg.norm(rate, axis=1)
    length = np.linalg.norm(mean)
    if np.median(speeds[1:] * np.diff(t)) > 1 and (rate @ mean > 0.98 * speeds * length).all():
        return mean / length
    return None


class AttitudeInterpolator:
    """Interpolates unit quaternions. With no rates, they come from a polynomial of `degree`."""

    def __init__(self, t: Array, quaternion: Array, rate: Array | None, degree: int) -> None:
        if len(t) == 1:
            held = np.zeros((1, 3)) if rate is None else rate
            later = quaternions.product(quaternion, quaternions.from_rotation_vector(held))
            t, quaternion, rate = t + np.arange(2), np.vstack([quaternion, later]), held[[0, 0]]
        self.t, self.quaternion = t, np.array(quaternion, order="C")
        make_continuous(self.quaternion)
        self._given, self._linear = rate is not None, rate is None and degree < 2
        self._points = min(max(degree + 1, 3) | 1, _MOST_POINTS)  # odd, so that they are centred
        self._rate = self._derived(np.arange(len(t)), self._points) if rate is None else rate
        self._spin_axis = _spin_axis(t, self._rate)
        self._pieces = self._between(np.arange(len(t) - 1), 1)

    def _derived(self, samples: Indices, points: int) -> Array:
        rows, t = windows(samples, points, len(self.t)), self.t[samples]
        return quaternions.body_rate(*interpolate(self.t, self.quaternion, None, rows, t, 1))

    def _between(self, first: Indices, stride: int) -> "_Pieces":
        last = first + stride
        spans, ends = self.t[last] - self.t[first], (self.quaternion[first], self.quaternion[last])
        rates = np.stack([self._rate[first], self._rate[last]])
        if not self._given:
            direct = quaternions.turn_between(*ends) / spans[:, None]
            bend = spans * np.linalg.norm(rates - direct, axis=2).max(axis=0)
            rates = np.where((self._linear | (bend > _MOST_BEND))[:, None], direct, rates)
        spin = rates.mean(axis=0)
        if self._given and self._spin_axis is not None:
            spin = np.outer(spin @ self._spin_axis, self._spin_axis)
        return _Pieces(spans, spin, *ends, *rates)

    def evaluate(self, t: Array) -> Motion:
        pieces = pieces_at(self.t, t)
        return self._pieces.evaluate(pieces, t - self.t[pieces])

    def errors(self, pieces: Indices) -> Array:
        """Estimate the error within intervals, from how well a sample is found without itself."""
        errors = np.zeros(len(pieces))
        if len(self.t) > 2:
            misses = []
            for first in np.clip([pieces - 1, pieces], 0, len(self.t) - 3):
                early, late = self.t[first + 1] - self.t[first], np.diff(self.t)[first + 1]
                found = self._between(first, 2).evaluate(np.arange(len(first)), early).quaternion
                # The error grows as the product of the distances to the ends, squared for a cubic.
                share = (np.diff(self.t)[pieces] / 2) ** 2 / (early * late)
                miss = angle_between(found, self.quaternion[first + 1])
                misses.append(miss * share ** (1 if self._linear else 2))
            errors = np.minimum(*misses)  # a kink at one end says nothing about the interval
        if not (self._given or self._linear):  # derived rates have errors of their own
            points = self._points + 2 if self._points < len(self.t) else max(len(self.t) - 1, 2)
            for ends in (pieces, pieces + 1):
                doubt = np.linalg.norm(self._derived(ends, points) - self._rate[ends], axis=1)
                errors += 4 / 27 * np.diff(self.t)[pieces] * doubt
        if not self._given:
            turns = angle_between(self.quaternion[pieces], self.quaternion[pieces + 1])
            errors = np.where(turns > _MOST_TURN, np.pi, errors)
        return np.minimum(errors, np.pi)

    def breaks(self) -> Array:
        """Return the times at which the rate jumps."""
        return self.t if self._linear else np.empty(0)


class _Pieces:
    """Intervals that each have their own ends, laid apart along one table."""

    def __init__(
        self, spans: Array, spin: Array, q0: Array, q1: Array, rate0: Array, rate1: Array
    ) -> None:
        self._spans, self._spin = spans, spin
        spun = quaternions.from_rotation_vector(self._spin * spans[:, None])
        unspun = quaternions.product(q1, quaternions.conjugate(spun))
        rates = rate0 - self._spin, quaternions.rotate(spun, rate1 - self._spin)
        # The table's time is the share of the way along, from each even number to the next odd.
        self._table = AttitudeTable(
            np.arange(2.0 * len(spans)),
            np.stack([q0, unspun], axis=1).reshape(-1, 4),
            (np.stack(rates, axis=1) * spans[:, None, None]).reshape(-1, 3),
        )

    def evaluate(self, pieces: Indices, elapsed: Array) -> Motion:
        spans, spin = self._spans[pieces, None], self._spin[pieces]
        places = 2 * pieces + np.maximum(elapsed / spans[:, 0], 0)
        left = self._table.evaluate(np.minimum(places, np.nextafter(2 * pieces + 1.0, 0)))
        spun = quaternions.from_rotation_vector(spin * elapsed[:, None])
        return quaternions.compose(
            Motion(left.quaternion, left.rate / spans, left.acceleration / spans**2),
            Motion(spun, spin, np.zeros_like(spin)),
        )
