"""Which mode is flown when."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gyrostat
from gyrostat import GyrostatWarning, InputError
from gyrostat.environment.rotation import fixed_to_icrf
from gyrostat.kernel import kernel
from missions.small import NADIR, during, fixed, mission, names, stays, verdict
from support import CASES, ROOT

STATION = {"latitude": "40 deg", "longitude": "-100 deg", "min_elevation": "5 deg"}
TUMBLE = {"quaternion": [1, 0, 0, 0], "rate": [0.02, -0.02, 0.01]}
TUMBLING = {"models": ["magnetic"], "initial": TUMBLE, "duration": "3 h"}


def idle(name, **keys):
    return {"name": name, "controller": "none", **keys}


def selected(when, **changes):
    """Return a run, and the rows in which a condition's mode is flown."""
    run = mission(idle("on", when=when), idle("off"), **changes).run()
    return run, run.columns["mode"] == 0


LEAVES = st.one_of(
    st.builds(lambda dark: {"eclipse": dark}, st.booleans()),
    st.builds(lambda t: {"after": t + 0.5}, st.integers(0, 9000)),
    st.builds(lambda t: {"before": t + 0.5}, st.integers(0, 9000)),
)
CONDITIONS = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        *(
            st.fixed_dictionaries({key: st.lists(inner, min_size=1, max_size=3)})
            for key in ("all", "any", "none")
        ),
        st.fixed_dictionaries({"not": inner}),
        st.fixed_dictionaries({"all": st.tuples(inner), "lasting": st.sampled_from([100, 700])}),
    ),
    max_leaves=6,
)
PLAIN = mission(idle("off"), duration=9000, step=10, output_step=10)
EPHEMERIS = PLAIN.ephemeris()


def brute_force(condition, t, dark):
    holds = np.ones(len(t), dtype=bool)
    for key, value in condition.items():
        if key in ("all", "any", "none", "not"):
            inner = np.array(
                [brute_force(c, t, dark) for c in ([value] if key == "not" else value)]
            )
            holds &= inner.all(axis=0) if key == "all" else inner.any(axis=0) == (key == "any")
        elif key != "lasting":
            holds &= {"eclipse": dark == value, "after": t >= value, "before": t < value}[key]
    failed = np.maximum.accumulate(np.where(holds, t[0] - 1e-9, t))
    return holds & (t - failed > condition.get("lasting", 0))


@pytest.mark.filterwarnings("ignore:The mode")
@given(CONDITIONS)
def test_any_combination_of_conditions_agrees_with_brute_force(condition):
    t = np.arange(0, 9000, 0.25)
    expected = brute_force(condition, t, EPHEMERIS.sunlight(t) < 0.5)
    try:
        run = PLAIN.replace(modes=[idle("on", when=condition), idle("off")]).run(
            ephemeris=EPHEMERIS
        )
    except InputError as error:
        (name,) = re.findall(r'"(on|off)" can never be reached', str(error))
        assert (expected == (name == "off")).all()
        return
    flown = np.searchsorted(stays(run, "on").ravel(), t, side="right") % 2 == 1
    assert (flown != expected).sum() <= 3 * len(run.summary["modes"])


@pytest.mark.parametrize(
    "orbit",
    [
        {"semi_major_axis": "7000 km", "inclination": "60 deg"},
        {"semi_major_axis": "26560 km", "eccentricity": 0.72, "inclination": "63.4 deg"},
        {"body": "moon", "semi_major_axis": "2200 km", "inclination": "85 deg", "raan": "40 deg"},
        {"body": "mars", "semi_major_axis": "4000 km", "inclination": "70 deg"},
    ],
)
def test_a_station_on_any_body_sees_the_spacecraft_above_its_least_elevation(orbit):
    orbit = {"source": "kepler", "epoch": "2026-03-01T00:00:00", **orbit}
    station = STATION | {"latitude": "70 deg"}
    run, seen = selected({"visible": station}, orbit=orbit, duration="1 d", step=20, output_step=60)
    body, latitude, longitude = run.ephemeris.central_body, np.radians(70), np.radians(-100)
    up = np.array([np.cos(longitude), np.sin(longitude), np.tan(latitude)]) * np.cos(latitude)
    radii = np.array([body.radius, body.radius, body.polar_radius])
    place = radii**2 * up / np.linalg.norm(radii * up)

    def elevation(t):
        to_icrf = fixed_to_icrf(body, run.epoch, t)
        sight = np.einsum("nji,nj->ni", to_icrf, run.ephemeris.position(t)) - place
        return np.degrees(np.arcsin(sight @ up / np.linalg.norm(sight, axis=1)))

    edges = stays(run, "on").ravel()
    np.testing.assert_array_equal(seen, elevation(run.t) > 5)
    assert elevation(edges[(edges > 0) & (edges < run.duration)]) == pytest.approx(5, abs=1e-4)
    assert len(edges) >= 4


