"""The `kernel` decorator: numba's njit, with a disk cache that notices edited helpers."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Every kernel depends on these, which fix how its arguments lie in memory.
_FOUNDATIONS = ("compiler.py", "parameters.py", "calling.py", "types.py")
_BASE = hashlib.sha256(b"".join(Path(__file__).with_name(n).read_bytes() for n in _FOUNDATIONS))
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
        compiled._cache._cache_file._source_stamp = digest
    return cast(Function, compiled)


def _digest(function: Callable[..., Any]) -> str:
    """Hash the function's file, the constants that it sees and the files of imported kernels."""
    file = function.__code__.co_filename
    digest = _BASE.copy()
    digest.update(Path(file).read_bytes())
    for name, value in function.__globals__.items():
        if isinstance(value, Dispatcher):
            other = value.py_func.__code__.co_filename
            digest.update(_digests.get(other, "").encode() if other != file else b"")
        elif isinstance(value, int | float) and name.isupper():
            digest.update(repr(value).encode())
    _digests[file] = digest.hexdigest()
    return _digests[file]
