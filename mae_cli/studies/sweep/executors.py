"""Where tasks run: here, on local processes, or on a Dask cluster. Few are in flight at a time."""

import logging
import pkgutil
import sys
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from functools import partial
from typing import Any

from mae_cli._util.machine import available_cores
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli.studies.sweep import tasks
from mae_cli.studies.sweep.pool import Pool, WorkerDiedError
from mae_cli.studies.sweep.tasks import Outcome, Outcomes, Take, Task

Executor = Callable[[Take], Outcomes]
Work = Callable[[Task], Outcome]
MOST_WINDOWS_WORKERS = 61
CONNECT_S = 10
POLL_S = 1.0
NO_WORKERS_S = 30.0  # long enough for a worker that was lost to be started again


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
        yield tasks.perform(task)


def on_processes(workers: int, take: Take, work: Work = tasks.perform) -> Outcomes:
    if sys.platform == "win32" and workers > MOST_WINDOWS_WORKERS:
        log.info(f"Windows allows a pool {MOST_WINDOWS_WORKERS} workers at most.")
        workers = MOST_WINDOWS_WORKERS
    while suspects := (yield from _until_a_worker_dies(workers, take, work)):
        # Any task in flight may be the one that killed it, so each gets a try on its own.
        for task in suspects:
            if (yield from _until_a_worker_dies(1, partial(next, iter([task]), None), work)):
                yield tasks.failure(task, "its worker process died, perhaps for lack of memory")


def _until_a_worker_dies(
    workers: int, take: Take, work: Work
) -> Generator[Outcome, None, list[Task]]:
    """Return the tasks that were lost."""
    with closing(Pool(workers, work)) as pool:
        try:
            while True:
                while len(pool.unanswered) < tasks.TASKS_A_WORKER * workers and (task := take()):
                    pool.submit(task)
                if not pool.unanswered:
                    return []
                yield pool.next_answer()
        except WorkerDiedError:
            return pool.unanswered


def on_dask(address: str, take: Take) -> Outcomes:
    """Its scheduler gives a lost worker's tasks to another."""
    distributed = import_extra("distributed", "cluster")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we report its errors
    try:
        client = distributed.Client(address, timeout=CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error})"
        ) from None
    with client:
        try:
            yield from _outcomes(distributed, client, _Staff(client, address), take)
        except OSError:
            raise _gone(address) from None
        except Exception:  # what a closed client raises differs from one Dask to the next
            if client.status != "running":
                raise _gone(address) from None
            raise


def _gone(address: str) -> InputError:
    return InputError(f"--scheduler {address}: the scheduler went away; run the sweep again")


def _outcomes(distributed: Any, client: Any, staff: "_Staff", take: Take) -> Outcomes:
    flying: dict[Any, Task] = {}
    staff.wait_for_the_first()
    while True:
        room = tasks.TASKS_A_WORKER * max(1, staff.threads())
        while len(flying) < room and (task := take()):
            with warnings.catch_warnings(action="ignore"):  # that a learned network is large
                flying[client.submit(tasks.perform, task, pure=False)] = task
        if not flying:
            return
        with suppress(TimeoutError, CancelledError):
            distributed.wait(list(flying), POLL_S, "FIRST_COMPLETED")
        for future in [future for future in flying if future.done()]:
            task = flying.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                if client.status != "running":
                    raise _gone(staff.address) from None
                outcome = tasks.failure(task, f"{type(error).__name__}: {error}")
            yield outcome


class _Staff:
    """The cluster's workers. Each is checked once, when it is first seen."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self.checked: set[str] = set()
        self.count, self.counted_at = 0, -POLL_S
        self.last_seen = time.monotonic()

    def wait_for_the_first(self) -> None:
        """Wait for a worker, with no time limit, since a cluster's queue may be long."""
        if not self.client.nthreads():
            log.info("Waiting for the cluster's first worker.")
            self.client.wait_for_workers(1)
        self.last_seen = time.monotonic()

    def threads(self) -> int:
        now = time.monotonic()
        if now - self.counted_at < POLL_S:
            return self.count
        if self.client.status != "running":
            raise _gone(self.address)
        workers = self.client.nthreads()
        self._check(sorted(workers.keys() - self.checked))
        if workers:
            self.last_seen = now
        elif now - self.last_seen > NO_WORKERS_S:
            raise InputError(
                f"--scheduler {self.address}: no workers are left. Start some, and run the sweep "
                "again; what is done is kept"
            )
        self.count, self.counted_at = sum(workers.values()), now
        return self.count

    def _check(self, workers: list[str]) -> None:
        """A worker exits if it cannot unpickle a task. These calls name only Python's own code."""
        if not workers:
            return
        for package in ("distributed", "dask", "mae_cli"):
            version = pkgutil.resolve_name(f"{package}:__version__")
            answers = self.client.run(
                pkgutil.resolve_name, f"{package}:__version__", workers=workers, on_error="return"
            )
            for worker, answer in answers.items():
                if isinstance(answer, OSError):
                    continue  # it has just gone away
                if answer != version:
                    is_broken = isinstance(answer, Exception)
                    has = f"cannot import it ({answer})" if is_broken else f"has {answer}"
                    raise InputError(
                        f"--scheduler {self.address}: the sweep has {package} {version}, but the "
                        f"worker {worker} {has}. Install the same mae and Dask on every node"
                    )
        self.checked.update(workers)
