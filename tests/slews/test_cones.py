import re

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InfeasibleError, InputError
from gyrostat.inputs.reading import tomllib
from gyrostat.motion import angle_between, as_quaternion, as_rotation
from gyrostat.testing import example_orbit, example_spacecraft
from support import CASES, ROOT, cli

X, Y, Z = np.eye(3)
LIMITS = {"max_rate": "1 deg/s", "max_acceleration": "0.05 deg/s2"}
ACROSS = {
    key: Rotation.from_euler("z", a, degrees=True) for key, a in (("start", -70), ("end", 70))
}


def degrees_between(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1)))


def cone(axis, target, degrees):
    return {"axis": axis, "target": target, "angle": f"{degrees} deg"}


def across(name="darboux-slew", keep_out=(), keep_in=(), **options):
    law = gyrostat.law(name, **(ACROSS | LIMITS | options))
    return gyrostat.guide(law, keep_out=keep_out, keep_in=keep_in).slews[0]


def densely(slew):
    return slew.sample(np.linspace(*slew.span, 10001))


def from_earths_limb(ephemeris, t, pointed):
    position = ephemeris.position(t)
    limb = np.degrees(np.arcsin(6378137 / np.linalg.norm(position, axis=1)))
    return degrees_between(pointed, -position) - limb


@pytest.fixture(scope="module")
def case():
    return gyrostat.load(CASES / "keep-out.toml")


@pytest.fixture(scope="module")
def run(case):
    return case.replace(output_step="0.1 s").run()


def test_case_goes_round_the_sun_within_its_limits(run):
    sun = run.ephemeris.sun(run.t)
    limb = np.degrees(6.957e8 / np.linalg.norm(sun, axis=1))
    margin = degrees_between(as_rotation(run.quaternion).apply(X), sun) - limb - 40
    assert margin.min() > 1
    assert np.degrees(run.summary["cone_margin"]) == pytest.approx(margin.min(), abs=1e-5)
    assert np.degrees(np.linalg.norm(run.rate, axis=1)).max() <= 1
    assert np.degrees(np.linalg.norm(run.acceleration, axis=1)).max() <= 0.05
    (slew,) = run.summary["slews"]
    assert 160.5 < np.degrees(slew["turn"]) < 163
    assert slew["duration"] < 192
    assert angle_between(run.quaternion[-1], as_quaternion(ACROSS["end"])) < 1e-8
    assert run.summary["ok"]


@pytest.mark.parametrize("name", ["darboux-slew", "fastest-slew"])
def test_way_round_is_smooth_and_its_derivatives_are_its_own(name):
    slew = across(name, [cone(X, X, 40)])
    t, h = np.linspace(*slew.span, 501)[1:-1] + 1e-3, 1e-5
    before, here, after = (slew.sample(t + shift) for shift in (-h, 0, h))
    rate = (before.attitude.inv() * after.attitude).as_rotvec() / (2 * h)
    assert rate == pytest.approx(here.rate, abs=1e-9)
    assert (after.rate - before.rate) / (2 * h) == pytest.approx(here.acceleration, abs=1e-9)
    assert (after.acceleration - before.acceleration) / (2 * h) == pytest.approx(
        here.jerk, abs=1e-8
    )
    motion = densely(slew)
    steps = np.abs(np.diff(motion.acceleration, axis=0))
    assert steps.max() < 0.2 * np.abs(motion.acceleration).max()
    assert np.abs(motion.acceleration[[0, -1]]).max() < 1e-12


def test_way_round_meets_moving_ends_with_the_last_jerk():
    end = {"quaternion": ACROSS["end"], "rate": [1e-3, 0, 2e-3], "acceleration": [0, 1e-5, 0]}
    slew = across(keep_out=[cone(X, X, 40)], end=end | {"jerk": [1e-6, 0, -1e-6]})
    last = slew.sample(slew.span[1])
    assert slew.method == "detour"
    assert last.rate == pytest.approx(end["rate"], abs=1e-12)
    assert last.acceleration == pytest.approx(end["acceleration"], abs=1e-12)
    assert last.jerk == pytest.approx([1e-6, 0, -1e-6], abs=1e-12)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["darboux-slew"] * 3 + ["fastest-slew"]))
