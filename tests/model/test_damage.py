"""Damage and clock noise, and what a network can do about them."""

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.model.controls import Damage
from mae_cli.model.play import ColumnPlay, trial_trajectory
from tests.helpers.paths import ROOT
from tests.helpers.staged import config_of


def column(run, settings, trial=0):
    network = mae.play(run, settings=settings).playback.network
    whole = trial_trajectory(network, trial)
    return ColumnPlay(network, whole, trial, 0, Workers())


@pytest.mark.parametrize("key", ["damage.s_cells", "damage.synapses"])
def test_a_lesion_takes_its_share_and_lasts_over_trials(ensemble, key):
    whole, first, second = (
        column(ensemble, *own).synapses[1] for own in (({},), ({key: 0.3},), ({key: 0.3}, 1))
    )
    assert first.size / whole.size == pytest.approx(0.7, abs=0.04)
    assert np.array_equal(first, second)
    counts, left = np.bincount(whole), np.bincount(first, minlength=whole.max() + 1)
    assert ((left == 0) | (left == counts)).all() == (key == "damage.s_cells")


def test_failures_of_release_thin_the_spikes(learned):
    whole, thinned = (column(learned, {"damage.release": p}).s.steps.size for p in (0, 0.4))
    assert thinned / whole == pytest.approx(0.6, abs=0.02)


def test_scaling_restores_its_power_of_the_lost_input(learned):
    played = column(learned, {"damage": {"synapses": 0.5, "release": 0.2}, "synapses.scaling": 0.5})
    left = np.diff(played.nodes.starts)
    assert played.nodes.scale == pytest.approx(np.sqrt(30 / (0.8 * left)))


@pytest.mark.parametrize(("pooled", "deviation"), [(1, 0.1), (16, 0.025)])
def test_clock_noise_has_its_size_and_memory_and_is_fresh(pooled, deviation):
    learned = mae.learn(seed=7, settings={"clock.field_width_s": 7.5})  # so many stay active
    played = mae.play(learned)
    noisy = mae.play(learned, trials=2, settings={"clock": {"noise": 0.1, "pooled_cells": pooled}})
    clean = mae.clock_rates(played, start=0, duration=4).values
    units = clean.min(axis=0) > 0.1
    one, two = (
        mae.clock_rates(noisy, trial=n, start=0, duration=4).values[:, units] / clean[:, units] - 1
        for n in range(2)
    )
    assert one.std() == pytest.approx(deviation, rel=0.06)
    assert np.mean(one[25:] * one[:-25]) / one.var() == pytest.approx(np.exp(-1), abs=0.05)
    assert abs(np.mean(one * two) / one.var()) < 0.06


@pytest.mark.parametrize(("damage", "share"), [({"s_cells": 0.3}, 0.8), ({"synapses": 0.5}, 0.5)])
def test_the_ensemble_survives_by_scaling_and_still_needs_synchrony(ensemble, damage, share):
    """The milder lesion leaves most volleys above threshold unscaled, so scaling adds less."""

    def score(**settings):
        return mae.score(mae.play(ensemble, settings={"damage": damage, **settings}))

    assert score().f1 >= 0.95
    assert score(playback={"control": "jitter"}).gamma_spikes <= 0.1 * score().gamma_spikes
    assert score(synapses={"scaling": 0}).gamma_spikes < share * score().gamma_spikes


def test_the_robust_config_holds():
    run = mae.learn(ROOT / "configs/robust.yaml")
    assert mae.score(mae.play(run)).f1 >= 0.9
    assert mae.score(mae.play(run, control="jitter")).f1 <= 0.2


def test_every_synapse_and_spike_has_its_own_draw():
    config = config_of({"damage": {"synapses": 0.5, "release": 0.5}})
    rows, columns = np.indices((5, 5)).reshape(2, -1)
    synapses, spikes = np.zeros((2, 300, 5, 5))
    for seed in range(300):
        damage, stream = Damage(config=config, lesion=mae.Stream(seed)), mae.Stream(seed)
        synapses[seed][damage.synapses(rows, columns, 5, stream)] = 1
        spikes[seed][damage.spikes(rows, columns, stream)] = 1
    for kept in (synapses, spikes):
        assert np.corrcoef(kept.reshape(300, 25).T) == pytest.approx(np.eye(25), abs=0.3)
