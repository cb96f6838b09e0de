"""Notes from a playback's γ spikes. The target is not among the inputs."""

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.experiment import ModelConfig
from mae_cli.config.protocol import Notes
from mae_cli.model.network import Ints, Playback
from mae_cli.sequences.events import Event, Events, in_order

Times = NDArray[np.float64]
BINS_A_SIGMA = 8
SHORTEST_INTERVAL_MS = 8.0  # closer spikes answer the same volley
MOST_TRIMMED = 0.3  # of a burst, at each end
UNKNOWN_INTENSITY = 0.5
QUIETEST = 1 / 127


def decode(playback: Playback, trial: int = 0) -> Events:
    """Each burst of a pool's spikes is a note, timed by its density and graded by its intervals."""
    network, record = playback.network, playback.trials[trial]
    config, wiring = network.config, network.wiring
    reading, speed = config.notes, config.playback.speed
    order = np.argsort(wiring.node_pool[record.gamma.ids], kind="stable")
    nodes, times_ms = record.gamma.ids[order], record.gamma.times_ms[order]
    gap_ms = reading.gap_ms / min(speed, 1)  # theta's own silences do not shrink with speed
    parted = (np.diff(wiring.node_pool[nodes]) != 0) | (np.diff(times_ms) > gap_ms)
    cuts = np.flatnonzero(parted) + 1
    needed = reading.min_spikes * config.s_cells.columns
    enough = max(1, needed / speed if reading.fewer_when_faster else needed)
    bursts = [b for b in np.split(np.arange(nodes.size), cuts) if b.size >= enough]
    if reading.one_a_pool:
        by_size = sorted(bursts, key=len)
        bursts = list({wiring.node_pool[nodes[b[0]]]: b for b in by_size}.values())
    notes = []
    for positions in bursts:
        burst, burst_ms = nodes[positions], times_ms[positions]
        intensity = _intensity(config, burst, burst_ms)
        first, last = _edges(record.seconds(burst_ms) * speed + reading.lead_ms / 1000, reading)
        # Faster cells stay in step for longer, so a loud note's burst outlasts the note.
        trim = min(intensity**0.5 * reading.overhang_ms / 1000, MOST_TRIMMED * (last - first))
        first, last = first + trim, last - trim
        duration = last - max(first, 0) if last > 0 else last - first
        label = network.labels[wiring.node_label[burst[0]]]
        notes.append(Event(label, max(first, 0.0) / speed, duration / speed, intensity))
    return in_order(notes)


def _edges(times_s: Times, reading: Notes) -> tuple[float, float]:
    """Where the smoothed spike density first and last stands above a share of its usual height."""
    width = reading.smoothing_ms / 1000 / BINS_A_SIGMA
    bell = np.exp(-0.5 * np.linspace(-4, 4, 8 * BINS_A_SIGMA + 1) ** 2)
    bins = np.rint((times_s - times_s[0]) / width).astype(int)
    density = np.convolve(np.bincount(bins), bell)
    high = np.flatnonzero(density >= reading.edge * np.median(density[bins + bell.size // 2]))
    first, last = times_s[0] + (high[[0, -1]] - bell.size // 2 + [-0.5, 0.5]) * width
    return float(first), float(last)


def _intensity(config: ModelConfig, nodes: Ints, times_ms: Times) -> float:
    """Invert the S cell's rate curve: the interval between volleys gives their common current."""
    s, sensory = config.s_cells, config.sensory
    order = np.argsort(nodes, kind="stable")
    intervals = np.diff(times_ms[order])[np.diff(nodes[order]) == 0]
    intervals = intervals[intervals > max(SHORTEST_INTERVAL_MS, s.refractory_ms)]
    if not intervals.size:
        return UNKNOWN_INTENSITY
    # Theta and missed volleys only lengthen intervals, so the short ones tell the current.
    climb = float(np.quantile(intervals, config.notes.interval_quantile)) - s.refractory_ms
    steady_mv = s.threshold_mv / -np.expm1(-climb / s.tau_ms)
    current = (steady_mv - s.rest_mv - s.bias_mv) / s.drive_mv
    level = (current - sensory.quiet_current) / (sensory.loud_current - sensory.quiet_current)
    return float(np.clip(level, QUIETEST, 1))
