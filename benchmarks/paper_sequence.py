"""The `paper` preset on ten notes in random order: python benchmarks/paper_sequence.py"""

import argparse
from statistics import fmean

from common import FIRST_SEED, mean, row, table

import mae_cli as mae
from mae_cli.experiments.paper.regime import share_inside

CONDITIONS = {
    "1x": {},
    "0.5x": {"speed": 0.5},
    "3x": {"speed": 3},
    "10x": {"speed": 10},
    "10x reversed": {"speed": 10, "reverse": True},
    "jitter": {"control": "jitter"},
    "3x, jitter": {"speed": 3, "control": "jitter"},
    "10x, jitter": {"speed": 10, "control": "jitter"},
    "shuffle": {"control": "shuffle"},
    "no-theta": {"control": "no-theta"},
}
GROUPS = [  # whether the wiring is designed, the number of repeats, and the playbacks
    (designed, repeats, conditions)
    for designed in (False, True)
    for repeats, conditions in ((0, CONDITIONS), (2, {"1x, two repeats": {}}))
]
SCORES = (
    "f1",
    "intensity_spearman",
    "order_correlation",
    "notes_present",
    "gamma_spikes",
    "clock_speed",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--plain", action="store_true", help="only learned wiring, played at 1x")
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    groups = [(False, 0, {"1x": {}})] if arguments.plain else GROUPS
    table(
        "wiring",
        "playback",
        "F1, 150 ms",
        "intensity",
        "order",
        "present",
        "γ spikes",
        "clock speed",
        "inside",
    )
    for designed, repeats, conditions in groups:
        settings = {"sequence.pattern": {"shuffle": True, "repeats": repeats}}
        runs = [mae.learn(seed=seed, designed=designed, settings=settings) for seed in seeds]
        for name, options in conditions.items():
            replays = [mae.play(run, **options) for run in runs]
            scores = [mae.score(replay) for replay in replays]
            inside = "-" if options else fmean(map(share_inside, replays))
            means = (mean(scores, score) for score in SCORES)
            row("designed" if designed else "learned", name, *means, inside)


if __name__ == "__main__":
    main()
