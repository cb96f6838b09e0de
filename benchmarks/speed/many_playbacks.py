"""A sweep of many playbacks of one learning: python -m benchmarks.speed.many_playbacks"""

import subprocess
import tempfile
import time
from contextlib import chdir, suppress
from pathlib import Path

import psutil

from benchmarks.common import MAE, machine, row, table

SWEEP = """
preset: paper
s_cells: {{per_second: 2000}}
record: {{s_cells: all}}
grid: {{playback.seed: {seeds}}}
seeds: 1
"""
POLL_S = 0.05


def watched(name: str, points: int, killed_at_s: float = float("inf")) -> float:
    Path("sweep.yaml").write_text(SWEEP.format(seeds=list(range(points))))
    words = [*MAE, "sweep", "sweep.yaml", "--out", name, "--workers", "2"]
    began, process = time.perf_counter(), psutil.Popen(words, stdout=subprocess.DEVNULL)
    largest, cpu_s = 0, {}
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            for member in (process, *process.children(recursive=True)):
                largest = max(largest, member.memory_info().rss)
                cpu_s[member.pid] = sum(member.cpu_times()[:2])
            if time.perf_counter() - began > killed_at_s:
                process.kill()
        time.sleep(POLL_S)
    seconds = time.perf_counter() - began
    workers = sorted(own for pid, own in cpu_s.items() if pid != process.pid)[-2:]
    busy = ", ".join(f"{own / seconds:.0%}" for own in workers)
    row(name, f"{seconds:.1f}", largest // 2**20, busy, len(list(Path(name).glob("runs/*/*.h5"))))
    return seconds


def main() -> None:
    print(machine())
    table("sweep", "seconds", "largest process (MB)", "each worker is busy", "runs saved")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        watched("4 points", 4)
        seconds = watched("60 points", 60)
        watched("60 points, killed halfway", 60, seconds / 2)


if __name__ == "__main__":
    main()
