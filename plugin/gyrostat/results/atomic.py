"""Replacing files so that a failure leaves the earlier ones whole."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from gyrostat.errors import InputError
from gyrostat.inputs.reading import FilePath


class _CannotWriteError(InputError):
    pass


@contextmanager
def replace_files(folder: FilePath) -> Iterator[Path]:
    """Yield an empty folder whose files move into `folder` if the block ends well."""
    folder = Path(folder)
    created = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gyrostat-", dir=folder) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            for file in new.iterdir():
                with open(file, "rb+") as written:
                    os.fsync(written.fileno())
            with _uninterrupted():
                _move_all(new, folder, old)
    except _CannotWriteError as error:
        error.file = folder  # not the scratch folder inside it
        raise
    except OSError as error:
        raise _CannotWriteError(
            f"Cannot write here: {error.strerror or error}. Earlier results are unchanged. "
            "Choose a folder that can be written to and has room.",
            file=folder,
        ) from None
    finally:
        for path in created:
            with suppress(OSError):
                path.rmdir()  # only if nothing was written


def check_writable(folder: FilePath | None) -> None:
    """Refuse a folder that cannot be written to, before long work and not after it."""
    if folder is not None:
        with replace_files(folder):
            pass


@contextmanager
def replace_file(path: FilePath) -> Iterator[TextIO]:
    """Yield a UTF-8 text file that takes the place of `path` if the block ends well."""
    path = Path(path)
    with (
        replace_files(path.parent) as staging,
        open(staging / path.name, "w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file


def _move_all(new: Path, folder: Path, old: Path) -> None:
    """Move every file or none."""
    moved = []
    try:
        for file in sorted(new.iterdir()):
            target = folder / file.name
            if target.is_file():
                try:
                    os.link(target, old / file.name)
                except OSError:  # a file system with no hard links
                    shutil.copy2(target, old / file.name)
            os.replace(file, target)
            moved.append(file.name)
    except OSError:
        for name in moved:
            if (old / name).exists():
                os.replace(old / name, folder / name)
            else:
                (folder / name).unlink()
        raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or usual is None:
        yield
        return
    caught = []
    signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if caught:
        signal.raise_signal(signal.SIGINT)
