"""The paper's notes on a recorded clock: python -m benchmarks.fidelity.recorded_clock RECORDING"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, mean, row, table
from mae_cli._util.workers import Workers
from mae_cli.config.loading import load_config
from mae_cli.inputs.spikes.clock_fit import fit_clock
from mae_cli.inputs.spikes.reading import read_spikes
from mae_cli.inputs.spikes.recording import Recording
from mae_cli.run.learning import learn_run

SEEDS, FEWER_SEEDS = 20, 8
NOTES = (5, 10)


def measure(
    name: str, path: Path, recording: Recording, seeds: int, settings: dict[str, Any], jitter: bool
) -> None:
    cells, shares = [], []
    for notes in NOTES:
        runs = []
        for seed in range(FIRST_SEED, FIRST_SEED + seeds):
            own = {"seed": seed, "sequence.pattern.notes": notes, "record.s_cells": "none"}
            config = load_config(None, own | settings | {"clock.recording": str(path)})
            rates = fit_clock(recording, config.clock.recorded, seed)
            runs.append(learn_run(config, Workers.of(None), None, rates))
        scores = [mae.score(mae.play(run)) for run in runs]
        cells.append(mean(scores, "f1"))
        if jitter:
            jittered = [mae.score(mae.play(run, control="jitter")) for run in runs]
            shares.append(mean(jittered, "gamma_spikes") / mean(scores, "gamma_spikes"))
    row(name, seeds, *cells, max(shares, default="-"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    path = parser.parse_args().recording
    whole = read_spikes(path, load_config().clock.recorded)
    times_s = np.random.default_rng(0).uniform(whole.first_s, whole.last_s, whole.time_s.size)
    table("clock", "seeds", "F1, five notes", "F1, ten notes", "γ spikes left by jitter")
    measure("the defaults", path, whole, SEEDS, {}, jitter=True)
    variants = {
        "notes in random order": {"sequence.pattern.shuffle": True},
        **{
            f"{whole.units // n} neurons": {"clock.recorded.neurons": whole.units // n}
            for n in (2, 4, 8)
        },
        **{f"{n} trials a session": {"clock.recorded.trials": n} for n in (80, 40, 20)},
        "one neuron for each S cell": {"clock.recorded.pooled": False},
        "the same, replayed on the learning half": {
            "clock.recorded": {"pooled": False, "replay_on": "learning"}
        },
    }
    for name, settings in variants.items():
        measure(name, path, whole, FEWER_SEEDS, settings, jitter=False)
    measure("spike times shuffled", path, replace(whole, time_s=times_s), FEWER_SEEDS, {}, False)


if __name__ == "__main__":
    main()
