"""What the benchmarks share."""

import platform
import statistics
from collections.abc import Iterable
from pathlib import Path

from mae_cli import Score
from mae_cli.resources import available_cores

FIRST_SEED = 5000  # the presets were tuned on seeds below 2000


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
