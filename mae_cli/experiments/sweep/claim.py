"""One sweep at a time in a folder, on file systems with or without locks.

A sweep first leaves a file that names its process, and only then looks for those of others. Of two
that start together, at least one must see the other.
"""

import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import psutil

from mae_cli.errors import InputError

PROC = Path("/proc")
PREFIX = ".running+"
HEARTBEAT_S = 5.0
SILENT_S = 120.0  # after this, a sweep whose process cannot be seen is taken to have died


@contextmanager
def claimed(folder: Path) -> Iterator[Callable[[], None]]:
    """Yields a check that raises if another sweep has since taken this one for dead."""
    mine = folder / f"{PREFIX}{_host()}+{os.getpid()}+{_started(os.getpid())}+{_process_table()}"
    try:
        mine.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(f"{folder}: another sweep is running in this folder") from None
    stop = threading.Event()
    try:
        for other in folder.glob(f"{PREFIX}*"):
            if other != mine:
                _refuse_or_clear(other, mine.stat().st_mtime)
        threading.Thread(target=_beat, args=(mine, stop), daemon=True).start()
        yield lambda: _check(mine)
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


def _refuse_or_clear(other: Path, now: float) -> None:
    """`now` is by the file system's clock, since two machines' own may differ."""
    host, _, process = other.name.removeprefix(PREFIX).partition("+")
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
        raise InputError(
            f"{other.parent}: another sweep is running in this folder "
            f"(process {pid} on {host}){cure}"
        )
    other.unlink(missing_ok=True)


def _beat(mine: Path, stop: threading.Event) -> None:
    while not stop.wait(HEARTBEAT_S):
        with suppress(OSError):
            os.utime(mine)


def _check(mine: Path) -> None:
    if not mine.exists():
        raise InputError(f"{mine.parent}: another sweep has taken over this folder")
