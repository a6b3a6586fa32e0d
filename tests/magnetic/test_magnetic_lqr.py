import json
import math

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrostat
from gyrostat import InfeasibleError, InputError
from gyrostat.constants import MU_EARTH
from gyrostat.controllers.magnetic import predicted_field
from support import CASES, cli, edited

CUBESAT = gyrostat.load(CASES / "cubesat.toml")
PERIOD = math.tau * math.sqrt(6793137.0**3 / MU_EARTH)
STATIONARY = {"name": "magnetic-lqr", "method": "stationary"}
CUBESATS = [
    [0.0021, 0.0022, 0.002],
    [0.0067, 0.042, 0.041],
    [0.042, 0.041, 0.0067],
    [0.06, 0.16, 0.12],
    [0.26, 0.27, 0.17],
]


def flown(gamma=0.0, field="igrf", orbit=None, craft=None, residual=(0, 0, 0), **changes):
    magnetic = {"field": field, "moment": 7.812e15, "residual_dipole": residual}
    settings = {
        "controller": "magnetic-lqr",
        "duration": 4 * PERIOD,
        "orbit": CUBESAT.orbit.replace(**orbit or {}),
        "spacecraft": CUBESAT.spacecraft.replace(**craft or {}),
        "models": {"gravity-gradient": {}, "magnetic": magnetic, "aero-linear": {"gamma": gamma}},
    }
    return CUBESAT.replace(**settings | changes).run()


def orbits_to_settle(run):
    time = run.summary["pointing"]["settling_time"]
    return math.inf if time is None else time / PERIOD


def coils(axes, limit=0.1):
    return {"magnetorquers": {"axes": axes, "max_dipole": limit}}


@pytest.mark.parametrize(
    ("gamma", "orbits", "peak"), [(0.078, 1.7, 32), (0, 1.4, 21), (-0.078, 1.3, 21)]
)
def test_the_papers_controller_settles_its_example(gamma, orbits, peak):
    run = flown(gamma, "axial-dipole", controller=CUBESAT.controller, duration=CUBESAT.duration)
    assert orbits_to_settle(run) <= orbits
    assert math.degrees(run.summary["pointing"]["max_error"]) == pytest.approx(peak, abs=0.6)
    assert not run.dipole[:, 1].any()


def test_the_papers_controller_tumbles_in_strong_air_and_the_summary_says_so():
    run = flown(0.156, "axial-dipole", controller=CUBESAT.controller, duration="5 d", step=2)
    assert not run.summary["ok"]
    assert run.summary["magnetic_lqr"]["lost_control"]
    assert "Control was lost" in repr(run)


def test_the_papers_controller_converges_in_strong_air_from_a_tenth_of_the_error():
    start = CUBESAT.initial
    tenth = {"offset": start.offset / 10 * u.rad, "offset_rate": start.offset_rate / 10}
    run = flown(0.156, "axial-dipole", controller=CUBESAT.controller, initial=tenth)
    assert run.summary["ok"]
    assert not run.summary["magnetic_lqr"]["lost_control"]


def test_the_auxiliary_states_follow_the_dipole_through_saturation():
    run = flown(0, "axial-dipole", controller=STATIONARY, craft=coils(np.eye(3), 0.002))
    assert run.summary["magnetorquers"]["saturation"]["duration"] > 100
    assert orbits_to_settle(run) < 2


@pytest.mark.parametrize("gamma", [0, 0.078, 0.156])
@pytest.mark.parametrize(("inclination", "orbits"), [(51.6, 1.3), (90, 2), (97.05, 2)])
def test_predicted_field_settles_the_example_in_the_igrf(gamma, inclination, orbits):
    run = flown(gamma, orbit={"inclination": f"{inclination} deg"})
    assert orbits_to_settle(run) <= orbits
    assert run.summary["pointing"]["max_error"] < math.radians(21)


@settings(max_examples=20)
@given(st.sampled_from(CUBESATS), st.integers(0, 2**32))
def test_other_cubesats_settle_from_30_degrees_on_a_sun_synchronous_orbit(inertia, seed):
    random = np.random.default_rng(seed)
    axis, (node, anomaly) = random.normal(size=3), random.uniform(0, 360, 2) * u.deg
    run = flown(
        orbit={"inclination": "97.05 deg", "raan": node, "true_anomaly": anomaly},
        craft={"inertia": inertia} | coils(np.eye(3), 0.1 * max(inertia) / 0.09),
        initial={"offset": 30 * axis / np.linalg.norm(axis) * u.deg},
        step=4,
    )
    assert orbits_to_settle(run) <= 2


