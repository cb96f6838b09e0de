"""Tasks on a Dask cluster, whose scheduler gives a lost worker's tasks to another."""

import logging
import pkgutil
import time
import warnings
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from mae_cli._util.messages import InputError, import_extra, log
from mae_cli.studies.sweep.tasks import TASKS_A_WORKER, Outcomes, Take, Task, failure, perform

CONNECT_S = 10
POLL_S = 1.0
NO_WORKERS_S = 30.0  # long enough for a worker that was lost to be started again


def on_dask(address: str, take: Take) -> Outcomes:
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
        room = TASKS_A_WORKER * max(1, staff.threads())
        while len(flying) < room and (task := take()):
            with warnings.catch_warnings(action="ignore"):  # that a learned network is large
                flying[client.submit(perform, task, pure=False)] = task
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
                outcome = failure(task, f"{type(error).__name__}: {error}")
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
                    has = (
                        f"cannot import it ({answer})"
                        if isinstance(answer, Exception)
                        else f"has {answer}"
                    )
                    raise InputError(
                        f"--scheduler {self.address}: the sweep has {package} {version}, but the "
                        f"worker {worker} {has}. Install the same mae and Dask on every node"
                    )
        self.checked.update(workers)
