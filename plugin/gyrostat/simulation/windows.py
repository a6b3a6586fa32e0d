"""Flies a scenario: prepares its plugins, then hands the compiled loop one window at a time."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import GyrostatError, InputError, located
from gyrostat.hookspecs import Context, Guidance, Loads, Measured, Part, prepare_law
from gyrostat.kernel import loop
from gyrostat.kernel.backend import Parameters, calling
from gyrostat.kernel.quaternion import from_rotation_vector, make_continuous, multiply
from gyrostat.kernel.types import IDENTITY, ZERO, Array, as_tuple
from gyrostat.motion import AttitudeTable, Motion
from gyrostat.orbits.sampling import start_of
from gyrostat.results.run import Run
from gyrostat.results.summary import summarise
from gyrostat.sensors import SensorErrors
from gyrostat.simulation import steps, vehicle
from gyrostat.simulation.recorder import Recorder

if TYPE_CHECKING:
    from gyrostat.simulation.scenario import Scenario

Progress = Callable[[float], object]

_WINDOW = 8192  # steps: long enough to hide Python's share, short enough to stay in the cache


def fly(
    scenario: "Scenario",
    nominal: "Scenario",
    ephemeris: Ephemeris | None,
    progress: Progress | None,
) -> Run:
    """Return the run of a scenario whose law and controller believe in `nominal`."""
    if scenario.step:  # refuse an absurd size before any work is done
        steps.check_count(scenario.duration, scenario.step)
    steps.output_times(scenario.duration, scenario.output_step, scenario.step or 1.0)
    if ephemeris is None:
        ephemeris = scenario.ephemeris()
    else:
        start = scenario.epoch if scenario.epoch is not None else start_of(scenario.orbit)
        if abs(ephemeris.seconds(start)) > 1e-6 or ephemeris.duration < scenario.duration:
            raise InputError("The ephemeris must begin at the run's epoch and last as long.")
    flight = _Flight(scenario, nominal, ephemeris)
    t = 0.0
    while t < scenario.duration:
        t = flight.advance(t)
        if progress:
            progress(t / scenario.duration)
    return flight.finish()


class _Flight:
    def __init__(self, scenario: "Scenario", nominal: "Scenario", ephemeris: Ephemeris) -> None:
        self.scenario, self.ephemeris = scenario, ephemeris
        craft = scenario.spacecraft
        context = Context(
            spacecraft=nominal.spacecraft,
            ephemeris=ephemeris,
            epoch=ephemeris.epoch,
            duration=scenario.duration,
            step=scenario.step,
            models=nominal.chosen_models,
            law=scenario.attitude,
            wheel_momentum=nominal.initial.wheel_momentum,
        )
        self.guidance = self._prepare_law(context)
        command = self._command(np.zeros(1))[0] if self.guidance else None
        with located("initial"):
            quaternion, rate = scenario.initial.motion(command)
        self.step = self._choose_step(rate)
        context = replace(context, step=self.step)
        with located("controller"):
            self.control = scenario.chosen_controller.prepare(context)
        self.exact = self.control.kernel is None
        if self.exact and command and self.guidance and not self.guidance.feedback:
            quaternion, rate = command.quaternion, command.rate

        true = replace(context, spacecraft=craft, models=scenario.chosen_models)
        self.loads = _prepare_models(true)
        knows_models = (true.spacecraft, true.models) == (context.spacecraft, context.models)
        believed = self.loads if knows_models else _prepare_models(context)
        self.entries: list[calling.Entry] = []
        everything = [self.guidance, self.control, *self.loads, *believed]
        parts: list[Part] = [part for part in everything if part]
        self.due = dict.fromkeys(parts, 0.0)
        self.breaks = np.unique(np.concatenate([part.breaks() for part in self.due]))
        self.errors = SensorErrors(scenario.sensors)

        with located("initial"):
            shares = (
                np.zeros(len(craft.wheels.axes) if craft.wheels else 0)
                if self.exact
                else scenario.initial.wheel_shares(craft.wheels)
            )
        self.recorder = Recorder(
            steps.output_times(scenario.duration, scenario.output_step, self.step),
            len(shares),
            [model.name for model in true.models],
        )
        self.sun_axis = self.guidance.sun_axis if self.guidance else None
        if self.sun_axis is None:
            self.sun_axis = craft.panel_normal
        held = scenario.initial.wheel_momentum
        self.now = Measured(quaternion, rate, held)
        self.parameters = Parameters(
            environment=ephemeris.parameters,
            body=vehicle.body(craft, self.now, self._addresses(self.loads)),
            wheels=vehicle.wheels(craft, nominal.spacecraft, shares),
            coils=vehicle.coils(craft, nominal.spacecraft),
            believed_models=self._addresses(believed),
            knows_models=knows_models,
            step=self.step,
            sun_axis=ZERO if self.sun_axis is None else as_tuple(self.sun_axis),
            record=self.recorder.parameters,
            window=_window(np.empty(0), np.empty(0, np.uint8), _at_rest(0), np.empty((0, 3))),
        )
        if self.control.kernel:
            entry = calling.Entry(self.control.kernel, self.control.parameters, calling.CONTROLLER)
            self.entries.append(entry)
            self.controller = entry.addresses

    def _prepare_law(self, context: Context) -> Guidance | None:
        if context.law is None:
            return None
        with located("attitude"):
            guidance = prepare_law(context.law, context)
            first, last = guidance.span
            if first > 1e-6 or last < self.scenario.duration - 1e-6:
                raise InputError(
                    f"The law covers {first:.9g} s to {last:.9g} s from the epoch, and the run "
                    f"lasts {self.scenario.duration:.9g} s. Fit the epoch and duration inside it."
                )
        return guidance

    def _choose_step(self, initial_rate: Array) -> float:
        scenario, step = self.scenario, self.scenario.step
        if step is None:
            rate = float(np.linalg.norm(initial_rate))
            if self.guidance and not self.guidance.feedback:
                rates = self._command(np.linspace(0, scenario.duration, 500)).rate
                rate = max(rate, np.linalg.norm(rates, axis=1).max())
            step = steps.default_step(scenario.duration, rate, scenario.spacecraft)
            steps.check_count(scenario.duration, step)
        orbit_rate = self.ephemeris.fastest_turn
        if min(step, scenario.duration) * orbit_rate > loop.MAX_TURN:
            raise steps.too_long(step, "the orbit turns", orbit_rate)
        return step

    def _addresses(self, models: list[Loads]) -> Array:
        entries = [calling.Entry(loads.kernel, loads.parameters, calling.MODEL) for loads in models]
        self.entries += entries
        return np.array([entry.addresses for entry in entries], dtype=np.int64).reshape(-1, 2)

    def _command(self, t: Array) -> Motion:
        if self.guidance is None:
            return _at_rest(len(t))
        with located("attitude"):
            motion = self.guidance.evaluate(t)
            arrays = motion.quaternion, motion.rate, motion.acceleration
            squares = [np.einsum("ij,ij->", array, array) for array in arrays]
            if not math.isfinite(sum(squares)):
                first = t[np.argmin((np.abs(np.hstack(arrays)) < 1e150).all(axis=1))]
                raise InputError(
                    f"The law gives no finite motion at t = {first:g} s. Two directions that "
                    "it points by may be parallel there."
                )
            if abs(squares[0] - len(t)) > 1e-6 * len(t):
                raise InputError("The law's quaternions are not of unit length. Normalise them.")
        return motion

    def advance(self, start: float) -> float:
        """Fly one window from `start`, and return its end."""
        end = self._update_parts(start)
        times, events = self._nodes(start, end)
        samples = times
        if self.exact:
            samples = np.repeat(times, 2)[:-1]
            samples[1::2] = times[:-1] + np.diff(times) / 2
        command = self._command(samples)
        ticks = 0 if self.errors.perfect else np.count_nonzero(events[:-1] & loop.CONTROL)
        errors = self.errors.take(int(ticks) + (end == self.scenario.duration))
        window = self.parameters.window = _window(times, events, command, errors)
        if self.exact:
            self._follow(samples, command)
        else:
            self._check(*loop.close_loop(self.parameters, self.controller))
            flown = window.flown_quaternion, window.flown_rate
            self.recorder.add_knots(*self.recorder.thinned(times, *flown))
            wheels = self.parameters.wheels
            self.now = Measured(flown[0][-1], flown[1][-1], wheels.momentum @ wheels.believed_axes)
        return end

    def _follow(self, samples: Array, command: Motion) -> None:
        quaternion = self.parameters.window.quaternion
        if quaternion[0] @ self.now.quaternion < 0:
            quaternion[0] *= -1
        make_continuous(quaternion)
        self._check(*loop.follow_exactly(self.parameters))
        # The law can be asked between steps too, so a sharp slew gets all the knots it needs.
        thinned, *_ = self.recorder.thinned(samples, quaternion, self.parameters.window.rate)
        table = AttitudeTable.fit(self._command, thinned)
        if table.quaternion[0] @ quaternion[0] < 0:
            table.quaternion *= -1
        self.recorder.add_knots(table.t, table.quaternion, table.rate)
        held = vehicle.held_by_wheels(self.parameters.body, command.rate[-1])
        self.now = Measured(quaternion[-1], command.rate[-1], held)

    def _update_parts(self, t: float) -> float:
        """Let each part that is due replan, and return the time up to which all of them hold."""
        tick, duration = round(t / self.step), self.scenario.duration
        for part, due in self.due.items():
            if due < min((tick + 1) * self.step * (1 - 1e-14), duration):
                self.due[part] = part.update(t, self._measure())
        horizon = min((tick + _WINDOW) * self.step, *self.due.values())
        end = max(math.floor(horizon / self.step * (1 + 1e-14)), tick + 1) * self.step
        return duration if max(end + 1e-6 * self.step, horizon) >= duration else end

    def _measure(self) -> Measured:
        turn, rate, momentum = self.errors.upcoming
        seen = multiply(as_tuple(self.now.quaternion), from_rotation_vector(as_tuple(turn)))
        return Measured(np.array(seen), self.now.rate + rate, self.now.wheel_momentum + momentum)

    def _nodes(self, start: float, end: float) -> tuple[Array, Array]:
        rows, reach = self.recorder.rows_to_come, end + self.step
        rows = rows[: np.searchsorted(rows, reach)]
        breaks = self.breaks[slice(*np.searchsorted(self.breaks, [start, reach]))]
        most = math.ceil((end - start) / self.step) + len(rows) + len(breaks) + 3
        times, events = np.empty(most), np.empty(most, dtype=np.uint8)
        count = loop.make_nodes(start, end, self.step, rows, breaks, times, events)
        if end == self.scenario.duration:
            events[count - 1] |= loop.END
        return times[:count], events[:count]

    def _check(self, ending: int, node: int) -> None:
        for entry in self.entries:
            entry.raise_if_failed()
        window = self.parameters.window
        when = f"at t = {window.times[node]:g} s"
        if ending == loop.TURNS_TOO_FAST:
            rate = window.rate[2 * node] if self.exact else window.flown_rate[node]
            raise steps.too_long(self.step, f"{when} the body turns", float(np.linalg.norm(rate)))
        if ending == loop.NUTATES_TOO_FAST:
            wheels, body = self.parameters.wheels, self.parameters.body
            frequency = np.linalg.norm(wheels.momentum @ wheels.axes) / body.nutation_inertia
            what = f"{when} the wheels make the body nutate"
            raise steps.too_long(self.step, what, frequency, loop.MAX_NUTATION)
        if ending == loop.NOT_FINITE:
            raise GyrostatError(
                f"A model or the controller gave a value that is not finite {when}. "
                "gyrostat.testing has checks that will find which."
            )

    def finish(self) -> Run:
        run = self.recorder.finish(
            scenario=self.scenario,
            ephemeris=self.ephemeris,
            guidance=self.guidance,
            sun_axis=self.sun_axis,
            step=self.step,
        )
        parts = [part for part in (self.guidance, self.control, *self.loads) if part]
        run.summary = summarise(run, self.recorder.parameters, self.exact, parts)
        return run


def _prepare_models(context: Context) -> list[Loads]:
    prepared = []
    for model in context.models:
        with located("models", model.name):
            prepared.append(model.prepare(context))
    return prepared


def _at_rest(count: int) -> Motion:
    return Motion(np.tile(IDENTITY, (count, 1)), np.zeros((count, 3)), np.zeros((count, 3)))


def _window(times: Array, events: Array, command: Motion, sensor_errors: Array) -> Parameters:
    return Parameters(
        times=times,
        events=events,
        quaternion=np.asarray(command.quaternion, dtype=float),
        rate=np.asarray(command.rate, dtype=float),
        acceleration=np.asarray(command.acceleration, dtype=float),
        sensor_errors=sensor_errors,
        flown_quaternion=np.empty((len(times), 4)),
        flown_rate=np.empty((len(times), 3)),
    )
