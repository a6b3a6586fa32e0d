"""Attitude between the samples of a file, with a bound on its error.

Each interval is a steady spin, at the mean of its ends' rates, and a cubic for what is left. So
a spinner may turn any number of times between samples, if the file gives its rate. Rates that are
not given come from the samples on the same side of any kink.
"""

import math
from functools import cached_property

import numpy as np

from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, Motion, angle_between
from gyrostat_adapters.formats import kinks, polynomials, quaternions
from gyrostat_adapters.formats.interpolant import Interpolant, greatest, thinned
from gyrostat_adapters.formats.polynomials import Indices, pieces_at

_MOST_POINTS = 7
_MOST_BEND = 0.5  # rad: a polynomial that leaves the direct turn by more is not believed
_MOST_TURN = np.pi / 2  # between samples with no rates; more may have gone the long way round
_NOISE = 3e-4  # rad between samples
_SPINNING = 1.0  # rad between samples, beyond which no polynomial follows the quaternion
_LEAST_NOISE = 1e-7  # in a quaternion
_QUIET = 1e-7  # rad/s²: rounding may put this much noise into the acceleration
_GAP = 0.3  # between the samples that give a rate, over the intervals beside it
_PROBES = (0.2, 0.4, 0.6, 0.8)  # shares of an interval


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


def quaternion_rounding(quaternion: Array) -> float:
    """Return the unit of the last digit of quaternions as a file gives them."""
    return polynomials.last_digit(quaternion, 1e-4)  # shorter ones are more likely exact


def _quiet_step(rounding: float) -> float:
    """Return the step between samples at which their rounding hardly shows in the acceleration."""
    return math.sqrt(rounding / _QUIET)


def _rounding_of_dates(t: Array) -> float:
    """Return the last digit of dates that would be evenly spaced but for their rounding, or 0."""
    steps = np.diff(t)
    spread = float(np.ptp(np.quantile(steps, [0.05, 0.95])))
    return spread if spread < np.median(steps) / 20 else 0.0


class AttitudeInterpolator:
    """Interpolates unit quaternions. With no rates, they come from a polynomial of `degree`.

    `rounding` is the unit of the last digit that the file gave the quaternions to. Samples that
    the others give to within it are left out, since they would add only noise to the rates.
    """

    def __init__(
        self, t: Array, quaternion: Array, rate: Array | None, degree: int, rounding: float = 0.0
    ) -> None:
        if len(t) == 1:
            held = np.zeros((1, 3)) if rate is None else rate
            later = quaternions.turned(quaternion, held)
            t, quaternion, rate = t + np.arange(2), np.vstack([quaternion, later]), held[[0, 0]]
        self.t, self.quaternion = t, np.array(quaternion, order="C")
        make_continuous(self.quaternion)
        self._linear = rate is None and degree < 2
        slopes = None if rate is None else quaternions.derivative(self.quaternion, rate)
        floor = max(_LEAST_NOISE, min(rounding / 2, polynomials.scatter(t, self.quaternion, 0.9)))
        if self._linear:
            doubts = kinks.survey(t, self.quaternion, None, floor)[1]
            self._samples = kinks.at_waypoints(
                kinks.Samples(t, self.quaternion, None, doubts), floor
            )
            self._kept = np.arange(len(self._samples.t))
        else:
            # Given rates already keep a jump or a bend within its own interval.
            split = kinks.split(t, self.quaternion, slopes, floor, rate is not None)
            self._samples = kinks.at_waypoints(split, floor)
            self._kept = self._needed(degree, rounding)
        self._curve = _Curve(self._samples.take(self._kept), degree, rounding)

    def _needed(self, degree: int, rounding: float) -> Indices:
        samples, steps = self._samples, np.diff(self.t)
        speed = np.median(angle_between(self.quaternion[:-1], self.quaternion[1:]) / steps)
        allowed = float(4 * rounding + 1.5 * speed * _rounding_of_dates(self.t))
        if len(self.t) > 20:  # numbers may be round without having been rounded
            allowed = min(allowed, 8 * polynomials.scatter(self.t, self.quaternion, 0.9))
        if not allowed:
            return np.arange(len(samples.t))
        spacing = min(_quiet_step(allowed / 4), _SPINNING / 4 / (speed + 1e-30))
        allowed = max(allowed, _LEAST_NOISE)
        return thinned(
            samples.t,
            samples.t / spacing,
            lambda rows: self._misses(_Curve(samples.take(rows), degree, rounding)) / allowed,
        )

    def _misses(self, curve: "_Curve") -> Array:
        found = curve.evaluate(self._samples.t).quaternion
        return angle_between(found, quaternions.unit(self._samples.values))

    def evaluate(self, t: Array) -> Motion:
        return self._curve.evaluate(t)

    @cached_property
    def _errors(self) -> Array:
        errors = self._curve.errors()
        if len(self._kept) < len(self._samples.t):
            missed = self._misses(self._curve)
            missed[self._kept] = 0
            errors += np.maximum.reduceat(missed, self._kept[:-1])
        return np.minimum(errors, np.pi)

    def errors(self, pieces: Indices) -> Array:
        """Return a bound on the error within intervals."""
        return greatest(self._curve.t, self._errors, self.t[pieces], self.t[pieces + 1])

    def breaks(self) -> Array:
        """Return the times at which the rate may jump."""
        return self.t if self._linear else self._curve.t[1:][np.diff(self._curve.t) == 0]


