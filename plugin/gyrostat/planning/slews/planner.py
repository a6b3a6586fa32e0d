"""Fitting slews inside limits and round cones, and finding the shortest time."""

import math
import warnings
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator
from scipy.optimize import brentq, minimize_scalar

from gyrostat.errors import GyrostatWarning, InfeasibleError, InputError
from gyrostat.hookspecs import Context, Law
from gyrostat.inputs.units import Duration
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat.planning.slews.cones import ROUNDING, Cones
from gyrostat.planning.slews.draft import Bounds
from gyrostat.planning.slews.limits import FULL, Envelope, SlewLimits, bounding, rounded
from gyrostat.planning.slews.shaping import EndsAfter, Shaper, Verdict
from gyrostat.planning.slews.slew import Ends, Rotations, Slew, mean_over_peak
from gyrostat.planning.slews.spline_slew import SplineSlew

AnySlew = Slew | SplineSlew

SHORTEST_SLEW, LONGEST_SLEW = 1e-3, 1e6  # s

_TIGHTEST = 100.0  # the paper's q at which each ramp has shrunk to 1% of the slew
_MOST_WINDING = 1e4  # rad; past this the ends would be lost to rounding
_MOST_SHAPED = 4 * math.pi  # rad of winding; Rodrigues parameters cover no more
_COASTS_TRIED = 9
_CLEARANCE = math.radians(1)
_RATE_ALONE, _ACCELERATION_ALONE = bounding(1.0, None), bounding(None, 1.0)


def _slew_time(seconds: float) -> float:
    if not SHORTEST_SLEW <= seconds <= LONGEST_SLEW:
        raise InputError(f"= {seconds:g} s is outside a slew's limits of 1 ms and 1e6 s.")
    return seconds


SlewTime = Annotated[Duration, AfterValidator(_slew_time)]


class SlewingLaw(Law, SlewLimits):
    """A law that makes slews, with the limits that they keep."""


class Attempt(NamedTuple):
    """The best slew of some duration, its greatest share of any limit, and what it fails to do."""

    slew: AnySlew | None  # None if it does not fit
    load: float
    fault: str = ""  # goes on from "No slew of 40 s"


class NoWayRound(InfeasibleError):
    """No slew respects the cones."""


