"""The paper's neural decoder: a population of noisy cells turns γ spikes into an analog trace."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli.arrays import Floats, Ints
from mae_cli.config.experiment import ModelConfig
from mae_cli.kernels.filters import convolved
from mae_cli.model.membrane import integrate, make_cells, make_inputs
from mae_cli.model.network import Playback, Trial
from mae_cli.model.rhythms.base import no_input
from mae_cli.model.s_layer import NOISE_SIGMAS, WAKE_TAUS
from mae_cli.model.time_code import row_steps
from mae_cli.model.workers import Workers
from mae_cli.seeds import Stream

ROWS_A_SAMPLE = 5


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
    """`labels` gives the label of each of the record's γ spikes."""
    decoder, hold = config.decoder, row_steps(config)
    row_ms = hold * config.dt_ms
    rows = int((record.duration_ms + 10 * decoder.tau_syn_ms) / row_ms) + 1
    x = np.arange(0, 15, row_ms / decoder.tau_syn_ms)
    current = decoder.weight_mv / config.s_cells.columns * (x / 2) ** 2 * np.exp(2 - x)
    x = np.arange(0, 12, row_ms / decoder.smoothing_ms)
    smoothing = x * np.exp(-x) / (decoder.smoothing_ms / 1000 * decoder.cells)

    def rate_of(label: int) -> Floats:
        arrivals = (record.gamma.times_ms[labels == label] / row_ms).astype(int)
        drive = convolved(np.bincount(arrivals, minlength=rows), current, 1).astype(np.float32)
        noise = Stream(config.seed).child("decoder", label)
        return convolved(_population_counts(config, drive, hold, noise), smoothing, ROWS_A_SAMPLE)

    rates = np.array(workers.map(rate_of, range(n_labels)))
    return Trace(record.seconds(np.arange(0.0, rows, ROWS_A_SAMPLE) * row_ms), rates)


def _population_counts(
    config: ModelConfig, drive: NDArray[np.float32], hold: int, noise: Stream
) -> Ints:
    """The population's spikes in each row. It is integrated only while it could fire."""
    decoder, s = config.decoder, config.s_cells
    noise_mv, bias_mv = (
        decoder.noise_factor * s.noise_mv,
        s.threshold_mv - decoder.margin_mv - s.rest_mv,
    )
    membrane = s.model_copy(update={"noise_mv": noise_mv, "bias_mv": bias_mv, "drive_mv": 1.0})
    config = config.model_copy(update={"s_cells": membrane})
    near = drive > decoder.margin_mv - NOISE_SIGMAS * noise_mv
    settle = config.steps(WAKE_TAUS * s.tau_ms) // hold + 1
    edges = np.flatnonzero(np.diff(near, prepend=False, append=False))
    firsts, ends = np.maximum(edges[::2] - settle + 1, 0), edges[1::2]
    apart = np.flatnonzero(firsts[1:] > ends[:-1])  # the others touch, and are one window
    firsts, ends = np.append(firsts[:1], firsts[apart + 1]), np.append(ends[apart], ends[-1:])
    ids, counts = np.arange(decoder.cells), np.zeros(drive.size, np.int64)
    for first, end in zip(firsts, ends, strict=True):
        cells = make_cells(config, ids, 0 * ids, 1.0, noise.child(first))
        rates, common = drive[first:end].reshape(-1, 1), no_input((end - first) * hold)
        trains = integrate(ids, cells, make_inputs(config, rates, hold, common), Workers())
        counts[first:end] = np.bincount(trains.steps // hold, minlength=end - first)
    return counts
