"""Flies runs on this machine's cores.

Workers are fresh interpreters. Forking is unsafe beside a JVM, and multiprocessing's `spawn`
would run the user's script again in each of them.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

from typing_extensions import Self

from gyrostat_adapters.montecarlo.outcome import Outcome
from gyrostat_adapters.montecarlo.plan import Plan, Unportable, unpack

_LIVES = 3  # the workers that one run may take down before it counts as failed
_THREADS = (
    *(f"{library}_NUM_THREADS" for library in ("OPENBLAS", "OMP", "MKL", "NUMBA")),
    "VECLIB_MAXIMUM_THREADS",
)
# Ctrl-C is for the parent to handle. What a plugin prints must stay out of the pipe of answers.
_START = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
answers = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from {__name__} import serve
serve(os.fdopen(os.dup(0), "rb"), answers)
"""


def cores() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Processes:
    """Worker processes. They start at once, and load their libraries while the plan is made."""

    def __init__(self, count: int) -> None:
        self._workers = [_start() for _ in range(count)]
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._closed = True
        for worker in self._workers:
            _stop(worker)

    def fly(self, plan: Plan, runs: Sequence[int]) -> Iterator[Outcome]:
        """Yield the outcome of each run, as it comes."""
        packed, waiting = plan.pack(), iter(runs)
        answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for slot in range(len(self._workers)):
            arguments = slot, packed, waiting, answers
            threading.Thread(target=self._feed, args=arguments, daemon=True).start()
        for _ in runs:
            answer = answers.get()
            if isinstance(answer, BaseException):
                raise answer
            yield answer if isinstance(answer, Outcome) else plan.lost(answer)

    def _feed(self, slot: int, packed: bytes, waiting: Iterator[int], answers: Any) -> None:
        """Keep one worker busy, and replace it when it dies."""
        try:
            briefed = False
            while (run := self._take(waiting)) is not None:
                for _ in range(_LIVES):
                    try:
                        briefed = briefed or _ask(self._workers[slot], packed)
                        answers.put(_ask(self._workers[slot], run))
                        break
                    except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                        reached, briefed = briefed, False
                        if not self._replace(slot):
                            return
                else:
                    if not reached:
                        raise Unportable("Worker processes die as soon as they start.")
                    answers.put(run)
        except BaseException as error:
            answers.put(error)

    def _take(self, waiting: Iterator[int]) -> int | None:
        with self._lock:
            return next(waiting, None)

    def _replace(self, slot: int) -> bool:
        with self._lock:
            if not self._closed:
                _stop(self._workers[slot])
                self._workers[slot] = _start()
            return not self._closed


def _start() -> "subprocess.Popen[bytes]":
    # The cores are all taken already, and one thread always adds in the same order.
    return subprocess.Popen(
        [sys.executable, "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | dict.fromkeys(_THREADS, "1"),
    )


def _stop(worker: Any) -> None:
    worker.kill()
    worker.wait()
    for pipe in (worker.stdin, worker.stdout):
        with suppress(OSError):
            pipe.close()


def _ask(worker: Any, request: bytes | int) -> Any:
    pickle.dump(request, worker.stdin)
    worker.stdin.flush()
    answer = pickle.load(worker.stdout)
    if isinstance(answer, Unportable):
        raise answer
    return answer


def serve(requests: BinaryIO, answers: BinaryIO) -> None:
    """Be a worker: take a plan, then fly each run that is asked for."""
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:  # the study has ended or been killed: leave at once, even in mid-run
            os._exit(0)

    def send(answer: object) -> None:
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        plan = unpack(inbox.get())
    except Unportable as error:
        send(error)
        return
    send(True)
    while True:
        send(plan.fly(inbox.get()))
