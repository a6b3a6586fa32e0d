"""Each sensor's readings, against the truth and geometry worked out apart from the kernels."""

import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric
from scipy import stats
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.kernel import gaussians, kernel, set_row
from gyrostat.sensors import Sensors
from gyrostat.testing import check_sensor, example_orbit, example_spacecraft

ARCSEC = np.radians(1 / 3600)
TRACKER = {"boresight": [0, 0, -1], "noise": "5 arcsec"}
TILT = Rotation.from_rotvec([0.01, -0.02, 0.015])


def ideal(sensors, duration, attitude="nadir", orbit=None, **more):
    orbit, craft = orbit or example_orbit(), example_spacecraft()
    settings = {"controller": "ideal", "models": [], "step": 1, "sensors": sensors} | more
    return gyrostat.simulate(orbit, craft, attitude, duration=duration, **settings)


def within(t, spans):
    return np.searchsorted(np.ravel(spans), t, side="right") % 2 == 1


def angle(a, b):
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1))


@kernel
def fill(stream, rows):
    for index in range(len(rows)):
        set_row(rows, index, gaussians(stream))


def test_noise_is_normal_into_its_tails_and_white():
    rows = np.empty((2_000_000, 3))
    fill(np.ones(1, dtype=np.uint64), rows)
    edges = np.r_[-np.inf, np.linspace(-4.4, 4.4, 177), np.inf]
    counts, expected = np.histogram(rows, edges)[0], rows.size * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(counts, expected).pvalue > 0.01
    pairs = np.hstack([rows[:-1:4], rows[1::4]])
    assert np.abs(np.corrcoef(pairs.T) - np.eye(6)).max() < 0.006


