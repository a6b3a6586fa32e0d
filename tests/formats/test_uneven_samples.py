"""Uneven, rounded and kinked samples, against the motions that they were taken from."""

import re
import warnings

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from formats.messages import (
    START,
    aem_segment,
    message,
    miss,
    oem_segment,
    orekit_parse,
    replay,
    saved,
    sp3,
    tumble,
)
from gyrostat import GyrostatWarning, InputError
from gyrostat.constants import MU_EARTH
from gyrostat.inputs.times import as_epoch, time_at
from gyrostat.kernel.kepler import two_body
from gyrostat.motion import angle_between, as_quaternion, as_rotation
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import example_spacecraft
from gyrostat_adapters.astropy import as_coordinates
from gyrostat_adapters.formats import write_aem, write_oem
from gyrostat_adapters.formats.arc import Arc
from gyrostat_adapters.formats.attitude_interpolator import AttitudeInterpolator
from gyrostat_adapters.orekit.values import as_dates, gcrf, state_row, wxyz

pytestmark = pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")

EVEN = np.arange(0.0, 3001, 50)
UNEVEN = {
    "growing": np.r_[0, np.geomspace(1e-3, 20, 9).round(4), EVEN[1:]],
    "pairs": np.sort(np.r_[2 * EVEN[:31], 2 * EVEN[:31] + 0.002]),
    "burst": np.union1d(EVEN, 1234 + np.arange(40) / 4),
    "dense, then not": np.r_[np.arange(200.0), 2 * EVEN[2:31]],
    "random": np.r_[0, np.sort(np.random.default_rng(4).uniform(0, 3000, 90)).round(3), 3000],
}
AXIS = np.array([2.0, -1, 2]) / 3


def orbit(eccentricity=0.02, since=400.0, burn=None, change=(0.5, 3, -2), mu=MU_EARTH):
    speed = np.sqrt(mu * (1 + eccentricity) / 6.9e6)

    def coast(t):
        return two_body((6.9e6, 0.0, 0.0), (0.0, 0.6 * speed, 0.8 * speed), t + since, mu)

    if burn is None:
        return coast
    place, velocity = coast(np.array([burn])).reshape(2, 3)
    after = tuple(place), tuple(velocity + change)
    return lambda t: np.where((t >= burn)[:, None], two_body(*after, t - burn), coast(t))


def between(t):
    return (t[:-1, None] + np.diff(t)[:, None] * np.linspace(0.04, 0.96, 7)).ravel()


def worst(ephemeris, truth, t):
    return np.linalg.norm((ephemeris.state(t) - truth(t)).reshape(-1, 2, 3), axis=2).max(axis=0)


def oem(folder, t, states):
    return {"source": "oem", "file": saved(folder, message("OEM", 2, oem_segment(t, states)))}


def stated(caught):
    return float(re.search(r"off by ([\d.e+-]*\d)", str(caught[0].message))[1])


@pytest.mark.parametrize("steps", UNEVEN)
@pytest.mark.parametrize("kind", ["oem", "sp3", "astropy"])
def test_uneven_steps_do_not_magnify_the_rounding(tmp_path, steps, kind):
    t, truth = UNEVEN[steps], orbit()
    states = np.hstack([truth(t)[:, :3].round(3), truth(t)[:, 3:].round(6)])
    source = {
        "oem": lambda: oem(tmp_path, t, states),
        "sp3": lambda: {"source": "sp3", "file": saved(tmp_path, sp3(t, states, frame="GCRF"))},
        "astropy": lambda: as_coordinates(time_at(as_epoch(START), t), states),
    }[kind]()
    ephemeris = sample_orbit(source, duration=3000)
    position, velocity = worst(ephemeris, truth, between(t).clip(0, 3000))
    assert position <= ephemeris.error < 0.1
    assert position < 0.02
    assert velocity < (2e-3 if kind == "sp3" else 2e-4)
    assert not ephemeris.breaks.size


