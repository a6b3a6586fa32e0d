import json
import os
import subprocess
import sys

import numpy as np
import pytest

import gyrostat
from formats.messages import START, aem_segment, kepler, message, oem_segment, saved, sp3
from gyrostat import InputError
from gyrostat.testing import example_orbit, example_spacecraft
from gyrostat_adapters import orekit
from gyrostat_adapters.formats import write_aem
from gyrostat_adapters.validation import validate
from gyrostat_adapters.validation.dynamics import Dynamics
from gyrostat_adapters.validation.surfaces import Surfaces, plates
from support import DATA, cli, needs_data

T = np.arange(0.0, 12001, 60)
SCENARIO = f"""
name = "<b>Twin</b>"
epoch = "{START}"
[spacecraft]
mass = 50
inertia = [3, 4, 5]
facets = [
    {{ area = 4, normal = [1, 0, -1], reflectance = 0.6, specularity = 0.9 }},
    {{ area = 3, normal = [0, 1, 0] }},
]
[attitude]
name = "nadir"
"""
ORBIT = """
[orbit]
source = "kepler"
semi_major_axis = "7000 km"
inclination = "50 deg"
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """An orbit flown with the scenario's facets, under 1.3 times the flux and twice the drag."""
    folder, orbit = tmp_path_factory.mktemp("made"), kepler(semi_major_axis="7000 km")
    text = "duration = 1\n" + SCENARIO + ORBIT
    craft = gyrostat.load(saved(folder, text, "full.toml")).spacecraft
    draggy = craft.replace(facets=[f.replace(drag_coefficient=4.4) for f in craft.facets])
    forces = {
        "sunlight": orekit.force_model("srp", craft, flux=1.3 * 1361),
        "air": orekit.force_model("aero", draggy),
    }
    surfaces = Surfaces(orekit.attitude_provider("nadir"), craft.mass, forces, {})
    states = Dynamics(orbit.epoch, T, orbit.state(0), 6.86e6, surfaces).full(orbit.state(0), [])
    return folder, states, saved(folder, SCENARIO, "craft.toml")


def test_the_fit_recovers_the_state_and_the_scales_that_made_an_orbit(made):
    folder, states, scenario = made
    noise = np.random.default_rng(0).normal(0, 1, states.shape) * np.repeat([0.02, 0.01], 3)
    path = saved(folder, message("OEM", 2, oem_segment(T, states + noise)))
    result = validate(path, scenario=scenario)
    assert result.points == len(T)
    assert result.rms == pytest.approx(0.02 * np.sqrt(3), rel=0.1)
    assert result.scales == pytest.approx({"srp": 1.3, "aero": 2}, rel=0.01)
    assert np.abs(result.state - states[0]).max() < 0.02
    assert "nadir" in result.forces["srp"]
    assert validate(path).rms > 10 * result.rms  # plates are not this spacecraft


def test_a_drift_that_no_force_explains_shows_as_negative_drag(made):
    folder, _, scenario = made
    orbit, surfaces = kepler(semi_major_axis="7000 km"), plates(6.86e6)
    states = Dynamics(orbit.epoch, T, orbit.state(0), 6.86e6, surfaces).full(
        orbit.state(0), [0, -3]
    )
    result = validate(saved(folder, message("OEM", 2, oem_segment(T, states))), scenario=scenario)
    assert result.rms < 0.02
    assert result.scales["aero"] == pytest.approx(
        -3 * (10 / 1000) / (4 / np.sqrt(2) / 50), rel=0.02
    )
    assert any("drag is negative" in note for note in result.notes)


def test_residuals_are_radial_along_track_and_cross_track(made):
    folder, states, _ = made
    moved, normal = states.copy(), np.cross(states[:, :3], states[:, 3:])
    for row, direction in (
        (20, states[:, :3]),
        (40, np.cross(normal, states[:, :3])),
        (60, normal),
    ):
        moved[row, :3] += 0.5 * direction[row] / np.linalg.norm(direction[row])
    path = saved(folder, message("OEM", 2, oem_segment(T, moved)))
    result = validate(path, span="80 min", scenario=gyrostat.load(folder / "full.toml"))
    assert result.points == 81
    assert np.abs(result.residuals[[20, 40, 60]] - 0.5 * np.eye(3)).max() < 0.06


def test_the_figure_comes_from_dynamics_and_not_from_the_file(tmp_path):
    """A two-body orbit is perfectly smooth, but no real satellite flies it."""
    path = saved(tmp_path, sp3(T[:101], kepler().state(T[:101]), frame="GCRF"))
    result = validate(path)
    assert result.rms > 500
    assert "The file ends after 100 min." in result.notes


