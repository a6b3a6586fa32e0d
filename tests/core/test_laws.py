"""The simple laws."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.kernel import quaternion as quaternions
from gyrostat.motion import angle_between, as_quaternion, as_rotation
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import check_law, example_orbit, example_spacecraft
from support import CASES

T = np.linspace(0, 6000, 13)
PATH = sample_orbit(example_orbit(), duration=6000)
TURNED = {"name": "offset", "law": "nadir", "rotation": ["20 deg", "-50 deg", "90 deg"]}


def sampled(law, **settings):
    return gyrostat.guide(law, orbit=example_orbit(), duration=6000, **settings).sample(T)


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


@pytest.mark.parametrize("law", ["inertial", "nadir", "sun-pointing", "sun-desat", TURNED])
def test_rates_match_the_differenced_attitude(law):
    check_law(law)


def test_nadir_is_consistent_on_a_perturbed_orbit():
    check_law(
        "nadir",
        orbit=gyrostat.orbit(
            "tle",
            lines=[
                "1 38012U 11076F   26150.65072994  .00000680  00000+0  15617-3 0  9991",
                "2 38012  98.1983 225.9882 0001421 106.1744  52.0652 14.58559424769437",
            ],
        ),
    )


def test_nadir_has_z_down_and_y_against_the_orbit_normal():
    attitude, position = sampled("nadir").attitude, PATH.position(T)
    np.testing.assert_allclose(attitude.apply([0, 0, 1]), -unit(position), atol=1e-12)
    normal = unit(np.cross(position, PATH.velocity(T)))
    np.testing.assert_allclose(attitude.apply([0, 1, 0]), -normal, atol=1e-12)


@pytest.mark.parametrize("axis", [[1, 0, 0], [0, -1, 0], [0, 0, -1], [1, 2, 3]])
def test_sun_pointing_faces_the_panels_to_the_sun(axis):
    craft = example_spacecraft().replace(facets=[{"area": 1, "normal": axis}])
    straight = sampled("sun-pointing", spacecraft=craft).attitude
    rolled = sampled({"name": "sun-pointing", "roll": "30 deg"}, spacecraft=craft).attitude
    direction = unit(np.array(axis, dtype=float))
    np.testing.assert_allclose(straight.apply(direction), unit(PATH.sun(T)), atol=1e-12)
    turn = (straight.inv() * rolled).as_rotvec(degrees=True)
    np.testing.assert_allclose(turn, np.tile(30 * direction, (len(T), 1)), atol=1e-9)


def test_facets_that_cancel_need_an_axis():
    craft = example_spacecraft().replace(facets=[{"area": 1, "normal": [0, 0, z]} for z in (1, -1)])
    with pytest.raises(gyrostat.InputError, match="axis is missing"):
        sampled("sun-pointing", spacecraft=craft)


def test_offset_turns_about_the_other_laws_axes():
    expected = sampled("nadir").attitude * Rotation.from_rotvec([20, -50, 90], degrees=True)
    assert (expected.inv() * sampled(TURNED).attitude).magnitude().max() < 1e-12


def test_offset_wraps_a_law_with_feedback():
    law = {"name": "offset", "law": "sun-desat", "rotation": ["0 deg", "0 deg", "5 deg"]}
    run = gyrostat.load(CASES / "heo.toml").replace(attitude=law, duration="1 d").run()
    assert run.summary["pointing"]["max_error"] < 1e-3
    assert run.summary["momentum"]["final"] < 1.7


def test_a_law_says_what_it_lacks():
    assert gyrostat.guide("inertial").sample(1e9).quaternion.tolist() == [1, 0, 0, 0]
    with pytest.raises(gyrostat.InputError, match="needs an orbit"):
        gyrostat.guide("nadir")
    with pytest.raises(gyrostat.InputError, match="without a simulation"):
        sampled("sun-desat", spacecraft=example_spacecraft())


@given(st.integers(0, 2**32))
def test_quaternion_kernels_match_scipy(seed):
    random = np.random.default_rng(seed)
    a, b = map(tuple, unit(random.normal(size=(2, 4))))
    vector = tuple(random.normal(size=3))
    product = as_quaternion(as_rotation(a) * as_rotation(b))
    assert angle_between(np.array(quaternions.multiply(a, b)), product) < 1e-14
    np.testing.assert_allclose(
        quaternions.rotate(a, vector), as_rotation(a).apply(vector), atol=1e-14
    )
    np.testing.assert_allclose(
        quaternions.to_rotation_vector(a), as_rotation(a).as_rotvec(), atol=1e-14
    )
    axes = quaternions.to_body_matrix(a)
    np.testing.assert_allclose(axes, as_rotation(a).as_matrix().T, atol=1e-14)
    assert angle_between(np.array(quaternions.from_axes(*axes)), np.array(a)) < 1e-14
