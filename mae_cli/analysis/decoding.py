"""Notes or signals from a playback's γ spikes. The target is not among the inputs."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from mae_cli._util.arrays import Floats, Ints, groups_of, starts_of
from mae_cli.config.experiment import ModelConfig
from mae_cli.config.protocol import Notes
from mae_cli.inputs.sequence import Event, Events, Signals, in_order
from mae_cli.model.network import Network, Playback, RateCurve

BINS_A_SIGMA = 8
BELL = np.exp(-0.5 * np.linspace(-4, 4, 8 * BINS_A_SIGMA + 1) ** 2)
MOST_TRIMMED = 0.3  # of a burst, at each end
SHORTEST_CYCLES = 1.0  # one volley places a note no more finely than theta does
UNKNOWN_INTENSITY = 0.5
QUIETEST = 1 / 127
STEP_S = 0.005  # of the sequence's own time
LEVELS = (-0.15, 1.3)  # an interval outside these spans a theta pulse, or a missed volley
FEWEST_INTERVALS = 0.1  # for each column, within the smoothing; with fewer, the cell is silent
LONGEST_BRIDGED_S = 0.15


def decode(playback: Playback, trial: int = 0) -> Events:
    return read_notes(playback, trial, playback.network.config.notes.by_cell)


@lru_cache(maxsize=2)  # a summary or a report asks for the same notes several times
def read_notes(playback: Playback, trial: int, by_cell: bool) -> Events:
    """Read a trial's γ spikes as notes.

    Each burst of a pool's spikes is a note, timed by its density and graded by its intervals.

    `by_cell` reads what a muscle would see: the label and the column of each spike, and no more.
    """
    network, record = playback.network, playback.trials[trial]
    config, wiring, nodes = network.config, network.wiring, record.gamma.ids
    reading, path = config.notes, playback.path
    pools, cells = wiring.node_pool[nodes], nodes
    if by_cell:
        pools, cells = wiring.node_label[nodes], wiring.node_column[nodes]
    played_s = record.seconds(record.gamma.times_ms - reading.delay_ms)
    times_s, paces = path.paced_s(played_s) + reading.lead_ms / 1000, path.pace(played_s)
    # Where the clock is slow, spikes crowd in the sequence's time, and so each counts for less.
    weights = paces / paces.max(initial=0)
    bursts = _bursts(config, pools, record.gamma.times_ms, paces)
    if by_cell and reading.dip and bursts:
        bursts = _parted(bursts, times_s, weights, reading)
    needed = reading.min_spikes * config.s_cells.columns
    fewest = needed / paces if reading.fewer_when_faster else np.full(paces.size, needed)
    bursts = [burst for burst in bursts if burst.size >= fewest[burst[0]]]
    pool_is_a_note = config.learning.split_at_onsets and config.learning.branches and not by_cell
    if reading.one_a_pool and pool_is_a_note:  # one each time that the clock passes it
        legs = np.searchsorted(path.turns_s, played_s)
        largest = {(pools[b[0]], legs[b[b.size // 2]]): b for b in sorted(bursts, key=len)}
        bursts = list(largest.values())
    if not bursts:
        return ()
    intensities = _intensities(network, bursts, cells, record.gamma.times_ms)
    if reading.edge is None:
        first, last = _spans(bursts, times_s, weights, config)
    else:
        first, last = _edges(bursts, times_s, weights, reading)
    # Faster cells stay in step for longer, so a loud note's burst outlasts the note.
    overhang_s = np.sqrt(intensities) * reading.overhang_ms / 1000
    trim = np.minimum(overhang_s, MOST_TRIMMED * (last - first))
    first, last = first + trim, last - trim
    spans_s = np.column_stack([np.maximum(first, 0), np.where(last > 0, last, last - first)])
    labels = (network.labels[wiring.node_label[nodes[burst[0]]]] for burst in bursts)
    onsets_s, ends_s = path.unpaced_s(spans_s).T
    notes = map(Event, labels, onsets_s.tolist(), (ends_s - onsets_s).tolist(), intensities)
    return in_order(note for note in notes if not path.is_sliver(note.onset, note.end))


def _bursts(config: ModelConfig, pools: Ints, times_ms: Floats, paces: Floats) -> list[Ints]:
    """The positions of each pool's spikes, cut at long silences."""
    order = np.argsort(pools, kind="stable")
    # Theta's own silences do not shrink with speed.
    gap_ms = config.notes.gap_ms / np.minimum(paces[order][1:], 1)
    parted = (np.diff(pools[order]) != 0) | (np.diff(times_ms[order]) > gap_ms)
    return _cut(order, np.flatnonzero(parted) + 1)


