"""Control moment gyros, against the textbook pyramid and independent integration."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import gyrostat
from gyrostat import Cmgs, InfeasibleError, InputError
from gyrostat_adapters import write_results
from gyrostat_adapters.montecarlo import run_study
from support import CASES, ROOT

CASE = gyrostat.load(CASES / "cmg.toml")
READY = ["45 deg", "-45 deg", "45 deg", "-45 deg"]
TRACKED = math.radians(0.01)
C, S = 0.5773 / math.hypot(0.5773, 0.8165), 0.8165 / math.hypot(0.5773, 0.8165)
WHEELS = {"axes": np.eye(3), "max_torque": 0.5, "max_momentum": 30}


def pyramid(angles):
    """The momentum of the case's cluster, as textbooks write it."""
    (s1, s2, s3, s4), (c1, c2, c3, c4) = np.sin(angles).T, np.cos(angles).T
    x, y = -C * s1 - c2 + C * s3 + c4, c1 - C * s2 - c3 + C * s4
    return 15 * np.array([x, y, S * (s1 + s2 + s3 + s4)]).T


def fitted(scenario=CASE, wheels=None, **cmgs):
    craft = CASE.spacecraft.replace(cmgs=CASE.spacecraft.cmgs.replace(**cmgs), wheels=wheels)
    return scenario.replace(spacecraft=craft)


def turn(axis=(1, 0, 0), degrees=60, **law):
    half = math.radians(degrees) / 2
    end = [math.cos(half), *(math.sin(half) * np.divide(axis, np.linalg.norm(axis)))]
    return CASE.replace(attitude=CASE.attitude.replace(end=end, **law))


def peak_rate(run):
    return max(run.summary["cmgs"]["max_gimbal_rate"])


def verdict(run):
    return " ".join(line["text"] for line in run.summary["verdict"])


def assert_flown(run, within=TRACKED):
    assert run.summary["ok"], verdict(run)
    assert run.summary["pointing"]["max_error"] < within
    assert run.summary["cmgs"]["gimbal_rate_use"] < 1


@pytest.fixture(scope="module")
def case():
    return CASE.run()


def test_the_case_tracks_its_roll_far_from_any_singularity(case):
    assert_flown(case, math.radians(0.0003))
    assert peak_rate(case) < 0.3
    assert case.summary["cmgs"]["min_singularity_measure"] > 0.7
    angles = np.column_stack([case.columns[f"gimbal_{n}_angle"] for n in range(1, 5)])
    np.testing.assert_allclose(case.wheel_momentum, pyramid(angles), atol=1e-9)
    assert np.abs(case.wheel_momentum[:, 0]).max() / 15 == pytest.approx(2.24, abs=0.01)
    assert case.summary["cmgs"]["momentum_use"] == pytest.approx(2.24 / (2 + 2 * C), abs=0.005)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.tuples(*[st.integers(-3, 3)] * 3).filter(any))
def test_the_same_turn_about_any_axis_is_tracked_and_conserves_momentum(axis):
    run = turn(axis).replace(models=[]).run()
    assert_flown(run)
    held = pyramid(run.effectors["cmgs"].state)
    assert np.abs(run.rate @ CASE.spacecraft.inertia + held).max() < 1e-10


def test_the_ideal_controller_crosses_a_singularity_as_gently_as_the_closed_loop():
    flown, ideal = (turn([1, 1, 0]).replace(controller=c).run() for c in ("lyapunov", "ideal"))
    assert ideal.summary["cmgs"]["min_singularity_measure"] < 0.05
    assert peak_rate(ideal) == pytest.approx(peak_rate(flown), rel=0.1)


def test_from_zero_angles_the_pseudo_inverse_locks():
    run = fitted(steering="pseudo-inverse").run()
    assert np.abs(run.wheel_momentum[:, 0]).max() / 15 == pytest.approx(2 * C, abs=1e-3)
    assert not run.summary["ok"]
    assert "fell short at a singularity" in verdict(run)


def test_the_robust_inverse_escapes_that_lock_with_a_brief_error():
    run = fitted(steering="singularity-robust").run()
    assert 0.1 < math.degrees(run.summary["pointing"]["max_error"]) < 0.6
    assert run.summary["cmgs"]["singularity_saturation"]["duration"] < 4


def test_null_motion_beforehand_lets_the_pseudo_inverse_through(case):
    run = fitted(steering="pseudo-inverse", preferred_angles=READY).run()
    assert_flown(run)
    start = np.radians([45, -45, 45, -45])
    np.testing.assert_allclose(run.effectors["cmgs"].state[150], start, atol=1e-3)

    def rates(t, angles):
        jacobian = (pyramid(angles + 1e-6 * np.eye(4)) - pyramid(angles - 1e-6 * np.eye(4))) / 2e-6
        return np.linalg.pinv(jacobian.T) @ (-850 * case.guidance.sample(t).acceleration)

    path = solve_ivp(rates, (15, 45), start, t_eval=np.arange(15, 45, 0.25), rtol=1e-6)
    expected = np.abs(list(map(rates, path.t, path.y.T))).max()
    assert expected == pytest.approx(0.143, abs=1e-3)
    assert peak_rate(run) == pytest.approx(expected, abs=2e-3)