def test_random_cones_in_the_way_are_never_entered(seed, name):
    rng, (start, end) = np.random.default_rng(seed), Rotation.random(2, random_state=seed)
    cones = []
    for axis in Rotation.random(rng.integers(1, 4), random_state=seed + 1).apply(X):
        passing = start * Rotation.from_rotvec(
            rng.uniform(0.3, 0.7) * (start.inv() * end).as_rotvec()
        )
        target = passing.apply(axis) + rng.choice([0, 0.2]) * rng.normal(size=3)
        room = min(degrees_between(each.apply(axis), target) for each in (start, end))
        cones.append((axis, target, room * rng.uniform(0.05, 0.9)))
    motion = densely(across(name, [cone(*each) for each in cones], start=start, end=end))
    for axis, target, angle in cones:
        assert degrees_between(motion.attitude.apply(axis), target).min() >= angle
    assert np.degrees(np.linalg.norm(motion.rate, axis=1)).max() <= 1 + 1e-9
    assert np.degrees(np.linalg.norm(motion.acceleration, axis=1)).max() <= 0.05 + 1e-9


def test_cone_that_is_out_of_the_way_changes_nothing():
    slew = across(keep_out=[cone(X, Z, 80)])
    assert (slew.method, slew.duration) == ("darboux", across().duration)


def test_cone_thinner_than_the_samples_is_avoided_with_no_clearance():
    motion = densely(across(keep_out=[cone(X, X, 0.05)], clearance="0 deg"))
    assert degrees_between(motion.attitude.apply(X), X).min() >= 0.05


@pytest.mark.parametrize("angle", [5, 0.3])
def test_keep_in_cone_can_leave_only_the_long_way_round(angle):
    slew = across(keep_out=[cone(X, X, 40)], keep_in=[cone(Z, Z, angle)])
    assert degrees_between(densely(slew).attitude.apply(Z), Z).max() <= angle
    assert np.degrees(slew.turn) == pytest.approx(220, abs=1)


def test_gap_narrower_than_the_clearance_is_taken():
    cones = [cone(X, [1, 0, 1], 44.7), cone(X, [1, 0, -1], 44.7), cone(X, -X, 100)]
    start = Rotation.from_euler("yz", [20, -70], degrees=True)
    slew = across(keep_out=cones, start=start)
    pointed = densely(slew).attitude.apply(X)
    assert min(degrees_between(pointed, np.array([1, 0, z])).min() for z in (1, -1)) >= 44.7
    assert slew.duration < 200


def test_time_too_short_for_the_way_round_is_refused_with_one_that_serves():
    cones = [cone(X, X, 40)]
    with pytest.raises(InfeasibleError, match="on its way round the 40° keep-out") as refusal:
        across(keep_out=cones, slew_time=180)
    advised = re.search(r'slew_time = "(.*)" or more', str(refusal.value))[1]
    tight, loose = (densely(across(keep_out=cones, slew_time=t)) for t in (advised, 600))
    assert np.abs(loose.jerk).max() < np.abs(tight.jerk).max() / 30


