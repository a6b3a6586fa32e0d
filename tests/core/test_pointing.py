"""`point`, `nadir`'s options, `yaw-steering` and `spin`."""

import json

import erfa
import numpy as np
import pytest
from astropy.coordinates import EarthLocation, get_body_barycentric
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InfeasibleError, InputError
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.inputs import times
from gyrostat.inputs.records import as_record
from gyrostat.motion import angle_between
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import check_law, example_orbit, example_spacecraft

T = np.linspace(0, 6000, 13)
PATH = sample_orbit(example_orbit(), duration=6000)
PLACE = {"latitude": "52 deg", "longitude": "-104.4 deg", "height": "1.2 km"}
RELAY = {"source": "kepler", "semi_major_axis": "42164 km", "inclination": "3 deg"}
NAMES = ["sun", "moon", "nadir", "geodetic-nadir", "velocity", "ground-velocity", "orbit-normal"]
TARGETS = [*NAMES, [1, -2, 2], PLACE, RELAY]


def point(target, secondary_target=(0.3, 0.9, -0.2)):
    axes = {"axis": [1, 2, 2], "secondary_axis": [0, 0, 1]}
    return {"name": "point", "target": target, "secondary_target": secondary_target} | axes


def guided(law, orbit=None, duration=6000):
    return gyrostat.guide(law, orbit=orbit or example_orbit(), duration=duration)


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def towards(target):
    """Return the direction to a target along PATH, by astropy and erfa."""
    position, velocity, dates = PATH.position(T), PATH.velocity(T), times.time_at(PATH.epoch, T)
    to_gcrf = Rotation.from_matrix(rotation_to_gcrf("ITRF", PATH.epoch, T))
    if target in ("sun", "moon"):
        body = get_body_barycentric(target, dates) - get_body_barycentric("earth", dates)
        return body.xyz.si.value.T - position
    if target == "geodetic-nadir":
        longitude, latitude, _ = erfa.gc2gd(1, to_gcrf.inv().apply(position))
        return -to_gcrf.apply(erfa.s2c(longitude, latitude))
    if target == "ground-velocity":
        before, after = (rotation_to_gcrf("ITRF", PATH.epoch, T + step) for step in (-1, 1))
        return velocity - ((after - before) / 2 @ to_gcrf.inv().apply(position)[..., None])[..., 0]
    if target == PLACE:
        place = EarthLocation.from_geodetic(-104.4, 52, 1200)
        return to_gcrf.apply([x.si.value for x in place.geocentric]) - position
    if target == RELAY:
        return sample_orbit(RELAY, duration=6000, epoch=PATH.epoch).position(T) - position
    if isinstance(target, list):
        return np.tile(target, (len(T), 1))
    normal = np.cross(position, velocity)
    return {"nadir": -position, "velocity": velocity, "orbit-normal": normal}[target]


@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_the_axis_points_at_the_target_with_exact_rates(target):
    axis = guided(point(target)).sample(T).attitude.apply(unit(np.array([1.0, 2, 2])))
    assert axis == pytest.approx(unit(towards(target)), abs=2e-7)
    check_law(point(target))


@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_no_turn_about_the_axis_brings_the_secondary_axis_nearer(target):
    law = point([0.3, 0.9, -0.2], target)
    attitude, wanted = guided(law).sample(T).attitude, unit(towards(target))
    nearness = [
        (attitude * Rotation.from_rotvec(angle * np.array([1, 2, 2]) / 3)).apply([0, 0, 1]) * wanted
        for angle in (0, 1e-3, -1e-3, np.pi)
    ]
    assert (np.sum(nearness, axis=2).argmax(axis=0) == 0).all()


def test_geodetic_nadir_with_yaw_compensation_has_no_sideways_ground_velocity():
    law = {"name": "nadir", "vertical": "geodetic", "forward": "ground-velocity"}
    to_body = guided(law).sample(T).attitude.inv()
    assert to_body.apply(unit(towards("geodetic-nadir")))[:, :2] == pytest.approx(0, abs=1e-7)
    ground = to_body.apply(unit(towards("ground-velocity")))
    assert ground[:, 1] == pytest.approx(0, abs=1e-6)
    assert (ground[:, 0] > 0.99).all()


@pytest.mark.parametrize("target", TARGETS[-4:], ids=str)
def test_a_recorded_run_is_flown_again(target):
    run = gyrostat.simulate(
        example_orbit(), example_spacecraft(), point(target), duration=60, controller="ideal"
    )
    again = gyrostat.Scenario(**json.loads(json.dumps(as_record(run.scenario)))).run()
    assert angle_between(again.quaternion, run.quaternion).max() < 1e-12


