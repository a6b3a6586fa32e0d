"""The estimators, against Farrenkopf's steady state, their own covariances and scipy."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import solve_discrete_are
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import testing
from gyrostat.estimators.wahba import best_fit
from gyrostat.kernel.types import as_tuple
from gyrostat.motion import as_rotation
from gyrostat_adapters import write_results
from gyrostat_adapters.montecarlo import run_study
from support import ROOT

CASE = gyrostat.load(ROOT / "tests" / "cases" / "estimator.toml")
LOW = CASE.replace(
    orbit=testing.example_orbit(), step=1, attitude="nadir", models=["gravity-gradient"]
)
MEMS = {"angle_random_walk": "0.2 deg/sqrt(h)", "rate_random_walk": "20 deg/h/sqrt(h)"}
MEMS["bias"] = ["0.1 deg/s", "-0.05 deg/s", "0.08 deg/s"]
SUN = [{"boresight": axis, "noise": "0.3 deg"} for axis in np.vstack([np.eye(3), -np.eye(3)])]
FIELD = {"noise": "100 nT"}
TRACKER = {"boresight": [0, 0.6, -0.8], "noise": "10 arcsec", "sun_exclusion": "0 deg"}


def suite(walk=1e-5, drift=1e-7, noise=5e-5, period=1, gyro_period=None, seed=1, **tracker):
    gyro = CASE.sensors.gyro.replace(
        angle_random_walk=walk, rate_random_walk=drift, period=gyro_period
    )
    figures = {"noise": f"{noise} rad", "roll_noise": f"{noise} rad", "period": period}
    trackers = [CASE.sensors.star_trackers[0].replace(**figures, **tracker)]
    return {"seed": seed, "gyro": gyro, "star_trackers": trackers}


def farrenkopf(walk, drift, noise, period):
    """Return the deviation of the attitude just before an update, and just after."""
    u, v = drift * period**1.5 / noise, walk * period**0.5 / noise
    root = np.sqrt(u**2 * (4 + v**2) + u**4 / 12)
    xi = -((u**2 / 2 + root) + np.sqrt((u**2 / 2 + root) ** 2 - 4 * u**2)) / 2
    return noise * np.sqrt((xi / u) ** 2 - 1), noise * np.sqrt(1 - (u / xi) ** 2)


def axes(run, prefix, letters="xyz"):
    return np.transpose([run.columns[prefix + letter] for letter in letters])


def error_of(run):
    """The knowledge error from the two quaternions, and not from the loop's own log."""
    return (
        as_rotation(axes(run, "estimated_q", "wxyz")).inv() * as_rotation(run.quaternion)
    ).as_rotvec()


def verdict(run, words):
    return next(line for line in run.summary["verdict"] if words in line["text"])


@pytest.fixture(scope="module")
def case():
    return CASE.run()


def test_the_case_has_farrenkopfs_error_split_into_knowledge_and_control(case):
    before, after = farrenkopf(1e-5, 1e-7, 5e-5, 1)
    assert (before, after) == pytest.approx((24.1e-6, 21.7e-6), abs=5e-8)
    late, error, figures = case.t > 2200, error_of(case), case.summary["knowledge"]
    assert error[late].std(axis=0) == pytest.approx([after] * 3, rel=0.05)
    assert figures["knowledge_error"]["rms"] == pytest.approx([(before + after) / 2] * 3, rel=0.05)
    assert axes(case, "knowledge_error_") == pytest.approx(error, abs=1e-12)
    total = (
        as_rotation(case.commanded_quaternion).inv() * as_rotation(case.quaternion)
    ).as_rotvec()
    assert error + axes(case, "control_error_") == pytest.approx(total, abs=3e-8)
    assert figures["pointing_error"]["rms"] == pytest.approx(total[late].std(axis=0), rel=0.05)
    bias = axes(case, "estimated_bias_")[-1]
    assert bias == pytest.approx(case.summary["gyro"]["final_bias"], abs=4e-6)
    assert "perfect" not in str(case)
    assert "perfect" in str(CASE.replace(sensors={}, estimator=None, duration=60).run())


@pytest.mark.parametrize(
    ("figures", "gyro_period"),
    [((3e-7, 3e-9, 2e-5, 2), None), ((1e-4, 1e-5, 1e-4, 10), 0.1), ((2e-6, 2e-7, 3e-4, 0.5), 0.5)],
)
def test_other_noises_and_periods_have_farrenkopfs_steady_state(figures, gyro_period):
    period = figures[3]
    sensors = suite(*figures, gyro_period, moon_exclusion="0 deg")
    run = CASE.replace(sensors=sensors, step=0.5, duration="30 h", output_step=10 * period).run()
    after = farrenkopf(*figures)[1]
    assert axes(run, "sigma_")[-1] == pytest.approx([after] * 3, rel=1e-3)
    assert np.sqrt((error_of(run)[run.t > 3600] ** 2).mean()) == pytest.approx(after, rel=0.05)


