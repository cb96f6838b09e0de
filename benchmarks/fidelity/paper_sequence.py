"""The `paper` preset on ten notes in random order: python -m benchmarks.fidelity.paper_sequence"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, row, table
from mae_cli.analysis.matching import match
from mae_cli.studies.paper.experiments import Experiments
from mae_cli.studies.paper.measures import repeats_lost, share_inside, share_lost

DESIGNED, JITTER = {"learning.designed": True}, {"playback.control": "jitter"}
BACKWARDS = {"playback.reverse": True}
INHIBITED = {"synapses.inhibition": 1, "synapses.weight": 0.18}
AT_1X = {  # the experiment, and its settings for learning
    "Fig. 7, learned": ("fig7", {}),
    "Fig. 7, designed": ("fig7", DESIGNED),
    "Fig. 7, learned, all at intensity 1": ("fig7", {"sequence.pattern.intensities": [1]}),
    "Fig. 7, learned and played in 0.3 mV of noise": ("fig7", {"s_cells.noise_mv": 0.3}),
    "the same in 0.5 mV": ("fig7", {"s_cells.noise_mv": 0.5}),
    "Fig. 9, learned": ("fig9", {}),
    "Fig. 9, designed": ("fig9", DESIGNED),
    "Fig. 9, learned, in 0.3 mV of noise": ("fig9", {"s_cells.noise_mv": 0.3}),
}
LENGTHS = ("0.25 s as", "0.5 s as")
PLAYBACKS = {
    "1x": {},
    "0.5x": {"playback.speed": 0.5},
    "3x": {"playback.speed": 3},
    "3x reversed": {"playback.speed": 3} | BACKWARDS,
    "10x": {"playback.speed": 10},
    "10x reversed": {"playback.speed": 10} | BACKWARDS,
    "jitter": JITTER,
    "3x, jitter": {"playback.speed": 3} | JITTER,
    "10x, jitter": {"playback.speed": 10} | JITTER,
    "1x, with inhibition": INHIBITED,
    "10x, with inhibition": {"playback.speed": 10} | INHIBITED,
    "3x, with inhibition, jitter": {"playback.speed": 3} | INHIBITED | JITTER,
    "10x, with inhibition, jitter": {"playback.speed": 10} | INHIBITED | JITTER,
    "shuffle": {"playback.control": "shuffle"},
    "no-theta": {"playback.control": "no-theta"},
}


def durations_s(run: mae.Run) -> list[float]:
    """How long the notes of 0.25 s came back, and those of 0.5 s."""
    hits = match(run.target, mae.decode(run), run.config.scoring.tolerance_ms / 1000)
    replayed = ([b.duration for a, b in hits if a.duration == asked] for asked in (0.25, 0.5))
    return [float(np.mean(durations)) if durations else np.nan for durations in replayed]


def at_1x(run: mae.Run) -> list[float]:
    score, has_repeats = mae.score(run), len(run.target) > len(run.network.labels)
    spikes = share_lost(run), repeats_lost(run) if has_repeats else np.nan, share_inside(run)
    return [*spikes, score.f1, score.intensity_spearman or np.nan, *durations_s(run)]


def played(run: mae.Run) -> list[float]:
    score = mae.score(run)
    return [score.gamma_spikes, score.notes_present, score.order_correlation or 0, score.f1]


def one_seed(preset: str, seed: int) -> tuple[list[list[float]], list[list[float]]]:
    paper = Experiments({}, {"preset": preset}).for_seed(seed)
    return (
        [at_1x(paper.play(name, learning=own)) for name, own in AT_1X.values()],
        [played(paper.play("fig7", own)) for own in PLAYBACKS.values()],
    )


def show(names: dict[str, object], by_seed: tuple[list[list[float]], ...]) -> None:
    """A mean of nothing is a dash."""
    means = np.ma.masked_invalid(np.array(by_seed, float)).mean(axis=0)
    for name, own in zip(names, means.tolist(), strict=True):
        row(name, *("-" if mean is None else mean for mean in own))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--preset", default="paper")
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    with ProcessPoolExecutor() as pool:
        sequences, playbacks = zip(
            *pool.map(partial(one_seed, arguments.preset), seeds), strict=True
        )
    table("at 1x", "lost", "repeated notes lost", "inside", "F1, 150 ms", "intensity", *LENGTHS)
    show(AT_1X, sequences)
    table("Fig. 7, learned", "γ spikes", "present", "order", "F1, 150 ms")
    show(PLAYBACKS, playbacks)


if __name__ == "__main__":
    main()
