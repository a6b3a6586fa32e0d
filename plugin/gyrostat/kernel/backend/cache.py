"""Keeps a kernel's machine code on disk, in one file for each signature.

numba's own store numbers its files in an index. Two processes that compile different signatures
at once, as a study's workers do, can take the same number and later run each other's code.
"""

import hashlib
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import add_symbol, address_of_symbol
from numba.core.serialize import dumps

from gyrostat.errors import GyrostatWarning
from gyrostat.kernel.backend.fingerprint import fingerprint

_PATIENCE = 60.0  # s, for a process that is compiling the same code and may have been stopped


class Store:
    """Stands in for numba's FunctionCache, and takes from that only the folder and the form."""

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled

    @cached_property
    def _files(self) -> "KernelFiles | None":
        # With no source file (a prompt) or no folder to write to, it is compiled in each process.
        with suppress(OSError, RuntimeError):
            try:
                from numba.core.caching import FunctionCache

                store = FunctionCache(self._compiled.py_func)
                self._form, self._key = store._impl, store._index_key
                folder, name = store._cache_path, self._form.filename_base
                # numba would go by one file's date, and miss a change to a global or a helper.
                return KernelFiles(folder, name, partial(fingerprint, self._compiled))
            except (AttributeError, ImportError, TypeError):
                _warn_of_no_cache()
        return None

    @property
    def cache_path(self) -> str | None:
        """The folder, for numba's statistics."""
        return str(self._files.folder) if self._files else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the code for a signature, if there is any that is fresh."""
        saved = self._files and self._files.load(self._key(signature, context.codegen()))
        if not saved:
            return None
        needed, code = saved
        _offer_runtime()
        if not all(map(address_of_symbol, needed)):
            context.refresh()  # imports all of numba's library, which takes long
        try:
            return self._form.rebuild(context, code)
        except ImportError:  # its file was run under another name
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        """Save code that was not found, with the names that it needs from outside."""
        if self._files and self._form.check_cachable(code):
            module = code.library._final_module
            items = *module.functions, *module.global_variables
            names = [item.name for item in items if item.is_declaration]
            needed = [name for name in names if not name.startswith("llvm.")]
            reduced = self._form.reduce(code._replace(type_annotation=None))
            self._files.save(self._key(signature, code.codegen), (needed, reduced))

    def awaits_code(self) -> bool:
        """Tell whether the kernel can be kept on disk, and is not yet for any signature."""
        return bool(self._files and self._files.awaits_code())

    def turn(self, signature: Any) -> AbstractContextManager[None]:
        """Return a block that begins once no other process is compiling this signature."""
        if not self._files:
            return nullcontext()
        return self._files.turn(self._key(signature, self._compiled.targetctx.codegen()))

    def flush(self) -> None:
        """Keep the files when a kernel is compiled again: its fingerprint tells the stale ones."""


@cache
def _offer_runtime() -> None:
    """Name numba's functions for managing memory, which is all that most code on disk needs."""
    with suppress(AttributeError, ImportError):
        from numba.core.runtime._nrt_python import c_helpers

        for name, address in c_helpers.items():
            add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        f"gyrostat cannot keep compiled code on disk with numba {numba.__version__}, so each "
        "process compiles for itself. Results are the same. Upgrade gyrostat to start quickly.",
        GyrostatWarning,
        stacklevel=2,
    )


class KernelFiles:
    """The files of one kernel. Code is fresh while its fingerprint holds.

    A kernel that has no fingerprint is neither saved nor loaded.
    """

    def __init__(self, folder: str, name: str, fingerprint: Callable[[], str | None]) -> None:
        self.folder, self._name, self._fingerprint = Path(folder), name, fingerprint
        self._digest = b""

    def load(self, key: Any) -> Any:
        """Return what was saved under a key, or None if it is absent, stale or damaged."""
        self._digest = (self._fingerprint() or "").encode()
        if not self._digest:
            return None
        if not (body := self._fresh(self._path(key))):
            return None
        try:
            saved_key, data = pickle.loads(body)
        except (ImportError, AttributeError):  # it names a module or a class that is not here
            return None
        return data if saved_key == key else None

    def save(self, key: Any, data: Any) -> None:
        """Save code whole or not at all. A full disk costs only a later compilation."""
        if not self._digest:  # taken by the `load` that missed, just before compiling
            return
        path, body = self._path(key), dumps((key, data))
        scratch = path.with_name(f"{uuid.uuid4().hex}.tmp")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                scratch.write_bytes(self._seal(body) + b"\n" + body)
                scratch.replace(path)
            finally:
                scratch.unlink(missing_ok=True)

    def awaits_code(self) -> bool:
        """Tell whether there is a fingerprint, and no file that is fresh by it."""
        self._digest = (self._fingerprint() or "").encode()
        pattern = self._path(None)
        return bool(self._digest) and not any(map(self._fresh, pattern.parent.glob(pattern.name)))

    @contextmanager
    def turn(self, key: Any) -> Iterator[None]:
        """Hold a lock that ends with its process. Where there are none, all compile at once."""
        path, deadline = self._path(key).with_suffix(".lock"), time.monotonic() + _PATIENCE
        with ExitStack() as stack:
            with suppress(ImportError, OSError):
                import fcntl

                file = stack.enter_context(path.open("ab"))
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        stack.callback(_remove, path)
                        break
                    time.sleep(0.02)
            yield

    def _fresh(self, path: Path) -> bytes | None:
        try:
            seal, _, body = path.read_bytes().partition(b"\n")
        except OSError:
            return None
        return body if seal == self._seal(body) else None

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(self._digest + body).hexdigest().encode()

    def _path(self, key: Any) -> Path:
        """Return the file of a key or, for None, the pattern of them all."""
        tag = "*" if key is None else hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self.folder / f"{self._name}.{tag}.nbc"


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
