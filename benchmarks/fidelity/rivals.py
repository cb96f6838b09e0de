"""`ensemble` against ridge regression and a reservoir: python -m benchmarks.fidelity.rivals FOLDER

Both rivals get mae's own clock, and learn a piano roll by ridge regression. For each condition,
their settings are tuned on the 1st, 3rd... MIDI file of FOLDER. All are scored on the others.
"""

import argparse
import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from reservoirpy.nodes import Reservoir

import mae_cli as mae
from benchmarks.common import FIRST_SEED, machine, mean, opening, row, table
from benchmarks.fidelity.piano_roll import read_roll, roll_of, roll_times_s
from mae_cli.analysis.scores import score_notes
from mae_cli.model.play import trial_trajectory

SECONDS = 10
CONDITIONS = {
    "intact": {},
    "10% clock noise": {"clock.noise": 0.1},
    "half of the synapses lost": {"damage.synapses": 0.5},
}
RESERVOIRS = [
    {"units": units, "lr": leak, "sr": radius, "input_scaling": gain}
    for units, leak, radius, gain in (
        (1500, 0.9, 0.9, 1.0),
        (1500, 0.9, 1.3, 0.3),
        (1500, 0.3, 0.9, 3.0),
        (500, 0.5, 1.1, 0.3),
    )
]
RESERVOIR_INPUTS = 200  # clock units, evenly chosen
PENALTIES = (1e-9, 1e-6, 1e-4, 1e-2, 1.0, 30.0)
THRESHOLDS, SMOOTHINGS = (0.3, 0.5), (1, 5)  # of a note's gate; in samples
SCORES = ("f1_50ms", "f1_offsets", "f1_velocities")


@dataclass(frozen=True, eq=False)
class Piece:
    """One excerpt under one condition, as mae learned and played it."""

    run: mae.Run
    seconds: float

    @cached_property
    def times_s(self) -> np.ndarray:
        return roll_times_s(self.run.network.extent_s)

    def rates(self, trial: int | None) -> np.ndarray:
        """Times by units: the clock in learning (None), or in a replay."""
        clock = trial_trajectory(self.run.network, trial)
        steps = clock.lead_in + np.rint(1000 * self.times_s / self.run.config.dt_ms).astype(int)
        return clock.rate(np.arange(clock.dial.units), steps[:, None]).astype(float)

    @cached_property
    def roll(self) -> np.ndarray:
        return roll_of(self.run.target, self.times_s, self.run.network.labels)

    def score(self, output: np.ndarray, threshold: float, smoothing: int) -> mae.Score:
        notes = read_roll(output, self.times_s, self.run.network.labels, threshold, smoothing)
        return score_notes(self.run.config, self.run.target, notes, self.run.played().trials[0])


Features = Callable[[np.ndarray], np.ndarray]


def reservoir(settings: dict[str, Any]) -> Features:
    def states(rates: np.ndarray) -> np.ndarray:
        inputs = rates[:, :: max(rates.shape[1] // RESERVOIR_INPUTS, 1)]
        return Reservoir(**settings, seed=0, rc_connectivity=0.01).run(inputs)

    return states


RIVALS: dict[str, list[Features]] = {
    "ridge regression": [lambda rates: rates],
    "reservoir": [reservoir(settings) for settings in RESERVOIRS],
}


@cache
def piece(path: Path, condition: str) -> Piece:
    began = time.perf_counter()
    settings = opening(path, SECONDS) | CONDITIONS[condition]
    run = mae.play(mae.learn(path, seed=FIRST_SEED, settings=settings))
    return Piece(run, time.perf_counter() - began)


def outputs(
    own: Piece, features: Features, penalties: tuple[float, ...]
) -> Iterator[tuple[np.ndarray, int]]:
    """For each penalty, the replayed roll and the number of fitted weights."""
    learning = features(own.rates(None))
    playing = features(own.rates(0)) if own.run.config.clock.noise else learning
    left, sizes, right = np.linalg.svd(learning, full_matrices=False)
    projected, lost = left.T @ own.roll, own.run.config.damage.synapses
    for penalty in penalties:
        weights = right.T @ (projected * (sizes / (sizes**2 + penalty))[:, None])
        kept = np.random.default_rng(0).random(weights.shape) >= lost
        yield playing @ (weights * kept / (1 - lost)), weights.size  # scaled up, as mae's are


def tuned(choices: list[Features], pieces: list[Piece]) -> tuple[Features, float, tuple]:
    readers, totals = list(itertools.product(THRESHOLDS, SMOOTHINGS)), {}
    for features, own in itertools.product(choices, pieces):
        for penalty, (output, _) in zip(PENALTIES, outputs(own, features, PENALTIES), strict=True):
            for reader in readers:
                found, key = own.score(output, *reader), (features, penalty, reader)
                totals[key] = totals.get(key, 0) + found.f1_50ms + found.f1_offsets
    return max(totals, key=totals.get)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    files = sorted(parser.parse_args().folder.glob("*.mid"))
    print(machine())
    piece(files[0], "intact")  # loads the kernels
    table(
        "condition", "model", "onsets", "with ends", "with velocities", "seconds", "numbers a note"
    )
    for condition in CONDITIONS:
        tuning, held_out = ([piece(f, condition) for f in files[n::2]] for n in (0, 1))
        notes = sum(len(own.run.target) for own in held_out)
        scores = [mae.score(own.run) for own in held_out]
        seconds = sum(own.seconds for own in held_out)
        stored = sum(own.run.network.wiring.s_cell.size for own in held_out)
        results = {"mae": (scores, seconds, stored)}
        for name, choices in RIVALS.items():
            features, penalty, reader = tuned(choices, tuning)
            began = time.perf_counter()
            replays = [next(outputs(own, features, (penalty,))) for own in held_out]
            seconds = time.perf_counter() - began
            scores = [p.score(out, *reader) for p, (out, _) in zip(held_out, replays, strict=True)]
            results[name] = scores, seconds, sum(size for _, size in replays)
        for name, (scores, seconds, stored) in results.items():
            costs = f"{seconds / len(held_out):.2f}", f"{stored // notes:,}"
            row(condition, name, *(mean(scores, score) for score in SCORES), *costs)


if __name__ == "__main__":
    main()
