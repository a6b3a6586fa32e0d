"""Fitting slews inside limits: choosing the coast phase, and finding the shortest time."""

import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator
from scipy.optimize import brentq, minimize_scalar

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Law
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, Duration, RateLimit
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import ZERO, Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.planning.slews import darboux
from gyrostat.planning.slews.slew import Ends, Rotations, Slew, loads_of, mean_over_peak

SHORTEST_SLEW, LONGEST_SLEW = 1e-3, 1e6  # s

_TIGHTEST = 100.0  # the paper's q at which each ramp has shrunk to 1% of the slew
_MOST_WINDING = 1e4  # rad; past this the ends would be lost to rounding
_FULL = 1 + 1e-13  # an end that is exactly at a limit is within it
_COASTS_TRIED = 9

EndsAfter = Callable[[float], Ends | None]
"""Returns what a slew of a given duration would have to join, or None if it is ruled out."""


def _slew_time(seconds: float) -> float:
    if not SHORTEST_SLEW <= seconds <= LONGEST_SLEW:
        raise InputError(f"= {seconds:g} s is outside a slew's limits of 1 ms and 1e6 s.")
    return seconds


SlewTime = Annotated[Duration, AfterValidator(_slew_time)]


class SlewingLaw(Law):
    """A law that makes slews, with the limits that they keep."""

    max_rate: RateLimit | None = option("A limit on the body's true rate.", None)
    max_turn_rate: RateLimit | None = option(
        "The paper's limit, on a slew's third rotation alone. The true rate can exceed it.", None
    )
    max_acceleration: Annotated[float, SI("rad/s2", positive=True)] | None = option(
        "A limit on the body's angular acceleration.", None
    )
    wheel_share: Annotated[float, SI(positive=True)] = option(
        "The share of each wheel's torque and momentum that may be planned for. The rest is left "
        "to the controller and the disturbances. Above 1, the wheels may saturate.",
        0.95,
    )

    def check(self) -> None:
        for key in SlewingLaw.model_fields:
            if (getattr(self, key) or 1) < 1e-12:
                raise InputError("is too small to move under. Give 1e-12 or more.", key=key)


class Attempt(NamedTuple):
    """The best slew of some duration, its greatest share of any limit, and which limit that is."""

    slew: Slew | None  # None if it does not fit
    load: float
    limit: str


