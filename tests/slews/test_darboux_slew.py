import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InfeasibleError, InputError
from gyrostat.motion import angle_between, as_quaternion
from gyrostat.planning.slews.slew import Ends, Rotations, Slew
from gyrostat.testing import check_law, example_orbit, example_spacecraft
from support import CASES, cli, edited

QUARTER_TURN = {"start": [1, 0, 0, 0], "end": [1, 1, 0, 0]}


@pytest.fixture(scope="module")
def papers():
    return gyrostat.load(CASES / "slew.toml").attitude


def peak(law, of="rate"):
    slew = law.slews[0]
    t = np.union1d(np.linspace(*slew.span, 20_001), slew.breaks())
    return np.degrees(np.linalg.norm(getattr(law.sample(t), of), axis=1).max())


def advised(error):
    return float(re.search(r'slew_time = "(\S+) s"', str(error))[1])


def test_somov_and_butyrins_slew(papers):
    law = gyrostat.guide(papers)
    assert np.degrees(law.slews[0].turn) == pytest.approx(91.2146, abs=5e-5)
    assert np.degrees(law.slews[0].turn_rate) == pytest.approx(2.43104, abs=5e-6)
    assert peak(law) == pytest.approx(2.391, abs=5e-4)
    halfway = [0.96375812, -0.05895514, -0.11371997, 0.23401357]
    assert law.sample(42.5).quaternion == pytest.approx(halfway, abs=5e-9)


def test_somov_and_butyrins_slew_with_its_shelf(papers):
    law = gyrostat.guide(papers.replace(max_turn_rate="1.5 deg/s"))
    assert law.slews[0].speed_up_time == pytest.approx(19.8497, abs=5e-5)
    assert law.slews[0].slow_down_time == pytest.approx(23.7757, abs=5e-5)
    assert peak(law) == pytest.approx(1.689, abs=5e-4)


