"""Whole jobs, side by side with an earlier release:

python -m benchmarks.speed.versus_release PIECE.mid (Linux)

The release is taken from git, and runs in this environment. Changed equations are then timed
beside the stock ones. With --growth, the piece is also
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
from benchmarks.common import EXAMPLE_PARTS, ROOT, WITH_PARTS, machine, measure, row, table
from mae_cli.inputs.tables.csv_text import csv_text

SECONDS, REPEATS, RUNS = 120, (1, 3, 10), 100
ROUND = (0, 1, 1, 0)  # the order of two sides, so that a steady change in speed cancels
EDIT = ("(drive - u - sigma_theta * u)", "(drive - u - sigma_theta * (u + 0.01 * u * u))")
PARTS = [word for path in EXAMPLE_PARTS for word in ("--plugin", path)]
PARTS += [word for key, name in WITH_PARTS.items() for word in ("--set", f"{key}={name}")]
Command = Callable[..., tuple[float, int]]  # runs `mae`, and gives seconds and peak MB


def command_of(tree: Path, *more: object) -> Command:
    return lambda *words, **own: measure(*words, *more, PYTHONPATH=str(tree), **own)


def mimic(piece: Path, seconds: float, command: Command) -> tuple[float, int]:
    return command("mimic", piece, "--duration", seconds, "--out", "out")


def sweep(command: Command) -> tuple[float, int]:
    Path("sweep.yaml").write_text(f"seeds: {RUNS}\nkeep: scores\n")
    return command("sweep", "sweep.yaml", "--workers", 1, "--out", "out")


def among_others(command: Command) -> tuple[float, int]:
    tune = ROOT / "mae_cli/sequences/ode_to_joy.csv"
    return command("learn", tune, "--set", "sequence.others=8", "--out", "out/n.h5")


def learn_and_play(command: Command) -> tuple[float, int]:
    both = command("learn", "--out", "out/n.h5"), command("play", "out/n.h5", "--out", "out/p.h5")
    return sum(seconds for seconds, _ in both), max(peak for _, peak in both)


def first_run(command: Command) -> tuple[float, int]:
    return learn_and_play(partial(command, NUMBA_CACHE_DIR=str(Path("out/kernels").resolve())))


def side_by_side(
    name: str, job: Callable[[Command], tuple[float, int]], rounds: int, *sides: Command
) -> None:
    results: list[list[tuple[float, int, float]]] = [[], []]
    for side in (0, 1, *ROUND * rounds):
        shutil.rmtree("out", ignore_errors=True)
        cost = job(sides[side])
        results[side].append((*cost, sum(f.stat().st_size for f in Path("out").glob("*.h5")) / 1e6))
    # The first turn of each side compiles what it needs, and is left out.
    then, now = ([*map(statistics.fmean, zip(*own[1:], strict=True))] for own in results)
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
        release, edited = Path(folder, "release"), Path(folder, "edited")
        subprocess.run(["git", "clone", "-q", ROOT, release], check=True)
        subprocess.run(["git", "-C", release, "checkout", "-q", arguments.release], check=True)
        shutil.copytree(ROOT / "mae_cli", edited / "mae_cli")
        equations = edited / "mae_cli/model/equations.py"
        before, after = equations.read_text("utf-8").split(EDIT[0])
        equations.write_text(before + EDIT[1] + after, "utf-8")
        for tree in (release, edited, ROOT):
            compileall.compile_dir(tree / "mae_cli", quiet=1)  # as an install does
        stock, parts = command_of(ROOT), command_of(ROOT, *PARTS)
        both, swept = (command_of(release), stock), f"a sweep of {RUNS} `paper` runs"
        table("job", "times as fast", "seconds, then; now", "peak MB", "run files (MB)")
        side_by_side(f"`mimic`, on {SECONDS} s", partial(mimic, piece, SECONDS), 3, *both)
        side_by_side("`learn` and `play`", learn_and_play, 2, *both)
        side_by_side("the same on a first run, which compiles", first_run, 1, *both)
        side_by_side(f"{swept}, on one worker", sweep, 2, *both)
        side_by_side("`learn`, with `sequence.others=8`", among_others, 1, *both)
        table("job", "times as fast", "seconds, stock; changed", "peak MB", "run files (MB)")
        side_by_side(f"{swept}, with `s_cell` edited", sweep, 1, stock, command_of(edited))
        side_by_side("the same with both example parts", sweep, 1, stock, parts)
        side_by_side("`mimic` on 20 s, with both parts", partial(mimic, piece, 20), 1, stock, parts)
        if arguments.growth:
            growth(piece)


if __name__ == "__main__":
    main()
