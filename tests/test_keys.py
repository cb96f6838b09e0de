"""Every config key has an effect, in the direction that its description promises."""

import json
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pytest
from recordings import slow_neurons, write_nwb, write_spikes

import mae_cli as mae
from mae_cli.config.experiment import Config
from mae_cli.config.reference import parameters
from mae_cli.model.clock import dial_of
from mae_cli.model.decoder import playback_trace
from mae_cli.model.ring_attractor import resting_bump, top_speed
from mae_cli.model.s_layer import Column
from mae_cli.model.workers import Workers

BASE = {"preset": "paper-0.1", "sequence.pattern.notes": 3, "s_cells.per_second": 1500}
UP, DOWN, OTHER = "up", "down", "other"


@dataclass(frozen=True)
class Effect:
    """Setting the key to `value`, on top of `beside`, moves `measure` this way."""

    value: object
    measure: object
    way: str
    beside: dict = field(default_factory=dict)


@mae.register("clock", "scaled")
class Scaled(mae.Clock):
    level: float = 0.5

    def rates(self, times_s, dial, stream):
        return np.full((times_s.size, dial.units), self.level)


@mae.register("rhythm", "steady")
class Steady(mae.Rhythm):
    mv: float = 0.0

    def current(self, times_ms, stream):
        return self.mv


@mae.register("rule", "flat")
class Flat(mae.Rule):
    reward: float = 1.0

    def window(self, lag_ms):
        return np.full(lag_ms.size, self.reward)


@mae.register("control", "thinned")
class Thinned(mae.Control):
    every: int = 1

    def spikes(self, cells, steps, stream):
        return cells[:: self.every], steps[:: self.every]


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
    return resting_bump(run.config.clock.ring).width_deg


def bump_peak(run):
    return resting_bump(run.config.clock.ring).peak


def ring_speed(run):
    return top_speed(run.config.clock.ring)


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


