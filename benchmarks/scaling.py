"""Whole commands, and how their time and memory grow: python benchmarks/scaling.py (Linux)"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from common import machine, row, table
from s_layer_case import make_case

PARTS = ("commands", "cells", "length", "sweep")
MAE = [sys.executable, "-m", "mae_cli"]


def measure(*arguments: object, **environment: str) -> tuple[float, int]:
    """Wall seconds and peak MB of one process."""
    start = time.perf_counter()
    command = [*MAE, *map(str, arguments)]
    process = subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed: {process.communicate()[1].decode()}")
    return time.perf_counter() - start, usage.ru_maxrss // 1024


def commands() -> None:
    table("command", "first run (s)", "warm, median of 5 (s)")
    for name in ("--help", "learn", "play", "analyze"):
        first, *warm = (measure(name, NUMBA_CACHE_DIR="cache")[0] for _ in range(6))
        row(f"`mae {name}`", f"{first:.1f}", f"{statistics.median(warm):.2f}")


def cells() -> None:
    table(
        "S cells",
        "`mae learn` (s)",
        "peak MB",
        "S layer alone, ns a cell and step",
        "million spikes",
    )
    counts = (1000, 10_000, 100_000, 1_000_000)
    measure("learn")
    whole = [measure("learn", "--set", f"s_cells.count={count}") for count in counts]
    for count, (seconds, peak) in zip(counts, whole, strict=True):
        case = make_case(count)
        spikes = case.fire(2).steps.size
        ns = 1e9 * min(case.seconds(2) for _ in range(3)) / count / case.trajectory.steps
        row(f"{count:,}", f"{seconds:.1f}", peak, ns, f"{spikes / 1e6:.2f}")


def length() -> None:
    table("tune (s)", "learn (s)", "play (s)", "both, over the tune's length", "peak MB", "file MB")
    measure("learn")
    for seconds in (6, 60, 600):
        pitches = np.random.default_rng(0).integers(60, 76, 4 * seconds)
        notes = "".join(f"{pitch},{n / 4},0.25,0.7\n" for n, pitch in enumerate(pitches))
        Path("tune.csv").write_text("label,onset,duration,intensity\n" + notes)
        learn, play = (
            measure("learn", "tune.csv", "--out", "a.h5"),
            measure("play", "a.h5", "--out", "b.h5"),
        )
        share, size = (learn[0] + play[0]) / seconds, Path("b.h5").stat().st_size / 1e6
        row(
            seconds,
            f"{learn[0]:.1f}",
            f"{play[0]:.1f}",
            share,
            max(learn[1], play[1]),
            f"{size:.0f}",
        )


def resident_mb(pid: int) -> int:
    """A process and its descendants."""
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = [
            c
            for t in Path(f"/proc/{pid}/task").iterdir()
            for c in (t / "children").read_text().split()
        ]
    except OSError:
        return 0
    return pages * os.sysconf("SC_PAGE_SIZE") // 2**20 + sum(
        resident_mb(int(child)) for child in children
    )


def sweep() -> None:
    Path("sweep.yaml").write_text("seeds: 1000\nkeep: scores\n")
    table("workers", "1,000 runs (s)", "runs a minute", "over one worker", "MB in all, by quarter")
    measure("learn")
    times = []
    for workers in (1, 2):
        start, memory = time.perf_counter(), []
        command = [*MAE, "sweep", "sweep.yaml", "--out", f"{workers}", "--workers", f"{workers}"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        waiter = threading.Thread(target=process.wait)
        waiter.start()
        while waiter.is_alive():
            memory.append(resident_mb(process.pid))
            waiter.join(0.5)
        if process.returncode:
            sys.exit(f"{command} failed")
        times.append(time.perf_counter() - start)
        quarters = ", ".join(str(part.max()) for part in np.array_split(memory, 4))
        row(
            workers,
            f"{times[-1]:.0f}",
            round(60_000 / times[-1]),
            f"{times[0] / times[-1]:.2f}",
            quarters,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    only = parser.parse_args().only
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        # `cells` is last: a child's peak memory starts from its parent's, which that part raises.
        for part in (commands, length, sweep, cells):
            if part.__name__ in only:
                part()


if __name__ == "__main__":
    main()
