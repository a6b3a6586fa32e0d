"""The loop's places for events, sensors and an estimator."""

import numpy as np
import pytest

import gyrostat
from gyrostat.estimators.latest import latest_readings
from gyrostat.hookspecs.parts import Sensing, Trigger
from gyrostat.kernel import ZERO, kernel, norm
from gyrostat.motion import angle_between
from gyrostat.simulation.phases import Phase
from gyrostat.simulation.setup import Setup
from gyrostat.simulation.windows import simulate_phases
from gyrostat.testing import example_orbit, example_spacecraft

TUMBLE = gyrostat.Scenario(
    orbit=example_orbit(),
    spacecraft=example_spacecraft(),
    duration="4 h",
    step=1,
    output_step=1,
    controller="b-dot",
    models=["magnetic"],
    initial={"rate": [0.02, -0.02, 0.01]},
)


@kernel
def slower_than(feedback, parameters):
    return parameters.rate - norm(feedback.rate)


def test_a_window_ends_on_an_event_and_goes_on_under_another_law_and_controller():
    detumble = Phase(None, TUMBLE.controller, Trigger(slower_than, rate=0.015))
    track = Phase(gyrostat.law("nadir"), gyrostat.controller("lyapunov"))
    run, before = simulate_phases(TUMBLE, [detumble, track]), TUMBLE.run()
    switch = np.flatnonzero(np.linalg.norm(before.rate, axis=1) < 0.015)[0]
    assert 0 < switch < 8000
    np.testing.assert_array_equal(run.quaternion[: switch + 1], before.quaternion[: switch + 1])
    assert not run.wheel_torques[:switch].any()
    assert run.wheel_torques[switch].any()
    assert not run.dipole[switch:].any()

    start = {"quaternion": before.quaternion[switch], "rate": before.rate[switch]}
    after = TUMBLE.replace(
        epoch=run.time[switch], duration=600, attitude="nadir", controller="lyapunov", initial=start
    ).run()
    # They differ at first, since the controller's first tick allows for the last dipole.
    apart = angle_between(run.quaternion[switch : switch + 601], after.quaternion)
    assert apart.max() < 1e-4
    assert apart[-1] < 1e-8
    assert (run.attitude(switch + after.t).inv() * after.attitude(after.t)).magnitude().max() < 1e-4
    assert {"detumbling", "pointing"} <= run.summary.keys()


def test_each_sensor_and_the_estimator_is_called_at_its_own_period(monkeypatch):
    calls, seen = {"attitude": [], "rate": [], "wheel_momentum": []}, {}

    def sensor(measures, size, period):
        def read(truth, parameters):
            calls[measures].append(truth.t)
            if measures == "attitude" and 10 < truth.t < 20:
                return 0.0
            parameters.reading[0] = truth.quaternion if size == 4 else truth.t
            return 1.0

        return Sensing(read, measures, size, period)

    sensors = [sensor("attitude", 4, 4.0), sensor("rate", 3, 0.3), sensor("wheel_momentum", 3, 7.0)]
    monkeypatch.setattr(Setup, "_sensing", lambda self: (sensors, latest_readings(sensors, 2.5)))

    class Listener(gyrostat.Controller):
        name, needs_law = "listener", False

        def prepare(self, context):
            control = gyrostat.Control(lambda now, _: (seen.update({now.t: now}), (ZERO, ZERO))[1])
            control.update = lambda t, measured: t + 3  # so that windows end at sensors' ticks
            return control

    run = TUMBLE.replace(duration=29, controller=Listener()).run()
    for each in sensors:
        assert calls[each.measures] == pytest.approx(np.arange(0, 29, each.period))
    for t, feedback in seen.items():
        estimated = round(t) // 2.5 * 2.5
        assert feedback.rate[0] == pytest.approx((estimated + 1e-9) // 0.3 * 0.3)
        assert feedback.wheel_momentum[0] == pytest.approx(estimated // 7 * 7)
        tracked = 8 if 10 < estimated < 20 else int(estimated // 4 * 4)
        assert feedback.quaternion == tuple(run.quaternion[tracked])
    assert sensors[0].parameters.read_at == pytest.approx([28])
