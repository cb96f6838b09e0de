"""Whole commands, and how their time and memory grow: python -m benchmarks.speed.scaling (Linux)"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.common import MAE, machine, measure, row, table
from benchmarks.speed.s_layer_case import PRESET, make_case

RUNS = 200
PARTS = ("cells", "sweep")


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
    whole = [
        measure("learn", "--set", f"s_cells.count={count}", "--preset", PRESET) for count in counts
    ]
    for count, (seconds, peak) in zip(counts, whole, strict=True):
        case = make_case(count)
        spikes = case.fire(2).steps.size
        ns = 1e9 * min(case.seconds(2) for _ in range(3)) / count / case.trajectory.steps
        row(f"{count:,}", f"{seconds:.1f}", peak, ns, f"{spikes / 1e6:.2f}")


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
    Path("sweep.yaml").write_text(f"seeds: {RUNS}\nkeep: scores\n")
    table(
        "workers", f"{RUNS} runs (s)", "runs a minute", "over one worker", "MB in all, by quarter"
    )
    measure("learn")
    order = (1, 2, 2, 1)  # so that a steady change in the machine's speed cancels
    results = [(workers, *watched_sweep(workers)) for workers in order]
    seconds = {n: statistics.fmean(t for w, t, _ in results if w == n) for n in order}
    for workers, _, quarters in results[:2]:
        own, memory = seconds[workers], ", ".join(map(str, quarters))
        row(workers, f"{own:.0f}", round(60 * RUNS / own), f"{seconds[1] / own:.2f}", memory)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    only = parser.parse_args().only
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        # `cells` is last: a child's peak memory starts from its parent's, which that part raises.
        for part in (sweep, cells):
            if part.__name__ in only:
                part()


if __name__ == "__main__":
    main()