@pytest.mark.parametrize(
    "changes",
    [
        {"sensors": {"gyro": MEMS, "star_trackers": [TRACKER | {"period": 4}]}},
        {"sensors": {"gyro": MEMS, "sun_sensors": SUN, "magnetometer": FIELD}},
        {
            "sensors": {"sun_sensors": SUN, "magnetometer": FIELD, "gyro": MEMS},
            "estimator": "wahba",
        },
    ],
)
def test_the_covariance_passes_a_chi_square_test_over_seeded_runs(changes):
    spin = {"name": "spin", "axis": [1, 2, 3], "rate": "0.5 deg/s", "law": "nadir"}
    scenario = LOW.replace(duration=400, output_step=100, attitude=spin, epoch=LOW.epoch, **changes)
    ephemeris, squares = scenario.ephemeris(), []
    for seed in range(60):
        run = scenario.replace(sensors=scenario.sensors.replace(seed=seed)).run(ephemeris=ephemeris)
        squares.append((error_of(run) / axes(run, "sigma_")) ** 2)
    # Each axis at each of five times, the first fix among them, with 1 % left for all fifteen
    low, high = stats.chi2.interval(1 - 0.01 / 15, 60)
    assert low < np.sum(squares, axis=0).min()
    assert np.sum(squares, axis=0).max() < high


def test_in_an_outage_the_error_grows_as_the_gyro_predicts_and_then_recovers():
    walk, drift, noise = 1e-5, 1e-7, 5e-5
    orbit = {"source": "kepler", "semi_major_axis": "7000 km", "inclination": "0 deg"}
    sensors = suite(boresight=[1, 0, 0], sun_exclusion="0 deg", moon_exclusion="0 deg")
    run = CASE.replace(orbit=orbit, sensors=sensors, step=1, duration="8 d", output_step=5).run()
    spans = np.array(run.summary["knowledge"]["outages"]["star_trackers"]["spans"][1:-1])
    spans = spans[np.diff(spans)[:, 0] > 2500]  # the Moon's disc makes short ones
    assert len(spans) > 100
    onward, seen = np.array([[1.0, -1], [0, 1]]), np.array([[1.0], [0]])
    walked = [[walk**2 + drift**2 / 3, -(drift**2) / 2], [-(drift**2) / 2, drift**2]]
    p = 1e-10 * solve_discrete_are(onward.T, seen, np.divide(walked, 1e-10), noise**2 / 1e-10)
    error, sigma = error_of(run), axes(run, "sigma_")
    for blind_for in (20, 200, 2500):
        rows = np.searchsorted(run.t, spans[:, 0] + blind_for)
        t = (run.t[rows] - spans[:, 0])[:, None]
        predicted = np.sqrt(
            p[0, 0] - 2 * p[0, 1] * t + p[1, 1] * t**2 + walk**2 * t + drift**2 * t**3 / 3
        )
        assert sigma[rows] / predicted == pytest.approx(1, rel=0.002)
        assert np.sqrt(((error[rows] / predicted) ** 2).mean()) == pytest.approx(1, abs=0.12)
    recovered = error[np.searchsorted(run.t, spans[:, 1] + 300)]
    assert recovered.std() == pytest.approx(farrenkopf(walk, drift, noise, 1)[1], rel=0.12)
    assert "blinded by the Earth" in verdict(run, "The star tracker had no reading")["text"]


@pytest.mark.parametrize("seed", range(6))
def test_a_magnetometer_and_a_gyro_find_the_attitude_from_anywhere(seed):
    random = np.random.default_rng(seed)
    start = {
        "quaternion": random.normal(size=4),
        "rate": random.normal(size=3) * 0.05 ** (1 + seed % 2),
    }
    sensors = {"gyro": MEMS, "magnetometer": FIELD, "seed": seed}
    run = LOW.replace(duration=1800, controller="none", initial=start, sensors=sensors).run()
    error, sigma = (np.linalg.norm(each, axis=1) for each in (error_of(run), axes(run, "sigma_")))
    assert error[-1] < np.radians(4)
    assert (error < 4 * sigma)[run.t > 600].all()


@pytest.mark.parametrize(
    ("estimator", "sensors"),
    [
        ("mekf", {"star_trackers": [TRACKER]}),
        ("mekf", {"sun_sensors": SUN, "magnetometer": FIELD}),
        ("mekf", {"gyro": MEMS | {"period": 1.7}, "star_trackers": [TRACKER | {"period": 0.6}]}),
        ("mekf", {"gyro": MEMS | {"scale_error": "1 %"}, "star_trackers": [TRACKER]}),
        ("wahba", {"star_trackers": [TRACKER]}),
        (
            "wahba",
            {"gyro": MEMS, "star_trackers": [TRACKER], "sun_sensors": SUN, "magnetometer": FIELD},
        ),
    ],
)
def test_any_mix_of_sensors_holds_nadir_after_a_turn(estimator, sensors):
    start = {"offset": ["0 deg", "0 deg", "70 deg"]}
    if estimator == "wahba":  # which has no memory to cross an outage with
        sensors = sensors | {"star_trackers": [TRACKER | {"moon_exclusion": "0 deg"}]}
    run = testing.check_estimator(estimator, sensors=sensors, initial=start, duration=6000)
    assert np.degrees(run.tracking_error[run.t > 1000].max()) < 3


