"""Prepares a run's sensors and its estimator, and lays them out for the compiled loop."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.estimators.latest import latest_readings
from gyrostat.hookspecs import Context, Estimation, Estimator, Measured, Part, Sensing
from gyrostat.hookspecs.navigation import Suite
from gyrostat.inputs import limits
from gyrostat.kernel import nodes
from gyrostat.kernel.backend import Parameters, calling
from gyrostat.kernel.types import Array
from gyrostat.registry import resolve
from gyrostat.sensors import Sensors
from gyrostat.sensors.errors import prepare_plain
from gyrostat.simulation.calls import Calls
from gyrostat.simulation.knowledge import KnowledgeLog, log_parameters

if TYPE_CHECKING:
    from gyrostat.simulation.scenario import Scenario

_MOST_READINGS = 1000  # of one sensor in a control period, which a window must hold whole


class Navigation:
    """The sensors, the estimator, and the motion as they last gave it.

    The sensors are prepared for the `true` context, and the estimator for the nominal one, with the
    figures of `assumed` if those are of the same sensors. `self.context` is for controllers.
    """

    def __init__(
        self,
        scenario: "Scenario",
        assumed: Sensors,
        true: Context,
        context: Context,
        rows: Array,
        calls: Calls,
    ) -> None:
        given = scenario.sensors
        sensors = _prepare_sensors(given, true)
        tuned = list(sensors)
        if assumed.fitted != given.fitted and assumed.fitted.keys() == given.fitted.keys():
            tuned[: len(given.fitted)] = _prepare_sensors(assumed, context)[: len(given.fitted)]
            for figures, sensor in zip(tuned, sensors, strict=True):
                figures.period = sensor.period
        suite = Suite(tuned)
        suite.connect(sensors, given.seed)
        context = replace(context, sensors=suite if given.fitted else None)
        estimation = _prepare_estimator(scenario, suite, context)
        self.context = replace(context, estimation=estimation)

        estimators = [estimation] if estimation else []
        self.clocks = [
            (sensor.period, nodes.FIRST_SENSOR << bit | nodes.ESTIMATE)
            for bit, sensor in enumerate(sensors)
        ]
        self.clocks += [(context.need_step(), nodes.ESTIMATE) for _ in estimators]
        self.parameters = Parameters(
            sensors=calls.table(calling.SENSOR, ((s.kernel, s.parameters) for s in sensors)),
            estimator=calls.table(
                calling.ESTIMATOR, ((e.kernel, e.parameters) for e in estimators)
            ),
            covariance=calls.table(
                calling.COVARIANCE, ((e.covariance, e.parameters) for e in estimators)
            ),
            readings=suite.readings,
            tachometer=[-1, *suite.measuring("wheel_momentum")][-1],
            needs_torque=any(each.needs_torque for each in estimators),
            estimated_at=np.zeros(1),
            quaternion=np.zeros((1, 4)),
            rate=np.zeros((1, 3)),
            wheel_momentum=np.zeros((1, 3)),
            log=log_parameters(rows, estimation),
        )
        logs = [KnowledgeLog(self.parameters, suite, each, calls) for each in estimators]
        self.parts: list[Part] = [*logs, *sensors, *estimators]

    def start(self, motion: Measured) -> None:
        """Give the true motion at t = 0, which is known only if there is no estimator."""
        if not self.parts:
            for name, value in motion._asdict().items():
                getattr(self.parameters, name)[0] = value
        else:
            self.parameters.quaternion[0, 0] = 1

    @property
    def measured(self) -> Measured:
        return Measured(*(getattr(self.parameters, name)[0].copy() for name in Measured._fields))


def _prepare_sensors(table: Sensors, context: Context) -> list[Sensing]:
    period, prepared = context.need_step(), []
    shortest = max(period / _MOST_READINGS, (context.duration or 0.0) / limits.MAX_STEPS)
    for label, sensor in table.fitted.items():
        with located("sensors", label):
            sensing = sensor.prepare(context)
            if not shortest * (1 - 1e-9) <= sensing.period < np.inf:
                raise InputError(
                    f"= {sensing.period:g} s is out of reach in this run, since each reading ends "
                    f'an integration step. Give "{shortest:g} s" or more.',
                    key="period",
                )
        sensing.label = label
        prepared.append(sensing)
    plain = prepare_plain(table, period)
    return [*prepared, *plain[-1:]] if prepared else plain


def _prepare_estimator(scenario: "Scenario", suite: Suite, context: Context) -> Estimation | None:
    with located("estimator"):
        if scenario.sensors.fitted:
            return (scenario.estimator or resolve(Estimator, "mekf")).prepare(context)
        if scenario.estimator:
            raise InputError(
                "There is no sensor for it to read, so it would see none of the axes x, y and z. "
                "Add some, such as [sensors.gyro] and [[sensors.star_trackers]], or remove it."
            )
    return latest_readings(suite) if suite else None
