"""The paper's kind of sequence: a ramp of notes with a few durations and intensities."""

import numpy as np

from mae_cli._util.seeds import Stream
from mae_cli.config.protocol import Pattern
from mae_cli.inputs.labels import scale_degree
from mae_cli.inputs.sequence import Event, Events


def generate(pattern: Pattern, seed: int) -> Events:
    count = pattern.notes + pattern.repeats
    # As in Fig. 9, it is elements 4 and 5 of the ten that come back.
    first = max(0, (pattern.notes - pattern.repeats) // 2 - 1)
    degrees = np.concatenate([np.arange(pattern.notes), first + np.arange(pattern.repeats)])
    durations = np.resize(pattern.durations_s, count)
    intensities = np.resize(pattern.intensities, count)
    if pattern.shuffle:
        rng = Stream(seed).child("pattern").generator()
        degrees, durations = rng.permutation(degrees), rng.permutation(durations)
        intensities = rng.permutation(intensities)
    onsets = np.cumsum(durations + pattern.gap_s) - durations - pattern.gap_s
    return tuple(
        Event(str(scale_degree(int(degree))), abs(round(float(t), 9)), float(d), float(level))
        for degree, t, d, level in zip(degrees, onsets, durations, intensities, strict=True)
    )
