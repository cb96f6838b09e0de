"""One number, or one list, from a played run: what a config key might move."""

from dataclasses import replace

import numpy as np

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.model.cells.decoder import playback_trace
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.passes import dial_of
from mae_cli.model.clock.ring_attractor import attractor_of, resting_bump, top_speed

BASE = {"preset": "paper-0.1", "sequence.pattern.notes": 3, "s_cells.per_second": 1500}


def trial(run):
    return run.playback.trials[0]


def s_spikes(run):
    return trial(run).s.ids.size


def s_cells(run):
    return np.unique(run.learning.s.ids).size


def gamma_spikes(run):
    return trial(run).gamma.ids.size


def heard_spikes(run):
    return run.learning.gamma.ids.size


def synapses(run):
    return run.network.wiring.s_cell.size


def nodes(run):
    return run.network.wiring.node_label.size


def chosen(run):
    return run.network.wiring.s_cell.tolist()


def s_times(run):
    return trial(run).s.times_ms.tolist()


def mean_voltage(run):
    return mae.voltages(run, start=0, duration=0.5).values.mean()


def mean_rate(run):
    return mae.clock_rates(run, start=0, duration=1).values.mean()


def rate_spread(run):
    """Under one input, only the cells' own traits part their rates."""
    return np.bincount(run.learning.s.ids).std()


def designed_overlap(run):
    designed = mae.learn(settings=BASE, designed=True).network.wiring.s_cell
    return np.isin(run.network.wiring.s_cell, designed).mean()


def first_cells_synapses(run):
    return np.bincount(run.network.wiring.node).max()


def s_voltage(run):
    return mae.voltages(run, "s", [0], start=0.8, duration=0.3).values.ravel()


def crossings(run):
    return np.count_nonzero(np.diff(s_voltage(run) > s_voltage(run).mean()))


def trace(run):
    return playback_trace(run.playback, 0, Workers()).rates_hz


def peak_of_trace(run):
    return trace(run).max()


def notes(run):
    return len(mae.decode(run))


def note_mean(name):
    return lambda run: np.mean([getattr(note, name) for note in mae.decode(run)])


def target(name):
    return lambda run: sum(getattr(event, name) for event in run.target)


def events(run):
    return len(run.target)


def labels(run):
    return [event.label for event in run.target]


def pulses(run):
    return trial(run).theta_ms.size


def bump_width(run):
    return resting_bump(attractor_of(run.config)).width_deg


def bump_peak(run):
    return resting_bump(attractor_of(run.config)).peak


def ring_speed(run):
    return top_speed(attractor_of(run.config))


def clock_samples(run):
    return mae.clock_rates(run, start=0, duration=1).values.shape[0]


def roughness(run):
    return np.diff(mae.clock_rates(run, start=0, duration=1).values, axis=0).std()


def recorded_seconds(run):
    return run.network.recorded.times_s[-1]


def sources(run):
    return run.network.recorded.learning.shape[1]


def halves_differ(run):
    return (run.network.recorded.learning - run.network.recorded.playback).std()


def unlike_learning(run):
    played, learned = (
        mae.clock_rates(own, start=0, duration=1).values
        for own in (run, replace(run, playback=None))
    )
    return abs(played - learned).mean()


def unevenness(run):
    """The widest gap among the peak currents of 50 neighbouring cells."""
    column = Column(run.config, dial_of(run.network))
    return np.diff(np.sort(column.peak_currents(np.arange(50)))).max()


def intensity_spread(run):
    return np.std([note.intensity for note in mae.decode(run)])


def signal_roughness(run):
    return np.diff(mae.decode_signals(run)["duration"]).std()


def refused(run):
    return run is None


def shared_spikes(one, other, within_s=0.001):
    """The share of γ spikes that the other run has too, in the same cell and near in time."""
    keys = [np.sort(1000 * own["cell"] + own["time"]) for own in map(mae.spikes, (one, other))]
    assert keys[0].size > 5
    ends = np.searchsorted(keys[1], keys[0] + within_s + 1e-7)
    found = ends > np.searchsorted(keys[1], keys[0] - within_s - 1e-7)
    return found.sum() / max(map(len, keys))
