"""The memory and the cores that this process may use, and how it holds freed memory.

psutil knows the machine and `ulimit`. It does not read control groups, through which containers
and SLURM set their limits, so those are read here. Freed memory is managed under glibc only.
"""

import atexit
import ctypes
import gc
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

PROC = Path("/proc/self")
TRIM_THRESHOLD, MMAP_THRESHOLD, ARENA_MAX = -1, -3, -8  # as malloc.h numbers them
KEPT_BYTES, LARGEST_REUSED_BYTES = 256 << 20, 32 << 20
CORES_AN_ARENA = 2
OBJECTS_BETWEEN_COLLECTIONS = 200_000


def memory_limit() -> float:
    """The most memory that this process may use, in bytes."""
    sizes = [_machine_memory(), *_ulimits()]
    for path in _memory_files(PROC):
        sizes += _numbers(path)
    return min(sizes)


@cache  # a process stays in its group, though the limits may change
def _memory_files(proc: Path) -> list[Path]:
    names = ("memory.max", "memory.limit_in_bytes")  # versions 2 and 1
    paths = (folder / name for folder in _control_groups(proc, "memory") for name in names)
    return [path for path in paths if os.path.exists(path)]


@cache
def _machine_memory() -> float:
    return float(psutil.virtual_memory().total)


def available_cores() -> int:
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for folder in _control_groups(PROC, "cpu"):
        second = _numbers(folder / "cpu.max")
        first = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for share in (second, first):  # a quota and its period; no quota is "max", or -1
            if len(share) == 2 and min(share) > 0:
                cores = min(cores, math.ceil(share[0] / share[1]))
    return cores


def _ulimits() -> Iterator[float]:
    """The limits that `ulimit` sets, in bytes of memory.

    `ulimit -v` and `-d` count address space, of which libraries hold much that is not memory.
    """
    if not hasattr(psutil, "RLIMIT_AS"):
        return
    import resource

    for limit, counted in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        soft = resource.getrlimit(limit)[0]
        if soft != resource.RLIM_INFINITY:
            used = psutil.Process().memory_info()
            yield soft - max(getattr(used, counted) - used.rss, 0)


def _control_groups(proc: Path, controller: str) -> list[Path]:
    """The folder of this process's group, and of each above it: any of them may set the limit."""
    groups, folders = {}, []
    for line in _lines(proc / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif controller in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    for line in _lines(proc / "mountinfo"):
        fields = line.split(" ")
        root, mount, kind, options = fields[3], Path(fields[4]), fields[-3], fields[-1]
        if kind not in groups or (kind == "cgroup" and controller not in options.split(",")):
            continue
        # A container may see only its own part of the tree, mounted as the whole.
        inner = groups[kind].relative_to(root).parts if groups[kind].is_relative_to(root) else ()
        folders += [mount.joinpath(*inner[:depth]) for depth in range(len(inner) + 1)]
    return folders


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text(errors="replace").splitlines()
    return []


def _numbers(path: Path) -> list[float]:
    with suppress(ValueError):
        return [float(word) for line in _lines(path) for word in line.split()]
    return []


def tune_for_own_process() -> None:
    """Settings for a process that is wholly ours: the command line's, or a worker's."""
    # Importing makes many objects and no garbage; sweeping them took a third of a short command.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    reuse_free_memory()


def reuse_free_memory() -> None:
    """Let each column have the last one's memory, which the system would clear page by page."""
    _call("mallopt", TRIM_THRESHOLD, KEPT_BYTES)
    _call("mallopt", MMAP_THRESHOLD, LARGEST_REUSED_BYTES)
    _call("mallopt", ARENA_MAX, math.ceil((os.cpu_count() or 1) / CORES_AN_ARENA))


def release_free_memory() -> None:
    """What a thread has freed is otherwise kept for the threads of its own arena."""
    _call("malloc_trim", 0)


def _call(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
