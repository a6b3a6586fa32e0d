"""When pointing counts as acquired, held and lost."""

import numpy as np
import pytest

import gyrostat
from gyrostat.testing import example_orbit

WHEELS = {"axes": np.eye(3), "max_torque": 0.05, "max_momentum": 20}
CRAFT = gyrostat.Spacecraft(mass=80, inertia=[6, 8, 9], wheels=WHEELS)
STARTS = [
    {},
    {"offset": ["100 deg", "0 deg", "-60 deg"]},
    {"offset_rate": ["3 deg/s", "-2 deg/s", "0 deg/s"]},
    {"offset": ["0.9 deg", "0 deg", "0 deg"], "offset_rate": ["0.01 deg/s", "0 deg/s", "0 deg/s"]},
]


def simulate(**settings):
    return gyrostat.simulate(example_orbit(), CRAFT, "nadir", **{"duration": 3000} | settings)


def kick(start, duration):
    pulses = [{"thruster": 1, "start": start, "duration": duration}]
    where = {"positions": [[0, 0.5, 0]], "directions": [[0, 0, 1]]}
    return [gyrostat.model("thrusters", thrust=0.2, pulses=pulses, **where)]


@pytest.mark.parametrize("initial", STARTS)
@pytest.mark.parametrize(("start", "duration"), [(700, 3), (2000, 10)])
def test_pointing_that_is_lost_and_regained_fails_and_says_when(initial, start, duration):
    calm, run = simulate(initial=initial), simulate(initial=initial, models=kick(start, duration))
    assert calm.summary["ok"]
    assert calm.summary["pointing"]["lost_at"] is None
    pointing = run.summary["pointing"]
    assert pointing["final_error"] < 1e-5
    assert not run.summary["ok"]
    assert start <= pointing["lost_at"] <= start + 5
    assert pointing["settling_time"] == pytest.approx(
        calm.summary["pointing"]["settling_time"], abs=2
    )
    assert "Pointing was lost at" in repr(run)


def test_a_loss_in_the_first_seconds_of_a_run_that_began_on_command_is_a_loss():
    assert simulate(models=kick(2, 5)).summary["pointing"]["lost_at"] < 10


@pytest.mark.parametrize("damping", [0.05, 0.2, 0.5])
@pytest.mark.parametrize("offset", ["3 deg", "30 deg"])
def test_swings_through_the_commanded_attitude_are_a_part_of_acquiring_it(damping, offset):
    gains = {"attitude_gain": 6 * 0.1**2, "rate_gain": 2 * damping * 0.1 * 6}
    initial = {"offset": [offset, "0 deg", "0 deg"]}
    run = simulate(controller={"name": "lyapunov", **gains}, initial=initial, step=0.2)
    assert run.summary["ok"]
    assert run.peaks.tracking_error[run.t > run.summary["pointing"]["settling_time"]].max() < 0.0175
