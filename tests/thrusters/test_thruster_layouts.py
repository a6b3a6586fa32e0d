import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import differential_evolution
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from gyrostat import InfeasibleError
from gyrostat.planning.thrusters import Spec, margin, mountings, paper_tests
from support import CASES

CASE = Spec.from_file(CASES / "thrusters.toml").replace(burn=None)
SIGNS = np.array(
    [
        [[1, 1, -1], [-1, 1, 1], [1, -1, 1], [-1, -1, -1]],
        [[1, 1, 1], [-1, 1, -1], [-1, -1, 1], [1, -1, -1]],
    ]
).reshape(8, 3)

seeds = st.integers(0, 2**32 - 1)


def hull_margin(torques):
    return max(-ConvexHull(torques).equations[:, 3].max(), 0)


def encloses_zero(torques):
    """By barycentric coordinates, for a stack of tetrahedra."""
    ones = np.ones((*torques.shape[:-1], 1))
    return (np.linalg.inv(np.concatenate([torques, ones], axis=-1))[..., 3, :] > 0).all(axis=-1)


def about_zero(seed):
    random = np.random.default_rng(seed)
    corners = random.normal(size=(4, 3))
    return corners - random.dirichlet([3] * 4) @ corners


def unit_vectors(random, *shape):
    vectors = random.normal(size=(*shape, 3))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def assert_on_the_faces(layout, distance, half_width, axial_fraction):
    push = np.repeat([1, -1], 4)
    assert layout.directions[:, 2] == pytest.approx(push * axial_fraction)
    assert layout.positions[:, 2] == pytest.approx(-push * distance)  # so the plumes leave
    assert (np.abs(layout.positions[:, :2]) <= np.multiply(half_width, 1 + 1e-12)).all()


@pytest.mark.parametrize("solution", [None, "inner", "outer"])
def test_okhitina_cube_has_its_margin_and_the_torques_asked_for(solution):
    plan = CASE.replace(cube_solution=solution).solve()
    layout = plan.layout
    assert plan.margin == pytest.approx(0.01732, abs=5e-6)
    assert plan.robust
    assert np.cross(layout.positions, 0.1 * layout.directions) == pytest.approx(0.03 * SIGNS)
    assert_on_the_faces(layout, 0.5, 1, 0.8)
    assert layout.directions.reshape(2, 4, 3).sum(axis=1)[:, :2] == pytest.approx(np.zeros((2, 2)))
    both = mountings([0.03, 0.03, -0.03], thrust=0.1, face_distance=0.5, axial_fraction=0.8)
    assert layout.positions[0] == pytest.approx(both[solution == "outer"].position)


def test_both_mountings_are_those_of_the_corrected_table_2():
    # The table has the thruster on the +z face. Negating r and m moves it to the −z face.
    both = mountings([-0.03, -0.03, 0.03], thrust="100 mN", face_distance=0.5, axial_fraction=0.8)
    table = [
        [(-0.036612, 0.536612, 0.5), (0.541421, 0.258579, 0.8)],
        [(-0.213388, 0.713388, 0.5), (0.258579, 0.541421, 0.8)],
    ]
    assert np.array([(-r, e) for r, e in both]) == pytest.approx(np.array(table), abs=1e-6)


@given(
    seeds,
    st.sampled_from(["north", "south"]),
    st.sampled_from([(1, 1, 1), (0, 1, 1), (1, 0, 0), (0, 0, 0)]),
)
def test_any_reachable_torque_has_two_mountings_that_give_it(seed, group, mask):
    random = np.random.default_rng(seed)
    torque, axial = random.normal(size=3) * mask, random.uniform(0.1, 0.99)
    faces = {"thrust": 2, "face_distance": 0.7, "axial_fraction": axial, "group": group}
    if axial * np.linalg.norm(torque) > np.hypot(*torque[:2]):
        with pytest.raises(InfeasibleError, match="axial_fraction"):
            mountings(torque, **faces)
        return
    inner, outer = mountings(torque, **faces)
    assert not np.allclose(inner.direction, outer.direction)
    for position, direction in (inner, outer):
        assert np.cross(position, 2 * direction) == pytest.approx(torque, abs=1e-12)
        assert np.linalg.norm(direction) == pytest.approx(1)
        push = 1 if group == "north" else -1
        assert (direction[2], position[2]) == pytest.approx((push * axial, -push * 0.7))


