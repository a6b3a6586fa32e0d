"""Keeps a kernel's machine code on disk, in one file for each signature.

numba's own store numbers its files in an index. Two processes that compile different signatures
at once, as a study's workers do, can take the same number and later run each other's code.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.serialize import dumps


class KernelFiles:
    """Stands in for numba's IndexDataCacheFile. Code is fresh while its fingerprint holds.

    A kernel that has no fingerprint is neither saved nor loaded.
    """

    def __init__(self, folder: str, name: str, fingerprint: Callable[[], str | None]) -> None:
        self._folder, self._name, self._fingerprint = Path(folder), name, fingerprint
        self._digest = b""

    def load(self, key: Any) -> Any:
        """Return what was saved under a key, or None if it is absent, stale or damaged."""
        self._digest = (self._fingerprint() or "").encode()
        if not self._digest:
            return None
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        seal, _, body = content.partition(b"\n")
        if seal != self._seal(body):
            return None
        saved_key, data = pickle.loads(body)
        return data if saved_key == key else None

    def save(self, key: Any, data: Any) -> None:
        """Save code whole or not at all. A full disk costs only a later compilation."""
        if not self._digest:  # taken by the `load` that missed, just before compiling
            return
        path, body = self._path(key), dumps((key, data))
        scratch = path.with_name(f"{uuid.uuid4().hex}.tmp")
        with suppress(OSError):
            try:
                scratch.write_bytes(self._seal(body) + b"\n" + body)
                scratch.replace(path)
            finally:
                scratch.unlink(missing_ok=True)

    def flush(self) -> None:
        """Forget every signature."""
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(self._digest + body).hexdigest().encode()

    def _path(self, key: Any) -> Path:
        tag = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}.{tag}.nbc"
