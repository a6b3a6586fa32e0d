"""The bound against the reference values, a closed form and brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.constants import AU, LIGHT_SPEED
from gyrostat.planning.unloading import poses, reach, unloading_bound
from support import CASES

HEO = gyrostat.load(CASES / "heo.toml")


def bound(craft=HEO.spacecraft, orbit=HEO.orbit, **settings):
    defaults = {
        "momentum": [1, 1, 1],
        "duration": "1000 h",
        "epoch": HEO.epoch,
        "models": HEO.models,
    }
    return unloading_bound(orbit, craft, **defaults | settings)


def test_the_papers_spacecraft_has_the_reference_limits():
    result = bound()
    assert np.interp(744 * 3600, result.t, result.momentum) == pytest.approx(0.52, abs=0.005)
    assert result.least_time / 3600 == pytest.approx(961, abs=1)
    assert (np.diff(result.momentum) <= 0).all()


def test_the_curve_is_as_tight_on_the_way_as_a_bound_that_ends_there():
    curve = bound()
    for hours in (100, 300, 600, 744):
        tight = bound(duration=f"{hours} h").momentum[-1]
        on_the_way = np.interp(hours * 3600, curve.t, curve.momentum)
        assert on_the_way == pytest.approx(tight, abs=0.002 * np.sqrt(3))


@given(st.integers(0, 2**32), st.integers(1, 60))
def test_no_corner_of_a_hull_lies_before_its_nearest_point(seed, count):
    random = np.random.default_rng(seed)
    corners = random.normal(random.normal(size=3), 10 ** random.uniform(-3, 0, 3), (count, 3))
    nearest = reach.nearest_in_hull(corners)
    assert (corners @ nearest).min() == pytest.approx(nearest @ nearest, abs=1e-9)


def test_a_black_plate_far_from_the_earth_unloads_at_its_one_torque():
    craft = HEO.spacecraft.replace(
        facets=[{"area": 2, "normal": [0, 0, 1], "position": [0.5, 0, 0]}]
    )
    orbit = {
        "source": "kepler",
        "semi_major_axis": "3e5 km",
        "inclination": "90 deg",
        "raan": "90 deg",
    }
    north = [0, -0.39777716, 0.91748206]
    result = bound(craft, orbit, momentum=north, models=["srp"], duration="3 d")
    torque = 1361 / LIGHT_SPEED * (AU / 1.4901e11) ** 2 * 2 * 0.5
    assert result.least_time == pytest.approx(0.9 / torque, rel=1e-3)


def test_a_short_span_has_no_least_time_and_no_momentum_needs_none():
    assert bound(duration="10 h").least_time is None
    assert bound(duration="10 h", momentum=[0, 0, 0]).least_time == 0


def test_torques_that_the_bound_does_not_count_are_refused():
    with pytest.raises(gyrostat.InputError, match="only"):
        bound(models=["srp", "aero"])


@given(st.integers(0, 2**32))
@settings(max_examples=10)
def test_the_minimum_over_attitudes_is_global(seed):
    random = np.random.default_rng(seed)
    facets = [
        {
            "area": 1,
            "normal": random.normal([0, 0, 0.5]),
            "position": random.normal(0, 0.5, 3),
            "reflectance": 0.5,
        }
        for _ in range(6)
    ]
    axes = Rotation.from_quat(random.normal(size=4)).as_matrix()
    craft = HEO.spacecraft.replace(facets=facets, inertia=axes @ HEO.spacecraft.inertia @ axes.T)
    model = poses.torque_model(craft, HEO.models, np.array([0.0, 0.0, 1.0]), 0.3)
    start = random.uniform(29, 33) * 3600  # about the periapsis, where both torques count
    cell = reach.cells_between(
        model, HEO.replace(duration="40 h").ephemeris(), start + np.array([0, 60])
    )
    direction = random.normal(size=3)
    found = reach.furthest(reach.pose_grid(model), cell, tuple(direction), True)[-1] @ direction

    tilt = model.max_tilt * np.minimum(random.uniform(0, 2, 20000), 1)
    azimuth, roll = random.uniform(0, 2 * np.pi, (2, 20000))
    trials = zip(tilt * np.cos(azimuth), tilt * np.sin(azimuth), roll, strict=True)
    searched = np.array([reach.impulse_in(model, cell, 0, pose) for pose in trials]) @ direction
    assert found < searched.min() + 1e-3 * np.ptp(searched)
