"""How often the synchrony test finds an effect: python -m benchmarks.fidelity.model_as_recording

It is given the model's S spikes as a recording, and then Poisson trains with the same rates.
"""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, row, table
from mae_cli.analysis.synchrony import pair_synchrony
from mae_cli.inputs.spikes.recording import NO_CHANNEL, Recording

UNITS, TRIALS, MODEL_RUNS = 16, 30, 10
RATE_BIN_S = 0.05
VERDICTS = ("as predicted", "no effect found", "opposite to the prediction")


def model_recording(seed: int) -> Recording:
    """Some of the wired S cells, during the sequence."""
    run = mae.play(mae.learn(seed=seed), trials=TRIALS)
    spikes, last_s = mae.spikes(run, "s"), run.network.extent_s
    cells = np.sort(np.random.default_rng(seed).choice(np.unique(spikes["cell"]), UNITS, False))
    kept = np.isin(spikes["cell"], cells) & (spikes["time"] >= 0) & (spikes["time"] < last_s)
    return Recording(
        "the model",
        np.searchsorted(cells, spikes["cell"][kept]),
        spikes["trial"][kept],
        spikes["time"][kept],
        None,
        np.zeros(UNITS, int),
        np.full(UNITS, NO_CHANNEL),
        np.zeros(TRIALS, int),
        0.0,
        last_s,
    )


def poisson_twin(recording: Recording, rng: np.random.Generator) -> Recording:
    """Independent trains, each with its unit's mean rate at each moment."""
    bins = (recording.time_s / RATE_BIN_S).astype(int)
    expected = np.zeros((UNITS, bins.max() + 1))
    np.add.at(expected, (recording.unit, bins), 1 / TRIALS)
    counts = rng.poisson(expected, (TRIALS, *expected.shape))
    trial, unit, place = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    time_s = (place + rng.random(place.size)) * RATE_BIN_S
    return replace(recording, unit=unit, trial=trial, time_s=time_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--twins", type=int, default=10, help="for each run of the model")
    twins, rng = parser.parse_args().twins, np.random.default_rng(0)
    models = [model_recording(FIRST_SEED + n) for n in range(MODEL_RUNS)]
    poisson = (poisson_twin(model, rng) for model in models for _ in range(twins))
    table("spikes", "runs", *VERDICTS)
    for name, recordings in (("the model's S cells", models), ("Poisson, same rates", poisson)):
        found = Counter(pair_synchrony(own, n).finding.verdict for n, own in enumerate(recordings))
        row(name, found.total(), *(found[verdict] for verdict in VERDICTS))


if __name__ == "__main__":
    main()
