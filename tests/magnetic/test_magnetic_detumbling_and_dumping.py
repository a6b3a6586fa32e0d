import math
import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrostat
from gyrostat import InputError, testing
from gyrostat.models.magnetic import Magnetic
from gyrostat.motion import as_rotation
from support import ROOT

ISS = gyrostat.load(ROOT / "examples" / "cubesat_iss.toml")


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / name))


def tumbling(rate, controller="b-dot", **changes):
    start = {"attitude": None, "initial": {"rate": np.radians(rate)}, "models": ["magnetic"]}
    return ISS.replace(controller=controller, **start | changes).run()


def dumping(options, **changes):
    settings = {
        "orbit": testing.example_orbit(),
        "spacecraft": testing.example_spacecraft(),
        "attitude": "nadir",
        "duration": "6 h",
        "models": ["magnetic"],
        "initial": {"wheel_momentum": [1, -1, 0.5]},
        "controller": {"name": "lyapunov", "dumping": options},
    }
    return gyrostat.simulate(**settings | changes)


def test_the_example_detumbles_from_10_degrees_a_second(example):
    run = example("magnetic_detumble.py")["run"]
    assert np.linalg.norm(run.rate[0]) == pytest.approx(math.radians(10))
    assert run.summary["detumbling"]["time"] < 2.5 * 3600
    assert np.linalg.norm(run.rate[-1]) < math.radians(0.3)


def test_the_example_holds_nadir(example):
    run = example("magnetic_nadir.py")["run"]
    assert {"aero", "magnetic"} <= set(run.torques)
    assert run.summary["pointing"]["settling_time"] < 2 * 3600


def test_the_example_keeps_wheels_unloaded_for_a_week_that_would_fill_in_two_days(example):
    runs = example("magnetic_dumping.py")
    assert runs["run"].duration == 7 * 86400
    assert runs["run"].summary["ok"]
    assert np.abs(runs["run"].wheels[runs["run"].t > 20_000]).max() < 3e-4
    assert runs["without"].summary["wheels"]["saturated"]


def test_the_dipole_opposes_the_differenced_field_in_body_axes():
    controller = {"name": "b-dot", "gain": 1e-6}
    run = tumbling([1, -2, 0.5], controller, duration=200, step=0.1, output_step=0.1)
    field = as_rotation(run.quaternion).inv().apply(Magnetic().flux_density(run.position, run.time))
    expected = -1e-6 * np.gradient(field, 0.1, axis=0) / (field**2).sum(axis=1, keepdims=True)
    assert run.dipole[1:-1] == pytest.approx(expected[1:-1], abs=1e-4 * np.abs(expected).max())


@settings(max_examples=8)
@given(st.integers(0, 2**32))
def test_b_dot_takes_energy_from_any_tumble_through_saturation(seed):
    random = np.random.default_rng(seed)
    axis, coils = random.normal(size=3), {"axes": np.eye(3), "max_dipole": 0.02}
    craft = ISS.spacecraft.replace(inertia=random.uniform(0.02, 0.04, 3), magnetorquers=coils)
    run = tumbling(10 * axis / np.linalg.norm(axis), spacecraft=craft, duration="1 h", step=0.5)
    energy = (run.rate @ craft.inertia * run.rate).sum(axis=1)
    assert (np.diff(energy[::20]) < 1e-5 * energy[0]).all()
    assert energy[-1] < 0.8 * energy[0]
    assert np.abs(run.dipole).max() == pytest.approx(0.02)
    assert not run.summary["ok"]
    assert "not detumbled" in repr(run)


@pytest.mark.parametrize("attitude", ["nadir", "inertial"])
def test_dumping_brings_the_wheels_to_their_target_without_disturbing_the_pointing(attitude):
    target = [0, -0.6, 0]
    run = dumping({"target": target}, attitude=attitude)
    assert run.wheel_momentum[-1] == pytest.approx(target, abs=2e-3)
    assert run.summary["magnetorquers"]["saturation"]["duration"] > 0
    assert run.summary["pointing"]["max_error"] < 1e-5


def test_the_dumping_torque_is_the_excess_across_the_field_over_the_time_constant():
    run = dumping({"time_constant": "2 h"}, duration="1 h")
    field = as_rotation(run.quaternion).inv().apply(Magnetic().flux_density(run.position, run.time))
    along = field / np.linalg.norm(field, axis=1, keepdims=True)
    across = run.wheel_momentum - along * (along * run.wheel_momentum).sum(axis=1, keepdims=True)
    assert run.torques["magnetic"] == pytest.approx(-across / 7200, abs=1e-9)


def test_dumping_is_off_unless_asked_for():
    assert not dumping(False, duration=100).dipole.any()
    assert dumping(True, duration=100).dipole.any()


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({"target": [0, 0, 50]}, {}, r"controller\.dumping\.target is too much"),
        ({"time_constant": 0.1}, {}, r"dumping\.time_constant = 0.1 s is too short"),
        (True, {"models": []}, "magnetic"),
        (True, {"spacecraft": testing.example_spacecraft().replace(magnetorquers=None)}, "coils"),
        ({"taget": [0, 0, 0]}, {}, 'Did you mean "target"'),
    ],
)
def test_bad_dumping_is_refused_with_the_fix(options, changes, message):
    with pytest.raises(InputError, match=message):
        dumping(options, **changes)
