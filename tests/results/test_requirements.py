"""Requirements are judged over every step, as brute force over a full history judges them."""

import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.inputs.reading import tomllib
from gyrostat.motion import as_quaternion, as_rotation
from gyrostat.results.measures import ErrorMeasure, Settling
from gyrostat.results.requirements import Pointing, Stability
from gyrostat_adapters.montecarlo import run_study
from support import ROOT, cli

AFTER, BORESIGHT = 601.0, np.array([1, -2, 2]) / 3
PLAIN = """
epoch = "2026-03-20"
duration = "400 s"
step = "0.5 s"
orbit = { source = "kepler", semi_major_axis = "7000 km", inclination = "50 deg" }
attitude = { name = "nadir" }
initial = { offset = ["20 deg", "-10 deg", "5 deg"] }
sensors = { attitude_noise = "30 arcsec" }

[spacecraft]
mass = 150
inertia = [[18, 1, 0], [1, 22, 0], [0, 0, 27]]
wheels = { axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]], max_torque = 0.05, max_momentum = [2, 1, 3] }
"""
SCENARIO = gyrostat.Scenario(**tomllib.loads(PLAIN))
WANTED = {
    "after": AFTER,
    "max_pointing_error": ["1 arcsec", "1 deg", "1 deg"],
    "pointing": [
        {"name": "whole", "max_error": "0.05 deg"},
        {"name": "camera", "boresight": BORESIGHT, "max_error": "0.05 deg"},
        {"name": "mostly", "boresight": BORESIGHT, "max_error": "9 arcsec", "percentile": 95},
    ],
    "stability": [{"window": "20 s", "max_change": "0.05 deg"}],
    "max_settling_time": "5 min",
    "max_wheel_share": 0.5,
    "min_keep_out_margin": "5 deg",
}


@pytest.fixture(scope="module")
def long():
    """A run of more than one window."""
    cone = {"axis": [0, 1, 0], "target": "sun", "angle": "10 deg"}
    return SCENARIO.replace(duration=9000, keep_out=[cone], requirements=WANTED)


@pytest.fixture(scope="module")
def judged(long):
    return long.replace(output_step=1000).run()


@pytest.fixture(scope="module")
def full(long):
    return long.replace(output_step=0.5, requirements={}).run()


def error_of(run):
    return as_rotation(run.commanded_quaternion).inv() * as_rotation(run.quaternion)


def angle(first, second):
    return np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), (first * second).sum(-1))


def test_peaks_between_rows_are_those_of_every_step(judged, full):
    late, error, figures = full.t >= AFTER, error_of(full), judged.summary["requirements"]
    expected = {
        f"pointing_error_{x}": abs(e) for x, e in zip("xyz", error.as_rotvec().T, strict=True)
    }
    expected["whole"] = error.magnitude()
    expected["camera"] = angle(error.apply(BORESIGHT), BORESIGHT)
    expected["wheel_share"] = (abs(full.wheels) / [2, 1, 3]).max(axis=1)
    for name, values in expected.items():
        assert figures[name]["value"] == pytest.approx(values[late].max(), rel=1e-8), name
        assert figures[name]["time"] == full.t[late][values[late].argmax()], name
        assert figures[name]["margin"] == figures[name]["limit"] - figures[name]["value"]
    assert figures["wheel_share"]["value"] < judged.summary["wheels"]["momentum_use"] / 2


def test_a_percentile_is_rounded_up_by_a_thousandth_at_most(judged, full):
    values = angle(error_of(full).apply(BORESIGHT), BORESIGHT)[full.t > AFTER]
    exact = np.percentile(values, 95, method="inverted_cdf")
    assert 1 <= judged.summary["requirements"]["mostly"]["value"] / exact <= 1.0011


def test_stability_is_the_greatest_angle_between_two_errors_of_a_window(judged, full):
    error = error_of(full)[full.t >= AFTER]
    most = max((error[lag:].inv() * error[:-lag]).magnitude().max() for lag in range(1, 41))
    assert judged.summary["requirements"]["stability_1"]["value"] == pytest.approx(most, rel=1e-6)


def test_settling_is_counted_from_the_start_to_the_stated_limit(judged, full):
    last = np.flatnonzero(full.tracking_error > np.radians(0.05))[-1]
    assert judged.summary["requirements"]["settling_time"]["value"] == full.t[last + 1] < AFTER


