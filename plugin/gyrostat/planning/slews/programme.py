"""Laws flown one after another, and the slews that join them."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.errors import InfeasibleError, InputError
from gyrostat.hookspecs import Finding, Guidance, Measured, Review
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat.planning.slews.jerk import with_jerk
from gyrostat.planning.slews.motion_plots import motion_plots
from gyrostat.planning.slews.planner import AnySlew, Planner
from gyrostat.planning.slews.slew import Ends
from gyrostat.results.summary import degrees

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_GATHERED = ("slews", "routes", "strips")


def motion_at(guidance: Guidance, t: float) -> Motion:
    """Return a law's motion at one time, with its jerk, for a slew to leave or meet."""
    motion = with_jerk(guidance, np.clip([float(t)], *guidance.span))[0]
    if not np.isfinite([*motion.quaternion, *motion.rate, *motion.acceleration]).all():
        raise InputError(
            f"A law gives no finite motion at t = {t:g} s, where slews are planned from it. Give "
            "an orbit and a duration. If you have, two directions that it points by may be "
            "parallel there."
        )
    return motion


class Programme(Guidance):
    """Pieces of guidance, each flown from its start to the next one's. `slews` lists the slews."""

    def __init__(self, planner: Planner, first: Guidance) -> None:
        self.slews: list[AnySlew] = []
        self.span = first.span
        self._planner = planner
        self._pieces, self._starts = [first], [-math.inf]
        self._due: dict[Guidance, float] = {}
        self._asked = 0.0  # what `update` last returned
        planner.begin(motion_at(first, 0.0))

    def add(self, guidance: Guidance, start: float) -> None:
        """Fly some guidance from `start` on."""
        self._pieces.append(guidance)
        self._starts.append(start)
        self.span = (self.span[0], guidance.span[1])

    def add_slew(self, slew: AnySlew, then: Guidance) -> None:
        """Fly a slew, which has both its ends to itself, and then some guidance."""
        self.slews.append(slew)
        self.add(slew, slew.start)
        self.add(then, math.nextafter(slew.span[1], math.inf))

    def evaluate(self, t: Array) -> Motion:
        starts = np.array(self._starts)
        extremes = (t.min(), t.max()) if len(t) else (0.0, 0.0)
        first, last = np.searchsorted(starts, extremes, side="right") - 1
        if first == last:
            return with_jerk(self._pieces[first], t)
        pieces = np.searchsorted(starts, t, side="right") - 1
        order = np.argsort(pieces, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1)
        quaternion, rate, acceleration, jerk = (np.empty((len(t), n)) for n in (4, 3, 3, 3))
        has_jerk = True
        for group in groups:
            rows: Any = group
            if group[-1] - group[0] == len(group) - 1:  # as when the times are in order
                rows = slice(group[0], group[-1] + 1)
            motion = with_jerk(self._pieces[pieces[group[0]]], t[rows])
            quaternion[rows], rate[rows] = motion.quaternion, motion.rate
            acceleration[rows] = motion.acceleration
            jerk[rows] = 0 if motion.jerk is None else motion.jerk
            has_jerk &= motion.jerk is not None
        return Motion(quaternion, rate, acceleration, jerk if has_jerk else None)

    def _flown(self) -> list[tuple[Guidance, float, float]]:
        ends = [*self._starts[1:], math.inf]
        return list(zip(self._pieces, self._starts, ends, strict=True))

    def breaks(self) -> Array:
        times = [np.array([slew.span for slew in self.slews]).ravel()]
        for piece, start, end in self._flown():
            own = piece.breaks()
            times.append(own[(own > start) & (own < end)])
        return np.unique(np.concatenate(times))

    def update(self, t: float, measured: Measured) -> float:
        # A call comes up to a step before the time that was asked for, and is for whoever asked.
        ends = {piece: end for piece, _, end in self._flown() if end > t}
        for piece in ends:
            if self._due.get(piece, t) <= max(t, self._asked):
                self._due[piece] = piece.update(t, measured)
        wanted = (self._due[piece] for piece, end in ends.items() if self._due[piece] < end)
        self._asked = min(wanted, default=math.inf)
        return self._asked

    def review(self, run: "Run") -> Review:
        flown = [slew for slew in self.slews if slew.start < run.duration and slew.span[1] > 0]
        own = [self._planner.figures(slew) for slew in flown]
        review = Review({"slews": own}, [_remark(own)] if own else [], plots=[motion_plots])
        if flown and flown[-1].span[1] > run.duration + 1e-6:
            text = f"The run ends during a slew, which lasts until {flown[-1].span[1]:g} s."
            review.findings.append(Finding(None, text))
        # Any other review judges the whole run by one law, which flew only a part of it.
        for piece in dict.fromkeys(self._pieces):
            inner = Review() if piece.feedback else piece.review(run)
            gathered = [key for key in _GATHERED if key in inner.figures]
            review.columns |= inner.columns
            if gathered:
                review.findings += inner.findings
                review.plots += inner.plots
            for key in gathered:
                review.figures[key] = [*review.figures.get(key, ()), *inner.figures[key]]
        review.figures["slews"].sort(key=lambda slew: slew["start"])
        return review