ALL = {"record.s_cells": "all"}
DESIGNED = {"learning.designed": True}
SAME_INPUT = ALL | {"clock.kind": "scaled", "s_cells": {"min_peak_current": 0.95, "count": 200}}
COUPLED = DESIGNED | {"mechanism": "coupling", "synapses.weight": 0.09}
QUIET_GAMMA = DESIGNED | {"s_cells": {"noise_mv": 0, "bias_mv": 0, "skip_silent": False}}
PERIODIC = QUIET_GAMMA | {"mechanism": "periodic_gamma"}
NOISY = QUIET_GAMMA | {"mechanism": "noisy_gamma", "gamma_rhythm.frequency_hz": 5}
ADAPTING = {"gamma_cells": {"adaptation_threshold_mv": 1, "adaptation_per_mv": 1}}
REPEATED = {"sequence.pattern": {"notes": 3, "repeats": 1}}
BRANCHES = {"learning.branches": True}
REPEATS_ON_BRANCHES = REPEATED | BRANCHES
TOUCHING = BRANCHES | {
    "sequence.events": [{"label": "a", "onset": n / 2, "duration": 0.5} for n in range(2)]
}
TABLE, MIDI = {"sequence.file": "t.csv"}, {"sequence.file": "m.mid"}
NOISY_CLOCK = {"clock.noise": 0.2}
RECORDED = {"clock.recording": "s.csv", "s_cells.count": 500}
UNPOOLED = RECORDED | {"clock.recorded.pooled": False}
NWB = {"clock.recording": "r.nwb", "s_cells.count": 500, "clock.recorded.trials_table": "runs"}
POOLS = TOUCHING | {"learning.split_at_onsets": True}
SIGNAL = {"preset": "ensemble", "sequence": {"file": "signal.csv", "signals": True}}
EFFECTS = {
    "preset": Effect("ensemble", nodes, UP),
    "seed": Effect(1, chosen, OTHER),
    "dt_ms": Effect(0.5, lambda run: np.diff(np.unique(s_times(run))).min(), UP),
    "mechanism": Effect("noisy_gamma", pulses, DOWN),
    "mechanism_parameters": Effect({"mv": 2}, heard_spikes, UP, {"mechanism": "steady"}),
    "clock.kind": Effect("sinusoid", mean_rate, UP),
    "clock.parameters": Effect({"level": 0.2}, mean_rate, DOWN, SAME_INPUT),
    "clock.field_width_s": Effect(0.5, mean_rate, DOWN),
    "clock.max_rings": Effect(2, refused, DOWN, {"sequence.pattern.gap_s": 3}),
    "clock.ring.tau_ms": Effect(20, ring_speed, DOWN),
    "clock.ring.e_to_i": Effect(90, bump_peak, DOWN),
    "clock.ring.i_to_e": Effect(15, bump_width, DOWN),
    "clock.ring.i_to_i": Effect(0.2, ring_speed, DOWN),
    "clock.ring.offset_deg": Effect(42, bump_width, UP),
    "clock.noise": Effect(0.2, roughness, UP),
    "clock.noise_tau_ms": Effect(1000, roughness, DOWN, NOISY_CLOCK),
    "clock.pooled_cells": Effect(16, roughness, DOWN, NOISY_CLOCK),
    "clock.recording": Effect("s.csv", mean_rate, UP, {"s_cells.count": 500}),
    "clock.recorded.trials_table": Effect("halves", recorded_seconds, DOWN, NWB),
    "clock.recorded.cue_column": Effect("go", recorded_seconds, DOWN, NWB),
    "clock.recorded.neurons": Effect(10, sources, DOWN, UNPOOLED),
    "clock.recorded.trials": Effect(8, halves_differ, UP, UNPOOLED),
    "clock.recorded.smoothing_s": Effect(0.02, halves_differ, UP, UNPOOLED),
    "clock.recorded.pooled": Effect(False, sources, UP, RECORDED),
    "clock.recorded.components": Effect(2, sources, DOWN, RECORDED),
    "clock.recorded.replay_on": Effect("learning", unlike_learning, DOWN, RECORDED),
    "s_cells.peak_currents": Effect("even", unevenness, DOWN),
    "synapses.scaling": Effect(1, gamma_spikes, UP, {"damage.synapses": 0.4}),
    "damage.s_cells": Effect(0.4, gamma_spikes, DOWN),
    "damage.synapses": Effect(0.4, gamma_spikes, DOWN),
    "damage.release": Effect(0.4, gamma_spikes, DOWN),
    "sensory.max_intensity": Effect(0.2, heard_spikes, DOWN),
    "sensory.restrike_ms": Effect(200, heard_spikes, DOWN, TOUCHING),
    "notes.by_cell": Effect(True, notes, DOWN, POOLS),
    "notes.dip": Effect(0.9, notes, UP, {"notes": {"by_cell": True, "smoothing_ms": 20}}),
    "notes.shortest_interval_ms": Effect(40, note_mean("intensity"), DOWN),
    "notes.longest_interval_ms": Effect(9, intensity_spread, DOWN),
    "notes.signal_smoothing_ms": Effect(300, signal_roughness, DOWN, SIGNAL),
    "notes.one_a_pool": Effect(True, notes, DOWN, POOLS | {"notes.gap_ms": 40}),
    "sequence.select": Effect("label=b", events, DOWN, TABLE),
    "sequence.signals": Effect(True, events, DOWN, {"sequence.file": "signal.csv"}),
    "s_cells.per_second": Effect(500, s_cells, DOWN, ALL),
    "s_cells.count": Effect(500, s_cells, DOWN, ALL),
    "s_cells.columns": Effect(2, synapses, UP),
    "s_cells.tau_ms": Effect(20, heard_spikes, DOWN),
    "s_cells.threshold_mv": Effect(22, heard_spikes, DOWN),
    "s_cells.rest_mv": Effect(11, heard_spikes, UP),
    "s_cells.refractory_ms": Effect(10, heard_spikes, DOWN),
    "s_cells.noise_mv": Effect(0.6, gamma_spikes, DOWN, DESIGNED),
    "s_cells.bias_mv": Effect(10, heard_spikes, UP),
    "s_cells.drive_mv": Effect(25, heard_spikes, UP),
    "s_cells.min_peak_current": Effect(0.6, lambda run: run.learning.s.ids.size, UP, ALL),
    "s_cells.max_peak_current": Effect(0.7, lambda run: run.learning.s.ids.size, DOWN, ALL),
    "s_cells.tau_spread": Effect(0.3, rate_spread, UP, SAME_INPUT),
    "s_cells.threshold_spread": Effect(0.1, rate_spread, UP, SAME_INPUT),
    "s_cells.skip_silent": Effect(False, s_times, OTHER),  # the same cells, under other noise
    "theta.interval_ms": Effect(200, pulses, DOWN),
    "theta.jitter_ms": Effect(5, lambda run: np.diff(trial(run).theta_ms).std(), DOWN),
    "theta.tau_ms": Effect(20, heard_spikes, DOWN),
    "theta.peak": Effect(3, heard_spikes, DOWN),
    "gamma_rhythm.frequency_hz": Effect(80, crossings, UP, PERIODIC),
    "gamma_rhythm.bandwidth_hz": Effect(100, crossings, UP, NOISY),
    "gamma_rhythm.mean_mv": Effect(-2, lambda run: s_voltage(run).mean(), DOWN, NOISY),
    "gamma_rhythm.rms_mv": Effect(6, lambda run: s_voltage(run).std(), UP, PERIODIC),
    "coupling.strength_mv_ms": Effect(0, gamma_spikes, DOWN, COUPLED),
    "coupling.excitation_ms": Effect(20, gamma_spikes, DOWN, COUPLED),
    "coupling.inhibition_ms": Effect(2, gamma_spikes, DOWN, COUPLED),
    "synapses.weight": Effect(0.08, gamma_spikes, UP),
    "synapses.reversal_mv": Effect(40, mean_voltage, DOWN),
    "synapses.tau_on_ms": Effect(2, mean_voltage, DOWN),
    "synapses.tau_off_ms": Effect(1, mean_voltage, DOWN),
    "synapses.depression": Effect(0.2, mean_voltage, DOWN),
    "synapses.recovery_ms": Effect(2000, mean_voltage, DOWN),
    "gamma_cells.tau_ms": Effect(10, gamma_spikes, DOWN),
    "gamma_cells.threshold_mv": Effect(8, gamma_spikes, UP),
    "gamma_cells.refractory_ms": Effect(40, gamma_spikes, DOWN),
    "gamma_cells.adaptation_per_mv": Effect(5, mean_voltage, DOWN, ADAPTING),
    "gamma_cells.adaptation_threshold_mv": Effect(0, mean_voltage, DOWN, ADAPTING),
    "gamma_cells.tau_adapt_ms": Effect(5000, mean_voltage, UP, ADAPTING),
    "gamma_cells.adapting_leak": Effect(0.5, mean_voltage, UP, ADAPTING),
    "gamma_cells.adapting_rest_mv": Effect(3, mean_voltage, UP, ADAPTING),
    "gamma_cells.adapting": Effect("repeated", mean_voltage, UP, ADAPTING),
    "sensory.quiet_current": Effect(0.5, heard_spikes, UP),
    "sensory.loud_current": Effect(0.9, heard_spikes, UP),
    "sensory.min_duration_ms": Effect(700, heard_spikes, UP),
    "learning.rule": Effect("designed", designed_overlap, UP),
    "learning.parameters": Effect({"reward": -1}, synapses, DOWN, {"learning.rule": "flat"}),
    "learning.designed": Effect(True, designed_overlap, UP),
    "learning.design_span": Effect(0, designed_overlap, DOWN, DESIGNED),
    "learning.trials": Effect(8, designed_overlap, UP, {"s_cells.noise_mv": 0.5}),
    "learning.synapses": Effect(20, synapses, DOWN),
    "learning.centre_ms": Effect(24, designed_overlap, DOWN),
    "learning.surround_ms": Effect(10, designed_overlap, DOWN),
    "learning.surround_weight": Effect(0, designed_overlap, DOWN),
    "learning.calcium_tau_ms": Effect(2000, nodes, DOWN, REPEATS_ON_BRANCHES),
    "learning.calcium_smoothing_ms": Effect(2000, nodes, DOWN, REPEATS_ON_BRANCHES),
    "learning.calcium_threshold": Effect(50, nodes, DOWN, REPEATS_ON_BRANCHES),
    "learning.summed_reward": Effect(True, first_cells_synapses, UP, REPEATS_ON_BRANCHES),
    "learning.max_epoch_ms": Effect(150, nodes, UP, BRANCHES),
    "learning.min_epoch_spikes": Effect(10, synapses, DOWN),
    "learning.branches": Effect(True, nodes, UP, REPEATED),
    "learning.split_at_onsets": Effect(True, nodes, UP, TOUCHING),
    "playback.speed": Effect(2, note_mean("onset"), DOWN),
    "playback.reverse": Effect(True, lambda run: mae.score(run).order_correlation, DOWN),
    "playback.trials": Effect(2, lambda run: run.trials, UP),
    "playback.control": Effect("jitter", gamma_spikes, DOWN),
    "playback.parameters": Effect({"every": 2}, s_spikes, DOWN, {"playback.control": "thinned"}),
    "playback.jitter_ms": Effect(0.5, gamma_spikes, UP, {"playback.control": "jitter"}),
    "playback.speed_spread": Effect(0.3, lambda run: abs(trial(run).clock_speed - 1), UP),
    "playback.added_gamma_mv": Effect(
        3, lambda run: s_voltage(run).std(), UP, QUIET_GAMMA | {"theta.peak": 0}
    ),
    "playback.seed": Effect(1, s_times, OTHER),
    "decoder.cells": Effect(1, lambda run: np.diff(trace(run), 2).std(), UP),
    "decoder.margin_mv": Effect(0.5, peak_of_trace, UP),
    "decoder.noise_factor": Effect(20, lambda run: trace(run).mean(), UP),
    "decoder.tau_syn_ms": Effect(60, peak_of_trace, UP),
    "decoder.weight_mv": Effect(2, peak_of_trace, UP),
    "decoder.smoothing_ms": Effect(300, peak_of_trace, DOWN),
    "notes.gap_ms": Effect(40, notes, UP),
    "notes.min_spikes": Effect(100, notes, DOWN),
    "notes.fewer_when_faster": Effect(
        False, notes, DOWN, {"playback.speed": 5, "notes.min_spikes": 8}
    ),
    "notes.interval_quantile": Effect(0.9, note_mean("intensity"), DOWN),
    "notes.smoothing_ms": Effect(400, note_mean("duration"), UP),
    "notes.edge": Effect(0.2, note_mean("duration"), UP),
    "notes.lead_ms": Effect(140, note_mean("onset"), UP),
    "notes.overhang_ms": Effect(0, note_mean("duration"), UP),
    "scoring.tolerance_ms": Effect(1, lambda run: mae.score(run).f1, DOWN),
    "record.s_cells": Effect("none", s_spikes, DOWN),
    "sequence.file": Effect("t.csv", events, DOWN),
    "sequence.events": Effect([{"label": "a", "onset": 0, "duration": 1}], events, DOWN),
    "sequence.pattern.notes": Effect(4, events, UP),
    "sequence.pattern.durations_s": Effect([0.2], target("duration"), DOWN),
    "sequence.pattern.intensities": Effect([1], target("intensity"), UP),
    "sequence.pattern.gap_s": Effect(0.2, target("onset"), UP),
    "sequence.pattern.repeats": Effect(1, events, UP),
    "sequence.pattern.shuffle": Effect(True, labels, OTHER, {"sequence.pattern.notes": 5}),
    "sequence.start_s": Effect(0.5, events, DOWN),
    "sequence.duration_s": Effect(0.5, events, DOWN),
    "sequence.track": Effect(2, events, DOWN, MIDI),
    "sequence.channel": Effect(2, events, DOWN, MIDI),
    "sequence.columns": Effect("label,duration,onset", target("duration"), UP, TABLE),
    "sequence.time_unit": Effect("ms", target("duration"), DOWN, TABLE),
    "sequence.encoding": Effect("latin-1", labels, OTHER, TABLE),
}


