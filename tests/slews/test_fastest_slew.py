import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InfeasibleError, InputError
from gyrostat.motion import angle_between, as_quaternion
from gyrostat.testing import example_orbit, example_spacecraft
from support import CASES

CUBE = np.eye(3)
PYRAMID = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) / np.sqrt(3)
SKEWED = np.array([[1, 0, 0], [0.6, 0.8, 0], [0, 0.6, 0.8]])
PRODUCTS = np.array([[120, 10, -8], [10, 90, 5], [-8, 5, 60]])
REST = [1, 0, 0, 0]


def craft(inertia=PRODUCTS, axes=CUBE, max_momentum=8):
    wheels = {"axes": axes, "max_torque": 1, "max_momentum": max_momentum}
    return gyrostat.Spacecraft(mass=500, inertia=inertia, wheels=wheels)


def turn(axis, degrees):
    return Rotation.from_rotvec(np.radians(degrees) * np.divide(axis, np.linalg.norm(axis)))


def fastest(spacecraft, start=REST, **options):
    law = gyrostat.law("fastest-slew", start=start, **options)
    return gyrostat.guide(law, spacecraft=spacecraft)


@pytest.fixture(scope="module")
def case():
    return gyrostat.load(CASES / "fastest-slew.toml")


def test_half_turn_takes_bilimoria_and_wies_time_and_leaves_the_fixed_axis(case):
    run = case.run()
    (slew,) = run.summary["slews"]
    assert 32.43 <= slew["duration"] <= 1.004 * 32.43
    assert run.summary["ok"]
    assert 0.995 < run.summary["wheels"]["torque_use"] <= 1
    assert np.abs(run.rate[:, :2]).max() > np.radians(2)
    assert angle_between(run.quaternion[-1], np.array([0, 0, 0, 1])) < 1e-10


def test_controller_flies_the_fastest_slew_with_the_default_share(case):
    law = {"name": "fastest-slew", "start": REST, "end": [0, 0, 0, 1]}
    run = case.replace(controller="lyapunov", attitude=law).run()
    command = run.guidance.sample(run.t).quaternion
    assert np.degrees(angle_between(run.quaternion, command).max()) < 0.05
    assert run.summary["ok"]


# The times are those of the direct search in benchmarks/fastest_slew.py.
@pytest.mark.parametrize(
    ("spacecraft", "end", "stored", "searched"),
    [
        (craft(np.diag([150, 100, 60])), turn([1, 2, 2], 120), [0, 0, 0], 23.86),
        (craft(np.diag([100, 95, 12]), CUBE, 6), turn([1, 0, 0], 90), [0, 0, 0], 24.45),
        (craft(PRODUCTS, SKEWED, 10), turn([1, -1, 0.5], 100), [2, -2, 3], 25.41),
        (craft(PRODUCTS, PYRAMID, 5), turn([1, 0.3, 0.5], 140), [0, 0, 0], 30.89),
    ],
    ids=["asymmetric", "slender", "stored", "pyramid"],
)
def test_time_is_that_of_a_direct_search_and_no_wheel_saturates(spacecraft, end, stored, searched):
    law = gyrostat.law("fastest-slew", start=REST, end=end, wheel_share=1)
    run = gyrostat.simulate(
        example_orbit(),
        spacecraft,
        law,
        initial={"wheel_momentum": stored},
        controller="ideal",
        models=[],
        duration=1.1 * searched,
        step=0.02,
    )
    assert run.summary["slews"][0]["duration"] == pytest.approx(searched, rel=0.01)
    assert run.summary["ok"], run.summary["verdict"]
    assert run.summary["wheels"]["torque_use"] > 0.99


