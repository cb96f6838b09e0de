"""Cutting a learning γ cell's spikes into epochs, each of which gets one set of synapses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.experiment import ModelConfig
from mae_cli.kernels import stdp
from mae_cli.model.membrane import Trains
from mae_cli.model.network import Ints

Steps = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Epoch:
    """A stretch of one γ cell's activity."""

    label: int
    pool: int  # with split_at_onsets, the number of the label's sensory onset that began it
    spikes: tuple[Steps, ...]  # the γ cell's, in each exposure

    @property
    def first(self) -> int:
        return min(int(train[0]) for train in self.spikes if train.size)

    @property
    def last(self) -> int:
        return max(int(train[-1]) for train in self.spikes if train.size)


def find_epochs(config: ModelConfig, exposures: list[Trains], onsets: list[Ints]) -> list[Epoch]:
    """Every label's epochs. The first exposure sets the cuts; later spikes join the nearest."""
    epochs = []
    for label, own_onsets in enumerate(onsets):
        spikes = exposures[0].of(label)
        if not spikes.size:
            continue
        pools = _pools(config, spikes, own_onsets)
        starts = _starts(config, spikes, pools)
        halfway = (spikes[starts[1:] - 1].astype(np.int64) + spikes[starts[1:]]) // 2
        parts = [np.split(spikes, starts[1:])]
        for exposure in exposures[1:]:
            later = exposure.of(label)
            parts.append(np.split(later, np.searchsorted(later, halfway)))
        for start, trains in zip(starts, zip(*parts, strict=True), strict=True):
            if sum(train.size for train in trains) >= config.learning.min_epoch_spikes:
                epochs.append(Epoch(label, int(pools[start]), trains))
    return epochs


def pieces(config: ModelConfig, span_ms: float) -> int:
    """How many epochs a burst of this length makes."""
    longest = config.learning.max_epoch_ms
    if longest is None:
        return 1
    return max(1, int(np.ceil(span_ms / longest)))


def _pools(config: ModelConfig, spikes: Steps, onsets: Ints) -> Ints:
    if not config.learning.split_at_onsets:
        return np.zeros(spikes.size, np.int64)
    return np.maximum(np.searchsorted(onsets, spikes, side="right") - 1, 0)


def _starts(config: ModelConfig, spikes: Steps, pools: Ints) -> Ints:
    """The position of each epoch's first spike: after a fall of calcium, or in a new pool."""
    rule = config.learning
    taus = (rule.calcium_tau_ms / config.dt_ms, rule.calcium_smoothing_ms / config.dt_ms)
    bursts = stdp.calcium_bursts(spikes, *taus, rule.calcium_threshold)
    cuts = np.flatnonzero((np.diff(bursts) != 0) | (np.diff(pools) != 0)) + 1
    starts = []
    for burst in np.split(np.arange(spikes.size), cuts):
        span_ms = float(spikes[burst[-1]] - spikes[burst[0]]) * config.dt_ms
        parts = np.array_split(burst, min(pieces(config, span_ms), burst.size))
        starts += [part[0] for part in parts]
    return np.array(starts)
