import runpy

import numpy as np
import pytest

from support import ROOT


def test_slew_example_turns_a_quarter_at_its_rate_limit():
    motion = runpy.run_path(str(ROOT / "examples" / "slew.py"))["motion"]
    assert np.degrees(motion.attitude[-1].as_rotvec()) == pytest.approx([0, 90, 0])
    assert np.degrees(motion.rate[:, 1].max()) == pytest.approx(2, abs=1e-3)


def test_imaging_example_holds_both_strips_to_metres(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    summary = runpy.run_path(str(ROOT / "examples" / "imaging_pass.py"))["run"].summary
    assert summary["ok"]
    assert [strip["max_ground_error"] < 10 for strip in summary["strips"]] == [True, True]
    assert (tmp_path / "results" / "imaging-pass" / "report.html").is_file()
