"""Orbits, frames, the Sun and the shadow, against astropy, scipy and brute force."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import GCRS, TEME, CartesianDifferential, CartesianRepresentation, get_sun
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from sgp4.api import Satrec

import gyrostat
from gyrostat.constants import AU, EARTH_RADIUS, MU_EARTH, SUN_RADIUS
from gyrostat.environment.ephemeris import sun_position
from gyrostat.inputs import times
from gyrostat.kernel.kepler import two_body
from gyrostat.kernel.surroundings import sunlight
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import check_orbit_source, example_orbit
from support import CASES


@given(st.floats(0.9, 1.8), st.floats(-0.3, 0.3), st.floats(-3e4, 3e4).filter(lambda t: abs(t) > 1))
def test_two_body_motion_matches_integration_on_any_conic(speed, climb, t):
    circular = np.sqrt(MU_EARTH / 9e6)
    start = (9e6, 0.0, 0.0, climb * circular, 0.8 * speed * circular, 0.6 * speed * circular)

    def gravity(_, y):
        return np.r_[y[3:], -MU_EARTH * y[:3] / np.linalg.norm(y[:3]) ** 3]

    expected = solve_ivp(gravity, (0, t), start, "DOP853", rtol=1e-12, atol=1e-9).y[:, -1]
    np.testing.assert_allclose(
        two_body(start[:3], start[3:], np.array([t]))[0], expected, atol=0.02
    )


def test_the_ephemeris_is_within_its_stated_error_and_denser_at_periapsis():
    scenario = gyrostat.load(CASES / "heo.toml")
    ephemeris = scenario.ephemeris()
    t = np.random.default_rng(0).uniform(0, scenario.duration, 20000)
    exact = scenario.orbit.trajectory(scenario.epoch, scenario.duration)(t)
    assert np.abs(ephemeris.position(t) - exact[:, :3]).max() < 6e-3
    assert np.abs(ephemeris.velocity(t) - exact[:, 3:]).max() < 6e-5
    radius, spacing = (
        np.linalg.norm(ephemeris.position(ephemeris.knots), axis=1),
        np.diff(ephemeris.knots),
    )
    assert spacing[radius[:-1].argmin()] < spacing.max() / 20


def test_elements_give_the_plane_and_the_periapsis_that_they_name():
    state = check_orbit_source(example_orbit()).state(0)
    normal = np.cross(state[:3], state[3:])
    i, node = np.radians([63, 10])
    expected = [np.sin(i) * np.sin(node), -np.sin(i) * np.cos(node), np.cos(i)]
    np.testing.assert_allclose(normal / np.linalg.norm(normal), expected, atol=1e-14)
    assert state[2] == pytest.approx(7100e3 * 0.98 * np.sin(i) * np.sin(np.radians(40)))


def test_a_tle_lands_where_astropy_puts_it():
    source = gyrostat.load(CASES / "xmm.toml").orbit
    ephemeris = sample_orbit(source, duration="1 d", epoch="2026-06-02T03:00:00")
    with times.offline():
        when = ephemeris.epoch + 5000 * u.s
        _, r, v = Satrec.twoline2rv(*source.lines).sgp4(when.jd1, when.jd2)
        state = CartesianRepresentation(
            r * u.km, differentials=CartesianDifferential(v * u.km / u.s)
        )
        expected = TEME(state, obstime=when).transform_to(GCRS(obstime=when))
    np.testing.assert_allclose(ephemeris.position(when), expected.cartesian.xyz.si.value, atol=0.05)
    np.testing.assert_allclose(
        ephemeris.velocity(when), expected.velocity.d_xyz.si.value, atol=1e-3
    )


def test_the_sun_differs_from_astropys_apparent_one_by_aberration_alone():
    epoch = times.as_epoch("2025-08-17T05:00")
    ephemeris = sample_orbit(example_orbit(), duration="3 d", epoch=epoch)
    ours = ephemeris.sun(1e5) + ephemeris.position(1e5)
    np.testing.assert_allclose(ours, sun_position(epoch, 1e5), atol=1)
    with times.offline():
        apparent = get_sun(epoch + 1e5 * u.s).cartesian.xyz.si.value
    arcseconds = np.degrees(np.linalg.norm(ours - apparent) / np.linalg.norm(ours)) * 3600
    assert arcseconds == pytest.approx(20.3, abs=0.3)


@given(st.floats(6.6e6, 3e9), st.floats(-1.3, 1.3))
def test_sunlight_is_the_share_of_rays_that_miss_the_earth(radius, depth):
    sun_size, earth_size = np.arcsin(SUN_RADIUS / AU), np.arcsin(EARTH_RADIUS / radius)
    apart = earth_size + depth * sun_size
    position = -radius * np.array([np.cos(apart), np.sin(apart), 0.0])
    y, z = np.meshgrid(*[np.linspace(-1, 1, 301)] * 2)
    inside = y**2 + z**2 <= 1
    rays = np.column_stack([np.ones(inside.sum()), sun_size * y[inside], sun_size * z[inside]])
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    clear = np.linalg.norm(np.cross(position, rays), axis=1) > EARTH_RADIUS
    assert sunlight(tuple(position), (1.0, 0.0, 0.0), AU) == pytest.approx(clear.mean(), abs=4e-3)


def test_eclipse_removes_the_torque_of_sunlight():
    run = gyrostat.load(CASES / "heo.toml").replace(duration="40 h", output_step=5).run()
    assert 0 < (run.sunlight == 0).sum() < 1000
    assert ((run.sunlight > 0) & (run.sunlight < 1)).any()
    assert not run.torques["srp"][run.sunlight == 0].any()


def test_seconds_are_counted_across_a_leap_second():
    epoch = times.as_epoch("2016-12-31T23:59:00")
    assert times.seconds_since(epoch, times.as_epoch("2017-01-01T00:00:00")) == pytest.approx(61)
    assert times.time_at(epoch, 60.5).isot == "2016-12-31T23:59:60.500000"


def test_an_epoch_in_another_time_scale_is_converted():
    assert (
        times.as_epoch(Time("2020-01-01T00:00:37", scale="tai")).isot[:19] == "2020-01-01T00:00:00"
    )