@pytest.mark.parametrize(
    "changes",
    [
        {"craft": coils([[1, 0, 0], [0, 1, 0]])},
        {"craft": coils([[1, 1, 1], [-1, 1, 1], [1, -1, 1], [-1, -1, 1]], [0.1, 0.05, 0.1, 0.2])},
        {"craft": coils(np.eye(3), [1, 0.001, 0.1])},
        {"craft": coils(np.eye(3), 0.002)},
        {"orbit": {"eccentricity": 0.02}},
        {"attitude": {"name": "offset", "law": "nadir", "rotation": ["0 deg", "0 deg", "90 deg"]}},
        {"attitude": "inertial", "models": ["magnetic"]},
        {"initial": {"offset": ["0 deg", "0 deg", "180 deg"]}},
        {"initial": {"rate": ["2 deg/s", "-1 deg/s", "2 deg/s"]}},
        {"controller": CUBESAT.controller.replace(method="predicted-field")},
        {"sensors": {"attitude_noise": "0.05 deg", "rate_noise": "0.0005 deg/s"}},
        {
            "craft": {"wheels": {"axes": [[0, 1, 0]], "max_torque": 1e-3, "max_momentum": 0.01}},
            "initial": CUBESAT.given["initial"] | {"wheel_momentum": [0, -1e-3, 0]},
        },
    ],
)
def test_predicted_field_serves_other_coils_orbits_laws_and_starts(changes):
    run = flown(**changes)
    assert orbits_to_settle(run) <= 2
    limits = run.scenario.spacecraft.magnetorquers
    assert (np.abs(run.dipole @ limits.shares.T) <= limits.max_dipole * (1 + 1e-9)).all()


@pytest.mark.parametrize("method", ["predicted-field", "stationary"])
def test_a_known_residual_dipole_is_cancelled(method):
    common = {"field": "axial-dipole", "controller": {"name": "magnetic-lqr", "method": method}}
    clean, magnetised = flown(**common), flown(residual=[0.01, -0.02, 0.03], **common)
    assert magnetised.quaternion == pytest.approx(clean.quaternion, abs=1e-9)


def test_the_controller_copes_with_a_wrong_inertia_and_field():
    believed = CUBESAT.replace(
        controller="magnetic-lqr",
        models=["gravity-gradient", {"name": "magnetic", "field": "tilted-dipole"}],
    )
    true = believed.replace(
        spacecraft=CUBESAT.spacecraft.replace(inertia=[0.038, 0.087, 0.091]),
        models=["gravity-gradient", "magnetic"],
    )
    assert orbits_to_settle(true.run(nominal=believed)) < 1.3


def test_the_flight_depends_neither_on_the_stretches_nor_on_where_the_run_ends(monkeypatch):
    changes = {"orbit": {"eccentricity": 0.02}, "step": 5}
    long = flown(duration=30_000, **changes)
    short = flown(duration=1000, **changes)
    assert short.dipole == pytest.approx(long.dipole[: len(short.t)], abs=1e-7)
    monkeypatch.setattr(predicted_field, "_KNOTS", 100)
    assert flown(duration=30_000, **changes).dipole == pytest.approx(long.dipole, abs=1e-8)


CONDITION_4_5 = {"craft": {"inertia": [0.03, 0.09, 0.09]}, "gamma": -0.27}


def test_predicted_field_settles_under_the_condition_that_the_paper_holds_uncontrollable():
    assert orbits_to_settle(flown(field="axial-dipole", **CONDITION_4_5)) < 2


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"orbit": {"inclination": "0 deg"}}, "equatorial"),
        ({"orbit": {"inclination": "180 deg"}, "controller": STATIONARY}, "equatorial"),
        (CONDITION_4_5 | {"controller": STATIONARY}, "condition 4.5"),
        ({"craft": coils([[0, 1, 0]])}, "coils' axes"),
        ({"orbit": {"eccentricity": 0.03}, "controller": STATIONARY}, "eccentric.*predicted-field"),
        ({"orbit": {"inclination": "90 deg"}, "controller": STATIONARY}, "polar.*predicted-field"),
        ({"attitude": "inertial", "controller": STATIONARY}, "nadir"),
        ({"craft": coils([[1, 0, 0], [0, 1, 0]]), "controller": STATIONARY}, "along x and z"),
    ],
)
def test_an_uncontrollable_or_unsuitable_case_is_refused_with_its_reason(changes, reason):
    with pytest.raises(InfeasibleError, match=reason):
        flown(**changes)


@pytest.mark.parametrize(
    ("changes", "fix"),
    [
        ({"craft": {"magnetorquers": None}}, "Give it magnetorquers"),
        ({"models": ["gravity-gradient"]}, r"\[models.magnetic\]"),
        ({"step": 100}, "Give step"),
        ({"controller": {"name": "magnetic-lqr", "stability_margin": -1}}, "between 0 and 2"),
        ({"controller": {"name": "magnetic-lqr", "control_weight": 1e-25}}, "Leave both out"),
        ({"models": ["magnetic", {"name": "aero-linear", "gamma": 1}, "aero"]}, "Keep one"),
    ],
)
def test_bad_input_is_refused_with_the_fix(changes, fix):
    with pytest.raises(InputError, match=fix):
        flown(**changes)


def test_the_command_line_reports_the_settling_time_the_dipole_and_the_field(tmp_path):
    assert cli("run", CASES / "cubesat.toml", "--out", tmp_path).exit_code == 0
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    orbits = summary["pointing"]["settling_time"] / summary["magnetic_lqr"]["orbit_period"]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in f"{orbits:.2f} orbits", "Plot: Magnetorquers", "Plot: Magnetic field":
        assert text in report


def test_the_command_line_exits_1_on_an_equatorial_orbit(tmp_path):
    case = edited("cubesat.toml", tmp_path, ("51.6 deg", "0 deg"))
    result = cli("run", case, "--out", tmp_path / "results")
    assert result.exit_code == 1
    assert "equatorial" in result.output
