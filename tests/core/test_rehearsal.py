"""A first run compiles its loop in another process, which never outlasts it."""

import os
import sys
import time
from importlib import import_module

import numba
import pytest

import gyrostat
from gyrostat import testing
from gyrostat.kernel import loop
from gyrostat.kernel.backend import ahead
from gyrostat.kernel.backend.cache import KernelFiles
from gyrostat.simulation import rehearsal

pytestmark = pytest.mark.skipif(os.name != "posix", reason="only POSIX systems rehearse")

STAGE = """
import os, pathlib, time
from gyrostat.kernel import kernel

@kernel
def dear(): return 42

def rehearse():
    dear()
    here = pathlib.Path(__file__)
    here.with_suffix(".tmp").write_text(str(os.getpid()))
    here.with_suffix(".tmp").rename(here.with_suffix(".pid"))
    time.sleep(600)
"""


@pytest.fixture
def stage(tmp_path, monkeypatch):
    (tmp_path / "stage.py").write_text(STAGE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    yield import_module("stage")
    del sys.modules["stage"]


def test_rehearsal_leaves_its_code_on_disk_and_ends_with_the_block(stage, tmp_path):
    note, deadline = tmp_path / "stage.pid", time.monotonic() + 120
    with ahead.rehearsing("stage:rehearse", stage.dear):
        ahead.start_rehearsal()
        while not note.exists() and time.monotonic() < deadline:
            time.sleep(0.05)
    with pytest.raises(ProcessLookupError):
        os.kill(int(note.read_text()), 0)
    assert not stage.dear._cache.awaits_code()
    assert (stage.dear(), len(stage.dear.stats.cache_hits)) == (42, 1)


@pytest.mark.parametrize("reason", ["one core", "embedded Python", "compiled already"])
def test_no_process_is_started_where_it_cannot_help(stage, monkeypatch, reason):
    monkeypatch.setattr(ahead, "_process", lambda _: pytest.fail("A process was started."))
    if reason == "one core":
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    elif reason == "embedded Python":
        monkeypatch.setattr(sys, "executable", "/opt/viewer/bin/viewer")
    else:
        stage.dear()
    with ahead.rehearsing("stage:rehearse", stage.dear):
        ahead.start_rehearsal()
        assert stage.dear() == 42


def test_rehearsals_compile_the_very_loops_that_other_scenarios_call():
    rehearsal.close_loop()
    rehearsal.follow_exactly()
    orbit, craft = testing.example_orbit(), testing.example_spacecraft()
    for controller in ("lyapunov", "ideal"):
        gyrostat.simulate(orbit, craft, "nadir", controller=controller, duration=5)
    assert len(loop.close_loop.signatures) == len(loop.follow_exactly.signatures) == 1


def test_turn_at_a_kernel_leaves_no_file_and_needs_no_folder(tmp_path):
    for folder, locks in ((tmp_path, 1), (tmp_path / "missing", 0)):
        with KernelFiles(str(folder), "kernel", lambda: "fingerprint").turn("signature"):
            assert len(list(tmp_path.iterdir())) == locks
        assert not list(tmp_path.iterdir())
