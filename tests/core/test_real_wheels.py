"""Wheels with friction, delay, failures and imbalance, and what a redundant set can do."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InputError
from gyrostat.kernel.allocation import allocate, allocation_problem
from gyrostat.motion import as_rotation
from gyrostat.testing import example_orbit, example_spacecraft
from support import ROOT

RPM = np.pi / 30
PYRAMID = example_spacecraft().replace(magnetorquers=None, facets=())
AXES = PYRAMID.wheels.axes
ROTORS = {"rotor_inertia": 0.004}
FRICTION = ROTORS | {"coulomb_friction": 1e-3, "viscous_friction": 4e-6}
EPHEMERIS = gyrostat.Scenario(
    orbit=example_orbit(), spacecraft=PYRAMID, duration=3000, attitude="nadir"
).ephemeris()


def scenario(wheels, craft=PYRAMID, **keys):
    craft = craft.replace(wheels=craft.wheels.replace(**wheels))
    keys = {"attitude": "inertial", "models": [], "duration": 600} | keys
    return gyrostat.Scenario(orbit=example_orbit(), spacecraft=craft, **keys)


def fly(wheels, craft=PYRAMID, **keys):
    return scenario(wheels, craft, **keys).run(ephemeris=EPHEMERIS)


def column(run, quantity):
    count = run.wheels.shape[1]
    return np.column_stack([run.columns[f"wheel_{n + 1}_{quantity}"] for n in range(count)])


def reach(axes, low, high, direction):
    """The furthest that the actuators go along a direction, by linear programming."""
    cost, rows = np.append(np.zeros(len(axes)), -1), np.column_stack([axes.T, -direction])
    bounds = [*zip(low, high, strict=True), (0, None)]
    return linprog(cost, A_eq=rows, b_eq=np.zeros(3), bounds=bounds).x[-1]


@given(st.integers(0, 2**32), st.integers(3, 10), st.booleans(), st.floats(-3, 1))
def test_allocation_goes_as_far_as_a_linear_programme(seed, count, degenerate, log_size):
    random = np.random.default_rng(seed)
    axes = random.integers(-1, 2, (count, 3)) if degenerate else random.normal(size=(count, 3))
    problem, goal = allocation_problem(axes), random.normal(size=3) * 10**log_size
    problem.high[:] = random.uniform(0.5, 1, count)
    problem.low[:] = -problem.high * (random.random(count) > 0.2)
    share = min(reach(axes, problem.low, problem.high, goal), 1)
    assert allocate(problem, tuple(goal), True) == (share == 1)
    np.testing.assert_allclose(problem.amounts @ axes, share * goal, atol=1e-7 * 10**log_size)


def basilisk_free_run(run, step, jitter=False):
    """Return the attitudes and wheel speeds that Basilisk gives from the start of a run."""
    effector = pytest.importorskip("Basilisk.simulation.reactionWheelStateEffector")
    from Basilisk.simulation import spacecraft
    from Basilisk.utilities.SimulationBaseClass import SimBaseClass

    craft, body = run.scenario.spacecraft, spacecraft.Spacecraft()
    body.hub.mHub, body.hub.IHubPntBc_B = craft.mass, craft.inertia.tolist()
    body.hub.omega_BN_BInit = run.rate[0].tolist()
    wheels, ours = effector.ReactionWheelStateEffector(), craft.wheels
    rotors = [effector.RWConfigPayload() for _ in ours.axes]
    for index, (rotor, axis) in enumerate(zip(rotors, ours.axes, strict=True)):
        rotor.RWModel = effector.JitterSimple if jitter else effector.BalancedWheels
        across = np.linalg.svd(axis[None])[2][1]
        rotor.gsHat_B, rotor.w2Hat0_B = axis.tolist(), across.tolist()
        rotor.w3Hat0_B = np.cross(axis, across).tolist()
        rotor.Js, rotor.Omega = ours.rotor_inertia[index], column(run, "speed")[0, index]
        rotor.fCoulomb, rotor.cViscous = ours.coulomb_friction[index], ours.viscous_friction[index]
        rotor.U_s, rotor.U_d = ours.static_imbalance[index], ours.dynamic_imbalance[index]
        if ours.positions is not None:
            rotor.rWB_B = ours.positions[index].tolist()
        rotor.u_max = rotor.Omega_max = rotor.P_max = rotor.betaStatic = -1.0  # off
        wheels.addReactionWheel(rotor)
    body.addStateEffector(wheels)
    simulation = SimBaseClass()
    task = simulation.CreateNewTask("loop", round(step * 1e9))
    simulation.CreateNewProcess("process").addTask(task)
    period = round(run.t[1] * 1e9)
    states, speeds = body.scStateOutMsg.recorder(period), wheels.rwSpeedOutMsg.recorder(period)
    for module in (body, wheels, states, speeds):
        simulation.AddModelToTask("loop", module)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(round(run.duration * 1e9))
    simulation.ExecuteSimulation()
    return Rotation.from_mrp(states.sigma_BN), speeds.wheelSpeeds[:, : len(rotors)]


FREE = {"attitude": None, "controller": "none"}


def test_friction_in_a_free_run_agrees_with_basilisk():
    initial = {"rate": [0.02, -0.03, 0.01], "wheel_momentum": [0.6, -0.3, 2.5]}
    run = fly(FRICTION, **FREE, initial=initial, duration=300, step=0.05, output_step=5)
    attitudes, speeds = basilisk_free_run(run, 0.05)
    assert np.abs(speeds[-1] - speeds[0]).min() > 100
    assert (attitudes.inv() * as_rotation(run.quaternion)).magnitude().max() < 1e-9
    np.testing.assert_allclose(column(run, "speed"), speeds, atol=1e-9, rtol=0)
    np.testing.assert_allclose(run.total_momentum - run.total_momentum[0], 0, atol=1e-12)


@pytest.mark.parametrize("imbalance", [{"dynamic_imbalance": 2e-6}, {"static_imbalance": 5e-6}])
def test_jitter_is_the_wobble_that_basilisk_integrates(imbalance):
    wheel = {"axes": [[1, 2, 2]], "positions": [[0.3, -0.2, 0.1]]} | ROTORS | imbalance
    initial = {"wheel_momentum": [0.4, 0.8, 0.8]}
    run = fly(wheel, **FREE, initial=initial, duration=0.5, step=1e-3, output_step=1e-3)
    angles = basilisk_free_run(run, 2.5e-4, jitter=True)[0].as_rotvec()
    drift = np.polynomial.polynomial.polyfit(run.t, angles, 2)
    wobble = angles - np.polynomial.polynomial.polyval(run.t, drift).T
    assert run.summary["jitter"]["max_by_axis"] == pytest.approx(wobble.std(axis=0), rel=0.02)


def test_jitter_peaks_where_a_wheel_runs_through_a_flexible_mode():
    mode = {"frequency": 20, "damping": 0.01, "coupling": [2, 0, 0]}
    craft = PYRAMID.replace(inertia=[20, 20, 20], flexible_modes=[mode])
    wheel = ROTORS | {"axes": [[0, 0, 1]], "dynamic_imbalance": 1e-6, "coulomb_friction": 0.02}
    initial = {"wheel_momentum": [0, 0, 0.7]}
    run = fly(wheel, craft, **FREE, initial=initial, duration=10, output_step=0.01)
    speed, ratio = run.columns["wheel_1_speed"], 2**2 / 20
    free = 2 * np.pi * 20 / np.sqrt(1 - ratio)
    assert speed[run.columns["jitter"].argmax()] == pytest.approx(free, rel=2e-3)
    # There the hub's apparent inertia is all but nothing: what damping leaves of it.
    peak = 1e-6 / np.sqrt(2) * ratio / (20 * 2 * 0.01 * (1 - ratio) ** 0.5)
    assert run.summary["jitter"]["max_by_axis"][0] == pytest.approx(peak, rel=0.02)


def test_a_wheel_coasts_to_rest_when_it_should_and_stays_there():
    wheel = FRICTION | {"axes": [[0, 0, 1]]}
    craft = PYRAMID.replace(inertia=[20, 20, 20])
    run = fly(wheel, craft, **FREE, initial={"wheel_momentum": [0, 0, 0.4]}, step=0.7)
    inertia, offset = 1 / (1 / 0.004 + 1 / (20 - 0.004)), 1e-3 / 4e-6
    expected = np.maximum((100 + offset) * np.exp(-4e-6 * run.t / inertia) - offset, 0)
    np.testing.assert_allclose(run.columns["wheel_1_speed"], expected, atol=1e-4)
    assert run.rate[-1, 2] == pytest.approx(0.4 / 20)


@pytest.mark.parametrize(("delay", "late"), [(0.75, 0.75), ([0.25, 0.75, 0.75], 0.25), (0.1, 0.1)])
def test_a_command_reaches_the_motor_after_its_delay(delay, late):
    wheels = {"axes": np.eye(3), "delay": delay}
    initial = {"offset": ["30 deg", "0 deg", "0 deg"]}
    controller = {"name": "lyapunov", "attitude_gain": 10}
    craft = PYRAMID.replace(inertia=[20, 20, 20])
    keys = {"step": 0.25, "output_step": 0.25, "duration": 1.5}
    run = fly(wheels, craft, initial=initial, controller=controller, **keys)
    np.testing.assert_allclose(run.wheels[:, 0], 0.03 * np.maximum(run.t - late, 0), atol=1e-15)


def test_default_gains_allow_for_a_long_delay():
    initial = {"offset": ["1 deg", "-2 deg", "1 deg"]}
    run = fly({"delay": 3}, initial=initial, step=0.2)
    assert run.tracking_error[-1] < 1e-7


@pytest.mark.parametrize("wheel", [1, 2, 3, 4])
def test_four_wheels_that_lose_one_keep_their_pointing(wheel):
    failures = [{"wheel": wheel, "time": 700.3}]
    keys = {"attitude": "nadir", "models": None, "duration": 3000}
    wheels = FRICTION | {"failures": failures, "compensate_friction": True}
    run = fly(wheels, initial={"wheel_momentum": [0, 0, 1.5]}, **keys)
    assert np.degrees(run.summary["pointing"]["max_error"]) < 0.06
    assert not column(run, "torque")[run.t > 700.3, wheel - 1].any()
    assert abs(column(run, "speed")[-1, wheel - 1]) < 1e-3
    assert run.summary["ok"]
    assert run.summary["wheels"]["failed"] == [wheel]
    assert "the rest shared its work" in repr(run)


def test_with_no_friction_a_failed_wheel_keeps_its_momentum_and_nothing_else_changes():
    keys = {"attitude": "nadir", "models": None, "duration": 3000}
    keys["initial"] = {"wheel_momentum": [0, 0, 0.8]}
    whole, failed = fly({}, **keys), fly({"failures": [{"wheel": 1, "time": 700}]}, **keys)
    assert np.ptp(failed.wheels[failed.t >= 700, 0]) == 0 < np.ptp(whole.wheels[:, 0])
    np.testing.assert_allclose(failed.quaternion, whole.quaternion, atol=1e-12)


def test_compensation_takes_out_the_nominal_friction_and_no_more():
    keys = {"initial": {"wheel_momentum": [0, 0, 2]}, "duration": 200}
    plain = fly(FRICTION, **keys).tracking_error[-1]
    nominal = scenario(FRICTION | {"compensate_friction": True}, **keys)
    rougher = {"coulomb_friction": 1.1e-3, "viscous_friction": 4.4e-6, "compensate_friction": True}
    true = scenario(FRICTION | rougher, **keys).run(nominal=nominal, ephemeris=EPHEMERIS)
    assert nominal.run(ephemeris=EPHEMERIS).tracking_error[-1] < 1e-3 * plain
    assert true.tracking_error[-1] == pytest.approx(0.1 * plain, rel=0.02)


def test_three_wheels_that_lose_one_are_told_which_axis_is_lost():
    wheels = {"axes": np.eye(3), "failures": [{"wheel": 2, "time": 10}]}
    run = fly(wheels, models=None, duration=1500)
    assert "the rest can give no torque about y" in repr(run)
    assert not run.summary["ok"]


def test_ideal_leaves_a_failed_wheel_to_coast_and_the_rest_to_hold_its_momentum():
    wheels = FRICTION | {"failures": [{"wheel": 1, "time": 100}]}
    run = fly(wheels, controller="ideal", initial={"wheel_momentum": [0, 0, 0.5]})
    assert abs(run.wheels[-1, 0]) < 1e-9 < 0.2 < run.wheels[0, 0]
    np.testing.assert_allclose(run.wheels @ AXES - [0, 0, 0.5], 0, atol=1e-12)


SIX = np.vstack([np.eye(3), [[1, 1, 0], [0, 1, 1], [1, -1, 1]]])


@pytest.mark.parametrize("controller", ["lyapunov", "ideal"])
@pytest.mark.parametrize("axes", [AXES, SIX])
def test_the_null_space_keeps_wheels_off_zero_and_leaves_the_pointing_alone(axes, controller):
    keys = {"attitude": "nadir", "duration": 3000, "controller": controller}
    keys["initial"] = {"wheel_momentum": [0.4, 0.1, -0.2]}
    plain = fly(ROTORS | {"axes": axes}, **keys)
    kept = fly(ROTORS | {"axes": axes, "min_speed": "300 rpm"}, **keys)
    assert plain.summary["wheels"]["min_speed"] == 0
    assert np.abs(column(kept, "speed")).min() == kept.summary["wheels"]["min_speed"] > 300 * RPM
    np.testing.assert_allclose(kept.quaternion, plain.quaternion, atol=1e-9)


class Push(gyrostat.Model):
    name = "push"
    torque: tuple[float, float, float]

    def prepare(self, context):
        return gyrostat.Loads(push, torque=self.torque)


@gyrostat.kernel.kernel
def push(state, parameters):
    return (0.0, 0.0, 0.0), parameters.torque


@pytest.mark.parametrize("controller", ["lyapunov", "ideal"])
@pytest.mark.parametrize("wheels", [{}, {"axes": SIX}, ROTORS | {"min_speed": "300 rpm"}])
def test_a_redundant_set_fills_its_whole_envelope(wheels, controller):
    direction = np.array([0.8, 0.48, 0.36])
    run = fly(wheels, controller=controller, models=[Push(torque=0.01 * direction)], duration=900)
    set_ = run.scenario.spacecraft.wheels
    edge = reach(set_.axes, -set_.max_momentum, set_.max_momentum, direction)
    assert edge > 1.15 * 2 / np.abs(set_.shares @ direction).max()  # where least squares would end
    full_at = run.summary["wheels"]["momentum_saturation"]["first"]
    assert full_at == pytest.approx(edge / 0.01, abs=1.1)
    assert run.tracking_error[run.t < full_at].max() < 1e-9


def test_wheels_with_no_total_momentum_stay_at_their_least_speed_against_friction():
    run = fly(FRICTION | {"min_speed": "300 rpm", "delay": 0.1}, step=0.25, duration=100)
    np.testing.assert_allclose(np.abs(column(run, "speed")), 315 * RPM, rtol=0.02)
    assert "No working wheel was slower than" in repr(run)


def test_a_redundant_set_gives_the_torque_of_its_whole_envelope():
    direction, most = np.array([0.8, 0.48, 0.36]), np.full(4, 0.03)
    edge = reach(AXES, -most, most, direction)
    whole = {"torque_sharing": "envelope"}
    keys = {"models": [Push(torque=0.999 * edge * direction)]}
    assert fly(whole, **keys, duration=20).tracking_error.max() < 1e-12
    assert fly(whole, **keys, duration=20, controller="ideal").summary["ok"]
    assert not fly({}, **keys, duration=20, controller="ideal").summary["ok"]
    beyond = fly(whole, models=[Push(torque=2 * edge * direction)], duration=1)
    np.testing.assert_allclose(beyond.wheel_torques[0] @ AXES, edge * direction, atol=1e-12)


def test_a_run_may_start_anywhere_in_the_envelope():
    direction, most = np.array([0.8, 0.48, 0.36]), np.full(4, 2.0)
    edge = reach(AXES, -most, most, direction) * direction
    run = fly({}, initial={"wheel_momentum": 0.999 * edge}, duration=5)
    np.testing.assert_allclose(run.wheel_momentum[-1], 0.999 * edge)
    with pytest.raises(InputError, match="is too much"):
        fly({}, initial={"wheel_momentum": 1.001 * edge}, duration=5)


@pytest.mark.parametrize(
    ("wheels", "message"),
    [
        ({"viscous_friction": 1e-6}, "rotor_inertia is missing, and viscous_friction needs"),
        (ROTORS | {"static_imbalance": "1 g cm"}, "positions is missing"),
        ({"coulomb_friction": -1e-3}, "coulomb_friction = -0.001 must not be negative"),
        ({"coulomb_friction": 1}, "coulomb_friction is not less than max_torque"),
        ({"delay": [0, 1]}, "delay is 2 values for 4 axes"),
        ({"failures": [{"wheel": 5, "time": 1}]}, r"failures\[0\].wheel = 5 is not a wheel"),
        (ROTORS | {"axes": np.eye(3), "min_speed": 9}, "min_speed.* needs a redundant set"),
        (ROTORS | {"min_speed": 400}, "more than half of the top speed"),
        ({"rotor_inertia": 40}, "more inertia than the spacecraft has"),
    ],
)
def test_wheels_that_cannot_be_are_refused_by_name(wheels, message):
    with pytest.raises(InputError, match=message):
        fly(wheels)


def test_the_scenario_in_the_manual_keeps_its_pointing(tmp_path):
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/wheels.md").read_text("utf-8"), re.S)
    (tmp_path / "wheels.toml").write_text("\n".join(blocks), "utf-8")
    run = gyrostat.load(tmp_path / "wheels.toml").run()
    assert run.summary["ok"]
    assert np.degrees(run.summary["pointing"]["max_error"]) < 0.02
    assert run.summary["wheels"]["failed"] == [2]
    assert run.summary["jitter"]["max"] > 0
