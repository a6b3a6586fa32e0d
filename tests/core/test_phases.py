"""The loop's place for events."""

import numpy as np

import gyrostat
from gyrostat.hookspecs.parts import Trigger
from gyrostat.kernel import kernel, norm
from gyrostat.motion import angle_between
from gyrostat.simulation.phases import Phase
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