def test_from_those_angles_a_planned_path_gets_through_under_a_limit_of_0_12():
    run = fitted(CASE.replace(initial={"gimbal_angles": READY}), max_gimbal_rate=0.12).run()
    assert run.tracking_error.max() < math.radians(0.002)
    assert peak_rate(run) <= 0.12 + 1e-12


def test_a_slew_of_given_time_is_taken_only_if_the_gimbals_have_a_path():
    run = fitted(max_gimbal_rate=0.15).run()
    assert_flown(run)
    assert peak_rate(run) < 0.13
    with pytest.raises(InfeasibleError, match=r"max_gimbal_rate = 0.1 rad/s. Give it slew_time"):
        fitted(max_gimbal_rate=0.1).run()


@pytest.mark.parametrize(
    "limits", [{}, {"max_gimbal_rate": 0.2}, {"max_gimbal_acceleration": "0.5 rad/s2"}]
)
def test_the_shortest_slew_keeps_the_clusters_limits(limits):
    run = fitted(turn(slew_time=None, start_time=5), **limits).run()
    assert_flown(run)
    assert run.summary["cmgs"]["momentum_use"] < 0.96
    assert (run.summary["slews"][0]["duration"] < 35) == ("max_gimbal_rate" not in limits)


def test_a_sluggish_cluster_keeps_its_acceleration_limit_and_settles():
    far = {"offset": ["100 deg", "30 deg", "0 deg"]}
    scenario = CASE.replace(attitude="nadir", initial=far, duration=400, step=0.2, output_step=0.2)
    run = fitted(scenario, max_gimbal_acceleration=0.05).run()
    changes = np.abs(np.diff(run.effectors["cmgs"].derivative, axis=0)) / 0.2
    assert changes.max() == pytest.approx(0.05, rel=1e-9)
    assert run.tracking_error[-1] < 1e-7


@pytest.mark.parametrize("controller", ["ideal", "lyapunov"])
def test_the_imaging_pass_flies_on_the_cluster(controller):
    imaging = gyrostat.load(CASES / "imaging.toml").replace(controller=controller)
    run = fitted(imaging, max_gimbal_acceleration=0.1).run()
    assert_flown(run)
    np.testing.assert_allclose(run.wheel_momentum, pyramid(run.effectors["cmgs"].state), atol=1e-8)


@pytest.mark.parametrize("controller", ["ideal", "lyapunov"])
def test_a_command_past_the_envelope_is_reported_and_finite(controller):
    run = turn(degrees=120, wheel_share=5).replace(controller=controller).run()
    assert run.summary["cmgs"]["saturated"]
    assert not run.summary["ok"]
    assert "past the CMGs' momentum envelope" in verdict(run)
    assert all(np.isfinite(column).all() for column in run.columns.values())
    assert np.abs(run.effectors["cmgs"].momentum).max() / 15 == pytest.approx(2 + 2 * C, abs=0.01)


def test_a_slew_past_the_envelope_is_refused():
    with pytest.raises(InfeasibleError, match="momentum envelope, with momentum = 15 N m s"):
        turn(degrees=170, slew_time=50).run()


@pytest.mark.parametrize("direction", [[1, 0, 0], [0, 0, 1], [S, 0, C], [0.6, 0.48, 0.64]])
def test_the_envelope_is_what_an_optimiser_finds(direction):
    across, starts = (
        np.linalg.svd([direction])[2][1:],
        np.random.default_rng(0).uniform(-3, 3, (4, 4)),
    )
    in_line = {"type": "eq", "fun": lambda angles: across @ pyramid(angles)}
    found = [minimize(lambda a: -pyramid(a) @ direction, x, constraints=in_line) for x in starts]
    most = max(-each.fun for each in found if each.success)
    share = CASE.spacecraft.cmgs.share_of_envelope(most * np.array([direction]))
    assert share == pytest.approx([1], abs=2e-3)


def test_the_plan_allows_for_a_steady_disturbance():
    wing = {"area": 100, "normal": [0, 1, 0], "position": [0, 0, 14]}
    scenario = CASE.replace(
        spacecraft=CASE.spacecraft.replace(facets=[wing]),
        orbit={"source": "kepler", "semi_major_axis": "42164 km", "inclination": "0 deg"},
        attitude="inertial",
        models=["srp"],
        duration=7000,
        step=0.25,
        output_step=10,
    )
    run = scenario.run()
    assert np.abs(run.wheel_momentum[-1, 0]) > 2 * 15
    assert_flown(run, 1e-6)


