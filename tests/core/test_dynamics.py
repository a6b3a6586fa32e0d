"""The loop against conservation laws and an independent integrator."""

import numpy as np
import pytest
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.constants import MU_EARTH
from gyrostat.motion import angle_between, as_rotation
from gyrostat.testing import example_orbit, example_spacecraft

CRAFT = example_spacecraft()
TUMBLING = {
    "quaternion": [1, 2, 3, 4],
    "rate": [0.02, -0.03, 0.01],
    "wheel_momentum": [0.3, 0, 0.2],
}


def fly(attitude=None, craft=CRAFT, **settings):
    return gyrostat.simulate(example_orbit(), craft, attitude, **{"duration": 2000} | settings)


def momentum(run):
    body = run.rate @ run.scenario.spacecraft.inertia + run.wheel_momentum
    return as_rotation(run.quaternion).apply(body)


@given(st.integers(0, 2**32), st.sampled_from(["none", "lyapunov", "ideal"]))
@settings(max_examples=12)
def test_momentum_is_conserved_with_no_external_torque(seed, controller):
    random = np.random.default_rng(seed)
    initial = {
        "quaternion": random.normal(size=4),
        "rate": random.normal(0, 0.02, 3),
        "wheel_momentum": random.uniform(-1, 1, 3),
    }
    total = momentum(fly("nadir", controller=controller, models=[], initial=initial))
    assert np.abs(total - total[0]).max() < 1e-12 * np.linalg.norm(total[0])


def test_a_free_body_keeps_its_energy():
    run = fly(controller="none", models=[], initial=TUMBLING, step=0.1)
    energy = ((run.rate @ CRAFT.inertia) * run.rate).sum(axis=1)
    assert np.ptp(energy) < 1e-9 * energy[0]


def test_the_loop_matches_eulers_equations_integrated_by_scipy():
    run = fly(
        controller="none", models=["gravity-gradient"], initial=TUMBLING, step=0.2, duration=600
    )

    def euler(t, y):
        (w, x, yy, z), rate = y[:4], y[4:]
        r = as_rotation(y[:4]).inv().apply(run.ephemeris.position(t))
        torque = 3 * MU_EARTH / np.linalg.norm(r) ** 5 * np.cross(r, CRAFT.inertia @ r)
        torque -= np.cross(rate, CRAFT.inertia @ rate + TUMBLING["wheel_momentum"])
        turning = np.array([[-x, -yy, -z], [w, -z, yy], [z, w, -x], [-yy, x, w]]) @ rate / 2
        return np.r_[turning, np.linalg.solve(CRAFT.inertia, torque)]

    start = np.r_[run.quaternion[0], run.rate[0]]
    end = solve_ivp(euler, (0, 600), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    assert angle_between(run.quaternion[-1], end[:4] / np.linalg.norm(end[:4])) < 1e-8
    np.testing.assert_allclose(run.rate[-1], end[4:], atol=1e-10)


@pytest.mark.parametrize("controller", ["lyapunov", "ideal"])
def test_momentum_changes_by_the_integral_of_the_torques_reported(controller):
    run = fly("nadir", controller=controller, output_step=1, duration=6000)
    torque = as_rotation(run.quaternion).apply(sum(run.torques.values()))
    gained = ((torque[1:] + torque[:-1]) / 2).sum(axis=0)
    np.testing.assert_allclose(momentum(run)[-1] - momentum(run)[0], gained, atol=1e-6)


@pytest.mark.parametrize(
    ("duration", "step", "output_step", "rows"),
    [
        (10, 1, 3, [0, 3, 6, 9, 10]),
        (1, 0.3, 0.25, [0, 0.25, 0.5, 0.75, 1]),
        (0.3, 0.1, 0.1, [0, 0.1, 0.2, 0.3]),
        (5, 1, 50, [0, 5]),
        (0.5, 1, None, [0, 0.5]),
    ],
)
@pytest.mark.parametrize("controller", ["none", "ideal"])
def test_rows_run_from_zero_to_the_duration(duration, step, output_step, rows, controller):
    run = fly("nadir", controller=controller, duration=duration, step=step, output_step=output_step)
    np.testing.assert_allclose(run.t, rows, atol=1e-15)
    assert angle_between(run.quaternion, run.commanded_quaternion).max() < 1e-4


def test_the_output_step_does_not_change_the_motion():
    settings = {"initial": TUMBLING, "step": 0.5, "duration": 9000.3}
    fine, coarse = (
        fly("nadir", output_step=0.37, **settings),
        fly("nadir", output_step=5000, **settings),
    )
    assert (coarse.attitude(fine.t).inv() * as_rotation(fine.quaternion)).magnitude().max() < 1e-5
    assert coarse.peaks.rate.max() == pytest.approx(fine.peaks.rate.max(), rel=1e-3)
    assert len(coarse.knots.t) < 600


@pytest.mark.parametrize("controller", ["lyapunov", "ideal"])
def test_the_quaternion_keeps_its_sign_across_windows(controller):
    run = fly("nadir", controller=controller, duration=30000, output_step=7)
    assert (run.quaternion[1:] * run.quaternion[:-1]).sum(axis=1).min() > 0.99
    assert np.abs(run.motion(run.t).quaternion - run.quaternion).max() < 1e-5


def test_attitude_takes_seconds_quantities_and_dates_in_any_order():
    run = fly("nadir")
    expected = run.attitude([1200.0, 60.0])
    for when in ([20, 1] * u.min, run.epoch + [20, 1] * u.min):
        assert (run.attitude(when).inv() * expected).magnitude().max() < 1e-12
    assert isinstance(run.attitude(5), Rotation)
    assert run.attitude(5).single


@pytest.mark.parametrize("t", [-1, 2000.01, float("nan"), [0, 3000]])
def test_a_time_outside_the_run_is_refused(t):
    with pytest.raises(gyrostat.InputError, match="outside the run"):
        fly("nadir").attitude(t)


def test_the_initial_offset_is_from_the_commanded_attitude_in_its_axes():
    initial = {"offset": ["0.3 rad", "0 rad", "-0.2 rad"], "offset_rate": [1e-3, 0, 0]}
    run = fly("nadir", initial=initial, duration=10)
    command = run.guidance.sample(0)
    turn = command.attitude.inv() * run.attitude(0)
    np.testing.assert_allclose(turn.as_rotvec(), [0.3, 0, -0.2], atol=1e-12)
    np.testing.assert_allclose(
        run.rate[0] - turn.inv().apply(command.rate), [1e-3, 0, 0], atol=1e-15
    )


def test_the_controller_feeds_forward_the_nominal_spacecraft_not_the_true_one():
    true = CRAFT.replace(inertia=[10, 22, 30])
    aware, unaware = fly("inertial", true), fly("inertial", true, nominal=CRAFT)
    assert unaware.tracking_error.max() > 20 * aware.tracking_error.max()
    np.testing.assert_allclose(momentum(unaware), momentum(aware), atol=1e-4)
