"""A 1x replay's γ spikes against its notes, with no note reader in between."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from mae_cli.inputs.sequence import Event, Events
from mae_cli.storage.run import Run

NEAR_S = 0.065  # half a theta cycle
FEWEST_SPIKES = 2  # one interval, without which a note has no intensity


def spikes_near(run: Run, event: Event) -> NDArray[np.bool_]:
    """Which γ spikes are of the event's own label, and fall within 65 ms of it."""
    trial = run.played().trials[0]
    times_s = trial.seconds(trial.gamma.times_ms)
    of_label = run.network.wiring.node_label[trial.gamma.ids] == run.network.labels.index(
        event.label
    )
    return of_label & (times_s >= event.onset - NEAR_S) & (times_s <= event.end + NEAR_S)


def share_inside(run: Run) -> float:
    """The share of the γ spikes that are near a note of their own."""
    inside = np.any([spikes_near(run, event) for event in run.target], axis=0)
    return float(inside.mean()) if inside.size else 0.0


def share_lost(run: Run, events: Events | None = None) -> float:
    """The share of the notes, or of some of them, that have fewer than two γ spikes near."""
    counts = [spikes_near(run, event).sum() for event in events or run.target]
    return float(np.mean(np.array(counts) < FEWEST_SPIKES))


def repeated(events: Events) -> Events:
    """The notes whose labels occur more than once."""
    counts = Counter(event.label for event in events)
    return tuple(event for event in events if counts[event.label] > 1)


def repeats_lost(run: Run) -> float:
    return share_lost(run, repeated(run.target))
