"""The paper's neural decoder: a population of noisy cells turns γ spikes into an analog trace."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Flags, Floats, Floats32, Ints, runs_of
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config.base import FrozenValues
from mae_cli.config.circuit import LIF
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations
from mae_cli.model.cells.membrane import has_closed_form, integrate, make_cells
from mae_cli.model.cells.rhythms import CommonInput, no_input
from mae_cli.model.cells.s_layer import NOISE_SIGMAS, WAKE_TAUS
from mae_cli.model.clock.base import row_steps
from mae_cli.model.network import Playback, Trial

LEAKY = {"neuron": LIF, "parameters": FrozenValues()}  # whatever the S cells are
ROWS_A_SAMPLE = 5
CELLS_AT_ONCE = 100_000
CURRENT_TAUS, SMOOTHING_TAUS = 15, 12  # each response has fallen to 0.02% of its peak by then
TAIL_TAUS = 10  # the trace outlasts the trial, while the last spike's current decays


@dataclass(frozen=True, eq=False)
class Trace:
    times_s: Floats  # playback times
    rates_hz: Floats  # labels by times: the smoothed mean rate of a label's cells


def playback_trace(playback: Playback, trial: int, workers: Workers) -> Trace:
    network, record = playback.network, playback.trials[trial]
    labels = network.wiring.node_label[record.gamma.ids]
    return neural_trace(network.config, record, labels, len(network.labels), workers)


def neural_trace(
    config: ModelConfig, record: Trial, labels: Ints, n_labels: int, workers: Workers
) -> Trace:
    """The neural decoder's output for a trial. `labels` gives the label of each γ spike."""
    decoder, hold = config.decoder, row_steps(config)
    row_ms = hold * config.dt_ms
    rows = int((record.duration_ms + TAIL_TAUS * decoder.tau_syn_ms) / row_ms) + 1
    since_ms = np.arange(0, CURRENT_TAUS * decoder.tau_syn_ms, row_ms, dtype=float)
    weight_mv = decoder.weight_mv / config.s_cells.columns
    current = weight_mv * equations.decoder_current(since_ms, decoder.tau_syn_ms)
    since_ms = np.arange(0, SMOOTHING_TAUS * decoder.smoothing_ms, row_ms, dtype=float)
    # This turns the population's counts into one cell's rate in Hz.
    smoothing = 1000 / decoder.cells * equations.decoder_smoothing(since_ms, decoder.smoothing_ms)
    no_rhythm = no_input(rows * hold)

    def rate_of(label: int) -> Floats:
        arrivals = (record.gamma.times_ms[labels == label] / row_ms).astype(int)
        drive = convolved(np.bincount(arrivals, minlength=rows), current).astype(np.float32)
        noise = Stream(config.seed).child("decoder", label)
        counts = _population_counts(config, drive, hold, no_rhythm, noise)
        return convolved(counts, smoothing)[::ROWS_A_SAMPLE]

    rates = np.array(workers.map(rate_of, range(n_labels)))
    return Trace(record.seconds(np.arange(0.0, rows, ROWS_A_SAMPLE) * row_ms), rates)


def convolved(counts: Ints, response: Floats) -> Floats:
    """The summed responses to counts of spikes. Long silences are passed over."""
    result, rows = np.zeros(counts.size + response.size), np.flatnonzero(counts)
    for burst in np.split(rows, np.flatnonzero(np.diff(rows) > response.size) + 1):
        if burst.size:
            first, end = burst[0], burst[-1] + 1
            result[first : end + response.size - 1] += np.convolve(counts[first:end], response)
    return result[: counts.size]


def _population_counts(
    config: ModelConfig,
    drive: Floats32,
    hold: int,
    no_rhythm: CommonInput,
    noise: Stream,
) -> Ints:
    """The population's spikes in each row. It is integrated only while it could fire."""
    decoder, s = config.decoder, config.s_cells
    noise_mv = decoder.noise_factor * s.noise_mv
    bias_mv = s.threshold_mv - decoder.margin_mv - s.rest_mv
    own = {"noise_mv": noise_mv, "bias_mv": bias_mv, "drive_mv": 1.0, **LEAKY}
    membrane = s.model_copy(update=own)
    config = config.model_copy(update={"s_cells": membrane})
    near = drive > decoder.margin_mv - NOISE_SIGMAS * noise_mv
    if not has_closed_form(config):  # it may then fire from a lower drive
        near[:] = True
    awake = hold * np.array([(*window, 0) for window in awake_windows(config, near)], np.int64)
    inputs = no_rhythm.inputs(drive[:, None], hold)
    counts = np.zeros(drive.size, np.int64)
    at_once = max(CELLS_AT_ONCE // decoder.cells, 1)
    for first in range(0, len(awake), at_once):  # each window has cells of its own
        windows = np.repeat(awake[first : first + at_once], decoder.cells, axis=0)
        ids = first * decoder.cells + np.arange(len(windows))
        cells = make_cells(config, ids, 0 * ids, 1.0, noise)
        trains = integrate(config, cells, inputs, Workers(), windows)
        counts += np.bincount(trains.steps // hold, minlength=drive.size)
    return counts


def awake_windows(config: ModelConfig, near: Flags) -> list[tuple[int, int]]:
    """The first and end rows of each run of `near`, with time before it to settle in."""
    settle = config.steps(WAKE_TAUS * config.s_cells.tau_ms) // row_steps(config)
    windows: list[tuple[int, int]] = []
    for start, end in runs_of(near):
        first = max(start - settle, 0)
        if windows and first <= windows[-1][1]:  # they touch, and are one window
            first = windows.pop()[0]
        windows.append((first, end))
    return windows
