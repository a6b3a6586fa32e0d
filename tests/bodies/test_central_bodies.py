"""Orbits about other bodies: their frames, their Sun, and what works or is refused there."""

import re

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import Context, InputError
from gyrostat.constants import AU, ECLIPTIC_POLE, LIGHT_SPEED, SOLAR_FLUX
from gyrostat.environment.central_body import BODIES, CentralBody
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.rotation import fixed_to_icrf, pole
from gyrostat.inputs.reading import read_toml
from gyrostat.models.pointwise import Pointwise
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.planning.reorientation import reorient
from gyrostat.testing import check_law, example_spacecraft
from support import CASES, ROOT

EPOCH = Time("2027-02-01T00:00:00")
CRAFT = example_spacecraft()
PLATE = gyrostat.Spacecraft(
    mass=10, inertia=[1, 1, 1], facets=[{"area": 2, "normal": [0, 0, 1], "position": [0, 0, 0]}]
)
THIN_AIR = {
    "atmosphere": "exponential",
    "reference_density": 1e-9,
    "reference_altitude": "150 km",
    "scale_height": "12 km",
}


def about(body, **elements):
    size = {"semi_major_axis": AU if body == "sun" else 1.2 * BODIES[body].radius}
    elements = ({} if "altitude" in elements else size) | {"inclination": "70 deg"} | elements
    return {"source": "kepler", "body": body, "epoch": EPOCH} | elements


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def test_the_lunar_case_librates_at_the_formulas_frequency():
    run = gyrostat.load(CASES / "lunar.toml").run()
    rate = np.sqrt(4902.8e9 / 1837.4e3**3) * np.sqrt(3 * (20 - 8) / 24)
    nose = run.attitude(run.t).apply([0, 0, 1])
    pitch = np.degrees(np.arcsin((nose * unit(run.velocity)).sum(axis=1)))
    assert np.abs(pitch - np.cos(rate * run.t)).max() < 0.005
    np.testing.assert_allclose(np.linalg.norm(run.position, axis=1), 1837.4e3, atol=0.01)


@pytest.mark.parametrize("body", BODIES)
def test_the_sun_is_where_astropy_puts_it_and_the_elements_are_the_equators(body):
    ephemeris = sample_orbit(about(body, raan="30 deg"), duration="3 h")
    t = np.array([0.0, 9000.0])
    sun, centre = (get_body_barycentric(name, EPOCH + t * u.s) for name in ("sun", body))
    expected = (sun - centre).xyz.to_value(u.m).T - ephemeris.position(t)
    assert np.abs(ephemeris.sun(t) - expected).max() < 1e-8 * np.linalg.norm(expected[0])
    np.testing.assert_array_equal(ephemeris.towards(body, t), -ephemeris.position(t))
    north = [0, 0, 1] if body == "earth" else pole(BODIES[body], EPOCH, np.zeros(1))[0]
    normal = unit(np.cross(ephemeris.position(0), ephemeris.velocity(0)))
    assert np.degrees(np.arccos(normal @ north)) == pytest.approx(70, abs=1e-7)


def test_the_moon_shows_the_earth_its_prime_meridian():
    ephemeris = sample_orbit(about("moon", altitude="5e4 km"), duration="60 d")
    t = np.arange(0, 55 * 86400, 43200.0)
    earth = unit(ephemeris.position_of("earth", t))
    seen = np.einsum("nji,nj->ni", fixed_to_icrf(BODIES["moon"], EPOCH, t), earth)
    assert 5 < np.degrees(np.arccos(seen[:, 0])).max() < 10.5  # the optical libration
    assert np.abs(seen.mean(axis=0)[1:]).max() < 0.01


def test_a_cruise_can_be_given_in_the_ecliptic_and_has_no_eclipse():
    orbit = about("sun", inclination="0 deg", reference_plane="ecliptic", eccentricity=0.2)
    ephemeris = sample_orbit(orbit, duration="400 d")
    t = np.linspace(0, ephemeris.duration, 50)
    assert np.abs(unit(ephemeris.position(t)) @ ECLIPTIC_POLE).max() < 1e-6
    assert (ephemeris.sunlight(t) == 1).all()
    assert ephemeris.error < 0.2
    assert len(ephemeris.knots) < 2000


