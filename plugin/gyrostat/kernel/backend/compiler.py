"""The `kernel` decorator: numba's njit, with a disk cache that notices edited helpers."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from gyrostat.kernel.backend.cache import KernelFiles

Function = TypeVar("Function", bound=Callable[..., Any])

# Every kernel depends on these, which fix how its arguments lie in memory.
_FOUNDATIONS = ("cache.py", "compiler.py", "parameters.py", "calling.py", "../types.py")
_BASE = hashlib.sha256(b"".join((Path(__file__).parent / n).read_bytes() for n in _FOUNDATIONS))
_BASE.update(f"{numba.__version__} {np.__version__}".encode())
_digests: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and keep the machine code on disk."""
    return _compile(function, inline=False)


def inlined(function: Function) -> Function:
    """Like `kernel`, for the pieces of an inner loop, which are compiled into their callers."""
    return _compile(function, inline=True)


def is_compiled(function: Callable[..., Any]) -> bool:
    """Tell a compiled function from a plain one."""
    return isinstance(function, Dispatcher)


def _compile(function: Function, inline: bool) -> Function:
    compiled = numba.njit(function, error_model="numpy", fastmath={"contract"}, forceinline=inline)
    # With no source file (a prompt) or no folder to write to, it is compiled in each process.
    with suppress(OSError, RuntimeError):
        digest = _digest(function)
        compiled.enable_caching()
        # numba would go by this one file's date, and miss an edit to a kernel that it calls.
        cache = compiled._cache
        cache._cache_file = KernelFiles(cache._cache_path, cache._impl.filename_base, digest)
    return cast(Function, compiled)


def _digest(function: Callable[..., Any]) -> str:
    """Hash the function's file, the constants that it sees and the files of imported kernels."""
    file = function.__code__.co_filename
    digest = _BASE.copy()
    digest.update(Path(file).read_bytes())
    for name, value in function.__globals__.items():
        if isinstance(value, Dispatcher | ModuleType):
            is_module = isinstance(value, ModuleType)
            other = vars(value).get("__file__") if is_module else value.py_func.__code__.co_filename
            digest.update(_digests.get(other or "", "").encode() if other != file else b"")
        elif name.isupper() and isinstance(value, np.ndarray):
            digest.update(value.tobytes())
        elif name.isupper() and _is_number(value):
            digest.update(repr(value).encode())
    _digests[file] = digest.hexdigest()
    return _digests[file]


def _is_number(value: Any) -> bool:
    """Tell a number, or tuples of them, which numba builds into the code."""
    if isinstance(value, tuple):
        return all(map(_is_number, value))
    return isinstance(value, int | float)