def test_a_pass_of_a_few_seconds_is_not_missed():
    def passes(elevation):
        when = {"visible": STATION | {"min_elevation": f"{elevation:.8f} deg"}}
        return stays(selected(when, duration="12 h", step=20, output_step=600)[0], "on")

    t = np.arange(*max(passes(5), key=np.ptp), 0.1)
    ephemeris = mission(NADIR, duration="12 h").ephemeris()
    station = gyrostat.Mode(name="a", when={"visible": STATION}).when.visible
    sight = np.einsum(
        "nji,nj->ni",
        fixed_to_icrf(ephemeris.central_body, ephemeris.epoch, t),
        ephemeris.position(t),
    ) - station.position(ephemeris.central_body)
    up = np.array([np.cos(np.radians(-100)), np.sin(np.radians(-100)), np.tan(np.radians(40))])
    sines = sight @ up / np.linalg.norm(up) / np.linalg.norm(sight, axis=1)
    ((start, end),) = (
        row for row in passes(np.degrees(np.arcsin(sines.max())) - 0.002) if t[0] < row[0] < t[-1]
    )
    assert start < t[sines.argmax()] < end < start + 5


def test_a_time_may_be_a_date():
    run, _ = selected({"after": "2026-03-01T00:10:00", "not": {"after": "2026-03-01T00:20:00"}})
    assert stays(run, "on").tolist() == [[600, 1200]]


def northern(feedback):
    return feedback.position_gcrf[2] > 6e6


@pytest.mark.parametrize("function", [northern, kernel(northern)], ids=["plain", "compiled"])
def test_a_users_function_is_asked_at_each_tick(function):
    run, flown = selected(function)
    np.testing.assert_array_equal(flown, run.position[:, 2] > 6e6)
    assert names(run) == ["off", "on", "off"]


def test_a_users_function_of_the_orbit_is_known_ahead():
    when = {"along_orbit": lambda t, position, velocity: position[:, 2] > 6e6}
    run = mission(fixed("north", 1, 0, 0, 0, when=when), NADIR).run()
    stay = run.summary["modes"][1]
    edges = [stay["on_law_from"], stay["on_law_to"]]
    assert run.ephemeris.position(edges)[:, 2] == pytest.approx(6e6, abs=1)


def test_what_a_users_function_raises_or_wrongly_returns_is_told():
    with pytest.raises(ZeroDivisionError):
        selected(lambda feedback: 1 / max(50 - feedback.t, 0) > 1)
    with pytest.raises(InputError, match=r"returned None\. It must return True or False"):
        selected(lambda feedback: None)
    with pytest.raises(InputError, match=r"modes\[0\].when.along_orbit: must return an array"):
        selected({"along_orbit": lambda t, position, velocity: True})


def test_a_mode_is_flown_until_its_until_exactly_as_a_run_of_its_own_would_be():
    detumble = {"name": "detumble", "controller": "b-dot", "until": {"rate_below": 0.015}}
    run = mission(detumble, NADIR, **TUMBLING).run()
    alone = mission(controller="b-dot", slews={}, **TUMBLING).run()
    switch = np.flatnonzero(np.linalg.norm(alone.rate, axis=1) < 0.015)[0]
    assert stays(run, "detumble").tolist() == [[0, switch]]  # though the slew is faster again
    assert run.summary["max_rate"] > run.summary["slews"][0]["peak_rate"] > 0.015
    np.testing.assert_array_equal(run.quaternion[: switch + 1], alone.quaternion[: switch + 1])
    assert not run.dipole[switch:].any()
    assert run.summary["ok"]
    short = mission(detumble, NADIR, **TUMBLING | {"duration": switch - 10}).run()
    assert 'never left "detumble"' in verdict(short)
    assert not short.summary["ok"]