@pytest.mark.parametrize("body", ["mars", "saturn", "venus"])
def test_a_place_turns_with_its_body_and_the_vertical_is_the_ellipsoids(body):
    shape, t = BODIES[body], np.array([0.0, 400.0])
    ephemeris = sample_orbit(about(body, true_anomaly="40 deg"), duration=1500)
    to_icrf = fixed_to_icrf(shape, EPOCH, t)

    def ground(law):
        """Return where +z meets the ellipsoid, on axes that make that a unit sphere."""
        guided = gyrostat.guide(law, orbit=about(body, true_anomaly="40 deg"), duration=1500)
        axis = guided.sample(t).attitude.apply([0, 0, 1])
        start, ray = (np.einsum("nji,nj->ni", to_icrf, v) for v in (ephemeris.position(t), axis))
        radii = np.array([shape.radius, shape.radius, shape.polar_radius])
        start, step = start / radii, unit(ray / radii)
        along = -(start * step).sum(axis=1, keepdims=True)
        inside = np.sqrt(along**2 + 1 - (start**2).sum(axis=1, keepdims=True))
        return unit((start + (along - inside) * step) / radii), ray

    normal, ray = ground({"name": "nadir", "vertical": "geodetic"})
    np.testing.assert_allclose(normal, -ray, atol=1e-9)
    x, y, z = normal.mean(axis=0)
    latitude, longitude = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    place = {"latitude": f"{latitude} rad", "longitude": f"{longitude} rad"}
    law = {"name": "point", "axis": [0, 0, 1], "target": place}
    law |= {"secondary_axis": [0, 1, 0], "secondary_target": "orbit-normal"}
    np.testing.assert_allclose(ground(law)[0], [unit(np.array([x, y, z]))] * 2, atol=1e-7)


@pytest.mark.parametrize(("body", "target"), [("moon", "earth"), ("sun", "mars"), ("mars", "mars")])
def test_an_axis_can_be_held_on_any_body(body, target):
    law = {"name": "point", "axis": [1, 0, 0], "target": target}
    law |= {"secondary_axis": [0, 1, 0], "secondary_target": "orbit-normal"}
    check_law(law, orbit=about(body), duration=600)
    attitude = gyrostat.guide(law, orbit=about(body), duration=600).sample(0).attitude
    there, here = (get_body_barycentric(name, EPOCH).xyz.to_value(u.m) for name in (target, body))
    expected = there - here - sample_orbit(about(body), duration=1).position(0)
    np.testing.assert_allclose(attitude.apply([1, 0, 0]), unit(expected), atol=1e-7)


def push(model, ephemeris, position, velocity, facing):
    """Return the force on a black plate that faces a direction."""
    context = Context(PLATE, ephemeris, EPOCH, ephemeris.duration)
    attitude = Rotation.align_vectors([facing], [[0, 0, 1]])[0]
    loads = Pointwise(model.prepare(context), context)
    sun = ephemeris.position_of("sun", 0)
    return attitude.apply(loads(0, position, velocity, sun, np.roll(attitude.as_quat(), 1))[0])


def test_the_air_of_mars_turns_with_it_and_thins_above_its_ellipsoid():
    mars, ephemeris = BODIES["mars"], sample_orbit(about("mars"), duration=60)
    east, _, north = fixed_to_icrf(mars, EPOCH, np.zeros(1))[0].T
    model, velocity = gyrostat.model("aero", **THIN_AIR), 3400 * np.cross(north, east)
    polar = model.density((mars.polar_radius + 162e3) * north, EPOCH, body="mars")
    assert polar == pytest.approx(1e-9 / np.e, rel=1e-6)
    position = (mars.radius + 150e3) * east
    speed = 3400 - 2 * np.pi / 88642.66 * (mars.radius + 150e3)
    force = push(model, ephemeris, position, velocity, velocity)
    np.testing.assert_allclose(force, -0.5 * 1e-9 * 2.2 * 2 * speed**2 * unit(velocity), rtol=1e-5)


@pytest.mark.parametrize(
    ("body", "options", "by_day", "by_night"),
    [("moon", {}, 1, 0), ("mars", {}, 0.25 + 0.75 / 4, 0.75 / 4), ("venus", {"albedo": 1}, 1, 0)],
)
def test_a_body_gives_back_the_sunlight_that_falls_on_it(body, options, by_day, by_night):
    # Just above a Lambertian surface, a black plate feels two thirds of its exitance over c.
    ephemeris = sample_orbit(about(body), duration=60)
    sun, model = ephemeris.position_of("sun", 0), gyrostat.model("earth-radiation", **options)
    full = 2 * 2 / 3 * SOLAR_FLUX / LIGHT_SPEED * AU**2 / (sun @ sun)
    for side, share in ((1, by_day), (-1, by_night)):
        up = side * unit(sun)
        force = push(model, ephemeris, (BODIES[body].radius + 1) * up, [0, 0, 0], -up)
        assert force @ up == pytest.approx(share * full, rel=1e-3, abs=1e-12)


