"""Compiled code is never stale or mistyped, and a numba that does not fit is named."""

import json
import os
import re
import subprocess
import sys
from importlib import import_module
from pkgutil import walk_packages
from types import ModuleType

import numba
import numpy as np
import pytest

import gyrostat
from gyrostat import testing
from gyrostat.kernel import ZERO, kernel
from gyrostat.kernel.backend.compiler import is_compiled
from gyrostat.kernel.backend.fingerprint import fingerprint
from gyrostat.models.pointwise import Pointwise
from support import ROOT


def python(script, *arguments, **variables):
    command = [sys.executable, "-B", *script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


def torque(function):
    place, sun = [7e6, 0, 0], [1.5e11, 0, 0]
    return Pointwise(gyrostat.Loads(function))(0, place, [0, 7e3, 0], sun, [1, 0, 0, 0])[1][2]


FROZEN = """
import collections, enum, json, sys, types
import numba, numpy as np
from gyrostat.kernel import kernel

n = int(sys.argv[1])
settings, settings.inner = types.ModuleType("settings"), types.ModuleType("inner")
settings.inner.gain = n
pair = collections.namedtuple("pair", "a b")(0, n)
Mode = enum.IntEnum("Mode", {"on": n})

@kernel
def by_attribute(): return settings.inner.gain
@kernel
def by_field(): return pair.b
@kernel
def by_enum(): return Mode.on.value
@kernel
def by_later_helper(): return later()
@kernel
def later(): return int(table[1])
table = np.array([0.0, n])
@kernel
def by_plain_njit(): return foreign()
@numba.njit
def foreign(): return n
@kernel
def unchanged(): return len(np.empty(7))

kernels = by_attribute, by_field, by_enum, by_later_helper, by_plain_njit
print(json.dumps([[f() for f in kernels], unchanged(), len(unchanged.stats.cache_hits)]))
"""


def test_code_on_disk_follows_every_value_that_numba_builds_in(tmp_path):
    (script := tmp_path / "frozen.py").write_text(FROZEN)
    assert json.loads(python([script], 3).stdout) == [[3] * 5, 7, 0]
    assert json.loads(python([script], 4).stdout) == [[4] * 5, 7, 1]


CLOSURES = """
import sys
from gyrostat.kernel import kernel
def make(value):
    @kernel
    def inner(): return value
    @kernel
    def outer(): return inner()
    return outer
print(*(make(int(value))() for value in sys.argv[1:]))
"""


def test_closures_from_different_processes_are_kept_apart(tmp_path):
    (script := tmp_path / "closures.py").write_text(CLOSURES)
    assert python([script], 1).stdout.split() == ["1"]
    assert python([script], 1, 2, 1).stdout.split() == ["1", "2", "1"]


RECURSIVE = """
from gyrostat.kernel import kernel, norm
@kernel
def down(n): return down(0) + 1.0 if n else norm((3.0, 4.0, 0.0))
print(down(3))
"""


def test_recursive_kernel_that_calls_one_of_ours_runs_in_a_second_process(tmp_path):
    (script := tmp_path / "recursive.py").write_text(RECURSIVE)
    assert [python([script]).stdout for _ in range(2)] == ["6.0\n"] * 2


settings = ModuleType("settings")


@kernel
def _leak():
    return settings.leak


@kernel
def _vent(state, parameters):
    return ZERO, (0.0, 0.0, _leak())


def test_value_changed_between_runs_of_one_process_is_used():
    for settings.leak in (0.25, 0.5):
        assert torque(_vent) == settings.leak


def test_fingerprint_covers_defaults_and_is_withheld_when_unsure():
    def make(default, unknown=0):
        return kernel(lambda x=default: x + unknown)

    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(1.0))
    assert fingerprint(make(1, object())) is None


@kernel
def _whole(state, parameters):
    return (0, 0, 0), (0.0, 0, 3)


@numba.njit
def _doubled(state, parameters):
    return ZERO, (0.0, 0.0, 2.0 * _whole(state, parameters)[1][2])


def test_kernel_that_was_first_a_helper_still_returns_floats():
    assert [torque(_doubled), torque(_whole)] == [6, 3]


def test_every_kernel_of_ours_can_be_kept_on_disk():
    modules = [import_module(m.name) for m in walk_packages(gyrostat.__path__, "gyrostat.")]
    kernels = {item for module in modules for item in filter(is_compiled, vars(module).values())}
    assert len(kernels) > 50
    assert not [item.__name__ for item in kernels if fingerprint(item) is None]


def test_only_the_backend_imports_numba():
    sources = [*(ROOT / "plugin").rglob("*.py"), *(ROOT / "adapters").rglob("*.py")]
    imports = re.compile(r"^\s*(from|import) (numba|llvmlite)", re.M)
    folders = {file.parent for file in sources if imports.search(file.read_text("utf-8"))}
    assert folders == {ROOT / "plugin" / "gyrostat" / "kernel" / "backend"}


FLIGHT = """
import gyrostat
from gyrostat import testing
run = gyrostat.simulate(testing.example_orbit(), testing.example_spacecraft(), "nadir", duration=20)
print(run.wheel_momentum[-1].tolist())
"""


def test_run_is_the_same_with_the_compiler_switched_off():
    done = python(["-c", FLIGHT], NUMBA_DISABLE_JIT="1")
    run = gyrostat.simulate(
        testing.example_orbit(), testing.example_spacecraft(), "nadir", duration=20
    )
    assert np.array(json.loads(done.stdout)) == pytest.approx(run.wheel_momentum[-1], abs=1e-12)
    assert "NUMBA_DISABLE_JIT is set" in done.stderr


TRIAL = "from gyrostat.kernel import kernel; print(kernel(lambda: 42)())"


@pytest.mark.parametrize(
    "change",
    [
        "del numba.extending.lower_getattr_generic",
        "import numba.core.codegen as c; del c.JITCodeLibrary.get_pointer_to_function",
    ],
)
def test_numba_whose_internals_have_changed_gets_a_clear_error(change):
    done = python(["-c", f"import numba.extending; {change}; {TRIAL}"])
    assert "The installed numba does not work with this gyrostat" in done.stderr.splitlines()[-1]


def test_numba_whose_cache_has_changed_is_used_without_it():
    change = "import numba.core.caching as c; del c.CacheImpl.filename_base"
    done = python(["-c", f"{change}; {TRIAL}"])
    assert done.stdout == "42\n"
    assert "cannot keep compiled code on disk" in done.stderr