def test_a_gyros_allan_variance_is_that_of_its_two_random_walks():
    walks = {"angle_random_walk": 1e-5, "rate_random_walk": 5e-7}
    _, errors = check_sensor({"name": "gyro", **walks}, duration=40_000, attitude="inertial")
    for span in (1, 10, 35, 200):
        means = errors[: len(errors) // span * span].reshape(-1, span, 3).mean(axis=1)
        allan = (np.diff(means, axis=0) ** 2).mean() / 2
        expected = 1e-10 / span + 25e-14 * span / 3
        assert allan == pytest.approx(expected, rel=4 * np.sqrt(span / 40_000))


@pytest.mark.parametrize("name", ["gyro", "magnetometer"])
def test_a_triad_has_its_scale_and_bias_in_its_own_misaligned_axes(name):
    mounting, scale = Rotation.from_rotvec([1, 0.4, -0.7]), np.array([0.01, -0.02, 0.03])
    bias = np.array([1e-6, -2e-6, 3e-6])
    sensor = {"name": name, "mounting": mounting, "misalignment": TILT}
    sensor |= {"scale_error": scale, "bias": bias}
    sensor |= {"noise": "3 nT"} if name == "magnetometer" else {"angle_random_walk": 3e-8}
    t, errors = check_sensor(sensor, duration=300)
    run = ideal({}, 300)
    if name == "gyro":
        true, now = run.motion(np.maximum(t - 0.5, 0)).rate, run.motion(t).rate
    else:
        field = gyrostat.model("magnetic").flux_density(
            run.ephemeris.position(t), t, epoch=run.epoch
        )
        true = now = run.attitude(t).inv().apply(field)
    expected = mounting.apply((1 + scale) * (TILT * mounting).inv().apply(true) + bias)
    assert np.abs(errors + now - expected).max() < (15e-8 if name == "gyro" else 15e-9)


def test_a_tracker_is_noisier_about_its_boresight_and_reads_its_misalignment():
    boresight = np.array([0, 0.6, -0.8])
    tracker = TRACKER | {"boresight": boresight, "roll_noise": "40 arcsec", "misalignment": TILT}
    _, errors = check_sensor({"name": "star-tracker", **tracker})
    assert errors.mean(axis=0) == pytest.approx(TILT.as_rotvec(), abs=4 * ARCSEC)
    variances, axes = np.linalg.eigh(np.cov(errors.T))
    assert np.sqrt(variances) / ARCSEC == pytest.approx([5, 5, 40], rel=0.06)
    assert abs(axes[:, 2] @ boresight) > 0.999


@pytest.mark.parametrize(
    ("body", "other", "radii"),
    [("earth", "moon", (6378137, 1737400)), ("moon", "earth", (1737400, 6378137))],
)
def test_a_tracker_is_blind_near_the_sun_and_each_limb(body, other, radii):
    orbit = example_orbit() | {
        "body": body,
        "semi_major_axis": 2 * radii[0],
        "inclination": "20 deg",
    }
    limbs = {"earth": np.radians(25), "moon": np.radians(15)}
    tracker = {"boresight": [1, 0, 0], "noise": "5 arcsec", "sun_exclusion": "35 deg"}
    tracker |= {f"{name}_exclusion": f"{limit} rad" for name, limit in limbs.items()}
    spin = {"name": "spin", "axis": [0, -0.4, 0.917], "rate": "0.37 deg/s"}
    run = ideal({"star_trackers": [tracker]}, 16_000, spin, orbit, output_step=1)
    t, position = run.t[:-1], run.position[:-1]
    boresight, dates = run.attitude(t).apply([1.0, 0, 0]), run.time[::1000]
    apart = (get_body_barycentric(other, dates) - get_body_barycentric(body, dates)).xyz.si.value
    to_other = np.transpose([np.interp(t, run.t[::1000], x) for x in apart]) - position
    margins = [
        angle(boresight, run.sun_direction[:-1]) - np.radians(35) + 9 * (run.sunlight[:-1] == 0)
    ]
    for name, radius, way in zip((body, other), radii, (-position, to_other), strict=True):
        margins.append(
            angle(boresight, way) - np.arcsin(radius / np.linalg.norm(way, axis=1)) - limbs[name]
        )
    outages, margin = run.summary["knowledge"]["outages"]["star_trackers"], np.min(margins, axis=0)
    assert (within(t, outages["spans"]) == (margin < 0))[np.abs(margin) > 2e-4].all()
    causes = outages["sensors"]["star_trackers[0]"]["causes"]
    assert set(causes) == {f"blinded by the {name}" for name in ("Sun", "Earth", "Moon")}
    assert causes["blinded by the Sun"] == pytest.approx((margins[0] < 0).sum(), abs=2)


def test_a_tracker_is_blind_above_its_rate_and_a_gyro_beyond_its_range():
    sensors = {
        "star_trackers": [TRACKER | {"max_rate": "0.05 deg/s"}],
        "gyro": {"range": "0.05 deg/s"},
    }
    sensors["star_trackers"][0]["sun_exclusion"] = "0 deg"
    text = str(ideal(sensors, 100))
    assert "The star tracker had no reading for 100 s, from 0 s: turning too fast." in text
    assert "The gyro had no reading for 100 s, from 0 s: beyond its range." in text


def test_a_sun_sensor_reads_in_its_cone_and_outside_eclipse():
    sensor = {"name": "sun-sensor", "boresight": [0.6, 0, -0.8], "noise": "0.2 deg"}
    t, errors = check_sensor(sensor | {"field_of_view": "250 deg"}, duration=6000)
    run = ideal({}, 6000, output_step=1)
    off = angle(run.attitude(run.t).apply([0.6, 0, -0.8]), run.sun_direction)
    lit, in_view = run.sunlight >= 0.5, off <= np.radians(125)
    assert (lit & ~in_view).any()
    assert (in_view & ~lit).any()
    assert np.array_equal(t, run.t[lit & in_view])
    assert np.sqrt((errors**2).sum(axis=1).mean() / 2) == pytest.approx(np.radians(0.2), rel=0.04)


def test_a_data_sheets_units_are_read():
    given = {"angle_random_walk": "0.6 deg/√h", "rate_random_walk": "3600 deg/h/sqrt(h)"}
    gyro = gyrostat.sensor("gyro", scale_error="500 ppm", **given)
    assert np.degrees([gyro.angle_random_walk, gyro.rate_random_walk]) == pytest.approx(
        [0.01, 1 / 60]
    )
    assert gyro.scale_error == pytest.approx(5e-4)


@pytest.mark.parametrize(
    ("sensors", "message"),
    [
        (
            {"gyro": {"angle_random_walk": 0.15}},
            r"gyro.angle_random_walk is too large.*deg/sqrt\(h\)",
        ),
        ({"gyro": {"angle_random_walk": "1 deg/h"}}, "wrong kind of unit"),
        ({"gyro": {"scale_error": 500}}, "gyro.scale_error is over a half"),
        ({"magnetometer": {"noise": 100}}, "magnetometer.noise is too large.*100 nT"),
        (
            {"star_trackers": [TRACKER | {"noise": "-1 arcsec"}]},
            r"star_trackers\[0\].noise is negative",
        ),
        ({"star_tracker": [TRACKER]}, 'Did you mean "star_trackers"'),
        ({"star_trackers": TRACKER}, r"\[\[sensors.star_trackers\]\]"),
        ({"gyro": [{}]}, r"\[sensors.gyro\]"),
        ({"gyro": {}, "attitude_noise": "1 arcsec"}, "attitude_noise is for a run with no named"),
        ({"star_trackers": [TRACKER] * 49}, "48 at the most"),
    ],
)
def test_a_bad_sensor_is_refused(sensors, message):
    with pytest.raises(gyrostat.InputError, match=message):
        Sensors(**sensors)


def test_a_period_too_short_to_fly_is_refused():
    with pytest.raises(gyrostat.InputError, match=r'sensors.gyro.period = 1e-09 s.*"0.001 s"'):
        ideal({"gyro": {"period": 1e-9}}, 10)