def test_sun_pointing_unloads_the_wheels_at_mars():
    scenario = gyrostat.load(CASES / "heo.toml")
    law = scenario.attitude.replace(method="optimal")
    shape = {"periapsis_altitude": "400 km", "apoapsis_altitude": "20000 km"}
    orbit = {"source": "kepler", "body": "mars", "inclination": "60 deg"} | shape
    run = scenario.replace(orbit=orbit, attitude=law, duration="8 d").run()
    first, last = np.linalg.norm(run.total_momentum[[0, -1]], axis=1)
    assert last < 0.1 * first


@pytest.mark.parametrize(
    ("body", "changes", "said"),
    [
        ("mars", {"models": ["magnetic"]}, "The IGRF belongs to the Earth alone.*about Mars"),
        ("moon", {"models": {"magnetic": {"field": "axial-dipole"}}}, "axial-dipole.*Earth alone"),
        ("mars", {"controller": "b-dot"}, "b-dot.* needs the magnetic field.*about Mars"),
        ("mars", {"models": ["aero"]}, "NRLMSISE-00 belongs to the Earth alone.*exponential"),
        ("mars", {"models": {"aero": {"atmosphere": "exponential"}}}, "reference_density is miss"),
        ("sun", {"models": ["earth-radiation"]}, "no planet below"),
        ("sun", {"attitude": "yaw-steering"}, "cruise"),
        ("pluto", {}, "body.*should be 'earth', 'moon'"),
    ],
)
def test_what_has_no_meaning_there_is_refused_by_name(body, changes, said):
    orbit = about("mars") | {"body": body} if body == "pluto" else about(body)
    with pytest.raises(InputError, match=said):
        gyrostat.simulate(orbit, CRAFT, **{"attitude": "inertial"} | changes, duration=60)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"altitude": 500}, 'metres: write "500 km"'),
        ({"altitude": "500 km", "semi_major_axis": "7000 km"}, "given by semi_major_axis already"),
        ({"periapsis_altitude": "900 km", "apoapsis_radius": "7000 km"}, "below periapsis_alt"),
        ({"body": "jupiter", "semi_major_axis": "7000 km"}, "inside Jupiter"),
        ({"body": "mars", "altitude": "300 km", "mu": 42828.37}, "that of Mars is 4.28284e"),
    ],
)
def test_a_size_that_cannot_be_meant_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        gyrostat.orbit("kepler", inclination="10 deg", **keys)


@given(st.sampled_from(sorted(BODIES)), st.floats(1e5, 1e7), st.floats(0.99, 1.01))
def test_an_ephemeris_and_its_body_are_rebuilt_to_the_last_bit(body, altitude, heavier):
    mass = {} if body == "earth" else {"mu": heavier * BODIES[body].mu}
    first = sample_orbit(about(body, altitude=altitude, **mass), duration=600)
    assert np.linalg.norm(first.position(0)) == pytest.approx(BODIES[body].radius + altitude)
    centre = CentralBody.from_dict(first.central_body.as_dict())
    second, t = Ephemeris.from_arrays(first.arrays(), EPOCH, centre), np.linspace(0, 600, 7)
    assert centre == first.central_body
    for method in (Ephemeris.state, Ephemeris.sun, Ephemeris.sunlight):
        np.testing.assert_array_equal(method(second, t), method(first, t))


def test_a_reorientations_target_is_counted_from_the_bodys_equator():
    orbit = about("moon", altitude="300 km", inclination="88 deg")
    plan = reorient(orbit, {"inclination": "90 deg"}, max_acceleration=0.02)
    ephemeris = sample_orbit(orbit, duration=1)

    def motion(t, state):
        normal = unit(np.cross(state[:3], state[3:]))
        gravity = -4.9028e12 * state[:3] / np.linalg.norm(state[:3]) ** 3
        return np.append(state[3:], gravity + thrust * normal)

    state, now = ephemeris.state(0), 0.0
    for arc in plan.arcs:
        for end, thrust in ((arc.start, 0.0), (arc.end, arc.acceleration)):  # noqa: B007
            state, now = solve_ivp(motion, (now, end), state, rtol=1e-10, atol=1e-6).y[:, -1], end
    normal = unit(np.cross(state[:3], state[3:]))
    assert abs(normal @ pole(BODIES["moon"], EPOCH, np.zeros(1))[0]) < 1e-7


def test_the_pages_scenarios_run(tmp_path):
    page = (ROOT / "docs" / "bodies.md").read_text("utf-8")
    base = {"epoch": EPOCH, "orbit": about("mars"), "spacecraft": CRAFT, "attitude": "nadir"}
    blocks = [
        block for block in re.findall(r"```toml\n(.*?)```", page, re.S) if ".bsp" not in block
    ]
    assert len(blocks) >= 3
    for block in blocks:
        (tmp_path / "page.toml").write_text(block, "utf-8")
        run = gyrostat.Scenario(**base | read_toml(tmp_path / "page.toml") | {"duration": 60}).run()
        assert np.isfinite(run.quaternion).all()
