"""What the record costs: python -m benchmarks.speed.records"""

import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from unittest.mock import patch

import h5py

import mae_cli as mae
from benchmarks.common import machine, row, table
from mae_cli.storage import run_file
from mae_cli.studies.sweep import tasks

KINDS, FILES, REPEATS = 50, 1000, 5


def least_s(job: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def read_configs() -> None:
    for path in Path("many").iterdir():
        with h5py.File(path) as file:
            file["config"][()]


def main() -> None:
    print(machine())
    Path("many").mkdir()
    for number in range(FILES):
        if number < KINDS:
            mae.save(mae.play(mae.learn(seed=number), speed=1 + number % 3), f"many/{number}.h5")
        else:
            shutil.copy(f"many/{number % KINDS}.h5", f"many/{number}.h5")
    table("what", "measured")
    listing = least_s(lambda: mae.runs("many")) / least_s(read_configs)
    row(f"listing {FILES:,} runs, over reading each one's config", listing)
    config = mae.learn().config
    task = tasks.Task("", config, config, None, None, tasks.Orders(True, 1, (), ()))
    run, whole_s = mae.play(mae.learn()), least_s(lambda: tasks.perform(task))
    write = partial(tasks.file_of, task, run, [])
    recorded_s, size = least_s(write), len(write())
    with patch.object(run_file, "_put_record"):
        bare_s, bare = least_s(lambda: run_file.run_bytes(run)), len(run_file.run_bytes(run))
    row("kB added to a stock run", (size - bare) / 1000)
    row("% added to a sweep's run, if its file is kept", 100 * (recorded_s - bare_s) / whole_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        main()
