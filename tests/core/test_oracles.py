"""Against Basilisk 2.12.1's results."""

import json

import numpy as np
import pytest

import gyrostat
from gyrostat.models.pointwise import Pointwise
from gyrostat.motion import angle_between
from support import ORACLES

POINTS = json.loads((ORACLES / "basilisk.json").read_text())
FAR_SUN = (0.0, 0.0, 1.5e11)


@pytest.mark.parametrize("name", ["tumble", "gyrostat", "sunlight"])
def test_free_motion_matches_basilisk(name):
    run = gyrostat.load(ORACLES / f"{name}.toml").run()
    expected = np.loadtxt(ORACLES / f"{name}.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(run.t, expected[:, 0])
    np.testing.assert_allclose(run.position, expected[:, 1:4], rtol=0, atol=0.01)
    assert angle_between(run.quaternion, expected[:, 7:11]).max() < 2e-8
    np.testing.assert_allclose(run.rate, expected[:, 11:14], rtol=0, atol=1e-8)


def loads_of(model, **craft):
    spacecraft = gyrostat.Spacecraft(**{"mass": 1, "inertia": [1, 1, 1]} | craft)
    return Pointwise(model.prepare(gyrostat.Context(spacecraft)))


def assert_close(actual, expected):
    assert np.linalg.norm(actual - expected) <= 1e-9 * np.linalg.norm(expected)


@pytest.mark.parametrize("point", POINTS["gravity_gradient"])
def test_gravity_gradient_matches_basilisk(point):
    loads = loads_of(gyrostat.model("gravity-gradient"), inertia=point["inertia_body"])
    _, torque = loads(0, point["position_gcrf"], (0, 0, 0), FAR_SUN, point["quaternion"])
    assert_close(torque, point["torque_body"])


@pytest.mark.parametrize("point", POINTS["srp"])
def test_srp_matches_basilisk(point):
    facets = [{k.removesuffix("_body"): v for k, v in f.items()} for f in point["facets"]]
    loads = loads_of(gyrostat.model("srp", flux=1368), facets=facets)
    # Basilisk's values have no eclipse, so move both bodies until the Earth is out of the way.
    to_sun = np.subtract(point["sun_position_gcrf"], point["position_gcrf"])
    position = 1e-3 * to_sun
    force, torque = loads(0, position, (0, 0, 0), position + to_sun, point["quaternion"])
    assert_close(force, point["force_body"])
    assert_close(torque, point["torque_body"])
