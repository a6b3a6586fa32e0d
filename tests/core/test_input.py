"""Scenarios and TLEs as people really save them, and the limits on their size."""

import datetime
import gzip
import json
import math
import re
import warnings
from datetime import timedelta

import astropy.units as u
import numpy as np
import pytest
from astropy.time import TimeDelta
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrostat
from gyrostat.inputs import limits, times
from gyrostat.inputs.reading import read_text, read_toml
from gyrostat.inputs.units import to_si
from support import CASES, cli, edited

HEO = (CASES / "heo.toml").read_text().replace('"60 deg"', '"60°"').replace("Sun", "Süd")
LINES = read_toml(CASES / "xmm.toml")["orbit"]["lines"]

pytestmark = pytest.mark.filterwarnings("ignore:.*read as Windows-1252")

SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "trailing spaces and blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "tabs": lambda text: re.sub(" +(?==)|(?<=[=\\d]) +", "\t", text).encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_scenario_reads_the_same_however_it_is_saved(how, tmp_path):
    (tmp_path / "clean.toml").write_bytes(HEO.encode())
    (tmp_path / "other.toml").write_bytes(SAVED_AS[how](HEO))
    clean, other = (gyrostat.load(tmp_path / f"{name}.toml") for name in ("clean", "other"))
    assert other.name.lower() == clean.name.lower()
    assert other.replace(name="") == clean.replace(name="")


def state_of(**options):
    source = gyrostat.orbit("tle", **options)
    return source.trajectory(source.own_epoch(), 1e4)(np.array([1e4]))


@pytest.mark.parametrize("how", SAVED_AS)
@pytest.mark.parametrize("name", ["", "XMM-Newton é\n", "0 XMM\n"])
def test_a_tle_reads_the_same_however_it_is_saved(how, name, tmp_path):
    (tmp_path / "xmm.tle").write_bytes(SAVED_AS[how](name + "\n".join(LINES) + "\n"))
    np.testing.assert_array_equal(state_of(file=tmp_path / "xmm.tle"), state_of(lines=LINES))


def test_tles_of_every_layout_give_what_sgp4_reads_from_their_columns():
    from importlib.resources import files

    from sgp4.api import Satrec
    from sgp4.io import compute_checksum

    text = (files("sgp4") / "SGP4-VER.TLE").read_text()
    lines = [line[:68] for line in text.splitlines() if line[:2] in ("1 ", "2 ")]
    lines = [line + str(compute_checksum(line)) for line in lines]
    assert len(lines) > 50
    for pair in zip(lines[::2], lines[1::2], strict=True):
        squeezed = "\n".join(" ".join(line.split()) for line in pair)
        ours, theirs = gyrostat.orbit("tle", lines=squeezed)._satellite(), Satrec.twoline2rv(*pair)
        for element in ("epochdays", "bstar", "inclo", "nodeo", "ecco", "argpo", "mo", "no_kozai"):
            assert getattr(ours, element) == getattr(theirs, element)


def test_another_alphabets_code_page_is_not_guessed_in_silence(tmp_path):
    (tmp_path / "a.txt").write_bytes("Спутник".encode("cp1251"))
    with pytest.warns(gyrostat.GyrostatWarning, match="Save it as UTF-8"):
        read_text(tmp_path / "a.txt")


@pytest.mark.parametrize(
    "written",
    [
        '"2025-079T09:01:00"',
        '"2025-03-20T09:01:00.000Z"',
        '"2025-03-20 09:01"',
        '"2025-03-20T14:31:00+05:30"',
        '"2025-03-19T23:01:00-1000"',
        "2025-03-20T09:01:00",
        "2025-03-20T10:01:00+01:00",
    ],
)
def test_a_date_may_be_written_in_any_unambiguous_way(written, tmp_path):
    scenario = gyrostat.load(edited("heo.toml", tmp_path, ('"2025-03-20T09:01:00"', written)))
    assert scenario.epoch.isot == "2025-03-20T09:01:00.000000"


@pytest.mark.parametrize(
    "date",
    ["2025-366", "2025-000", "2025-02-30", "01/02/2025", "1900-01-01", 60000, datetime.time(9)],
)
def test_what_is_no_date_is_refused(date):
    with pytest.raises(gyrostat.InputError):
        times.as_epoch(date)


