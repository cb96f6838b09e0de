"""A clock from trials that differ in length: the patterns that keep their shape at every tempo.

All that is fitted comes from the learning halves. No rate that is played is stretched.
"""

from dataclasses import replace

import numpy as np

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes.rates import (
    FLOOR_HZ,
    bin_times,
    deal_trials,
    group_counts,
    smoothed_rates,
)
from mae_cli.inputs.spikes.recording import Recording

FEWEST_TRIALS = 2  # for a unit, in each half of each band
PHASES = np.linspace(0.0, 1.0, 50)  # shares of a trial's length, at which bands are compared
RIDGE = 0.3  # in units of the mean variance between bands
NO_BAND = -1


def fit_bands(
    recording: Recording, settings: Recorded, units: Ints, stream: Stream
) -> tuple[Floats32, Floats32, Floats]:
    """The learned band's patterns; those of every band's other half; and the mean lengths."""
    lengths_s, bands, times_s = recording.trial_length_s, settings.bands, bin_times(recording)
    assert lengths_s is not None
    band = _bands(lengths_s, bands)
    groups = replace(recording, trial_session=recording.trial_session * (bands + 1) + band + 1)
    place = deal_trials(groups, stream.child("trials").generator())
    group = np.where(band == NO_BAND, NO_BAND, place % 2 * bands + band)
    if settings.trials is not None:
        group[place * bands >= settings.trials] = NO_BAND
    spikes, trials = group_counts(recording, group, 2 * bands)
    units = units[trials[:, units].min(axis=0) >= FEWEST_TRIALS]
    if units.size < settings.components:
        raise InputError(
            f"{recording.name}: {units.size} unit(s) have {2 * FEWEST_TRIALS} trials in each of "
            f"{bands} bands, which is too few; lower clock.recorded.bands"
        )
    mean_s = np.array([lengths_s[group == n].mean() for n in range(2 * bands)]).reshape(2, bands)
    if mean_s[0].max() > recording.last_s:
        raise InputError(
            f"{recording.name}: by {settings.tempo_column}, its slowest trials last "
            f"{mean_s[0].max():.4g} s, but it ends {recording.last_s:.3g} s after its cue. The "
            "lengths should be in seconds, unless the column's title gives a unit"
        )
    rates = np.array(
        [
            smoothed_rates(times_s, counts[:, units], count[units], settings.smoothing_s)
            for counts, count in zip(spikes, trials, strict=True)
        ]
    )
    mean_hz = rates[:bands].mean(axis=(0, 1))
    noise = np.sqrt((np.maximum(mean_hz, 0) + FLOOR_HZ) / trials[:bands, units].mean(axis=0))
    rates = (rates - mean_hz) / noise
    patterns = rates @ _steady_patterns(times_s, rates[:bands], mean_s[0], settings.components)
    patterns = patterns.astype(np.float32)
    return patterns[settings.learned_band], patterns[bands:], mean_s


def _bands(lengths_s: Floats, count: int) -> Ints:
    known = np.flatnonzero(np.isfinite(lengths_s))
    band = np.full(lengths_s.size, NO_BAND)
    band[known[np.argsort(lengths_s[known], kind="stable")]] = (
        np.arange(known.size) * count // max(known.size, 1)
    )
    return band


def _steady_patterns(times_s: Floats, rates: Floats, lengths_s: Floats, count: int) -> Floats:
    """Units by patterns: most variance over a trial, and least between bands of one length."""
    stretched = np.array(
        [
            [np.interp(PHASES * length_s, times_s, unit) for unit in band_rates.T]
            for band_rates, length_s in zip(rates, lengths_s, strict=True)
        ]
    )
    common = stretched.mean(axis=0)
    apart = np.concatenate(stretched - common, axis=1)
    between = apart @ apart.T / apart.shape[1]
    between += RIDGE * (np.diag(between).mean() or 1) * np.eye(len(between))
    whitening = np.linalg.inv(np.linalg.cholesky(between))
    common = whitening @ (common - common.mean(axis=1, keepdims=True))
    directions, sizes, _ = np.linalg.svd(common, full_matrices=False)
    return whitening.T @ directions[:, :count] / np.where(sizes > 0, sizes, 1)[:count]
