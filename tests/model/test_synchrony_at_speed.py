"""What the presets owe to inhibition, to resting γ cells, and to the reader of spreads."""

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.model.cells.gamma_layer import nodes_of, probed_nodes
from tests.helpers.paths import ROOT
from tests.helpers.staged import as_trains, config_of, staged

FAST = (
    {"speed": 3, "reverse": True},
    {"speed": 6},
    {"speed": 10},
    {"settings": {"damage.release": 0.5}},
)


@pytest.fixture(scope="module")
def greensleeves():
    return mae.learn(
        ROOT / "mae_cli/sequences/greensleeves.csv", settings={"sequence.duration_s": 5}
    )


@pytest.mark.parametrize("options", FAST, ids=str)
def test_a_fast_replay_needs_synchrony(greensleeves, options):
    assert mae.score(mae.play(greensleeves, **options)).f1 >= 0.8
    assert mae.score(mae.play(greensleeves, control="jitter", **options)).f1 <= 0.15


def test_without_inhibition_rate_plays_it(greensleeves):
    uninhibited = {"synapses": {"inhibition": 0, "weight": 0.045}}
    jittered = mae.play(greensleeves, speed=6, control="jitter", settings=uninhibited)
    assert mae.score(jittered).f1 > 0.4


@pytest.mark.parametrize("share", [0, 0.5, 1.5])
def test_under_steady_input_inhibition_takes_its_share_of_the_drive(engine, share):
    """A spike at every step gives a steady σ. The cell settles at σ E (1 - share) / (1 + σ)."""
    synapses = {"weight": 0.01, "depression": 0, "inhibition": share}
    cells = {"threshold_mv": 1000, "adaptation_per_mv": 0}
    config = config_of(engine | {"synapses": synapses, "gamma_cells": cells})
    nodes = nodes_of(config, np.array([0, 1]), np.zeros(1, np.int64), np.ones(1, np.int64))
    _, probe = probed_nodes(config, nodes, as_trains([range(2000)]), 2000)
    on, off = config.synapses.tau_on_ms, config.synapses.tau_off_ms
    sigma = 0.01 * (off - on * off / (on + off)) / config.dt_ms
    assert probe[-1, 0] == pytest.approx(100 * sigma * (1 - share) / (1 + sigma), rel=0.005)


def mean_f1(settings):
    runs = (mae.play(mae.learn(seed=seed, settings=settings)) for seed in range(6))
    return np.mean([mae.score(run).f1 for run in runs])


def test_learning_survives_noise_if_the_gamma_cells_rest():
    noisy = {"s_cells.noise_mv": 0.5}
    assert mean_f1(noisy) > 0.7
    assert mean_f1(noisy | {"sensory.bias_between_notes": True}) < 0.3


def test_an_even_burst_is_read_as_long_as_it_is():
    """The spread of n even spikes is that of a spell which is sqrt((n + 1) / (n - 1)) as long."""
    target = [mae.Event("a", 1, 0.25), mae.Event("b", 2, 0.5), mae.Event("a", 3, 1)]
    played = mae.decode(staged(target, target, settings={"notes.edge": None}))
    for note, heard in zip(played, target, strict=True):
        spikes = round(heard.duration / 0.025) + 1
        assert note.duration == pytest.approx(heard.duration * ((spikes + 1) / (spikes - 1)) ** 0.5)
        assert note.onset + note.end == pytest.approx(heard.onset + heard.end)


def test_the_delay_is_in_playback_time(learned):
    late, timely = (
        mae.decode(mae.play(learned, speed=4, settings={"notes.delay_ms": ms})) for ms in (0, 20)
    )
    assert late[-1].onset - timely[-1].onset == pytest.approx(0.02)
