import runpy

import numpy as np
import pytest

from support import ROOT


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / name))


def momenta(run):
    return np.linalg.norm(run.total_momentum[[0, -1]], axis=1)


def test_the_orekit_example_unloads_xmm_and_hands_the_attitude_back(o, example, tmp_path):
    names = example("orekit_xmm.py")
    first, last = momenta(names["run"])
    assert first == pytest.approx(1.67, abs=0.01)
    assert last < 0.5
    assert o.miss(names["state"].getAttitude(), names["run"].attitude(86400)) < 1e-5
    assert "momentum" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")


@pytest.mark.poliastro
def test_the_poliastro_example_unloads_the_wheels_and_moves_the_orbit(p, example):
    names = example("poliastro_heo.py")
    first, last = momenta(names["run"])
    assert last < 0.8 * first
    assert 100 < np.linalg.norm(names["pushed"].r.si.value - names["run"].position[-1]) < 5000
