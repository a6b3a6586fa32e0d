"""The slews between modes."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrostat
from gyrostat import GyrostatWarning, InfeasibleError, InputError
from gyrostat.motion import angle_between
from missions.small import NADIR, during, fixed, mission, names, stays, verdict
from support import CASES

EPHEMERIS = mission(NADIR).ephemeris()
HIGH, LOW = (0, 1, 0, 0), (0.6, 0, 0.8, 0)


def off(run, quaternion, start, end):
    """Return the greatest angle from an attitude in a span, in degrees."""
    flown = run.motion(np.linspace(start, end, 200)).quaternion
    return np.degrees(angle_between(flown, np.array(quaternion)).max())


def assert_smooth_and_within(run, rate, acceleration=np.inf):
    t = np.arange(0, run.duration, 0.2)
    command = run.guidance.sample(t)
    turned = (command.attitude[:-1].inv() * command.attitude[1:]).as_rotvec() / 0.2
    assert np.abs(turned - (command.rate[1:] + command.rate[:-1]) / 2).max() < 2e-5
    assert np.degrees(np.linalg.norm(command.rate, axis=1).max()) <= rate
    assert (
        np.degrees(np.linalg.norm(np.diff(command.rate, axis=0), axis=1).max())
        <= acceleration * 0.2
    )


def spans(most):
    """Windows and gaps from much shorter than a slew to much longer."""
    lengths = st.lists(
        st.sampled_from([0.3, 7.1, 45.2, 110.4, 230.6, 500]), min_size=2, max_size=most
    )
    return lengths.map(lambda each: [*pairwise((400 + np.cumsum(each)).tolist())][::2])


@pytest.mark.filterwarnings("ignore:The mode")
@settings(max_examples=25)
@given(spans(6), spans(6))
def test_however_windows_crowd_the_highest_mode_is_on_target_throughout(high, low):
    modes = fixed("high", *HIGH, when=during(*high)), fixed("low", *LOW, when=during(*low))
    try:
        run = mission(*modes, NADIR, controller="ideal", duration=3000).run(ephemeris=EPHEMERIS)
    except InputError as error:
        assert '"low" can never be reached' in str(error)  # noqa: PT017
        return
    assert_smooth_and_within(run, 2, 0.1)
    for start, end in stays(run, "high"):
        assert off(run, HIGH, start, end) < 1e-4
    for start, end in stays(run, "low"):  # which gives way only to the slews of "high"
        edges = np.ravel(high)
        if np.abs(edges - start).min() > 300 and np.abs(edges - end).min() > 300:
            assert off(run, LOW, start, end) < 1e-4


def test_a_stay_too_short_for_two_slews_is_passed_over():
    modes = (
        fixed("high", *HIGH, when=during((500, 800))),
        fixed("low", *LOW, when=during((950, 1500))),
    )
    run = mission(*modes, NADIR).run()
    assert names(run) == ["rest", "high", "rest", "low", "rest"]
    assert run.summary["modes"][2]["on_law_from"] is None
    _, direct, _ = run.summary["slews"]
    assert (direct["start"], direct["duration"]) == (800, 150)
    assert max(off(run, HIGH, 500, 800), off(run, LOW, 950, 1500)) < 0.05


def test_a_window_too_soon_after_the_start_is_reached_late_and_says_so():
    run = mission(fixed("high", *HIGH, when=during((20, 900))), NADIR).run()
    assert run.summary["slews"][0]["start"] == 0
    assert run.summary["modes"][1]["on_law_from"] == run.summary["slews"][0]["duration"] > 20
    assert 'The first is "high" at 20 s, which was reached' in verdict(run)


@pytest.mark.parametrize("t", range(400, 500, 15))
def test_a_measured_condition_breaks_off_a_slew_smoothly(t):
    alarm = fixed("alarm", *HIGH, when=lambda feedback: t <= feedback.t < 1000)
    run = mission(alarm, fixed("low", *LOW, when={"after": 500}), NADIR).run()
    assert stays(run, "alarm").tolist() == [[t, 1000]]
    assert t <= run.summary["slews"][-2]["start"] <= 500
    assert_smooth_and_within(run, 2, 0.1)
    assert np.degrees(run.peaks.tracking_error.max()) < 0.1
    assert max(off(run, HIGH, 900, 1000), off(run, LOW, 1300, 3000)) < 0.05


@pytest.mark.parametrize(
    "also", [{"wheel_share_below": 0.9}, {"wheel_share_below": 0.05}, {"rate_below": 0.005}]
)
def test_a_window_that_also_asks_something_of_the_motion_is_still_met_in_time(also):
    when = during((500, 900)) | also  # the slew itself breaks the last two for a while
    run = mission(fixed("high", *HIGH, when=when), NADIR).run()
    assert off(run, HIGH, 500, 900) < 0.05


def test_a_mode_for_a_slow_body_is_not_ended_by_the_slew_to_it():
    modes = NADIR | {"when": {"rate_below": 0.015}}, {"name": "detumble", "controller": "b-dot"}
    initial = {"quaternion": [1, 0, 0, 0], "rate": [0.02, -0.02, 0.01]}
    run = mission(*modes, initial=initial, models=["magnetic"]).run()
    assert names(run) == ["detumble", "rest"]
    assert run.summary["slews"][0]["peak_rate"] > 0.02


def test_a_drifting_body_is_slewed_from_where_it_is_in_time_for_a_window():
    when = during((900, 1200), (1230, 1300))
    modes = fixed("high", *HIGH, when=when), {"name": "drift", "controller": "none"}
    run = mission(*modes, initial={"rate": [0.002, -0.003, 0.001]}).run()
    assert off(run, HIGH, 900, 1300) < 0.05
    assert np.abs(run.wheel_torques[run.t >= 1300]).max() < 1e-15


def test_slews_keep_within_the_wheels_as_loaded():
    initial = {"wheel_momentum": [1.2, -0.6, 0.5]}
    run = mission(
        fixed("high", *HIGH, when=during((900, 1200))), NADIR, slews={}, initial=initial
    ).run()
    assert 0.5 < max(run.summary["wheels"][key] for key in ("momentum_use", "torque_use")) < 0.96
    assert off(run, HIGH, 900, 1200) < 0.05


def test_a_body_that_is_already_past_a_limit_is_still_slewed_and_the_verdict_says_so():
    spinning = mission(
        NADIR, initial={"rate": ["0 deg/s", "1 deg/s", "0 deg/s"]}, slews={"max_rate": "0.5 deg/s"}
    ).run()
    assert "had to go past max_rate, since the body was already turning faster" in verdict(spinning)
    assert spinning.summary["ok"]
    modes = fixed("high", *HIGH, when=during((900, 1200))), NADIR
    full = mission(*modes, initial={"wheel_momentum": [4.5, 0, 0]}).run()
    assert "had to go past the actuators' limits" in verdict(full)


def test_a_law_that_is_too_fast_for_the_slews_limits_is_refused_with_both_modes_named():
    modes = fixed("high", *HIGH, when=during((900, 1200))), NADIR
    with pytest.raises(InfeasibleError, match=r'From "rest" to "high" at t = 900 s: .*max_rate'):
        mission(*modes, slews={"max_rate": "0.01 deg/s"}).run()


def test_slews_do_not_call_up_a_mode_that_guards_the_rate():
    guard = {"name": "guard", "when": {"rate_above": "1 deg/s"}, "controller": "none"}
    modes = guard, fixed("high", *HIGH, when=during((900, 1200))), NADIR
    assert "guard" not in names(mission(*modes, slews={}).run())
    with pytest.warns(GyrostatWarning, match="so a slew may call it up"):
        mission(*modes, duration=1000).run()


def test_with_no_limit_at_all_slews_turn_at_a_degree_a_second():
    craft = {"mass": 1, "inertia": [1, 2, 2]}
    run = mission(
        fixed("high", *HIGH, when=during((900, 1200))), NADIR, slews={}, spacecraft=craft
    ).run()
    assert 0.8 < np.degrees(run.summary["max_rate"]) <= 1


def test_the_default_step_follows_the_slews():
    modes = fixed("high", *HIGH, when=during((900, 1200))), NADIR
    run = mission(*modes, step=None).run()
    assert np.degrees(run.peaks.tracking_error.max()) < 0.1
    assert off(run, HIGH, 900, 1200) < 0.05


@pytest.mark.parametrize("method", ["darboux", "fastest"])
def test_slews_go_round_a_cone(method):
    half = np.sqrt(0.5)
    modes = fixed("high", half, 0, 0, half, when=during((500, 800))), fixed("low", 1, 0, 0, 0)
    cone = {"axis": [1, 0, 0], "target": [1, 1, 0.1], "angle": "25 deg"}
    slews = {"max_rate": "2 deg/s", "method": method}
    run = mission(*modes, keep_out=[cone], slews=slews, step=0.25, duration=1100).run()
    cosines = run.attitude(run.t).apply([1, 0, 0]) @ [1, 1, 0.1] / np.sqrt(2.01)
    assert np.degrees(np.arccos(cosines.max())) > 25
    assert off(run, (half, 0, 0, half), 500, 800) < 0.05
    assert np.degrees(run.summary["max_rate"]) < 2.05


def test_a_law_with_feedback_takes_over_afresh_after_a_slew_to_the_sun():
    heo = gyrostat.load(CASES / "heo.toml")
    when = during((4000, 6000), (12000, 13000), (13100, 14000))  # the last gap is too short to use
    modes = fixed("observe", *HIGH, when=when), {"name": "unload"}
    run = heo.replace(modes=modes, duration=20000, output_step=10).run()
    assert max(off(run, HIGH, 4000, 6000), off(run, HIGH, 12000, 14000)) < 0.05
    on_law = (run.columns["mode"] == 1) & (run.columns["slewing"] == 0) & (run.t > 6000)
    on_law &= np.abs(run.t - 13050) > 50
    assert run.sun_angle[on_law].max() < heo.attitude.max_sun_angle + 0.01
    assert np.degrees(run.peaks.tracking_error[run.t > 4000].max()) < 0.1


def test_a_law_with_its_own_span_is_flown_inside_it_and_refused_outside():
    scenario = gyrostat.load(CASES / "route.toml")
    route = gyrostat.guide(scenario.attitude, epoch=scenario.epoch)
    scan = {"name": "scan", "attitude": scenario.attitude, "when": {"before": route.span[1]}}
    longer = scenario.replace(attitude=None, modes=[scan, NADIR], duration=route.span[1] + 600)
    t = np.linspace(*route.span, 50)
    assert angle_between(longer.run().motion(t).quaternion, route.sample(t).quaternion).max() < 1e-3
    with pytest.raises(InputError, match=r"modes\[0\].attitude: The law covers"):
        longer.replace(modes=[scan | {"when": {"before": route.span[1] + 50}}, NADIR]).run()


def test_magnetorquers_alone_are_handed_their_law_with_no_slew():
    scenario = gyrostat.load(CASES / "cubesat.toml")
    detumble = {"name": "detumble", "controller": "b-dot", "until": {"rate_below": "0.3 deg/s"}}
    hold = NADIR | {"controller": "magnetic-lqr"}
    initial = {"rate": ["1 deg/s", "-2 deg/s", "1 deg/s"]}
    run = scenario.replace(
        attitude=None, modes=[detumble, hold], initial=initial, duration="12 h"
    ).run()
    assert names(run) == ["detumble", "rest"]
    assert not run.summary["slews"]
    assert np.degrees(run.tracking_error[-1]) < 5


def test_pointing_is_judged_at_every_step_of_a_stay_that_lies_between_two_rows():
    modes = fixed("brief", *HIGH, when=during((1100, 1400))), NADIR
    fine, coarse = (mission(*modes, output_step=step).run() for step in (1, 1000))
    on_law = fine.tracking_error[fine.to_dataframe()["slewing"] == 0]
    assert coarse.summary["pointing"]["max_error"] == pytest.approx(on_law.max(), rel=1e-3)
