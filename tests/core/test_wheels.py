"""Tracking, and the wheels' limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrostat
from gyrostat.testing import check_controller, example_orbit, example_spacecraft

PYRAMID = example_spacecraft()
TRIAD = PYRAMID.replace(wheels={"axes": np.eye(3), "max_torque": 0.03, "max_momentum": [2, 2, 1]})


def fly(craft, attitude="inertial", **settings):
    return gyrostat.simulate(example_orbit(), craft, attitude, **{"duration": 1500} | settings)


def test_lyapunov_passes_the_check_for_controllers():
    assert check_controller("lyapunov").tracking_error[-1] < 1e-6


@pytest.mark.parametrize("craft", [PYRAMID, TRIAD])
@pytest.mark.parametrize("quaternion", [[0, 1, 0, 0], [0, 0, 0, 1], [0, 1, 1, 1], [-1, 0, 0.1, 0]])
def test_any_error_is_closed_half_turns_included(craft, quaternion):
    run = fly(craft, initial={"quaternion": quaternion}, models=[])
    assert run.tracking_error[-1] < 1e-8
    assert run.tracking_error.max() <= run.tracking_error[0] + 1e-9
    assert not run.summary["wheels"]["saturated"]


@given(st.floats(-2, 4), st.floats(-4.5, -2), st.integers(0, 2**32))
@settings(max_examples=12)
def test_default_gains_suit_any_size_of_spacecraft(log_inertia, log_acceleration, seed):
    inertia, random = 10**log_inertia, np.random.default_rng(seed)
    wheels = {
        "axes": np.eye(3),
        "max_torque": inertia * 10**log_acceleration,
        "max_momentum": 0.05 * inertia,
    }
    craft = gyrostat.Spacecraft(mass=1, inertia=inertia * random.uniform(0.6, 1, 3), wheels=wheels)
    run = fly(craft, "nadir", initial={"quaternion": random.normal(size=4)}, duration=4000)
    assert run.tracking_error[-1] < 1e-5
    assert run.summary["ok"]


def test_given_gains_give_the_linear_oscillator_that_they_describe():
    craft = TRIAD.replace(inertia=[20, 20, 20])
    controller = gyrostat.controller("lyapunov", attitude_gain="0.2 N m", rate_gain="0.4 N m s")
    initial = {"offset": ["0.001 rad", "0 rad", "0 rad"]}
    run = fly(craft, controller=controller, initial=initial, models=[], step=0.002, duration=100)
    decay, ring = 0.01, np.sqrt(0.01 - 0.01**2)
    expected = np.exp(-decay * run.t) * (np.cos(ring * run.t) + decay / ring * np.sin(ring * run.t))
    np.testing.assert_allclose(2e3 * run.quaternion[:, 1], expected, atol=1e-3)


@pytest.mark.parametrize("craft", [PYRAMID, TRIAD])
def test_too_much_momentum_saturates_the_wheels_and_is_reported(craft):
    run = fly(craft, initial={"rate": [0.1, 0.05, 0.2]}, output_step=0.05, step=0.05)
    assert (np.abs(run.wheels) <= craft.wheels.max_momentum).all()
    assert (np.abs(run.wheel_torques) <= craft.wheels.max_torque).all()
    np.testing.assert_allclose(
        np.diff(run.wheels, axis=0), 0.05 * run.wheel_torques[:-1], atol=1e-12
    )
    np.testing.assert_allclose(run.wheels @ craft.wheels.axes, run.wheel_momentum, atol=1e-12)
    assert run.summary["wheels"]["saturated"]
    assert run.summary["pointing"]["settling_time"] is None
    assert not run.summary["ok"]


def test_a_full_wheel_of_a_pyramid_passes_its_share_to_the_others():
    wheels = PYRAMID.wheels.replace(max_momentum=[0.2, 2, 2, 2])
    run = fly(PYRAMID.replace(wheels=wheels), initial={"rate": [0.02, 0.02, 0.02]}, models=[])
    assert abs(run.wheels[-1, 0]) == pytest.approx(0.2)
    assert run.tracking_error[-1] < 1e-5


def test_ideal_says_when_real_wheels_could_not_follow():
    wheels = TRIAD.wheels.replace(max_momentum=1e-3)
    run = fly(TRIAD.replace(wheels=wheels), "nadir", controller="ideal")
    assert np.abs(run.wheels).max() > 1e-3
    assert "would have to pass its momentum limit" in repr(run)
