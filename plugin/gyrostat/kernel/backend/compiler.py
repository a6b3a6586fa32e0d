"""The `kernel` decorator: numba's njit, with a disk cache that is never stale."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

from gyrostat.kernel.backend.cache import Store
from gyrostat.kernel.backend.dispatcher import OwnKernel
from gyrostat.kernel.backend.fingerprint import fingerprint, is_ours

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
    options = {"error_model": "numpy", "fastmath": {"contract"}, "forceinline": inline}
    if is_ours(function):
        compiled = OwnKernel(function, {}, {"nopython": True, **options})
    else:
        compiled = numba.njit(function, **options)
    compiled._is_kernel, compiled._cache = True, Store(compiled)
    return cast(Function, compiled)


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
