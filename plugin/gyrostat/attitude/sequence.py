"""Laws one after another, joined by slews."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from gyrostat.errors import InfeasibleError, InputError, located
from gyrostat.hookspecs import Context, Guidance, Measured, prepare_law
from gyrostat.inputs import limits
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import Duration, Seconds
from gyrostat.planning.slews.limits import Slews
from gyrostat.planning.slews.planner import SHORTEST_SLEW, AnySlew, Planner, SlewingLaw, SlewTime
from gyrostat.planning.slews.programme import Programme, join, motion_at
from gyrostat.registry import AnyLaw


class Leg(Options):
    """One law of a sequence, and when it is flown."""

    law: AnyLaw = option("A name, or a table with `name` and its options.")
    start: Seconds | None = option(
        "When the law is met, since the epoch. Default: at its own start if it has one, as a "
        "route has; else after `slew_time`. Not for the first leg.",
        None,
    )
    end: Seconds | None = option(
        "When the law is left, since the epoch. Default: at its own end. Not for the last leg.",
        None,
    )
    duration: Duration | None = option("Instead of `end`: how long it is followed once met.", None)

    def check(self) -> None:
        for key in ("start", "end", "duration"):
            if abs(getattr(self, key) or 0) > limits.MAX_DURATION:
                raise InputError("is past the limit of 30 years. Check its unit.", key=key)
        if self.end is not None and self.duration is not None:
            raise InputError("Give end or duration, not both.")
        if self.start is not None and self.end is not None and self.end < self.start:
            raise InputError(f"= {self.end:g} s is before the start, {self.start:g} s.", key="end")


class Sequence(SlewingLaw, Slews):
    """Fly any laws one after another, with a slew from each to the next."""

    name = "sequence"

    legs: tuple[Leg, ...] = option("The laws, in order. All keep the same clock, from the epoch.")
    slew_time: SlewTime | None = option(
        "Of each slew to a leg with no `start`. Default: the shortest that the limits allow.", None
    )

    def check(self) -> None:
        super().check()
        if not self.legs:
            raise InputError("is empty. Give at least one leg.", key="legs")
        if self.legs[0].start:
            raise InputError(
                "is not for the first leg, which is flown from the epoch. Put another before it.",
                key=("legs", 0, "start"),
            )

    def prepare(self, context: Context) -> Guidance:
        laws = []
        for index, leg in enumerate(self.legs):
            with located("legs", index, "law"):
                laws.append(law := prepare_law(leg.law, context))
            if law.feedback and leg.start:
                raise InputError(
                    f'is not for "{leg.law.name}", which steers itself from where the leg before '
                    "ends. Leave it out.",
                    key=("legs", index, "start"),
                )
            lasts = law.span[1] >= (context.duration or math.inf)
            if lasts and leg.end is None and leg.duration is None and index + 1 < len(self.legs):
                raise InputError(
                    "is missing, so this leg would last to the end of the run. Give end or "
                    "duration for it.",
                    key=("legs", index, "end"),
                )
        return _Legs(self, laws, context)


class _Legs(Programme):
    """Plans at once as far as a law with feedback; the rest when that has been flown.

    Such a law has no motion to meet in advance, so it is given the body as it is, with no slew.
    """

    def __init__(self, sequence: Sequence, laws: list[Guidance], context: Context) -> None:
        super().__init__(Planner(sequence, context), laws[0])
        self.feedback = any(law.feedback for law in laws)
        self.sun_axis = next((law.sun_axis for law in laws if law.sun_axis is not None), None)
        self._sequence, self._laws = sequence, laws
        self._index, self._leave = 0, 0.0  # the last leg that is planned, and when it is left
        self._settle(max(laws[0].span[0], 0.0))
        self._plan_ahead()

    def _plan_ahead(self) -> None:
        while self._index + 1 < len(self._laws):
            if any(law.feedback for law in self._laws[self._index : self._index + 2]):
                self.span = (self.span[0], self._laws[-1].span[1])
                return
            self._next_leg(self._leave)
        self.span = (self.span[0], min(self.span[1], self._leave))

    def _next_leg(self, now: float) -> None:
        before = self._laws[self._index]
        self._index += 1
        leg, law = self._sequence.legs[self._index], self._laws[self._index]
        with self._about_leg():
            if law.feedback:
                self.add(law, now)
                met = self._leave
            else:
                slew = self._slew(leg, before, law, now)
                self.add_slew(slew, law)
                met = slew.span[1]
        self._settle(met)

    def _slew(self, leg: Leg, before: Guidance, law: Guidance, now: float) -> AnySlew:
        meet = law.span[0] if leg.start is None and law.span[0] > self._leave else leg.start
        if meet is None:
            if not (self._sequence.slew_time or self._planner.limited):
                raise InputError(
                    "is missing, and there is no limit to find it from. Give it, or give the "
                    "sequence a slew_time or a max_rate, or the spacecraft wheels.",
                    key="start",
                )
            return join(self._planner, before, law, now, self._sequence.slew_time)
        if meet - self._leave < SHORTEST_SLEW:
            raise InfeasibleError(
                f"Its start at {meet:g} s leaves no time for a slew from the leg before, which "
                f"ends at {self._leave:g} s. Give a later start, or none."
            )
        return join(self._planner, before, law, now, max(meet - now, SHORTEST_SLEW), _as_start)

    def _settle(self, met: float) -> None:
        """Fix when the leg that was just met is left."""
        leg, own_end = self._sequence.legs[self._index], self._laws[self._index].span[1]
        end = met + leg.duration if leg.duration else leg.end
        with self._about_leg():
            self._leave = own_end if end is None else end
            if self._leave < met:
                raise InfeasibleError(
                    f"It is met at {met:g} s, after its end at {self._leave:g} s. Give a later end."
                )
            if self._leave > own_end + 1e-6 and self._index + 1 < len(self._laws):
                raise InputError(
                    f"The leg lasts until {self._leave:g} s, but its law only until {own_end:g} s. "
                    "End it sooner, or lengthen the run."
                )

    @contextmanager
    def _about_leg(self) -> Iterator[None]:
        name = self._sequence.legs[self._index].law.name
        try:
            with located("legs", self._index):
                yield
        except InfeasibleError as error:
            raise InfeasibleError(f'Leg {self._index + 1}, "{name}": {error}') from None

    def update(self, t: float, measured: Measured) -> float:
        if self._index + 1 < len(self._laws) and self._leave <= max(t, self._asked):
            now = max(t, self._starts[-1])
            self._planner.begin(motion_at(self._laws[self._index], now), measured.wheel_momentum)
            self._planner.in_flight = True
            self._next_leg(now)
            self._planner.in_flight = False
            self._plan_ahead()
        super().update(t, measured)
        if self._index + 1 < len(self._laws):
            self._asked = min(self._asked, self._leave)
        return self._asked


def _as_start(slew: AnySlew) -> str:
    return f'start = "{slew.span[1]:.10g} s"'
