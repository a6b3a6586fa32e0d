"""The scenario that `gyrostat init` writes earns its verdict."""

import pytest

import gyrostat
from support import cli


def test_first_scenario_meets_its_target_with_time_to_spare(tmp_path):
    assert cli("init", tmp_path / "first").exit_code == 0
    summary = gyrostat.load(tmp_path / "first.toml").run().summary
    unloading = summary["unloading"]
    assert summary["ok"]
    assert unloading["remaining"] < unloading["unloaded_below"]
    assert unloading["unloaded_at"] < 0.9 * summary["duration"]


@pytest.mark.parametrize("template", ["agile-imager", "cubesat", "earth-observation", "geo"])
def test_each_starting_point_meets_its_own_requirements(template, tmp_path):
    assert cli("init", tmp_path / "mine", "--template", template).exit_code == 0
    result = cli("run", tmp_path / "mine.toml", "--check", "--out", tmp_path / "results")
    assert (result.exit_code, result.stderr) == (0, ""), result.output
    run = gyrostat.load_run(tmp_path / "results")
    assert run.summary["ok"]
    assert run.summary["requirements"]
