"""Sensor errors, against the steady state of the linear loop and against sample statistics."""

import numpy as np
import pytest
from scipy import linalg, stats

import gyrostat
from gyrostat.sensors import SensorErrors, Sensors

INERTIA, GAIN, DAMPING = 10.0, 0.4, 3.0
WHEELS = {"axes": np.eye(3), "max_torque": 10, "max_momentum": 1}
ORBIT = {"source": "kepler", "semi_major_axis": "7000 km", "inclination": "50 deg"}
HOLD = {"name": "lyapunov", "attitude_gain": GAIN, "rate_gain": DAMPING}


def hold(sensors, duration, controller=HOLD, attitude="inertial", **more):
    craft = gyrostat.Spacecraft(mass=10, inertia=[INERTIA] * 3, wheels=WHEELS)
    settings = {"epoch": "2026-01-01", "step": 1, "output_step": 1, "models": []} | more
    return gyrostat.simulate(
        ORBIT,
        craft,
        attitude,
        duration=duration,
        controller=controller,
        sensors=sensors,
        **settings,
    )


@pytest.mark.parametrize(
    ("sensors", "torque"),
    [
        ({"attitude_noise": ["1e-5 rad", "2e-5 rad", "3e-5 rad"]}, GAIN * 1e-5),
        ({"rate_noise": [1e-6, 2e-6, 3e-6]}, DAMPING * 1e-6),
    ],
)
def test_noise_gives_the_jitter_of_the_discrete_lyapunov_equation(sensors, torque):
    push = np.array([[0.5], [1.0]]) / INERTIA  # of a torque held for the step of 1 s
    loop = np.array([[1.0, 1.0], [0.0, 1.0]]) - push @ [[GAIN, DAMPING]]
    expected = np.sqrt(np.diag(linalg.solve_discrete_lyapunov(loop, push @ push.T))) * torque
    run = hold(sensors, 60_000)
    assert 2 * run.quaternion[:, 1:].std(axis=0) == pytest.approx(
        expected[0] * np.arange(1, 4), rel=0.04
    )
    assert run.rate.std(axis=0) == pytest.approx(expected[1] * np.arange(1, 4), rel=0.04)


def test_an_attitude_bias_turns_the_body_the_other_way_in_its_own_axes():
    law = {"name": "inertial", "quaternion": [1, 2, 3, 4]}
    run = hold({"attitude_bias": ["0.01 rad", "-0.02 rad", "0.03 rad"]}, 400, attitude=law)
    turn = (run.attitude(0).inv() * run.attitude(400)).as_rotvec()
    assert turn == pytest.approx([-0.01, 0.02, -0.03], abs=1e-8)


def test_a_rate_bias_leaves_the_error_at_which_the_two_gains_cancel():
    run = hold({"rate_bias": [1e-5, 0, 0]}, 400)
    assert run.attitude(400).as_rotvec() == pytest.approx([-1e-5 * DAMPING / GAIN, 0, 0], abs=1e-9)


def test_the_controller_and_the_law_see_the_same_errors_and_the_run_records_the_truth():
    ticks, plans = {}, {}

    def listen(feedback, parameters):
        ticks[feedback.t] = np.r_[feedback.quaternion, feedback.rate, feedback.wheel_momentum]
        return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)

    class Listener(gyrostat.Controller):
        name = "listener"

        def prepare(self, context):
            control = gyrostat.Control(listen)
            control.update = lambda t, measured: (plans.update({t: np.hstack(measured)}), t + 7)[1]
            return control

    sensors = {"attitude_noise": "1e-3 rad", "rate_noise": 1e-4}
    sensors |= {"momentum_noise": 0.02, "momentum_bias": [0.1, 0.2, 0.3]}
    run = hold(sensors, 1500, Listener(), initial={"wheel_momentum": [0.5, 0, 0]})
    seen = np.array(list(ticks.values()))
    assert len(plans) > 200
    assert np.array(list(plans.values())) == pytest.approx(np.array([ticks[t] for t in plans]))
    errors = np.hstack(
        [2e3 * seen[:, 1:4], 1e4 * seen[:, 4:7], (seen[:, 7:] - [0.6, 0.2, 0.3]) * 50]
    )
    assert min(stats.kstest(column, "norm").pvalue for column in errors.T) > 1e-3
    now_and_next = np.hstack([errors[:-1], errors[1:]])
    assert np.abs(np.corrcoef(now_and_next.T) - np.eye(18)).max() < 0.1
    assert not run.rate.any()
    assert (run.wheel_momentum == [0.5, 0, 0]).all()


def test_noise_does_not_depend_on_how_the_run_is_cut_into_windows():
    sensors = Sensors(rate_noise=1, seed=3)
    pieces = SensorErrors(sensors)
    cut = np.concatenate([pieces.take(count) for count in (1, 0, 40, 9)])
    assert np.array_equal(cut, SensorErrors(sensors).take(50))


def test_noise_follows_its_seed_and_not_the_output_step():
    noise = {"rate_noise": 1e-5, "seed": 1}
    final = hold(noise, 100).rate[-1]
    assert hold(noise, 100, output_step=0.7).rate[-1] == pytest.approx(final, rel=1e-6)
    assert hold(noise | {"seed": 2}, 100).rate[-1] != pytest.approx(final, rel=1e-2)


@pytest.mark.parametrize(
    ("sensors", "message"),
    [({"rate_noise": -1}, "rate_noise is negative"), ({"attitude_noise": 1}, "has no unit")],
)
def test_bad_noise_is_refused(sensors, message):
    with pytest.raises(gyrostat.InputError, match=message):
        Sensors(**sensors)
