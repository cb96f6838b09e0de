"""Where tasks run: local processes or a Dask cluster. Few are in flight, so memory is flat."""

import itertools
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
from types import ModuleType
from typing import Any

from mae_cli import __version__
from mae_cli.errors import InputError, import_extra
from mae_cli.experiments.sweep.tasks import Outcome, Task, failure, perform
from mae_cli.model.workers import available_cores

Outcomes = Generator[list[Outcome], None, None]
Executor = Callable[[Iterator[Task]], Outcomes]
Work = Callable[[Task], list[Outcome]]
TASKS_A_WORKER = 2
CONNECT_S = 10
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


def in_this_process(tasks: Iterator[Task]) -> Outcomes:
    return (perform(task) for task in tasks)


def on_processes(workers: int, tasks: Iterator[Task], work: Work = perform) -> Outcomes:
    while suspects := (yield from _until_a_worker_dies(workers, tasks, work)):
        # Any task in flight may be the one that killed it, so each gets a try on its own.
        for task in suspects:
            if (yield from _until_a_worker_dies(1, iter([task]), work)):
                yield failure(task, "its worker process died, perhaps for lack of memory")


def _until_a_worker_dies(
    workers: int, tasks: Iterator[Task], work: Work
) -> Generator[list[Outcome], None, list[Task]]:
    """Return the tasks that were lost."""
    flying: dict[Future[list[Outcome]], Task] = {}
    unsent: list[Task] = []
    with _pool(workers) as pool:
        try:
            while True:
                unsent += itertools.islice(tasks, TASKS_A_WORKER * workers - len(flying))
                while unsent:
                    with _main_hidden():
                        flying[pool.submit(work, unsent[0])] = unsent[0]
                    del unsent[0]
                if not flying:
                    return []
                for future in wait(flying, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del flying[future]
        except BrokenProcessPool:
            return [*flying.values(), *unsent]


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A worker that starts now will not run the caller's script again, so it needs no guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except BaseException:  # Ctrl-C should not wait for a long run to finish
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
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


def on_dask(address: str, tasks: Iterator[Task]) -> Outcomes:
    """The scheduler itself gives a lost worker's tasks to another."""
    distributed = import_extra("distributed", "cluster")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we report its errors
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error})"
        ) from None
    with client:
        if not client.nthreads():
            log.info("Waiting for the cluster's first worker.")
        flying: dict[Any, Task] = {}
        finished = distributed.as_completed(loop=client.loop)
        while True:
            room = TASKS_A_WORKER * max(1, sum(client.nthreads().values())) - len(flying)
            for task in itertools.islice(tasks, max(room, 0)):
                future = client.submit(_perform_remotely, __version__, task, pure=False)
                flying[future] = task
                finished.add(future)
            if not flying:
                return
            for future in finished.next_batch():
                task = flying.pop(future)
                try:
                    outcomes = future.result()
                except Exception as error:
                    if client.status != "running":
                        raise InputError(
                            f"--scheduler {address}: the scheduler went away; run the sweep again"
                        ) from None
                    outcomes = failure(task, f"{type(error).__name__}: {error}")
                yield outcomes


def _perform_remotely(version: str, task: Task) -> list[Outcome]:
    if version != __version__:
        return failure(task, f"the worker has mae {__version__}, and the sweep has {version}")
    return perform(task)