def test_a_cube_with_no_size_is_the_largest_that_fits():
    layout = CASE.replace(cube_half_side=None).solve().layout
    assert layout.margin == pytest.approx(0.03872, abs=5e-6)
    assert np.abs(layout.positions[:, :2]).max() == pytest.approx(1)


@given(seeds)
def test_margin_is_the_distance_to_the_nearest_face_of_the_hull(seed):
    for torques in (about_zero(seed), np.random.default_rng(seed).normal(size=(4, 3))):
        assert margin(torques) == pytest.approx(hull_margin(torques), abs=1e-12)


@pytest.mark.parametrize(
    "torques", [np.zeros((4, 3)), SIGNS[:4] * [1, 1, 0], SIGNS[[0, 0, 1, 2]], SIGNS[:4] - SIGNS[0]]
)
def test_flat_tetrahedra_and_zero_on_the_surface_have_no_margin(torques):
    assert margin(torques) == 0
    tests = paper_tests(torques, 0)
    assert not any([tests.encloses_zero, tests.never_coplanar, tests.eigenvalue])


@given(seeds)
def test_errors_under_the_margin_keep_zero_inside_and_one_just_over_does_not(seed):
    for torques in (about_zero(seed), 0.03 * SIGNS[:4]):
        radius = margin(torques)
        errors = 0.999999 * radius * unit_vectors(np.random.default_rng(seed), 2000, 4)
        assert encloses_zero(torques + errors).all()
        planes = ConvexHull(torques).equations
        inward = -planes[planes[:, 3].argmax(), :3]
        assert encloses_zero(torques + 0.999999 * radius * inward)
        assert not encloses_zero(torques + 1.000001 * radius * inward)


@given(seeds, st.sampled_from([0.2, 0.7, 0.9999, 1.0001, 1.5, 4, 1e20]))
def test_the_papers_tests_agree_with_the_margin(seed, ratio):
    torques = about_zero(seed)
    tests = paper_tests(torques, ratio * margin(torques))
    assert all(tests[:4]) == (ratio < 1)
    assert ratio < 1 or not tests.eigenvalue


@given(seeds)
def test_equation_7_says_whether_zero_is_inside(seed):
    m = np.random.default_rng(seed).normal(size=(4, 3))
    products = [(-1) ** i * np.linalg.det(np.delete(m, i, axis=0)) for i in range(4)]
    assert paper_tests(m, 0).encloses_zero == (len(set(np.sign(products))) == 1)


@pytest.mark.parametrize(
    ("test", "threshold"),
    [
        ("balls_apart", 2**0.5),
        ("never_collinear", 1),
        ("never_coplanar", 3**-0.5),
        ("eigenvalue", 3**-0.5),
    ],
)
def test_each_test_of_the_unit_cube_fails_at_its_own_threshold(test, threshold):
    assert getattr(paper_tests(SIGNS[:4], 0.999 * threshold), test)
    assert not getattr(paper_tests(SIGNS[:4], 1.001 * threshold), test)


@pytest.mark.parametrize(("shift", "angle"), [(0.002, 0.01), (0, 0.5), (0.03, 0)])
def test_the_bound_from_tolerances_holds_and_is_nearly_reached(shift, angle):
    layout, random = CASE.solve().layout, np.random.default_rng(0)
    bound = layout.torque_error(position=shift, centre_of_mass=2 * shift, direction=f"{angle} rad")
    moved = shift * unit_vectors(random, 5000, 8) - 2 * shift * unit_vectors(random, 5000, 1)
    axes = np.cross(unit_vectors(random, 5000, 8), layout.directions)
    axes /= np.linalg.norm(axes, axis=-1, keepdims=True)
    turns = Rotation.from_rotvec(angle * axes.reshape(-1, 3))
    turned = turns.apply(np.tile(layout.directions, (5000, 1))).reshape(-1, 8, 3)
    errors = np.cross(layout.positions + moved, 0.1 * turned) - layout.torques
    assert 0.9 * bound < np.linalg.norm(errors, axis=-1).max() <= bound


