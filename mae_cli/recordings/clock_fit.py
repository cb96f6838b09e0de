"""The rates of a recorded clock. All that is fitted comes from the learning half of the trials."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.circuit import Recorded
from mae_cli.errors import InputError
from mae_cli.recordings.rates import bin_times, deal_trials, group_counts, smoothed_rates
from mae_cli.recordings.recording import Floats, Ints, Recording
from mae_cli.seeds import Stream

FOLDS = 5  # of the learning half
FEWEST_TRIALS = 8
OVERRUN_S = 0.15  # a last note may end this long after the window, as smoothing reaches that far
log = logging.getLogger("mae")


@dataclass(frozen=True, eq=False)
class RecordedRates:
    """Times by sources, in each half of the trials. A source is a neuron or, pooled, a component."""

    times_s: Floats
    learning: NDArray[np.float32]
    playback: NDArray[np.float32]


def check_fits(recording: Recording, settings: Recorded, extent_s: float) -> None:
    """Refuse a recording that cannot be the clock of a sequence of this length."""
    name, last_s = recording.name, recording.last_s
    if extent_s > last_s + OVERRUN_S:
        raise InputError(
            f"the sequence lasts {extent_s:.3g} s, but {name} ends {last_s:.3g} s after its cue. "
            f"Take an excerpt with --duration {np.floor(10 * last_s) / 10:g}"
        )
    if recording.first_s > OVERRUN_S:
        raise InputError(
            f"{name}: begins {recording.first_s:.3g} s after its cue, and the sequence begins at "
            "the cue. Count the times from the start of the trials"
        )
    most = int(recording.trials_of_units.max())
    if most < FEWEST_TRIALS:
        raise InputError(
            f"{name}: has {most} trial(s) for each unit, and a clock needs {FEWEST_TRIALS}: half "
            "to learn on, and half to replay on. Give more trials, numbered in the column `trial`"
        )
    usable = int(np.sum(recording.trials_of_units >= FEWEST_TRIALS))
    if settings.neurons is not None and settings.neurons > usable:
        raise InputError(f"clock.recorded.neurons is {settings.neurons}, but {name} has {usable}")


def fit_clock(recording: Recording, settings: Recorded, seed: int) -> RecordedRates:
    stream, times_s = Stream(seed).child("recording"), bin_times(recording)
    place = deal_trials(recording, stream.child("trials").generator())
    # Even places are learned on, in FOLDS groups; odd places, the last group, are replayed on.
    group = np.where(place % 2 == 0, place // 2 % FOLDS, FOLDS)
    if settings.trials is not None:
        group[place >= settings.trials] = -1
    spikes, trials = group_counts(recording, group, FOLDS + 1)
    units = _chosen_units(recording, settings, stream)
    spikes, trials = spikes[:, :, units], trials[:, units]
    if settings.pooled:
        learning, playback = _components(times_s, spikes, trials, settings)
    else:
        both = ((spikes[:FOLDS].sum(axis=0), trials[:FOLDS].sum(axis=0)), (spikes[-1], trials[-1]))
        learning, playback = (smoothed_rates(times_s, *half, settings.smoothing_s) for half in both)
    return RecordedRates(times_s, learning.astype(np.float32), playback.astype(np.float32))


def _chosen_units(recording: Recording, settings: Recorded, stream: Stream) -> Ints:
    units = np.flatnonzero(recording.trials_of_units >= FEWEST_TRIALS)
    if units.size < recording.units:
        log.warning(
            f"{recording.name}: {recording.units - units.size} unit(s) are left out, as their "
            f"sessions have fewer than {FEWEST_TRIALS} trials"
        )
    if settings.neurons is None:
        return units
    return np.sort(stream.child("units").generator().choice(units, settings.neurons, replace=False))


def _components(
    times_s: Floats, spikes: Floats, trials: Ints, settings: Recorded
) -> tuple[Floats, Floats]:
    import os

    MODE, LAM, WH = (
        os.environ.get("MODE", "pca"),
        float(os.environ.get("LAM", 1)),
        float(os.environ.get("WH", 0)),
    )

    def rates(groups):
        return smoothed_rates(
            times_s, spikes[groups].sum(axis=0), trials[groups].sum(axis=0), settings.smoothing_s
        )

    folds = list(range(FOLDS))
    learned = rates(folds)
    mean = learned.mean(axis=0)
    noise = np.sqrt((np.maximum(mean, 0) + 0.5) / trials[:FOLDS].sum(axis=0))
    z = lambda groups: (rates(groups) - mean) / noise
    k = settings.components
    if MODE.startswith("pca"):
        target = np.linalg.svd(z(folds), full_matrices=False)[0][:, :k]
    else:
        target = np.cos(
            np.pi * np.outer((times_s - times_s[0]) / np.ptp(times_s), np.arange(1, k + 1))
        )
    lam = LAM * mean.size / (times_s[1] - times_s[0])

    def weights(x):
        return x.T @ np.linalg.solve(x @ x.T + lam * np.eye(len(x)), target)

    w = weights(z(folds))
    if MODE.endswith("0"):
        a = z(folds) @ w
    else:
        share = trials[:FOLDS] / trials[:FOLDS].sum(axis=0)
        a = sum((z([f]) * share[f]) @ weights(z([g for g in folds if g != f])) for f in folds)
    b = z([FOLDS]) @ w
    sc = a.std(axis=0) ** WH
    return a / sc, b / sc