@settings(max_examples=10)
@given(anomaly=st.floats(5, 355), opposite=st.booleans())
def test_parallel_targets_are_dated_when_they_fall_between_samples(anomaly, opposite):
    orbit = RELAY | {"epoch": "2026-03-01", "inclination": "0 deg", "true_anomaly": "0 deg"}
    angle, rate = np.radians(anomaly), np.sqrt(3.986004418e14 / 42164e3**3)
    star = np.array([np.cos(angle), np.sin(angle), 0]) * (1 if opposite else -1)
    with pytest.raises(InputError, match=r"at 2026-03-01T.* lie along one line") as caught:
        guided(point("nadir", star), orbit, duration="1 d")
    t = float(str(caught.value).split("t = ")[1].split()[0])
    assert np.sin(rate * t - angle) == pytest.approx(0, abs=2e-5)


def test_a_close_pass_is_flown_and_the_verdict_says_how_fast():
    orbit = example_orbit() | {"inclination": "0 deg", "eccentricity": 0}
    law = point("nadir", [1, 0, np.tan(np.radians(2))])
    run = gyrostat.simulate(orbit, example_spacecraft(), law, duration=3000, controller="ideal")
    rate = np.degrees(np.sqrt(3.986004418e14 / 7100e3**3)) / np.sin(np.radians(2))
    assert "within 2 deg of one line" in str(run)
    assert f"turns at {rate:.3g} deg/s" in str(run)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (point("mon"), 'Did you mean "moon"'),
        (point("sun", "SUN"), "secondary_target is the same as target"),
        (point("sun") | {"secondary_axis": [-2, -4, -4]}, "secondary_axis is parallel to axis"),
        (point([0, 0, 0]), "target = .* has no length"),
        (
            point({"latitude": "95 deg", "longitude": "0 deg"}),
            "target.latitude = 95 deg is outside",
        ),
        (point({"latitude": 52, "longitude": "0 deg"}), "target.latitude = 52 has no unit"),
        (point(example_orbit()), "the other orbit has next to no length"),
        ({"name": "spin", "axis": [0, 0, 1]}, "rate is missing"),
    ],
)
def test_a_law_that_fixes_no_attitude_is_refused(law, message):
    with pytest.raises(InputError, match=message):
        guided(law)


def test_a_geostationary_satellite_has_no_ground_velocity_to_follow():
    pole = rotation_to_gcrf("CIRF", times.as_epoch("2026-03-01"), np.zeros(1))[0]
    radius = (3.986004418e14 / 7.292115146706979e-5**2) ** (1 / 3)
    state = {
        "position": radius * pole[:, 0],
        "velocity": 7.292115146706979e-5 * radius * pole[:, 1],
    }
    with pytest.raises(InputError, match=r'next to no length. Take forward = "velocity"'):
        guided(
            {"name": "nadir", "forward": "ground-velocity"},
            {"source": "state", "epoch": "2026-03-01"} | state,
        )


def near_the_sun(beta, anomaly=100.0, eccentricity=0.0):
    """Return a navigation orbit whose plane is about `beta` degrees from the Sun."""
    return {
        "source": "kepler",
        "epoch": "2026-03-20T14:46:00",
        "semi_major_axis": "26560 km",
        "eccentricity": eccentricity,
        "inclination": "90 deg",
        "raan": f"{beta - 0.34} deg",
        "true_anomaly": f"{anomaly} deg",
    }


def limited(rate):
    return {"name": "yaw-steering", "max_yaw_rate": f"{rate} deg/s"}


def test_yaw_steering_keeps_the_sun_in_the_xz_plane_on_the_side_of_x():
    to_body = guided("yaw-steering").sample(T).attitude.inv()
    sun = to_body.apply(unit(towards("sun")))
    assert sun[:, 1] == pytest.approx(0, abs=1e-7)
    assert (sun[:, 0] > 0).all()
    assert to_body.apply(unit(towards("nadir")))[:, 2] == pytest.approx(1)
    check_law("yaw-steering")


@settings(max_examples=8)
@given(beta=st.floats(-3, 3), anomaly=st.floats(0, 360), eccentricity=st.sampled_from([0, 0.2]))
def test_limited_turns_are_smooth_and_reach_the_limit_but_never_pass_it(
    beta, anomaly, eccentricity
):
    law = guided(limited(0.08), near_the_sun(beta, anomaly, eccentricity), duration="14 h")
    t = np.arange(0, 50400, 5.0)
    motion = law.sample(t)
    turned = (motion.attitude[:-1].inv() * motion.attitude[1:]).as_rotvec() / 5
    assert np.degrees(np.abs(turned[:, 2]).max()) == pytest.approx(0.08, rel=1e-4)
    before, after = (law.sample(law.breaks() + step) for step in (-1e-6, 1e-6))
    assert angle_between(before.quaternion, after.quaternion).max() < 1e-8
    assert before.rate == pytest.approx(after.rate, abs=1e-10)
    assert before.acceleration == pytest.approx(after.acceleration, abs=1e-11)


