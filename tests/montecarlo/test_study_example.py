"""The example's study."""

import runpy

import numpy as np

from support import ROOT


def test_the_example_finds_that_the_tip_off_rate_saturates_the_wheels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = runpy.run_path(str(ROOT / "examples" / "monte_carlo.py"))["study"]
    saturated, momentum = study.table["wheels.saturated"] == 1, study.table["momentum.initial"]
    assert 0 < saturated.sum() == study.summary["chances"]["wheels_saturated"]["count"]
    assert np.median(momentum[saturated]) > 0.2 > np.median(momentum[~saturated])
    assert next(iter(study.summary["influence"]["wheels.momentum_use"])) == "initial.rate"
    assert len(list(tmp_path.glob("results/capture/run-*/history.csv"))) == 1
