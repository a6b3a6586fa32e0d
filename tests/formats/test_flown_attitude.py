"""The example satellites' laws against what they flew, or what an analysis centre models."""

import shutil
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

import gyrostat
from gyrostat_adapters.validation import validate
from support import DATA, ROOT, needs_data

pytestmark = needs_data

EXAMPLES = ROOT / "examples" / "satellites"
ORBEX, SP3 = DATA / "flight" / "cod22050.obx.gz", DATA / "sp3" / "cod22050.sp3.gz"


def example(name, **orbit):
    scenario = gyrostat.load(EXAMPLES / name)
    return scenario.replace(orbit=scenario.orbit.replace(**orbit))


def test_noaa20_flies_geodetic_nadir():
    scenario = example("noaa20.toml", file=DATA / "flight" / "noaa20.oem")
    assert np.degrees(validate(DATA / "flight" / "noaa20.aem", scenario=scenario).max) < 0.005
    geocentric = validate(
        DATA / "flight" / "noaa20.aem", scenario=scenario.replace(attitude="nadir")
    )
    assert np.degrees(geocentric.max) == pytest.approx(0.17, abs=0.01)


def test_sentinel1a_looks_to_the_right_of_its_ground_velocity(tmp_path):
    (annotation,) = (DATA / "attitude").glob("s1a-*-20220414t102211-*.xml.gz")
    converter = [sys.executable, EXAMPLES / "sentinel1_to_csv.py", annotation]
    subprocess.run(converter, cwd=tmp_path, check=True)
    result = validate(
        tmp_path / "quaternions.csv",
        scenario=shutil.copy(EXAMPLES / "sentinel1a.toml", tmp_path),
        frame="EME2000",
        order="scalar-last",
        direction="body-to-frame",
    )
    assert result.points == 26
    assert np.degrees(result.max) < 0.02


@pytest.mark.parametrize("satellite", ["E08", "E24", "E11", "E18"])
def test_galileo_is_yaw_steered(satellite):
    result = validate(
        ORBEX, scenario=example("galileo-attitude.toml", file=SP3, satellite=satellite)
    )
    assert result.points == 97
    assert np.degrees(result.max) < 0.01


def test_another_satellites_attitude_is_said_to_be_so():
    result = validate(ORBEX, satellite="E24", scenario=example("galileo-attitude.toml", file=SP3))
    assert result.notes == ["The attitude is E24's, but the scenario's orbit is E08's."]


@pytest.mark.skipif(not find_spec("orekit_jpype"), reason="Orekit is not installed")
@pytest.mark.parametrize(
    ("name", "limit"), [("glonass-attitude.toml", 0.5), ("gps-attitude.toml", 1.2)]
)
def test_the_turns_in_shadow_need_the_blocks_own_model(name, limit):
    scenario = example(name, file=SP3)
    assert np.degrees(validate(ORBEX, scenario=scenario).max) < limit
    assert np.degrees(validate(ORBEX, scenario=scenario.replace(attitude="yaw-steering")).max) > 15