class Planner:
    """Makes slews within some limits and those of the actuators, round the context's cones.

    A slew is Somov and Butyrin's where that serves, and is otherwise shaped by optimisation.
    One that is planned `in_flight` cannot choose its start, so a cone violated there is excused.
    """

    def __init__(self, limits: SlewLimits, context: Context, in_flight: bool = False) -> None:
        self._limits, self.in_flight = limits, in_flight
        self._clearance = _CLEARANCE if limits.clearance is None else limits.clearance
        self._envelope = Envelope(limits, context)
        self._cones = Cones(context.cones, context.ephemeris)
        self.limited = bool(self._envelope or limits.max_turn_rate)
        if limits.fastest:
            self._check_fastest()

    @property
    def fastest(self) -> bool:
        """Whether slews are the fastest. They are not once failures leave an axis no torque."""
        return self._limits.fastest and not self._envelope.underactuated

    def _check_fastest(self) -> None:
        if not (self._envelope.actuated or self._limits.max_acceleration):
            raise InputError(
                "is missing, and the spacecraft has no actuators whose torque bounds the fastest "
                "slew. Give it, or give the spacecraft wheels or CMGs.",
                key="max_acceleration",
            )
        if self._envelope.underactuated:
            raise InputError(
                "The fastest slew needs actuators that give torque about all three axes. Add "
                "some, or take a Darboux slew."
            )

    def begin(self, motion: Motion, wheel_momentum: Array | None = None) -> None:
        """Fix the total momentum from one state. The wheels hold what they start with."""
        self._envelope.begin(motion, wheel_momentum)

    def exceeded(self, motion: Motion) -> str | None:
        """Say what a motion needs, if that is past a limit."""
        return self._envelope.exceeded(motion)

    def load(self, slew: AnySlew) -> float:
        """Return a slew's greatest share of any limit but `max_turn_rate`."""
        return float(slew.peak_loads(self._envelope.at(slew.start)).max())

    def clear(self, slew: AnySlew) -> bool:
        """Tell whether a slew keeps its clearance from every cone, or half its ends' margin."""
        if not self._cones:
            return True
        least = self._cones.least(slew, self._clearance)
        if least.min() >= self._clearance:
            return True
        ends = self._cones.margins(np.array(slew.span), slew.survey[1].quaternion[[0, -1]])
        wanted = np.clip(ends.min(axis=0) / 2, 0, self._clearance)
        return bool(((least >= wanted - ROUNDING) | self._excused(ends)).all())

    def _excused(self, margins_at_ends: Array) -> Any:
        return self.in_flight & (margins_at_ends[0] < -ROUNDING) & (margins_at_ends[1] >= -ROUNDING)

    def _cones_for(self, ends: Ends) -> Cones:
        """Return the cones that a slew must respect, refusing ends that do not."""
        t = ends.start + np.array([0, ends.duration])
        margins = self._cones.margins(t, np.array([ends.first.quaternion, ends.last.quaternion]))
        kept = ~self._excused(margins)
        for end, which in np.argwhere((margins < -ROUNDING) & kept)[-1:]:
            raise NoWayRound(
                f"No slew has a way round {self._cones.each[which].words}: the attitude that it "
                f"{('starts from', 'ends on')[end]}, at {t[end]:g} s, violates that by "
                f"{-math.degrees(margins[end, which]):.3g}°. Change that attitude, or the cone."
            )
        return self._cones.only(kept)

    def _shaper(self, cones: Cones, fastest: bool) -> Shaper:
        limits = self._limits
        bounds = Bounds(self._envelope.parameters, cones, self._clearance, limits.max_turn_rate)
        return Shaper(bounds, fastest)

    def attempt(self, ends: Ends) -> Attempt:
        """Return the gentlest slew that fits some ends. Raise NoWayRound if cones forbid any."""
        plain = self._darboux(ends)
        if plain.load == math.inf or not (self._cones or self.fastest):
            return plain
        in_the_way = not self.clear(plain.slew or Slew(Rotations(ends)))
        if not in_the_way and (plain.slew or not self.fastest):
            return plain
        cones = self._cones_for(ends)
        best = self._shaper(cones, False).fit(ends) if in_the_way else None
        if best is None or (self.fastest and not best.fits):
            best = self._shaper(cones, True).fit(ends)
        if best.fits:
            return Attempt(best.slew, best.peaks.max())
        if plain.slew and (cones.least(plain.slew) >= -ROUNDING).all():
            return plain  # which lacks only its clearance
        _refuse_if_blocked(best, cones)
        fault = f"stays under {self._envelope.binding(best.peaks)}"
        if in_the_way:
            fault += f" on its way round {cones.each[best.margins.argmin()].words}"
        return Attempt(None, best.peaks.max(), fault)

    def shortest(self, ends_after: EndsAfter, least: float, most: float) -> AnySlew | None:
        """Return the shortest slew that fits, to four digits, among durations in a range.

        Raise NoWayRound if cones forbid any.
        """
        least, most = max(least, SHORTEST_SLEW), min(most, LONGEST_SLEW)
        plain = self._shortest_darboux(ends_after, least, most)
        if least > most or not (self._cones or self.fastest):
            return plain
        if plain and self.clear(plain) and not (self.fastest and plain.duration > least):
            return plain
        guess = ends_after(plain.duration) if plain else self._easiest(ends_after, least, most)
        if guess is None or self.exceeded(guess.last):
            return None
        if not (plain or self.fastest) and self.clear(Slew(Rotations(guess))):
            return None
        if plain and Rotations(guess).winding > _MOST_SHAPED and self.clear(plain):
            warnings.warn(
                f"The ends of the slew at {guess.start:g} s spin too fast for the fastest slew to "
                "be planned, so it is the shortest Darboux slew.",
                GyrostatWarning,
                stacklevel=2,
            )
            return plain
        cones = self._cones_for(guess)
        best = self._shaper(cones, self.fastest).shortest(ends_after, guess, least, most)
        if best.fits and not (plain and plain.duration <= best.slew.duration and self.clear(plain)):
            return best.slew
        if plain and (cones.least(plain) >= -ROUNDING).all():
            return plain
        _refuse_if_blocked(best, cones)
        return None

    def _easiest(self, ends_after: EndsAfter, least: float, most: float) -> Ends | None:
        """Return the ends of about the shortest Darboux slew that comes near to its least load."""
        tried = filter(None, map(ends_after, np.geomspace(least, most, 30).tolist()))
        rotations = [each for each in map(Rotations, tried) if each.winding < _MOST_SHAPED]
        loads = [self.load(Slew(each)) for each in rotations]
        near = (r.ends for r, load in zip(rotations, loads, strict=True) if load < 1.2 * min(loads))
        return next(near, None)

    def _darboux(self, ends: Ends) -> Attempt:
        """Return the slew with the fastest coast, and so the gentlest ramps, that fits."""
        rotations = Rotations(ends)
        self._envelope.at(ends.start)
        if not rotations.winding <= _MOST_WINDING:
            return Attempt(None, math.inf, f"stays under {_MOST_WINDING:g} rad of winding")
        least = 0.0
        if self._limits.max_turn_rate:
            needed = rotations.turn / (ends.duration * self._limits.max_turn_rate)
            if needed > mean_over_peak(_TIGHTEST):
                words = f"max_turn_rate = {math.degrees(self._limits.max_turn_rate):g} deg/s"
                return Attempt(None, needed / mean_over_peak(_TIGHTEST), f"stays under {words}")
            if needed > mean_over_peak(0.0):
                least = brentq(lambda q: mean_over_peak(q) - needed, 0, _TIGHTEST, xtol=1e-15)
        if not self._envelope:
            return Attempt(Slew(rotations, least), 0.0)
        return self._slower_coast(rotations, least)

    def _slower_coast(self, rotations: Rotations, least: float) -> Attempt:
        tried: dict[float, Array] = {}

        def squeeze(x: float) -> float:
            return (1 + least) * ((1 + _TIGHTEST) / (1 + least)) ** x - 1

        def load(x: float) -> float:
            tried[x] = Slew(rotations, squeeze(x)).peak_loads(self._envelope.parameters)
            return tried[x].max()

        def lightest() -> float:
            return min(tried, key=lambda x: tried[x].max())

        # The slowest coast is not the best: its turn is at full rate while the ends' rates last.
        step = 1 / (_COASTS_TRIED - 1)
        if not any(load(index * step) <= FULL for index in range(_COASTS_TRIED)):
            x = lightest()
            if tried[x].max() < 1.5:
                bounds = max(x - step, 0), min(x + step, 1)
                minimize_scalar(load, bounds=bounds, method="bounded", options={"xatol": 1e-5})
        high = lightest()
        if tried[high].max() > FULL:
            fault = f"stays under {self._envelope.binding(tried[high])}"
            return Attempt(None, tried[high].max(), fault)
        low = max((x for x in tried if x < high and tried[x].max() > FULL), default=high)
        while high - low > 1e-6:
            middle = (low + high) / 2
            low, high = (low, middle) if load(middle) <= FULL else (middle, high)
        return Attempt(Slew(rotations, squeeze(high)), tried[high].max())

    def _shortest_darboux(self, ends_after: EndsAfter, least: float, most: float) -> AnySlew | None:
        """A longer one need not fit, since the rates at its ends wind the body further."""

        def attempt(duration: float) -> Attempt:
            ends = ends_after(duration)
            return Attempt(None, 1.0) if ends is None else self._darboux(ends)

        low = high = least
        if high > most:
            return None
        while (best := attempt(high)).slew is None:
            if high == most or best.load == math.inf:
                return None
            # No load falls faster than the square of the time, so this skips nothing that fits.
            longer = high * min(max(best.load**0.4, 1.02), 4)
            low, high = high, min(rounded(longer, math.ceil), most)
        while low < (middle := rounded((low + high) / 2, round)) < high:
            trial = attempt(middle)
            low, high, best = (low, middle, trial) if trial.slew else (middle, high, best)
        return best.slew

    def figures(self, slew: AnySlew) -> dict[str, Any]:
        """Return what a run's summary says of a slew. Only a Darboux slew has the turn's phases."""
        keys = ["method", "start", "duration", "turn", "turn_rate"]
        keys += ["speed_up_time", "shelf_time", "slow_down_time"]
        return {key: getattr(slew, key, None) for key in keys} | {
            "peak_rate": slew.peak_loads(_RATE_ALONE).max(),
            "peak_acceleration": slew.peak_loads(_ACCELERATION_ALONE).max(),
            "max_rate": self._limits.max_rate,
            "max_acceleration": self._limits.max_acceleration,
        }


def _refuse_if_blocked(best: Verdict, cones: Cones) -> None:
    if best.clear:
        return
    order, depth = np.argsort(best.margins), -math.degrees(best.margins.min())
    binding = [cones.each[which].words for which in order if best.margins[which] < -ROUNDING]
    raise NoWayRound(
        f"No slew has a way round {' and '.join(binding)}: the best that was found, from "
        f"{best.slew.start:g} s to {best.slew.span[1]:g} s, violates "
        f"{'that' if len(binding) == 1 else 'the first'} by {depth:.3g}°. "
        "Change a cone, an end of the slew or its time."
    )
