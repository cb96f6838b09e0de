"""Cutting the learning γ cells' spikes into epochs, each of which gets one set of synapses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Ints, Ints32, groups_of, places_within
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine import engine_named
from mae_cli.model.spikes import LAST_STEP, Trains, spike_keys


@dataclass(frozen=True, eq=False)
class Epochs:
    """Periods of one γ cell's activity, in the order of their labels and then of time."""

    label: Ints
    pool: Ints  # with split_at_onsets, the number of the label's sensory onset that began it
    steps: Ints32  # the γ spikes of all exposures, one exposure after another
    spans: Ints  # exposures by epochs by 2: where in `steps` its spikes start and end

    def bounds(self) -> tuple[Ints, Ints]:
        """The step of each epoch's first spike and of its last, over all exposures."""
        starts, ends = self.spans[..., 0], self.spans[..., 1]
        # An exposure with no spike in an epoch stands aside for the first, which always has one.
        firsts = self.steps[np.where(ends > starts, starts, starts[0])]
        lasts = self.steps[np.where(ends > starts, ends, ends[0]) - 1]
        return firsts.min(axis=0).astype(np.int64), lasts.max(axis=0).astype(np.int64)


def find_epochs(config: ModelConfig, exposures: list[Trains], onsets: list[Ints]) -> Epochs:
    """The first exposure sets the cuts. The spikes of a later one join the nearest epoch."""
    first = exposures[0]
    labels, steps = first.owners(), first.steps.astype(np.int64)
    pools = _pools(config, first, onsets)
    starts = _starts(config, first, pools)
    label = labels[starts]
    # An epoch reaches halfway to its neighbours of the same label, or else without bound.
    opens = np.diff(label, prepend=-1) != 0
    closes = np.diff(label, append=-1) != 0
    earliest = np.where(opens, 0, (steps[starts - 1] + steps[starts] + 1) // 2)
    latest = np.where(closes, LAST_STEP, np.roll(earliest, -1))
    reach = np.column_stack([spike_keys(label, earliest), spike_keys(label, latest)])
    spans, offset = [], 0
    for exposure in exposures:
        keys = spike_keys(exposure.owners(), exposure.steps.astype(np.int64))
        spans.append(offset + np.searchsorted(keys, reach))
        offset += keys.size
    kept = np.diff(spans).sum(axis=(0, 2)) >= config.learning.min_epoch_spikes
    every_step = np.concatenate([exposure.steps for exposure in exposures])
    kept_spans = np.ascontiguousarray(np.array(spans)[:, kept])
    return Epochs(label[kept], pools[starts][kept], every_step, kept_spans)


def pieces(config: ModelConfig, span_ms: ArrayLike) -> Ints:
    """How many epochs a burst of this length makes."""
    longest = config.learning.max_epoch_ms or np.inf
    return np.maximum(np.ceil(np.asarray(span_ms) / longest), 1).astype(np.int64)


def _pools(config: ModelConfig, gamma: Trains, onsets: list[Ints]) -> Ints:
    if not config.learning.split_at_onsets:
        return np.zeros(gamma.steps.size, np.int64)
    numbers = [np.searchsorted(own, gamma.of(n), side="right") for n, own in enumerate(onsets)]
    return np.maximum(np.concatenate(numbers) - 1, 0)


def _starts(config: ModelConfig, gamma: Trains, pools: Ints) -> Ints:
    """The position of each epoch's first spike.

    A burst ends where calcium falls, or at a new pool. A long one is then divided into epochs with
    equal numbers of spikes, of which the first few take any remainder.
    """
    steps, begins = gamma.steps, engine_named(config.engine).calcium_falls(config, gamma)
    begins |= (np.diff(gamma.owners(), prepend=-1) != 0) | (np.diff(pools, prepend=-1) != 0)
    bursts = np.flatnonzero(begins)
    sizes = np.diff(bursts, append=steps.size)
    span_ms = (steps[bursts + sizes - 1] - steps[bursts]).astype(float) * config.dt_ms
    counts = np.minimum(pieces(config, span_ms), sizes)
    burst, number = groups_of(counts), places_within(counts)
    each, remainder = np.divmod(sizes[burst], counts[burst])
    return bursts[burst] + number * each + np.minimum(number, remainder)
