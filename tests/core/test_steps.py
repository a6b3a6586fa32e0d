"""The default step, and a control period of its own, against closed forms and finer steps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.kernel import ZERO
from gyrostat.motion import angle_between
from gyrostat.testing import example_orbit, example_spacecraft


def simulate(craft, attitude=None, **settings):
    return gyrostat.simulate(example_orbit(), craft, attitude, **settings)


def triad(torque, momentum):
    return {"axes": np.eye(3), "max_torque": torque, "max_momentum": momentum}


@given(st.floats(-4, 0.25), st.floats(0, 3), st.integers(0, 2**32))
@settings(max_examples=10)
def test_a_free_symmetric_gyrostat_of_any_shape_follows_its_closed_form(log_ratio, bias, seed):
    inertia, rate = (
        np.array([50, 50, 50 * 10**log_ratio]),
        np.random.default_rng(seed).normal(0, 0.08, 3),
    )
    held = np.array([0, 0, bias * inertia[2]])
    craft = gyrostat.Spacecraft(mass=10, inertia=inertia, wheels=triad(1, 1000))
    initial = {"quaternion": [1, 0, 0, 0], "rate": rate, "wheel_momentum": held}
    run = simulate(craft, controller="none", models=[], duration=2000, initial=initial)
    precession = (inertia * rate + held) / 50
    spin = [0, 0, rate[2] - precession[2]]
    turns = (Rotation.from_rotvec(np.outer(run.t, each)) for each in (precession, spin))
    exact = next(turns) * next(turns)
    assert (exact.inv() * run.attitude(run.t)).magnitude().max() < 2e-5


def test_the_default_step_follows_a_spin_up_that_nothing_foretold():
    craft = gyrostat.Spacecraft(mass=10, inertia=[2, 3, 4])
    pulses = [{"thruster": 1, "start": 1500, "duration": 10}]
    kick = {"name": "thrusters", "thrust": 1, "pulses": pulses}
    kick |= {"positions": [[0.4, 0, 0.1]], "directions": [[0, 1, 0]]}
    common = {"controller": "none", "models": [kick], "duration": 2000}
    default, fine = simulate(craft, **common), simulate(craft, step=0.004, **common)
    assert np.linalg.norm(fine.rate[-1]) > 0.9
    assert angle_between(default.quaternion[-1], fine.quaternion[-1]) < 1e-6


def test_wheels_that_stay_empty_do_not_shorten_the_step_and_wheels_that_fill_do():
    craft = gyrostat.Spacecraft(mass=2, inertia=[0.01, 0.012, 0.004], wheels=triad(0.1, 100))
    assert simulate(craft, "nadir", duration="3 h").summary["shortest_step"] == 1
    pulses = [{"thruster": 1, "start": 0, "duration": 2000}]
    leak = {"name": "thrusters", "thrust": 1e-3, "pulses": pulses}
    leak |= {"positions": [[0.02, 0, 0]], "directions": [[0, 1, 0]]}
    run = simulate(craft, "nadir", duration=2000, models=[leak])
    nutation = np.linalg.norm(run.wheel_momentum, axis=1).max() / np.sqrt(0.01 * 0.004)
    assert 0.02 < nutation * run.control_period < 0.5
    assert run.summary["pointing"]["max_error"] < 1e-3


@pytest.mark.parametrize(("inertia", "torque"), [([0.9, 1.1, 0.4], 0.02), ([300, 500, 420], 0.4)])
def test_a_short_slew_late_in_a_long_run_is_tracked_at_the_default_step(inertia, torque):
    craft = gyrostat.Spacecraft(mass=50, inertia=inertia, wheels=triad(torque, 60 * torque))
    aside = {"name": "offset", "law": "nadir", "rotation": ["25 deg", "-10 deg", "0 deg"]}
    law = gyrostat.law("sequence", legs=[{"law": "nadir", "end": 9013}, {"law": aside}])
    run = simulate(craft, law, duration="3 h")
    assert np.degrees(run.summary["pointing"]["max_error"]) < 0.03
    assert 0.8 < run.summary["wheels"]["torque_use"] < 1


def test_a_prescribed_slew_between_default_steps_is_not_missed():
    craft = gyrostat.Spacecraft(mass=5, inertia=[0.1, 0.12, 0.05], wheels=triad(1, 1))
    ends = {"start": {"quaternion": [1, 0, 0, 0]}, "end": {"quaternion": [1, 0.5, 0.2, 0]}}
    law = gyrostat.law("darboux-slew", start_time=5003.3, slew_time=2.5, **ends)
    default = simulate(craft, law, controller="ideal", duration="4 h")
    fine = simulate(craft, law.replace(start_time=1), controller="ideal", duration=5, step=1e-3)
    for key in ("max_momentum", "max_torque"):
        assert default.summary["wheels"][key] == pytest.approx(
            fine.summary["wheels"][key], rel=0.02, abs=1e-4
        )


@pytest.mark.parametrize("step", [None, 0.1, 0.3])
def test_a_command_is_held_for_the_control_period_whatever_the_step(step):
    ticks = []

    class Ramp(gyrostat.Controller):
        name, needs_law = "ramp", False

        def prepare(self, context):
            assert context.step == 2
            return gyrostat.Control(
                lambda seen, _: (ticks.append(seen.t), ((1e-4 * seen.t, 0, 0), ZERO))[1]
            )

    run = simulate(
        example_spacecraft(), controller=Ramp(), duration=21, step=step, control_period=2
    )
    assert ticks == pytest.approx(np.arange(0, 21, 2))
    assert run.wheel_momentum[-1] == pytest.approx([-1e-4 * (2 * sum(ticks) - 20), 0, 0], abs=1e-14)


def test_b_dot_at_one_hertz_stops_a_tumble_of_25_degrees_a_second():
    coils = {"axes": np.eye(3), "max_dipole": 0.3}
    craft = gyrostat.Spacecraft(mass=1.3, inertia=[0.002, 0.0022, 0.0018], magnetorquers=coils)
    rate = np.radians(25) * np.array([2, -1, 2]) / 3
    common = {"controller": "b-dot", "models": ["magnetic"], "control_period": 1}
    common |= {"initial": {"rate": rate}}
    run = simulate(craft, duration="3 h", **common)
    assert run.summary["detumbling"]["time"] is not None
    finer = simulate(craft, duration=600, step=0.01, **common)
    assert (finer.attitude(600).inv() * run.attitude(600)).magnitude() < 1e-4


def test_a_control_period_under_the_step_is_refused():
    with pytest.raises(
        gyrostat.InputError, match=r"control_period = 0\.5 s is shorter than the step"
    ):
        simulate(example_spacecraft(), "nadir", duration=10, step=1, control_period=0.5)