def _density(
    bursts: list[Ints], times_s: Floats, weights: Floats, reading: Notes
) -> tuple[Floats, Ints, Ints]:
    """The bursts' smoothed densities, end to end; where each starts; and each spike's bin."""
    spikes, sizes = np.concatenate(bursts), np.array([burst.size for burst in bursts])
    ends = np.cumsum(sizes)
    since_s = times_s[spikes] - np.repeat(times_s[spikes[ends - sizes]], sizes)
    bins = np.rint(since_s / _bin_s(reading)).astype(int)
    starts = starts_of(bins[ends - 1] + BELL.size)
    bins += np.repeat(starts[:-1], sizes)
    return np.convolve(np.bincount(bins, weights[spikes]), BELL), starts, bins + BELL.size // 2


def _bin_s(reading: Notes) -> float:
    return reading.smoothing_ms / 1000 / BINS_A_SIGMA


def _parted(bursts: list[Ints], times_s: Floats, weights: Floats, reading: Notes) -> list[Ints]:
    """Cut each burst where its density dips between two peaks: a note that was struck again."""
    density, starts, bins = _density(bursts, times_s, weights, reading)
    turns = np.flatnonzero(np.diff(np.diff(density) > 0)) + 1
    burst = np.searchsorted(starts, turns, "right")
    # The lull between two bursts is no part of either.
    inner = np.minimum(turns - starts[burst - 1], starts[burst] - 1 - turns) > 0
    cuts, current, peak, valley, lowest = starts[1:-1].tolist(), 0, 0.0, np.inf, 0
    for turn, height, number in zip(
        *(values[inner].tolist() for values in (turns, density[turns], burst)), strict=True
    ):
        if number != current:
            current, peak, valley = number, height, np.inf
        elif valley <= reading.dip * min(peak, height):
            cuts.append(lowest)
            peak, valley = height, np.inf
        elif height > peak:
            peak, valley = height, np.inf
        elif height < valley:
            valley, lowest = height, turn
    return _cut(np.concatenate(bursts), np.searchsorted(bins, sorted(cuts)))


def _cut(spikes: Ints, places: Ints) -> list[Ints]:
    spans = pairwise([0, *places.tolist(), spikes.size])
    return [spikes[first:end] for first, end in spans if first < end]


def _spans(
    bursts: list[Ints], times_s: Floats, weights: Floats, config: ModelConfig
) -> tuple[Floats, Floats]:
    """For each, the even spell of firing that would have its spikes' mean and spread."""
    spikes = np.concatenate(bursts)
    number = groups_of([burst.size for burst in bursts])
    shares = weights[spikes] / np.bincount(number, weights[spikes])[number]
    middle_s = np.bincount(number, shares * times_s[spikes])
    variance = np.bincount(number, shares * (times_s[spikes] - middle_s[number]) ** 2)
    half_s = np.maximum(np.sqrt(3 * variance), SHORTEST_CYCLES * config.theta.interval_ms / 2000)
    return middle_s - half_s, middle_s + half_s


