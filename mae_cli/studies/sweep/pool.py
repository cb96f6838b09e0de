"""Worker processes, each at the end of a pipe of its own.

Python's pool and loky's share one pipe among their workers. If one dies while it writes, they wait
for ever for the rest of its message. With a pipe each, that wait ends at once.

A worker imports this module before it can ignore Ctrl-C, so it imports nothing slow.
"""

import multiprocessing
import os
import pickle
import pkgutil
import queue
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from types import ModuleType
from typing import Any, Generic, TypeVar

from mae_cli._util.machine import tune_for_own_process

Job = TypeVar("Job")
Answer = TypeVar("Answer")
_early: list[Connection] = []  # to workers that no pool has yet taken


class WorkerDiedError(Exception):
    pass


class Pool(Generic[Job, Answer]):
    """Workers start as they are needed. `work` must catch its own errors."""

    def __init__(self, workers: int, work: Callable[[Job], Answer]) -> None:
        self.workers, self.work = workers, work
        self._jobs: dict[Connection, deque[Job]] = {}  # those not yet answered, by worker
        self._processes: list[BaseProcess] = []

    @property
    def unanswered(self) -> list[Job]:
        return [job for jobs in self._jobs.values() for job in jobs]

    def submit(self, job: Job) -> None:
        if all(self._jobs.values()) and len(self._jobs) < self.workers:
            self._start_worker()
        pipe = min(self._jobs, key=lambda candidate: len(self._jobs[candidate]))
        self._jobs[pipe].append(job)
        try:
            pipe.send((self.work, job))
        except OSError:
            raise WorkerDiedError from None

    def next_answer(self) -> Answer:
        pipe: Any = wait([pipe for pipe, jobs in self._jobs.items() if jobs])[0]
        try:
            answer = pipe.recv()
        except (EOFError, OSError):
            raise WorkerDiedError from None
        self._jobs[pipe].popleft()
        self._jobs[pipe] = self._jobs.pop(pipe)  # to the back, so that no worker is starved
        return answer

    def close(self) -> None:
        """Stop the workers, without waiting for a long job to finish."""
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()
        for pipe in self._jobs:
            pipe.close()

    def _start_worker(self) -> None:
        if _early:
            pipe = _early.pop(0)
        else:
            process, (pipe,) = _spawned(1, None)
            self._processes.append(process)
        self._jobs[pipe] = deque()


@contextmanager
def workers_started_early(count: int, warm_up: str) -> Iterator[None]:
    """Start workers for the next pool. They get ready while this process plans.

    One process calls `warm_up`, given as MODULE:FUNCTION. On Linux it then forks the others, so
    that they need not do the same. Each ends when its pipe is closed.
    """
    process, pipes = _spawned(count if sys.platform == "linux" else 1, warm_up)
    _early.extend(pipes)
    try:
        yield
    finally:
        _early.clear()
        for pipe in pipes:
            pipe.close()
        process.kill()
        process.join()


def _spawned(count: int, warm_up: str | None) -> tuple[BaseProcess, tuple[Connection, ...]]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = zip(*(context.Pipe() for _ in range(count)), strict=True)
    process = context.Process(target=_start, args=(theirs, warm_up))
    with _main_hidden():
        process.start()
    for pipe in theirs:
        pipe.close()
    return process, ours


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A worker that starts now will not run the caller's script again, so it needs no guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _start(pipes: tuple[Connection, ...], warm_up: str | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    tune_for_own_process()
    if warm_up:
        with suppress(Exception):  # a job will meet the same fault, and report it
            pkgutil.resolve_name(warm_up)()
    ours = pipes[0]
    for pipe in pipes[1:]:
        if os.fork() == 0:
            ours = pipe
            break
    for pipe in pipes:
        if pipe is not ours:
            pipe.close()
    _serve(ours)


def _serve(pipe: Connection) -> None:
    """A thread takes in the jobs, so that the parent never waits on a worker that is busy."""
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def receive() -> None:
        with suppress(EOFError, OSError):
            while True:
                messages.put(pipe.recv_bytes())
        os._exit(1)  # the parent has gone

    threading.Thread(target=receive, daemon=True).start()
    while True:
        work, job = pickle.loads(messages.get())
        answer = work(job)
        with suppress(OSError):  # the parent has gone, as the other thread will find
            pipe.send(answer)