class _Curve:
    """The attitude through samples, among which a time that comes twice is a kink."""

    def __init__(self, samples: kinks.Samples, degree: int, rounding: float) -> None:
        self.t, values, self._slopes, self._doubts = samples
        self._quaternion, self._rounding = quaternions.unit(values), rounding
        self._given, self._spans = self._slopes is not None, np.diff(self.t)
        self._linear = not self._given and degree < 2
        slopes = self._derived(degree) if self._slopes is None else self._slopes
        self._rate = quaternions.body_rate(values, slopes)
        self._spin_axis = _spin_axis(self.t, self._rate)
        self._pieces = self._between(np.arange(len(self._spans)), 1)

    def _derived(self, degree: int) -> Array:
        points = min(max(degree + 1, 3) | 1, _MOST_POINTS)  # odd, so that they are centred
        padded, every = np.pad(self._spans, 1, mode="edge"), np.arange(len(self.t))[:, None]
        beside = np.sort([padded[:-1], padded[1:]], axis=0)
        gap = np.clip(_quiet_step(self._rounding), *(_GAP * beside))
        rows = polynomials.stencils(self.t, polynomials.runs(self.t), every, points, gap)
        return polynomials.interpolate(self.t, self._quaternion, None, rows, self.t, 1)[1]

    def _between(self, first: Indices, stride: int) -> "_Pieces":
        last = first + stride
        spans = self.t[last] - self.t[first]
        spans[spans == 0] = 1  # no time falls between the two sides of a kink
        ends = self._quaternion[first], self._quaternion[last]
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

    def errors(self) -> Array:
        """Return a bound on the error within each interval."""
        speeds = np.linalg.norm(self._rate, axis=1)
        turns = angle_between(self._quaternion[:-1], self._quaternion[1:])
        if self._given:
            turns = np.maximum(turns, self._spans * np.maximum(speeds[:-1], speeds[1:]))
        errors, fast = self._from_the_best() + 2 * self._doubts, turns > _SPINNING
        misses, shares = self._left_out()
        if self._given or self._linear:
            # Such a curve depends on its own ends alone, so a lively side is no concern.
            either = np.where(shares > 0, misses * np.maximum(shares, 1) ** 2, np.inf).min(axis=0)
            errors = np.minimum(1.5 * errors, 5 * either + 4 * self._rounding)
            kink = np.pad(self._spans == 0, 1)
            # A doubt that the samples on both sides bear out is not to be capped.
            borne_out = np.minimum(2 * self._doubts, 20 * either)
            errors += np.where(kink[:-2] | kink[2:], 2 * self._doubts, borne_out)
        if self._given:
            errors[fast] = 3 * (misses * shares**2).max(axis=0)[fast]
        else:
            errors[fast] += 3 * (misses * shares).max(axis=0)[fast]
        return errors if self._given else np.where(turns > _MOST_TURN, np.pi, errors)

    def _from_the_best(self) -> Array:
        """Return how far the curve is from the best polynomial, with that polynomial's error."""
        first, last = polynomials.runs(self.t)
        # Two samples show nothing but the motion that is taken between them.
        pace = np.repeat((last > first + 1) * 2 / (self.t[last] - self.t[first]), last - first + 1)
        best = Interpolant(
            self.t, self._quaternion, self._slopes, _LEAST_NOISE, pace, self._rounding
        )
        pieces, apart = np.flatnonzero(pace[:-1] * self._spans), np.zeros(len(self._spans))
        for share in _PROBES:
            elapsed = share * self._spans[pieces]
            theirs = quaternions.unit(best(self.t[pieces] + elapsed, 0, pieces)[0])
            ours = self._pieces.evaluate(pieces, elapsed).quaternion
            apart[pieces] = np.maximum(apart[pieces], angle_between(ours, theirs))
        return 1.2 * apart + 2 * best.errors

    def _left_out(self) -> Array:
        """Return how far each end of each interval is missed without it, and a share for each.

        An error grows as the product of the distances to the samples, squared for a cubic. The
        share is that product midway along the interval over that at the end; 0 at a last sample.
        """
        first, early, late = np.arange(len(self.t) - 2), self._spans[:-1], self._spans[1:]
        if not first.size:
            return np.zeros((2, 2, 1))
        found = self._between(first, 2).evaluate(first, early).quaternion
        misses = np.pad(angle_between(found, self._quaternion[1:-1]), 1)
        inverses = np.pad(1 / np.where(early * late > 0, early * late, np.inf), 1)
        shares = (self._spans / 2) ** 2 * [inverses[:-1], inverses[1:]]
        return np.array([[misses[:-1], misses[1:]], shares])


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