def test_a_limited_turn_has_exact_rates_and_leaves_the_rest_of_the_orbit_alone():
    orbit, t = near_the_sun(1), np.arange(0, 43000, 10.0)
    check_law(limited(0.1), orbit=orbit, duration=43000)
    plain, slow = (guided(law, orbit, 43000).sample(t) for law in ("yaw-steering", limited(0.1)))
    changed = angle_between(plain.quaternion, slow.quaternion) > 1e-12
    assert 0 < 10 * changed.sum() < 2 * (4 / 3) * 180 / 0.1
    loose = guided(limited(1), orbit, 43000).sample(t)
    assert angle_between(plain.quaternion, loose.quaternion).max() < 1e-12


def test_a_run_that_lies_inside_a_turn_flies_the_same_turn():
    whole = guided(limited(0.1), near_the_sun(0.5), 20000)
    start, t = whole.breaks()[0] + 300, np.linspace(0, 400, 9)
    date = times.time_at(whole.epoch, start)
    part = gyrostat.guide(limited(0.1), orbit=near_the_sun(0.5), epoch=date, duration=400)
    assert angle_between(part.sample(t).quaternion, whole.sample(start + t).quaternion).max() < 1e-6


def test_wheels_fly_the_noon_turn_only_with_the_limit():
    errors = [
        gyrostat.simulate(
            near_the_sun(0.02, anomaly=345), example_spacecraft(), law, duration=3600, step=0.5
        ).tracking_error.max()
        for law in ("yaw-steering", limited(0.15))
    ]
    assert np.degrees(errors[0]) > 10
    assert np.degrees(errors[1]) < 0.01


def test_a_limit_that_is_too_low_is_refused_with_one_that_works():
    with pytest.raises(InfeasibleError, match="would not end before the next") as caught:
        guided(limited(0.008), near_the_sun(1), "1 d")
    enough = str(caught.value).split('"')[1]
    assert float(enough.split()[0]) < 0.02
    guided({"name": "yaw-steering", "max_yaw_rate": enough}, near_the_sun(1), "1 d")


@pytest.mark.parametrize("inner", ["inertial", "nadir", point(PLACE)], ids=str)
def test_spin_turns_the_other_law_about_the_axis(inner):
    law = {"name": "spin", "law": inner, "axis": [0, 3, 4], "rate": "-0.5 rpm", "phase": "20 deg"}
    turns = Rotation.from_rotvec(np.outer(np.radians(20 - 3 * T), [0, 0.6, 0.8]))
    expected = guided(inner).sample(T).attitude * turns
    assert (expected.inv() * guided(law).sample(T).attitude).magnitude().max() < 1e-10
    check_law(law)


def test_a_law_with_feedback_is_told_of_a_body_that_does_not_spin():
    heard = []

    class Listening(gyrostat.Guidance):
        feedback = True
        evaluate = staticmethod(guided("nadir").evaluate)

        def update(self, t, measured):
            heard.append((t, measured))
            return t + 10

    class Listener(gyrostat.Law):
        name = "listener"

        def prepare(self, context):
            return Listening()

    law = gyrostat.law("spin", law=Listener(), axis=[1, 0, 1], rate="2 deg/s")
    gyrostat.simulate(example_orbit(), example_spacecraft(), law, duration=50, controller="ideal")
    t, measured = heard[-1]
    expected = guided("nadir").sample(t)
    assert t > 30
    assert angle_between(measured.quaternion, expected.quaternion) < 1e-9
    assert measured.rate == pytest.approx(expected.rate, abs=1e-10)


def test_a_turn_with_the_sun_in_the_plane_has_the_length_and_acceleration_of_the_manual():
    law = guided(limited(0.2), near_the_sun(0.1, anomaly=345), 3600)
    start, end = law.breaks()[[0, -1]]
    acceleration = law.sample(np.linspace(start, end, 500)).acceleration[:, 2]
    assert end - start == pytest.approx(240 / 0.2, rel=0.04)
    assert np.degrees(np.abs(acceleration).max()) == pytest.approx(0.2**2 / 40, rel=0.04)
