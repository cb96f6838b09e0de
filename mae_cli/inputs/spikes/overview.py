"""What a recording holds, and how well its rates repeat."""

from dataclasses import dataclass

import numpy as np

from mae_cli.inputs.spikes.rates import halves, reliability
from mae_cli.inputs.spikes.recording import Recording

RELIABLE = 0.5


@dataclass(frozen=True)
class Overview:
    units: int
    sessions: int
    trials: int
    trials_per_unit: tuple[int, int]  # the fewest and the most
    spikes: int
    window: tuple[float, float]  # seconds from the cue
    mean_rate_hz: float
    reliability: float  # the median unit's correlation over time, between halves of the trials
    reliable_units: int


def overview(recording: Recording, smoothing_s: float) -> Overview:
    trial_counts = recording.trials_of_units
    correlations = reliability(*halves(recording, smoothing_s))
    return Overview(
        units=recording.units,
        sessions=np.unique(recording.unit_session).size,
        trials=recording.trials,
        trials_per_unit=(int(trial_counts.min()), int(trial_counts.max())),
        spikes=recording.unit.size,
        window=(recording.first_s, recording.last_s),
        mean_rate_hz=float(recording.mean_rate_hz),
        reliability=float(np.median(correlations)),
        reliable_units=int(np.sum(correlations > RELIABLE)),
    )
