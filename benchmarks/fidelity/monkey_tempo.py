"""Notes that follow an animal's own tempo: python -m benchmarks.fidelity.monkey_tempo RECORDING

The recording has a `produced` column. Notes are learned on half of one band's trials, and played on
the other half of each band's.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, row, table
from mae_cli._util.workers import Workers
from mae_cli.config.loading import load_config
from mae_cli.inputs.spikes.reading import read_spikes
from mae_cli.run.learning import learn_run

ONSETS_S, DURATION_S, NEAR_S = (0.25, 0.475, 0.7), 0.1, 0.075
NOTES = [
    {"label": f"n{n}", "onset": at, "duration": DURATION_S, "intensity": 0.6}
    for n, at in enumerate(ONSETS_S)
]


def learned(path: Path, seed: int, shuffled: bool, settings: dict[str, Any]) -> mae.Run:
    own = {"clock.recording": str(path), "clock.recorded.tempo_column": "produced", "seed": seed}
    config = load_config(
        None, own | {"sequence.events": NOTES, "record.s_cells": "none"} | settings
    )
    recording = read_spikes(path, config.clock.recorded)
    if shuffled:
        lengths_s = np.random.default_rng(seed).permutation(recording.trial_length_s)
        recording = replace(recording, trial_length_s=lengths_s)
    return learn_run(config, Workers.of(None), None, recording)


def onsets_s(replay: mae.Run) -> list[float]:
    """Of each label's longest note, which is chosen without the target. NaN if it has none."""
    longest = {
        note.label: note.onset
        for note in sorted(mae.decode(replay), key=lambda note: note.duration)
    }
    return [longest.get(note["label"], np.nan) for note in NOTES]


def measure(path: Path, seeds: range, shuffled: bool, settings: dict[str, Any]) -> None:
    runs = [learned(path, seed, shuffled, settings) for seed in seeds]
    for band in range(runs[0].config.clock.recorded.bands):
        playing = {"clock.recorded.play_band": band}
        replays = [mae.play(run, settings=playing) for run in runs]
        jittered = [mae.play(run, control="jitter", settings=playing) for run in runs]
        ratios = np.array([replay.played().network.band_ratio for replay in replays])
        found_s = np.array([onsets_s(replay) for replay in replays])
        near = abs(found_s - np.outer(ratios, ONSETS_S)) <= NEAR_S
        extra = sum(len(mae.decode(replay)) for replay in replays) - np.isfinite(found_s).sum()
        spikes = [sum(mae.score(one).gamma_spikes for one in own) for own in (jittered, replays)]
        row(
            f"{band}, shuffled" if shuffled else band,
            f"{ratios.mean():.2f}",
            f"{np.nanmedian(found_s / ONSETS_S):.2f}",
            near.mean(),
            np.isnan(found_s).mean(),
            f"{extra / len(runs):.2f}",
            spikes[0] / max(spikes[1], 1),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    path = parser.parse_args().recording
    table(
        "band", "the monkey's time", "the notes' time", "within 75 ms", "silent",
        "extra notes a replay", "γ spikes left by jitter",
    )  # fmt: skip
    for shuffled in (False, True):
        measure(path, range(FIRST_SEED, FIRST_SEED + 20), shuffled, {})


if __name__ == "__main__":
    main()
