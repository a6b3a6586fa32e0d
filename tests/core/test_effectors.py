"""Effectors from outside the core, against conservation laws and independent integration."""

import csv
import json
import math
import runpy
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import gyrostat
from gyrostat import testing
from gyrostat.kernel import ZERO, scale
from support import ROOT

EXAMPLE = ROOT / "examples" / "damper-plugin"
Damper = runpy.run_path(EXAMPLE / "gyrostat_damper.py")["Damper"]
BODY = gyrostat.Spacecraft(mass=100, inertia=[[12, 0.5, 0], [0.5, 10, -0.3], [0, -0.3, 4]])
DAMPER = Damper(axis=[1, 2, 0.5], inertia=0.5, damping=0.2)
SPIN = {"quaternion": [1, 2, 3, 4], "rate": [0.05, -0.02, 0.6]}


def coast(*effectors, craft=BODY, **settings):
    settings = {"duration": 60, "controller": "none", "models": [], "initial": SPIN} | settings
    return gyrostat.simulate(testing.example_orbit(), craft, effectors=effectors, **settings)


def assert_conserved(run):
    momentum = run.total_momentum
    assert np.abs(momentum - momentum[0]).max() < 1e-11 * np.linalg.norm(momentum[0])


def test_the_examples_spinner_falls_into_a_flat_spin_and_shows_in_every_file(tmp_path):
    command = ["run", "flat_spin.toml", "--plugin", "gyrostat_damper.py", "--out", tmp_path]
    subprocess.run(
        [sys.executable, "-m", "gyrostat_adapters.cli", *command], cwd=EXAMPLE, check=True
    )
    header, *rows = csv.reader((tmp_path / "history.csv").read_text().splitlines())
    history = dict(zip(header, np.array(rows, dtype=float).T, strict=True))
    total = np.array([history[f"total_momentum_{axis}"] for axis in "xyz"]).T
    size = np.linalg.norm(total[0])
    assert np.abs(total - total[0]).max() < 1e-9 * size
    final = [abs(history[f"w{axis}"][-1]) for axis in "xyz"]
    assert final == pytest.approx([size / 12, 0, 0], abs=1e-3)
    assert np.abs(history["damper_momentum"]).max() > 0.1
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["effectors"] == ["damper"]
    assert summary["damper"]["final"]["momentum"] == history["damper_momentum"][-1]
    assert "The effector &quot;damper&quot;" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("damping", [0.2, 200], ids=["soft", "stiff"])
def test_a_damper_matches_the_equations_in_its_relative_rate(damping):
    run, a = coast(DAMPER.replace(damping=damping), duration=20), DAMPER.axis
    mass = np.block([[BODY.inertia, 0.5 * a[:, None]], [0.5 * a, 0.5]])

    def slope(t, y):
        gyroscopic = np.cross(y[:3], BODY.inertia @ y[:3] + 0.5 * y[3] * a)
        return np.linalg.solve(mass, np.r_[-gyroscopic, -damping * y[3]])

    truth = solve_ivp(slope, (0, 20), [*SPIN["rate"], 0], "LSODA", run.t, rtol=1e-11, atol=1e-13).y
    np.testing.assert_allclose(run.rate, truth[:3].T, atol=1e-7)
    np.testing.assert_allclose(run.effectors["damper"].momentum @ a, 0.5 * truth[3], atol=1e-7)
    np.testing.assert_allclose(run.acceleration[-1], slope(20, truth[:, -1])[:3], atol=1e-6)
    assert not run.wheel_momentum.round(12).any()
    assert_conserved(run)


def test_a_damper_flies_beside_wheels_and_the_controller_does_not_know_of_it():
    heard = []

    class Listener(gyrostat.Controller):
        name, needs_law = "listener", False

        def prepare(self, context):
            return gyrostat.Control(lambda seen, _: (heard.append(seen), ((0.01, 0, 0), ZERO))[1])

    craft = testing.example_spacecraft()
    run = coast(DAMPER, craft=craft, controller=Listener(), duration=5, step=0.05)
    assert list(run.effectors) == ["wheels", "magnetorquers", "damper"]
    np.testing.assert_allclose(run.wheel_momentum[-1], [-0.05, 0, 0], atol=1e-12)
    np.testing.assert_allclose(heard[-1].wheel_momentum, [-0.05, 0, 0], atol=1e-12)
    np.testing.assert_allclose(run.wheels @ craft.wheels.axes, run.wheel_momentum, atol=1e-12)
    assert_conserved(run)


class Gimballed(gyrostat.Effector):
    """A rotor whose momentum is turned about z at a steady rate."""

    name = "gimballed"

    def prepare(self, context):
        def momentum(instant, parameters):
            return 2 * math.cos(parameters.state[0]), 2 * math.sin(parameters.state[0]), 0.0

        def turn(state, parameters):
            parameters.derivative[0] = 0.3
            return ZERO, ZERO

        return gyrostat.Device({"angle": "rad"}, momentum=momentum, dynamics=turn)


