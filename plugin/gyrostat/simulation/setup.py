"""Prepares a scenario's plugins, and lays them out for the compiled loop."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Loads, Measured, Part
from gyrostat.inputs.times import round_down
from gyrostat.kernel import endings
from gyrostat.kernel.backend import Parameters, calling
from gyrostat.kernel.sensing import read_sensors
from gyrostat.kernel.types import ZERO, Array, as_tuple
from gyrostat.motion import as_rotation
from gyrostat.simulation import steps
from gyrostat.simulation.calls import Calls
from gyrostat.simulation.navigation import Navigation
from gyrostat.simulation.phases import Phase, PreparedPhase
from gyrostat.simulation.recorder import Recorder
from gyrostat.simulation.vehicle import Vehicle
from gyrostat.simulation.window_nodes import empty_window

if TYPE_CHECKING:
    from gyrostat.simulation.scenario import Scenario


class Setup:
    """A scenario at t = 0, whose laws and controllers know only `nominal`.

    `longest` is a bound on the default step that an earlier try has found.
    """

    def __init__(
        self,
        scenario: "Scenario",
        nominal: "Scenario",
        ephemeris: Ephemeris,
        phases: Sequence[Phase],
        longest: float,
    ) -> None:
        self.scenario, self.ephemeris, self.calls = scenario, ephemeris, Calls()
        self.nominal = None if nominal is scenario else nominal
        context = _context(nominal, scenario, ephemeris)
        self.phases = [PreparedPhase(phase, context) for phase in phases]
        first, guidance = self.phases[0], self.phases[0].guidance
        command = first.command(np.zeros(1))[0] if guidance else None
        with located("initial"):
            quaternion, rate = scenario.initial.motion(command)
        self.initial_rate_error = 0.0
        if command:
            carried = (as_rotation(quaternion).inv() * command.attitude).apply(command.rate)
            self.initial_rate_error = float(np.linalg.norm(rate - carried))
        self.clock = self._clock(rate, longest)
        context = replace(context, step=self.clock.control_period)
        true = replace(_context(scenario, scenario, ephemeris), step=context.step)
        known = all(
            getattr(true, key) == getattr(context, key)
            for key in ("spacecraft", "models", "effectors")
        )
        true = true if known else replace(true, nominal=context)
        rows = steps.output_times(scenario.duration, scenario.output_step, self.clock.step)
        self.navigation = Navigation(scenario, nominal.sensors, true, context, rows, self.calls)
        self.context = context = self.navigation.context
        self.capacity = context.capacity
        for phase in self.phases:
            phase.prepare_control(context, self.calls)
        if first.prescribed and command and guidance and not guidance.feedback:
            quaternion, rate = command.quaternion, command.rate

        self.loads = _prepare_models(true)
        nominal_loads = self.loads if known else _prepare_models(context)
        self.vehicle = vehicle = Vehicle(true, self._table(self.loads), self.calls)
        if any(phase.prescribed for phase in self.phases):
            vehicle.prepare_to_follow()
        vehicle.start(quaternion, rate, first.prescribed)
        self._check_effectors(vehicle.measure_effectors())
        self.navigation.start(Measured(quaternion, rate, true.stored_momentum))
        self.parts: list[Part] = [*self.loads, *nominal_loads, *vehicle.devices]

        self.recorder = Recorder(rows, true, vehicle)
        axes = [phase.guidance.sun_axis for phase in self.phases if phase.guidance]
        axes.append(scenario.spacecraft.panel_normal)
        self.sun_axis = next((axis for axis in axes if axis is not None), None)
        gradual = all(each.gradual for each in (*self.loads, *nominal_loads))
        self.parameters = Parameters(
            environment=ephemeris.parameters,
            body=vehicle.body,
            effectors=vehicle.effectors,
            navigation=self.navigation.parameters,
            phase=first.parameters,
            nominal_models=self._table(nominal_loads),
            knows_truth=known and not self.navigation.parts and vehicle.only_commanded,
            gradual=gradual and not len(vehicle.body.driven_models),
            forecasts_nominal=gradual and not known and not self.navigation.parts,
            control_period=self.clock.control_period,
            default_period=self.clock.control_period if self.clock.is_default else 0.0,
            adaptive=self.clock.adaptive,
            sun_axis=ZERO if self.sun_axis is None else as_tuple(self.sun_axis),
            record=self.recorder.parameters,
            window=empty_window(),
            sensing=np.empty((0, 2), dtype=np.int64),
        )
        if self.navigation.parts:
            sensing = [(read_sensors, self.parameters)]
            self.parameters.sensing = self.calls.table(calling.SENSING, sensing)

    def _clock(self, initial_rate: Array, longest: float) -> steps.Clock:
        scenario, duration = self.scenario, self.scenario.duration
        if scenario.step is None:
            rates = [math.hypot(*initial_rate), *(p.typical_rate(duration) for p in self.phases)]
            held = float(np.linalg.norm(scenario.initial.wheel_momentum))
            longest = min(
                longest, steps.longest_step(duration, max(rates), held, scenario.spacecraft)
            )
        clock = steps.Clock(scenario.step, scenario.control_period, longest)
        steps.check_count(duration, clock.step)
        orbit_rate = self.ephemeris.fastest_turn
        if min(clock.step, duration) * orbit_rate > endings.MAX_TURN:
            raise steps.too_long(clock.step, "the orbit turns", orbit_rate)
        return clock

    def _check_effectors(self, frequency: float) -> None:
        if not self.clock.adaptive and frequency * self.clock.step > 1:
            raise InputError(
                f"= {self.clock.step:g} s is too long for the effectors, which respond in "
                f'{1 / frequency:.3g} s. Give step = "{round_down(0.5 / frequency):g} s" or less, '
                "or leave it out.",
                key="step",
            )

    def _table(self, models: Sequence[Loads]) -> Array:
        return self.calls.table(calling.MODEL, ((each.kernel, each.parameters) for each in models))


def _context(described: "Scenario", flown: "Scenario", ephemeris: Ephemeris) -> Context:
    return Context(
        spacecraft=described.spacecraft,
        ephemeris=ephemeris,
        epoch=ephemeris.epoch,
        duration=flown.duration,
        step=flown.control_period or flown.step,
        models=described.chosen_models,
        law=flown.attitude,
        wheel_momentum=described.initial.wheel_momentum,
        effectors=described.chosen_effectors,
        initial=described.initial,
        cones=flown.cones,
    )


def _prepare_models(context: Context) -> list[Loads]:
    prepared = []
    for model in context.models:
        with located("models", model.name):
            prepared.append(model.prepare(context))
    return prepared