def test_least_time_under_round_limits_is_that_of_the_fixed_axis():
    # With bounds on the sizes of rate and acceleration, no path beats the shortest.
    law = fastest(None, end=turn([1, 2, 3], 100), max_rate="2 deg/s", max_acceleration="0.2 deg/s2")
    assert 1 <= law.slews[0].duration / (100 / 2 + 2 / 0.2) < 1.005


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_random_moving_ends_are_met_within_the_wheels_limits(seed):
    rng = np.random.default_rng(seed)
    ends = [
        {"quaternion": q, "rate": 0.005 * rng.normal(size=3), "acceleration": 5e-4 * rng.random(3)}
        for q in as_quaternion(Rotation.random(2, random_state=seed))
    ]
    spacecraft, options = craft(axes=SKEWED), {"start": ends[0], "end": ends[1], "wheel_share": 1}
    slew = fastest(spacecraft, **options).slews[0]
    motion = slew.sample(np.linspace(*slew.span, 20001))
    for row, end in zip((0, -1), ends, strict=True):
        assert angle_between(motion.quaternion[row], end["quaternion"]) < 1e-10
        assert motion.rate[row] == pytest.approx(end["rate"], abs=1e-10)
        assert motion.acceleration[row] == pytest.approx(end["acceleration"], abs=1e-9)
    total = motion.attitude.inv().apply(motion.attitude[0].apply(PRODUCTS @ motion.rate[0]))
    momenta = np.linalg.solve(SKEWED.T, (total - motion.rate @ PRODUCTS).T)
    assert np.abs(momenta).max() <= 8
    assert np.abs(np.diff(momenta)).max() <= slew.duration / 20000
    darboux = gyrostat.guide(gyrostat.law("darboux-slew", **options), spacecraft=spacecraft)
    assert slew.duration < darboux.slews[0].duration


def test_sequence_is_quicker_with_the_fastest_method_and_fits_a_gap_too_short_for_darboux():
    def slew(method, **leg):
        legs = [{"law": "nadir", "end": 10}, {"law": "sun-pointing", **leg}]
        law = gyrostat.law("sequence", legs=legs, method=method)
        where = {"orbit": example_orbit(), "spacecraft": example_spacecraft(), "duration": 1500}
        return gyrostat.guide(law, **where).slews[0]

    quick = slew("fastest")
    assert quick.duration < 0.9 * slew("darboux").duration
    assert slew("fastest", start=quick.span[1]).span[1] == pytest.approx(quick.span[1])
    with pytest.raises(InfeasibleError, match="stays under wheel_share"):
        slew("darboux", start=quick.span[1])


@pytest.mark.parametrize("name", ["fastest-slew", "darboux-slew"])
def test_slew_after_a_failure_is_planned_for_the_wheels_that_are_left(name):
    whole = craft(axes=PYRAMID)
    lame = whole.replace(wheels=whole.wheels.replace(failures=[{"wheel": 2, "time": 5}]))
    law = gyrostat.law(name, start=REST, end=turn([1, 0.3, 0.5], 60), start_time=10)
    after, three = (
        gyrostat.guide(law, spacecraft=each).slews[0].duration
        for each in (lame, craft(axes=PYRAMID[[0, 2, 3]]))
    )
    assert after == pytest.approx(three, rel=2e-3)


def test_slew_that_goes_nowhere_takes_the_least_time_of_any():
    assert fastest(craft(), end=REST).slews[0].duration == 1e-3


@pytest.mark.parametrize("degrees", [1e-4, 0.1])
def test_small_turn_about_a_wheels_axis_is_bang_bang(degrees):
    law = fastest(craft(np.diag([150, 100, 60])), end=turn([0, 1, 0], degrees), wheel_share=1)
    assert law.slews[0].duration == pytest.approx(2 * np.sqrt(100 * np.radians(degrees)), rel=0.005)


def test_end_that_spins_through_many_turns_gets_a_darboux_slew_and_a_warning():
    end = {"quaternion": [0, 1, 0, 0], "rate": [0, 0, 0.5]}
    with pytest.warns(gyrostat.GyrostatWarning, match="spin too fast"):
        assert fastest(None, end=end, max_acceleration=0.01).slews[0].method == "darboux"


def test_fastest_slew_needs_a_bound_on_torque_about_every_axis():
    with pytest.raises(InputError, match="max_acceleration is missing"):
        fastest(None, end=[0, 1, 0, 0], max_rate="1 deg/s")
    with pytest.raises(InputError, match="all three axes"):
        fastest(craft(axes=CUBE[:2]), end=[0, 1, 0, 0])


def test_momentum_that_the_wheels_cannot_hold_at_the_end_is_refused():
    start = {"quaternion": REST, "rate": [0.1, 0, 0]}
    with pytest.raises(InfeasibleError, match=r"ends on needs .* max_momentum"):
        fastest(craft(), start, end=turn([0, 0, 1], 90))