@settings(max_examples=30)
@given(
    st.floats(0, 0.7),
    st.floats(-3000, 500),
    st.floats(0.5, 2.6),
    st.floats(0, 0.9),
    st.sampled_from([(0, 3), (2, 4), (3, 6), (6, 9), (0, None), (3, None)]),
    st.none() | st.floats(0.02, 0.98),
    st.integers(0, 99),
)
def test_the_stated_error_of_an_orbit_is_never_smaller_than_the_true_one(
    eccentricity, since, step, jitter, digits, burn, seed
):
    t = np.cumsum(10**step * (1 + jitter * np.random.default_rng(seed).uniform(-1, 1, 30)))
    # Rounded positions alone, or the last few samples, can hide a burn that no segment marks.
    truth = orbit(eccentricity, since, burn and digits[1] and t[5] + burn * (t[-6] - t[5]))
    velocity = digits[1] and truth(t)[:, 3:].round(digits[1])
    arc = Arc(t, truth(t)[:, :3].round(digits[0]), velocity, "file")
    misses = np.linalg.norm((arc.states(between(t)) - truth(between(t)))[:, :3], axis=1)
    assert misses.max() <= arc.errors(np.arange(len(t) - 1)).max()


def test_dense_samples_rounded_to_a_metre_leave_the_acceleration_smooth(tmp_path):
    t, truth = np.arange(1201.0), orbit()
    path = saved(tmp_path, sp3(t, truth(t).round(), frame="GCRF"))
    with pytest.warns(GyrostatWarning, match="rough") as caught:
        ephemeris = sample_orbit({"source": "sp3", "file": path}, duration=1200)
    position, velocity = worst(ephemeris, truth, between(t))
    assert position < min(1.5, stated(caught))
    assert velocity < 0.3
    gravity = -MU_EARTH * truth(t)[:, :3] / np.linalg.norm(truth(t)[:, :3], axis=1)[:, None] ** 3
    assert np.abs(ephemeris.state(t, 1)[:, 3:] - gravity).max() < 0.1  # 3 through every sample


@pytest.mark.parametrize("burn", [1500.0, 1517.3])
def test_a_burn_within_one_segment_is_found(tmp_path, burn):
    truth = orbit(burn=burn)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ephemeris = sample_orbit(oem(tmp_path, EVEN, truth(EVEN).round(6)), duration=3000)
    assert ephemeris.breaks == pytest.approx([burn], abs=1e-3)
    assert (worst(ephemeris, truth, between(EVEN)) < [0.01, 1e-4]).all()
    assert bool(caught) == (burn not in EVEN)  # between samples it may have been a long burn


