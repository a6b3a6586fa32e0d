"""The law in closed loop. Long runs take a 5 s step, which changes nothing that is asserted."""

import runpy

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrostat
from support import CASES, ROOT

HEO, XMM = gyrostat.load(CASES / "heo.toml"), gyrostat.load(CASES / "xmm.toml")
GEO = {"source": "kepler", "semi_major_axis": "42164 km", "inclination": "0 deg"}
METHODS = ["approximate", "exact", "optimal"]


def fly(method, scenario=HEO, law=None, **changes):
    attitude = gyrostat.law("sun-desat", method=method, **law or {})
    return scenario.replace(attitude=attitude, **{"step": 5} | changes).run()


def size(run):
    return np.linalg.norm(run.total_momentum, axis=1)


def assert_within_limits(run, cone=10):
    t = np.arange(3600, run.duration, 20.0)
    sun = run.ephemeris.sun(t)
    panels = run.attitude(t).apply(run.scenario.spacecraft.panel_normal)
    cosine = (panels * sun).sum(axis=1) / np.linalg.norm(sun, axis=1)
    assert cosine.min() > np.cos(np.radians(cone + 0.5))
    assert run.summary["wheels"]["momentum_use"] < 1
    assert run.summary["wheels"]["torque_use"] < 1


@pytest.mark.parametrize(
    ("method", "most"), [("approximate", 0.88), ("exact", 0.88), ("optimal", 0.55)]
)
def test_the_papers_spacecraft_unloads(method, most):
    run = fly(method, step=1)
    assert size(run)[0] == pytest.approx(np.sqrt(3))
    assert size(run)[-1] <= most
    assert_within_limits(run)
    assert run.summary["ok"]


def test_plain_sun_pointing_loads_the_wheels():
    assert size(HEO.replace(attitude="sun-pointing", step=5).run())[-1] > 3


@pytest.mark.parametrize("method", ["approximate", "optimal"])
def test_sixty_orbits_end_unloaded_without_chatter(method):
    run = fly(method, duration="3718 h")
    late = run.t > run.duration * 2 / 3
    assert size(run)[late].max() < 0.2
    slewing = run.peaks.rate[late] > 5e-4
    assert np.count_nonzero(slewing[1:] & ~slewing[:-1]) < 5 * 20  # in 20 orbits
    assert slewing.mean() < 0.04
    assert_within_limits(run)
    if method == "optimal":
        unloaded_at = run.summary["unloading"]["unloaded_at"]
        assert unloaded_at < 1000 * 3600
        assert size(run)[run.t > unloaded_at].max() < 0.25


def test_xmm_unloads_with_no_tuning():
    run = XMM.run()
    assert size(run)[-1] < 0.5
    assert_within_limits(run)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("turn", [[90, 0, 0], [0, 90, 0], [180, 0, 0], [30, -70, 110]])
def test_the_choice_of_body_axes_does_not_matter(method, turn):
    matrix, craft = Rotation.from_rotvec(turn, degrees=True).as_matrix(), HEO.spacecraft
    facets = [
        f.replace(normal=matrix @ f.normal, position=matrix @ f.position) for f in craft.facets
    ]
    turned = craft.replace(inertia=matrix @ craft.inertia @ matrix.T, facets=facets)
    run = fly(method, spacecraft=turned, duration="124 h")
    assert size(run)[-1] == pytest.approx(size(fly(method, duration="124 h"))[-1], abs=0.01)
    assert_within_limits(run)


@pytest.mark.parametrize("method", METHODS)
def test_a_geostationary_satellite_unloads(method):
    run = fly(
        method,
        orbit=GEO,
        duration="20 d",
        initial={"quaternion": [1, 0, 0, 0], "wheel_momentum": [0, 1, 1]},
    )
    # What is left is along the Sun line, where gravity is too weak at this height to do much.
    assert run.summary["momentum"]["final_across_sun"] < 0.2
    assert size(run)[-1] < 0.5
    assert_within_limits(run)


@pytest.mark.parametrize("method", METHODS)
def test_no_momentum_stays_no_momentum(method):
    run = fly(method, orbit=GEO, duration="15 d", initial={})
    assert size(run).max() < 1.5 * run.summary["unloading"]["dead_band"]
    assert run.summary["unloading"]["slews"] < 15
    assert run.summary["ok"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("along", [1.7, -1.7])
def test_momentum_exactly_along_the_sun_line_hardly_moves_and_the_verdict_says_why(method, along):
    run = fly(method, XMM, duration="8 d", initial={"wheel_momentum": [0, 0, along]})
    # The canted panels are a windmill, whose 1e-7 N m along the Sun line no attitude avoids.
    windmill = np.sign(along) * 1.1e-7 * run.duration
    assert 1.4 < size(run)[-1] < 1.7 + windmill
    assert "along the Sun line" in repr(run)
    assert_within_limits(run)


def test_a_start_facing_exactly_away_from_the_sun_is_recovered():
    initial = {"offset": ["180 deg", "0 deg", "0 deg"], "wheel_momentum": [1, 1, 1]}
    run = fly("approximate", duration="3 h", initial=initial)
    assert run.sun_angle[0] == pytest.approx(np.pi)
    assert_within_limits(run)


@pytest.mark.parametrize("method", METHODS)
def test_a_target_momentum_is_reached(method):
    target = [1.0, 0.6, 0.2]
    run = fly(method, law={"target_momentum": target}, duration="20 d")
    assert np.linalg.norm(run.total_momentum[-1] - target) < 0.2


def test_the_papers_fixed_radius_gives_the_papers_result():
    run = fly("approximate", law={"switch_radius": "15000 km"})
    assert size(run)[-1] == pytest.approx(0.82, abs=0.06)


@pytest.mark.parametrize("method", METHODS)
def test_weak_wheels_in_a_pyramid_and_a_narrow_cone_are_respected(method):
    wheels = {
        "axes": [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]],
        "max_torque": 0.002,
        "max_momentum": 1.5,
    }
    initial = {"wheel_momentum": [1, 1, 1]}
    craft = HEO.spacecraft.replace(wheels=wheels)
    run = fly(
        method, law={"max_sun_angle": "3 deg"}, spacecraft=craft, initial=initial, duration="8 d"
    )
    assert size(run)[-1] < 1.6
    assert_within_limits(run, cone=3)