def test_a_mode_that_is_interrupted_is_taken_up_again_until_its_until():
    high = idle("high", when=during((300, 400)))
    latched = idle("latched", when=during((100, 110), (900, 2000)), until={"lasting": 500})
    run = mission(high, latched, idle("off")).run()
    assert stays(run, "latched").tolist() == [[100, 300], [400, 600], [900, 1400]]


@pytest.mark.parametrize("key", ["wheel_share", "wheel_momentum"])
def test_wheels_are_unloaded_from_one_threshold_to_the_other(key):
    dumping = {"name": "lyapunov", "dumping": {"time_constant": 300}}
    unload = NADIR | {"name": "unload", "controller": dumping}
    unload |= {"when": {f"{key}_above": 0.1}, "until": {f"{key}_below": 0.03}}
    models = {"magnetic": {"residual_dipole": [2, 2, 0]}}
    run = mission(unload, NADIR, models=models, duration="14 h").run()
    share = np.abs(run.wheels).max(axis=1) / 2
    level = share if key == "wheel_share" else np.linalg.norm(run.wheel_momentum, axis=1)
    starts, ends = stays(run, "unload")[:-1].astype(int).T
    assert len(starts) > 1
    assert (level[starts - 1] <= 0.1).all()
    assert (level[starts] > 0.1).all()
    assert (level[ends - 1] >= 0.03).all()
    assert (level[ends] < 0.03).all()
    assert not run.summary["slews"]  # the law is the same


def test_measured_conditions_are_watched_under_the_ideal_controller_too():
    full = fixed("full", 1, 0, 0, 0, when={"wheel_momentum_above": 0.1}, until={"after": 1e6})
    models = {"magnetic": {"residual_dipole": [5, 5, 0]}}
    run = mission(full, NADIR, models=models, controller="ideal").run()
    first = np.flatnonzero(np.linalg.norm(run.wheel_momentum, axis=1) > 0.1)[0]
    assert stays(run, "full").tolist() == [[first, 3000]]
    assert np.abs(run.quaternion[-1]) == pytest.approx([1, 0, 0, 0])
    assert not len(run.knots.breaks)


def test_a_pointing_error_calls_up_a_mode_that_ends_on_its_own_law():
    safe = {"name": "safe", "attitude": "sun-pointing", "when": {"pointing_error_above": "5 deg"}}
    safe["until"] = {"pointing_error_below": "0.1 deg", "lasting": 200}
    run = mission(safe, NADIR, initial={"offset": ["20 deg", "0 deg", "0 deg"]}).run()
    stay = run.summary["modes"][0]
    assert names(run) == ["safe", "rest"]
    assert stay["end"] == pytest.approx(stay["on_law_from"] + 200, abs=1)
    assert stay["on_law_from"] > 30


def test_conditions_read_the_estimate_and_noise_does_not_make_them_chatter():
    # A steady spin just under the threshold, which only the noise passes.
    fast, spin = idle("fast", when={"rate_above": 0.0102}), {"rate": [0, 0, 0.01]}
    craft = {"mass": 1, "inertia": [1, 1, 2]}
    quiet = mission(fast, idle("slow"), initial=spin, spacecraft=craft, slews={})
    assert names(quiet.run()) == ["slow"]
    assert names(quiet.replace(sensors={"rate_noise": 1e-4}).run()) == ["slow", "fast"]
    wild = quiet.replace(sensors={"rate_noise": 3e-3}).run().summary["modes"]
    assert len(wild) > 20
    assert min(stay["end"] - stay["start"] for stay in wild[1:-1]) >= 30


