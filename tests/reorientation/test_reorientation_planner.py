import json
import re
import runpy

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InfeasibleError, InputError, testing
from gyrostat.constants import MU_EARTH
from gyrostat.models.pointwise import Pointwise
from gyrostat.planning.reorientation import Reorientation, reorient, search
from support import CASES, ROOT, cli, edited

CASE = Reorientation.from_file(CASES / "reorient.toml")
MOTION = np.sqrt(MU_EARTH / CASE.orbit.semi_major_axis**3)
PERIOD, SPEED = 2 * np.pi / MOTION, MOTION * CASE.orbit.semi_major_axis
NORMALS = Rotation.from_euler("ZX", [[212, 63], [215.25, 64.8]], degrees=True).apply([0, 0, 1])
TURN = np.arccos(NORMALS[0] @ NORMALS[1])


def angles(inclination, raan, periapsis):
    keys = "inclination", "raan", "argument_of_periapsis"
    return dict(zip(keys, [inclination, raan, periapsis] * u.deg, strict=True))


def flown_miss(plan):
    """Fly the arcs by Newton's law. The end must be the unthrusted state, turned as asked."""

    def motion(t, state, thrust):
        (x, y, z), (p, q, r) = state[:3], state[3:]
        normal = np.array([y * r - z * q, z * p - x * r, x * q - y * p])
        pull = MU_EARTH / (x * x + y * y + z * z) ** 1.5
        return np.append(state[3:], thrust * normal / np.sqrt(normal @ normal) - pull * state[:3])

    orbit = plan.request.orbit
    state, t = orbit.state(plan.epoch), 0.0
    for arc in plan.arcs:
        assert t <= arc.start < arc.end
        assert 0 < abs(arc.acceleration) <= plan.request.max_acceleration
        for span, thrust in (((t, arc.start), 0.0), (arc[:2], arc.acceleration)):
            state = solve_ivp(motion, span, state, "DOP853", args=(thrust,), rtol=1e-12).y[:, -1]
        t = arc.end
    asked = {key: value * u.rad for key, value in plan.request.target if value is not None}
    wanted = orbit.replace(**asked).trajectory(plan.epoch, t)(np.array([t]))[0]
    pairs = [(np.cross(state[:3], state[3:]), np.cross(wanted[:3], wanted[3:]))]
    pairs += [(state[:3], wanted[:3])] * (plan.request.match == "orientation")
    return max(np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in pairs)


def test_case_matches_the_plane_by_the_reference_arcs():
    plan = CASE.plan()
    lengths = [MOTION * (arc.end - arc.start) for arc in plan.arcs]
    assert lengths == pytest.approx([0.27290, 0.40456], abs=1e-5)
    assert [arc.acceleration for arc in plan.arcs] == [-0.101907, 0.101907]
    assert plan.duration <= 7637
    assert flown_miss(plan) < 1e-9


def test_case_matches_the_orientation_with_a_coast_sooner_than_the_reference_4_19144_rad():
    plan = CASE.replace(match="orientation").plan()
    assert MOTION * plan.duration < 4.0384
    assert plan.arcs[1].start > plan.arcs[0].end
    assert flown_miss(plan) < 1e-9


# Each cost is the one that the brute force in benchmarks/reorientation.py finds.
@pytest.mark.parametrize(
    ("e", "anomaly", "target", "match", "objective", "cost"),
    [
        (0.0, 100, (50, 190, 20), "plane", "time", 24663.82),
        (0.3, 40, (90, 240, 330), "orientation", "time", 88094.18),
        (0.7, 200, (40, 150, 60), "plane", "time", 31282.14),
        (0.7, 0, (64.8, 215.25, 0), "orientation", "time", 78607.57),
        (0.5, 170, (55, 220, 10), "plane", "delta-v", 424.639),
        (0.3, 40, (90, 240, 330), "orientation", "delta-v", 5754.781),
        (0.3, 40, (90, 240, 330), "plane", "energy", 57.99908),
    ],
)
def test_plan_costs_no_more_than_brute_force(e, anomaly, target, match, objective, cost):
    plan = CASE.replace(
        orbit=CASE.orbit.replace(eccentricity=e, true_anomaly=anomaly * u.deg),
        target=angles(*target),
        match=match,
        objective=objective,
        max_duration=2 * PERIOD,
    ).plan()
    found = {"time": plan.duration, "delta-v": plan.delta_v, "energy": plan.energy}[objective]
    assert found <= cost * (1 + 1e-6)
    assert flown_miss(plan) < 1e-8


def test_delta_v_in_five_orbits_is_just_above_the_bound():
    plan = CASE.replace(objective="delta-v", max_duration=5 * PERIOD).plan()
    assert 1 <= plan.delta_v / (SPEED * TURN) < 1.0001
    assert plan.duration <= 5 * PERIOD
    assert flown_miss(plan) < 1e-8


def test_far_deadline_does_not_shred_a_delta_v_plan():
    plan = CASE.replace(objective="delta-v", max_duration="20 yr").plan()
    assert len(plan.arcs) < 70
    assert 1 <= plan.delta_v / (SPEED * TURN) < 1.0001