def test_tolerances_decide_robustness_when_their_bound_is_the_greater():
    fine = CASE.replace(tolerances={"position": "1 mm"}).solve()
    assert (fine.tolerance_error, fine.torque_error) == pytest.approx((1e-4, 0.0087))
    coarse = CASE.replace(tolerances={"centre_of_mass": "20 cm"}).solve()
    assert coarse.torque_error == pytest.approx(0.02)
    assert not coarse.robust


def test_optimal_is_2_7_times_the_papers_margin_and_the_same_every_time():
    spec = CASE.replace(layout="optimal")
    layout = spec.solve().layout
    assert layout.margin == pytest.approx(0.04664, abs=5e-6)
    assert min(map(hull_margin, layout.torques.reshape(2, 4, 3))) >= 0.0460
    assert_on_the_faces(layout, 0.5, 1, 0.8)
    assert layout.directions[:4, :2].sum(axis=0) == pytest.approx([0, 0], abs=1e-6)
    assert spec.solve().layout == layout


@pytest.mark.parametrize(
    ("thrust", "distance", "widths", "axial"),
    [(22, 1.1, [0.6, 0.9], 0.95), (0.005, 0.15, [0.1, 0.1], 0.6)],
)
def test_differential_evolution_does_not_beat_optimal(thrust, distance, widths, axial):
    faces = {"face_distance": distance, "face_half_width": widths, "axial_fraction": axial}
    layout = Spec(layout="optimal", thrust=thrust, **faces).solve().layout
    assert_on_the_faces(layout, distance, widths, axial)

    def loss(unknowns):
        x, y, azimuth = unknowns.reshape(3, 4, -1).transpose(0, 2, 1)
        across, one = np.sqrt(1 - axial**2), np.ones_like(x)
        r = np.stack([x * widths[0], y * widths[1], -distance * one], axis=-1)
        e = np.stack([across * np.cos(azimuth), across * np.sin(azimuth), axial * one], axis=-1)
        planes = np.linalg.inv(np.dstack([np.cross(r, thrust * e), one]))
        return -(planes[:, 3] / np.linalg.norm(planes[:, :3], axis=1)).min(axis=1)

    bounds = [(-1, 1)] * 8 + [(-4, 4)] * 4
    rival = differential_evolution(
        loss,
        bounds,
        seed=1,
        popsize=8,
        maxiter=500,
        tol=1e-4,
        vectorized=True,
        updating="deferred",
        polish=False,
    )
    assert 0.7 * layout.margin < -rival.fun <= layout.margin * (1 + 1e-9)


@given(seeds)
def test_the_largest_cube_fits_any_faces_and_a_larger_does_not(seed):
    random = np.random.default_rng(seed)
    distance, widths, axial = (
        random.uniform(0.2, 2),
        random.uniform(0.3, 2, 2),
        random.uniform(0.4, 0.81),
    )
    spec = Spec(thrust=1, face_distance=distance, face_half_width=widths, axial_fraction=axial)
    try:
        layout = spec.solve().layout
    except InfeasibleError:
        assume(False)
    assert_on_the_faces(layout, distance, widths, axial)
    side = layout.torques[0, 0]
    assert layout.torques == pytest.approx(side * SIGNS)
    with pytest.raises(InfeasibleError, match="face_half_width"):
        spec.replace(cube_half_side=1.001 * side).solve()


def test_a_given_layout_is_judged_by_its_weaker_group_and_its_plumes():
    cube = CASE.solve().layout
    positions = cube.positions * np.repeat([1, -0.5], 4)[:, None]
    plan = Spec(
        layout="given",
        thrust=0.1,
        positions=positions,
        directions=3 * cube.directions,
        torque_error=0.01,
    ).solve()
    assert plan.layout.margins == pytest.approx({"north": cube.margin, "south": cube.margin / 2})
    assert not plan.robust
    assert all(plan.tests["north"])
    assert not plan.tests["south"].never_coplanar
    assert "[5, 6, 7, 8] point into the body" in plan.findings[1].text
