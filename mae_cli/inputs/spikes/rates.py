"""Firing rates averaged over trials, and how well they repeat."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli.inputs.spikes.recording import Recording

FLOOR_HZ = 0.5  # added to a mean rate, so that a nearly silent neuron does not seem precise
BIN_S = 0.02
MOST_BINS = 1500  # a longer window gets wider bins
RELIABLE = 0.5


def bin_times(recording: Recording) -> Floats:
    """The middles of the bins that tile the window."""
    span_s = recording.last_s - recording.first_s
    count = int(np.clip(round(span_s / BIN_S), 2, MOST_BINS))
    return recording.first_s + (np.arange(count) + 0.5) * span_s / count


def deal_trials(recording: Recording, rng: np.random.Generator) -> Ints:
    """Each trial's place in a random order of its own session's trials."""
    places = np.empty(recording.trials, np.int64)
    for session in np.unique(recording.trial_session):
        of_session = np.flatnonzero(recording.trial_session == session)
        places[of_session] = rng.permutation(of_session.size)
    return places


def group_counts(recording: Recording, group: Ints, groups: int) -> tuple[Floats, Ints]:
    """Spikes (groups by bins by units) and trials (groups by units) in each group of trials.

    `group` gives each trial's group, or -1 to leave it out.
    """
    bins, units = bin_times(recording).size, recording.units
    share = (recording.time_s - recording.first_s) / (recording.last_s - recording.first_s)
    spike_group = group[recording.trial]
    kept = (share >= 0) & (share < 1) & (spike_group >= 0)
    spike_bin = (share[kept] * bins).astype(int)
    cell = (spike_group[kept] * bins + spike_bin) * units + recording.unit[kept]
    spikes = np.bincount(cell, minlength=groups * bins * units).reshape(groups, bins, units)
    trials = [recording.trials_among(group == n) for n in range(groups)]
    return spikes.astype(float), np.array(trials)


def smoothed_rates(times_s: Floats, spikes: Floats, trials: Ints, smoothing_s: float) -> Floats:
    """Rates in Hz, as bins by units, from one group's counts."""
    bin_s = times_s[1] - times_s[0]
    return smoother(times_s, smoothing_s) @ spikes / (np.maximum(trials, 1) * bin_s)


def smoother(times_s: Floats, smoothing_s: float) -> Floats:
    """The matrix of a Gaussian local linear fit, which keeps a ramp straight to its very ends."""
    lag = times_s[None, :] - times_s[:, None]
    width_s = max(smoothing_s, times_s[1] - times_s[0])
    bell = np.exp(-0.5 * (lag / width_s) ** 2)
    first, second = ((bell * lag**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = bell * (second - lag * first)
    return weights / weights.sum(axis=1, keepdims=True)


def halves(recording: Recording, smoothing_s: float) -> tuple[Floats, Floats]:
    """The rates in two random halves of the trials."""
    half = deal_trials(recording, np.random.default_rng(0)) % 2
    spikes, trials = group_counts(recording, half, 2)
    times_s = bin_times(recording)
    one, other = (smoothed_rates(times_s, spikes[n], trials[n], smoothing_s) for n in (0, 1))
    return one, other


def reliability(one: Floats, other: Floats) -> Floats:
    """For each unit, the correlation over time of its rates in two halves; 0 if one is flat."""
    one, other = one - one.mean(axis=0), other - other.mean(axis=0)
    scale = np.sqrt(np.square(one).sum(axis=0) * np.square(other).sum(axis=0))
    return (one * other).sum(axis=0) / np.where(scale > 0, scale, np.inf)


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
