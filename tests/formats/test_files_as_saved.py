"""Files as people and their tools really save them, and files that are damaged."""

import gzip
import re
import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrostat
from formats.messages import (
    aem_segment,
    kepler,
    message,
    oem_segment,
    replay,
    saved,
    sp3,
    tumble,
    tumbling,
)
from gyrostat import GyrostatWarning, InputError
from gyrostat.inputs.times import seconds_since
from gyrostat_adapters.formats.blocks import MAX_SEGMENTS

KINDS = ["oem", "oem xml", "aem", "aem xml", "sp3"]


def as_xml(kvn, state, names):
    kind, version = re.match(r"CCSDS_(\w+)_VERS = (\S+)", kvn).groups()
    marks = {"META_START": "<segment><metadata>", "META_STOP": "</metadata><data>"}
    lines = [f'<?xml version="1.0" encoding="UTF-8"?>\n<{kind.lower()} version="{version}"><body>']
    for line in kvn[kvn.index("META_START") :].splitlines():
        if line[0].isdigit():
            values = zip(["EPOCH", *names.split()], line.split(), strict=True)
            lines.append(f"<{state}>{''.join(f'<{k}>{v}</{k}>' for k, v in values)}</{state}>")
        else:
            lines.append(marks.get(line) or re.sub(r"(\w+) = (.*)", r"<\1>\2</\1>", line))
    text = re.sub("DATA_ST.*", "", "\n".join(lines))
    return f"{text}\n</data></segment></body></{kind.lower()}>\n"


@cache
def clean(kind):
    t = np.arange(12.0)
    if kind == "oem xml":
        return as_xml(clean("oem"), "stateVector", "X Y Z X_DOT Y_DOT Z_DOT")
    if kind == "aem xml":
        text = message("AEM", 2, aem_segment(t, tumble(t).as_quat(), OBJECT_NAME="Pléiades"))
        return as_xml(text, "attitudeState", "Q1 Q2 Q3 QC")
    if kind == "aem":
        euler = {"ATTITUDE_TYPE": "EULER_ANGLE/DERIVATIVE", "EULER_ROT_SEQ": "ZXZ"}
        first = aem_segment(t[:6], np.hstack(tumbling(t[:6])), OBJECT_NAME="Pléiades", **euler)
        second = aem_segment(t[5:], tumble(t[5:]).as_quat(), INTERPOLATION_DEGREE=5)
        return message("AEM", 2, first, second)
    states = kepler(700).state(60 * t)
    if kind == "oem":
        return message("OEM", 2, oem_segment(60 * t, states, OBJECT_NAME="Pléiades"))
    return sp3(60 * t, states, velocities=True, frame="GCRF").replace("made", "Pléiades")


def result(kind, path):
    """Everything that a run would take from a file."""
    if kind.startswith("aem"):
        law = replay(path)
        motion = law.sample(np.linspace(*law.span, 9))
        epoch, values = law.epoch, np.hstack([motion.quaternion, motion.rate, motion.acceleration])
    else:
        source = gyrostat.orbit(kind[:3], file=path)
        epoch = source.own_epoch()
        values = source.trajectory(epoch, 600)(np.linspace(0, 600, 9))
    return np.append(values, seconds_since(kepler_epoch(), epoch))


@cache
def kepler_epoch():
    return kepler(1).epoch


def each_line(change):
    return lambda text: "".join(change(line) for line in text.splitlines())


SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "CRLF": each_line(lambda line: line + "\r\n"),
    "CR": each_line(lambda line: line + "\r"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "spaces round lines": each_line(lambda line: f"  {line} \t\n"),
    "blank lines": each_line(lambda line: f"\n \n{line}\n"),
    "no last line end": str.rstrip,
    "lower case": str.lower,
    "upper case": str.upper,
    "day of year": lambda text: text.replace("2020-03-01", "2020-061"),
    "Z": lambda text: re.sub(r"(T\d\d:\d\d:[\d.]+)", r"\1Z", text),
    "offset": lambda text: re.sub(r"2020-03-01T00(:\d\d:[\d.]+)", r"2020-02-29T19\1-05:00", text),
    "space for T": lambda text: text.replace("-01T", "-01 "),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d\d)", ",", text),
    "no spaces round =": lambda text: text.replace(" = ", "="),
    "comments": lambda text: re.sub(r"(?m)^(META_ST\w+)$", r"\1\nCOMMENT a = 1\nCOMMENT", text),
}


@pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_however_it_is_saved_a_file_gives_the_same_result(tmp_path, kind):
    warnings.filterwarnings("ignore", ".*read as Windows-1252")
    expected = result(kind, saved(tmp_path, clean(kind)))
    for name, saving in SAVINGS.items():
        assert np.array_equal(result(kind, saved(tmp_path, saving(clean(kind)))), expected), name


JUNK = st.sampled_from(
    [
        *("", " ", "\n", "=", "-", ".", ":", "<", ">", "&", "0", "9", "60", "²", "\0", "T", "*"),
        *("nan", "inf", "1e999", "1e14", "1e-320", "9" * 5000, "META_START", "DATA_STOP", "EOF"),
        *("LVLH", "ITRF", "MET", "SPIN", "1961-01-01", "2099-365", "<segment>", "</data>"),
    ]
)
MUTATIONS = st.lists(
    st.tuples(st.sampled_from("ctdrs"), st.integers(0, 10**6), JUNK), min_size=1, max_size=3
)


def mutated(text, how, place, junk):
    """Change a character or a token, or delete, repeat or stop at a line."""
    pieces = {"c": list(text), "t": re.split(r"([\s<>]+)", text)}.get(how, text.splitlines(True))
    index = place * 7919 % max(len(pieces), 1)
    here, after = pieces[index : index + 1], pieces[index + 1 :]
    rest = {"d": after, "r": here * 2 + after, "s": []}.get(how, [junk, *after])
    return "".join(pieces[:index] + rest)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=120)
@given(mutations=MUTATIONS)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, kind, mutations):
    text = clean(kind)
    for mutation in mutations:
        text = mutated(text, *mutation)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", GyrostatWarning)
        try:
            outcome = bool(np.isfinite(result(kind, saved(tmp_path, text, "damaged"))).all())
        except InputError as error:
            outcome = "damaged" in str(error) and len(str(error)) < 1000
    assert outcome


def test_entities_are_never_expanded(tmp_path):
    secret = saved(tmp_path, "EARTH", "secret")
    for entity in ('"EARTH"', f'SYSTEM "{secret.as_uri()}"'):
        text = clean("oem xml").replace("<oem", f"<!DOCTYPE oem [<!ENTITY e {entity}>]><oem")
        with pytest.raises(InputError, match="line 2: A DOCTYPE"):
            result("oem", saved(tmp_path, text.replace(">EARTH<", ">&e;<")))


def test_a_combined_message_gives_each_reader_its_own_part(tmp_path):
    parts = (clean(kind).partition("\n")[2] for kind in ("aem xml", "oem xml"))
    both = saved(tmp_path, f"<ndm>{''.join(parts)}</ndm>", "both")
    for kind in ("aem xml", "oem xml"):
        assert np.array_equal(result(kind, both), result(kind, saved(tmp_path, clean(kind))))


def test_xml_in_other_units_is_refused(tmp_path):
    with pytest.raises(InputError, match='X is in "m"'):
        result("oem", saved(tmp_path, clean("oem xml").replace("<X>", '<X units="m">')))


@pytest.mark.parametrize(
    "build",
    [
        lambda: "<a>" * 1000,
        lambda: "<oem " + "x" * 2**23,
        lambda: "CCSDS_OEM_VERS = 2.0\n" + "META_START\nMETA_STOP\n" * (MAX_SEGMENTS + 1),
        lambda: "CCSDS_OEM_VERS = 2.0\nMETA_START\n" + "".join(f"K{i} = 1\n" for i in range(999)),
    ],
)
def test_input_past_a_limit_is_refused(tmp_path, build):
    with pytest.raises(InputError, match="the limit of"):
        result("oem", saved(tmp_path, build()))


def test_a_misspelt_key_is_pointed_out(tmp_path):
    text = clean("oem").replace("START_TIME", "USABLE_START_TIME")
    with pytest.warns(GyrostatWarning, match=r'"USABLE_START_TIME" is not known.*USEABLE_START'):
        result("oem", saved(tmp_path, text))
