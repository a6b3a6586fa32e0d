"""Everything that numba builds into a kernel's machine code, so that a change to it is noticed.

That is the function's own code and defaults, each global, closure variable and module attribute
that it reads, and the same of each compiled function that it calls. No path or date counts.
"""

import dis
import enum
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.extending import is_jitted

_LIBRARIES = {"builtins", "cmath", "math", "numba", "numpy", "operator", "_operator"}
_SPELT_OUT = (type(None), type(...), int, float, complex, str, bytes, slice, range, np.dtype)
# These fix how arguments lie in memory, and how code is made and saved.
_LAYOUT_FILES = ("parameters", "calling", "passes", "linking", "dispatcher", "cache")
_LOAD_GLOBAL, _EXTENDED_ARG = dis.opmap["LOAD_GLOBAL"], dis.opmap["EXTENDED_ARG"]


class _Reading(NamedTuple):
    """One compiled function, apart from what is inside those that it calls."""

    digest: bytes
    callees: tuple[Any, ...]
    complete: bool  # False if it reads something whose effect on the code cannot be told


def fingerprint(compiled: Any) -> str | None:
    """Return a digest of what a kernel would now be compiled from, or None if none is sure."""
    readings = _survey(compiled)
    if _outdated(readings) or not all(reading.complete for reading in readings.values()):
        return None
    places = {function: place for place, function in enumerate(readings)}
    calls = [(r.digest, [places[callee] for callee in r.callees]) for r in readings.values()]
    if any(callee >= place for place, (_, callees) in enumerate(calls) for callee in callees):
        return None  # numba cannot link a recursive call to code from disk
    return hashlib.sha256(repr((_toolchain(), calls)).encode()).hexdigest()


def refresh(compiled: Any) -> None:
    """Compile a kernel and its helpers again if what they read has changed in this process."""
    readings = _survey(compiled)
    outdated = _outdated(readings)
    for function in outdated:
        function._compiled_from = readings
    for function in outdated:
        function.recompile()


def _outdated(readings: dict[Any, _Reading]) -> list[Any]:
    """Return the functions whose code in memory is out of date, and remember the others."""
    found = []
    for function in (function for function in readings if not is_ours(function.py_func)):
        if not function.signatures or not hasattr(function, "_compiled_from"):
            function._compiled_from = readings
        before = function._compiled_from
        if any(before.get(part) != readings[part] for part in _survey(function, readings)):
            found.append(function)
    return found


def _survey(root: Any, known: dict[Any, _Reading] | None = None) -> dict[Any, _Reading]:
    """Read a function and all that it calls, each after its own callees."""
    readings: dict[Any, _Reading] = {}
    met = set()

    def visit(function: Any) -> None:
        if function not in met:
            met.add(function)
            read = _read_once if is_ours(function.py_func) else _read
            reading = known[function] if known else read(function)
            for callee in reading.callees:
                visit(callee)
            readings[function] = reading

    visit(root)
    return readings


def is_ours(function: Any) -> bool:
    """Tell gyrostat's own kernels, whose globals are constants."""
    return str(function.__module__).startswith("gyrostat.")


def _read(compiled: Any) -> _Reading:
    function = compiled.py_func
    names, attributes = _names(function.__code__)
    reader = _Reader(attributes)
    options = sorted(map(repr, compiled.targetoptions.items()))
    reader.add((str(function.__module__), *options, function.__code__, function.__defaults__))
    reader.add(tuple((function.__kwdefaults__ or {}).items()))
    for name in names:
        reader.add(function.__globals__.get(name, ...))  # if it is absent, it is a built-in
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            reader.add(cell.cell_contents)
    # A plain njit function may have come from numba's own cache, which goes by a file's date.
    complete = reader.complete and hasattr(compiled, "_is_kernel")
    return _Reading(reader.digest.digest(), tuple(reader.callees), complete)


_read_once = cache(_read)


@cache
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """Return the globals that some code reads, and every word that could name an attribute."""
    names, words = set(), set()
    for part in _with_inner(code):
        names |= set(_globals_read(part))
        words |= {*part.co_names, *(c for c in part.co_consts if isinstance(c, str))}
    return sorted(names), sorted(words)


def _globals_read(code: CodeType) -> Iterator[str]:
    """Yield what `dis.get_instructions` would give for LOAD_GLOBAL, many times sooner."""
    flag_bits, high, words = int(sys.version_info >= (3, 11)), 0, code.co_code
    for operation, low in zip(words[::2], words[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            yield code.co_names[(high | low) >> flag_bits]
        high = (high | low) << 8 if operation == _EXTENDED_ARG else 0


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


class _Reader:
    def __init__(self, attributes: list[str]) -> None:
        self.digest, self.complete = hashlib.sha256(), True
        self.callees: list[Any] = []
        self._attributes = attributes
        self._modules: set[ModuleType] = set()

    def add(self, value: Any) -> None:
        description = self._describe(value)
        self.digest.update(f"<{type(value).__name__} {description!r}>".encode())

    def _describe(self, value: Any) -> Any:
        """Return what tells a value from others of its type, adding those inside it."""
        if isinstance(value, enum.Enum):
            return self.add(value.value)
        if isinstance(value, _SPELT_OUT):
            return value
        if isinstance(value, tuple | frozenset):
            for item in value if isinstance(value, tuple) else sorted(value, key=repr):
                self.add(item)
            return len(value), getattr(value, "_fields", None)
        if isinstance(value, np.ndarray | np.generic):
            self.digest.update(value.tobytes())
            return value.dtype, value.shape, value.strides
        if isinstance(value, CodeType):
            self.add(value.co_consts)
            handlers = getattr(value, "co_exceptiontable", None)
            return value.co_code, value.co_names, value.co_varnames, value.co_argcount, handlers
        if is_jitted(value):
            return self.callees.append(value)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type) and issubclass(value, enum.Enum):
            return self.add(tuple((member.name, member) for member in value))
        if isinstance(value, type) and hasattr(value, "_fields"):
            self.add(tuple(getattr(value, "_field_defaults", {}).items()))
            return value.__module__, value.__qualname__, value._fields
        return self._named(value)

    def _module(self, module: ModuleType) -> str:
        if module.__name__.partition(".")[0] not in _LIBRARIES and module not in self._modules:
            self._modules.add(module)
            for name in self._attributes:
                self.add(getattr(module, name, ...))
        return module.__name__

    def _named(self, value: Any) -> Any:
        """Describe what is known by its name: a library's function, a type or one of our calls."""
        if isinstance(value, numba.types.Type):
            return value.name
        if hasattr(value, "_calls"):  # set by `calling`
            return value._calls
        home = "numpy" if isinstance(value, np.ufunc) else str(getattr(value, "__module__", ""))
        name = str(getattr(value, "__name__", ""))
        if home.partition(".")[0] in _LIBRARIES and getattr(sys.modules[home], name, 0) is value:
            return home, name
        self.complete = False
        return id(value)


@cache
def _toolchain() -> tuple[Any, ...]:
    layout = b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _LAYOUT_FILES)
    versions = numba.__version__, llvmlite.__version__, np.__version__
    return hashlib.sha256(layout).hexdigest(), versions, numba.config.BOUNDSCHECK