def test_energy_is_within_a_thousandth_of_the_sinusoids():
    # For a small turn in whole revolutions the best thrust is u = (2 v Δ / T) cos(from the node).
    plan = CASE.replace(
        objective="energy", max_duration=3 * PERIOD, target={"inclination": "63.1 deg"}
    ).plan()
    assert 1 <= plan.energy / (2 * (SPEED * np.radians(0.1)) ** 2 / (3 * PERIOD)) < 1.001
    assert flown_miss(plan) < 1e-8


@pytest.mark.parametrize(("objective", "weight"), [("delta-v", "1e-5 m/s2"), ("energy", 1e-6)])
def test_weighted_plan_beats_every_deadline(objective, weight):
    request = CASE.replace(objective=objective, max_acceleration=0.01, time_weight=weight)

    def cost(plan):
        return request.time_weight * plan.duration + getattr(plan, objective.replace("-", "_"))

    deadlines = np.array([0.6, 1.7, 3.2, 5]) * PERIOD
    rivals = [cost(request.replace(time_weight=None, max_duration=t).plan()) for t in deadlines]
    assert cost(request.plan()) <= min(rivals) * (1 + 1e-4)
    assert request.replace(max_duration=0.7 * PERIOD).plan().duration <= 0.7 * PERIOD


def test_electric_thruster_takes_the_time_that_averaging_gives():
    plan = CASE.replace(max_acceleration=1e-4, target={"inclination": "68 deg"}).plan()
    assert plan.duration == pytest.approx(np.pi / 2 * SPEED * np.radians(5) / 1e-4, abs=PERIOD / 8)
    assert flown_miss(plan) < 1e-8


@settings(max_examples=6)
@given(
    st.sampled_from([0, 0.2, 0.7]),
    st.sampled_from([0, 30, 180]),
    st.sampled_from([0, 35, 170, 180]),
    st.integers(0, 359),
    st.sampled_from(["plane", "orientation"]),
)
def test_circular_equatorial_and_reversed_orbits_reach_their_targets(e, tilt, goal, angle, match):
    orbit = CASE.orbit.replace(eccentricity=e, true_anomaly="77 deg", **angles(tilt, 50, angle))
    plan = CASE.replace(orbit=orbit, target=angles(goal, angle, 10), match=match).plan()
    assert flown_miss(plan) < 1e-8


@pytest.mark.parametrize("inclination", [0, 63, 180])
def test_circle_keeps_its_own_node_and_periapsis_so_that_it_is_on_target_already(inclination):
    own = angles(inclination, 212, 140)
    plan = CASE.replace(orbit=CASE.orbit.replace(**own), target=own, match="orientation").plan()
    assert (plan.arcs, plan.duration, plan.delta_v) == ((), 0, 0)
    assert plan.acceleration([0, 10]).tolist() == [0, 0]


@pytest.mark.parametrize("e", [0, 0.7])
def test_state_vector_gives_the_plan_of_its_elements(e):
    orbit = CASE.orbit.replace(eccentricity=e, true_anomaly="200 deg")
    position, velocity = orbit.state(CASE.epoch).reshape(2, 3)
    request = CASE.replace(orbit=orbit, match="orientation", target=angles(75, 243, 50))
    state = gyrostat.orbit("state", position=position, velocity=velocity)
    assert request.replace(orbit=state).plan().duration == pytest.approx(request.plan().duration)


def test_elements_of_another_epoch_are_carried_to_the_plans():
    earlier = CASE.orbit.replace(epoch="2026-05-31T23:00:00", true_anomaly=-3600 * MOTION * u.rad)
    assert CASE.replace(orbit=earlier).plan().duration == pytest.approx(7636.841)


def test_plan_gives_its_elements_at_any_time_in_any_order():
    plan = reorient(CASE.orbit, CASE.target, max_acceleration=0.1, epoch=CASE.epoch)
    found = np.degrees(plan.elements([2 * plan.duration, -5, plan.duration]))
    assert found[:2] == pytest.approx(np.array([[64.8, 63, 64.8], [215.25, 212, 215.25]]))
    assert plan.acceleration(plan.epoch + [-1, 1, 5000, 9000] * u.s).tolist() == [0, -0.1, 0.1, 0]


def test_plan_that_fails_its_check_is_not_returned(monkeypatch):
    real = search.quickest
    monkeypatch.setattr(search, "quickest", lambda p: real(p)._replace(levels=np.array([-1, 0.99])))
    with pytest.raises(InfeasibleError, match="fails its check"):
        CASE.plan()


