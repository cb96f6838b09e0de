"""Learning and playback as a whole."""

from dataclasses import fields, replace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.arrays import starts_of
from mae_cli.model import budget
from mae_cli.model.cells.gamma_layer import nodes_of
from mae_cli.model.network import Network, Playback
from mae_cli.studies.paper import regime
from mae_cli.studies.paper.experiments import CONFIGS, Experiments
from mae_cli.studies.paper.measures import share_lost


def same_spikes(a, b):
    return np.array_equal(a.times_ms, b.times_ms) and np.array_equal(a.ids, b.ids)


def first(run):
    return run.playback.trials[0]


@pytest.fixture(scope="module")
def old():
    return mae.learn(preset="paper-0.1", seed=7)


@pytest.mark.parametrize("designed", [False, True])
@pytest.mark.parametrize(
    ("preset", "repeats", "least"),
    [("paper-0.1", 0, 0.95), ("paper-0.1", 2, 0.9), ("paper", 0, 0.9), ("paper", 2, 0.8)],
)
def test_the_papers_sequence_comes_back(preset, designed, repeats, least):
    settings = {"preset": preset, "sequence.pattern": {"shuffle": True, "repeats": repeats}}
    runs = [mae.learn(seed=7000 + n, designed=designed, settings=settings) for n in range(10)]
    scores = [mae.score(mae.play(run)) for run in runs]
    assert np.mean([score.f1 for score in scores]) >= least
    assert np.mean([score.intensity_spearman for score in scores]) >= 0.8


@pytest.mark.parametrize(("name", "most"), [("fig7", 0.02), ("fig9", 0.07)])
def test_the_papers_figures_lose_few_notes(name, most):
    seeds = (Experiments().for_seed(7000 + n) for n in range(24))
    assert np.mean([share_lost(paper.play(name)) for paper in seeds]) <= most


def test_the_loudest_notes_are_not_clipped():
    pattern = {"sequence.pattern.intensities": [0.75, 1]}
    replay = mae.play(mae.learn(seed=7, settings=pattern))
    heard = np.bincount(replay.learning.gamma.ids)
    clipped = mae.learn(seed=7, settings=pattern | {"sensory.max_intensity": 0.75}).learning
    assert heard.sum() > clipped.gamma.ids.size
    assert share_lost(replay) == 0


@pytest.mark.parametrize(("preset", "strengths"), [("paper", 1), ("paper-0.4", 2)])
def test_with_repeats_every_cell_adapts_and_all_synapses_have_one_strength(preset, strengths):
    config, sizes = mae.learn(preset=preset).config, np.array([30, 60, 30])
    cells = np.zeros(120, np.int32)
    nodes = nodes_of(config, starts_of(sizes), cells, sizes)
    assert (len(set(nodes.scale)), nodes.adapts.all()) == (strengths, strengths == 1)
    assert not nodes_of(config, starts_of(sizes[:1]), cells[:30], sizes[:1]).adapts.any()


def test_the_paper_preset_is_in_the_papers_regime():
    paper = Experiments().for_seed(7)
    assert regime.s_cells(paper) <= 1500
    assert regime.adapting_tau_ms(paper, "once") == pytest.approx(8, rel=0.25)
    assert regime.adapting_tau_ms(paper, "twice") == pytest.approx(5, rel=0.25)
    assert regime.share_active(paper) >= 0.4
    assert 4 < regime.u_bar(paper, "once").min() < regime.u_bar(paper, "twice").max() < 10
    assert regime.share_active(Experiments({}, {"preset": "paper-0.1"})) < 0.3


@pytest.mark.parametrize(
    ("speed", "reverse"), [(0.5, False), (3, False), (3, True), (10, False), (10, True)]
)
@pytest.mark.parametrize(
    ("network", "present", "order"), [("old", 0.8, 0.98), ("learned", 0.65, 0.95)]
)
def test_order_survives_speed_and_direction(request, network, present, order, speed, reverse):
    run = mae.play(request.getfixturevalue(network), speed=speed, reverse=reverse, trials=4)
    scores = [mae.score(run, trial=n) for n in range(4)]
    sign = -1 if reverse else 1
    assert sign * np.mean([score.order_correlation for score in scores]) >= order
    assert np.mean([score.notes_present for score in scores]) >= present
    assert scores[0].clock_speed == pytest.approx(sign * speed, rel=0.02)


@pytest.mark.parametrize("network", ["learned", "ensemble"])
@pytest.mark.parametrize("control", ["jitter", "shuffle", "no-theta"])
def test_controls_collapse_the_replay(request, network, control):
    run = request.getfixturevalue(network)
    plain, controlled = mae.score(mae.play(run)), mae.score(mae.play(run, control=control))
    assert controlled.gamma_spikes <= 0.2 * plain.gamma_spikes
    assert controlled.f1 <= 0.2 < 0.8 < plain.f1


@pytest.mark.parametrize(
    ("preset", "speed", "most"), [("paper-0.1", 10, 0.2), ("paper-0.2", 10, 0.3), ("paper", 3, 0.2)]
)
def test_fast_replay_collapses_under_jitter_too(preset, speed, most):
    learned = mae.learn(preset=preset, seed=7)
    runs = (mae.play(learned, speed=speed, trials=20, control=c) for c in (None, "jitter"))
    plain, jittered = (sum(t.gamma.ids.size for t in run.playback.trials) for run in runs)
    assert jittered <= most * plain


