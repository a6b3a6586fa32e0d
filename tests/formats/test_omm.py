"""OMMs against the TLEs that they were made from, and one satellite picked from many."""

import csv
import gzip
import io
import json
import pickle
from importlib.resources import files

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum

import gyrostat
from formats.messages import saved
from gyrostat.inputs import times

LINES = (files("sgp4") / "SGP4-VER.TLE").read_text().splitlines()
NAMES = {"00005": "VANGUARD 1", "06251": "DELTA 1 DEB", "08195": "MOLNIYA 2-14", "28626": "XM-3"}
TLES = {n: [line[:69] for line in LINES if line[2:7] == n][:2] for n in NAMES}
OMMS = [export_omm(Satrec.twoline2rv(*TLES[n]), name) for n, name in NAMES.items()]
UNITS = {"MEAN_MOTION": "rev/day", "INCLINATION": "deg", "BSTAR": "1/ER"}


def as_csv(omms, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(omms[0]), **dialect)
    writer.writeheader()
    writer.writerows(omms)
    return text.getvalue()


def as_kvn(omms):
    return "".join(
        f"{key:20}= {value} {f'[{UNITS[key]}]' if key in UNITS else ''}\n"
        for omm in omms
        for key, value in ({"CCSDS_OMM_VERS": "2.0"} | omm).items()
    )


def as_xml(omms):
    bodies = ("".join(f"<{k}>{v}</{k}>\n" for k, v in omm.items()) for omm in omms)
    parts = (f"<omm version='2.0'><body><segment>{b}</segment></body></omm>" for b in bodies)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>{"".join(parts)}</ndm>'


