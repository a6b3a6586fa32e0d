"""Facets, boxes and solar arrays, against the law of reflection and a search over the angle."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat

SEEDS = st.integers(0, 2**32)
ARRAY = {"area": 4, "axis": [0, 1, 0]}
GEO = {"source": "kepler", "semi_major_axis": "42164 km", "inclination": "0 deg"}


def craft(**parts):
    return gyrostat.Spacecraft(mass=100, inertia=[20, 25, 30], **parts)


def unit(vector):
    return vector / np.linalg.norm(vector)


def plate_force(source, normal, area, specular, diffuse):
    """The momentum that arrives, less what a mirror and a Lambertian surface send away."""
    mirrored = 2 * (source @ normal) * normal - source
    return -area * max(source @ normal, 0) * (source + specular * mirrored + diffuse * normal / 1.5)


@given(SEEDS, st.booleans(), st.booleans())
def test_a_facet_takes_the_momentum_of_the_light_in_either_band(seed, infrared, reradiates):
    random = np.random.default_rng(seed)
    normal, source, position = map(unit, random.normal(size=(3, 3)))
    shares = random.dirichlet([1, 1, 1], 2)[:, :2]
    visible, thermal = ({"specular": a, "diffuse": b} for a, b in shares)
    facet = {"area": 2, "normal": normal, "position": position, "reradiates": reradiates}
    geometry = craft(facets=[facet | visible | {"infrared": thermal}]).geometry
    specular, diffuse = shares[int(infrared)]
    expected = plate_force(source, normal, 2, specular, 1 - specular if reradiates else diffuse)
    force, torque = geometry.radiation(source, infrared=infrared)
    np.testing.assert_allclose(force, expected, atol=1e-12)
    np.testing.assert_allclose(torque, np.cross(position, expected), atol=1e-12)


def test_both_ways_to_give_optics_agree_and_survive_being_recorded():
    facet = gyrostat.Facet(area=1, normal=[0, 0, 1], specular=0.1, diffuse=0.3)
    assert (facet.reflectance, facet.specularity) == pytest.approx((0.4, 0.25))
    again = gyrostat.Facet(**facet.as_dict()).replace(diffuse=0.1)
    assert (again.reflectance, again.specularity) == pytest.approx((0.2, 0.5))


@given(SEEDS, st.booleans())
def test_an_array_takes_the_angle_that_brings_its_front_nearest_the_sun(seed, limited):
    random = np.random.default_rng(seed)
    axis, sun, source, position, other = map(unit, random.normal(size=(5, 3)))
    zero, cant, least = unit(np.cross(axis, other)), random.uniform(-1, 1), random.uniform(-6, 3)
    most = least + (random.uniform(0.1, 6) if limited else 2 * np.pi)
    array = {"area": 3, "axis": axis, "normal": zero, "position": position, "cant": f"{cant} rad"}
    array |= {"front": {"specular": 0.2, "diffuse": 0.1}, "back": {"diffuse": 0.7}}
    array |= {"limits": [f"{least} rad", f"{most} rad"]} if limited else {}
    geometry = craft(solar_arrays=[array]).geometry

    turns = Rotation.from_rotvec(np.linspace(least, most, 4001)[:, None] * axis)
    normals = turns.apply(np.cos(cant) * zero + np.sin(cant) * axis)
    front = normals[np.argmax(normals @ sun)]
    expected = plate_force(source, front, 3, 0.2, 0.1) + plate_force(source, -front, 3, 0, 0.7)
    force, torque = geometry.radiation(source, sun=sun)
    np.testing.assert_allclose(force, expected, atol=5e-3)
    np.testing.assert_allclose(torque, np.cross(position, expected), atol=5e-3)
    drag, _ = geometry.drag(7000 * source, sun=sun)
    np.testing.assert_allclose(drag, -2.2 * 3 * abs(front @ source) * source, atol=1e-2)


def test_a_held_array_is_two_fixed_panels():
    held = craft(solar_arrays=[ARRAY | {"angle": "90 deg"}])
    assert not held.geometry.turning_arrays
    normals = [panel.normal for panel in held.geometry.fixed_panels]
    np.testing.assert_allclose(normals, [[1, 0, 0], [-1, 0, 0]], atol=1e-15)


def test_the_sun_on_an_arrays_axis_leaves_it_in_the_middle_of_its_travel():
    geometry = craft(solar_arrays=[ARRAY | {"limits": ["0 deg", "180 deg"]}]).geometry
    np.testing.assert_allclose(geometry.radiation([1, 0, 0], sun=[0, 1, 0])[0], [-4, 0, 0])


@given(SEEDS)
def test_a_black_box_is_pushed_by_its_silhouette_at_its_centre(seed):
    random = np.random.default_rng(seed)
    size, centre, source = random.uniform(0.5, 3, 3), *map(unit, random.normal(size=(2, 3)))
    force, torque = craft(box={"size": size, "position": centre}).geometry.radiation(source)
    np.testing.assert_allclose(force, -(np.abs(source) @ (size.prod() / size)) * source)
    np.testing.assert_allclose(torque, np.cross(centre, force), atol=1e-12)


def test_in_a_run_an_array_follows_the_sun_and_gives_sun_pointing_its_axis():
    winged = craft(solar_arrays=[ARRAY | {"normal": [-1, 0, 0], "cant": "20 deg"}])
    options = {"epoch": "2026-06-01", "duration": "12 h", "controller": "ideal"}
    run = gyrostat.simulate(GEO, winged, attitude="sun-pointing", **options)
    np.testing.assert_allclose(run.sun_axis, [-np.cos(np.pi / 9), np.sin(np.pi / 9), 0], atol=1e-12)
    facing = np.linalg.norm(run.forces["srp"], axis=1)

    run = gyrostat.simulate(GEO, winged, attitude="nadir", **options)
    sun = run.attitude(run.t).inv().apply(run.ephemeris.sun(run.t))
    off_plane = np.arcsin(sun[:, 1] / np.linalg.norm(sun, axis=1))
    lit = np.linalg.norm(run.forces["srp"], axis=1)
    np.testing.assert_allclose(lit, facing * np.cos(off_plane - np.pi / 9), rtol=1e-9)
    assert run.sun_axis is None


@pytest.mark.parametrize(
    ("array", "words"),
    [
        ({"front": {"specular": 0.6, "diffuse": 0.6}}, r"\[0\].front.diffuse = 0.6 and specular"),
        ({"back": {"infrared": {"specular": 0.5, "diffuse": 0.6}}}, "back.infrared.diffuse"),
        ({"front": {"specular": 0.1, "reflectance": 0.2}}, "reflectance is given beside"),
        ({"cant": 24}, "cant = 24 has no unit"),
        ({"cant": "114 deg"}, "cant is outside"),
        ({"limits": ["90 deg", "-90 deg"]}, "wrong order"),
        ({"limits": ["0 deg", "9 deg"], "angle": "5 deg"}, "limits is given beside angle"),
        ({"normal": [0, 0.4, 0.9]}, "right angles"),
    ],
)
def test_a_bad_array_is_refused_by_its_key(array, words):
    with pytest.raises(gyrostat.InputError, match=words):
        craft(solar_arrays=[ARRAY | array])
