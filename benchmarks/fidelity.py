"""The `ensemble` preset on real music: python benchmarks/fidelity.py FOLDER

FOLDER holds `folk/` and `performed/` folders of MIDI files, or MIDI files of its own.
"""

import argparse
import statistics
from pathlib import Path
from typing import Any

import numpy as np
from common import FIRST_SEED, mean, row, table

import mae_cli as mae
from mae_cli.analysis.scores import match

EXCERPT_S = 8
PARTS = ("excerpts", "speeds", "whole", "ablation")
SPEEDS = (0.25, 0.5, 1, 2, 3, 4, 6, 10)
ABLATIONS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "columns (1, not 12)": {"s_cells.columns": 1},
    "most columns (4, not 12)": {"s_cells.columns": 4},
    "branches": {"learning.branches": False},
    "the onset transient": {"learning.split_at_onsets": False},
    "short epochs": {"learning.max_epoch_ms": None},
    "narrow fields (0.92 s, not 0.52)": {"clock.field_width_s": 0.92},
    "the fast branch (5 ms, weight 0.065)": {"gamma_cells.tau_ms": 5, "synapses.weight": 0.065},
    "the shortest heard duration": {"sensory.min_duration_ms": 0},
    "all but the chain (`paper`)": {
        "preset": "paper",
        "clock.max_rings": None,
        "scoring.tolerance_ms": 100,
    },
}
Sets = dict[str, list[Path]]


def learn(files: list[Path], seconds: float | None, settings: dict[str, Any]) -> list[mae.Run]:
    runs = []
    for seed, path in enumerate(files, FIRST_SEED):
        window = {"start_s": mae.read_events(path)[0].onset, "duration_s": seconds}
        quiet = {"sequence": window, "record.s_cells": "none"}
        runs.append(mae.learn(path, seed=seed, settings=quiet | settings))
    return runs


def replay(runs: list[mae.Run], **options: Any) -> list[mae.Score]:
    return [mae.score(mae.play(run, **options)) for run in runs]


def share_of_spikes(control: list[mae.Score], plain: list[mae.Score]) -> float:
    return mean(control, "gamma_spikes") / max(mean(plain, "gamma_spikes"), 1)


def excerpts(learned: dict[str, list[mae.Run]]) -> None:
    table(
        "first 8 s",
        "files",
        "F1, 50 ms",
        "F1, 100 ms",
        "duration error",
        "velocity rank",
        "jitter: γ spikes left",
        "jitter: F1",
        "shuffle: F1",
        "no-theta: F1",
    )
    for name, runs in learned.items():
        plain = replay(runs)
        controls = [replay(runs, control=control) for control in ("jitter", "shuffle", "no-theta")]
        varied = [
            s
            for s, run in zip(plain, runs, strict=True)
            if len({e.intensity for e in run.target}) > 1
        ]
        row(
            name,
            len(runs),
            mean(plain, "f1_50ms"),
            mean(plain, "f1_100ms"),
            statistics.median(1.0 if s.duration_error is None else s.duration_error for s in plain),
            mean(varied, "intensity_spearman") if varied else "constant",
            share_of_spikes(controls[0], plain),
            *(mean(scores, "f1_100ms") for scores in controls),
        )


def speeds(learned: dict[str, list[mae.Run]]) -> None:
    table("F1, 100 ms", *(f"{speed:g}x" for speed in SPEEDS))
    for name, runs in learned.items():
        forward, backward, jittered = (
            [replay(runs, speed=speed, **options) for speed in SPEEDS]
            for options in ({}, {"reverse": True}, {"control": "jitter"})
        )
        for suffix, curve in (("", forward), (", reversed", backward), (", jittered", jittered)):
            row(name + suffix, *(mean(scores, "f1_100ms") for scores in curve))
        row(f"{name}, γ spikes left by jitter", *map(share_of_spikes, jittered, forward))


def whole(sets: Sets) -> None:
    table(
        "whole pieces",
        "files",
        "seconds",
        "F1, 50 ms",
        "F1, 100 ms",
        "worst F1, 100 ms",
        "onset lag by quarter (ms)",
    )
    for name, files in sets.items():
        scores, lengths, lags = [], [], [[], [], [], []]
        for run in learn(files, None, {}):
            played = mae.play(run)
            scores.append(mae.score(played))
            lengths.append(run.network.extent_s)
            for heard, note in match(run.target, mae.decode(played), 0.25):
                lags[int(4 * heard.onset / lengths[-1])].append(1000 * (note.onset - heard.onset))
        row(
            name,
            len(files),
            f"{min(lengths):.0f} to {max(lengths):.0f}",
            mean(scores, "f1_50ms"),
            mean(scores, "f1_100ms"),
            min(score.f1_100ms for score in scores),
            ", ".join(f"{np.mean(quarter):+.0f}" for quarter in lags),
        )


def ablation(sets: Sets) -> None:
    columns = ("F1, 50 ms", "F1, 100 ms", "reversed", "jitter: γ spikes left")
    table("without", *(f"{name}: {column}" for name in sets for column in columns))
    for removed, settings in ABLATIONS.items():
        cells = []
        for files in sets.values():
            runs = learn(files, EXCERPT_S, settings)
            plain = replay(runs)
            cells += [mean(plain, "f1_50ms"), mean(plain, "f1_100ms")]
            cells.append(mean(replay(runs, reverse=True), "f1_100ms"))
            cells.append(share_of_spikes(replay(runs, control="jitter"), plain))
        row(removed, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument(
        "--held-out", action="store_true", help="only the 2nd, 4th... file of each set"
    )
    arguments = parser.parse_args()
    folders = [arguments.folder / "folk", arguments.folder / "performed", arguments.folder]
    chosen = slice(1, None, 2) if arguments.held_out else slice(None)
    sets = {f.name: files for f in folders if (files := sorted(f.glob("*.mid"))[chosen])}
    if not sets:
        parser.error(f"no .mid files in {arguments.folder}, or in its folk/ or performed/")
    for part in (excerpts, speeds):
        if part.__name__ in arguments.only:
            part({name: learn(files, EXCERPT_S, {}) for name, files in sets.items()})
    for part in (whole, ablation):
        if part.__name__ in arguments.only:
            part(sets)


if __name__ == "__main__":
    main()
