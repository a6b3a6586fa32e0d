"""A mission in flight: between windows, it says which law and controller come next."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gyrostat.attitude.sun_pointing import SunPointing
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Measured, Part, Review, prepare_law
from gyrostat.simulation.modes.itinerary import Itinerary, Leg, Port, is_astray
from gyrostat.simulation.modes.joining import Joiner, Unbounded
from gyrostat.simulation.modes.monitor import Monitor
from gyrostat.simulation.modes.reachability import check_rules, limits_beneath, no_mode
from gyrostat.simulation.modes.review import Log, review_mission
from gyrostat.simulation.modes.rules import prepare_rules
from gyrostat.simulation.modes.selector import Change, Selector
from gyrostat.simulation.modes.tracking import Tracking
from gyrostat.simulation.phases import Phase, PreparedPhase

if TYPE_CHECKING:
    from gyrostat.results.run import Run
    from gyrostat.simulation.scenario import Scenario
    from gyrostat.simulation.setup import Setup


class Modes:
    """A scenario's modes, checked along its orbit. The first of `phases` is where a run begins."""

    def __init__(self, scenario: "Scenario", nominal: "Scenario", ephemeris: Ephemeris) -> None:
        craft, effectors = nominal.spacecraft, nominal.chosen_effectors
        context = Context(craft, ephemeris, ephemeris.epoch, effectors=effectors)
        self.rules = prepare_rules(scenario.modes, context)
        check_rules(self.rules, scenario.duration)
        self.slews = limits_beneath(self.rules, scenario.slews)
        self.tests = [test for rule in self.rules for test in rule.tests if test.measured]
        # An initial offset needs a commanded attitude, so a run begins as if at rest and on
        # target. The measured motion is tested before the first step.
        self.at_rest = {test: not test.above for test in self.tests}
        first = Selector(self.rules, self.at_rest).mode
        self.order = sorted(range(len(self.rules)), key=lambda index: index != first)
        default = scenario.attitude, scenario.chosen_controller
        self.phases = [
            Phase(*scenario.modes[index].flown_by(*default), key=("modes", index))
            for index in self.order
        ]