def _edges(
    bursts: list[Ints], times_s: Floats, weights: Floats, reading: Notes
) -> tuple[Floats, Floats]:
    """Where each one's density first and last stands above a share of its usual height."""
    density, starts, bins = _density(bursts, times_s, weights, reading)
    number = groups_of([burst.size for burst in bursts])
    usual = quantiles(number, density[bins], len(bursts), 0.5)
    assert reading.edge is not None
    high = np.flatnonzero(density >= reading.edge * np.repeat(usual, np.diff(starts)))
    places = np.searchsorted(high, starts)
    origin_s, zero = times_s[[burst[0] for burst in bursts]], starts[:-1] + BELL.size // 2
    first, last = high[places[:-1]] - zero - 0.5, high[places[1:] - 1] - zero + 0.5
    return origin_s + first * _bin_s(reading), origin_s + last * _bin_s(reading)


def _intensities(
    network: Network, bursts: list[Ints], cells: Ints, times_ms: Floats
) -> list[float]:
    config, spikes = network.config, np.concatenate(bursts)
    burst = groups_of([positions.size for positions in bursts])
    trains = burst * (cells.max() + 1) + cells[spikes]
    ends, intervals = intervals_of(config, trains, times_ms[spikes])
    # Theta and missed volleys only lengthen intervals, so the short ones tell the current.
    typical = quantiles(burst[ends], intervals, len(bursts), config.notes.interval_quantile)
    if config.notes.interval_window:  # intervals are whole steps, and a mean is finer
        bursts_of_ends = burst[ends]
        near = abs(intervals / typical[bursts_of_ends] - 1) <= config.notes.interval_window
        sums = np.bincount(bursts_of_ends[near], intervals[near], len(bursts))
        counts = np.bincount(bursts_of_ends[near], None, len(bursts))
        typical = np.where(counts > 0, sums / np.maximum(counts, 1), typical)
    levels = np.clip(level_of(config, typical, network.curve), QUIETEST, 1)
    return np.nan_to_num(levels, nan=UNKNOWN_INTENSITY).tolist()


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


def intervals_of(config: ModelConfig, cells: Ints, times_ms: Floats) -> tuple[Ints, Floats]:
    """The position of each spike that ends an interval of its own cell, and that interval in ms."""
    order = np.argsort(cells, kind="stable")
    intervals = np.diff(times_ms[order])
    shortest = max(config.notes.shortest_interval_ms, config.s_cells.refractory_ms)
    kept = (np.diff(cells[order]) == 0) & (intervals > shortest)
    kept &= intervals <= (config.notes.longest_interval_ms or np.inf)
    return order[1:][kept], intervals[kept]


def level_of(config: ModelConfig, interval_ms: Floats, curve: RateCurve | None = None) -> Floats:
    """Invert the S cell's rate curve: the interval between volleys gives their common current.

    The level is 0 at the quiet current, and 1 at the loud one.
    """
    s, sensory = config.s_cells, config.sensory
    if curve:
        current = curve.current_at(interval_ms)
    else:
        steady_mv = s.threshold_mv / -np.expm1(-(interval_ms - s.refractory_ms) / s.tau_ms)
        current = (steady_mv - s.rest_mv - s.bias_mv) / s.drive_mv
    return (current - sensory.quiet_current) / (sensory.loud_current - sensory.quiet_current)


def quantiles(groups: Ints, values: Floats, count: int, share: float) -> Floats:
    """One quantile of the values in each of `count` groups; NaN for a group that has none."""
    by_value = np.argsort(values)
    # A narrow type is sorted by counting, which is far quicker.
    narrow = groups[by_value].astype(np.min_scalar_type(count))
    ordered = np.append(values[by_value[np.argsort(narrow, kind="stable")]], np.nan)
    sizes = np.bincount(groups, minlength=count)
    within = share * (sizes - 1)
    below = np.where(sizes > 0, np.cumsum(sizes) - sizes + np.floor(within).astype(int), -1)
    above = np.where(within % 1 > 0, below + (sizes > 0), below)
    return ordered[below] + within % 1 * (ordered[above] - ordered[below])
