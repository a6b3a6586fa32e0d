"""The `kernel` decorator: numba's njit, with a disk cache that is never stale."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

from gyrostat.errors import GyrostatWarning
from gyrostat.kernel.backend.cache import KernelFiles
from gyrostat.kernel.backend.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

SWITCHED_OFF = bool(numba.config.DISABLE_JIT)


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and keep the machine code on disk."""
    return _compile(function, inline=False)


def inlined(function: Function) -> Function:
    """Like `kernel`, for the pieces of an inner loop, which are compiled into their callers."""
    return _compile(function, inline=True)


def is_compiled(function: Callable[..., Any]) -> bool:
    """Tell a compiled function from a plain one."""
    return is_jitted(function)


def _compile(function: Function, inline: bool) -> Function:
    if SWITCHED_OFF:
        return function
    compiled = numba.njit(function, error_model="numpy", fastmath={"contract"}, forceinline=inline)
    compiled._is_kernel = True
    # With no source file (a prompt) or no folder to write to, it is compiled in each process.
    with suppress(OSError, RuntimeError):
        try:
            _keep_on_disk(compiled)
        except (AttributeError, ImportError, TypeError):
            _warn_of_no_cache()
    return cast(Function, compiled)


def _keep_on_disk(compiled: Any) -> None:
    from numba.core.caching import FunctionCache

    # numba would go by one file's date, and miss a change to a global or to a helper elsewhere.
    store = FunctionCache(compiled.py_func)
    files = KernelFiles(
        store._cache_path, store._impl.filename_base, partial(fingerprint, compiled)
    )
    if not (hasattr(store, "_cache_file") and hasattr(compiled, "_cache")):
        raise AttributeError
    store._cache_file, compiled._cache = files, store


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        f"gyrostat cannot keep compiled code on disk with numba {numba.__version__}, so each "
        "process compiles for itself. Results are the same. Upgrade gyrostat to start quickly.",
        GyrostatWarning,
        stacklevel=2,
    )


class Compiling(event.Listener):
    """Calls `first` before any kernel is compiled, and names the code after its fingerprint.

    numba tells the symbols of like-named functions apart by a count within one process, so code
    from disk could otherwise take another kernel's place: one closure for another, for example.
    """

    def __init__(self, first: Callable[[], None]) -> None:
        self._first = first
        self._names: list[str] = []

    def on_start(self, started: Any) -> None:
        compiled = started.data["dispatcher"]
        if hasattr(compiled, "_is_kernel"):
            function = compiled.py_func
            self._names.append(function.__qualname__)
            self._first()
            result = "_entry" * (started.data["return_type"] is not None)
            function.__qualname__ += f"_{(fingerprint(compiled) or '')[:12]}{result}"

    def on_end(self, ended: Any) -> None:
        compiled = ended.data["dispatcher"]
        if hasattr(compiled, "_is_kernel"):
            compiled.py_func.__qualname__ = self._names.pop()
