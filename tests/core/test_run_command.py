"""`gyrostat run`: its files, and what it says of bad input."""

import csv
import json
import re

import numpy as np
import pytest

import gyrostat
from support import cli, edited

SHORT = ('duration = "744 h"', 'duration = "2 h"')
FILES = ["attitude.aem", "history.csv", "report.html", "summary.json"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    name = ("Unloading the wheels while facing the Sun", r"=<script>alert(1)</script>\n$x_$")
    scenario = edited("heo.toml", folder, SHORT, name)
    assert cli("run", scenario, "--out", folder / "out").exit_code == 0
    return gyrostat.load(scenario).run(), folder / "out"


def test_the_history_holds_the_run_at_full_precision(results):
    run, out = results
    assert sorted(path.name for path in out.iterdir()) == FILES
    header, *rows = csv.reader((out / "history.csv").read_text().splitlines())
    assert ",".join(header).startswith("t,x,y,z,vx,vy,vz,qw,qx,qy,qz,wx,wy,wz,hx,hy,hz,")
    arrays = run.t, run.position, run.velocity, run.quaternion, run.rate, run.wheel_momentum
    np.testing.assert_array_equal(np.array(rows, dtype=float)[:, :17], np.column_stack(arrays))


def test_the_summary_says_what_wrote_it(results):
    run, out = results
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["format_version"], summary["gyrostat_version"]) == (1, gyrostat.__version__)
    assert summary.items() >= run.summary.items()
    assert summary["scenario"]["attitude"]["max_sun_angle"] == pytest.approx(np.radians(10))


def test_the_report_stands_alone_and_keeps_the_name_as_text(results):
    page = (results[1] / "report.html").read_text(encoding="utf-8")
    headings = re.findall("<h2>(.*?)</h2>", page)
    wanted = ["Verdict", "Tracking error", "Momentum", "Wheels", "Sun angle", "Torque by source"]
    assert [heading for heading in headings if heading in wanted] == wanted
    assert "<script>" not in page
    assert "=&lt;script&gt;" in page
    markup = page.partition('<script type="text/javascript">')[0]
    assert set(re.findall('(?:src|href)="(#|.{5})', markup)) == {"data:", "#"}


BAD = [
    (
        "heo",
        "inclination =",
        "inclinaton =",
        'orbit.inclinaton is not a known key. Did you mean "inclination"',
    ),
    ("heo", '"60 deg"', "60", 'orbit.inclination = 60 has no unit. Write "60 deg" or "60 rad".'),
    ("heo", '"60 deg"', '"60 km"', "wrong kind of unit"),
    ("heo", '"60 deg"', '"60 dgrees"', "unknown unit"),
    ("heo", '"60 deg"', "60 deg", "line 12: Not valid TOML"),
    ("heo", '"sun-desat"', '"sun_dessat"', 'Did you mean "sun-desat"?'),
    ("heo", '"approximate" ', '"fast" ', 'attitude.method = "fast" is not allowed'),
    ("heo", "[models.srp]", "[models.spr]", 'No model is named "spr". Did you mean "srp"'),
    ("heo", "flux = 1367", "flux = -1", "models.srp.flux = -1 must be greater than zero"),
    ("heo", "flux = 1367", "flux = nan", "not a finite number"),
    ("heo", "[150, 120, 200]", "[50, 120, 200]", "spacecraft.inertia is impossible"),
    ("heo", "[150, 120, 200]", "[150, 120]", "wrong shape"),
    ("heo", "[150, 120, 200]", "[[9, 1, 0], [0, 9, 0], [0, 0, 9]]", "not symmetric"),
    ("heo", "[-0.075, -0.075, 0.996]", "[0, 0, 0]", "spacecraft.facets[1].normal"),
    ("heo", "reflectance = 0.1", "reflectance = 10", "between 0 and 1"),
    ("heo", '"10 N m s"', "[1, 2]", "2 values for 3 axes"),
    ("heo", '"9000 km"', '"600 km"', "inside the Earth"),
    ("heo", 'step = "1 s"', 'step = "600 s"', "too long for the dynamics"),
    ("heo", "rate = [0, 0, 0]", "rate = [0, 0, 1]", "too long for the dynamics: at t = 0 s"),
    ("heo", '"lyapunov"', '"lyapunov"\nrate_gain = 900', "too long for these gains"),
    ("heo", 'step = "1 s"', 'step = "1 us"', "past the limit"),
    ("heo", '"300 s"', '"1 ms"', "rows, past the limit"),
    ("heo", "[1, 1, 1]", "[1, 1, 11]", "initial.wheel_momentum is too much"),
    ("heo", "rate = [0, 0, 0]", 'offset = ["1 deg", "0 deg", "0 deg"]', "quaternion or offset"),
    ("heo", 'epoch = "2025-03-20T09:01:00"', "", "epoch is missing"),
    ("heo", "2025-03-20", "20/03/2025", "is not a date"),
    ("heo", "09:01:00", "09:01:60", "is not a date"),
    ("heo", 'mass = "1000 kg"', "", "spacecraft.mass is missing"),
    ("xmm", "64.5741", "64.5742", "line 2 has the checksum 0, but its digits give 1"),
    ("xmm", "64.5741 ", "64.574 1", "does not have the fields"),
    ("xmm", '[attitude]\nname = "sun-desat"', "", "attitude is missing"),
]


@pytest.mark.parametrize(("case", "old", "new", "message"), BAD)
def test_bad_input_exits_2_names_the_cause_and_leaves_earlier_results(
    case, old, new, message, tmp_path
):
    out = tmp_path / "out"
    out.mkdir()
    (out / "summary.json").write_text("earlier")
    result = cli("run", edited(f"{case}.toml", tmp_path, (old, new)), "--out", out)
    assert result.exit_code == 2
    assert f"{case}.toml" in result.stderr
    assert message in result.stderr
    assert [path.read_text() for path in out.iterdir()] == ["earlier"]


def test_a_missing_scenario_is_named(tmp_path):
    result = cli("run", tmp_path / "nothing.toml", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "nothing.toml: Cannot be read" in result.stderr
    assert not (tmp_path / "out").exists()
