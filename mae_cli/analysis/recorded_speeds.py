"""Whether neurons that were recorded together agree on how fast each trial ran."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli.analysis.statistics import RESAMPLES, Finding, finding_of
from mae_cli.arrays import Floats
from mae_cli.recordings.rates import bin_times, group_counts, smoothed_rates
from mae_cli.recordings.recording import NO_CHANNEL, Recording

SMOOTHING_S = 0.15
FEWEST_TRIALS, FEWEST_SPIKES = 8, 50  # for a unit
FLOOR = 0.2  # of a unit's mean rate, added so that a near-silent moment does not decide all
SHUFFLES = 200


@dataclass(frozen=True)
class SpeedAgreement:
    """The effect is the mean correlation between units, minus that with their trials shuffled."""

    finding: Finding
    shuffled: float | None
    cells: int
    pairs: int
    halves: list[tuple[float, float]]  # each trial's mean estimate in two sets of units


def speed_agreement(recording: Recording, seed: int = 0) -> SpeedAgreement:
    rng = np.random.default_rng(seed)
    estimates, usable = _estimates(recording)
    sessions = []
    halves: list[tuple[float, float]] = []
    for session in np.unique(recording.unit_session[usable]):
        units = np.flatnonzero(usable & (recording.unit_session == session))
        own = estimates[np.ix_(recording.trial_session == session, units)]
        channel = recording.unit_channel[units]
        paired = np.triu((channel[:, None] != channel) | (channel == NO_CHANNEL), 1)
        if paired.any():
            z = _standard(own)
            sessions.append((z, paired))
            halves += zip(
                z[:, ::2].mean(axis=1).tolist(), z[:, 1::2].mean(axis=1).tolist(), strict=True
            )
    pairs = sum(int(paired.sum()) for _, paired in sessions)
    if not pairs:
        return SpeedAgreement(finding_of(None, None), None, int(usable.sum()), 0, [])
    correlation, shuffled, resampled = 0.0, 0.0, np.zeros(RESAMPLES)
    for z, paired in sessions:
        shares = _products(z, paired) / pairs
        correlation += shares.mean()
        resampled += rng.choice(shares, (RESAMPLES, shares.size)).mean(axis=1)
        for _ in range(SHUFFLES):
            shuffled += _products(rng.permuted(z, axis=0), paired).mean() / pairs / SHUFFLES
    finding = finding_of(float(correlation - shuffled), resampled - shuffled)
    return SpeedAgreement(finding, float(shuffled), int(usable.sum()), pairs, halves)


def _standard(estimates: Floats) -> Floats:
    spread = estimates.std(axis=0)
    return (estimates - estimates.mean(axis=0)) / np.where(spread > 0, spread, np.inf)


def _products(z: Floats, paired: NDArray[np.bool_]) -> Floats:
    """For each trial, the sum over pairs. Its mean over trials is the sum of their correlations."""
    return ((z @ paired) * z).sum(axis=1)


def _estimates(recording: Recording) -> tuple[Floats, NDArray[np.bool_]]:
    """How fast each trial (rows) ran for each unit, on no scale; and which units can tell.

    If a unit's mean rate is r(t), a trial at speed s has r(st). The slope of the log likelihood
    in s is then the sum, over the trial's spikes, of t r'(t) / r(t). With the mean of that term
    taken away, a trial in which the unit merely fires more gives no evidence.
    """
    times_s = bin_times(recording)
    spikes, trials = group_counts(recording, np.zeros(recording.trials, np.int64), 1)
    counts = spikes[0].sum(axis=0)
    rates = np.maximum(smoothed_rates(times_s, spikes[0], trials[0], SMOOTHING_S), 0)
    rates += FLOOR * rates.mean(axis=0) + 1e-9
    evidence = np.maximum(times_s, 0)[:, None] * np.gradient(rates, times_s, axis=0) / rates
    evidence -= (evidence * spikes[0]).sum(axis=0) / np.maximum(counts, 1)
    inside = (recording.time_s >= recording.first_s) & (recording.time_s < recording.last_s)
    unit, trial = recording.unit[inside], recording.trial[inside]
    bins = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, recording.time_s[inside], "right")
    sums = np.bincount(
        trial * recording.units + unit, evidence[bins, unit], recording.trials * recording.units
    )
    usable = (counts >= FEWEST_SPIKES) & (trials[0] >= FEWEST_TRIALS)
    return sums.astype(float).reshape(recording.trials, recording.units), usable
