"""Every config key has an effect, in the direction that its description promises."""

import json
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config.experiment import Config
from mae_cli.config.uses import parameters
from tests.helpers import measures as m
from tests.helpers.recordings import slow_neurons, timing_neurons, write_nwb, write_spikes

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


@mae.register("synapse", "fixed")
class Fixed(mae.Synapse):
    efficacy: float = 0.2

    def start(self):
        return (0.0,)

    def spike(self, state, interval_ms):
        return state, self.efficacy


@mae.register("gamma_cell", "held")
class Held(mae.GammaCell):
    mv: float = -5.0

    def start(self):
        return (self.mv,)

    def step(self, state, conductance, dt_ms):
        return state, False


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
CYRILLIC = UNPOOLED | {
    "clock.recording": "u.csv",
    "clock.recorded": {"select": "mark=a|д", "encoding": "latin-1"},
}
TIMED = {"preset": "recorded", "clock.recording": "b.csv", "s_cells.columns": 1}
BANDS = RECORDED | TIMED | {"clock.recorded.tempo_column": "produced"}
POOLS = TOUCHING | {"learning.split_at_onsets": True}
SIGNAL = {"preset": "ensemble", "sequence": {"file": "signal.csv", "signals": True}}
EFFECTS = {
    "preset": Effect("ensemble", m.nodes, UP),
    "seed": Effect(1, m.chosen, OTHER),
    "dt_ms": Effect(0.5, lambda run: np.diff(np.unique(m.s_times(run))).min(), UP),
    "mechanism": Effect("noisy_gamma", m.pulses, DOWN),
    "mechanism_parameters": Effect({"mv": 2}, m.heard_spikes, UP, {"mechanism": "steady"}),
    "clock.kind": Effect("sinusoid", m.mean_rate, UP),
    "clock.parameters": Effect({"level": 0.2}, m.mean_rate, DOWN, SAME_INPUT),
    "clock.field_width_s": Effect(0.5, m.mean_rate, DOWN),
    "clock.max_rings": Effect(2, m.refused, DOWN, {"sequence.pattern.gap_s": 3}),
    "clock.ring.tau_ms": Effect(20, m.ring_speed, DOWN),
    "clock.ring.e_to_i": Effect(90, m.bump_peak, DOWN),
    "clock.ring.i_to_e": Effect(15, m.bump_width, DOWN),
    "clock.ring.i_to_i": Effect(0.2, m.ring_speed, DOWN),
    "clock.ring.offset_deg": Effect(42, m.bump_width, UP),
    "clock.noise": Effect(0.2, m.roughness, UP),
    "clock.noise_tau_ms": Effect(1000, m.roughness, DOWN, NOISY_CLOCK),
    "clock.pooled_cells": Effect(16, m.roughness, DOWN, NOISY_CLOCK),
    "clock.recording": Effect("s.csv", m.mean_rate, UP, {"s_cells.count": 500}),
    "clock.recorded.trials_table": Effect("halves", m.recorded_seconds, DOWN, NWB),
    "clock.recorded.cue_column": Effect("go", m.recorded_seconds, DOWN, NWB),
    "clock.recorded.window": Effect("0..2", m.recorded_seconds, DOWN, RECORDED),
    "clock.recorded.select": Effect("unit=0..9", m.sources, DOWN, UNPOOLED),
    "clock.recorded.columns": Effect("trial,unit,time", m.sources, DOWN, UNPOOLED),
    "clock.recorded.time_unit": Effect("min", m.recorded_seconds, UP, RECORDED),
    "clock.recorded.rate_hz": Effect(0.5, m.recorded_seconds, UP, RECORDED),
    "clock.recorded.encoding": Effect("cp1251", m.sources, UP, CYRILLIC),
    "clock.recorded.neurons": Effect(10, m.sources, DOWN, UNPOOLED),
    "clock.recorded.trials": Effect(8, m.halves_differ, UP, UNPOOLED),
    "clock.recorded.smoothing_s": Effect(0.02, m.halves_differ, UP, UNPOOLED),
    "clock.recorded.pooled": Effect(False, m.sources, UP, RECORDED),
    "clock.recorded.components": Effect(2, m.sources, DOWN, RECORDED),
    "clock.recorded.replay_on": Effect("learning", m.unlike_learning, DOWN, RECORDED),
    "s_cells.peak_currents": Effect("even", m.unevenness, DOWN),
    "synapses.scaling": Effect(1, m.gamma_spikes, UP, {"damage.synapses": 0.4}),
    "synapses.inhibition": Effect(1, m.gamma_spikes, DOWN),
    "synapses.inhibition_ms": Effect(2, m.gamma_spikes, DOWN, {"synapses.inhibition": 0.3}),
    "sensory.bias_between_notes": Effect(False, m.heard_spikes, DOWN, {"s_cells.noise_mv": 3}),
    "notes.delay_ms": Effect(50, m.note_mean("onset"), DOWN),
    "damage.s_cells": Effect(0.4, m.gamma_spikes, DOWN),
    "damage.synapses": Effect(0.4, m.gamma_spikes, DOWN),
    "damage.release": Effect(0.4, m.gamma_spikes, DOWN),
    "sensory.max_intensity": Effect(0.2, m.heard_spikes, DOWN),
    "sensory.restrike_ms": Effect(200, m.heard_spikes, DOWN, TOUCHING),
    "notes.by_cell": Effect(True, m.notes, DOWN, POOLS),
    "notes.dip": Effect(0.9, m.notes, UP, {"notes": {"by_cell": True, "smoothing_ms": 20}}),
    "notes.shortest_interval_ms": Effect(40, m.note_mean("intensity"), DOWN),
    "notes.longest_interval_ms": Effect(9, m.intensity_spread, DOWN),
    "notes.signal_smoothing_ms": Effect(300, m.signal_roughness, DOWN, SIGNAL),
    "notes.one_a_pool": Effect(True, m.notes, DOWN, POOLS | {"notes.gap_ms": 40}),
    "sequence.select": Effect("label=b", m.events, DOWN, TABLE),
    "sequence.signals": Effect(True, m.events, DOWN, {"sequence.file": "signal.csv"}),
    "s_cells.neuron": Effect("adex", m.heard_spikes, DOWN),
    "s_cells.parameters": Effect(
        {"increment_mv": 3}, m.heard_spikes, DOWN, {"s_cells.neuron": "adex"}
    ),
    "s_cells.per_second": Effect(500, m.s_cells, DOWN, ALL),
    "s_cells.count": Effect(500, m.s_cells, DOWN, ALL),
    "s_cells.columns": Effect(2, m.synapses, UP),
    "s_cells.tau_ms": Effect(20, m.heard_spikes, DOWN),
    "s_cells.threshold_mv": Effect(22, m.heard_spikes, DOWN),
    "s_cells.rest_mv": Effect(11, m.heard_spikes, UP),
    "s_cells.refractory_ms": Effect(10, m.heard_spikes, DOWN),
    "s_cells.noise_mv": Effect(0.6, m.gamma_spikes, DOWN, DESIGNED),
    "s_cells.bias_mv": Effect(10, m.heard_spikes, UP),
    "s_cells.drive_mv": Effect(25, m.heard_spikes, UP),
    "s_cells.min_peak_current": Effect(0.6, lambda run: run.learning.s.ids.size, UP, ALL),
    "s_cells.max_peak_current": Effect(0.7, lambda run: run.learning.s.ids.size, DOWN, ALL),
    "s_cells.tau_spread": Effect(0.3, m.rate_spread, UP, SAME_INPUT),
    "s_cells.threshold_spread": Effect(0.1, m.rate_spread, UP, SAME_INPUT),
    "s_cells.skip_silent": Effect(False, m.s_times, OTHER),  # the same cells, under other noise
    "theta.interval_ms": Effect(200, m.pulses, DOWN),
    "theta.jitter_ms": Effect(5, lambda run: np.diff(m.trial(run).theta_ms).std(), DOWN),
    "theta.tau_ms": Effect(20, m.heard_spikes, DOWN),
    "theta.peak": Effect(3, m.heard_spikes, DOWN),
    "gamma_rhythm.frequency_hz": Effect(80, m.crossings, UP, PERIODIC),
    "gamma_rhythm.bandwidth_hz": Effect(100, m.crossings, UP, NOISY),
    "gamma_rhythm.mean_mv": Effect(-2, lambda run: m.s_voltage(run).mean(), DOWN, NOISY),
    "gamma_rhythm.rms_mv": Effect(6, lambda run: m.s_voltage(run).std(), UP, PERIODIC),
    "coupling.strength_mv_ms": Effect(0, m.gamma_spikes, DOWN, COUPLED),
    "coupling.excitation_ms": Effect(20, m.gamma_spikes, DOWN, COUPLED),
    "coupling.inhibition_ms": Effect(2, m.gamma_spikes, DOWN, COUPLED),
    "synapses.model": Effect("fixed", m.mean_voltage, DOWN),
    "synapses.parameters": Effect({"efficacy": 1}, m.mean_voltage, UP, {"synapses.model": "fixed"}),
    "gamma_cells.model": Effect("held", m.mean_voltage, DOWN),
    "gamma_cells.parameters": Effect({"mv": 1}, m.mean_voltage, UP, {"gamma_cells.model": "held"}),
    "synapses.weight": Effect(0.08, m.gamma_spikes, UP),
    "synapses.reversal_mv": Effect(40, m.mean_voltage, DOWN),
    "synapses.tau_on_ms": Effect(2, m.mean_voltage, DOWN),
    "synapses.tau_off_ms": Effect(1, m.mean_voltage, DOWN),
    "synapses.depression": Effect(0.2, m.mean_voltage, DOWN),
    "synapses.recovery_ms": Effect(2000, m.mean_voltage, DOWN),
    "gamma_cells.tau_ms": Effect(10, m.gamma_spikes, DOWN),
    "gamma_cells.threshold_mv": Effect(8, m.gamma_spikes, UP),
    "gamma_cells.refractory_ms": Effect(40, m.gamma_spikes, DOWN),
    "gamma_cells.adaptation_per_mv": Effect(5, m.mean_voltage, DOWN, ADAPTING),
    "gamma_cells.adaptation_threshold_mv": Effect(0, m.mean_voltage, DOWN, ADAPTING),
    "gamma_cells.tau_adapt_ms": Effect(5000, m.mean_voltage, UP, ADAPTING),
    "gamma_cells.adapting_leak": Effect(0.5, m.mean_voltage, UP, ADAPTING),
    "gamma_cells.adapting_weight": Effect(0.5, m.mean_voltage, DOWN, ADAPTING),
    "gamma_cells.adapting_rest_mv": Effect(3, m.mean_voltage, UP, ADAPTING),
    "gamma_cells.adapting": Effect("repeated", m.mean_voltage, UP, ADAPTING),
    "sensory.quiet_current": Effect(0.5, m.heard_spikes, UP),
    "sensory.loud_current": Effect(0.9, m.heard_spikes, UP),
    "sensory.min_duration_ms": Effect(700, m.heard_spikes, UP),
    "learning.rule": Effect("designed", m.designed_overlap, UP),
    "learning.parameters": Effect({"reward": -1}, m.synapses, DOWN, {"learning.rule": "flat"}),
    "learning.designed": Effect(True, m.designed_overlap, UP),
    "learning.design_span": Effect(0, m.designed_overlap, DOWN, DESIGNED),
    "learning.trials": Effect(8, m.designed_overlap, UP, {"s_cells.noise_mv": 0.5}),
    "learning.synapses": Effect(20, m.synapses, DOWN),
    "learning.centre_ms": Effect(24, m.designed_overlap, DOWN),
    "learning.surround_ms": Effect(10, m.designed_overlap, DOWN),
    "learning.surround_weight": Effect(0, m.designed_overlap, DOWN),
    "learning.calcium_tau_ms": Effect(2000, m.nodes, DOWN, REPEATS_ON_BRANCHES),
    "learning.calcium_smoothing_ms": Effect(2000, m.nodes, DOWN, REPEATS_ON_BRANCHES),
    "learning.calcium_threshold": Effect(50, m.nodes, DOWN, REPEATS_ON_BRANCHES),
    "learning.summed_reward": Effect(True, m.first_cells_synapses, UP, REPEATS_ON_BRANCHES),
    "learning.max_epoch_ms": Effect(150, m.nodes, UP, BRANCHES),
    "learning.min_epoch_spikes": Effect(10, m.synapses, DOWN),
    "learning.branches": Effect(True, m.nodes, UP, REPEATED),
    "learning.split_at_onsets": Effect(True, m.nodes, UP, TOUCHING),
    "playback.speed": Effect(2, m.note_mean("onset"), DOWN),
    "playback.reverse": Effect(True, lambda run: mae.score(run).order_correlation, DOWN),
    "cue": Effect("a", m.chosen, OTHER),
    "sequence.others": Effect(1, m.synapses, UP),
    "clock.cue_overlap": Effect(
        1, m.gamma_spikes, UP, {"cue": "a", "playback.control": "unlearned"}
    ),
    "learning.max_branches": Effect(1, m.nodes, DOWN, REPEATS_ON_BRANCHES),
    "playback.tempo": Effect([[0, 1], [1, 3]], m.note_mean("onset"), DOWN),
    "playback.start_s": Effect(0.7, m.notes, DOWN),
    "playback.duration_s": Effect(0.4, m.notes, DOWN),
    "clock.sample_ms": Effect(8, m.clock_samples, DOWN),
    "clock.length_s": Effect(3, m.s_cells, UP, ALL),
    "clock.drift": Effect(0.1, m.roughness, UP),
    "clock.recorded.tempo_column": Effect("produced", m.sources, DOWN, RECORDED | TIMED),
    "clock.recorded.bands": Effect(2, lambda run: len(run.network.recorded.playback), DOWN, BANDS),
    "clock.recorded.learn_band": Effect(0, m.chosen, OTHER, BANDS),
    "clock.recorded.play_band": Effect(0, m.unlike_learning, UP, BANDS),
    "playback.trials": Effect(2, lambda run: run.trials, UP),
    "playback.control": Effect("jitter", m.gamma_spikes, DOWN),
    "playback.parameters": Effect({"every": 2}, m.s_spikes, DOWN, {"playback.control": "thinned"}),
    "playback.jitter_ms": Effect(0.5, m.gamma_spikes, UP, {"playback.control": "jitter"}),
    "playback.speed_spread": Effect(0.3, lambda run: abs(m.trial(run).clock_speed - 1), UP),
    "playback.added_gamma_mv": Effect(
        3, lambda run: m.s_voltage(run).std(), UP, QUIET_GAMMA | {"theta.peak": 0}
    ),
    "playback.seed": Effect(1, m.s_times, OTHER),
    "decoder.cells": Effect(1, lambda run: np.diff(m.trace(run), 2).std(), UP),
    "decoder.margin_mv": Effect(0.5, m.peak_of_trace, UP),
    "decoder.noise_factor": Effect(20, lambda run: m.trace(run).mean(), UP),
    "decoder.tau_syn_ms": Effect(60, m.peak_of_trace, UP),
    "decoder.weight_mv": Effect(2, m.peak_of_trace, UP),
    "decoder.smoothing_ms": Effect(300, m.peak_of_trace, DOWN),
    "notes.gap_ms": Effect(40, m.notes, UP),
    "notes.min_spikes": Effect(100, m.notes, DOWN),
    "notes.fewer_when_faster": Effect(
        False, m.notes, DOWN, {"playback.speed": 5, "notes.min_spikes": 8}
    ),
    "notes.interval_quantile": Effect(0.9, m.note_mean("intensity"), DOWN),
    "notes.interval_window": Effect(1, m.note_mean("intensity"), DOWN),
    "notes.smoothing_ms": Effect(400, m.note_mean("duration"), UP),
    "notes.edge": Effect(0.2, m.note_mean("duration"), UP),
    "notes.lead_ms": Effect(140, m.note_mean("onset"), UP),
    "notes.overhang_ms": Effect(0, m.note_mean("duration"), UP),
    "scoring.tolerance_ms": Effect(1, lambda run: mae.score(run).f1, DOWN),
    "record.s_cells": Effect("none", m.s_spikes, DOWN),
    "sequence.file": Effect("t.csv", m.events, DOWN),
    "sequence.events": Effect([{"label": "a", "onset": 0, "duration": 1}], m.events, DOWN),
    "sequence.pattern.notes": Effect(4, m.events, UP),
    "sequence.pattern.durations_s": Effect([0.2], m.target("duration"), DOWN),
    "sequence.pattern.intensities": Effect([1], m.target("intensity"), UP),
    "sequence.pattern.gap_s": Effect(0.2, m.target("onset"), UP),
    "sequence.pattern.repeats": Effect(1, m.events, UP),
    "sequence.pattern.shuffle": Effect(True, m.labels, OTHER, {"sequence.pattern.notes": 5}),
    "sequence.start_s": Effect(0.5, m.events, DOWN),
    "sequence.duration_s": Effect(0.5, m.events, DOWN),
    "sequence.track": Effect(2, m.events, DOWN, MIDI),
    "sequence.channel": Effect(2, m.events, DOWN, MIDI),
    "sequence.columns": Effect("label,duration,onset", m.target("duration"), UP, TABLE),
    "sequence.time_unit": Effect("ms", m.target("duration"), DOWN, TABLE),
    "sequence.rate_hz": Effect(20, m.target("duration"), DOWN, SIGNAL),
    "sequence.channels": Effect("b", m.events, DOWN, SIGNAL | {"sequence.file": "two.csv"}),
    "sequence.envelope": Effect(True, lambda run: run.signals.values.mean(), DOWN, SIGNAL),
    "sequence.encoding": Effect("latin-1", m.labels, OTHER, TABLE),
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
        return mae.play(
            mae.learn(settings=m.BASE | json.loads(settings_json), threads=1), threads=1
        )
    except mae.InputError as error:
        if "ring(s) holds" in str(error):
            return None
        raise


def test_every_key_has_an_effect_to_show():
    """The engines are meant to agree. test_edits.py shows which of them runs."""
    assert sorted([*EFFECTS, "engine"]) == sorted(key for key, _ in parameters(Config))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "t.csv").write_text("label,onset,duration\né,0.5,0.25\nb,0.75,0.25\n", "utf-8")
    (folder / "m.mid").write_bytes(two_tracks())
    # It reads both as events and as one signal, which happens to be called `duration`.
    rows = "".join(f"{n / 10},{0.1 + n % 5 / 10}\n" for n in range(15))
    (folder / "signal.csv").write_text("time,duration\n" + rows)
    write_spikes(folder / "s.csv", slow_neurons())
    (folder / "two.csv").write_text("time,a,b\n0,1,2\n0.2,2,1\n")
    spikes = zip(*slow_neurons().values(), strict=True)
    rows = "".join(f"{u},{n},{t},{'aд'[u % 2]}\n" for u, n, t in spikes)
    (folder / "u.csv").write_text("unit,trial,time,mark\n" + rows, "cp1251")
    write_spikes(folder / "b.csv", timing_neurons())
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