def test_the_keep_out_margin_is_the_least_angle_from_the_cone(judged, full):
    sun = full.ephemeris.sun(full.t)
    limb = np.arcsin(6.957e8 / np.linalg.norm(sun, axis=1))
    margins = angle(full.attitude(full.t).apply([0, 1, 0]), sun) - limb - np.radians(10)
    figure = judged.summary["requirements"]["keep_out_margin"]
    assert figure["value"] == pytest.approx(margins[full.t >= AFTER].min(), abs=1e-5)
    assert figure["margin"] == pytest.approx(figure["value"] - np.radians(5))


def test_each_requirement_has_a_line_with_its_margin_in_place_of_the_one_degree(judged, full):
    figures, verdict = judged.summary["requirements"], judged.summary["verdict"]
    assert [line["ok"] for line in verdict[: len(figures)]] == [f["ok"] for f in figures.values()]
    assert all("The margin is" in line["text"] for line in verdict[: len(figures)])
    assert not figures["pointing_error_x"]["ok"]
    assert not judged.summary["ok"]
    assert "Pointing was" in repr(full)
    assert "Pointing was" not in repr(judged)


def test_a_loose_requirement_passes_a_run_that_one_degree_fails():
    biased = SCENARIO.replace(sensors={"attitude_bias": ["2 deg", "0 deg", "0 deg"]})
    assert not biased.run().summary["ok"]
    run = biased.replace(requirements={"after": 200, "max_pointing_error": "3 deg"}).run()
    assert run.summary["ok"]
    never = biased.replace(requirements={"max_settling_time": 300}).run().summary
    assert never["requirements"]["settling_time"]["value"] is None
    assert "never settled" in never["verdict"][0]["text"]
    assert not never["ok"]


def in_pieces(random, count):
    return np.split(np.arange(count), np.unique(random.integers(1, count, 6)))


@given(st.integers(0, 10**6), st.sampled_from([{}, {"axis": "y"}, {"boresight": BORESIGHT}]))
def test_stability_does_not_depend_on_how_uneven_steps_are_split(seed, kind):
    random = np.random.default_rng(seed)
    t = np.cumsum(random.choice([0.25, 0.5, 1.0], 300))
    window, vectors = random.uniform(0.1, 80), np.cumsum(random.normal(0, 1e-6, (300, 3)), axis=0)
    commanded = Rotation.from_rotvec(random.normal(size=(300, 3)))
    body = as_quaternion(commanded * Rotation.from_rotvec(vectors)) * random.choice([-1, 1])
    measure = ErrorMeasure(Stability(window=window, max_change="1 deg", **kind), t[::50])
    for piece in in_pieces(random, 300):
        measure.add(t[piece], as_quaternion(commanded)[piece], body[piece])
    if kind:
        vectors = vectors[:, [1]] if "axis" in kind else np.cross(vectors, BORESIGHT)
    edges = np.column_stack([np.interp(t - window, t, each) for each in vectors.T])
    pairs = np.linalg.norm(vectors[:, None] - vectors, axis=2)[abs(t[:, None] - t) <= window]
    most = max(pairs.max(), np.linalg.norm(vectors - edges, axis=1).max())
    assert measure.judgement().value == pytest.approx(most, rel=1e-4)


@given(st.integers(0, 10**6), st.floats(2, 99.9), st.floats(-2e-3, 2e-3))
def test_a_percentile_is_met_exactly_when_enough_of_the_time_is_within_it(seed, percentile, off):
    random = np.random.default_rng(seed)
    steps = random.uniform(0.1, 2, 200)
    error = Rotation.from_rotvec(random.normal(size=(200, 3)))
    values, order = error.magnitude(), np.argsort(error.magnitude())
    exact = values[order][np.searchsorted(np.cumsum(steps[order]), percentile / 100 * steps.sum())]
    limit = min(float(exact) * (1 + off + 1e-7), 3.14)
    measure = ErrorMeasure(Pointing(max_error=f"{limit!r} rad", percentile=percentile), steps[:1])
    for piece in in_pieces(random, 200):
        still = np.tile([1.0, 0, 0, 0], (len(piece), 1))
        measure.add(np.cumsum(steps)[piece], still, as_quaternion(error)[piece])
    assert measure.judgement().ok == (exact <= limit)


def test_a_stay_too_short_to_tell_or_over_before_the_judging_does_not_count_for_settling():
    settling = Settling(limit=10, band=0.1, after=100)
    for start, length, outside in ((0, 50, 50), (90, 50, 7), (200, 5, 5), (300, 50, 3)):
        errors = Rotation.from_rotvec(np.outer(np.arange(length) < outside, [0.2, 0, 0]))
        still = np.tile([1.0, 0, 0, 0], (length, 1))
        settling.add(start + np.arange(float(length)), still, as_quaternion(errors))
        settling.end_stay()
    assert (settling.judgement().value, settling.judgement().time) == (7, 97)


