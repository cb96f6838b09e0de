"""Whole jobs, side by side with an earlier release:

python -m benchmarks.speed.versus_release PIECE.mid (Linux)

The release is taken from git, and runs in this environment. With --growth, the piece is also
repeated, to show how time and memory grow.
"""

import argparse
import compileall
import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import chdir
from dataclasses import replace
from functools import partial
from pathlib import Path

import mae_cli as mae
from benchmarks.common import machine, measure, row, table
from mae_cli.inputs.tables.csv_text import csv_text

ROOT = Path(__file__).resolve().parents[2]
SECONDS, REPEATS, RUNS = 120, (1, 3, 10), 100
ROUND = ("release", "now", "now", "release")  # so that a steady change in speed cancels
Command = Callable[..., tuple[float, int]]  # runs `mae`, and gives seconds and peak MB


def mimic(piece: Path, command: Command) -> tuple[float, int]:
    return command("mimic", piece, "--duration", SECONDS, "--out", "out")


def sweep(command: Command) -> tuple[float, int]:
    Path("sweep.yaml").write_text(f"seeds: {RUNS}\nkeep: scores\n")
    return command("sweep", "sweep.yaml", "--workers", 1, "--out", "out")


def learn_and_play(command: Command) -> tuple[float, int]:
    both = command("learn", "--out", "out/n.h5"), command("play", "out/n.h5", "--out", "out/p.h5")
    return sum(seconds for seconds, _ in both), max(peak for _, peak in both)


def first_run(command: Command) -> tuple[float, int]:
    return learn_and_play(partial(command, NUMBA_CACHE_DIR=str(Path("out/kernels").resolve())))


def side_by_side(
    name: str, job: Callable[[Command], tuple[float, int]], rounds: int, trees: dict[str, Path]
) -> None:
    results: dict[str, list[tuple[float, int, float]]] = {own: [] for own in trees}
    for own in ROUND * rounds:
        shutil.rmtree("out", ignore_errors=True)
        cost = job(partial(measure, PYTHONPATH=str(trees[own])))
        results[own].append((*cost, sum(f.stat().st_size for f in Path("out").glob("*.h5")) / 1e6))
    then, now = (
        [statistics.fmean(column) for column in zip(*results[own], strict=True)] for own in trees
    )
    pairs = (
        f"{old:.{digits}f}; {new:.{digits}f}"
        for old, new, digits in zip(then, now, (1, 0, 1), strict=True)
    )
    row(name, f"{then[0] / now[0]:.2f}", *pairs)


def growth(piece: Path) -> None:
    events = mae.read_events(piece, settings={"sequence.duration_s": SECONDS})
    table("minutes", "notes", "seconds", "peak MB")
    for count in REPEATS:
        notes = [replace(e, onset=e.onset + n * SECONDS) for n in range(count) for e in events]
        Path("long.csv").write_text(csv_text(tuple(notes)), "utf-8")
        seconds, peak = measure("mimic", "long.csv")
        row(count * SECONDS // 60, f"{len(notes):,}", f"{seconds:.1f}", peak)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("piece", type=Path)
    parser.add_argument("--release", default="416a666", help="a commit; the default is mae 0.3")
    parser.add_argument("--growth", action="store_true")
    arguments = parser.parse_args()
    piece = arguments.piece.resolve()
    print(machine())
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        trees = {"release": Path(folder, "release"), "now": ROOT}
        subprocess.run(["git", "clone", "-q", ROOT, trees["release"]], check=True)
        subprocess.run(
            ["git", "-C", trees["release"], "checkout", "-q", arguments.release], check=True
        )
        for tree in trees.values():  # compiles, if need be
            compileall.compile_dir(tree / "mae_cli", quiet=1)  # as an install does
            measure("mimic", piece, "--duration", 5, PYTHONPATH=str(tree))
            learn_and_play(partial(measure, PYTHONPATH=str(tree)))
            measure("analyze", "out/p.h5", PYTHONPATH=str(tree))
        table("job", "times as fast", "seconds, then; now", "peak MB", "run files (MB)")
        side_by_side(f"`mimic`, on {SECONDS} s of the piece", partial(mimic, piece), 4, trees)
        side_by_side("`learn` and `play`", learn_and_play, 4, trees)
        side_by_side("the same on a first run, which compiles", first_run, 2, trees)
        side_by_side(f"a sweep of {RUNS} `paper` runs, on one worker", sweep, 1, trees)
        if arguments.growth:
            growth(piece)


if __name__ == "__main__":
    main()
