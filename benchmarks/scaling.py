"""Whole commands, and how their time and memory grow: python benchmarks/scaling.py (Linux)"""

import argparse
import os
import pstats
import shutil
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

PARTS = ("commands", "cells", "length", "sweep", "profile")
STAGES = {
    "imports": ["_find_and_load"],
    "ring": ["run_clock"],
    "S layer": ["fire_exposure"],
    "STDP": ["_choose"],
    "HDF5": ["run_bytes"],
}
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


def write_tune(seconds: int) -> None:
    pitches = np.random.default_rng(0).integers(60, 76, 4 * seconds)
    notes = "".join(f"{pitch},{n / 4},0.25,0.7\n" for n, pitch in enumerate(pitches))
    Path("tune.csv").write_text("label,onset,duration,intensity\n" + notes)


def length() -> None:
    table("tune (s)", "learn (s)", "play (s)", "both, over the tune's length", "peak MB", "file MB")
    measure("learn")
    for seconds in (6, 60, 600):
        write_tune(seconds)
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


def watched_sweep(workers: int) -> tuple[float, list[int]]:
    """Wall seconds, and the peak memory in each quarter of that time."""
    shutil.rmtree("sweep", ignore_errors=True)
    start, memory = time.perf_counter(), []
    command = [*MAE, "sweep", "sweep.yaml", "--out", "sweep", "--workers", f"{workers}"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    waiter = threading.Thread(target=process.wait)
    waiter.start()
    while waiter.is_alive():
        memory.append(resident_mb(process.pid))
        waiter.join(0.5)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, [part.max() for part in np.array_split(memory, 4)]


def sweep() -> None:
    Path("sweep.yaml").write_text("seeds: 1000\nkeep: scores\n")
    table("workers", "1,000 runs (s)", "runs a minute", "over one worker", "MB in all, by quarter")
    measure("learn")
    order = (1, 2, 2, 1)  # so that a steady change in the machine's speed cancels
    results = [(workers, *watched_sweep(workers)) for workers in order]
    seconds = {n: statistics.fmean(t for w, t, _ in results if w == n) for n in order}
    for workers, _, quarters in results[:2]:
        own, memory = seconds[workers], ", ".join(map(str, quarters))
        row(workers, f"{own:.0f}", round(60_000 / own), f"{seconds[1] / own:.2f}", memory)


def profile() -> None:
    """Where a warm `mae learn` spends its time, on one thread."""
    table("`mae learn --threads 1`", *STAGES, "the rest")
    write_tune(60)
    for name, source in (("the paper's sequence", []), ("a 60 s tune", ["tune.csv"])):
        script = [sys.executable, "-m", "cProfile", "-o", "profile", *MAE[1:], "learn", *source]
        subprocess.run([*script, "--threads", "1"], check=True, capture_output=True)
        stats = pstats.Stats("profile").get_stats_profile()
        shares = [
            sum(stats.func_profiles[f].cumtime for f in functions) / stats.total_tt
            for functions in STAGES.values()
        ]
        row(name, *(f"{share:.0%}" for share in (*shares, 1 - sum(shares))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    only = parser.parse_args().only
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        # `cells` is last: a child's peak memory starts from its parent's, which that part raises.
        for part in (commands, length, sweep, profile, cells):
            if part.__name__ in only:
                part()


if __name__ == "__main__":
    main()
