"""The quantities by which the paper's text pins down where its circuit works, beside ours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Floats, Floats32
from mae_cli.analysis.traces import column_size
from mae_cli.config.experiment import Config
from mae_cli.studies.paper.experiments import Experiments

WINDOW_S, WINDOW_STEP_S = 0.2, 0.01
MIDDLE = (0.25, 0.75)  # of the sequence


@dataclass(frozen=True)
class Quantity:
    name: str
    paper: str
    measure: Callable[[Experiments], float | None]


def s_cells(paper: Experiments) -> int:
    return column_size(paper.learn("fig7").network)


def share_active(paper: Experiments) -> float:
    """The least share of the S cells that fire within 200 ms, over the sequence's middle half."""
    run = paper.learn("fig7", {"record.s_cells": "all"})
    spikes, times_s = run.learning.s, run.learning.seconds(run.learning.s.times_ms)
    first, last = run.network.extent_s * np.array(MIDDLE)
    starts = np.arange(first, last, WINDOW_STEP_S) - WINDOW_S / 2
    windows = np.searchsorted(times_s, [starts, starts + WINDOW_S]).T
    fewest = min(np.count_nonzero(np.bincount(spikes.ids[a:b])) for a, b in windows)
    return fewest / s_cells(paper)


def running_mean(config: Config, voltages: Floats32) -> Floats:
    """ū, the voltage averaged over τ_adapt, as a convolution with a decaying exponential."""
    k = config.dt_ms / config.gamma_cells.tau_adapt_ms
    size = 1 << (2 * voltages.size).bit_length()
    window = k * (1 - k) ** np.arange(voltages.size)
    product = np.fft.rfft(voltages.astype(float), size) * np.fft.rfft(window, size)
    return np.fft.irfft(product)[: voltages.size]


def u_bar(paper: Experiments, label: str) -> Floats:
    """ū of one of Fig. 8's γ cells, from the first note's onset to the last note's end."""
    run = paper.learn("fig8")
    times_s, voltages = paper.voltages("fig8")
    during = (times_s >= run.target[0].onset) & (times_s <= run.network.extent_s)
    until_end = voltages[: np.flatnonzero(during)[-1] + 1, run.network.labels.index(label)]
    return running_mean(run.config, until_end)[during[: until_end.size]]


def effective_tau_ms(config: Config, means_mv: Floats) -> float:
    """The membrane's time constant at its mean conductance: leak, adaptation and synapses."""
    cells = config.gamma_cells
    shunt = cells.adaptation_per_mv * np.maximum(means_mv - cells.adaptation_threshold_mv, 0)
    # In the steady state the currents cancel, which gives the synapses' mean conductance.
    outward = cells.adapting_leak * (means_mv - cells.adapting_rest_mv) + shunt * means_mv
    synaptic = outward / (config.synapses.reversal_mv - means_mv)
    total = cells.adapting_leak + shunt + synaptic
    return cells.tau_ms / float(total.mean())


def adapting_tau_ms(paper: Experiments, label: str) -> float:
    return effective_tau_ms(paper.config("fig8"), u_bar(paper, label))


def _decoder_margin(paper: Experiments) -> float | None:
    config = paper.config("fig4")
    noise_mv = config.decoder.noise_factor * config.s_cells.noise_mv
    return config.decoder.margin_mv / noise_mv if noise_mv else None


QUANTITIES = (
    Quantity("S cells", "about 1,000 (cell 512 is near the middle in Fig. 6)", s_cells),
    Quantity("least share of S cells active in 200 ms", "a large fraction", share_active),
    Quantity("lowest ū (mV)", "above 4", lambda paper: float(u_bar(paper, "once").min())),
    Quantity("highest ū (mV)", "below 10", lambda paper: float(u_bar(paper, "twice").max())),
    Quantity(
        "effective τ, one set of synapses (ms)",
        "about 8",
        lambda paper: adapting_tau_ms(paper, "once"),
    ),
    Quantity(
        "effective τ, two sets (ms)", "about 5", lambda paper: adapting_tau_ms(paper, "twice")
    ),
    Quantity(
        "decoder's margin, in standard deviations of its noise",
        "small enough for noise to smooth it",
        _decoder_margin,
    ),
)