def test_a_momentum_that_is_not_linear_in_the_state_matches_eulers_equations():
    run = coast(Gimballed(), duration=10, step=0.02)

    def slope(t, rate):
        held = 2 * np.array([math.cos(0.3 * t), math.sin(0.3 * t), 0])
        torque = -np.cross([0, 0, 0.3], held) - np.cross(rate, BODY.inertia @ rate + held)
        return np.linalg.solve(BODY.inertia, torque)

    truth = solve_ivp(slope, (0, 10), SPIN["rate"], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    np.testing.assert_allclose(run.rate[-1], truth, atol=1e-8)
    np.testing.assert_allclose(run.acceleration[-1], slope(10, truth), atol=1e-8)
    np.testing.assert_allclose(run.columns["gimballed_angle"], 0.3 * run.t, atol=1e-12)
    assert_conserved(run)


class Jets(gyrostat.Effector):
    """An external torque that is whatever is asked, up to 20 mN m on each axis."""

    name = "jets"

    force: float = 0.0

    def capacity(self, spacecraft):
        return 0.02, math.inf

    def prepare(self, context):
        def command(asked, parameters):
            parameters.state[:] = np.clip(asked.torque, -0.02, 0.02)
            parameters.saturated[0] = np.abs(asked.torque).max() > 0.02
            return parameters.state, ZERO

        return gyrostat.Device(
            dict.fromkeys("xyz", "N m"),
            command=command,
            dynamics=lambda state, parameters: ((self.force, 0, 0), parameters.state),
            limits=["torque"],
        )


def point(*effectors, craft=BODY, **settings):
    initial = {"offset": ["20 deg", "0 deg", "-10 deg"]}
    settings = {"duration": 200, "step": 0.5, "models": [], "initial": initial} | settings
    orbit = testing.example_orbit()
    return gyrostat.simulate(orbit, craft, "inertial", effectors=effectors, **settings)


def test_an_effector_that_takes_a_torque_is_steered_by_the_default_controller():
    run = point(Jets())
    assert run.summary["controller"] == "lyapunov"
    assert run.tracking_error[-1] < 1e-6
    np.testing.assert_array_equal(run.torques["jets"], run.effectors["jets"].state)
    assert run.summary["jets"]["saturation"]["torque"]["first"] == 0
    assert '"jets" was at its torque limit' in repr(run)


def test_what_the_wheels_cannot_give_passes_to_the_next_effector():
    pitch_wheel = {"axes": [[0, 1, 0]], "max_torque": 1, "max_momentum": 10}
    run = point(Jets(), craft=BODY.replace(wheels=pitch_wheel), duration=400)
    assert run.tracking_error[-1] < 1e-6
    assert run.effectors["jets"].peak_state == pytest.approx([0.02, 0, 0.02], abs=1e-15)
    assert run.effectors["wheels"].peak_state[0] > 1e-3


def test_a_force_must_be_declared():
    with pytest.raises(gyrostat.GyrostatError, match='"jets" gives a force'):
        point(Jets(force=1.0), duration=2)


@pytest.mark.parametrize(
    ("effector", "settings", "message"),
    [
        (DAMPER, {"controller": "ideal", "attitude": "nadir"}, '"damper" cannot follow'),
        (DAMPER.replace(inertia=50), {}, "more inertia than the spacecraft has"),
        (DAMPER.replace(damping=200), {"step": 0.1}, 'too long for the effectors.*"0.001 s"'),
        ("wheels", {}, r"no wheels. Describe them in \[spacecraft.wheels\]"),
    ],
)
def test_an_effector_that_cannot_be_flown_is_refused(effector, settings, message):
    with pytest.raises(gyrostat.InputError, match=message):
        coast(effector, **settings)


def test_a_device_of_the_wrong_shape_is_told_the_right_one():
    with pytest.raises(
        gyrostat.InputError, match=r"momentum has the shape \(3,\). Give 1 rows of 3"
    ):
        gyrostat.Device({"spin": "N m s"}, momentum=[0, 0, 1])


class Brake(gyrostat.Model):
    """A model that declares every kind of output."""

    name, exerts_force = "brake", False

    column: str = "brake_power"

    def prepare(self, context):
        loads = gyrostat.Loads(lambda state, _: (ZERO, scale(-0.1, state.rate)))
        loads.review = self._review
        return loads

    def _review(self, run):
        power = -(run.torques["brake"] * run.rate).sum(axis=1)
        panel = gyrostat.Panel("Power, W $", [gyrostat.Curve("$x_$", power)], limits={"most": [1]})
        plots = [lambda run: [gyrostat.Plot("<Heat>", [panel], table=[["a"], ["<b>"]])]]
        finding = gyrostat.Finding(False, "It got hot.")
        return gyrostat.Review({"heat": 1.5}, [finding], {self.column: power}, plots)


def test_a_third_partys_outputs_reach_the_summary_the_history_and_the_report(tmp_path):
    from gyrostat_adapters import write_results

    write_results(coast(models=[Brake()], duration=2, step=0.1), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["heat"], summary["ok"]) == (1.5, False)
    assert "brake_power" in (tmp_path / "history.csv").read_text().partition("\n")[0].split(",")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ('label="Plot: &lt;Heat&gt;"', "&lt;b&gt;", "It got hot."))
    with pytest.raises(gyrostat.GyrostatError, match='"wx", which is taken'):
        write_results(coast(models=[Brake(column="wx")], duration=2, step=0.1), tmp_path)
