"""Notes as the table that a linear readout is fitted to, and back."""

import numpy as np

import mae_cli as mae
from mae_cli._util.arrays import runs_of
from mae_cli.inputs.sequence import Events

STEP_S, MARGIN_S = 0.01, 0.3
SHORTEST = 3  # samples in a note


def roll_times_s(extent_s: float) -> np.ndarray:
    return np.arange(-MARGIN_S, extent_s + MARGIN_S, STEP_S)


def roll_of(notes: Events, times_s: np.ndarray, labels: tuple[str, ...]) -> np.ndarray:
    """Times by labels twice over: a gate that is 1 in a note, and then the note's intensity."""
    roll = np.zeros((times_s.size, 2, len(labels)))
    for note in notes:
        first, end = np.searchsorted(times_s, [note.onset, note.end])
        own = roll[:, :, labels.index(note.label)]
        own[first - SHORTEST : first] = 0  # so that a repeated note has an onset
        own[first : max(end, first + 2 * SHORTEST)] = 1, note.intensity
    return roll.reshape(times_s.size, -1)


def read_roll(
    roll: np.ndarray, times_s: np.ndarray, labels: tuple[str, ...], threshold: float, smoothing: int
) -> Events:
    notes, (gates, levels) = [], np.split(roll.T, 2)
    for label, gate, level in zip(labels, gates, levels, strict=True):
        high = np.convolve(gate, np.ones(smoothing) / smoothing, "same") > threshold
        for first, end in runs_of(high):
            if end - first >= SHORTEST:
                intensity = level[first:end].sum() / gate[first:end].sum()
                span = max(times_s[first], 0), (end - first) * STEP_S
                notes.append(mae.Event(label, *span, float(np.clip(intensity, 0.01, 1))))
    return tuple(notes)
