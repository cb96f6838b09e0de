"""Scores for tuning the paper's circuit.

They are for replays at 1x. Give this file to `mae search` with --plugin.
"""

import numpy as np

import mae_cli as mae

NEAR_S = 0.065  # half a theta cycle
FEWEST_SPIKES = 2  # one interval, without which a note has no intensity


def near_each_note(run: mae.Run, trial: int) -> np.ndarray:
    """For each note, which γ spikes are of its label and fall within NEAR_S of it."""
    spikes = mae.spikes(run, "gamma")
    labels, times = (spikes[name][spikes["trial"] == trial] for name in ("label", "time"))
    return np.array(
        [
            (labels == note.label) & (times >= note.onset - NEAR_S) & (times <= note.end + NEAR_S)
            for note in run.target
        ]
    )


@mae.register("score", "lost")
def lost(run: mae.Run, trial: int) -> float:
    """The share of the notes that have too few γ spikes."""
    return np.mean(near_each_note(run, trial).sum(axis=1) < FEWEST_SPIKES)


@mae.register("score", "inside")
def inside(run: mae.Run, trial: int) -> float:
    """The share of the γ spikes that are near a note of their own."""
    near = near_each_note(run, trial).any(axis=0)
    return near.mean() if near.size else 0.0


@mae.register("score", "rhythm")
def rhythm(run: mae.Run, trial: int) -> float:
    """How many times as long the longest notes come back as the shortest."""
    played = {note.label: note.duration for note in mae.decode(run, trial=trial)}
    asked = np.array([note.duration for note in run.target if note.label in played])
    replayed = np.array([played[note.label] for note in run.target if note.label in played])
    if np.unique(asked).size < 2:
        return 1.0
    return replayed[asked == asked.max()].mean() / replayed[asked == asked.min()].mean()


def mean_voltages(run: mae.Run, trial: int) -> np.ndarray:
    """ū of every γ cell, from half a second into the sequence to its end."""
    cells = range(len({note.label for note in run.target}))
    length_s = max(note.end for note in run.target)
    found = mae.states(
        run, "gamma_cell.u_bar", cells, trial=trial, start=0.5, duration=length_s - 0.5
    )
    return found.values


@mae.register("score", "lowest_u_bar")
def lowest_u_bar(run: mae.Run, trial: int) -> float:
    """The lowest that a typical γ cell's ū falls."""
    return float(np.median(mean_voltages(run, trial).min(axis=0)))


@mae.register("clock", "raised")
class RaisedFields(mae.Clock):
    """Fields that stand on a floor. A shape of 2 is Gaussian, 1 is pointed, and 4 is flat."""

    floor: float = 0.0
    shape: float = 2.0

    def rates(self, times_s: np.ndarray, dial: mae.Dial, stream: mae.Stream) -> np.ndarray:
        half_widths = 2 * abs(times_s[:, None] - dial.centres_s) / self.config.clock.field_width_s
        return self.floor + (1 - self.floor) * np.exp2(-(half_widths**self.shape))
