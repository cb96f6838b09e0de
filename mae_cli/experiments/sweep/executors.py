"""Where tasks run: here, on local processes, or on a cluster. Few are in flight at a time."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from multiprocessing import connection
from types import ModuleType

from mae_cli.errors import InputError
from mae_cli.experiments.sweep.cluster import on_dask
from mae_cli.experiments.sweep.tasks import (
    TASKS_A_WORKER,
    Outcome,
    Outcomes,
    Take,
    Task,
    failure,
    perform,
)
from mae_cli.resources import available_cores

Executor = Callable[[Take], Outcomes]
Work = Callable[[Task], Outcome]
MOST_WINDOWS_WORKERS = 61
POLL_S = 1.0  # between looks at whether the workers are alive
log = logging.getLogger("mae")


def executor_for(
    workers: int | None, threads: int, scheduler: str | None, local_components: Sequence[str] = ()
) -> Executor:
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers is {workers!r}, but should be a whole number, at least 1")
    if local_components:
        cause = f"'{local_components[0]}' is registered here but not installed"
        if scheduler is not None:
            raise InputError(f"{cause}, so a cluster's workers lack it; give it an entry point")
        log.warning(f"{cause}, so the sweep runs in this process alone")
        return in_this_process
    if scheduler is None:
        return partial(on_processes, workers or max(1, available_cores() // threads))
    if workers is not None:
        raise InputError("--workers is for local processes; with --scheduler the cluster decides")
    return partial(on_dask, scheduler)


def in_this_process(take: Take) -> Outcomes:
    while task := take():
        yield perform(task)


def on_processes(workers: int, take: Take, work: Work = perform) -> Outcomes:
    if sys.platform == "win32" and workers > MOST_WINDOWS_WORKERS:
        log.info(f"Windows allows a pool {MOST_WINDOWS_WORKERS} workers at most.")
        workers = MOST_WINDOWS_WORKERS
    while suspects := (yield from _until_a_worker_dies(workers, take, work)):
        # Any task in flight may be the one that killed it, so each gets a try on its own.
        for task in suspects:
            if (yield from _until_a_worker_dies(1, partial(next, iter([task]), None), work)):
                yield failure(task, "its worker process died, perhaps for lack of memory")


def _until_a_worker_dies(
    workers: int, take: Take, work: Work
) -> Generator[Outcome, None, list[Task]]:
    """Return the tasks that were lost."""
    flying: dict[Future[Outcome], Task] = {}
    unsent: Task | None = None
    with _pool(workers) as pool:
        try:
            while True:
                while len(flying) < TASKS_A_WORKER * workers and (unsent := take()):
                    with _main_hidden():
                        flying[pool.submit(work, unsent)] = unsent
                    unsent = None
                if not flying:
                    return []
                done = wait(flying, POLL_S, FIRST_COMPLETED).done
                if not done and pool.has_lost_a_worker():
                    raise BrokenProcessPool
                for future in done:
                    yield future.result()
                    del flying[future]
        except BrokenProcessPool:
            pool.abort()
            return [*flying.values(), *filter(None, [unsent])]


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A worker that starts now will not run the caller's script again, so it needs no guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class _Pool(ProcessPoolExecutor):
    """Python's pool waits for ever for an outcome that a dead worker left half sent.

    It has no public way to end that wait, so this uses two of its private names.
    """

    def has_lost_a_worker(self) -> bool:
        return bool(connection.wait([worker.sentinel for worker in self._processes.values()], 0))

    def abort(self) -> None:
        for worker in self._processes.values():
            worker.kill()
        # Once no process can write to the pipe, its reader sees the end.
        self._result_queue._writer.close()  # type: ignore[attr-defined]


@contextmanager
def _pool(workers: int) -> Iterator[_Pool]:
    pool = _Pool(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except BaseException:  # Ctrl-C should not wait for a long run to finish
        pool.abort()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def die_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=die_with_parent, daemon=True).start()
