"""The runs that a study has finished, each put on disk as it comes, so that it can resume."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.errors import InputError
from gyrostat.kernel.types import Array
from gyrostat_adapters.montecarlo import identity
from gyrostat_adapters.montecarlo.outcome import Outcome

FILE = "study.sqlite"

# An exclusive lock keeps a second study out, and lets the log work on a network's disk.
_OPEN = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA cache_size = 64;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS identity (key TEXT PRIMARY KEY, value TEXT);
CREATE TABLE IF NOT EXISTS runs (run INTEGER PRIMARY KEY, record TEXT, curves BLOB);
COMMIT;
"""
_FLOAT = np.dtype("<f4")


class InUse(InputError):
    """Another process has the journal open."""


@contextmanager
def opened(folder: Path, *, restart: bool = False) -> Iterator["Journal"]:
    """Yield the journal in a folder, which no other process can open meanwhile."""
    path = folder / FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if restart:
            _discard(path)
        with closing(sqlite3.connect(path, timeout=1)) as database:
            database.executescript(_OPEN)
            yield Journal(database, folder)
    except sqlite3.OperationalError as error:
        if "locked" in str(error):
            message = "Another study is running in this folder. Wait for it, or choose another."
            raise InUse(message, file=folder) from None
        raise InputError(
            f"Cannot be written: {error}. Finished runs are kept. Make room and start the study "
            "again, or choose another folder.",
            file=path,
        ) from None
    except sqlite3.DatabaseError:
        message = "Is damaged, or not a study's. Give --restart (restart=True) to begin again."
        raise InputError(message, file=path) from None


def _discard(path: Path) -> None:
    try:
        with closing(sqlite3.connect(path, timeout=1)) as database:
            database.executescript(_OPEN)
    except sqlite3.OperationalError:
        raise  # in use, so not ours to discard
    except sqlite3.DatabaseError:
        pass
    for file in (path.with_name(f"{path.name}-wal"), path):
        file.unlink(missing_ok=True)


class Journal:
    """Outcomes by run number. No run can be entered twice."""

    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self._folder = database, folder

    def differences(self, facts: dict[str, Any]) -> list[str]:
        """Return the facts in which the study of the runs held here differs."""
        if self._database.execute("SELECT 1 FROM runs LIMIT 1").fetchone() is None:
            return []
        rows = self._database.execute("SELECT key, value FROM identity")
        return identity.differences({key: json.loads(value) for key, value in rows}, facts)

    def claim(self, facts: dict[str, Any]) -> None:
        """Note which study this is, refusing to add to the runs of a different one."""
        if different := self.differences(facts):
            raise InputError(
                f"Holds the runs of another study, which differs in: {', '.join(different)}. "
                "Choose another folder, or give --restart (restart=True) to discard them.",
                file=self._folder,
            )
        with self._database:
            rows = [(key, json.dumps(value)) for key, value in facts.items()]
            self._database.executemany("INSERT OR REPLACE INTO identity VALUES (?, ?)", rows)

    def missing(self, count: int) -> list[int]:
        """Return which of the first runs are still to be flown."""
        rows = self._database.execute("SELECT run FROM runs WHERE run < ?", (count,))
        done = {run for (run,) in rows}
        return [run for run in range(count) if run not in done]

    def add(self, outcome: Outcome) -> None:
        """Keep an outcome."""
        record = {key: value for key, value in vars(outcome).items() if key != "curves"}
        row = outcome.run, json.dumps(record), outcome.curves.astype(_FLOAT).tobytes()
        with self._database:
            self._database.execute("INSERT INTO runs VALUES (?, ?, ?)", row)

    def outcomes(self, count: int) -> Iterator[Outcome]:
        """Yield the first runs in order, one at a time, without their curves."""
        query = "SELECT record FROM runs WHERE run < ? ORDER BY run"
        for (record,) in self._database.execute(query, (count,)):
            yield Outcome(**json.loads(record))

    def curves(self, count: int) -> Iterator[Array]:
        """Yield the curves, end to end, of each of the first runs that was flown."""
        query = "SELECT curves FROM runs WHERE run < ? AND length(curves) ORDER BY run"
        for (curves,) in self._database.execute(query, (count,)):
            yield np.frombuffer(curves, _FLOAT)