def test_force_model_pushes_along_the_normal_for_exactly_the_plans_impulse():
    plan = CASE.plan()
    testing.check_model(plan.model())
    craft, later = testing.example_spacecraft(), plan.epoch + 100 * u.s
    loads = plan.model().prepare(gyrostat.Context(spacecraft=craft, epoch=later))
    assert loads.breaks() == pytest.approx(np.array([0, plan.arcs[0].end, plan.duration]) - 100)
    attitude, push = Rotation.from_rotvec([0.3, -1, 2]), Pointwise(loads)
    for t in (-200.0, 0.0, 3000.0, 7600.0):
        place = [7e6, 0, 0], [0, 0, 7e3], [1e11, 0, 0]
        force, torque = push(t, *place, np.roll(attitude.as_quat(), 1))
        expected = craft.mass * plan.acceleration(t + 100) * np.array([0, -1, 0])
        assert attitude.apply(force) == pytest.approx(expected)
        assert not torque.any()


def test_force_model_refuses_arcs_that_overlap():
    arcs = [{"start": t, "end": t + 10, "acceleration": 1} for t in (0, 5)]
    with pytest.raises(InputError, match=r"arcs\[1\].start = 5 s is before"):
        gyrostat.model("normal-thrust", arcs=arcs)


def test_command_prints_json_alone_and_writes_its_report(tmp_path):
    spec = edited("reorient.toml", tmp_path, ("epoch =", 'name = "<b>$x"\nepoch ='))
    result = cli("reorient", spec, "--json", "--out", tmp_path / "out")
    found = json.loads(result.stdout)
    assert found["duration"] == pytest.approx(7636.841)
    assert found["delta_v"] == pytest.approx(0.101907 * found["duration"])
    assert [list(arc) for arc in found["arcs"]] == [["start", "end", "acceleration"]] * 2
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["arcs"] == found["arcs"]
    rows = np.loadtxt(tmp_path / "out" / "arcs.csv", delimiter=",", skiprows=1)
    assert rows.tolist() == [list(arc.values()) for arc in found["arcs"]]
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Plot: Thrust and elements" in page
    assert "&lt;b&gt;$x" in page


def test_command_gives_an_empty_plan_for_a_target_already_reached(tmp_path):
    spec = edited("reorient.toml", tmp_path, ("64.8 deg", "63 deg"), ("215.25 deg", "572 deg"))
    found = json.loads(cli("reorient", spec, "--json").stdout)
    assert (found["duration"], found["delta_v"], found["arcs"]) == (0, 0, [])
    assert "No thrust is needed" in cli("reorient", spec, "--out", tmp_path / "out").stdout


@pytest.mark.parametrize("objective", ["time", "delta-v", "energy"])
def test_short_deadline_exits_1_with_a_least_time_that_works(tmp_path, objective):
    def run(deadline):
        change = 'objective = "time"', f'max_duration = "{deadline}"\nobjective = "{objective}"'
        return cli("reorient", edited("reorient.toml", tmp_path, change), "--json")

    refused = run("1 h")
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "7636.84 s" in refused.stderr
    offered = re.search(r'max_duration = "(.*?)"', refused.stderr)[1]
    assert json.loads(run(offered).stdout)["duration"] <= 7637


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('= "time" ', '= "delta-v" ', "max_duration is missing"),
        ('= "time" ', '= "fuel" ', 'objective = "fuel" is not allowed'),
        ('= "time" ', '= "time"\ntime_weight = 1', "time_weight: has no use"),
        ('= "time" ', '= "energy"\ntime_weight = "1 m/s2"', 'Give a unit like "m2/s4"'),
        ('= "time" ', '= "energy"\ntime_weight = -1', "is negative"),
        ('= "time" ', '= "energy"\nmax_duration = "20 yr"', "past the limit of 3000 revolutions"),
        ("0.101907 m/s2", "0 m/s2", "must be greater than zero"),
        ("0.101907 m/s2", "1e-9 m/s2", "past the limit of 3000 revolutions"),
        ("0.101907 m/s2", "1e9 m/s2", "is past the limit for this orbit"),
        ('"64.8 deg"', "64.8", "target.inclination = 64.8 has no unit"),
        ("64.8 deg", "200 deg", "target.inclination is outside 0 to 180"),
        ('epoch = "2026-06-01T00:00:00"', "", "epoch is missing"),
    ],
)
def test_bad_spec_exits_2_and_names_the_file_and_the_key(tmp_path, old, new, message):
    result = cli("reorient", edited("reorient.toml", tmp_path, (old, new)))
    assert result.exit_code == 2
    assert "reorient.toml" in result.stderr
    assert message in result.stderr


def test_weight_whose_best_plan_is_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(search, "LONGEST", 60.0)
    with pytest.raises(InputError, match="time_weight is so small"):
        CASE.replace(objective="energy", time_weight=1e-18).plan()


def test_escaping_orbit_is_refused():
    state = gyrostat.orbit("state", position=[7e6, 0, 0], velocity=[0, 12e3, 0])
    with pytest.raises(InputError, match="Only ellipses"):
        CASE.replace(orbit=state).plan()


def test_example_finds_a_quick_plan_and_one_at_the_bound(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "examples" / "reorient_orbit.py"))
    assert names["quick"].duration < 2.2 * 3600
    assert names["cheap"].delta_v == pytest.approx(SPEED * TURN, rel=1e-4)
    assert (tmp_path / "results" / "reorientation.html").is_file()
