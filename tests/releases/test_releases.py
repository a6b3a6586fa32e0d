"""What was written against a release, or by it, still works."""

import json
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import gyrostat
from gyrostat_adapters import write_results

HERE = Path(__file__).parent
public_names = runpy.run_path(HERE / "interface.py")["public_names"]

pytestmark = pytest.mark.parametrize("release", sorted(HERE.glob("*.*.*/")), ids=lambda p: p.name)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_every_module_path_imports_and_hides_nothing(release):
    modules = [name for name in read(release / "names.json")["modules"] if "__main__" not in name]
    script = "".join(f"import {name}\n" for name in modules)
    script += "assert callable(gyrostat.simulate)\nfrom gyrostat.simulate import simulate\n"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_public_name_keeps_its_place_and_arguments(release):
    for module, then in read(release / "names.json")["names"].items():
        now = public_names(import_module(module))
        assert then.keys() <= now.keys(), (module, then.keys() - now.keys())
        for name, old in then.items():
            positional = [each for each in old.split() if each[0] != "*"]
            assert now[name][: len(positional)] == positional, name
            assert {e.lstrip("*") for e in old.split()} <= {e.lstrip("*") for e in now[name]}, name


def assert_holds(now, then, key=""):
    """Check that `now` has all that `then` has, and nearly the same numbers."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(now[name], value, f"{key}.{name}")
    elif isinstance(then, list):
        for mine, theirs in zip(now, then, strict=True):
            assert_holds(mine, theirs, key)
    else:
        assert now == (pytest.approx(then, rel=1e-4) if isinstance(then, float) else then), key


def test_a_scenario_gives_the_results_that_it_gave(release, tmp_path):
    write_results(gyrostat.load(release / "mission.toml").run(), tmp_path)
    then = read(release / "summary.json")
    for key in ("gyrostat_version", "versions", "scenario_file", "ephemeris_error"):
        assert then.pop(key) is not None
    assert_holds(read(tmp_path / "summary.json"), then)
    now, then = (
        np.genfromtxt(f / "history.csv", delimiter=",", names=True) for f in (tmp_path, release)
    )
    assert now.dtype.names == then.dtype.names
    for name in then.dtype.names:
        np.testing.assert_allclose(
            now[name], then[name], atol=1e-5 * np.abs(then[name]).max(), err_msg=name
        )