def test_optimal_unloads_a_spacecraft_that_is_not_what_it_believes():
    craft = HEO.spacecraft
    facets = [f.replace(position=f.position + np.array([0.014, 0.014, 0])) for f in craft.facets]
    true = craft.replace(inertia=[150 * 0.95, 120 * 1.05, 200 * 1.05], facets=facets)
    nominal = HEO.replace(
        attitude=gyrostat.law("sun-desat", method="optimal"), step=5, duration="80 d"
    )
    run = nominal.replace(spacecraft=true).run(nominal=nominal)
    assert size(run)[-1] < 0.2
    assert_within_limits(run)


@pytest.mark.parametrize("seed", range(100, 106))
def test_no_law_beats_the_bound_and_optimal_is_no_worse_than_the_paper(seed):
    _, scenario = runpy.run_path(ROOT / "benchmarks" / "unloading_study.py")["random_case"](seed)
    paper, best = (fly(m, scenario, duration="10 d") for m in ("approximate", "optimal"))
    plain = scenario.replace(attitude="sun-pointing", duration="10 d").run()
    bound = best.guidance.bound_for(best)
    for run in (plain, paper, best):
        assert (np.interp(bound.t, run.t, size(run)) > bound.momentum - 1e-3).all()
    assert size(best)[-1] < size(paper)[-1] + best.summary["unloading"]["dead_band"]


def test_in_low_orbit_the_papers_law_points_to_optimal_which_unloads():
    panel = {"area": 6, "normal": [0, -1, 0], "position": [0.03, -0.52, 0.05], "reflectance": 0.3}
    low = HEO.replace(
        epoch="2017-01-01",
        duration="5 d",
        orbit={"source": "kepler", "semi_major_axis": "6950 km", "inclination": "97.6 deg"},
        spacecraft=HEO.spacecraft.replace(
            inertia=[[60, 2, -1], [2, 75, 3], [-1, 3, 48]], facets=[panel]
        ),
        initial={"wheel_momentum": [1, -0.8, 0.6]},
    )
    paper = fly("approximate", low, step=2)
    assert not paper.summary["ok"]
    assert 'Try method = "optimal"' in str(paper)
    assert size(fly("optimal", low, step=2))[-1] < 0.3 * size(paper)[0]


@pytest.mark.parametrize(("mark", "ok"), [(None, None), (0.2, False), (1.72, True)])
def test_the_verdict_gives_no_tick_to_a_mark_that_was_missed(mark, ok):
    scenario = gyrostat.load(CASES / "heo.toml")
    law = gyrostat.law("sun-desat", unloaded_below=mark)
    summary = scenario.replace(duration="2 d", attitude=law, controller="ideal").run().summary
    (line,) = (line for line in summary["verdict"] if line["text"].startswith("The momentum"))
    assert line["ok"] is ok
    assert (summary["unloading"]["unloaded_at"] is not None) == (ok is True)
    assert summary["ok"] == (ok is not False)


@pytest.mark.parametrize("method", ["approximate", "optimal"])
def test_a_turning_array_and_a_mesh_unload_nearly_as_fast_as_the_bound_allows(method):
    wing = {"area": 5, "axis": [0, 1, 0], "position": [0, 2.5, 0], "front": {"specular": 0.2}}
    mesh = {"file": CASES / "mesh.obj", "unit": "mm", "reflectance": 0.3}
    craft = HEO.spacecraft.replace(facets=[], solar_arrays=[wing], meshes=[mesh])
    run = fly(method, spacecraft=craft, orbit=GEO, duration="4 h", controller="ideal")
    bound = run.guidance.bound_for(run)
    shed, most = size(run)[0] - size(run)[-1], bound.momentum[0] - bound.momentum[-1]
    assert most > 0.3
    assert 0.85 * most < shed < most


def test_a_torque_that_is_not_planned_for_is_named_and_has_no_bound():
    run = fly("approximate", models=["srp", "earth-radiation"], duration="1 h")
    assert 'not planned for the torque of "earth-radiation"' in str(run)
    assert run.guidance.bound_for(run) is None