def test_slew_of_a_given_time_needs_no_limits_to_go_round():
    slew = across(keep_out=[cone(X, X, 40)], slew_time=100, max_rate=None, max_acceleration=None)
    assert degrees_between(densely(slew).attitude.apply(X), X).min() > 41
    assert np.degrees(slew.turn) < 175


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (
            '[[keep_in]]\nname = "dish"\naxis = [0, 0, 1]\ntarget = [0, 0, 1]\nangle = "10 deg"\n'
            '[[keep_out]]\naxis = [-1, 0, 0]\ntarget = "sun"\nangle = "40 deg"\n',
            "keep-in cone of dish",
        ),
        (
            '[[keep_out]]\naxis = [1, 0, 0]\ntarget = [0, 1, 0]\nangle = "25 deg"\n',
            "25° keep-out cone .* the attitude that it ends on, .* violates that by 5°",
        ),
    ],
)
def test_no_way_round_exits_1_and_names_the_cone(tmp_path, more, words):
    path = tmp_path / "blocked.toml"
    path.write_text((CASES / "keep-out.toml").read_text() + more)
    result = cli("run", path, "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert re.search(f"No slew has a way round .*{words}", " ".join(result.output.split()))


def test_law_that_violates_a_cone_between_output_rows_fails_the_run(case):
    spin = {"name": "darboux-slew", "start": {"quaternion": ACROSS["start"], "rate": 0.01 * Z}}
    spin |= {"end": ACROSS["end"], "start_time": 1000, "slew_time": 10}
    # The axis passes +x of GCRF 70° before the slew starts, a whole turn earlier.
    passes = 1000 - np.radians(290) / 0.01
    run = case.replace(
        attitude=spin | {"slew_time": 100, "end": ACROSS["start"]},
        keep_out=[cone(X, X, 2)],
        duration=600,
        output_step=300,
    ).run()
    (figures,) = run.summary["cones"]
    assert figures["time"] == pytest.approx(passes, abs=0.1)
    assert figures["first_violation"] == pytest.approx(passes - np.radians(2) / 0.01, abs=0.1)
    assert figures["time_violated"] == pytest.approx(np.radians(4) / 0.01, abs=0.1)
    assert np.degrees(figures["min_margin"]) == pytest.approx(-2, abs=0.03)
    assert run.columns["cone_1_margin"].min() > 0
    assert not run.summary["ok"]
    assert any("was violated" in line["text"] for line in run.summary["verdict"])


def test_margins_from_the_limbs_of_the_earth_and_moon_agree_with_geometry_and_astropy():
    cones = [cone(-Z, "earth", 20), cone(Y, "moon", 0)]
    run = gyrostat.simulate(
        example_orbit(),
        example_spacecraft(),
        "nadir",
        duration=600,
        keep_out=cones,
        keep_in=[cone(Z, "earth", 5)],
    )
    earth, moon, nadir = (np.degrees(run.columns[f"cone_{n}_margin"]) for n in (1, 2, 3))
    assert earth == pytest.approx(
        from_earths_limb(run.ephemeris, run.t, as_rotation(run.quaternion).apply(-Z)) - 20
    )
    assert nadir == pytest.approx(5, abs=0.01)
    sight = get_body("moon", run.epoch).cartesian.xyz.to_value(u.m) - run.ephemeris.position(0)
    limb = np.degrees(1737.4e3 / np.linalg.norm(sight))
    assert moon[0] == pytest.approx(
        degrees_between(run.attitude(0).apply(Y), sight) - limb, abs=0.01
    )


def test_slow_sequence_goes_round_the_earth_as_that_moves():
    orbit = gyrostat.orbit("kepler", semi_major_axis="9000 km", inclination="0 deg")
    # The Earth's centre moves through 76°, from -x, across the way of the axis from pole to pole.
    ends = Rotation.from_euler("z", 38, degrees=True) * Rotation.from_rotvec([Y * 1.4, Y * -1.4])
    legs = [{"law": {"name": "inertial", "quaternion": q}} for q in as_quaternion(ends)]
    law = gyrostat.law("sequence", legs=[legs[0] | {"end": 1}, legs[1]], slew_time=1800)
    where = {"orbit": orbit, "spacecraft": example_spacecraft(), "epoch": "2026-01-01"}
    run = gyrostat.simulate(
        **where, attitude=law, duration=1900, keep_out=[cone(-X, "earth", 10)], controller="ideal"
    )
    plain = gyrostat.guide(law, **where, duration=1900).sample(run.t).attitude
    assert from_earths_limb(run.ephemeris, run.t, plain.apply(-X)).min() < -30
    assert from_earths_limb(run.ephemeris, run.t, as_rotation(run.quaternion).apply(-X)).min() > 11
    assert run.summary["slews"][0]["method"] == "detour"


def test_imaging_goes_round_a_cone_between_strips_and_names_a_strip_inside_one():
    case = gyrostat.load(CASES / "imaging.toml")
    where = {"orbit": case.orbit, "epoch": case.epoch, "duration": case.duration}
    plain = gyrostat.guide(case.attitude, **where).slews[1]
    target = plain.sample(np.mean(plain.span)).attitude.apply(Z)
    slew = gyrostat.guide(case.attitude, **where, keep_out=[cone(Z, target, 2)]).slews[1]
    assert (slew.method, slew.span) == ("detour", plain.span)
    assert degrees_between(densely(slew).attitude.apply(Z), target).min() > 2
    target = plain.sample(plain.span[1]).attitude.apply(Z)
    with pytest.raises(InfeasibleError, match="From strip 1 to strip 2: No slew has a way round"):
        gyrostat.guide(case.attitude, **where, keep_out=[cone(Z, target, 2)])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (cone(X, X, 0), r"keep_out\[0\].angle = 0 deg is not between"),
        (cone(X, X, 180), "is not between 0 and 180"),
        (cone(X, "son", 10), 'Did you mean "sun"'),
        (cone(X, "sun", 10), "An orbit and a duration are needed for the 10° keep-out"),
        ({"axis": X, "target": X, "angle": 10}, "has no unit"),
    ],
)
def test_bad_cone_is_refused_by_its_key(given, words):
    with pytest.raises(InputError, match=words):
        across(keep_out=[given])


def test_manuals_cones_and_fastest_slew_load(case):
    page = (ROOT / "docs" / "slews.md").read_text(encoding="utf-8")
    tables = [tomllib.loads(block) for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]
    scenarios = [case.replace(**table) for table in tables]
    assert any(scenario.keep_in for scenario in scenarios)
    assert any(scenario.attitude.name == "fastest-slew" for scenario in scenarios)