def test_jitter_keeps_every_s_spike(learned, played):
    jittered = first(mae.play(learned, control="jitter")).s
    assert np.array_equal(np.bincount(jittered.ids), np.bincount(first(played).s.ids))
    assert not same_spikes(jittered, first(played).s)


@pytest.mark.parametrize("options", [{}, {"speed": 0.5}, {"speed": 2}, {"reverse": True}])
def test_the_ensemble_replays_repeats_and_chords(ensemble, options):
    score = mae.score(mae.play(ensemble, **options))
    assert score.f1_100ms >= 0.95
    assert score.duration_error <= 0.25
    assert score.intensity_spearman >= 0.8


def test_spikes_depend_on_the_seed_but_not_on_threads_or_recording(learned, played):
    for threads, kept in ((1, "none"), (5, "all")):
        again = mae.learn(seed=7, threads=threads, settings={"record.s_cells": kept})
        assert np.array_equal(again.network.wiring.s_cell, learned.network.wiring.s_cell)
        assert same_spikes(first(mae.play(again, threads=threads)).gamma, first(played).gamma)
    assert not same_spikes(first(mae.play(learned, seed=8)).gamma, first(played).gamma)


def test_every_trial_has_fresh_theta(learned):
    trials = (learned.learning, *mae.play(learned, trials=2).playback.trials)
    assert len({trial.theta_ms[0] for trial in trials}) == 3


def test_playback_and_decoding_cannot_see_the_target(learned, played):
    blind = replace(learned, target=(mae.Event("x", 0, 1),), learning=None)
    assert mae.decode(mae.play(blind)) == mae.decode(played)
    assert [f.name for f in fields(Network)] == [
        "config", "wiring", "extent_s", "labels", "recorded", "ranges", "curve",
    ]  # fmt: skip
    assert [f.name for f in fields(Playback)] == ["network", "trials"]
    with pytest.raises(TypeError):
        replace(learned.network, config=learned.config)


def test_thirty_synapses_an_epoch():
    wiring = mae.learn(preset="paper-0.1", settings={"sequence.pattern.repeats": 2}).network.wiring
    assert np.bincount(wiring.node).tolist() == [30, 30, 30, 60, 60, 30, 30, 30, 30, 30]


@pytest.mark.parametrize("preset", ["paper", "ensemble"])
def test_a_network_that_heard_nothing_replays_no_notes(preset):
    deaf = {"sensory": {"quiet_current": 0, "loud_current": 0.01}}
    score = mae.score(mae.play(mae.learn(preset=preset, settings=deaf)))
    assert (score.f1, score.decoded_notes, score.order_correlation) == (0, 0, None)


@pytest.mark.parametrize(
    "name",
    [
        "periodic_gamma",
        "noisy_gamma",
        "coupling",
        "several_trials",
        "added_gamma",
        "sinusoid_clock",
        "diverse_cells",
        "varying_speed",
    ],
)
def test_variants_keep_the_order_by_synchrony(name):
    run = mae.learn(CONFIGS / f"{name}.yaml", seed=7, settings={"playback.trials": 1})
    score, jittered = mae.score(mae.play(run)), mae.score(mae.play(run, control="jitter"))
    assert score.order_correlation > 0.9
    assert score.notes_present >= 0.8
    assert jittered.gamma_spikes <= 0.25 * score.gamma_spikes


def test_playback_refuses_to_change_what_learning_fixed(learned):
    with pytest.raises(mae.InputError, match=r"s_cells\.per_second was fixed"):
        mae.play(learned, settings={"s_cells.per_second": 10})


def test_a_long_silence_costs_nothing(monkeypatch):
    monkeypatch.setattr(budget, "memory_limit", lambda: 1e9)
    network = mae.learn([("a", 0, 0.5), ("b", 18_000, 0.5), ("a", 18_001, 0.3)])
    for run in (mae.play(network), mae.play(network, speed=2, reverse=True)):
        assert mae.score(run).f1_offsets == 1
        assert first(run).theta_ms.size < 200  # five hours would have 200,000 pulses


@pytest.mark.parametrize("seed", range(3))
def test_the_quietest_notes_come_back_quiet(seed):
    heard = [0.005, 0.02, 0.05, 0.08, 0.3]
    tune = [(str(60 + n), 0.5 * n, 0.25, intensity) for n, intensity in enumerate(heard)]
    played = [note.intensity for note in mae.decode(mae.play(mae.learn(tune, seed=seed)))]
    assert played == pytest.approx(heard, abs=0.04)


def test_learning_that_makes_no_synapse_is_warned_of(caplog):
    mae.learn([("long", 0, 0.4, 0.9), ("blip", 0.6, 0.004, 0.1)], preset="paper")
    assert "no synapse was made for blip" in caplog.text
    assert mae.wiring(mae.learn(settings={"learning.min_epoch_spikes": 100}))["s_cell"].size == 0
    assert "no synapse was made, so nothing can be replayed" in caplog.text
