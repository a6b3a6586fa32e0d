"""Meshes' loads against rays cast one by one at every triangle, and against facets."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.magnetic import aero_gamma
from gyrostat.planning.unloading import unloading_bound
from gyrostat.spacecraft.meshes.table import shading_of
from gyrostat_adapters.montecarlo.draws import Dispersions
from support import CASES

pytestmark = pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")

CASE = gyrostat.load(CASES / "mesh.toml")
OPTICS = {"specular": 0.25, "diffuse": 0.3}
DIRECTIONS = Rotation.random(500, 1).apply([0, 0, 1])


def block(size, centre, turn=(0, 0, 0)):
    corners = trimesh.creation.box(size).triangles.reshape(-1, 3)
    return (Rotation.from_rotvec(turn).apply(np.array(corners)) + centre).reshape(-1, 3, 3)


def saved(triangles, path, **options):
    corners = np.arange(3 * len(triangles)).reshape(-1, 3)
    trimesh.Trimesh(triangles.reshape(-1, 3), corners, process=False).export(path)
    return {"file": path, "unit": "m"} | options


def craft(**parts):
    return CASE.spacecraft.replace(**{"meshes": []} | parts)


def cast(triangles, source, specular, diffuse, rays=200):
    """Return the force and torque, by Möller and Trumbore's test of each ray on each triangle."""
    across = np.linalg.svd([source])[2][1:]
    across = Rotation.from_rotvec(0.6 * source).apply(across)
    flat = triangles.reshape(-1, 3) @ across.T
    shares = (np.stack(np.mgrid[:rays, :rays], axis=-1).reshape(-1, 2) + 0.5) / rays
    starts = (flat.min(axis=0) + shares * np.ptp(flat, axis=0)) @ across
    height, first = np.full(len(starts), -np.inf), np.full(len(starts), -1)
    for index, (a, b, c) in enumerate(triangles):
        u, v, t = np.linalg.inv(np.column_stack([b - a, c - a, -source])) @ (starts - a).T
        hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (t > height)
        height[hit], first[hit] = t[hit], index
    points, first = (
        (starts + np.nan_to_num(height)[:, None] * source)[first >= 0],
        first[first >= 0],
    )
    normal = trimesh.triangles.normals(triangles)[0][first]
    cosine = (normal @ source)[:, None]
    specular, diffuse = (np.resize(x, len(triangles))[first, None] for x in (specular, diffuse))
    leaving = specular * (2 * cosine * normal - source) + diffuse * np.sign(cosine) * normal / 1.5
    force = -(source + leaving) * np.ptp(flat, axis=0).prod() / rays**2
    return force.sum(axis=0), np.cross(points, force).sum(axis=0)


def assert_near(found, expected, share):
    for ours, theirs in zip(found, expected, strict=True):
        errors, sizes = np.linalg.norm([ours - theirs, theirs], axis=-1)
        assert errors.max() < share * sizes.max()


def cast_all(triangles, sources, *optics):
    return np.stack([cast(triangles, source, *optics) for source in sources], axis=1)


def test_the_shielded_bus_tumbles_under_the_loads_that_rays_give():
    run = CASE.replace(output_step="2 min").run()
    sun = run.attitude(run.t).inv().apply(run.ephemeris.sun(run.t))
    distance = np.linalg.norm(sun, axis=1, keepdims=True)
    pressure = gyrostat.model("srp").pressure * (149_597_870_700 / distance) ** 2
    triangles = trimesh.load(CASES / "mesh.obj", force="mesh").triangles / 1000
    expected = pressure * cast_all(triangles, sun / distance, 0.15, 0.15)
    assert_near((run.forces["srp"], run.torques["srp"]), expected, 0.005)


def test_meshes_of_two_materials_shade_and_pierce_each_other_in_light_and_in_the_flow(tmp_path):
    bus = np.vstack([block([1, 1.2, 1], [0.2, 0, 0]), block([0.1, 0.1, 2.5], [0, 0, 0], [1, 0, 1])])
    sheet = np.array([[[-1, -1, 0.2], [1.5, 0, 0.9], [-0.5, 1.3, 0.4]]])
    meshes = [
        saved(bus, tmp_path / "bus.obj", **OPTICS),
        saved(100 * sheet, tmp_path / "sheet.stl", closed=False, position=[0.1, 0, 0], unit="cm"),
    ]
    geometry = craft(meshes=meshes).geometry
    triangles, sources = np.vstack([bus, sheet + np.array([0.1, 0, 0])]), DIRECTIONS[:20]
    on_bus = np.arange(len(triangles)) < len(bus)
    expected = cast_all(triangles, sources, 0.25 * on_bus, 0.3 * on_bus)
    assert_near(geometry.radiation(sources), expected, 0.01)
    assert_near(geometry.drag(sources), 2.2 * cast_all(triangles, sources, 0, 0), 0.01)


