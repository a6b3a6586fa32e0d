"""The paper's minimisations against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.constants import MU_EARTH
from gyrostat.planning.unloading import closed_form, poses
from support import CASES

SCENARIO = gyrostat.load(CASES / "heo.toml")
COEFFICIENT = st.one_of(st.just(0.0), st.floats(1e-3, 10), st.floats(-10, -1e-3))
ANGLES = np.linspace(0, 2 * np.pi, 360, endpoint=False)


def objective(f, g, h, theta, phi, psi):
    return f * np.sin(phi + psi) + theta * (g * np.sin(phi) - h * np.sin(psi))


@given(COEFFICIENT, COEFFICIENT, COEFFICIENT, st.floats(0.01, 0.6))
def test_exact_matches_a_brute_force_search_and_approximate_is_within_root_two(f, g, h, theta):
    searched = min(
        objective(f, g, h, tilt, *np.meshgrid(ANGLES, ANGLES)).min()
        for tilt in (0, theta / 2, theta)
    )
    found = {}
    for exact in (True, False):
        sigma, psi, found[exact] = closed_form.minimise(f, g, h, theta, exact, 0.3)
        assert objective(f, g, h, theta, sigma - psi, psi) == pytest.approx(found[exact], abs=1e-12)
    assert searched * (1 + 1e-4) - 1e-12 <= found[True] <= searched + 1e-12
    assert found[False] <= found[True] / np.sqrt(2) + 1e-12


def cone(angle):
    """Return attitudes of the panel frame on the edge of a cone, in the Sun frame."""
    azimuth, roll = (a.ravel() for a in np.meshgrid(ANGLES[::5], ANGLES[::2]))
    return Rotation.from_euler("ZXZ", np.column_stack([azimuth, 0 * roll + angle, roll - azimuth]))


def model_of(craft, angle):
    return poses.torque_model(craft, SCENARIO.models, np.array([0.0, 0.0, 1.0]), angle)


def as_rotation(pose):
    return Rotation.from_matrix(np.transpose(poses.to_panel(pose)))


def test_the_simplified_torque_is_the_papers_equation_4():
    facets = SCENARIO.spacecraft.facets
    p, q = closed_form.simplified_torque(model_of(SCENARIO.spacecraft, 0.1).facets)
    a, b_and_d = -1.5 * (1 - 0.05), -1.5 * (2 / 3 * 0.05 + 2 * 0.05)
    centre, rho = ((facets[0].position + s * facets[1].position) / 2 for s in (1, -1))
    n, nu = ((facets[0].normal + s * facets[1].normal) / 2 for s in (1, -1))
    np.testing.assert_allclose(p, 2 * a * centre, rtol=0.01, atol=1e-12)
    np.testing.assert_allclose(
        q, 2 * b_and_d * (np.cross(centre, n) + np.cross(rho, nu)), rtol=0.02, atol=1e-12
    )


@given(st.integers(0, 2**32))
def test_the_pose_for_sunlight_is_the_best_in_a_narrow_cone(seed):
    random, angle = np.random.default_rng(seed), 0.02
    panel = {"area": 2, "normal": [0, 0, 1], "reflectance": 0.5}
    craft = SCENARIO.spacecraft.replace(
        facets=[panel | {"position": random.normal(0, [0.02, 0.02, 1])}]
    )
    model, excess = model_of(craft, angle), random.normal(0, [1, 1, 20])
    p, q = closed_form.simplified_torque(model.facets)
    pose, _ = closed_form.best_for_sunlight(model, p, q, tuple(excess), True, 0.0)

    def rate(attitude):
        return (np.cross(attitude.apply(p), [0, 0, 1]) + attitude.apply(q)) @ excess

    assert rate(as_rotation(pose)) == pytest.approx(rate(cone(angle)).min(), rel=2e-3)


@given(st.integers(0, 2**32), st.booleans())
def test_the_pose_for_gravity_is_the_best_in_a_narrow_cone(seed, principal):
    random, angle = np.random.default_rng(seed), 0.03
    axes = Rotation.from_rotvec(
        random.normal(size=3) * [not principal, not principal, 1]
    ).as_matrix()
    inertia = axes @ np.diag(random.uniform(110, 200, 3)) @ axes.T
    model = model_of(SCENARIO.spacecraft.replace(inertia=inertia), angle)
    position, along = random.normal(0, 1e7, 3), random.normal()
    pose, _ = closed_form.best_for_gravity(model, tuple(position), along, True, random.normal())

    def rate(attitude):
        r = attitude.inv().apply(position)
        torque = 3 * MU_EARTH / np.linalg.norm(position) ** 5 * np.cross(r, r @ inertia)
        return along * attitude.apply(torque)[..., 2]

    # The search gives up a little to stay with the nearer of two like optima.
    tolerance = 0.02 if principal else 0.1
    assert rate(as_rotation(pose)) == pytest.approx(rate(cone(angle)).min(), rel=tolerance)
