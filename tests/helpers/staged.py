"""Runs whose spikes are written by hand, so that every score has a known answer."""

import numpy as np

import mae_cli as mae
from mae_cli.analysis.matching import along
from mae_cli.config.loading import load_config
from mae_cli.inputs.sequence import labels_of, length
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.network import Network, Playback, Trial
from mae_cli.model.spikes import Spikes, Trains
from mae_cli.model.wiring import Wiring

LEAD_IN_MS = 1000.0
# With these, a regular burst is read as a note from its first spike to its last, within 2 ms.
EXACT_READER = {
    "gap_ms": 100,
    "min_spikes": 1,
    "smoothing_ms": 1,
    "edge": 0.9,
    "lead_ms": 0,
    "overhang_ms": 0,
}


def config_of(settings=()):
    return load_config(None, {"preset": "paper-0.1", "notes": EXACT_READER, **dict(settings)})


def as_trains(steps_by_cell):
    parts = [np.asarray(steps, np.int32) for steps in steps_by_cell]
    return Trains.from_counts(np.arange(len(parts)), np.array([p.size for p in parts]), parts)


def spikes_of(seconds_by_cell):
    parts = [
        Spikes(LEAD_IN_MS + 1000 * np.asarray(times, float), np.full(len(times), cell))
        for cell, times in seconds_by_cell.items()
    ]
    return Spikes.joined(parts, dt_ms=0.001)


def trial_of(gamma=(), s=(), theta_s=(), speed=1.0, duration_ms=20_000.0):
    """`gamma` and `s` map cells to spike times in playback seconds."""
    theta_ms = LEAD_IN_MS + 1000 * np.array(theta_s, float)
    spikes = spikes_of(dict(gamma)), spikes_of(dict(s))
    return Trial(*spikes, theta_ms, LEAD_IN_MS, duration_ms, speed, speed)


def burst(note, interval_s=0.025):
    return np.linspace(note.onset, note.end, round(note.duration / interval_s) + 1)


def playing(notes, labels):
    """A trial in which each note is a regular burst of its label's cell."""
    gamma = {}
    for note in notes:
        gamma.setdefault(labels.index(note.label), []).extend(burst(note))
    return trial_of(gamma)


def staged(target, *trials, settings=(), heard=None, s_cells=None):
    """A run with one γ cell a label. A trial is a Trial, or the notes that it should play."""
    config, labels = config_of(settings), labels_of(target)
    nodes = np.arange(len(labels))
    cells = nodes if s_cells is None else np.array(s_cells)
    wiring = Wiring(cells, np.arange(nodes.size + 1), nodes, 0 * nodes, nodes)
    network = Network(config.without_sequence(), wiring, length(target), labels)
    played = tuple(t if isinstance(t, Trial) else playing(t, labels) for t in trials)
    return mae.Run(config, tuple(target), network, heard or trial_of(), Playback(network, played))


def as_played(events, speed, reverse):
    return along(ClockPath.steady(length(events), -speed if reverse else speed), events)


def table_of(dial, rates, origins=(0,), lead_in=0, steps=1000, velocity=1.0):
    """A pass with these rates, in rows of 20 steps of 0.1 ms."""
    course = Trajectory(dial, ClockPath.steady(dial.extent_s, velocity), 0.1, 20, lead_in, steps)
    return course.trajectory(np.asarray(rates, np.float32), np.array(origins), velocity)