def test_json_and_the_report_hold_the_same_figures(made, tmp_path):
    folder, states, scenario = made
    text = message("OEM", 2, oem_segment(T, states, OBJECT_NAME="<script>$x$"))
    arguments = saved(folder, text), "--span", "1 h", "--scenario", scenario
    printed = json.loads(cli("validate", *arguments, "--json", "--out", tmp_path).stdout)
    assert printed["points"] == 61
    assert {"gravity", "sun", "moon", "srp", "aero"} <= set(printed["forces"])
    assert printed.items() <= json.loads((tmp_path / "summary.json").read_text()).items()
    rows = np.loadtxt(tmp_path / "residuals.csv", delimiter=",", skiprows=1)
    assert np.linalg.norm(rows[:, 1:], axis=1).max() == pytest.approx(printed["max"])
    assert np.sqrt((rows[:, 2] ** 2).mean()) == pytest.approx(printed["along_track"]["rms"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Plot: Residuals" in page
    assert "<script>" not in page


def test_a_burn_is_left_in_the_residuals(made):
    folder, states, _ = made
    kicked = states[50:101] + np.outer(T[:51], [0.5, 0, 0, 0, 0, 0]) + [0, 0, 0, 0.5, 0, 0]
    segments = oem_segment(T[:51], states[:51]), oem_segment(T[50:101], kicked)
    result = validate(saved(folder, message("OEM", 2, *segments)))
    assert result.rms > 30
    assert any("2 segments" in note for note in result.notes)


@needs_data
def test_a_day_of_glonass_and_of_sentinel_3a_are_fitted_as_well_as_orekits_own_models_do():
    # Orekit's data belongs to the process, so this has one of its own.
    script = """
import json, sys
from pathlib import Path
from gyrostat_adapters.validation import validate
data = Path(sys.argv[1])
gnss, low = (next(data.glob(f"sp3/{name}*")) for name in ("COD", "ssa"))
results = [validate(gnss, satellite="R01")]
results += [validate(gnss, satellite="R01", orekit_data=data / "orekit-data"), validate(low)]
print(json.dumps([result.as_dict() for result in results]))
"""
    brief = os.environ | {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1"}  # less time compiling
    command = [sys.executable, "-c", script, DATA]
    run = subprocess.run(command, capture_output=True, check=True, env=brief)
    bare, glonass, sentinel = json.loads(run.stdout)
    assert (glonass["points"], sentinel["points"]) == (289, 1441)
    assert 0.05 < glonass["rms"] < 0.3
    assert 1 < sentinel["rms"] < 5.5
    assert ("aero" in glonass["forces"], "aero" in sentinel["forces"]) == (False, True)
    assert glonass["rms"] < bare["rms"] < 1
    assert "--orekit-data" in bare["notes"][0]
    assert not glonass["notes"]


@pytest.fixture(scope="module")
def flown():
    orbit = example_orbit() | {"epoch": START}
    return gyrostat.simulate(orbit, example_spacecraft(), "nadir", duration=3000)


def test_a_scenario_matches_its_own_aem(flown, tmp_path):
    write_aem(flown, tmp_path / "a.aem")
    result = validate(tmp_path / "a.aem", scenario=flown.scenario)
    assert result.max < 1e-9
    assert result.t[[0, -1]] == pytest.approx([0, 3000])
    assert validate(tmp_path / "a.aem", scenario=flown.scenario, span="10 min").t[-1] <= 600


def test_an_attitudes_residual_is_the_turn_from_the_scenario_to_the_file(tmp_path):
    scenario = saved(tmp_path, 'duration = "10 min"\n' + SCENARIO + ORBIT, "s.toml")
    turned = gyrostat.motion.as_rotation([np.cos(0.01), 0, np.sin(0.01), 0]).as_quat()
    text = aem_segment(T[:21] - 120, np.tile(turned, (21, 1)), REF_FRAME_A="LVLH")
    path = saved(tmp_path, message("AEM", 2, text))
    result = cli("validate", path, "--scenario", scenario, "--json", "--out", tmp_path / "out")
    printed = json.loads(result.stdout)
    assert (printed["points"], printed["unit"]) == (11, "rad")
    assert [printed["rms"], printed["y"]["max"]] == pytest.approx([0.02, 0.02], abs=1e-6)
    assert validate(path, scenario=scenario).residuals[3] == pytest.approx([0, 0.02, 0], abs=1e-6)


def test_the_span_is_that_of_the_samples_when_the_scenario_begins_before_them(tmp_path):
    scenario = saved(tmp_path, 'duration = "10 min"\n' + SCENARIO + ORBIT, "s.toml")
    text = aem_segment(T[:4] + 300, np.tile([0.0, 0, 0, 1], (4, 1)), REF_FRAME_A="LVLH")
    result = validate(saved(tmp_path, message("AEM", 2, text)), scenario=scenario)
    assert result.as_dict()["span"] == pytest.approx(180)
    assert "4 points in 180 s" in result.headline


def test_an_aem_of_another_day_is_refused_with_both_spans(flown, tmp_path):
    write_aem(flown, tmp_path / "a.aem")
    with pytest.raises(InputError, match=r"covers 2020-03-01.*scenario's 2020-03-02"):
        validate(tmp_path / "a.aem", scenario=flown.scenario.replace(epoch="2020-03-02"))


@pytest.mark.parametrize(
    ("kind", "arguments", "said"),
    [
        ("text", [], "Not an SP3, OEM or AEM"),
        ("aem", [], "--scenario"),
        ("oem", ["--satellite", "R01"], "is for SP3 files"),
        ("oem", ["--span", "3 min"], "a fit needs 6"),
        ("oem", ["--span", "1 kg"], "wrong kind of unit"),
        ("oem", ["--span", "-1 h"], "greater than zero"),
        ("oem", ["--orekit-data", "nowhere"], "nowhere"),
        ("oem", ["--scenario", "nowhere.toml"], "nowhere.toml: Cannot be read"),
    ],
)
def test_a_bad_request_exits_2_and_says_what_to_do(tmp_path, kind, arguments, said):
    texts = {
        "text": "Dear sir",
        "aem": message("AEM", 2, aem_segment(T[:2], np.eye(4)[:2])),
        "oem": message("OEM", 2, oem_segment(T[:20], kepler().state(T[:20]))),
    }
    result = cli("validate", saved(tmp_path, texts[kind]), "--json", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert said in result.stderr
