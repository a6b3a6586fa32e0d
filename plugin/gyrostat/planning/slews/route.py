"""Somov and Butyrin's route: a spline through sampled rates, and the attitude that it leads to."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import polynomial
from scipy.interpolate import BSpline, make_interp_spline

from gyrostat.errors import InputError
from gyrostat.hookspecs import Finding, Guidance, Review
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, angle_between
from gyrostat.planning.slews import magnus
from gyrostat.planning.slews.motion_plots import motion_plots

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_END_ORDER = 5  # of the Lagrange polynomials that give the derivatives at the ends
_STEP_TOLERANCE = 1e-14  # rad
_MOST_ADDED_STEPS = 1_000_000


class Route(Guidance):
    """The motion from `quaternion` at the first of the times `t`, through rates sampled at them.

    `knots` are the indices of the samples that the spline passes through. The others measure it.
    """

    def __init__(
        self, quaternion: Array, t: Array, rates: Array, knots: Array, degree: int = 5
    ) -> None:
        self.span = (float(t[0]), float(t[-1]))
        self._quaternion, self._t, self._rates, self._knots = quaternion, t, rates, knots
        since = t - t[0]
        ends = [_derivatives(since[::way], rates[::way], degree // 2) for way in (1, -1)]
        spline = make_interp_spline(since[knots], rates[knots], k=degree, bc_type=ends)
        self._parameters = _integrated(spline, since[knots], quaternion)

    def evaluate(self, t: Array) -> Motion:
        arrays = [np.empty((len(t), columns)) for columns in (4, 3, 3, 3)]
        magnus.fill_route(self._parameters, self.span[0], t, *arrays)
        return Motion(*arrays)

    @cached_property
    def rate_error(self) -> float | None:
        """The greatest miss of a sample, in rad/s; None if every sample is a knot."""
        if len(self._knots) == len(self._t):
            return None
        return float(np.linalg.norm(self.evaluate(self._t).rate - self._rates, axis=1).max())

    @cached_property
    def attitude_error(self) -> float | None:
        """The greatest angle from the quintic through every sample; None like `rate_error`."""
        if self.rate_error is None:
            return None
        finest = Route(self._quaternion, self._t, self._rates, np.arange(len(self._t)))
        pair = (route.evaluate(self._t).quaternion for route in (self, finest))
        return float(angle_between(*pair).max())

    def review(self, run: "Run") -> Review:
        figures = {
            "start": self.span[0],
            "duration": self.span[1] - self.span[0],
            "samples": len(self._t),
            "knots": len(self._knots),
            "rate_error": self.rate_error,
            "attitude_error": self.attitude_error,
        }
        text = f"The route passes through all of its {len(self._t)} samples."
        if self.rate_error is not None:
            text = (
                f"The route's {len(self._knots)} knots keep it within "
                f"{math.degrees(self.rate_error):.2g} °/s and {self.attitude_error:.2g} rad of "
                f"its {len(self._t)} samples."
            )
        return Review({"routes": [figures]}, [Finding(None, text)], plots=[motion_plots])


def knots_every(t: Array, step: float | None) -> Array:
    """Return the indices of the first and last times, and of those nearest each `step` between."""
    if step is None or step <= np.diff(t).min():
        return np.arange(len(t))
    steps = (t - t[0]) / step
    nearest = np.minimum(np.round(steps), max(round(steps[-1]) - 1, 0))
    order = np.lexsort((np.abs(steps - nearest), nearest))
    return np.union1d(order[np.diff(nearest[order], prepend=-1) > 0], [len(t) - 1])


def _derivatives(t: Array, rates: Array, count: int) -> list[tuple[int, Array]]:
    """Return the first few derivatives at `t[0]` of the polynomial through the nearest samples."""
    t, rates = t[: _END_ORDER + 1], rates[: _END_ORDER + 1]
    reach = t[-1] - t[0]
    powers = polynomial.polyvander((t - t[0]) / reach, len(t) - 1)
    terms = np.linalg.lstsq(powers, rates - rates[0], rcond=None)[0]
    return [(n, math.factorial(n) * terms[n] / reach**n) for n in range(1, count + 1)]


def _integrated(spline: BSpline, t: Array, quaternion: Array) -> Parameters:
    """Return the table of a rate and its attitude, halving the steps between `t` until exact."""
    # The paper's trapezoid rule would lose all that its spline gains.
    most = 8 * len(t) + _MOST_ADDED_STEPS
    while True:
        coefficients = np.zeros((len(t) - 1, 6, 3))
        for power in range(spline.k + 1):
            coefficients[:, power] = spline(t[:-1], nu=power) / math.factorial(power)
        quaternions, errors = np.tile(quaternion, (len(t), 1)), np.empty(len(t) - 1)
        route = Parameters(knots=t, coefficients=coefficients, quaternions=quaternions)
        magnus.integrate(route, errors)
        rough = np.flatnonzero(~(errors <= _STEP_TOLERANCE))
        if not rough.size:
            return route
        # A step's error falls as its length to the seventh, which says how many are to come.
        if not len(t) + ((errors[rough] / _STEP_TOLERANCE) ** (1 / 7)).sum() <= most:
            raise InputError(
                "The rates turn the body too far between samples to be followed. Check their "
                "units and their times, or sample them more closely."
            )
        t = np.insert(t, rough + 1, (t[rough] + t[rough + 1]) / 2)