@pytest.mark.parametrize("kind", ["oem", "astropy"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_date_may_come_twice_at_an_impulse(tmp_path, kind, order):
    t, truth = np.sort(np.r_[EVEN, 1020.0, 1020.0]), orbit(burn=1020.0)
    states = np.where((np.arange(len(t)) <= 21)[:, None], orbit()(t), truth(t))

    def follow():
        if kind == "oem":
            return sample_orbit(oem(tmp_path, t[::order], states[::order]), duration=3000)
        table = as_coordinates(time_at(as_epoch(START), t[::order]), states[::order])
        return sample_orbit(table, duration=3000, epoch=START)

    ephemeris = follow()
    assert ephemeris.breaks == pytest.approx([1020], abs=1e-6)
    assert (worst(ephemeris, truth, between(EVEN)) < [0.01, 1e-4]).all()
    states[21, 0] += 100
    with pytest.raises(InputError, match=r"comes twice|two states at one date"):
        follow()


def test_samples_of_an_orbit_about_mars_are_not_taken_for_the_earths(tmp_path):
    with pytest.warns(GyrostatWarning, match="89% from the Earth's gravity.*another body"):
        sample_orbit(oem(tmp_path, EVEN, orbit(mu=4.2828e13)(EVEN)), duration=3000)


def test_an_sp3_epoch_may_have_minute_60_or_hour_24(tmp_path):
    t = np.arange(-1800.0, 5401, 60)
    text = sp3(t, orbit()(t), frame="GCRF")
    untidy = text.replace("*  2020  3  1  1  0 ", "*  2020  3  1  0 60 ")
    for midnight in ("*  2020  2 29 24  0 ", "*  2020  2 29 23 60 "):
        path = saved(tmp_path, untidy.replace("*  2020  3  1  0  0 ", midnight))
        ephemeris = sample_orbit({"source": "sp3", "file": path}, duration=5000, epoch=START)
        assert worst(ephemeris, orbit(), between(EVEN))[0] < 0.02
    path = saved(tmp_path, text.replace("*  2020  3  1  1  0 ", "*  2020  3  1  0 61 "))
    with pytest.raises(InputError, match="line 185"):
        sample_orbit({"source": "sp3", "file": path}, duration=5000)


def slewing(start, end, base=tumble):
    """Return an attitude that turns at 0.01 rad/s more from one time to another."""
    return lambda t: (
        base(t) * Rotation.from_rotvec(0.01 * np.outer(np.clip(t - start, 0, end - start), AXIS))
    )


def resting(t):
    return Rotation.from_rotvec(np.tile([0.3, 0.2, 1.0], (len(t), 1)))


def aem(folder, t, truth, digits=12):
    return saved(folder, message("AEM", 2, aem_segment(t, truth(t).as_quat().round(digits))))


@pytest.mark.parametrize(
    ("start", "end", "step", "base"),
    [
        (100, 160, 2, tumble),
        (100.7, 161.9, 2, tumble),
        (103, 196, 10, resting),
        (100, 130, 10, resting),
        (10, 280, 10, resting),
    ],
)
def test_kinks_in_an_attitude_table_are_kept_and_feed_no_spike(tmp_path, start, end, step, base):
    t, truth = np.arange(0.0, 301, step), slewing(start, end, base)
    with warnings.catch_warnings():  # a kink between samples may have been a bend
        warnings.simplefilter("error" if start in t else "ignore")
        law = replay(aem(tmp_path, t, truth))
    assert np.sort(law.breaks()) == pytest.approx([0, start, end, 300], abs=1e-3)
    motion = law.sample(between(t))
    assert miss(motion.attitude, truth(between(t))) < 1e-6
    assert np.abs(motion.acceleration).max() < (3e-4 if base is tumble else 1e-7)


def test_a_linear_table_of_waypoints_is_exact_and_needs_no_warning(tmp_path):
    t, truth = np.arange(0.0, 301, 10), slewing(100, 120, resting)
    text = aem_segment(t, truth(t).as_quat(), INTERPOLATION_METHOD="LINEAR")
    motion = replay(saved(tmp_path, message("AEM", 2, text))).sample(between(t))
    assert miss(motion.attitude, truth(between(t))) < 1e-12


def test_a_step_in_an_attitude_table_stays_within_its_own_interval(tmp_path):
    def truth(t):
        return tumble(t) * Rotation.from_rotvec(0.2 * np.outer(t > 101, AXIS))

    t = np.arange(0.0, 301, 2)
    with pytest.warns(GyrostatWarning, match="after 2020-03-01T00:01:40") as caught:
        law = replay(aem(tmp_path, t, truth))
    fine = between(t)
    misses = (law.sample(fine).attitude.inv() * truth(fine)).magnitude()
    assert misses[np.abs(fine - 101) > 1].max() < 1e-7
    assert np.degrees(misses.max()) < stated(caught)


@pytest.mark.parametrize("digits", [5, 6, 7])
@pytest.mark.parametrize("steps", ["dense", *UNEVEN])
def test_rounded_quaternions_put_no_noise_into_the_acceleration(tmp_path, steps, digits):
    t = np.arange(3001) / 10 if steps == "dense" else (UNEVEN[steps] / 10).round(6)
    exact = replay(aem(tmp_path, np.arange(302.0), tumble)).sample(between(t))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if digits == 5 else "error")  # the bound nears 0.01° there
        motion = replay(aem(tmp_path, t, tumble, digits)).sample(between(t))
    assert miss(motion.attitude, exact.attitude) < 1e-5 + 5 * 10.0**-digits
    assert np.abs(motion.acceleration - exact.acceleration).max() < 3e-5


@settings(max_examples=30)
@given(
    st.floats(-0.5, 1.5),
    st.floats(0, 0.9),
    st.sampled_from([4, 6, 12]),
    st.sampled_from([1, 3, 5]),
    st.none() | st.floats(0.02, 0.98),
    st.booleans(),
    st.integers(0, 99),
)
def test_the_stated_error_of_an_attitude_is_never_smaller_than_the_true_one(
    step, jitter, digits, degree, kink, with_rates, seed
):
    t = np.cumsum(10**step * (1 + jitter * np.random.default_rng(seed).uniform(-1, 1, 30)))
    truth = slewing(t[1] + kink * (t[-2] - t[1]), 1e9) if kink else tumble
    rate = (truth(t - 1e-5).inv() * truth(t + 1e-5)).as_rotvec() / 2e-5 if with_rates else None
    rounded = as_quaternion(as_rotation(as_quaternion(truth(t)).round(digits)))
    turning = AttitudeInterpolator(t, rounded, rate, degree, 10.0**-digits)
    misses = angle_between(
        turning.evaluate(between(t)).quaternion, as_quaternion(truth(between(t)))
    )
    assert misses.max() <= turning.errors(np.arange(len(t) - 1)).max() + 1e-9


@pytest.fixture(scope="module")
def burning(tmp_path_factory):
    """An ideal run at nadir through two impulses, 10 ms apart."""
    first = orbit(burn=700.3, change=(0, 20, -15))
    place, velocity = first(np.array([700.31])).reshape(2, 3)

    class Burning(gyrostat.OrbitSource):
        name = "burning"

        def trajectory(self, epoch, duration):
            def second(t):
                return two_body(tuple(place), tuple(velocity + 3), t - 700.31)

            return lambda t: np.where((t < 700.31)[:, None], first(t), second(t))

    settings = {"duration": 1500 * u.s, "epoch": START, "controller": "ideal"}
    return gyrostat.simulate(Burning(), example_spacecraft(), "nadir", **settings)


NEAR_BURNS = np.r_[
    700.3 - np.geomspace(1e-4, 700, 20), 700.305, 700.31 + np.geomspace(1e-4, 790, 20)
]


def segments_at(kind, path, t):
    segments = list(orekit_parse(kind, path).getSegments())
    assert len(segments) == 3
    dates = as_dates(as_epoch(START), t)
    return zip([segments[i] for i in np.searchsorted([700.3, 700.31], t)], dates, strict=True)


def test_a_written_oem_has_a_segment_between_each_two_burns(tmp_path, burning):
    write_oem(burning, path := tmp_path / "a.oem")
    true = burning.ephemeris.state(NEAR_BURNS)
    theirs = [
        state_row(segment.getPropagator().getPVCoordinates(date, gcrf()))
        for segment, date in segments_at("Oem", path, NEAR_BURNS)
    ]
    assert np.abs(theirs - true).max() < 0.01
    ours = sample_orbit({"source": "oem", "file": path}, duration=1500)
    assert ours.breaks == pytest.approx([700.3, 700.31], abs=1e-6)
    assert np.abs(ours.state(NEAR_BURNS) - true).max() < 0.01


@pytest.mark.parametrize("version", [1, 2])
def test_a_written_aem_has_a_segment_between_each_two_jumps(tmp_path, burning, version):
    write_aem(burning, path := tmp_path / "a.aem", version=version)
    true = burning.guidance.sample(NEAR_BURNS).attitude
    theirs = [
        wxyz(segment.getAttitudeProvider().getAttitude(None, date, gcrf()).getRotation())
        for segment, date in segments_at("Aem", path, NEAR_BURNS)
    ]
    assert miss(as_rotation(theirs), true) < 5e-6
    assert miss(replay(path).sample(NEAR_BURNS).attitude, true) < 5e-6


@pytest.mark.parametrize("duration", [0.001, 2, 86400])
def test_a_written_aem_has_the_samples_that_its_degree_needs(tmp_path, duration):
    source = {"source": "kepler", "semi_major_axis": 4.2e7, "inclination": "0 deg", "epoch": START}
    settings = {"duration": duration, "controller": "ideal"}
    run = gyrostat.simulate(source, example_spacecraft(), "inertial", **settings)
    write_aem(run, tmp_path / "a.aem")
    provider = orekit_parse("Aem", tmp_path / "a.aem").getSegments()[0].getAttitudeProvider()
    turn = provider.getAttitude(None, as_dates(run.epoch, [duration / 3])[0], gcrf()).getRotation()
    assert miss(as_rotation(wxyz(turn)), run.attitude(0)) < 1e-9