@pytest.mark.parametrize(
    ("written", "unit", "value"),
    [
        ("90°", "rad", math.pi / 2),
        ("−90 Degrees", "rad", -math.pi / 2),
        ("2 Nms", "N m s", 2),
        ("2 N·m·s", "N m s", 2),
        ("2 N*m", "N m", 2),
        ("2 N.m", "N m", 2),
        ("2mNm", "N m", 2e-3),
        ("2 nm", "N m", 2),
        ("2 nm", "m", 2e-9),
        ("180 deg/s^2", "rad/s2", math.pi),
        ("180 °/s²", "rad/s2", math.pi),
        ("180 deg s**-2", "rad/s2", math.pi),
        ("60 rpm", "rad/s", 2 * math.pi),
        ("60 RPM", "rad/s", 2 * math.pi),
        ("1.5E3 KM", "m", 1.5e6),
        ("2\u00a0H", "s", 7200),
        ("3 kg*m^2", "kg m2", 3),
        ("0.1 Am2", "A m2", 0.1),
        ("6 1/min", "1/s", 0.1),
        ("5 %", "", 0.05),
        (3 * u.km, "m", 3000),
    ],
)
def test_units_may_be_written_as_people_write_them(written, unit, value):
    assert to_si(written, unit) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("written", "unit", "message"),
    [
        ("9 500 km", "m", "no grouping"),
        ("9,5 km", "m", "decimal point"),
        ("9 km 2", "m", "unknown unit"),
        ("100 MN", "N", "milli or mega"),
        ("1 Hz", "rad/s", "wrong kind"),
        (10**400, "m", "not a finite"),
        ("1e200 m", "m", "past the limit"),
        (True, "m", "not a number"),
    ],
)
def test_what_could_be_misread_is_refused(written, unit, message):
    with pytest.raises(gyrostat.InputError, match=message):
        to_si(written, unit)


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 100_000,
        "a = " + "[" * 40 + "]" * 40,
        "a." * 500_000 + "a = 1",
        "a = " + "{b = " * 40 + "1" + "}" * 40,
    ],
    ids=range(4),
)
def test_deep_nesting_is_refused(text, tmp_path):
    (tmp_path / "deep.toml").write_text(text)
    with pytest.raises(gyrostat.InputError, match="Nested deeper"):
        gyrostat.load(tmp_path / "deep.toml")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_past_the_limit_is_refused_after_decompression_too(pack, tmp_path):
    (tmp_path / "big.toml").write_bytes(pack(b"#" * (limits.MAX_TOML_BYTES + 1)))
    with pytest.raises(gyrostat.InputError, match="Larger than the limit of 4 MiB"):
        gyrostat.load(tmp_path / "big.toml")


ODD_VALUES = [
    "0", "-1", "1e-29", "1e29", "inf", "true", '""', '"x"', '"-1 deg"', '"1e-9 s"', "[]", "[[]]",
    "{}", "[0, 0, 0]", "[1e29, 1e29, 1e29]", "[[1, 0, 0]]", '["a", 1]',
    "1979-05-27", "07:32:00",
]  # fmt: skip


@st.composite
def mutations(draw, text):
    """Draw the text with one value replaced, one line dropped, or some bytes changed."""
    lines = text.splitlines()
    index = draw(st.sampled_from([i for i, line in enumerate(lines) if line and line[0] != "#"]))
    kind = draw(st.sampled_from(["value", "value", "line", "bytes"]))
    if kind == "bytes":
        data, at = text.encode(), draw(st.integers(0, len(text)))
        return data[:at] + draw(st.binary(max_size=3)) + data[at + draw(st.integers(0, 3)) :]
    key = lines[index].partition("=")[0]
    lines[index] = f"{key} = {draw(st.sampled_from(ODD_VALUES))}" if kind == "value" else ""
    return "\n".join(lines).encode()


@pytest.mark.parametrize("case", ["heo", "xmm", "cubesat", "slew", "route", "imaging"])
@given(data=st.data())
@settings(max_examples=80)
def test_no_mutation_of_a_scenario_gives_a_traceback(case, data, tmp_path_factory):
    text = (CASES / f"{case}.toml").read_text(encoding="utf-8")
    text = text.replace('"route-rates.csv"', repr(str(CASES / "route-rates.csv")))
    text = re.sub('duration = "(744 h|30 d|33440 s)"', 'duration = "3000 s"', text)
    path = tmp_path_factory.getbasetemp() / f"mutated-{case}.toml"
    path.write_bytes(data.draw(mutations(text)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            scenario = gyrostat.load(path)
            run = scenario.replace(duration=min(scenario.duration, 3000)).run()
    except gyrostat.GyrostatError as error:
        message = str(error)
    else:
        message = None
        assert np.isfinite(run.quaternion).all()
        assert np.isfinite(run.wheel_momentum).all()
    assert message != ""


@pytest.mark.parametrize("command", ["thrusters", "reorient"])
@given(data=st.data())
@settings(max_examples=80)
def test_no_mutation_of_a_spec_gives_a_traceback(command, data, tmp_path_factory):
    text = (CASES / f"{command}.toml").read_text(encoding="utf-8")
    path = tmp_path_factory.getbasetemp() / f"mutated-{command}.toml"
    path.write_bytes(data.draw(mutations(text)))
    result = cli(command, path, "--json")
    if result.exit_code == 0:
        json.dumps(json.loads(result.stdout), allow_nan=False)
    else:
        assert result.exit_code in (1, 2)
        assert path.name in result.stderr if result.exit_code == 2 else result.stderr


@pytest.mark.parametrize("span", [timedelta(hours=1.5), TimeDelta(5400, format="sec")])
def test_a_difference_of_dates_serves_as_a_duration(span):
    assert gyrostat.load(CASES / "heo.toml").replace(duration=span).duration == pytest.approx(5400)