def two_tracks():
    """One note in each of two tracks, on channels 1 and 2."""
    data = b"MThd\0\0\0\6\0\1\0\2\0\x60"
    for channel in (0, 1):
        track = bytes([0, 0x90 + channel, 60 + channel, 90, 96, 0x80 + channel, 60 + channel, 0])
        track += b"\0\xff\x2f\0"
        data += b"MTrk" + len(track).to_bytes(4) + track
    return data


@cache
def run_with(settings_json):
    try:
        return mae.play(mae.learn(settings=BASE | json.loads(settings_json), threads=1), threads=1)
    except mae.InputError as error:
        if "ring(s) holds" in str(error):
            return None
        raise


def test_every_key_has_an_effect_to_show():
    assert sorted(EFFECTS) == sorted(key for key, _ in parameters(Config))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "t.csv").write_text("label,onset,duration\né,0.5,0.25\nb,0.75,0.25\n", "utf-8")
    (folder / "m.mid").write_bytes(two_tracks())
    # It reads both as events and as one signal, which happens to be called `duration`.
    rows = "".join(f"{n / 10},{0.1 + n % 5 / 10}\n" for n in range(15))
    (folder / "signal.csv").write_text("time,duration\n" + rows)
    write_spikes(folder / "s.csv", slow_neurons())
    write_nwb(folder / "r.nwb")
    return folder


@pytest.mark.parametrize("key", EFFECTS)
def test_effect(key, inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    effect = EFFECTS[key]
    before = effect.measure(run_with(json.dumps(effect.beside)))
    after = effect.measure(run_with(json.dumps(effect.beside | {key: effect.value})))
    if effect.way == OTHER:
        assert after != before
    elif effect.way == UP:
        assert after > before
    else:
        assert after < before
