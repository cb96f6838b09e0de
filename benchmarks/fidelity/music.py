"""The `ensemble` preset on real music: python -m benchmarks.fidelity.music FOLDER

FOLDER holds `folk/`, `performed/` and `concert/` folders of MIDI files, or MIDI files of its own.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, mean, opening, row, table
from mae_cli.analysis.matching import match

EXCERPT_S, SHORT_S = 20, 8
PARTS = ("excerpts", "speeds", "whole", "damage", "ablation")
SETS = ("folk", "performed", "concert")
PLAYBACKS: dict[str, dict[str, Any]] = {
    **{f"{speed:g}x": {"speed": speed} for speed in (0.5, 1, 2, 6, 10)},
    **{f"{speed:g}x reversed": {"speed": speed, "reverse": True} for speed in (3, 6, 10)},
    "a tempo from 0.5 to 2.5": {"tempo": [(0, 0.5), (5, 2.5)]},
    "half of the spikes fail": {"settings": {"damage.release": 0.5}},
}
WHOLE_NOTES = {
    "onsets": "f1_50ms",
    "with ends": "f1_offsets",
    "with velocities": "f1_velocities",
    "by cell": "f1_by_cell",
}
ABLATIONS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "half of the columns": {"s_cells.columns": 12},
    "half of the S cells": {"s_cells.per_second": 488},
    "inhibition (weight 0.042)": {"synapses": {"inhibition": 0, "weight": 0.042}},
    "branches": {"learning.branches": False},
    "short epochs": {"learning.max_epoch_ms": None},
    "the quick theta (the paper's instead)": {
        "theta": {"interval_ms": 130, "jitter_ms": 30, "tau_ms": 10, "peak": 1}
    },
    "the narrow window (the paper's instead)": {"learning": {"centre_ms": 10, "surround_ms": 25}},
    "the fast branch (5 ms, weight 0.17)": {"gamma_cells.tau_ms": 5, "synapses.weight": 0.17},
    "the shortest heard duration": {"sensory.min_duration_ms": 0},
    "all of the retuning (`ensemble-0.1`)": {"preset": "ensemble-0.1"},
}
DAMAGE: dict[str, dict[str, Any]] = {
    "none": {},
    "30% of the S cells dead": {"damage.s_cells": 0.3},
    "half of the synapses lost": {"damage.synapses": 0.5},
    "the same, without scaling": {"damage.synapses": 0.5, "synapses.scaling": 0},
    "10% clock noise": {"clock.noise": 0.1},
    "the same, with 16 P cells pooled": {"clock": {"noise": 0.1, "pooled_cells": 16}},
    "both, under `configs/robust.yaml`": {
        "damage.synapses": 0.5,
        "clock": {"noise": 0.1, "pooled_cells": 16},
    },
}
Sets = dict[str, list[Path]]


def learn(files: list[Path], seconds: float | None, settings: dict[str, Any]) -> list[mae.Run]:
    return [
        mae.learn(path, seed=seed, settings=opening(path, seconds) | settings)
        for seed, path in enumerate(files, FIRST_SEED)
    ]


def replay(runs: list[mae.Run], **options: Any) -> list[mae.Score]:
    return [mae.score(mae.play(run, **options)) for run in runs]


def share_of_spikes(control: list[mae.Score], plain: list[mae.Score]) -> float:
    return mean(control, "gamma_spikes") / max(mean(plain, "gamma_spikes"), 1)


def excerpts(sets: Sets) -> None:
    controls = ("jitter", "shuffle", "no-theta")
    header = ("4x reversed", "γ spikes left by jitter", "highest F1 under a control")
    table(f"first {EXCERPT_S} s", "files", *WHOLE_NOTES, "velocity rank", *header)
    for name, files in sets.items():
        runs = learn(files, EXCERPT_S, {})
        plain, controlled = replay(runs), [replay(runs, control=own) for own in controls]
        ranks = [score for score in plain if score.intensity_spearman is not None]
        row(
            name,
            len(runs),
            *(mean(plain, score) for score in WHOLE_NOTES.values()),
            mean(ranks, "intensity_spearman") if ranks else "-",
            mean(replay(runs, speed=4, reverse=True), "f1_100ms"),
            share_of_spikes(controlled[0], plain),
            max(mean(scores, "f1_100ms") for scores in controlled),
        )


def speeds(sets: Sets) -> None:
    table("F1, 100 ms", *(name + end for name in sets for end in ("", ", jittered")))
    learned = [learn(files, SHORT_S, {}) for files in sets.values()]
    for name, options in PLAYBACKS.items():
        scores = (
            replay(runs, control=control, **options)
            for runs in learned
            for control in (None, "jitter")
        )
        row(name, *(mean(each, "f1_100ms") for each in scores))


def damage(sets: Sets) -> None:
    table("damage", "F1, 100 ms", "under jitter", "γ spikes left by jitter")
    for name, files in sets.items():
        for harm, settings in DAMAGE.items():
            runs = learn(files, SHORT_S, settings)
            plain, jittered = replay(runs), replay(runs, control="jitter")
            f1s = mean(plain, "f1_100ms"), mean(jittered, "f1_100ms")
            row(f"{name}: {harm}", *f1s, share_of_spikes(jittered, plain))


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
    table("without", *WHOLE_NOTES, "4x reversed", "the same, jittered")
    for name, files in sets.items():
        for removed, settings in ABLATIONS.items():
            runs = learn(files, SHORT_S, settings)
            plain = replay(runs)
            fast = (replay(runs, speed=4, reverse=True, control=one) for one in (None, "jitter"))
            row(
                f"{name}: {removed}",
                *(mean(plain, score) for score in WHOLE_NOTES.values()),
                *(mean(scores, "f1_100ms") for scores in fast),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument(
        "--held-out", action="store_true", help="only the 2nd, 4th... file of each set"
    )
    arguments = parser.parse_args()
    folders = [*(arguments.folder / name for name in SETS), arguments.folder]
    chosen = slice(1, None, 2) if arguments.held_out else slice(None)
    sets = {f.name: files for f in folders if (files := sorted(f.glob("*.mid"))[chosen])}
    if not sets:
        parser.error(f"no .mid files in {arguments.folder}, or in its {', '.join(SETS)}")
    for part in (excerpts, speeds, whole, damage, ablation):
        if part.__name__ in arguments.only:
            part(sets)


if __name__ == "__main__":
    main()
