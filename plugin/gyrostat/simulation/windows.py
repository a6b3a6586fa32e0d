"""Simulates a scenario, by handing the compiled loop one window at a time."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import GyrostatError, InputError
from gyrostat.hookspecs import Part
from gyrostat.kernel import endings, loop, nodes
from gyrostat.kernel.backend import Parameters
from gyrostat.motion import Motion
from gyrostat.orbits.sampling import start_of
from gyrostat.planning.slews.cones import Cones
from gyrostat.results.run import Run
from gyrostat.results.summary import review_run
from gyrostat.simulation import following, steps
from gyrostat.simulation.cone_watch import ConeWatch
from gyrostat.simulation.judging import Judge
from gyrostat.simulation.phases import Phase, PreparedPhase
from gyrostat.simulation.setup import Setup
from gyrostat.simulation.watching import Flown, Watcher
from gyrostat.simulation.window_nodes import fill_window, nodes_between

if TYPE_CHECKING:
    from gyrostat.simulation.modes.mission import Mission
    from gyrostat.simulation.scenario import Scenario

Progress = Callable[[float], object]

_WINDOW = 16384  # steps: long enough to hide the share of Python, and a few megabytes at most


def simulate_scenario(
    scenario: "Scenario",
    nominal: "Scenario | None" = None,
    ephemeris: Ephemeris | None = None,
    progress: Progress | None = None,
) -> Run:
    """Return the run of a scenario, begun again if its default control period proves too long."""
    if scenario.step:  # refuse an absurd size before any work is done
        steps.check_count(scenario.duration, scenario.step)
    steps.output_times(scenario.duration, scenario.output_step, scenario.step or 1.0)
    if ephemeris is None:
        ephemeris = scenario.ephemeris()
    else:
        start = scenario.epoch if scenario.epoch is not None else start_of(scenario.orbit)
        if abs(ephemeris.seconds(start)) > 1e-6 or ephemeris.duration < scenario.duration:
            raise InputError("The ephemeris must begin at the run's epoch and last as long.")
    nominal = nominal or scenario
    modes = None
    if scenario.modes:  # only they need the planners of slews, which are slow to import
        from gyrostat.simulation.modes.mission import Mission, Modes

        modes = Modes(scenario, nominal, ephemeris)
    phases = modes.phases if modes else [Phase(scenario.attitude, scenario.chosen_controller)]
    longest, furthest = math.inf, 0.0
    while True:
        setup = Setup(scenario, nominal, ephemeris, phases, longest)
        simulation = Simulation(setup, Mission(modes, setup) if modes else None)
        try:
            while not simulation.finished:
                simulation.advance()
                furthest = max(furthest, simulation.t)
                if progress:
                    progress(furthest / scenario.duration)
            return simulation.finish()
        except steps.PeriodTooLongError as error:
            longest = error.longest


def _watchers(setup: Setup) -> list[Watcher]:
    """Return the watchers that a scenario asks for."""
    watchers: list[Watcher] = []
    if cones := setup.context.cones:
        watchers.append(ConeWatch(Cones(cones, setup.ephemeris)))
    if setup.scenario.requirements.stated:
        watchers.append(Judge(setup))
    return watchers


class Simulation:
    """A run in progress, at the time `t`."""

    def __init__(self, setup: Setup, mission: "Mission | None" = None) -> None:
        self._setup, self._clock, self._parameters = setup, setup.clock, setup.parameters
        self._duration = setup.scenario.duration
        self.t, self.finished = 0.0, False
        self._due: dict[Part, float] = dict.fromkeys([*setup.navigation.parts, *setup.parts], 0.0)
        self._paused: WeakKeyDictionary[Part, float] = WeakKeyDictionary()
        self._mission, self._steer_at = mission, 0.0 if mission else math.inf
        self._triggered = False
        self._watchers = _watchers(setup)
        self._phase = setup.phases[0]
        self._engage(self._phase)
        if setup.navigation.parts:  # the law's first plan must see what the controller will
            self._update(setup.navigation.parts)
            self._run_window(0.0, sense_first=True)

    def _engage(self, phase: PreparedPhase) -> None:
        """Go on under a phase. Its parts keep whatever tables they had when it was last flown."""
        self._paused |= {part: self._due.pop(part, self.t) for part in self._phase.parts}
        self._phase, self._parameters.phase = phase, phase.parameters
        self._due = {part: self._paused.get(part, self.t) for part in phase.parts} | self._due
        self._setup.vehicle.expect(phase.guidance)
        self._due |= dict.fromkeys(self._setup.vehicle.devices, self.t)
        breaks = [part.breaks() for part in self._due]
        self._breaks = np.unique(np.concatenate([self._setup.ephemeris.breaks, *breaks]))

    def advance(self) -> None:
        """Simulate one window, which an event or a need for finer steps may end early."""
        end = self._next_end()
        ending, node = self._run_window(end)
        window, recorder = self._parameters.window, self._setup.recorder
        if node and self._phase.prescribed:
            following.record_knots(recorder, self._phase.command, window, node, self._breaks)
        elif node:
            self._check_tracking(window, node)
            flown = window.times, window.flown_quaternion, window.flown_rate
            recorder.add_knots(*recorder.thinned(*(rows[: node + 1] for rows in flown)))
        self.t = float(window.times[node])
        self.finished = ending == endings.FINISHED and end == self._duration
        if (self._watchers or self._mission) and (count := node + self.finished):
            self._show(window, count)
        if self._clock.adaptive and (ending == endings.NEEDS_FINER_STEP or node >= _WINDOW // 8):
            self._clock.adapt(window.urgency[0])
        self._triggered = ending == endings.TRIGGERED

    def _show(self, window: Parameters, count: int) -> None:
        """Give the watchers a window's first nodes. Its last is the first of the next window."""
        command = Motion(window.quaternion, window.rate, window.acceleration)
        if self._phase.prescribed:
            command = command[: 2 * count : 2]
            quaternion, rate = command.quaternion, command.rate
        else:
            command = command[:count]
            quaternion, rate = window.flown_quaternion[:count], window.flown_rate[:count]
        mission, times = self._mission, window.times[:count]
        flown = Flown(times, quaternion, rate, command if self._phase.guidance else None)
        if mission:
            flown = flown._replace(joining=mission.joining, mode=mission.mode)
            mission.tracking.watch(flown)
        for watcher in self._watchers:
            watcher.watch(flown)

    def _run_window(self, end: float, sense_first: bool = False) -> tuple[int, int]:
        clock, setup, phase = self._clock, self._setup, self._phase
        clocks = (clock.current, 0), (clock.control_period, nodes.CONTROL), *setup.navigation.clocks
        times, events = nodes_between(
            self.t, end, clocks, setup.recorder.rows_to_come, self._breaks
        )
        if not sense_first:  # the window before has done it
            events[0] &= ~nodes.SENSING
        if end == self._duration:
            events[-1] |= nodes.END
        command = phase.command(following.with_midpoints(times) if phase.prescribed else times)
        window = self._parameters.window
        fill_window(window, times, events, command, clock.current)
        if phase.prescribed:
            following.continue_sign(window, self._parameters.body)
        ending, node = (loop.follow_exactly if phase.prescribed else loop.close_loop)(
            self._parameters
        )
        self._check_ending(ending, node)
        return ending, node

    def _update(self, parts: Sequence[Part]) -> None:
        for part in parts:
            self._due[part] = part.update(self.t, self._setup.navigation.measured)

    def _steer(self, mission: "Mission") -> None:
        self._steer_at = mission.steer(self.t, self._setup.navigation.measured, self._triggered)
        if mission.phase is not self._phase:
            self._engage(mission.phase)

    def _next_end(self) -> float:
        """Let each part that is due replan, and return the time up to which all of them hold."""
        period, step, duration = self._clock.control_period, self._clock.current, self._duration
        tick = math.floor(self.t / period + 1e-7)
        if self.t / period - tick < 1e-7:
            next_tick = min((tick + 1) * period * (1 - 1e-14), duration)
            if self._mission and (self._triggered or self._steer_at < next_tick):
                self._steer(self._mission)
            self._update([part for part, due in self._due.items() if due < next_tick])
        full = (round(self.t / step) + _WINDOW) * step
        horizon = min(full, self._steer_at, *self._due.values())
        end = max(math.floor(horizon / period * (1 + 1e-14)), tick + 1) * period
        if end > full + step:  # a control period that is longer than a window
            end = full
        return duration if max(end + 1e-6 * step, horizon) >= duration else end

    def _check_ending(self, ending: int, node: int) -> None:
        self._setup.calls.raise_if_failed()
        window = self._parameters.window
        when = f"at t = {window.times[node]:g} s"
        if ending == endings.NOT_FINITE:
            raise GyrostatError(
                f"A model, an effector or the controller gave a value that is not finite {when}. "
                "gyrostat.testing has checks that will find which."
            )
        if ending == endings.TURNS_TOO_FAST:
            rate = window.rate[2 * node] if self._phase.prescribed else window.flown_rate[node]
            self._refuse_step(f"{when} the body turns", math.hypot(*rate), endings.MAX_TURN)
        if ending == endings.NUTATES_TOO_FAST:
            vehicle = self._setup.vehicle
            held = np.linalg.norm(vehicle.held_momentum(window.times[node]))
            what = f"{when} the wheels make the body nutate"
            self._refuse_step(what, held / vehicle.body.nutation_inertia, endings.MAX_NUTATION)

    def _refuse_step(self, what: str, rate: float, limit: float) -> None:
        if self._clock.is_default:
            raise steps.PeriodTooLongError(limit / rate / 2)
        raise steps.too_long(self._clock.step, what, rate, limit)

    def _check_tracking(self, window: Parameters, last: int) -> None:
        """Begin again if a default control period is too long for the motion that was commanded."""
        if not (self._clock.is_default and self._phase.tracks and self._setup.capacity):
            return
        period, ticks = (
            self._clock.control_period,
            np.flatnonzero(window.events[: last + 1] & nodes.CONTROL),
        )
        if len(ticks):
            needed = steps.period_for_tracking(
                period,
                Motion(window.quaternion, window.rate, window.acceleration)[ticks],
                window.flown_rate[ticks],
                self._setup.context.need_spacecraft().inertia,
                self._setup.capacity.torque,
                self._phase.control.bandwidth or 0.2 / period,
            )
            if needed < period * (1 - 1e-6):
                raise steps.PeriodTooLongError(needed)

    def finish(self) -> Run:
        """Return the run, with its summary."""
        setup, clock, mission = self._setup, self._clock, self._mission
        run = setup.recorder.finish(
            scenario=setup.scenario,
            ephemeris=setup.ephemeris,
            guidance=next(filter(None, (phase.guidance for phase in setup.phases)), None),
            sun_axis=setup.sun_axis,
            step=clock.step,
            control_period=clock.control_period,
            prescribed=self._phase.prescribed,
            _nominal=setup.nominal,
            _initial_rate_error=setup.initial_rate_error,
        )
        if mission:
            mission.finish(run)
        # A law or a controller would judge the whole run, of which a mode is only a part.
        parts = [mission] if mission else self._phase.parts
        parts = [*parts, *setup.navigation.parts, *setup.loads, *self._watchers]
        review_run(run, setup.vehicle.devices, parts, clock.shortest)
        return run
