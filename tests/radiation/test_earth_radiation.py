import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from earth_light import BOX_WING, EPOCH, brute_force, loads_of, places
from gyrostat import InputError, Spacecraft, testing
from gyrostat.constants import EARTH_RADIUS
from gyrostat.environment.ephemeris import sun_position


@pytest.mark.parametrize("height", [300e3, 800e3, 23222e3])
def test_force_and_torque_match_a_sum_over_the_whole_ground(height):
    points = list(places(height, 12))
    exact = np.array([brute_force(BOX_WING, *point) for point in points])
    greatest = np.linalg.norm(exact, axis=2).max(axis=0)
    for options, tolerance in ({}, 0.01), ({"rings": 12}, 1e-3):
        model = loads_of(BOX_WING, **options)
        misses = np.linalg.norm([model(*point) for point in points] - exact, axis=2)
        print(height, options, misses.max(axis=0) / greatest)
        assert (misses.max(axis=0) < tolerance * greatest).all()


def test_at_night_only_the_infrared_optics_count():
    def plate(**optics):
        facets = [{"area": 1, "normal": [0, 0, 1], **optics}]
        return loads_of(Spacecraft(mass=1, inertia=[1, 1, 1], facets=facets))

    sun = sun_position(EPOCH, 0.0)
    sun /= np.linalg.norm(sun)
    down = Rotation.align_vectors([sun], [[0, 0, 1]])[0]
    point = 0.0, -7e6 * sun, down
    black, mirror = plate()(*point)[0], plate(specular=1)(*point)[0]
    assert mirror[2] == pytest.approx(2 * black[2], rel=1e-12)
    assert plate(specular=1, infrared={"specular": 0})(*point)[0] == pytest.approx(black, abs=1e-20)


@pytest.fixture(scope="module")
def cube():
    return loads_of(Spacecraft(mass=1, inertia=[1, 1, 1], box={"size": [1, 1, 1]}))


@given(seed=st.integers(0, 2**32))
def test_a_black_body_is_pushed_away_from_the_earth_and_never_harder_than_by_the_sun(cube, seed):
    random = np.random.default_rng(seed)
    up = Rotation.from_quat(random.normal(size=4)).apply([0, 0, 1])
    attitude = Rotation.from_quat(random.normal(size=4))
    radius = EARTH_RADIUS * (1 + 10 ** random.uniform(-2, 2))
    force, torque = cube(random.uniform(0, 3e7), radius * up, attitude)
    assert 0 < attitude.apply(force) @ up < 4.6e-6 * np.sqrt(3) * (EARTH_RADIUS / radius) ** 2
    assert np.linalg.norm(torque) < 1e-12 * np.linalg.norm(force)


def test_a_run_records_the_loads_of_single_points():
    orbit = testing.example_orbit()
    run = gyrostat.simulate(
        orbit, BOX_WING, "nadir", epoch=EPOCH, duration="2 h", models=["earth-radiation"]
    )
    model = loads_of(BOX_WING)
    for row in range(0, len(run.t), len(run.t) // 7):
        attitude = Rotation.from_quat(np.roll(run.quaternion[row], -1))
        force, torque = model(run.t[row], run.position[row], attitude)
        assert run.forces["earth-radiation"][row] == pytest.approx(force, rel=1e-6, abs=1e-15)
        assert run.torques["earth-radiation"][row] == pytest.approx(torque, rel=1e-6, abs=1e-15)


def test_it_passes_the_checks_for_plugins():
    testing.check_model(gyrostat.model("earth-radiation"))


def test_no_rings_and_a_bare_spacecraft_are_refused():
    with pytest.raises(InputError, match="rings = 0"):
        gyrostat.model("earth-radiation", rings=0)
    with pytest.raises(InputError, match="nothing to press on"):
        loads_of(Spacecraft(mass=1, inertia=[1, 1, 1]))
