"""One writer at a time, on file systems with or without locks.

A writer first leaves a file that names its process, and only then looks for those of others. Of two
that start together, at least one must see the other.
"""

import os
import random
import socket
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import psutil

from mae_cli._util.messages import InputError, log

PROC = Path("/proc")
HEARTBEAT_S = 5.0
SILENT_S = 120.0  # after this, a writer whose process cannot be seen is taken to have died
LONGEST_RETRY_S = 0.2  # each waits a random part of this, so two that collide soon part
Check = Callable[[], None]  # raises if another writer has since taken this one for dead


class TakenError(InputError):
    """Another writer has the claim."""


@contextmanager
def claimed(folder: Path) -> Iterator[Check]:
    """Have a sweep's folder alone, or else raise TakenError."""
    with _marked(folder, ".running+", f"{folder}: another sweep") as check:
        yield check


@contextmanager
def in_turn(path: Path) -> Iterator[Check]:
    """Wait until no other process is changing a file, and keep the others waiting."""
    target = path.resolve()
    prefix = f".writing-{zlib.crc32(os.fsencode(target.name)):08x}+"
    with ExitStack() as held:
        while True:
            try:
                check = held.enter_context(_marked(target.parent, prefix, f"{path}: another mae"))
                break
            except TakenError as taken:
                log.info(f"Waiting for {taken}", extra={"once": prefix})
                time.sleep(random.uniform(0, LONGEST_RETRY_S))
        yield check


@contextmanager
def _marked(folder: Path, prefix: str, rival: str) -> Iterator[Check]:
    mine = folder / f"{prefix}{_host()}+{os.getpid()}+{_started(os.getpid())}+{_process_table()}"
    try:
        mine.touch(exist_ok=False)
    except FileExistsError:
        raise TakenError(f"{rival} is running in this folder") from None
    stop = threading.Event()

    def check() -> None:
        if not mine.exists():
            raise InputError(f"{rival} has taken over, so this one stops")

    try:
        for other in folder.glob(f"{prefix}*"):
            if other != mine:
                _refuse_or_clear(other, mine.stat().st_mtime, rival)
        threading.Thread(target=_beat, args=(mine, stop), daemon=True).start()
        yield check
    finally:
        stop.set()
        mine.unlink(missing_ok=True)


def _host() -> str:
    return quote(socket.gethostname(), safe="")


def _process_table() -> str:
    """Names the processes that this one can see. Containers may share a host name, but not this."""
    with suppress(OSError):
        namespace = (PROC / "self/ns/pid").stat().st_ino
        boot = (PROC / "sys/kernel/random/boot_id").read_text().partition("-")[0]
        return f"{boot}-{namespace}"
    return "whole"


def _started(pid: int) -> str:
    """Seconds after boot, which tell a process from a later one of the same number."""
    return f"{psutil.Process(pid).create_time() - psutil.boot_time():.1f}"


def _refuse_or_clear(other: Path, now: float, rival: str) -> None:
    """Refuse if another process's claim is alive, and otherwise delete it.

    `now` is by the file system's clock, since two machines' own may differ.
    """
    host, _, process = other.name.partition("+")[2].partition("+")
    pid, _, rest = process.partition("+")
    started, _, process_table = rest.partition("+")
    running, cure = False, ""
    if (host, process_table) == (_host(), _process_table()):
        with suppress(psutil.Error, ValueError):
            zombie = psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
            running = not zombie and abs(float(_started(int(pid))) - float(started)) < 2
    else:
        cure = f". If it has died, try again in {SILENT_S:.0f} s, or delete {other.name}"
        with suppress(FileNotFoundError):
            running = now - other.stat().st_mtime < SILENT_S
    if running:
        raise TakenError(f"{rival} is running in this folder (process {pid} on {host}){cure}")
    other.unlink(missing_ok=True)


def _beat(mine: Path, stop: threading.Event) -> None:
    while not stop.wait(HEARTBEAT_S):
        with suppress(OSError):
            os.utime(mine)