class Mission(Part):
    """`phase` is what to fly now, in the mode named `mode`; `joining` tells if that is a slew."""

    def __init__(self, modes: Modes, setup: "Setup") -> None:
        self._rules, self._context = modes.rules, setup.context
        self._duration, self._period = setup.scenario.duration, setup.clock.control_period
        self._phases = [setup.phases[modes.order.index(i)] for i in range(len(modes.order))]
        self._ports = _ports([rule.name for rule in modes.rules], self._phases, setup.context)
        self._joiner = Joiner(modes.slews, setup.context)
        self._itinerary = Itinerary(self._ports, self._joiner, self._period, modes.order[0])
        self._selector = Selector(modes.rules, modes.at_rest)
        self._monitor = Monitor(modes.tests, setup.context, setup.calls) if modes.tests else None
        self._log = Log(modes.rules, self._phases, self._joiner.planner)
        self.tracking = Tracking(setup.scenario.requirements.held_within)
        self._engaged, self.joining = self._itinerary.legs[0], False
        self.phase = setup.phases[0]
        if self._monitor:
            self._monitor.commanding(self.phase.guidance is not None, False)
            for phase in self._phases:
                phase.parameters.trigger = self._monitor.table

    @property
    def mode(self) -> str:
        return self._rules[self._engaged.mode].name

    def steer(self, t: float, measured: Measured, triggered: bool) -> float:
        """Bring the mission to a control tick, and return the tick at which to call this again.

        `triggered` tells that the loop has stopped because a measured test has changed.
        """
        itinerary, log = self._itinerary, self._log
        if not log.changes:
            if self._monitor and not triggered:
                return self._period
            self._begin(measured)
        elif triggered:
            self._reconsider(t)
        # Nothing can be measured before the next tick.
        for change in self._selector.advance(min(t + self._period * (1 - 1e-6), self._duration)):
            self._note(change)
        wake = self._follow_itinerary(t, measured)
        if self._monitor:
            selector = self._selector
            self._monitor.expect(selector.truth, selector.watched(), selector.kept())
            self._monitor.commanding(self.phase.guidance is not None, self.joining)
        upcoming = next(self._selector.forecast(self._duration), Change(math.inf, None)).t
        return min(wake, itinerary.tick(upcoming, up=True), self._law_ends(t))

    def _begin(self, measured: Measured) -> None:
        self._selector = Selector(self._rules, self._monitor.truth if self._monitor else {})
        self._note(now := Change(0.0, self._selector.mode))
        command = self.phase.guidance
        astray = bool(command and not command.feedback and is_astray(command, measured, 0.0))
        self._log.begin(self._engaged)
        self._itinerary.revise(now, self._selector.forecast(self._duration), astray)

    def _reconsider(self, t: float) -> None:
        assert self._monitor is not None
        selector = self._selector
        for change in selector.advance(t):
            self._note(change)
        selector.t, selector.truth = max(t, selector.t), self._monitor.truth
        self._note(now := Change(selector.t, selector.select()))
        self._itinerary.revise(now, selector.forecast(self._duration))

    def _note(self, change: Change) -> None:
        if change.mode is None and change.t < self._duration:
            raise no_mode(change.t)
        self._log.select(change)

    def _follow_itinerary(self, t: float, measured: Measured) -> float:
        legs, soon = self._itinerary.legs, t + self._period / 2
        while True:
            leg, tracked = legs[0], self._ports[legs[0].mode].flies_slews or self.joining
            wake = self._itinerary.plan(t, measured, self.phase.guidance if tracked else None)
            if len(legs) > 1 and legs[1].start < soon:
                del legs[0]
            elif not (self.joining and leg.arrive < soon):
                break
            self._engage(legs[0], legs[0].arrive > soon)
        arrival = [leg.arrive] if self.joining else []
        return min([wake, *arrival, *(leg.start for leg in legs[1:2])])

    def _engage(self, leg: Leg, joining: bool) -> None:
        self.joining, phase = joining, self._phases[leg.mode]
        if joining:
            phase = self._phases[leg.flown_by].flying(leg.joined)
        elif phase.guidance and phase.guidance.feedback:
            phase = phase.afresh(self._context)
        if leg is not self._engaged:
            self._log.begin(leg)
        self._engaged, self.phase = leg, phase

    def _law_ends(self, t: float) -> float:
        """Refuse a mode that is selected outside its law's span. Return when to look again."""
        since, mode = self._log.changes[-1]
        assert mode is not None
        law = self._phases[mode].guidance
        first, last = law.span if law else (0.0, math.inf)
        if last >= self._duration - 1e-6:
            last = math.inf
        if since < first - 1e-6 or self._selector.t > last + 1e-6 or t > last + 1e-6:
            raise InputError(
                f"The law covers {first:.9g} s to {law and law.span[1]:.9g} s from the epoch, and "
                f"its mode is flown at {since if since < first else t:.9g} s. Keep the mode "
                "inside that span, with `after` and `before` in its `when`.",
                key=("modes", mode, "attitude"),
            )
        return self._itinerary.tick(last, up=False) + self._period

    def finish(self, run: "Run") -> None:
        """Give a finished run all that it was commanded, as one law."""
        for change in self._selector.advance(self._duration):
            self._note(change)
        if run.guidance:
            run.guidance = self._log.programme(run)

    def review(self, run: "Run") -> Review:
        return review_mission(run, self._log, self.tracking, self._selector.in_force)


def _ports(names: Sequence[str], phases: Sequence[PreparedPhase], context: Context) -> list[Port]:
    ports: list[Port] = []
    for name, phase in zip(names, phases, strict=True):
        law, entry = phase.guidance if phase.tracks else None, None
        if law and not law.feedback:
            twins = (
                port.entry
                for port, other in zip(ports, phases, strict=False)
                if other.law == phase.law
            )
            entry = next(filter(None, twins), None) or Unbounded(law)
        elif law and law.sun_axis is not None:
            # Its own motion is not known ahead, but it takes over from any roll about the Sun.
            entry = Unbounded(prepare_law(SunPointing(axis=law.sun_axis), context))
        able = bool(law and phase.follows_slews and (phase.prescribed or context.capacity))
        known = able and law and not law.feedback
        ports.append(Port(name, entry, entry if known else None, able))
    return ports
