"""The scenario that a summary records is read back, and flies the same."""

import json
import pickle
import shutil

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import GCRS, CartesianDifferential, CartesianRepresentation
from astropy.time import Time

import gyrostat
from gyrostat import GyrostatWarning, InputError, Scenario
from gyrostat.inputs.options import plain
from gyrostat.inputs.reading import read_toml
from gyrostat.inputs.records import MARKER, as_record
from support import CASES, ROOT

FILES = sorted([*CASES.glob("*.toml"), *(ROOT / "examples").glob("*.toml")])
SCENARIOS = [file for file in FILES if {"orbit", "spacecraft", "duration"} <= set(read_toml(file))]


def through_json(scenario, nominal=None):
    return json.loads(json.dumps(plain(as_record(scenario, nominal))))


def without_folders(scenario):
    record = through_json(scenario)
    text = json.dumps(record | {MARKER: None})
    for file in record[MARKER]["files"]:
        text = text.replace(json.dumps(file["name"]), json.dumps(file["sha256"]))
    return text


@pytest.mark.parametrize("file", SCENARIOS, ids=lambda file: file.name)
def test_every_scenario_file_is_read_back_to_the_bit(file):
    scenario = gyrostat.load(file)
    again = Scenario(**through_json(scenario))
    assert without_folders(again) == without_folders(scenario)
    assert pickle.loads(pickle.dumps(again)).replace(name="b").orbit == again.orbit


def test_scenario_built_in_python_flies_the_same():
    legs = [
        {"law": {"name": "offset", "law": "nadir", "rotation": [3, 4, 5] * u.deg}, "end": 20},
        {"law": {"name": "inertial", "quaternion": [3, 1, -2, 0.7]}, "start": "2026-03-02T01:05"},
    ]
    scenario = Scenario(
        epoch=Time(2461101.5, 0.04166712345678, format="jd"),
        duration=400,
        orbit=gyrostat.orbit("kepler", semi_major_axis=7.2e6, inclination="63 deg", raan="1 rad"),
        spacecraft={"mass": 50, "inertia": [4, 5, 6]},
        attitude={"name": "sequence", "legs": legs},
        dispersions={"orbit.raan": {"sigma": 2 * u.deg}},
    )
    record = through_json(scenario)
    assert record["dispersions"] == {"orbit.raan": {"sigma": "2.0 deg"}}
    again = Scenario(**record).run()
    assert again.quaternion == pytest.approx(scenario.run().quaternion, abs=1e-12)


def test_bare_angles_are_refused_outside_the_record():
    record = through_json(gyrostat.load(CASES / "heo.toml"))
    with pytest.raises(InputError, match="has no unit"):
        Scenario(**{key: value for key, value in record.items() if key != MARKER})
    again = Scenario(**record)
    with pytest.raises(InputError, match="has no unit"):
        again.attitude.replace(max_sun_angle=0.2)
    assert again.replace(duration=60).attitude.max_sun_angle == pytest.approx(np.radians(10))
    with pytest.raises(InputError, match="recorded = True is not the marker"):
        Scenario(**record | {MARKER: True})


def test_whole_numbers_may_lose_their_point():
    scenario = gyrostat.load(CASES / "slew.toml")
    text = json.dumps(through_json(scenario))
    record = json.loads(text, parse_float=lambda x: int(float(x)) if x[-2:] == ".0" else float(x))
    assert Scenario(**record) == scenario


def test_file_is_found_from_another_folder_and_a_change_to_it_is_noticed(tmp_path, monkeypatch):
    (mine := tmp_path / "mine").mkdir()
    for name in ("route.toml", "route-rates.csv"):
        shutil.copy(CASES / name, mine)
    monkeypatch.chdir(tmp_path)
    record = through_json(gyrostat.load("mine/route.toml"))
    monkeypatch.chdir(CASES.parent)
    assert Scenario(**record).attitude.rates == mine / "route-rates.csv"
    with open(mine / "route-rates.csv", "a") as file:
        file.write("# edited\n")
    with pytest.warns(GyrostatWarning, match="route-rates.csv has changed"):
        Scenario(**record)
    monkeypatch.chdir(CASES)
    assert Scenario(**record).attitude.rates == CASES / "route-rates.csv"


def test_hosts_object_is_refused_until_it_is_put_back():
    velocity = CartesianDifferential([0, 7.5, 1] * u.km / u.s)
    state = CartesianRepresentation([7000, 0, 0] * u.km, differentials=velocity)
    orbit = GCRS(state, obstime=Time("2026-01-01"))
    scenario = gyrostat.load(CASES / "heo.toml").replace(orbit=orbit)
    record = through_json(scenario)
    with pytest.raises(InputError, match=r'orbit\.orbit = "GCRS" stands for a Python object'):
        Scenario(**record)
    assert Scenario(**record | {"orbit": orbit}) == scenario


def test_missing_nominal_spacecraft_is_not_passed_over():
    scenario = gyrostat.load(CASES / "heo.toml")
    nominal = scenario.replace(spacecraft=scenario.spacecraft.replace(mass=1))
    with pytest.warns(GyrostatWarning, match="nominal"):
        Scenario(**through_json(scenario, nominal))
