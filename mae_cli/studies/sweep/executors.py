"""Where tasks run: here, on local processes, or on a cluster. Few are in flight at a time."""

import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial

from mae_cli._util.machine import available_cores
from mae_cli._util.messages import InputError, log
from mae_cli.studies.sweep.cluster import on_dask
from mae_cli.studies.sweep.pool import Pool, WorkerDiedError
from mae_cli.studies.sweep.tasks import (
    TASKS_A_WORKER,
    Outcome,
    Outcomes,
    Take,
    Task,
    failure,
    perform,
)

Executor = Callable[[Take], Outcomes]
Work = Callable[[Task], Outcome]
MOST_WINDOWS_WORKERS = 61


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
    with closing(Pool(workers, work)) as pool:
        try:
            while True:
                while len(pool.unanswered) < TASKS_A_WORKER * workers and (task := take()):
                    pool.submit(task)
                if not pool.unanswered:
                    return []
                yield pool.next_answer()
        except WorkerDiedError:
            return pool.unanswered