def _remark(slews: list[dict[str, Any]]) -> Finding:
    time = sum(slew["duration"] for slew in slews)
    rate, acceleration = (max(s[key] for s in slews) for key in ("peak_rate", "peak_acceleration"))
    subject = "The slew takes" if len(slews) == 1 else f"The {len(slews)} slews take"
    text = f"{subject} {time:g} s, at up to {degrees(rate)}/s and {degrees(acceleration)}/s²."
    return Finding(None, text)


def _as_slew_time(slew: AnySlew) -> str:
    """Return the option that asks for a slew's timing."""
    return f'slew_time = "{slew.duration:.10g} s"'


def join(
    planner: Planner,
    before: Guidance,
    after: Guidance,
    start: float,
    duration: float | None,
    setting: Callable[[AnySlew], str] = _as_slew_time,
) -> AnySlew:
    """Return the slew that leaves one law at `start` and meets another, as that then moves.

    With no `duration` it is the shortest that fits. `setting` words the advice in a refusal.
    """
    first, (opens, closes) = motion_at(before, start), after.span

    def ends_after(time: float) -> Ends:
        return Ends(start, time, first, motion_at(after, start + time))

    earliest = start + (duration or 0.0)
    if earliest > closes + 1e-6 or (duration and earliest < opens - 1e-6):
        raise InputError(
            f"The slew {'ends' if duration else 'starts'} at {earliest:g} s, but the law that it "
            f"meets covers only {opens:g} s to {closes:g} s. Change its time, or lengthen the run."
        )
    if not (duration or planner.limited or opens > start):
        raise InputError(
            "is missing, and there is no limit to find it from. Give it, or max_rate, "
            "max_turn_rate or max_acceleration, or a spacecraft with wheels.",
            key="slew_time",
        )
    if excess := planner.exceeded(first):
        raise InfeasibleError(
            f"No slew fits, however long: the motion that it starts from {excess}. Raise that."
        )
    refusal = "No slew stays within the limits"
    if duration:
        attempt = planner.attempt(ends_after(duration))
        if attempt.slew:
            return attempt.slew
        refusal = f"No slew of {duration:g} s {attempt.fault}"
    shortest = planner.shortest(ends_after, opens - start, closes - start)
    if shortest and duration:
        advice = " or more" if shortest.duration > duration else ", the shortest that fits"
        raise InfeasibleError(f"{refusal}. Give it {setting(shortest)}{advice}.")
    if shortest:
        return shortest
    if excess := planner.exceeded(motion_at(after, earliest)):
        raise InfeasibleError(f"{refusal}: the motion that it ends on {excess}. Raise that.")
    # Past its span a law is taken as it last was, which is near enough to say what is lacking.
    beyond = planner.shortest(ends_after, closes - start, math.inf)
    if beyond:
        needed = f"{beyond.duration:g} s of slew" if planner.fastest else setting(beyond)
        raise InfeasibleError(
            f"{refusal}, and the law that it meets ends at {closes:g} s. Lengthen the run or that "
            f"law, for about {needed}."
        )
    raise InfeasibleError(f"{refusal}, whatever its length. Raise the limits, or calm its ends.")


def join_by(
    planner: Planner, before: Guidance, after: Guidance, arrive: float, earliest: float
) -> AnySlew:
    """Return the shortest slew that meets a law at `arrive`, starting at `earliest` or later."""
    last = motion_at(after, arrive)

    def ends_after(time: float) -> Ends:
        return Ends(arrive - time, time, motion_at(before, arrive - time), last)

    if excess := planner.exceeded(last):
        raise InfeasibleError(
            f"No slew fits, however long: the motion that it ends on {excess}. Raise that."
        )
    if slew := planner.shortest(ends_after, 0.0, arrive - earliest):
        return slew
    raise InfeasibleError(
        f"No slew from {earliest:g} s to {arrive:g} s stays within the limits. Raise them."
    )
