"""Results are replaced whole or not at all."""

import csv
import resource
import signal

import numpy as np
import pytest

import gyrostat
from gyrostat_adapters import write_report, write_results
from gyrostat_adapters.writing import replace_file, replace_files, write_csv


@pytest.fixture
def folder(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("earlier")
    return tmp_path


def contents(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


def write_both(folder, text, between=lambda: None):
    with replace_files(folder) as staging:
        (staging / "a").write_text("new")
        between()
        with replace_file(staging / "b") as file:
            file.write(text)


def test_ctrl_c_leaves_the_earlier_files(folder):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            write_both(folder, "new", lambda: signal.raise_signal(signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert contents(folder) == {"a": "earlier", "b": "earlier"}


def test_running_out_of_room_leaves_the_earlier_files(folder):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, usual[1]))
    try:
        with pytest.raises(gyrostat.InputError, match="Cannot write here") as caught:
            write_both(folder, "x" * 2 * 10**6)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert caught.value.file == folder
    assert contents(folder) == {"a": "earlier", "b": "earlier"}


def test_a_move_that_fails_undoes_those_before_it(folder):
    (folder / "b").unlink()
    (folder / "b").mkdir()
    with pytest.raises(gyrostat.InputError):
        write_both(folder, "new")
    assert contents(folder) == {"a": "earlier", "b": False}


def test_a_folder_that_cannot_be_made_is_named(folder):
    with pytest.raises(gyrostat.InputError, match="below: Cannot write here"):
        write_both(folder / "a" / "below", "new")


def test_other_files_in_the_folder_are_kept(folder):
    (folder / "notes").write_text("mine")
    write_both(folder, "new")
    assert contents(folder) == {"a": "new", "b": "new", "notes": "mine"}


def test_text_in_a_csv_stays_text(tmp_path):
    write_csv(tmp_path / "t.csv", ["=A1", "x"], [["+1,\n2", -0.1]])
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["'=A1", "x"], ["'+1, 2", "-0.1"]]


@pytest.mark.parametrize("write", [write_report, write_results])
def test_what_is_no_result_is_refused_and_nothing_is_written(write, tmp_path):
    with pytest.raises(gyrostat.InputError, match=r"is a dict\. Give a Run"):
        write({}, tmp_path / "out")
    assert contents(tmp_path) == {}


def test_every_float_reads_back_from_a_table_exactly(tmp_path):
    rows = np.frombuffer(np.random.default_rng(1).bytes(8 * 3 * 10_500)).reshape(-1, 3).copy()
    rows[:3] = [[0.0, -0.0, 1e-5], [np.nan, np.inf, -np.inf], [5e-324, 1e16, 300.0]]
    write_csv(tmp_path / "t.csv", "abc", rows)
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines[0] == "a,b,c"
    assert lines[2] == "nan,inf,-inf"
    read = [[repr(float(cell)) for cell in line.split(",")] for line in lines[1:]]
    assert read == [[repr(value) for value in row] for row in rows.tolist()]
