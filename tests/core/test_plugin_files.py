"""`--plugin FILE` offers a plain Python file's plugins to a command and to a study's workers."""

import csv
import json
import pickle
import subprocess
import sys

import pytest

import gyrostat
from gyrostat_adapters import plugin_files
from gyrostat_adapters.montecarlo.plan import Plan
from support import cli

VENT = '''
import gyrostat
from gyrostat import units

print("loading")

class Vent(gyrostat.Model):
    """A steady torque."""

    name = "vent"
    exerts_force = False
    leak: units.Number = gyrostat.option("In N m.", 1e-3)

    def prepare(self, context):
        return gyrostat.Loads(lambda state, p: ((0, 0, 0), (0, 0, p.leak)), leak=self.leak)
'''
HOOKED = '''
import gyrostat

class Still(gyrostat.Law):
    """Does not move."""

    name = "still"

    def prepare(self, context):
        return gyrostat.law("inertial").prepare(context)

class Hidden(Still):
    name = "hidden"

@gyrostat.hookimpl
def gyrostat_laws():
    return [Still]
'''
SCENARIO = """
epoch = 2026-06-01
duration = 10
orbit = { source = "kepler", semi_major_axis = "7000 km", inclination = "5 deg" }
spacecraft = { mass = 10, inertia = [4, 5, 6] }
attitude = { name = "still" }
controller = { name = "none" }
models = { vent = {} }
dispersions = { "models.vent.leak" = { uniform = [1e-3, 2e-3] } }
"""
BOTH = "--plugin", "my vent.py", "--plugin", "json.py"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in {"my vent.py": VENT, "json.py": HOOKED, "case.toml": SCENARIO}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


def test_files_with_classes_or_hooks_are_flown_and_only_when_named(folder):
    assert cli("run", "case.toml", *BOTH, *BOTH).exit_code == 0
    summary = json.loads((folder / "results" / "summary.json").read_text())
    assert summary["momentum"]["final"] == pytest.approx(0.01)
    result = cli("run", "case.toml")
    assert (result.exit_code, 'No attitude law is named "still"' in result.output) == (2, True)


def test_listing_names_the_file_and_hooks_decide_what_is_offered():
    output = cli("plugins", *BOTH).output
    assert "A steady torque. [my vent.py]" in output
    assert ("still" in output, "hidden" in output) == (True, False)


def test_scenario_file_cannot_name_a_plugin_file(folder):
    (folder / "case.toml").write_text(f'plugin = "my vent.py"\n{SCENARIO}')
    result = cli("run", "case.toml")
    assert "plugin is not a known key" in result.output
    assert "loading" not in result.output


def test_workers_fly_the_plugins_and_an_edit_makes_another_study(folder):
    study = "montecarlo", "case.toml", "--runs", 2, "--workers", 1, *BOTH
    result = cli(*study)
    assert (result.exit_code, "Warning" in result.output) == (0, False)
    with open(folder / "results" / "runs.csv") as file:
        for row in csv.DictReader(file):
            leak = float(row["models.vent.leak"])
            assert float(row["momentum.final"]) == pytest.approx(10 * leak)
    (folder / "my vent.py").write_text(VENT.replace("p.leak)", "-p.leak)"))
    assert "differs in: plugin files" in cli(*study).output


def test_worker_on_another_machine_needs_no_copy_of_the_files(folder):
    files = [folder / "my vent.py", folder / "json.py"]
    plugin_files.use([plugin_files.PluginFile.read(file) for file in files])
    try:
        plan = Plan.of(gyrostat.load("case.toml"), 0)
        plan.fly_nominal()
        packed, here = plan.pack(), plan.fly(0)
    finally:
        plugin_files.use([])
    for file in files:
        file.unlink()
    task = (
        "import pickle, sys; from gyrostat_adapters.montecarlo.cluster import _fly; "
        "pickle.dump(_fly(sys.stdin.buffer.read(), (0,)), sys.stdout.buffer)"
    )
    (there,) = pickle.loads(subprocess.check_output([sys.executable, "-c", task], input=packed))
    assert there.figures == here.figures != {}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "Cannot be read"),
        ("x = 1\ndef f(:\n", "line 2: The plugin failed to load (SyntaxError"),
        ("\n\nimport no_such_module\n", "line 3: The plugin failed to load (ModuleNotFoundError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("import gyrostat\nclass Nameless(gyrostat.Law): pass", "Holds no plugin"),
    ],
)
def test_bad_file_exits_2_and_is_named(folder, text, words):
    if text:
        (folder / "bad.py").write_text(text)
    result = cli("run", "case.toml", "--plugin", "bad.py")
    assert (result.exit_code, "bad.py" in result.output, words in result.output) == (2, True, True)