class Planner:
    """Makes slews within a law's limits and, if the spacecraft has wheels, within theirs."""

    def __init__(self, law: SlewingLaw, context: Context) -> None:
        self._law, self._context = law, context
        craft = context.spacecraft
        self._inertia = craft.inertia if craft else np.eye(3)
        self._wheels = wheels = craft.wheels if craft else None
        self._envelope = _envelope(law.max_rate, law.max_acceleration)
        if wheels:
            shares = wheels.shares / law.wheel_share
            self._envelope.inertia = as_tuple(self._inertia)
            self._envelope.per_torque = shares / wheels.max_torque[:, None]
            self._envelope.per_momentum = shares / wheels.max_momentum[:, None]
        self._bounded = bool(law.max_rate or law.max_acceleration or wheels)
        self.limited = bool(self._bounded or law.max_turn_rate)

    def begin(self, motion: Motion, wheel_momentum: Array | None = None) -> None:
        """Fix the total momentum from one state. The wheels hold what they start with."""
        wheels = self._context.wheel_momentum if wheel_momentum is None else wheel_momentum
        body = self._inertia @ motion.rate + (0 if wheels is None else wheels)
        self._envelope.momentum_gcrf = as_tuple(motion.attitude.apply(body))

    def exceeded(self, motion: Motion) -> str | None:
        """Say what a motion needs, if that is past a limit."""
        rows = Motion(*(np.array(a, dtype=float, ndmin=2) for a in _attitude(motion)))
        peaks = loads_of(rows, self._envelope).max(axis=0)
        which = int(peaks.argmax())
        if peaks[which] <= _FULL:
            return None
        limit, unit, words = self._limit(which)
        return f"needs {_rounded(peaks[which] * limit, math.ceil):g} {unit}, past {words}"

    def attempt(self, ends: Ends) -> Attempt:
        """Return the slew with the fastest coast, and so the gentlest ramps, that fits."""
        rotations = Rotations(ends)
        if not rotations.winding <= _MOST_WINDING:
            return Attempt(None, math.inf, f"{_MOST_WINDING:g} rad of winding")
        least = 0.0
        if self._law.max_turn_rate:
            needed = rotations.turn / (ends.duration * self._law.max_turn_rate)
            if needed > mean_over_peak(_TIGHTEST):
                words = f"max_turn_rate = {math.degrees(self._law.max_turn_rate):g} deg/s"
                return Attempt(None, needed / mean_over_peak(_TIGHTEST), words)
            if needed > mean_over_peak(0.0):
                least = brentq(lambda q: mean_over_peak(q) - needed, 0, _TIGHTEST, xtol=1e-15)
        if not self._bounded:
            return Attempt(Slew(rotations, least), 0.0, "")
        return self._slower_coast(rotations, least)

    def _slower_coast(self, rotations: Rotations, least: float) -> Attempt:
        tried: dict[float, Array] = {}

        def squeeze(x: float) -> float:
            return (1 + least) * ((1 + _TIGHTEST) / (1 + least)) ** x - 1

        def load(x: float) -> float:
            tried[x] = Slew(rotations, squeeze(x)).peak_loads(self._envelope)
            return tried[x].max()

        def lightest() -> float:
            return min(tried, key=lambda x: tried[x].max())

        # The slowest coast is not the best: its turn is at full rate while the ends' rates last.
        step = 1 / (_COASTS_TRIED - 1)
        if not any(load(index * step) <= _FULL for index in range(_COASTS_TRIED)):
            x = lightest()
            if tried[x].max() < 1.5:
                bounds = max(x - step, 0), min(x + step, 1)
                minimize_scalar(load, bounds=bounds, method="bounded", options={"xatol": 1e-5})
        high = lightest()
        if tried[high].max() > _FULL:
            return Attempt(None, tried[high].max(), self._binding(tried[high]))
        low = max((x for x in tried if x < high and tried[x].max() > _FULL), default=high)
        while high - low > 1e-6:
            middle = (low + high) / 2
            low, high = (low, middle) if load(middle) <= _FULL else (middle, high)
        return Attempt(Slew(rotations, squeeze(high)), tried[high].max(), "")

    def shortest(self, ends_after: EndsAfter, least: float, most: float) -> Slew | None:
        """Return the shortest slew that fits, to four digits, among durations in a range.

        A longer one need not fit: the rates at the ends wind the body further the longer it is.
        """

        def attempt(duration: float) -> Attempt:
            ends = ends_after(duration)
            return Attempt(None, 1.0, "") if ends is None else self.attempt(ends)

        low = high = max(least, SHORTEST_SLEW)
        most = min(most, LONGEST_SLEW)
        if high > most:
            return None
        while (best := attempt(high)).slew is None:
            if high == most or best.load == math.inf:
                return None
            # No load falls faster than the square of the time, so this skips nothing that fits.
            longer = high * min(max(best.load**0.4, 1.02), 4)
            low, high = high, min(_rounded(longer, math.ceil), most)
        while low < (middle := _rounded((low + high) / 2, round)) < high:
            trial = attempt(middle)
            low, high, best = (low, middle, trial) if trial.slew else (middle, high, best)
        return best.slew

    def figures(self, slew: Slew) -> dict[str, Any]:
        """Return what a run's summary says of a slew."""
        keys = ["start", "duration", "turn", "turn_rate"]
        keys += ["speed_up_time", "shelf_time", "slow_down_time"]
        return {key: getattr(slew, key) for key in keys} | {
            "peak_rate": slew.peak_loads(_envelope(1.0, None)).max(),
            "peak_acceleration": slew.peak_loads(_envelope(None, 1.0)).max(),
            "max_rate": self._law.max_rate,
            "max_acceleration": self._law.max_acceleration,
        }

    def _binding(self, peaks: Array) -> str:
        """Name the limits that are in the way. A coast trades one against another, so often two."""
        near = np.flatnonzero(peaks > max(0.9 * peaks.max(), 1))
        return " and ".join(dict.fromkeys(self._limit(int(which))[2] for which in near))

    def _limit(self, which: int) -> tuple[float, str, str]:
        """Return a limit in the unit that it is quoted in, that unit, and the limit in words."""
        law = self._law
        if self._wheels is None or which < darboux.WHEELS:
            key, unit = (("max_rate", "deg/s"), ("max_acceleration", "deg/s2"))[which]
            limit = math.degrees(getattr(law, key))
            return limit, unit, f"{key} = {limit:g} {unit}"
        wheel, kind = divmod(which - darboux.WHEELS, 2)
        key, unit = (("max_torque", "N m"), ("max_momentum", "N m s"))[kind]
        own = getattr(self._wheels, key)[wheel]
        words = f"wheel_share = {law.wheel_share:g} of a wheel's {key} = {own:g} {unit}"
        return law.wheel_share * own, unit, words


def _envelope(rate: float | None, acceleration: float | None) -> Parameters:
    return Parameters(
        per_rate=1 / rate if rate else 0.0,
        per_acceleration=1 / acceleration if acceleration else 0.0,
        inertia=(ZERO, ZERO, ZERO),
        momentum_gcrf=ZERO,
        per_torque=np.empty((0, 3)),
        per_momentum=np.empty((0, 3)),
    )


def _attitude(motion: Motion) -> tuple[Array, Array, Array]:
    return motion.quaternion, motion.rate, motion.acceleration


def _rounded(value: float, way: Callable[[float], int]) -> float:
    """Return a number to four digits, which a message can give and its reader can type back."""
    power = math.floor(math.log10(value)) - 3
    return float(f"{way(value / 10**power)}e{power}")
