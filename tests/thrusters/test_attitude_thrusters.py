"""On-off thrusters in the loop: steering, dumping, and the propellant that those take."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import gyrostat
from gyrostat import InputError
from gyrostat.planning.thrusters import Spec
from gyrostat.spacecraft import AttitudeThrusters
from gyrostat.testing import example_orbit
from gyrostat_adapters.montecarlo.draws import Dispersions
from support import CASES, ROOT, cli

G0 = 9.80665
AXES = np.eye(3)
# Twelve thrusters in six couples, each thruster with an arm of 0.5 m
COUPLES = {
    "positions": [side * AXES[k - 2] / 2 for k in range(3) for _ in "+-" for side in (1, -1)],
    "directions": [s * side * AXES[k - 1] for k in range(3) for s in (1, -1) for side in (1, -1)],
    "thrust": "1 N",
    "isp": "220 s",
    "min_pulse": "20 ms",
}
WHEELS = {"axes": AXES, "max_torque": 0.1, "max_momentum": 8}
BODY = gyrostat.Spacecraft(mass=400, inertia=[180, 220, 150])
EPHEMERIS = gyrostat.Scenario(
    orbit=example_orbit(), spacecraft=BODY, duration=3000, attitude="nadir"
).ephemeris()
FULL = {"wheel_momentum": [6, -3, 2]}


def scenario(thrusters=(), wheels=None, parts=(), **keys):
    craft = BODY.replace(thrusters=COUPLES | dict(thrusters), wheels=wheels, **dict(parts))
    keys = {"attitude": "inertial", "models": [], "duration": 400} | keys
    return gyrostat.Scenario(orbit=example_orbit(), spacecraft=craft, **keys)


def fly(*parts, **keys):
    run = scenario(*parts, **keys).run(ephemeris=EPHEMERIS)
    return run, run.summary["attitude_thrusters"]


def pulses(run):
    return run.effectors["attitude-thrusters"].log["pulses"]


@pytest.mark.parametrize("step", [None, 0.1, 0.007])
def test_a_dumps_propellant_is_its_momentum_over_arm_and_exhaust_speed(step):
    run, figures = fly({}, WHEELS, initial=FULL, step=step, duration=250)
    dumped = run.wheel_momentum[0] - run.wheel_momentum[-1]
    assert np.linalg.norm(run.wheel_momentum[-1]) <= 0.064
    assert figures["propellant"] == pytest.approx(np.abs(dumped).sum() / (0.5 * 220 * G0), rel=1e-4)
    assert figures["delta_v"] == pytest.approx([0, 0, 0], abs=1e-12)
    assert figures["dumps"] == 1
    assert pulses(run)[:, 2].min() >= 0.02 - 1e-12
    assert np.degrees(run.summary["pointing"]["max_error"]) < 0.01


@given(st.integers(0, 2**32))
@settings(max_examples=8)
def test_any_layout_dumps_for_the_least_propellant_that_there_is(seed):
    random = np.random.default_rng(seed)
    layout = {
        "positions": np.vstack([COUPLES["positions"], random.uniform(-0.6, 0.6, (4, 3))]),
        "directions": np.vstack([COUPLES["directions"], random.normal(size=(4, 3))]),
        "isp": random.uniform(150, 300, 16),
        "min_pulse": 0,
    }
    layout["directions"] += random.normal(0, 0.2, (16, 3))
    run, figures = fly(layout, WHEELS, initial=FULL)
    thrusters, dumped = run.scenario.spacecraft.thrusters, run.total_momentum[[0, -1]]
    best = linprog(1e3 * thrusters.flows, A_eq=thrusters.torques.T, b_eq=dumped[1] - dumped[0])
    assert figures["propellant"] == pytest.approx(best.fun / 1e3, rel=0.01)


@pytest.mark.parametrize(("step", "period"), [(None, None), (0.05, 0.5), (0.013, None)])
def test_thrusters_alone_recover_and_hold_an_attitude(step, period):
    initial = {"offset": ["40 deg", "-20 deg", "10 deg"], "offset_rate": [0.02, 0.01, -0.03]}
    keys = {"step": step, "control_period": period, "models": None, "duration": 600}
    run, figures = fly(attitude="nadir", initial=initial, **keys)
    assert run.summary["controller"] == "lyapunov"
    assert np.degrees(run.tracking_error[run.t > 300].max()) < 0.5
    assert pulses(run)[pulses(run)[:, 1] < 599, 2].min() >= 0.02 - 1e-12
    fired = np.bincount(pulses(run)[:, 0].astype(int) - 1, pulses(run)[:, 2], 12)
    assert figures["on_time"] == pytest.approx(fired, abs=1e-6)


def test_the_logged_pulses_give_the_motion_when_they_are_flown_edge_by_edge():
    initial = {"offset": ["4 deg", "-2 deg", "1 deg"]}
    run, _ = fly(initial=initial, step=0.25, duration=60.1)
    schedule = [{"thruster": int(n), "start": t, "duration": d} for n, t, d in pulses(run)]
    layout = {key: COUPLES[key] for key in ("positions", "directions", "thrust")}
    exact = run.scenario.replace(
        spacecraft=BODY,
        controller="none",
        models=[{"name": "thrusters", **layout, "pulses": schedule}],
    ).run(ephemeris=EPHEMERIS)
    assert np.abs(exact.quaternion - run.quaternion)[-1].max() < 2e-6
    np.testing.assert_allclose(run.total_momentum[-1], exact.total_momentum[-1], atol=2e-5)


def test_the_momentum_that_a_slew_borrows_is_not_dumped():
    ends = {"start": {"quaternion": [1, 0, 0, 0]}, "end": {"quaternion": [1, 1, 0, 0]}}
    law = {"name": "darboux-slew", "start_time": 5, "slew_time": 180, **ends}
    run, figures = fly({"dumping": {"above": 1}}, WHEELS, attitude=law)
    assert np.abs(run.wheels).max() > 2
    assert figures["pulses"] == 0


def test_a_dump_starts_at_its_time_and_ends_at_its_target():
    dumping = {"at": "2 min", "target": [0, 1, 0], "until": 0.05}
    run, _ = fly({"dumping": dumping}, WHEELS, initial={"wheel_momentum": [1, -1, 0.5]})
    assert 120 <= pulses(run)[0, 1] < 121
    assert np.linalg.norm(run.wheel_momentum[-1] - [0, 1, 0]) < 0.05


def test_thrusters_dump_cmgs():
    cmgs = {"pyramid": "54.74 deg", "momentum": 5, "max_gimbal_rate": 0.5}
    initial = {"gimbal_angles": ["20 deg", "30 deg", "10 deg", "25 deg"]}
    run, figures = fly(
        {"dumping": {"above": 3}}, None, {"cmgs": cmgs}, initial=initial, duration=60
    )
    assert figures["dumps"] == 1
    assert np.linalg.norm(run.wheel_momentum[-1]) < 0.05
    assert np.degrees(run.summary["pointing"]["max_error"]) < 0.01


def test_thrusters_that_assist_take_over_the_axis_of_a_failed_wheel():
    wheels = WHEELS | {"failures": [{"wheel": 1, "time": 0}]}
    initial = {"offset_rate": [0.005, 0, 0]}
    assert fly({}, wheels, initial=initial)[0].tracking_error[-1] > 1
    assert fly({"assist": True}, wheels, initial=initial)[0].tracking_error[-1] < 0.01


def test_what_a_failed_wheel_holds_on_an_axis_of_its_own_is_not_dumped():
    wheels = WHEELS | {"failures": [{"wheel": 1, "time": 20.5}]}
    initial = {"wheel_momentum": [5, 2, 0]}
    run, _ = fly({"assist": True, "dumping": {"at": 30}}, wheels, initial=initial)
    assert run.wheel_momentum[-1] == pytest.approx([5, 0, 0], abs=0.064)
    assert run.tracking_error.max() < 1e-4


def test_an_empty_tank_ends_the_dump_and_fails_the_run():
    run, figures = fly({"propellant": "4 g"}, WHEELS, initial=FULL)
    assert figures["propellant"] == pytest.approx(0.004)
    assert "The propellant ran out" in repr(run)
    assert not run.summary["ok"]


def test_the_controller_keeps_the_nominal_thrust():
    nominal = scenario({}, WHEELS, initial=FULL)
    weak = scenario({"thrust": 0.8}, WHEELS, initial=FULL).run(nominal=nominal, ephemeris=EPHEMERIS)
    np.testing.assert_array_equal(pulses(weak)[:4], pulses(nominal.run(ephemeris=EPHEMERIS))[:4])
    assert np.linalg.norm(weak.wheel_momentum[-1]) <= 0.064
    assert weak.tracking_error.max() > 5e-4  # the wheels were told of a fifth more than came


def test_a_study_disperses_thrusters_and_wheels():
    spreads = {
        "spacecraft.thrusters.isp": {"relative_sigma": 0.05},
        "spacecraft.thrusters.directions": {"sigma": "1 deg"},
        "spacecraft.wheels.coulomb_friction": {"relative_sigma": 0.2},
    }
    nominal = scenario({}, WHEELS | {"coulomb_friction": 1e-3}, initial=FULL, dispersions=spreads)
    for number in (1, 2):
        true = Dispersions(nominal, spreads).draw(nominal, 0, number).scenario
        figures = true.run(nominal=nominal, ephemeris=EPHEMERIS).summary["attitude_thrusters"]
        isp = true.spacecraft.thrusters.isp
        assert np.ptp(isp) > 10
        assert sum(figures["on_time"]) == pytest.approx(11 / 0.5, rel=0.04)
        assert figures["propellant"] == pytest.approx((figures["on_time"] / (isp * G0)).sum())


def test_ideal_says_that_it_fires_nothing():
    run, figures = fly({}, WHEELS, initial=FULL, controller="ideal")
    assert figures["propellant"] == 0
    assert "A prescribed motion fires no thruster" in repr(run)


@pytest.mark.parametrize(
    ("kept", "axis"), [(range(10), "-z"), ([0, 1, 2, 3, 8, 9, 10, 11], r"\+y"), ([2], r"\+x")]
)
def test_thrusters_that_cannot_give_some_torque_are_refused_by_its_axis(kept, axis):
    layout = {key: np.array(COUPLES[key])[list(kept)] for key in ("positions", "directions")}
    with pytest.raises(InputError, match=f"thrusters.* cannot give a torque about {axis}"):
        scenario(layout)


@given(st.integers(0, 2**32), st.integers(4, 8))
def test_a_layout_is_refused_just_when_its_torques_lie_on_one_side(seed, count):
    positions, directions = np.random.default_rng(seed).normal(size=(2, count, 3))
    torques = np.cross(positions, directions)
    cancel = linprog(np.ones(count), A_eq=torques.T, b_eq=np.zeros(3), bounds=(1, None)).success
    try:
        AttitudeThrusters(positions=positions, directions=directions, thrust=1, isp=200)
    except InputError:
        assert not cancel
    else:
        assert cancel


@pytest.mark.parametrize(
    ("thrusters", "wheels", "message"),
    [
        ({"isp": [200, 220]}, None, "isp is 2 long, for 12 positions"),
        ({"dumping": {"above": 1}}, None, "no wheels to dump"),
        ({"dumping": {"above": 1, "until": 2}}, WHEELS, "until = 2 N m s is not less than above"),
        ({"dumping": {"target": [7, 0, 0]}}, WHEELS, "target is more than 80%"),
    ],
)
def test_settings_that_do_not_fit_are_refused(thrusters, wheels, message):
    with pytest.raises(InputError, match=message):
        fly(thrusters, wheels)


def manual():
    page = (ROOT / "docs/attitude-thrusters.md").read_text("utf-8")
    return re.findall(r"```toml\n(.*?)```", page, re.S)


def test_a_layout_from_the_thrusters_command_flies(tmp_path):
    table = cli("thrusters", CASES / "thrusters.toml", "--toml").output
    rest = manual()[0].split("[spacecraft.thrusters]")[0]
    (tmp_path / "flown.toml").write_text(f'{rest}{table}isp = "1500 s"\n', "utf-8")
    run = gyrostat.load(tmp_path / "flown.toml").run()
    assert run.summary["ok"]
    assert run.summary["attitude_thrusters"]["dumps"] == 1
    assert np.linalg.norm(run.wheel_momentum, axis=1).min() < 0.1


def test_a_designed_layout_steers_a_spacecraft_with_no_wheels():
    layout = Spec.from_file(CASES / "thrusters.toml").solve().layout
    craft = BODY.replace(thrusters=layout.attitude_thrusters(isp=1500, min_pulse=0.05))
    initial = {"offset": ["5 deg", "-3 deg", "4 deg"]}
    run = scenario(initial=initial).replace(spacecraft=craft).run(ephemeris=EPHEMERIS)
    assert np.degrees(run.tracking_error[run.t > 300].max()) < 0.15


def test_the_scenario_in_the_manual_gives_its_hand_calculation(tmp_path):
    (tmp_path / "dump.toml").write_text(manual()[0], "utf-8")
    figures = gyrostat.load(tmp_path / "dump.toml").run().summary["attitude_thrusters"]
    assert figures["propellant"] == pytest.approx(11 / (0.5 * 220 * G0), rel=0.01)
