"""A study and a recorded scenario that 0.1.0 stored still open."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import gyrostat
from gyrostat_adapters.montecarlo import journal, run_study
from support import ROOT

RELEASE = ROOT / "tests" / "releases" / "0.1.0"
SCENARIO = gyrostat.load(RELEASE / "study" / "study.toml")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASE / "study", tmp_path / "study")


def rows(folder):
    with open(folder / "runs.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def execute(folder, statement, *values):
    with closing(sqlite3.connect(folder / journal.FILE)) as database, database:
        return database.execute(statement, values).fetchall()


@pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")
def test_study_keeps_every_cell_and_is_resumed_and_extended_with_the_same_draws(folder):
    before = rows(folder)
    execute(folder, "DELETE FROM runs WHERE run = 1")
    study = run_study(SCENARIO, runs=4, seed=7, workers=0, out=folder)
    after = rows(folder)
    assert len(after) == 4
    for run in (0, 2):
        assert before[run].items() <= after[run].items()
    for name in (name for names in study.summary["draws"].values() for name in names):
        assert after[1][name] == before[1][name]
    assert float(after[1]["momentum.final"]) == pytest.approx(float(before[1]["momentum.final"]))


def test_option_that_the_release_lacked_makes_another_study(folder):
    craft = SCENARIO.spacecraft.replace(box={"size": [1, 1, 1]})
    for key, value in (("spacecraft", craft), ("control_period", 2)):
        with pytest.raises(gyrostat.InputError, match=f"differs in: {key}"):
            run_study(SCENARIO.replace(**{key: value}), runs=3, seed=7, workers=0, out=folder)


def test_nominal_run_that_the_release_flew_otherwise_is_reported(folder):
    ((text,),) = execute(folder, "SELECT value FROM identity WHERE key = 'nominal run'")
    *samples, last = json.loads(text)
    changed = json.dumps([*samples, last + 0.01])
    execute(folder, "UPDATE identity SET value = ? WHERE key = 'nominal run'", changed)
    execute(folder, "UPDATE runs SET curves = ? WHERE run = 0", np.ones(5 * 7, "<f4").tobytes())
    with pytest.warns(gyrostat.GyrostatWarning, match=r"flown by gyrostat 0\.1\.0"):
        study = run_study(SCENARIO, runs=3, seed=7, workers=0, out=folder)
    assert study.envelopes["rate"]["max"].tolist() == [1, 1, 1]


def test_recorded_scenario_is_read_back_once_it_is_marked():
    record = json.loads((RELEASE / "summary.json").read_text(encoding="utf-8"))["scenario"]
    with pytest.raises(gyrostat.InputError, match=r'adding recorded=."units": "SI"'):
        gyrostat.Scenario(**record)
    marked = gyrostat.Scenario(**record, recorded={"units": "SI"})
    assert marked == gyrostat.load(RELEASE / "mission.toml")
