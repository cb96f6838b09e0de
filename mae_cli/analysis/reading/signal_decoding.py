"""Continuous signals from a playback's γ spikes. The target is not among the inputs."""

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli.analysis.reading.intervals import intervals_of, level_of, quantiles
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Signals
from mae_cli.model.network import Playback

STEP_S = 0.005  # of the sequence's own time
LEVELS = (-0.15, 1.3)  # an interval outside these spans a theta pulse, or a missed volley
FEWEST_INTERVALS = 0.1  # for each column, within the smoothing; with fewer, the cell is silent
LONGEST_BRIDGED_S = 0.15


def decode_signals(playback: Playback, trial: int = 0) -> Signals:
    """Read every channel from the γ spikes, in playback time. A silent one is at its lowest."""
    network, record = playback.network, playback.trials[trial]
    config, nodes, path = network.config, record.gamma.ids, playback.path
    assert network.ranges is not None
    labels, cells = network.wiring.node_label[nodes], nodes
    if config.notes.by_cell:
        cells = labels * config.s_cells.columns + network.wiring.node_column[nodes]
    ends, intervals_ms = intervals_of(config, cells, record.gamma.times_ms)
    middles_s = path.paced_s(record.seconds(record.gamma.times_ms[ends] - intervals_ms / 2))
    levels = level_of(config, intervals_ms, network.curve)
    usable = (levels > LEVELS[0]) & (levels < LEVELS[1])
    times_s = np.arange(round(float(path.paced_s(path.duration_s)) / STEP_S) + 1) * STEP_S
    values = np.empty((times_s.size, len(network.labels)))
    for channel, (low, high) in enumerate(network.ranges):
        of_channel = usable & (labels[ends] == channel)
        trace = _trace(config, middles_s[of_channel], levels[of_channel], times_s)
        values[:, channel] = low + (high - low) * np.clip(trace, 0, 1)
    return Signals(network.labels, path.unpaced_s(times_s), values)


def _trace(config: ModelConfig, middles_s: Floats, levels: Floats, times_s: Floats) -> Floats:
    """The typical level of the intervals at each moment, smoothed, and bridged over short lulls."""
    bins = np.rint(middles_s / STEP_S).astype(int)
    inside = (bins >= 0) & (bins < times_s.size)
    counts = np.bincount(bins[inside], minlength=times_s.size)
    share = 1 - config.notes.interval_quantile  # a short interval is a high level
    typical = np.nan_to_num(quantiles(bins[inside], levels[inside], times_s.size, share))
    sigma = config.notes.signal_smoothing_ms / 1000 / STEP_S
    reach = int(np.ceil(3 * sigma))
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    weight, total = (np.convolve(v, bell)[reach:-reach] for v in (counts, counts * typical))
    known = weight > FEWEST_INTERVALS * config.s_cells.columns
    if not known.any():
        return np.zeros(times_s.size)
    known_s = times_s[known]
    following = np.minimum(np.searchsorted(known_s, times_s), known_s.size - 1)
    nearest_s = np.minimum(abs(known_s[following] - times_s), abs(known_s[following - 1] - times_s))
    trace = np.interp(times_s, known_s, total[known] / weight[known])
    return np.where(nearest_s <= LONGEST_BRIDGED_S / 2, trace, 0)
