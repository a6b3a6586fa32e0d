"""The scenario that `gyrostat init` writes earns its verdict."""

import gyrostat
from support import cli


def test_first_scenario_meets_its_target_with_time_to_spare(tmp_path):
    assert cli("init", tmp_path / "first").exit_code == 0
    summary = gyrostat.load(tmp_path / "first.toml").run().summary
    unloading = summary["unloading"]
    assert summary["ok"]
    assert unloading["remaining"] < unloading["unloaded_below"]
    assert unloading["unloaded_at"] < 0.9 * summary["duration"]
