"""poliastro's orbits about Mars, the Moon and the Sun."""

from importlib import import_module

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric
from astropy.time import Time

import gyrostat
from gyrostat import InputError
from gyrostat_adapters import poliastro, to_astropy, to_poliastro

EPOCH = Time("2026-06-01T00:00:00")


def about(p, name, axis):
    body, angles = getattr(import_module(f"{p.name}.bodies"), name), [0.4, 1.2, 0.5, 0.3] * u.rad
    return p.Orbit.from_classical(body, axis * u.km, 0.03 * u.one, *angles, EPOCH)


def test_an_orbit_about_mars_has_its_sun_its_pressure_and_its_eclipses(p):
    plate = {"area": 2, "normal": [0, 0, 1], "position": [0, 0, 0]}
    craft = gyrostat.Spacecraft(mass=100, inertia=[10, 12, 14], facets=[plate])
    orbit = about(p, "Mars", 4200)
    run = gyrostat.simulate(orbit, craft, "sun-pointing", duration="5 h", output_step=10)
    assert run.ephemeris.central_body.mu == p.Mars.k.si.value
    sun, mars = (get_body_barycentric(name, run.time).xyz.si.value.T for name in ("sun", "mars"))
    to_sun = sun - mars - run.position
    distance = np.linalg.norm(to_sun, axis=1)
    to_sun /= distance[:, None]
    assert np.linalg.norm(run.attitude(run.t).apply([0, 0, 1]) - to_sun, axis=1).max() < 1e-6
    limb = np.arcsin(p.Mars.R.si.value / np.linalg.norm(run.position, axis=1))
    apart = np.arccos(-(run.position * to_sun).sum(axis=1) / np.linalg.norm(run.position, axis=1))
    outside = (apart - limb) / (6.957e8 / distance)  # in radii of the Sun's disc
    np.testing.assert_array_equal(run.sunlight == 1, outside > 1)
    np.testing.assert_array_equal(run.sunlight == 0, outside < -1)
    assert 0.2 < (outside < 0).mean() < 0.4
    pressure = 1361 / 299792458 * (u.au.to(u.m) / distance) ** 2 * run.sunlight
    np.testing.assert_allclose(np.linalg.norm(run.forces["srp"], axis=1), 2 * pressure, rtol=1e-6)


@pytest.mark.parametrize(("name", "axis"), [("Moon", 2100), ("Sun", 1.8e8)])
def test_cowell_follows_the_orbit_that_attach_flew(p, craft, name, axis):
    orbit = about(p, name, axis)
    run = poliastro.attach(orbit, craft, "nadir", duration="2 h", tolerance="0.2 m")
    assert run.ephemeris.central_body.name == name
    pushed = orbit.propagate(2 * u.h, method=poliastro.cowell(orbit, run))
    free = orbit.propagate(2 * u.h, method=p.CowellPropagator(rtol=1e-13))
    assert np.linalg.norm(pushed.r.si.value - run.position[-1]) < 0.3
    assert np.linalg.norm((pushed.r - free.r).si.value) > 1
    with pytest.raises(InputError, match=f"run is about the {name}, and the orbit is about the Ea"):
        poliastro.cowell(p.leo, run)


@pytest.mark.parametrize(
    ("name", "axis", "frame"),
    [("Mars", 9000, "marsicrs"), ("Moon", 3000, "moonicrs"), ("Sun", 2e8, "hcrs")],
)
def test_the_centre_is_carried_through_astropy_and_an_ephem(p, name, axis, frame):
    orbit = about(p, name, axis)
    coordinates = to_astropy(orbit)
    back = to_poliastro(coordinates)
    assert (coordinates.frame.name, back.attractor) == (frame, orbit.attractor)
    assert u.allclose(back.r, orbit.r, rtol=1e-14)
    assert u.allclose(back.v, orbit.v, rtol=1e-14)
    ephem = to_poliastro(orbit, times=orbit.period * np.linspace(0, 0.2, 30))
    assert to_poliastro(ephem, times=100.0).attractor == orbit.attractor


def test_an_unknown_attractor_is_refused_and_an_ephems_can_be_named(p):
    orbit = about(p, "Pluto", 3000)
    with pytest.raises(InputError, match='"Pluto" is not a body that gyrostat knows'):
        to_astropy(orbit)
    dates = EPOCH + np.arange(0, 900, 60) * u.s
    ephem = orbit.to_ephem(p.EpochsArray(dates, method=p.CowellPropagator()))
    with pytest.raises(InputError, match=r"0\.00218 times the Earth's mass.*body="):
        to_astropy(ephem)
    lone = about(p, "Mars", 9000).to_ephem(p.EpochsArray(dates[:1], method=p.CowellPropagator()))
    assert to_poliastro(gyrostat.orbit("poliastro", orbit=lone, body="mars")).attractor == p.Mars