STEADY = {"window": "200 s", "max_change": "1 deg"}
NO_WHEELS = {"spacecraft": {"mass": 1, "inertia": [1, 1, 1]}}


@pytest.mark.parametrize(
    ("wanted", "changes", "message"),
    [
        ({"max_wheel_share": 0.5}, NO_WHEELS, "max_wheel_share is a .* has no wheels"),
        ({"max_pointing_error": "1 deg"}, NO_WHEELS, 'max_pointing_error is a .* "ideal"'),
        (
            {"max_settling_time": 9},
            {"attitude": None, "controller": "none", "initial": {}},
            "max_settling_time is a .* no attitude is commanded",
        ),
        ({"min_keep_out_margin": "0 deg"}, {}, "min_keep_out_margin is a .* no cone"),
        ({"after": 400, "max_wheel_share": 0.5}, {}, "after = 400 s leaves nothing"),
        ({"after": 300, "stability": [STEADY]}, {}, r"stability\[0\].window is a .* 100 s"),
        ({"max_settling_time": 400}, {}, "max_settling_time is a requirement that cannot apply"),
        ({"stability": [STEADY | {"modes": ["a"]}]}, {}, r"stability\[0\].modes: .* no modes"),
        ({"stability": [STEADY | {"name": "a"}] * 2}, {}, r"stability\[1\] is a second one"),
        ({"stability": [STEADY | {"percentile": 0.997}]}, {}, "stability.* Write 99.7"),
        ({"max_wheel_share": 80}, {}, "max_wheel_share = 80 .* Write 0.8"),
        ({"max_pointing_error": 0.5}, {}, "max_pointing_error = 0.5 has no unit"),
        ({"max_pointing_error": "5 rad"}, {}, "max_pointing_error is not an angle"),
    ],
)
def test_a_requirement_that_cannot_apply_is_named_before_the_run(wanted, changes, message):
    with pytest.raises(gyrostat.InputError, match=rf"^requirements\.{message}"):
        SCENARIO.replace(requirements=wanted, **changes)


@pytest.mark.parametrize(("limit", "code"), [(1, 0), (1e-5, 1)])
def test_check_writes_the_results_and_exits_by_the_verdict(tmp_path, limit, code):
    table = f'[requirements]\nafter = 200\nmax_pointing_error = "{limit} deg"\n'
    (tmp_path / "a.toml").write_text(PLAIN + table)
    result = cli("run", tmp_path / "a.toml", "--out", tmp_path, "--check")
    assert result.exit_code == code
    assert json.loads((tmp_path / "summary.json").read_text())["ok"] == (code == 0)
    assert "Requirements" in (tmp_path / "report.html").read_text(encoding="utf-8")
    if code:
        assert "Requirement not met: the peak pointing error" in result.stderr
        assert cli("run", tmp_path / "a.toml", "--out", tmp_path).exit_code == 0


def test_a_study_gives_the_share_of_runs_that_meet_each_with_its_confidence():
    scenario = SCENARIO.replace(
        sensors={},
        requirements={"after": 300, "max_pointing_error": "0.15 deg", "max_wheel_share": 0.9},
        dispersions={"sensors.attitude_bias": {"sigma": "0.1 deg"}},
    )
    study = run_study(scenario, runs=20, seed=3, workers=0)
    bias = np.linalg.norm([study.table[f"sensors.attitude_bias[{n}]"] for n in range(3)], axis=0)
    count, shares = int((bias < np.radians(0.15)).sum()), study.summary["requirements"]
    assert 0 < shares["pointing_error"]["count"] == count < 20
    interval = stats.binomtest(count, 20).proportion_ci()
    assert shares["pointing_error"]["interval"] == pytest.approx(list(interval))
    assert shares["wheel_share"]["share"] == 1
    assert f'"pointing_error" was met in {count} of 20 runs' in repr(study)
    assert '"wheel_share" was met in 20 runs. With 95 % confidence' in repr(study)


def test_the_manuals_scenario_meets_its_requirements_and_sizes_its_wheels():
    page = (ROOT / "docs" / "requirements.md").read_text(encoding="utf-8")
    checking, sizing = (tomllib.loads(b) for b in re.findall(r"```toml\n(.*?)```", page, re.S))
    for line in gyrostat.Scenario(**checking).run().summary["verdict"][:4]:
        assert line["text"] in page
    figures = gyrostat.Scenario(**sizing).run().summary["sizing"]
    for key in ("secular_momentum_per_orbit", "cyclic_momentum"):
        assert f"{figures[key]:.3g} N m s" in page