def test_the_filter_recovers_from_a_tumble_that_saturates_the_gyro():
    sensors = {"gyro": MEMS | {"range": "1 deg/s"}, "sun_sensors": SUN, "magnetometer": FIELD}
    start = {"rate": ["2 deg/s", "-1 deg/s", "1 deg/s"]}
    run = testing.check_estimator("mekf", sensors=sensors, initial=start, step=0.5)
    assert run.summary["knowledge"]["outages"]["gyro"]["duration"] > 10


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(2, 5), st.booleans())
def test_wahbas_problem_is_solved_as_scipy_solves_it(seed, count, half_turn):
    random = np.random.default_rng(seed)
    true = Rotation.from_quat(random.normal(size=4) * [1, 1, 1, not half_turn])
    references, weights = random.normal(size=(count, 3)), 10 ** random.uniform(0, 4, count)
    measured = true.inv().apply(references) + 0.03 * random.normal(size=(count, 3))
    found = as_rotation(np.array(best_fit(as_tuple((weights * measured.T) @ references))))
    assert (
        Rotation.align_vectors(references, measured, weights)[0].inv() * found
    ).magnitude() < 1e-6


@pytest.mark.parametrize("estimator", ["mekf", "wahba"])
def test_sun_sensors_alone_are_flagged_with_the_sun_line_as_the_unseen_axis(estimator):
    law = {"name": "point", "axis": [0, 0.6, 0.8], "target": "sun"}
    law |= {"secondary_axis": [1, 0, 0], "secondary_target": [0, 0, 1]}
    sensors = {"gyro": CASE.sensors.gyro, "sun_sensors": SUN}
    run = CASE.replace(duration=1500, attitude=law, sensors=sensors, estimator=estimator).run()
    line = verdict(run, "could not fix the attitude")
    assert line["ok"] is False
    assert "which is the Sun line" in line["text"]
    assert run.summary["knowledge"]["unseen"]["axis"] == pytest.approx([0, 0.6, 0.8], abs=0.02)


def test_a_gyro_alone_is_flagged_on_every_axis_and_no_sensor_is_refused():
    run = CASE.replace(duration=100, sensors={"gyro": MEMS}).run()
    assert verdict(run, "about any of the axes x, y and z")["ok"] is False
    with pytest.raises(gyrostat.InputError, match=r"estimator: .* none of the axes x, y and z"):
        CASE.replace(sensors={}).run()


def test_a_misalignment_is_knowledge_error_that_the_filter_does_not_own_to():
    sensors = suite(misalignment=["0.05 deg", "0 deg", "0 deg"])
    run = CASE.replace(duration=600, sensors=sensors).run()
    assert np.degrees(error_of(run)[-1]) == pytest.approx([-0.05, 0, 0], abs=0.005)
    assert "overconfident" in str(run)


def test_one_seed_gives_one_result_whatever_the_output_step(case):
    for output_step in (0.25, 600):
        other = CASE.replace(output_step=output_step).run()
        assert other.summary["knowledge"] == case.summary["knowledge"]
        assert np.array_equal(other.quaternion[-1], case.quaternion[-1])
    between = CASE.replace(output_step=7.1).run()  # rows that split the integration steps
    assert error_of(between)[-1] == pytest.approx(error_of(case)[-1], abs=1e-11)
    assert error_of(CASE.replace(sensors=suite(seed=2)).run())[-1] != pytest.approx(
        error_of(case)[-1], abs=1e-6
    )


def test_a_study_gives_each_run_its_seed_and_tunes_the_filter_from_the_nominal_figures():
    dispersions = {"sensors.star_trackers[0].noise": {"uniform": ["2e-4 rad", "3e-4 rad"]}}
    scenario = CASE.replace(duration=600, dispersions=dispersions)
    study = run_study(scenario, runs=4, workers=1, seed=1)
    errors = study.table["knowledge.knowledge_error.total_rms"]
    assert len(set(study.table["sensors.seed"])) == 4
    assert study.replay(3).summary["knowledge"]["knowledge_error"]["total_rms"] == errors[3]
    assert study.table["knowledge.within_three_sigma"].max() < 0.8


def test_a_recorded_scenario_flies_the_same(tmp_path):
    sensors = {"gyro": MEMS, "sun_sensors": SUN, "magnetometer": FIELD, "star-tracker": TRACKER}
    run = LOW.replace(duration=60, sensors=sensors).run()
    write_results(run, tmp_path)
    record = json.loads((tmp_path / "summary.json").read_text("utf-8"))["scenario"]
    assert gyrostat.Scenario(**record).run().summary["knowledge"] == run.summary["knowledge"]
    assert "estimated_qw" in (tmp_path / "history.csv").read_text("utf-8").partition("\n")[0]
