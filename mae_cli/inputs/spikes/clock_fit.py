"""The rates of a recorded clock. All that is fitted comes from the learning half of the trials.

Trials that differ in length are dealt into bands, and the clock is then the patterns that keep
their shape at every tempo. No rate that is played is stretched.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.messages import InputError, log, rounded_down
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

QUARTERS, REPLAYED = (0, 1), 2  # groups of trials: the learning half in two, and the other half
RIDGE = 0.3  # for each neuron, in units of its noise
FEWEST_TRIALS = 8
OVERRUN_S = 0.15  # a last note may end this long after the window, as smoothing reaches that far
FEWEST_IN_A_BAND = 2  # for a unit, in each half of each band
PHASES = np.linspace(0.0, 1.0, 50)  # shares of a trial's length, at which bands are compared
BAND_RIDGE = 0.3  # in units of the mean variance between bands
NO_BAND = -1


@dataclass(frozen=True, eq=False)
class RecordedRates:
    """Times by sources, in each half of the trials. A source is a neuron, or a component."""

    times_s: Floats
    learning: Floats32
    playback: Floats32  # with bands, one such table for each
    # With bands: the mean length of each one's trials, in each half. No rate is stretched by it.
    lengths_s: Floats | None = None


def check_fits(recording: Recording, settings: Recorded, extent_s: float) -> None:
    """Refuse a recording that cannot be the clock of a sequence of this length."""
    name, last_s = recording.name, recording.last_s
    if extent_s > last_s + OVERRUN_S:
        raise InputError(
            f"the sequence lasts {extent_s:.3g} s, but {name} ends {last_s:.3g} s after its cue. "
            f"Take an excerpt with --duration {rounded_down(last_s, 1):g}"
        )
    if recording.first_s > OVERRUN_S:
        raise InputError(
            f"{name}: begins {recording.first_s:.3g} s after its cue, and the sequence begins at "
            "the cue. Count the times from the start of the trials, or give --window 0..SECONDS"
        )
    most = int(recording.trials_of_units.max())
    if most < FEWEST_TRIALS:
        raise InputError(
            f"{name}: has {most} trial(s) for each unit, and a clock needs {FEWEST_TRIALS}: half "
            "to learn on, and half to replay on. Give more trials"
        )
    usable = int(np.sum(recording.trials_of_units >= FEWEST_TRIALS))
    if settings.neurons is not None and settings.neurons > usable:
        raise InputError(f"clock.recorded.neurons is {settings.neurons}, but {name} has {usable}")


def fit_clock(recording: Recording, settings: Recorded, seed: int) -> RecordedRates:
    stream, times_s = Stream(seed).child("recording"), bin_times(recording)
    if recording.trial_length_s is not None:
        units = _chosen_units(recording, settings, stream)
        return RecordedRates(times_s, *fit_bands(recording, settings, units, stream))
    place = deal_trials(recording, stream.child("trials").generator())
    group = np.where(place % 2 == 0, place // 2 % 2, REPLAYED)
    if settings.trials is not None:
        group[place >= settings.trials] = -1
    spikes, trials = group_counts(recording, group, REPLAYED + 1)
    units = _chosen_units(recording, settings, stream)
    spikes, trials = spikes[:, :, units], trials[:, units]

    def rates(*groups: int) -> Floats:
        own_spikes, own_trials = spikes[list(groups)].sum(axis=0), trials[list(groups)].sum(axis=0)
        return smoothed_rates(times_s, own_spikes, own_trials, settings.smoothing_s)

    learning, playback = rates(*QUARTERS), rates(REPLAYED)
    if settings.pooled:
        mean, bin_s = learning.mean(axis=0), times_s[1] - times_s[0]
        seconds = np.maximum(trials[list(QUARTERS)].sum(axis=0), 1) * bin_s
        poisson_noise = np.sqrt((np.maximum(mean, 0) + FLOOR_HZ) / seconds)
        scale = _trust(learning, *map(rates, QUARTERS)) / poisson_noise
        weights = scale[:, None] * _components((learning - mean) * scale, settings.components)
        learning, playback = (learning - mean) @ weights, (playback - mean) @ weights
    return RecordedRates(times_s, learning.astype(np.float32), playback.astype(np.float32))


def _chosen_units(recording: Recording, settings: Recorded, stream: Stream) -> Ints:
    units = np.flatnonzero(recording.trials_of_units >= FEWEST_TRIALS)
    if units.size < recording.units:
        log.warning(
            f"{recording.name}: {recording.units - units.size} unit(s) are left out, as they "
            f"have fewer than {FEWEST_TRIALS} trials"
        )
    if settings.neurons is None:
        return units
    return np.sort(stream.child("units").generator().choice(units, settings.neurons, replace=False))


def _trust(learning: Floats, one: Floats, other: Floats) -> Floats:
    """A weight for each neuron, from the share of its variance on which two quarters agree."""
    noise, whole = ((one - other) / 2).var(axis=0), learning.var(axis=0)
    agreed = np.clip(1 - noise / np.where(whole > 0, whole, np.inf), 0, 1) * (whole > 0)
    weights = agreed**2
    return weights / (np.sqrt(np.mean(weights**2)) or 1)


def _components(rates: Floats, count: int) -> Floats:
    """Neurons by components: the weights that read out the first principal components.

    `rates` are in units of their noise. A component well above it comes out at the square root of
    its size, so that the largest does not drown the rest. One near it is shrunk.
    """
    _, sizes, directions = np.linalg.svd(rates, full_matrices=False)
    sizes, directions = sizes[:count], directions[:count]
    return directions.T * sizes**1.5 / (sizes**2 + RIDGE * rates.shape[1])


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
    units = units[trials[:, units].min(axis=0) >= FEWEST_IN_A_BAND]
    if units.size < settings.components:
        raise InputError(
            f"{recording.name}: {units.size} unit(s) have {2 * FEWEST_IN_A_BAND} trials in each of "
            f"{bands} bands, which is too few; lower clock.recorded.bands"
        )
    mean_s = np.array([lengths_s[group == n].mean() for n in range(2 * bands)]).reshape(2, bands)
    if mean_s[0].max() > recording.last_s:
        raise InputError(
            f"{recording.name}: by {settings.tempo_column}, its slowest trials last "
            f"{mean_s[0].max():.4g} s, but it ends {recording.last_s:.3g} s after its cue. The "
            "lengths should be in seconds, unless the column's title gives a unit"
        )
    smoothed = partial(smoothed_rates, times_s, smoothing_s=settings.smoothing_s)
    rates = np.array(list(map(smoothed, spikes[:, :, units], trials[:, units])))
    mean_hz = rates[:bands].mean(axis=(0, 1))
    noise = np.sqrt((np.maximum(mean_hz, 0) + FLOOR_HZ) / trials[:bands, units].mean(axis=0))
    rates = (rates - mean_hz) / noise
    patterns = rates @ _steady_patterns(times_s, rates[:bands], mean_s[0], settings.components)
    patterns = patterns.astype(np.float32)
    return patterns[settings.learned_band], patterns[bands:], mean_s


def _bands(lengths_s: Floats, count: int) -> Ints:
    known = np.flatnonzero(np.isfinite(lengths_s))
    band = np.full(lengths_s.size, NO_BAND)
    by_length = known[np.argsort(lengths_s[known], kind="stable")]
    band[by_length] = np.arange(known.size) * count // max(known.size, 1)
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
    between += BAND_RIDGE * (np.diag(between).mean() or 1) * np.eye(len(between))
    whitening = np.linalg.inv(np.linalg.cholesky(between))
    common = whitening @ (common - common.mean(axis=1, keepdims=True))
    directions, sizes, _ = np.linalg.svd(common, full_matrices=False)
    return whitening.T @ directions[:, :count] / np.where(sizes > 0, sizes, 1)[:count]