def test_a_mesh_of_many_small_triangles_gives_the_loads_of_its_shape(tmp_path):
    coarse = fine = trimesh.load(CASES / "mesh.obj", force="mesh").apply_scale(1e-3)
    for _ in range(4):
        fine = fine.subdivide()
    geometry = craft(meshes=[saved(fine.triangles, tmp_path / "fine.stl", **OPTICS)]).geometry
    expected = cast_all(coarse.triangles, DIRECTIONS[:20], 0.25, 0.3)
    assert_near(geometry.radiation(DIRECTIONS[:20]), expected, 0.01)


def test_a_convex_mesh_agrees_with_its_facets(tmp_path):
    from scipy.spatial import ConvexHull

    points = np.random.default_rng(3).normal([0.2, -0.1, 0.1], 0.5, (14, 3))
    hull = ConvexHull(points)
    triangles, normals = points[hull.simplices], hull.equations[:, :3]
    optics = OPTICS | {"infrared": {"diffuse": 0.9}, "drag_coefficient": 2.5}
    facets = [
        {"area": area, "normal": normal, "position": corners.mean(axis=0)} | optics
        for area, normal, corners in zip(
            trimesh.triangles.area(triangles), normals, triangles, strict=True
        )
    ]
    with pytest.warns(gyrostat.GyrostatWarning, match="normals point inwards"):  # some of them
        ours = craft(meshes=[saved(triangles, tmp_path / "hull.stl", **optics)]).geometry
    theirs = craft(facets=facets).geometry
    assert_near(ours.drag(DIRECTIONS), theirs.drag(DIRECTIONS), 0.01)
    for band in ({}, {"infrared": True}):
        assert_near(ours.radiation(DIRECTIONS, **band), theirs.radiation(DIRECTIONS, **band), 0.01)


def test_the_bound_and_gamma_are_the_same_for_a_box_and_for_its_mesh(tmp_path):
    size, centre = [2, 1, 1.5], [-0.2, 0.05, 0.1]
    boxed = craft(box={"size": size, "position": centre} | OPTICS)
    meshed = craft(meshes=[saved(block(size, centre), tmp_path / "box.stl", **OPTICS)])
    low = {"source": "kepler", "semi_major_axis": "6800 km", "inclination": "97 deg"}
    gammas = [aero_gamma(each, low, epoch=CASE.epoch, duration="3 h") for each in (boxed, meshed)]
    assert gammas[1] == pytest.approx(gammas[0], rel=0.01)
    options = {"momentum": [0.3, 0, 0], "duration": "1 d", "epoch": CASE.epoch, "models": "srp"}
    left = [unloading_bound(CASE.orbit, each, **options).momentum[-1] for each in (boxed, meshed)]
    assert 0.3 - left[1] == pytest.approx(0.3 - left[0], rel=0.01)
    assert left[0] < 0.25


def test_a_study_that_disperses_optics_and_position_shades_the_mesh_once():
    table = {f"spacecraft.meshes.{key}": {"sigma": 0.05} for key in ("reflectance", "position")}
    nominal_force, nominal_torque = CASE.spacecraft.geometry.drag(DIRECTIONS)
    shaded = shading_of.cache_info().misses
    for run in range(3):
        drawn = Dispersions(CASE, table).draw(CASE, 1, run).scenario.spacecraft
        moved = nominal_torque + np.cross(drawn.meshes[0].position, nominal_force)
        np.testing.assert_allclose(drawn.geometry.drag(DIRECTIONS)[1], moved, atol=1e-9)
        assert drawn.meshes[0].reflectance != 0.3
        drawn.geometry.for_radiation()
    assert shading_of.cache_info().misses == shaded


def test_a_heap_of_triangles_is_refused_and_not_shaded_for_hours(tmp_path):
    heap = np.random.default_rng(0).uniform(-1, 1, (20_000, 3, 3))
    geometry = craft(meshes=[saved(heap, tmp_path / "heap.stl", closed=False)]).geometry
    with pytest.raises(gyrostat.InputError, match="too many layers"):
        geometry.for_drag()
