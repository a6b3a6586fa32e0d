"""The figures that the manual gives for real orbits, from the examples and the public files."""

import json
import subprocess
import sys

import pytest

from support import DATA, ROOT, needs_data

pytestmark = needs_data

SENTINEL = {"file": "sp3/ssas3a20.b18358.e19003.DG_.sp3.gz"}
GALILEO = {"file": "sp3/COD0MGXFIN_20183640000_01D_05M_ORB.SP3.gz", "satellite": "E08"}
SENTINEL_MODEL = SENTINEL | {"scenario": str(ROOT / "examples/satellites/sentinel3a.toml")}
GALILEO_MODEL = GALILEO | {"scenario": str(ROOT / "examples/satellites/galileo.toml")}
SCRIPT = """
import json, sys
from gyrostat_adapters.validation import validate
results = [validate(**row, orekit_data="orekit-data-full") for row in json.loads(sys.argv[1])]
print(json.dumps([result.as_dict() for result in results]))
"""


def fitted(*rows):
    """Orekit's data belongs to the process, so these fits have one of their own."""
    command = [sys.executable, "-c", SCRIPT, json.dumps(rows)]
    run = subprocess.run(command, capture_output=True, text=True, cwd=DATA)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_sentinel_3as_macro_model_fits_to_centimetres_with_scales_near_one():
    model, plates = fitted(SENTINEL_MODEL, SENTINEL)
    assert [model["rms"], plates["rms"]] == pytest.approx([0.053, 0.058], abs=0.004)
    assert model["scales"] == pytest.approx({"srp": 1.14, "aero": 1.08}, abs=0.04)
    assert plates["scales"] == pytest.approx({"srp": 1.82, "aero": 0.82}, abs=0.04)
    assert {"ocean-tides", "earth-radiation", "earth-orientation"} <= set(model["forces"])
    assert "degree and order 100" in model["force_details"]["gravity"]
    assert "SpaceWeather-All" in model["force_details"]["aero"]
    assert (model["omitted"], model["notes"]) == ({}, [])


def test_sentinel_3as_macro_model_needs_no_fitted_scale():
    held = {"hold": ["srp", "aero"]}
    model, plates = fitted(SENTINEL_MODEL | held, SENTINEL | held)
    assert [model["rms"], plates["rms"]] == pytest.approx([0.39, 1.3], rel=0.1)


def test_galileos_macro_model_gains_little_on_a_plate_unless_the_scale_is_held():
    held = {"hold": "srp"}
    results = fitted(GALILEO_MODEL, GALILEO, GALILEO_MODEL | held, GALILEO | held)
    assert [each["rms"] for each in results] == pytest.approx([0.36, 0.44, 2.5, 10], rel=0.05)
    assert [each["scales"]["srp"] for each in results[:2]] == pytest.approx([1.16, 2.4], abs=0.02)


def test_ecoms_terms_bring_gnss_orbits_to_centimetres():
    rows = GALILEO_MODEL, GALILEO_MODEL | {"satellite": "E24"}, GALILEO | {"satellite": "R01"}
    results = fitted(*(row | {"empirical": True} for row in rows))
    assert [each["rms"] for each in results] == pytest.approx([0.026, 0.077, 0.023], rel=0.1)
    scales = [each["scales"]["srp"] for each in results]
    assert scales == pytest.approx([1.14, 1.12, 3.35], abs=0.02)
    assert results[0]["empirical"]["Y0"] == pytest.approx(0.7e-9, abs=0.05e-9)