def test_a_scissored_pair_takes_the_roll_and_wheels_the_rest():
    pair = {"gimbal_axes": [[0, 0, 1], [0, 0, -1]], "spin_axes": [[0, 1, 0], [0, -1, 0]]}
    scenario = fitted(
        turn([1, 0, 0.1], wheel_share=10).replace(initial={}), WHEELS, momentum=25, **pair
    )
    run = scenario.replace(initial={"wheel_momentum": [0, 0, 1]}).run()
    assert_flown(run)
    assert run.effectors["wheels"].peak_state[0] < 0.5 < run.effectors["wheels"].peak_state[2]
    both = run.effectors["wheels"].momentum + run.effectors["cmgs"].momentum
    np.testing.assert_allclose(run.wheel_momentum, both, atol=1e-10)


def test_six_cmgs_on_a_cone_fly_the_roll():
    around = np.arange(6) * np.pi / 3
    gimbals = np.column_stack([0.8 * np.cos(around), 0.8 * np.sin(around), np.full(6, 0.6)])
    axes = {"gimbal_axes": gimbals, "spin_axes": np.cross([0, 0, 1], gimbals)}
    assert_flown(fitted(CASE.replace(initial={}), momentum=9, **axes).run())


def test_a_pyramid_in_one_line_is_the_cases_cluster():
    short = Cmgs(pyramid="54.74 deg", momentum=15, max_gimbal_rate=1)
    np.testing.assert_allclose(short.rotors, CASE.spacecraft.cmgs.rotors, atol=1e-3)


def test_the_steering_keeps_the_nominal_rotors_when_the_true_ones_are_weaker(case):
    run = fitted(momentum=13.5).run(nominal=CASE)
    np.testing.assert_allclose(
        run.wheel_momentum, 0.9 * pyramid(run.effectors["cmgs"].state), atol=1e-9
    )
    # The feed-forward is a tenth short, and the default gains make that up.
    lacking, stiffness = 0.1 * math.radians(0.137), 0.9 * 6.8 / 850 / 0.01
    assert run.summary["pointing"]["max_error"] == pytest.approx(lacking / stiffness, rel=0.2)
    ideal = fitted(momentum=13.5).replace(controller="ideal").run(nominal=CASE)
    np.testing.assert_allclose(ideal.effectors["cmgs"].momentum, ideal.wheel_momentum, atol=1e-8)


def test_a_study_disperses_the_cluster_and_the_modes():
    modes = gyrostat.load(CASES / "flexible.toml").spacecraft.flexible_modes
    spreads = {
        "spacecraft.cmgs.momentum": {"relative_sigma": 0.02},
        "spacecraft.cmgs.gimbal_axes": {"sigma": "0.2 deg"},
        "initial.gimbal_angles": {"sigma": "3 deg"},
        "spacecraft.flexible_modes.frequency": {"relative_sigma": 0.1},
        "spacecraft.flexible_modes.coupling": {"relative_sigma": 0.1},
    }
    scenario = CASE.replace(
        spacecraft=CASE.spacecraft.replace(flexible_modes=modes), dispersions=spreads
    )
    table = run_study(scenario, runs=4, workers=0).table
    assert all(table["passed"])
    for key in ("cmgs.momentum_use", "flexible_modes.max_residual_vibration"):
        assert len(set(table[key])) == 4


def test_the_results_show_the_gimbals(case, tmp_path):
    write_results(case, tmp_path)
    header = (tmp_path / "history.csv").read_text().partition("\n")[0].split(",")
    assert {"gimbal_1_angle", "gimbal_4_rate", "singularity_measure", "hx"} <= set(header)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(title in page for title in ("CMG gimbals", "CMG momentum"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"spin_axes": [[0, 1, 0], [-1, 0, 0.2], [0, -1, 0], [1, 0, 0]]},
            r"spin_axes\[1\] is not across its gimbal: it is 83.5 deg",
        ),
        ({"spin_axes": [[0, 1, 0]]}, "1 axes for 4 gimbals"),
        ({"spin_axes": None}, "spin_axes is missing"),
        ({"pyramid": "54 deg"}, "not both"),
        ({"pyramid": "0 deg", "spin_axes": None, "gimbal_axes": None}, "is not above 0"),
        ({"momentum": [1, 2]}, "momentum is 2 values for 4 gimbals"),
        ({"preferred_angles": ["1 deg"]}, "Give one for each"),
    ],
)
def test_a_cluster_that_cannot_be_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        fitted(**changes)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ({"gimbal_angles": ["0 deg"] * 3}, "3 values, and the spacecraft has 4 CMGs"),
        ({"modal_rates": [1]}, "has no flexible modes"),
        ({"wheel_momentum": [1, 0, 0]}, "follows from gimbal_angles"),
    ],
)
def test_an_initial_state_that_does_not_fit_is_refused(initial, message):
    with pytest.raises(InputError, match=message):
        CASE.replace(initial=initial)


@pytest.mark.parametrize("page", ["cmgs.md", "flexible.md"])
def test_the_pages_scenario_flies(page, tmp_path):
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    (tmp_path / "page.toml").write_text("\n".join(blocks), "utf-8")
    run = gyrostat.load(tmp_path / "page.toml").run()
    assert run.summary["ok"]
    assert run.summary["slews"]
