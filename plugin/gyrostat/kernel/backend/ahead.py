"""Compiles on a second core, by a rehearsal in another process.

The rehearsal calls kernels that this process will need later, and so leaves their code on disk.
Nothing depends on it: a kernel that it has not begun, or fails to finish, is compiled here.
It is a fresh interpreter, since a fork is unsafe beside a JVM or other threads.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba

# Its input closes when this process ends, however that happens.
_START = """
import sys
sys.path[:] = sys.argv[2:]
import importlib, os, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
module, name = sys.argv[1].split(":")
getattr(importlib.import_module(module), name)()
os._exit(0)
"""

_waiting: ContextVar[Callable[[], None] | None] = ContextVar("waiting", default=None)


@contextmanager
def rehearsing(rehearsal: str, dearest: Any) -> Iterator[None]:
    """Run `rehearsal` beside a block that has to compile, unless `dearest` is compiled already.

    The rehearsal is given as "module:function", and `dearest` is a kernel that it calls.
    """

    def start() -> None:
        if _can_help() and not dearest.signatures and dearest._cache.awaits_code():
            with suppress(OSError):
                process = stack.enter_context(_process(rehearsal))
                stack.callback(process.kill)

    with ExitStack() as stack:
        stack.callback(_waiting.reset, _waiting.set(start))
        yield


def start_rehearsal() -> None:
    """Start the rehearsal that waits for something to be compiled, if there is one."""
    if start := _waiting.get():
        _waiting.set(None)
        start()


def _can_help() -> bool:
    # In a program that embeds Python, the executable is that program.
    python = Path(sys.executable or "").name.lower().startswith("python")
    usable = python and os.name == "posix" and not hasattr(sys, "frozen")
    return usable and numba.config.NUMBA_NUM_THREADS > 1


def _process(rehearsal: str) -> "subprocess.Popen[bytes]":
    # With one thread, it starts no rehearsal of its own.
    settings = {"NUMBA_NUM_THREADS": "1", "NUMBA_CACHE_DIR": str(numba.config.CACHE_DIR)}
    return subprocess.Popen(
        [sys.executable, "-c", _START, rehearsal, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
    )
