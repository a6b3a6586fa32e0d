"""A command imports only what it needs, and every name is still there when it is asked for."""

import json
import subprocess
import sys

import astropy
import pytest
from astropy.utils import iers

import gyrostat
import gyrostat_adapters
from gyrostat import registry
from gyrostat.inputs import times
from support import ROOT

# Runs each command in turn, and prints the modules that are loaded after each.
COMMANDS = """
import contextlib, json, sys
from gyrostat_adapters.cli import main
for arguments in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(sys.stderr):
        assert not main(arguments, standalone_mode=False)
    print(*sys.modules)
"""
LIBRARIES = {"numpy", "scipy", "astropy", "numba", "pydantic", "rich"}
UNUSED_BY_A_SLEW = {
    *("astropy.utils.iers", "astropy.table", "astropy.coordinates", "scipy.ndimage", "scipy.stats"),
    *("pandas", "matplotlib", "plotly", "rich", "sgp4", "trimesh", "pymsis", "ppigrf"),
    *("gyrostat.attitude.sun_desat", "gyrostat.controllers.magnetic", "gyrostat.models.aero"),
    *("gyrostat.simulation.modes.mission", "gyrostat.simulation.loading"),
    *("gyrostat_adapters.orekit", "gyrostat_adapters.poliastro", "gyrostat_adapters.formats.aem"),
}
if astropy.__version__.startswith("5."):  # it reads its leap seconds as soon as a date is made
    UNUSED_BY_A_SLEW -= {"astropy.utils.iers", "astropy.table"}


def test_help_and_init_import_no_library_and_a_plain_run_only_those_that_it_uses(tmp_path):
    slew = str(ROOT / "tests" / "cases" / "slew.toml")
    commands = [["--help"], ["run", "--help"], ["init", "mine"], ["run", slew]]
    script = [sys.executable, "-c", COMMANDS, json.dumps(commands)]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    *_, before, after = (set(line.split()) for line in done.stdout.splitlines())
    assert not before & LIBRARIES
    assert not after & UNUSED_BY_A_SLEW
    assert (tmp_path / "mine.toml").exists()
    assert (tmp_path / "results" / "report.html").exists()


@pytest.mark.parametrize("package", [gyrostat, gyrostat_adapters, gyrostat_adapters.formats])
def test_a_package_lists_and_gives_its_names_and_no_others(package):
    assert all(getattr(package, name) and name in dir(package) for name in package.__all__)
    assert not any(hasattr(package, name) for name in ("nothing", "no.thing", "__wrapped__"))


@pytest.mark.parametrize("kind", registry.KINDS)
def test_every_plugin_that_is_listed_is_found_by_its_name_alone(kind):
    offers = registry.installed().offers(kind)
    assert offers
    for plugin, _ in offers:
        assert registry.installed().find(kind, f" {plugin.name.upper()}") is plugin


def test_astropy_may_not_download_inside_offline_and_keeps_the_users_settings_outside():
    with iers.conf.set_temp("auto_max_age", 45):
        usual = iers.conf.auto_download
        with times.offline():
            with times.offline():
                pass
            assert (iers.conf.auto_download, iers.conf.auto_max_age) == (False, None)
        assert (iers.conf.auto_download, iers.conf.auto_max_age) == (usual, 45)
