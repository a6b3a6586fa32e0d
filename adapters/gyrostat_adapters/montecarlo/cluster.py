"""Flies runs on Dask distributed."""

import queue
import threading
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice
from typing import Any

from gyrostat.errors import GyrostatError, GyrostatWarning, InputError, missing_extra
from gyrostat.inputs.units import shown
from gyrostat_adapters.montecarlo.outcome import Outcome
from gyrostat_adapters.montecarlo.plan import Plan, Unportable, unpack

_CONNECT = 5  # seconds that a scheduler has to answer
_LOOK = 2.0  # seconds between counts of the workers
_AHEAD = 4  # tasks in hand for each thread: none idles, and no queue grows with the study
_THREADS_FED = 16  # by a scheduler, with ease, when each task is one run
_LEAST_AHEAD = 32  # a backlog is what makes an adaptive cluster grow

# A run changes process-wide settings of astropy and of warnings, and holds the GIL anyway.
_one_at_a_time = threading.Lock()
_unpacked = lru_cache(maxsize=1)(unpack)


def _hold(packed: bytes) -> bytes:
    """Keep the plan as a task's result: unlike scattered data, it is made again if it is lost."""
    return packed


def _fly(packed: bytes, runs: tuple[int, ...]) -> list[Outcome]:
    with _one_at_a_time:
        return [*map(_unpacked(packed).fly, runs)]


def runs_in_a_task(threads: int, runs: int) -> int:
    """Return a size that keeps a large cluster from swamping its scheduler, yet feeds all of it."""
    return max(1, min(threads // _THREADS_FED, runs // max(2 * threads, 1)))


@contextmanager
def connected(scheduler: Any) -> Iterator["Cluster"]:
    """Yield the cluster at an address, or behind a Client, which is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("dask") from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            message = "is a closed or asynchronous Client. Give an open, ordinary one."
            raise InputError(message, key="scheduler")
        yield Cluster(scheduler)
        return
    example = 'such as "tcp://127.0.0.1:8786", which `dask scheduler` prints'
    if not isinstance(scheduler, str) or not scheduler.strip():
        message = f"= {shown(scheduler)} is neither a Dask Client nor an address, {example}."
        raise InputError(message, key="scheduler")
    try:
        client = _connect(scheduler.strip())
    except (OSError, TimeoutError):
        raise InputError(
            f"No Dask scheduler answers at {scheduler} within {_CONNECT} s. Start one with "
            "`dask scheduler`, or name none, to use this machine's cores."
        ) from None
    except Exception as error:
        message = f"= {shown(scheduler)} cannot be used ({error}). Give an address {example}."
        raise InputError(message, key="scheduler") from None
    try:
        yield Cluster(client)
    finally:
        with suppress(OSError, TimeoutError):
            client.close(timeout=_CONNECT)


def _connect(address: str) -> Any:
    """Return a Client. Dask alone would wait for ever on a port that accepts and says nothing."""
    from distributed import Client

    answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def connect() -> None:
        try:
            answers.put(Client(address, timeout=_CONNECT, set_as_default=False))
        except Exception as error:
            answers.put(error)

    threading.Thread(target=connect, daemon=True).start()
    try:
        answer = answers.get(timeout=_CONNECT + 1)
    except queue.Empty:
        raise TimeoutError from None
    if isinstance(answer, Exception):
        raise answer
    return answer


class Cluster:
    """The workers behind a Dask client."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads, self._counted, self._warned = 0, -_LOOK, False

    def fly(self, plan: Plan, runs: Sequence[int]) -> Iterator[Outcome]:
        """Yield the outcome of each run, as it comes."""
        packed = plan.pack()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # it is sent once
                held = self._client.submit(_hold, packed, key=f"gyrostat-plan-{uuid.uuid4().hex}")
            suspects = []
            for answer in self._gather(held, runs):
                if isinstance(answer, Outcome):
                    yield answer
                else:
                    suspects.append(answer)
            # Dask blames every task on a worker that dies, so each gets a trial on its own.
            for run in suspects:
                for answer in self._gather(held, [run]):
                    yield answer if isinstance(answer, Outcome) else plan.lost(run)
        except Unportable as error:
            raise InputError(str(error)) from None
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(".")
            raise GyrostatError(
                f"The Dask cluster failed ({cause}). Check that the scheduler is running, and "
                "that it and its workers have this release of gyrostat. A study with a folder "
                "resumes when it is started again."
            ) from None

    def _gather(self, held: Any, runs: Sequence[int]) -> Iterator[Outcome | int]:
        """Yield each run's outcome, or its number if Dask gave it up for killing workers."""
        from distributed import KilledWorker, as_completed

        name, waiting = f"gyrostat-run-{uuid.uuid4().hex}", iter(runs)
        pending: dict[Any, tuple[int, ...]] = {}
        finished = as_completed(loop=self._client.loop)
        try:
            while True:
                threads = self._count_threads()
                size = runs_in_a_task(threads, len(runs))
                room = range(max(_AHEAD * threads, _LEAST_AHEAD) - len(pending))
                if tasks := [task for _ in room if (task := tuple(islice(waiting, size)))]:
                    labels = [(name, task[0]) for task in tasks]
                    futures = self._client.map(_fly, [held] * len(tasks), tasks, key=labels)
                    pending.update(zip(futures, tasks, strict=True))
                    finished.update(futures)
                if not pending:
                    return
                done = {pending[future][0]: future for future in finished.next_batch()}
                good = [future for future in done.values() if future.status == "finished"]
                for outcomes in self._client.gather(good, errors="skip"):  # in one round trip
                    del pending[done.pop(outcomes[0].run)]
                    yield from outcomes
                for future in done.values():
                    task = pending.pop(future)
                    try:
                        yield from future.result()
                    except KilledWorker:
                        yield from task
        finally:
            for future in pending:
                future.release()

    def _count_threads(self) -> int:
        if time.monotonic() - self._counted > _LOOK:
            self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        if not (self._threads or self._warned):
            self._warned = True
            warnings.warn(
                "The scheduler has no workers, so the study waits for one. Start them with "
                f"`dask worker {self._client.scheduler.address} --nworkers auto --nthreads 1`.",
                GyrostatWarning,
                stacklevel=2,
            )
        return self._threads
