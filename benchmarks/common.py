"""What the benchmarks share."""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mae_cli import Run, Score, from_brian2, read_events, to_brian2
from mae_cli._util.machine import available_cores

FIRST_SEED = 5000  # the presets were tuned on seeds below 2000
ROOT = Path(__file__).resolve().parents[1]
EXAMPLE_PARTS = [ROOT / "examples/facilitation.py", ROOT / "examples/slow_current.py"]
WITH_PARTS = {"synapses.model": "facilitating", "gamma_cells.model": "slow_current"}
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


def opening(path: Path, seconds: float | None) -> dict[str, Any]:
    """The settings that take this long from a piece's first note."""
    window = {"start_s": read_events(path)[0].onset, "duration_s": seconds}
    return {"sequence": window, "record.s_cells": "none"}


def in_brian2(run: Run) -> Run:
    """The same wiring and theta, with Brian2's cells and Brian2's noise."""
    network = to_brian2(run)
    network.run(network.duration, namespace={})
    return from_brian2(run, network)


def mean(scores: Iterable[Score], name: str) -> float:
    """An undefined score counts as 0."""
    return statistics.fmean(getattr(score, name) or 0 for score in scores)


def row(*cells: object) -> None:
    shown = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(shown)} |", flush=True)


def table(*header: str) -> None:
    print()
    row(*header)
    print("|---" * len(header) + "|")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, {available_cores()} cores"