@st.composite
def ends(draw):
    """Random ends, in which any vector may be zero and the turn may be 0° or 180°."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))

    def vector(size):
        return size * random.normal(size=3) * draw(st.sampled_from([0, 1, 1, 1e-9]))

    first, axis = Rotation.from_quat(random.normal(size=4)), random.normal(size=3)
    angle = draw(st.sampled_from([0, np.pi, random.uniform(0, np.pi), 1e-10]))
    last = first * Rotation.from_rotvec(angle * axis / np.linalg.norm(axis))
    sign = draw(st.sampled_from([1, -1]))
    start = {"quaternion": as_quaternion(first), "rate": vector(0.01), "acceleration": vector(2e-4)}
    end = {"quaternion": sign * as_quaternion(last), "rate": vector(0.01)}
    return {"start": start, "end": end | {"acceleration": vector(2e-4), "jerk": vector(1e-5)}}


@settings(max_examples=150)
@given(ends(), st.floats(1, 300), st.floats(-1e3, 1e5), st.sampled_from([None, 0.5, 0.8]))
def test_slew_meets_its_ends_and_its_derivatives_match_differences(
    assert_derivatives, assert_continuous, ends, time, start, shelf
):
    options = gyrostat.law("darboux-slew", slew_time=time, start_time=start, **ends)
    law = gyrostat.guide(options)
    if shelf and law.slews[0].turn > 1e-3:
        law = gyrostat.guide(options.replace(max_turn_rate=shelf * law.slews[0].turn_rate))
        assert law.slews[0].shelf_time > 0
    for t, wanted in ((start, ends["start"]), (start + time, ends["end"])):
        motion = law.sample(t)
        assert angle_between(motion.quaternion, wanted["quaternion"]) < 1e-10
        for key in wanted.keys() - {"quaternion"}:
            size = max(1, np.abs(getattr(law.sample(start + time / 2), key)).max())
            assert getattr(motion, key) == pytest.approx(wanted[key], abs=1e-10 * size)
    edges = np.unique(np.round(law.breaks(), 6))
    inside = np.linspace(edges[:-1], edges[1:], 7)[1:-1].ravel()
    assert_derivatives(law, inside, 2.0 ** np.floor(np.log2(np.diff(edges).min() / 200)), 1e-5)
    if time > 30:
        assert_continuous(law, law.breaks()[1:-1])


@pytest.mark.parametrize("sign", [1, -1])
def test_slew_goes_the_short_way_whichever_sign_the_quaternion_has(sign):
    end = sign * as_quaternion(Rotation.from_euler("z", 200, degrees=True))
    law = gyrostat.guide(gyrostat.law("darboux-slew", start=[1, 0, 0, 0], end=end, slew_time=60))
    assert np.degrees(law.slews[0].turn) == pytest.approx(160)
    assert law.sample(30).rate[2] < 0


@settings(max_examples=25)
@given(ends(), st.floats(0.6, 0.98))
def test_true_rate_never_passes_max_rate_or_the_advice_works(ends, share):
    free = gyrostat.law("darboux-slew", slew_time=80, **ends)
    at_ends = np.degrees([np.linalg.norm(end["rate"]) for end in ends.values()])
    limit = max(share * peak(gyrostat.guide(free)), 2 * at_ends.max(), 1.0)
    limited = free.replace(max_rate=np.radians(limit))
    try:
        law = gyrostat.guide(limited)
    except InfeasibleError as error:
        law = gyrostat.guide(limited.replace(slew_time=advised(error)))
    assert peak(law) <= limit * (1 + 1e-12)


def test_shelf_is_lowered_no_further_than_max_rate_needs(papers):
    law = gyrostat.guide(papers.replace(max_rate="1.8 deg/s"))
    assert peak(law) == pytest.approx(1.8, 1e-5)
    assert np.degrees(law.slews[0].turn_rate) == pytest.approx(1.7, abs=5e-4)
    assert gyrostat.guide(papers.replace(max_rate="2.4 deg/s")).slews[0].shelf_time == 0


@pytest.mark.parametrize("time", [60, 85, 120])
def test_slew_is_refused_only_when_no_shelf_fits(papers, time):
    rotations = Rotations(Ends(0.0, time, papers.start.motion, papers.end.motion))
    t = np.linspace(0, time, 2001)
    rates = (Slew(rotations, q).sample(t).rate for q in np.geomspace(0.01, 100, 150))
    best = min(np.linalg.norm(rate, axis=1).max() for rate in rates)
    gyrostat.guide(papers.replace(slew_time=time, max_rate=best * 1.0001))
    with pytest.raises(InfeasibleError):
        gyrostat.guide(papers.replace(slew_time=time, max_rate=best * 0.997))


@pytest.mark.parametrize(
    "limits",
    [
        {"max_rate": "1.5 deg/s"},
        {"max_turn_rate": "1.5 deg/s"},
        {"max_acceleration": "0.1 deg/s2"},
        {"max_rate": "1.8 deg/s", "max_acceleration": "0.1 deg/s2"},
    ],
)
def test_advised_time_is_the_shortest_and_is_taken_when_none_is_given(papers, limits):
    with pytest.raises(InfeasibleError, match=next(reversed(limits))) as refusal:
        gyrostat.guide(papers.replace(slew_time="40 s", **limits))
    time = advised(refusal.value)
    assert gyrostat.guide(papers.replace(slew_time=None, **limits)).slews[0].duration == time
    gyrostat.guide(papers.replace(slew_time=time, **limits))
    with pytest.raises(InfeasibleError):
        gyrostat.guide(papers.replace(slew_time=0.999 * time, **limits))


def test_shortest_turn_from_rest_to_rest_matches_its_closed_form():
    # The first leg's acceleration peaks at 1.5 ωm / T1, and the last one's at 16 ωm / 9 T2.
    mu, limit, q = np.sqrt(2) - 1, np.radians(0.1), np.linspace(0, 5, 5001)
    up, down = mu / (1 + q * mu), (1 - mu) / (1 + q * (1 - mu))
    steepest = np.maximum(1.5 / up, 16 / 9 / down) / (1 - up / 2 - 3 * down / 5)
    time = np.sqrt(steepest.min() * (np.pi / 2) / limit)
    law = gyrostat.guide(gyrostat.law("darboux-slew", max_acceleration=limit, **QUARTER_TURN))
    assert law.slews[0].duration == pytest.approx(time, abs=0.01)
    assert peak(law, "acceleration") == pytest.approx(0.1, rel=1e-3)
    assert peak(law, "acceleration") <= 0.1 * (1 + 1e-12)


def test_impossible_slew_exits_1_with_a_time_that_runs(tmp_path):
    limit = ('# max_rate = "1.8', 'max_rate = "1.5')
    result = cli("run", edited("slew.toml", tmp_path, limit), "--out", tmp_path / "out")
    assert result.exit_code == 1
    longer = ('"85 s"', f'"{advised(result.output)} s"')
    result = cli("run", edited("slew.toml", tmp_path, limit, longer), "--out", tmp_path / "out")
    assert result.exit_code == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["max_rate"] <= summary["slews"][0]["peak_rate"] <= np.radians(1.5)
    assert "Rate, acceleration and jerk" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("held", [[0, 0, 0], [0.5, -1.0, 0.8]])
@pytest.mark.parametrize("max_momentum", [2.0, 0.8])
def test_shortest_slew_takes_the_wheels_share_and_no_more(held, max_momentum):
    craft = example_spacecraft()
    craft = craft.replace(wheels=craft.wheels.replace(max_momentum=max_momentum + max(held)))
    law = gyrostat.law("darboux-slew", start="nadir", end="sun-pointing", start_time=10)
    flown = {"duration": 300, "step": 0.1, "models": [], "initial": {"wheel_momentum": held}}
    wheels = gyrostat.simulate(example_orbit(), craft, law, controller="ideal", **flown).summary[
        "wheels"
    ]
    assert max(wheels["torque_use"], wheels["momentum_use"]) == pytest.approx(0.95, abs=2e-3)
    run = gyrostat.simulate(example_orbit(), craft, law, **flown)
    assert run.summary["ok"]
    assert run.summary["pointing"]["max_error"] < 1e-3


def test_slew_too_quick_for_the_wheels_names_them_unless_more_is_allowed():
    law = gyrostat.law("darboux-slew", slew_time=20, **QUARTER_TURN)
    with pytest.raises(InfeasibleError, match=r"wheel's max_torque = 0\.03 N m"):
        gyrostat.guide(law, spacecraft=example_spacecraft())
    assert gyrostat.guide(law.replace(wheel_share=50), spacecraft=example_spacecraft()).slews


def test_laws_at_the_ends_are_followed_and_met_as_they_move(assert_continuous):
    where = {"orbit": example_orbit(), "duration": 600}
    options = gyrostat.law(
        "darboux-slew", start="sun-pointing", end={"name": "nadir"}, start_time=50, slew_time=200
    )
    law = gyrostat.guide(options, **where)
    assert_continuous(law, [50, 250])
    assert law.sample(250 - 1e-9).jerk == pytest.approx(law.sample(250 + 1e-9).jerk, abs=1e-14)
    for name, t in (("sun-pointing", [0, 25]), ("nadir", [251, 600])):
        own = gyrostat.guide(name, **where).sample(t)
        assert angle_between(law.sample(t).quaternion, own.quaternion).max() < 1e-14
    check_law(options.replace(wheel_share=10), duration=600)


def test_a_given_rate_is_held_outside_the_slew(papers, assert_derivatives):
    law = gyrostat.guide(papers)
    assert law.sample([86, 1000]).rate == pytest.approx(np.tile(papers.end.rate, (2, 1)))
    assert angle_between(law.sample(85 + 1e-9).quaternion, papers.end.quaternion) < 1e-10
    assert_derivatives(law, np.array([-50.0, 100.0, 900.0]), 0.125)


def test_times_may_come_in_any_order_or_not_at_all(papers):
    law, t = gyrostat.guide(papers), np.random.default_rng(0).uniform(-20, 120, 500)
    assert np.array_equal(law.sample(t).jerk[np.argsort(t)], law.sample(np.sort(t)).jerk)
    assert law.sample([]).rate.shape == (0, 3)


def test_ends_may_be_rotations_or_sampled_motions(papers):
    motion, turned = gyrostat.guide(papers).sample(30), Rotation.from_euler("y", 1.0)
    law = gyrostat.guide(gyrostat.law("darboux-slew", start=turned, end=motion, slew_time=50))
    assert (law.sample(0).attitude.inv() * turned).magnitude() < 1e-14
    assert law.sample(50).jerk == pytest.approx(motion.jerk, abs=1e-14)


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"slew_time": None}, InputError, "slew_time is missing, and there is no limit"),
        ({"slew_time": 1e-9}, InputError, "slew_time = 1e-09 s is outside"),
        ({"start": {"quaternion": [1, 0, 0, 0], "jerk": [0, 0, 0]}}, InputError, "start.jerk"),
        ({"end": {"rate": [0, 0, 0]}}, InputError, "end.quaternion is missing"),
        ({"end": "nadri"}, InputError, 'Did you mean "nadir"'),
        ({"end": "nadir"}, InputError, "end: This needs an orbit"),
        ({"max_rate": "1.1 deg/s"}, InfeasibleError, "starts from needs 1.141 deg/s"),
        ({"max_rate": "1 deg/s", "start": [1, 0, 0, 0]}, InfeasibleError, "ends on needs 1.141"),
        ({"max_rate": "1.15 deg/s"}, InfeasibleError, "whatever its length"),
        ({"max_rate": "2 deg/s", "slew_time": "1 h"}, InfeasibleError, "the shortest that fits"),
        ({"slew_time": 1e6}, InfeasibleError, "winding"),
        ({"end": {"quaternion": [1, 0, 0, 0], "rate": [1e9, 0, 0]}}, InputError, "end.rate is"),
        ({"max_rate": 1e-20}, InputError, "max_rate is too small"),
    ],
)
def test_bad_slews_are_explained(papers, changes, kind, message):
    with pytest.raises(kind, match=message):
        gyrostat.guide(papers.replace(**changes))


def test_slew_to_a_law_that_ends_too_soon_says_how_long_it_needs():
    law = gyrostat.law("darboux-slew", start=[1, 0, 0, 0], end="nadir", max_rate="1 deg/s")
    with pytest.raises(InfeasibleError, match="ends at 20 s") as refusal:
        gyrostat.guide(law, orbit=example_orbit(), duration=20)
    needed = gyrostat.guide(law, orbit=example_orbit(), duration=600).slews[0].duration
    assert advised(refusal.value) == pytest.approx(needed, rel=0.1)
    with pytest.raises(InputError, match="covers only 0 s to 20 s"):
        gyrostat.guide(law.replace(slew_time=300), orbit=example_orbit(), duration=20)
