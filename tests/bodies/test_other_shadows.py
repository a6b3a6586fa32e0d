"""Eclipses by the central body and a second one, against rays traced to points of the Sun."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gyrostat
from gyrostat.constants import AU, SUN_RADIUS
from gyrostat.environment.central_body import BODIES, EARTH, MOON
from gyrostat.environment.shadow import occulter_parameters
from gyrostat.environment.table import Table
from gyrostat.environment.track import steady
from gyrostat.kernel.surroundings import occulted, sunlight
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import example_spacecraft

ECLIPSE = {"source": "kepler", "altitude": "700 km", "inclination": "98 deg", "raan": "142 deg"}
ECLIPSE |= {"epoch": "2026-08-12T15:30:00"}
_COUNT = np.arange(20_000) + 0.5
DISC = np.sqrt(_COUNT / _COUNT.size) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * _COUNT)


def traced(to_sun, *spheres):
    """Return the share of rays that miss each sphere, given as its centre and radius."""
    distance = np.linalg.norm(to_sun)
    across = np.linalg.svd(to_sun[None])[2][1:]
    rays = to_sun / distance + SUN_RADIUS / distance * np.c_[DISC.real, DISC.imag] @ across
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    clear = np.ones(len(rays), dtype=bool)
    for centre, radius in spheres:
        clear &= (rays @ centre < 0) | (np.linalg.norm(np.cross(rays, centre), axis=1) > radius)
    return clear.mean()


def check_against_rays(ephemeris, names, least_partial):
    t = np.linspace(0, ephemeris.duration, 40_000)
    light = ephemeris.sunlight(t)
    partial = t[(light > 0) & (light < 1)]
    assert partial.size > least_partial
    edges = t[np.flatnonzero(np.diff(light == 1))]
    for when in [*partial[:: partial.size // 12], *edges[:6], *t[::5000]]:
        spheres = [(ephemeris.towards(name, when), BODIES[name].radius) for name in names]
        expected = traced(ephemeris.sun(when), *spheres)
        assert ephemeris.sunlight(when) == pytest.approx(expected, abs=3e-3)
    return light


def test_the_moon_shades_a_low_orbit_in_a_solar_eclipse_unless_that_is_switched_off():
    light = check_against_rays(sample_orbit(ECLIPSE, duration="5 h"), ["earth", "moon"], 1000)
    alone = sample_orbit(ECLIPSE, duration="5 h", solar_system={"other_shadows": False})
    assert (check_against_rays(alone, ["earth"], 50) - light).max() > 0.25


def test_the_earth_puts_a_lunar_orbit_in_the_dark_through_a_total_lunar_eclipse():
    orbit = ECLIPSE | {"body": "moon", "epoch": "2026-03-03T08:00:00"}
    ephemeris = sample_orbit(orbit, duration="7 h")
    check_against_rays(ephemeris, ["moon", "earth"], 5000)
    assert ephemeris.sunlight("2026-03-03T11:34:00") == 0


def test_mercurys_penumbra_is_as_wide_as_its_near_sun_makes_it():
    first = sample_orbit(ECLIPSE | {"body": "mercury"}, duration=1)
    away = -2e8 * first.sun(0) / np.linalg.norm(first.sun(0))
    side = np.cross(away, [0, 0, 1]) / np.linalg.norm(np.cross(away, [0, 0, 1]))
    state = {"position": away - 8e6 * side, "velocity": 4e4 * side, "epoch": ECLIPSE["epoch"]}
    ephemeris = sample_orbit({"source": "state", "body": "mercury"} | state, duration=400)
    check_against_rays(ephemeris, ["mercury"], 10_000)


@given(st.floats(-1, 1), st.floats(0, 1.9), st.floats(0, np.pi), st.floats(0.9, 1.1))
def test_where_two_shadows_overlap_no_part_of_the_sun_is_lost_twice(limb, apart, bearing, size):
    disc, position = SUN_RADIUS / AU, np.array([7.2e6, 0, 0])
    angle = np.arcsin(EARTH.radius / 7.2e6) + limb * disc
    sun, up = np.array([[-np.cos(angle), np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0]])
    offset = apart * disc * (np.cos(bearing) * up + [0, 0, np.sin(bearing)])
    moon = MOON.radius / (size * disc) * (sun + offset)
    still = steady(position + moon)
    table = occulter_parameters(Table.of(still.knots, still.coefficients), np.array([MOON.radius]))
    place = tuple(position), tuple(sun), AU
    light = occulted(sunlight(*place), *place, (EARTH.radius, 0.0, (0.0, 0.0, 1.0)), table, 0.0)
    expected = traced(AU * sun, (-position, EARTH.radius), (moon, MOON.radius))
    assert light == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("body", "altitude"), [("earth", 35786e3), ("moon", 2e7)])
def test_no_eclipse_falls_in_the_half_days_that_the_loop_skips(body, altitude):
    orbit = ECLIPSE | {"body": body, "altitude": altitude, "inclination": "0 deg"}
    ephemeris, t = sample_orbit(orbit, duration="365 d"), np.arange(0, 365 * 86400.0, 300)
    radii, light = ephemeris.parameters.occulter.radii, ephemeris.sunlight(t)
    assert 0 < (radii > 0).mean() < 0.15
    radii[:] = radii.max()
    np.testing.assert_array_equal(ephemeris.sunlight(t), light)
    radii[:] = 0
    assert (ephemeris.sunlight(t) > light).any()


@pytest.mark.parametrize("shadow", ["spherical", "oblate"])
def test_the_pressure_in_the_loop_falls_with_the_moons_shadow(shadow):
    models = {"srp": {"shadow": shadow}}
    run = gyrostat.simulate(
        ECLIPSE, example_spacecraft(), "sun-pointing", duration="5 h", models=models
    )
    force = np.linalg.norm(run.forces["srp"], axis=1)
    day = (run.position * run.sun_direction).sum(axis=1) > 0
    assert run.sunlight[day].min() < 0.75
    np.testing.assert_allclose(force[day] / force.max(), run.sunlight[day], atol=1e-3)


def test_a_lunar_missions_night_mode_lasts_through_the_earths_shadow():
    modes = [
        {"name": "night", "when": {"eclipse": True}, "attitude": "nadir"},
        {"name": "charge", "attitude": "sun-pointing"},
    ]
    orbit = ECLIPSE | {"body": "moon", "epoch": "2026-03-03T08:00:00"}
    run = gyrostat.Scenario(
        orbit=orbit,
        spacecraft=example_spacecraft(),
        modes=modes,
        slews={"max_rate": "1 deg/s", "max_acceleration": "0.03 deg/s2"},
        duration="7 h",
    ).run()
    dark = (run.ephemeris.sunlight(np.arange(0.5, run.duration)) < 0.5).sum()
    assert dark > 2 * 3600
    assert run.summary["time_in_mode"]["night"] == pytest.approx(dark, abs=10)
