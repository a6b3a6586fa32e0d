"""What the page on sensors shows and states."""

import re

import numpy as np
import pytest

import gyrostat
from gyrostat.inputs.reading import read_toml
from gyrostat.testing import example_orbit, example_spacecraft
from support import ROOT


def test_the_pages_tables_fly_and_their_run_can_be_saved(tmp_path):
    page = (ROOT / "docs" / "sensors.md").read_text("utf-8")
    (tmp_path / "page.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.S)[0], "utf-8")
    tables = read_toml(tmp_path / "page.toml")
    run = gyrostat.simulate(
        example_orbit(), example_spacecraft(), "nadir", duration="1 h", **tables
    )
    assert run.summary["ok"]
    run.save(tmp_path / "run.npz")
    again = gyrostat.load_run(tmp_path / "run.npz")
    assert again.summary["knowledge"] == run.summary["knowledge"]
    assert again.scenario.sensors == run.scenario.sensors


def test_the_cubesat_achieves_what_the_page_says():
    run = gyrostat.load(ROOT / "examples" / "cubesat_sensors.toml").run()
    assert run.summary["ok"]
    assert run.summary["modes"][0]["end"] / 60 == pytest.approx(20, abs=1)
    assert run.summary["knowledge"]["outages"]["sun_sensors"]["count"] == 8
    on_law = (run.t > 3 * 3600) & (run.columns["slewing"] == 0)
    for rows, stated in ((run.sunlight > 0.5, (0.06, 0.24)), (run.sunlight <= 0.5, (0.7, 2.1))):
        error = np.degrees(run.tracking_error[on_law & rows])
        assert (np.sqrt((error**2).mean()), error.max()) == pytest.approx(stated, rel=0.3)
