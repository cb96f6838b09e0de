"""Neurons other than the built-in one."""

from dataclasses import replace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config.loading import load_config
from mae_cli.model.cells.membrane import rate_curve
from mae_cli.model.cells.rhythms import no_input, pulse_input
from mae_cli.model.network import RateCurve
from mae_cli.studies.paper.experiments import steady_cells

TUNE = [(str(60 + n), 0.3 * n, 0.28, level) for n, level in enumerate((0.9, 0.2, 0.6, 0.4, 0.75))]
ADEX = {"s_cells.neuron": "adex"}


@mae.register("neuron", "leaky")
class Leaky(mae.Neuron):
    """The built-in neuron, as a user would write it."""

    slower: float = 1.0

    def start(self):
        return (0.0,)

    def step(self, state, drive_mv, inhibition, dt_ms):
        (v,) = state
        v += dt_ms / (self.slower * self.membrane.tau_ms) * (drive_mv - v - inhibition * v)
        fired = v >= self.membrane.threshold_mv
        return (0.0 if fired else v,), fired


def own(**parameters):
    return {"s_cells.neuron": "leaky", "s_cells.parameters": parameters}


@pytest.mark.parametrize("refractory_ms", [0, 2, 5])
def test_the_built_in_neuron_written_as_a_step_fires_at_the_same_times(refractory_ms):
    """Each is compared from its first spike after a pulse that resets both."""
    trains = []
    for settings in ({}, own()):
        config = load_config(None, settings | {"s_cells.refractory_ms": refractory_ms})
        rhythm = pulse_input(config, 4000, np.array([150.0, 290.0]))
        rhythm.leak[:100], rhythm.current[2000:] = 100, 1.5
        trains.append(steady_cells(config, np.linspace(0.3, 2, 40), rhythm)[0])
    assert trains[0].steps.size > 500
    assert np.array_equal(trains[0].starts, trains[1].starts)
    assert np.abs(trains[0].steps - trains[1].steps).max() <= 1


def test_a_measured_rate_curve_is_the_closed_form():
    curve = rate_curve(load_config(None, own(slower=2) | {"theta.peak": 0}))
    currents = np.array([0.3, 0.6, 1.5])
    steady_mv = 19.1 + 10.1 * currents
    intervals_ms = 2 + 30 * np.log(steady_mv / (steady_mv - 20))
    assert curve.current_at(intervals_ms) == pytest.approx(currents, rel=0.04)
    assert 0.04 < curve.silent_below < 0.9 / 10.1


def test_a_curve_is_inverted_through_its_steps():
    curve = RateCurve(np.arange(6.0), np.array([np.inf, 40, 20, 22, 20, 10]), 0)
    assert curve.current_at(np.array([50, 40, 30, 20, 5.0])).tolist() == [-np.inf, 1, 2, 3, 5]


def test_intensity_is_read_through_the_curve_which_the_run_keeps(tmp_path):
    mae.save(mae.play(mae.learn(TUNE, settings=own(slower=0.85))), tmp_path / "r.h5")
    run = mae.load(tmp_path / "r.h5")
    blind = replace(run.playback, network=replace(run.playback.network, curve=None))
    built_in, read, misread = (
        np.array([note.intensity for note in mae.decode(one)])
        for one in (mae.play(mae.learn(TUNE)), run, replace(run, playback=blind))
    )
    assert abs(read - built_in).max() < 0.07 < 0.12 < abs(misread - built_in).max()


def test_skipping_silent_cells_loses_no_spike_of_another_neuron():
    quiet = ADEX | {"s_cells.noise_mv": 0, "s_cells.columns": 1, "record.s_cells": "all"}
    skipped, whole = (
        mae.learn(TUNE[:1], settings=quiet | {"s_cells.skip_silent": skip}).learning.s.ids.size
        for skip in (True, False)
    )
    assert skipped == pytest.approx(whole, rel=0.002)


def test_adex_adapts_and_without_that_is_nearly_the_built_in_neuron():
    def intervals_ms(**parameters):
        config = load_config(None, ADEX | {"s_cells": {"parameters": parameters, "noise_mv": 0}})
        return np.diff(steady_cells(config, [1.0], no_input(8000))[0].steps) * 0.1

    plain = intervals_ms(slope_mv=0.01, increment_mv=0)
    assert plain == pytest.approx(2 + 15 * np.log(29.2 / 9.2), abs=0.3)
    adapting = intervals_ms(increment_mv=2)
    assert adapting[-1] > 1.25 * adapting[0]


def test_adex_replays_by_synchrony():
    run = mae.learn(TUNE, settings=ADEX)
    assert mae.score(mae.play(run)).f1 == 1
    assert mae.score(mae.play(run, control="jitter")).f1 < 0.35


@pytest.mark.parametrize(
    ("settings", "remark"),
    [
        ({"s_cells.bias_mv": 14}, "fires with no input"),
        ({"s_cells.bias_mv": -60}, "never fires"),
        ({"s_cells.bias_mv": 4}, "raise s_cells.bias_mv to about 9"),
    ],
)
def test_a_neuron_outside_its_range_is_told(settings, remark, caplog):
    mae.play(mae.learn(TUNE[:1], preset="paper", settings=own() | settings))
    assert remark in caplog.text


def rest(self):
    return (0.0,)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"start": rest}, "no `step` method"),
        ({"step": Leaky.step}, "no `start` method"),
        ({"start": lambda _: 0.0, "step": Leaky.step}, "tuple of finite numbers"),
        ({"start": rest, "step": lambda self, s, d, g, dt: (s, self.nothing)}, "compiled.*nothing"),
        ({"start": rest, "step": lambda _, s, d, g, dt: ((d, d), False)}, "a tuple of 1"),
        ({"start": rest, "step": lambda _, s, d, g, dt: ((2 * s[0] + d,), False)}, "or NaN"),
    ],
)
def test_a_faulty_neuron_is_named(methods, message):
    mae.register("neuron", "faulty")(type("Faulty", (), methods))
    with pytest.raises(mae.InputError, match=f"Faulty.*{message}"):
        mae.learn(settings={"s_cells.neuron": "faulty"})


def test_any_neuron_can_be_coupled():
    """With no slope and no adaptation, adex is the built-in neuron."""
    run = mae.learn(preset="paper", designed=True, settings={"mechanism": "coupling"})
    adex = {"s_cells.neuron": "adex", "s_cells.parameters": {"slope_mv": 0.01, "increment_mv": 0}}
    other = mae.learn(preset="paper", designed=True, settings=adex | {"mechanism": "coupling"})
    ours, theirs = (mae.score(mae.play(own)) for own in (run, other))
    assert theirs.gamma_spikes == pytest.approx(ours.gamma_spikes, rel=0.15)
    assert mae.score(mae.play(other, control="no-theta")).gamma_spikes < theirs.gamma_spikes / 3