def test_a_function_that_flickers_changes_the_mode_no_faster_than_min_stay():
    flicker = idle("on", when=lambda feedback: feedback.t % 2 == 0, min_stay=50)
    run = mission(flicker, idle("off"), duration=400).run()
    assert {stay["end"] - stay["start"] for stay in run.summary["modes"][:-1]} <= {50, 51}
    assert len(run.summary["modes"]) == 8


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        ([idle("a"), idle("b")], 'modes[1]: The mode "b" can never be reached: "a" comes before'),
        (
            [idle("a", when={"rate_above": 1}), idle("b", when={"rate_above": 2}), idle("c")],
            'The mode "b" can never be reached: "a" comes before',
        ),
        (
            [idle("a", when={"eclipse": True}), idle("b", when={"eclipse": False}), idle("c")],
            'The mode "c" can never be reached: "a" or "b" comes before',
        ),
        (
            [idle("a", when={"rate_above": 2, "rate_below": 1}), idle("b")],
            "can never be reached: its `when` never holds",
        ),
        (
            [idle("a", when={"rate_above": 2}, until={"rate_above": 1}), idle("b")],
            "its `until` already holds",
        ),
        ([idle("a", when={"before": 700})], "modes: No mode is flown at t = 700 s. End the list"),
        (
            [idle("a", when={"rate_above": "2 deg/s"}), idle("b", when={"rate_below": "1 deg/s"})],
            "at t = 0 s if the rate is below 2 deg/s and the rate is above 1 deg/s",
        ),
        ([idle("a"), idle("a")], 'modes[1].name = "a" is taken'),
        ([{"name": "a"}], "modes[0].attitude is missing"),
        ([idle("a", when="eclipse")], 'modes[0].when = "eclipse" is not a condition'),
        ([idle("a", when={})], "modes[0].when is empty"),
        ([idle("a", when={"any": [{"eclips": True}]})], "when.any[0].eclips is not a known key"),
        ([idle("a", when={"not": {"rate_over": 1}})], "modes[0].when.not.rate_over is not a known"),
        ([idle("a", when={"after": 9, "before": 3})], "before = 3 s is not later than"),
        ([idle("a", when={"wheel_share_above": 80})], "For 80 %, write 0.8"),
        ([idle("a", when={"function": "os:getcwd"})], "Only Python can give one"),
        (
            [idle("a", when={"eclipse": True}), NADIR | {"controller": "ideal"}],
            'modes[1].controller: "ideal" prescribes the motion, so it cannot take turns',
        ),
    ],
)
def test_faulty_modes_are_named_before_the_run(modes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        mission(*modes, slews={}).run(progress=lambda share: pytest.fail("It was flown."))


def test_a_mode_that_this_orbit_never_reaches_is_named_before_the_run_goes_ahead():
    pole = idle("polar", when={"visible": STATION | {"latitude": "-89 deg"}})
    with pytest.warns(GyrostatWarning, match='"polar" is never reached: its `when` never holds'):
        run = mission(pole, idle("off")).run()
    assert run.summary["time_in_mode"] == {"polar": 0, "off": 3000}


def test_the_manuals_modes_are_flown(tmp_path):
    page = (ROOT / "docs" / "missions.md").read_text(encoding="utf-8")
    case = (CASES / "mission.toml").read_text(encoding="utf-8")
    first, second = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    path, loaded = tmp_path / "mission.toml", []
    for block in (first, second):
        path.write_text(case[: case.index("[controller]")] + block + "[models.magnetic]", "utf-8")
        loaded.append(gyrostat.load(path))
    assert loaded[0].modes == gyrostat.load(CASES / "mission.toml").modes
    run = loaded[1].replace(duration="3.5 h", initial={}).run()
    assert stays(run, "observe").ravel() == pytest.approx([7200, 7245.1, 9324.7, 10800], abs=0.1)


def test_a_mission_is_flown_on_a_filters_estimate():
    case, other = (gyrostat.load(CASES / name) for name in ("mission.toml", "estimator.toml"))
    sensors = other.sensors.replace(magnetometer={"noise": "100 nT"})
    case = case.replace(modes=[case.modes[0], NADIR], duration="30 min", requirements={})
    perfect, run = case.run(), case.replace(sensors=sensors, estimator=other.estimator).run()
    assert 0 < abs(stays(run, "detumble") - stays(perfect, "detumble")).max() < 20
    assert names(run) == ["detumble", "rest"]