NOTATIONS = {
    "json": json.dumps,
    "json of texts": lambda omms: json.dumps([{k: str(v) for k, v in o.items()} for o in omms]),
    "csv": as_csv,
    "csv in another order": lambda omms: as_csv([dict(reversed(omm.items())) for omm in omms]),
    "quoted csv": lambda omms: as_csv(omms, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "csv with semicolons": lambda omms: as_csv(omms, delimiter=";").replace(".", ","),
    "kvn": as_kvn,
    "kvn in utf-16": lambda omms: as_kvn(omms).lower().replace("\n", "\r\n").encode("utf-16"),
    "xml": as_xml,
    "gzipped xml": lambda omms: gzip.compress(as_xml(omms).encode()),
}


def flown(source, epoch=None):
    epoch = source.own_epoch() if epoch is None else epoch
    return source.trajectory(epoch, 3e5)(np.linspace(0, 3e5, 9))[:, :3]


@pytest.mark.parametrize("notation", NOTATIONS)
def test_an_omm_gives_its_tles_orbit(notation, tmp_path):
    path = saved(tmp_path, NOTATIONS[notation](OMMS))
    for number, lines in TLES.items():
        tle = gyrostat.orbit("tle", lines=lines)
        omm = gyrostat.orbit("omm", file=path, satellite=int(number))
        assert np.abs(flown(omm, tle.own_epoch()) - flown(tle)).max() < 0.05


@pytest.mark.parametrize("wanted", [8195, "08195", "molniya  2-14", "1975-081A", "75081a"])
def test_a_satellite_is_picked_by_number_name_or_designator(wanted, tmp_path):
    catalogue = "".join(f"0 {NAMES[n]}\n{a}\n{b}\n" for n, (a, b) in TLES.items())
    alone = flown(gyrostat.orbit("tle", lines=TLES["08195"]))
    for source, text in (("tle", catalogue), ("omm", json.dumps(OMMS))):
        picked = gyrostat.orbit(source, file=saved(tmp_path, text), satellite=wanted)
        assert np.abs(flown(pickle.loads(pickle.dumps(picked))) - alone).max() < 0.05


def test_catalogue_numbers_go_past_five_digits(tmp_path):
    omms = [OMMS[0] | {"NORAD_CAT_ID": 799_500_123}, OMMS[1] | {"NORAD_CAT_ID": 100_001}]
    path = saved(tmp_path, as_csv(omms))
    alpha5 = [fix_checksum(line.replace("06251", "A0001")) for line in TLES["06251"]]
    tles = TLES["00005"] + alpha5
    for number, in_tles in ((799_500_123, 5), ("A0001", 100_001)):
        omm = gyrostat.orbit("omm", file=path, satellite=number)
        tle = gyrostat.orbit("tle", lines=tles, satellite=in_tles)
        assert np.abs(flown(omm) - flown(tle)).max() < 0.05


def test_of_one_satellites_sets_the_nearest_is_flown_and_by_default_the_latest(tmp_path):
    days = [f"2016-12-{day}T18:00:00" for day in (21, 31, 11)]  # the 31st has a leap second
    omms = [OMMS[1] | {"EPOCH": day} for day in days]
    history = gyrostat.orbit("omm", file=saved(tmp_path, json.dumps(omms)))
    assert times.as_text(history.own_epoch()) == "2016-12-31T18:00:00.000000"
    epoch = times.as_epoch("2016-12-14")
    alone = gyrostat.orbit("omm", file=saved(tmp_path, json.dumps(omms[2]), "one"))
    np.testing.assert_array_equal(flown(history, epoch), flown(alone, epoch))


def changed(**values):
    return [{k: v for k, v in (OMMS[0] | values).items() if v is not None}]


@pytest.mark.parametrize(
    ("text", "satellite", "message"),
    [
        (json.dumps(OMMS), None, 'There are 4 satellites: "5 VANGUARD 1", .* as satellite'),
        (json.dumps(OMMS), 25544, "No satellite is 25544"),
        (as_csv(OMMS + changed(NORAD_CAT_ID=6)), "vanguard 1", '2 satellites are "vanguard 1"'),
        (json.dumps(changed(BSTAR=None)), None, r"\[0\].BSTAR is missing"),
        (json.dumps(changed(MEAN_ANOMALY=float("nan"))), None, "MEAN_ANOMALY = .* not a number"),
        (json.dumps(OMMS)[:-30], 5, "line 1: Not valid JSON"),
        ("[" * 100_000, None, "Nested too deeply"),
        (as_kvn(changed(ECCENTRICITY=1.2)), None, r"line \d+: ECCENTRICITY = 1.2 is outside"),
        (as_kvn(changed()).replace("[deg]", "[rad]"), None, 'INCLINATION is in "rad"'),
        (as_kvn(changed(EPOCH="31/12/2020")), None, "EPOCH = .* is not a date"),
        (as_xml(changed(MEAN_ELEMENT_THEORY="DSST")), None, "only SGP4 can be flown"),
        (as_xml(changed(REF_FRAME="GCRF")), None, "only TEME"),
        (as_csv(changed(EPHEMERIS_TYPE=4)), None, "EPHEMERIS_TYPE, is 4"),
        ("<!DOCTYPE x []><ndm/>", None, "DOCTYPE"),
        ("No GP data found", None, 'no OMM here: the file begins with "No GP data found"'),
        ("\n".join(TLES["00005"]), None, 'the source "tle"'),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_bad_omm_is_refused_with_its_place(text, satellite, message, tmp_path):
    path = saved(tmp_path, text)
    with pytest.raises(gyrostat.InputError, match=message) as caught:
        flown(gyrostat.orbit("omm", file=path, satellite=satellite))
    assert str(caught.value).startswith(str(path))


def test_a_list_of_tles_that_has_lost_a_line_is_refused(tmp_path):
    lines = [line for pair in TLES.values() for line in pair]
    path = saved(tmp_path, "\n".join(lines[:2] + lines[3:]))
    with pytest.raises(gyrostat.InputError, match="line 3: This TLE has line 2 alone"):
        gyrostat.orbit("tle", file=path, satellite=5)
