"""`synapses.weight: auto`, and the warnings about a weight that does not suit."""

import json

import pytest

import mae_cli as mae
from mae_cli.analysis.scores import one_hit
from mae_cli.config.loading import load_config
from mae_cli.model import calibration
from mae_cli.model.calibration import WeightRange, _least, made_up_notes
from mae_cli.run.weight_check import Replayed, Replays

pytestmark = [pytest.mark.advised, pytest.mark.usefixtures("messages")]
AUTO = {"synapses.weight": "auto"}
TUNE = [(str(60 + n % 4), 0.3 * n, 0.25, 0.3 + 0.08 * n) for n in range(8)]
ENSEMBLE = {"preset": "ensemble", "record.s_cells": "none"}


def f1s(run, **settings):
    plays = (mae.play(run, control=control, settings=settings) for control in (None, "jitter"))
    return [mae.score(replay).f1 for replay in plays]


@pytest.mark.parametrize(
    ("change", "fault"),
    [({"synapses.depression": 0}, "rate alone fires"), ({"learning.synapses": 9}, "too weak")],
)
def test_a_change_that_breaks_the_circuit_is_told_and_auto_mends_it(change, fault, caplog):
    plain, jittered = f1s(mae.learn(TUNE, settings=ENSEMBLE | change))
    assert plain < 0.7 or jittered > 0.5
    assert fault in caplog.text
    caplog.clear()
    run = mae.learn(TUNE, settings=ENSEMBLE | change | AUTO)
    plain, jittered = f1s(run)
    assert plain > 0.93 > 0.2 > jittered
    assert caplog.text == ""


@pytest.mark.parametrize("preset", ["paper", "ensemble"])
def test_auto_is_near_the_presets_weight_and_blind_to_the_tune_and_the_seed(preset, caplog):
    one, other = (
        mae.learn(tune, preset=preset, seed=seed, settings=AUTO).config.synapses.weight
        for tune, seed in ((TUNE, 1), (TUNE[:2], 2))
    )
    usual = load_config(None, {"preset": preset}).synapses.weight
    assert one == other == pytest.approx(usual, rel=0.12)
    mae.play(mae.learn(preset=preset, settings={"synapses.weight": 0.99 * usual}))
    assert caplog.text == ""


def test_a_stored_auto_follows_the_circuit_but_not_the_playback(cli):
    learned = json.loads(cli("learn", "--set", "synapses.weight=auto", "--json").out)["out"]
    run, weight = mae.load(learned), mae.load(learned).config.synapses.weight

    def played(**settings):
        return mae.play(run, settings=settings).config.synapses.weight

    assert played(playback={"speed": 3, "control": "jitter"}, damage={"synapses": 0.5}) == weight
    assert played(synapses={"depression": 0}) < 0.7 * weight
    assert played(synapses={"depression": 0, "weight": 0.08}) == 0.08
    shown = json.loads(cli("config", learned, "--json").out)["synapses.weight"]
    assert shown == {"value": weight, "origin": "found by auto"}


def test_auto_can_be_asked_for_in_a_playback_and_a_sweep(learned, tmp_path):
    weight = mae.play(learned, settings=AUTO).config.synapses.weight
    table = mae.sweep({"grid": {"synapses.weight": ["auto", 0.05]}}, tmp_path, workers=1)
    stored = [mae.load(tmp_path / name) for name in table["file"]]
    assert [run.config.synapses.weight for run in stored] == [weight, 0.05]
    assert [run.auto_weight for run in stored] == [True, False]


def test_auto_keeps_spikes_to_their_notes_under_a_rhythm_that_entrains_unequal_cells():
    run = mae.learn(
        designed=True, preset="paper-0.3", settings={"mechanism": "periodic_gamma", **AUTO}
    )
    assert f1s(run)[0] > 0.8


def test_learn_warns_too(cli):
    assert "rate alone fires" in cli("learn", "--set", "synapses.depression=0").err
    assert "warning" not in cli("learn").err


def test_adaptation_that_reaches_no_cell_is_told(learned, caplog):
    stronger = {"gamma_cells.adaptation_per_mv": 2}
    mae.play(learned, settings=stronger | {"gamma_cells.adapting": "all"})
    assert "has no effect" not in caplog.text
    mae.play(learned, settings=stronger)
    assert "set gamma_cells.adapting=all" in caplog.text


def test_the_network_that_is_played_is_the_one_judged(caplog):
    """It learned in little noise. One that learned in this much would fire throughout."""
    run, noise = mae.learn(preset="paper-0.3"), {"s_cells.noise_mv": 0.4}
    for settings in (noise, noise | AUTO):
        plain, jittered = f1s(run, **settings)
        assert plain >= 0.8 > 0.2 >= jittered
    assert caplog.text == ""
    mae.play(mae.learn(preset="paper-0.3", settings=noise))
    assert "rate alone fires" in caplog.text


@pytest.mark.parametrize(
    ("intact", "jittered", "faults"),
    [
        ((0.9, 1, 100), (0.1, 0.1, 3), (True, False)),
        ((0.9, 1, 100), (0.4, 0.5, 20), (False, True)),
        ((0.1, 1, 900), (0.1, 1, 800), (False, True)),
        ((0.5, 0.4, 10), (0, 0, 0), (False, False)),
    ],
)
def test_what_counts_as_working(intact, jittered, faults):
    found = Replays(Replayed(*intact), Replayed(*jittered))
    assert (found.works, found.by_rate) == faults


def test_the_best_weight():
    assert WeightRange(1, 2**10, 2**10).best == 2**7
    assert (WeightRange(1, 1000, 5).best, WeightRange(3, 2, 9).best) == (5, 3)
    assert _least(lambda weight: weight > 0.0432) == pytest.approx(0.0432, rel=0.01)


def test_made_up_notes_fill_their_length():
    notes = made_up_notes(0.9, voices=2)
    assert sum(note.duration for note in notes) == pytest.approx(1.8)
    assert len({note.label for note in notes}) == len(notes) == 6


@pytest.mark.parametrize("weight", ["big", -1, "nan"])
def test_any_other_weight_is_refused_in_one_line(weight):
    with pytest.raises(mae.InputError, match=r"^[^\n]*synapses.weight is .*≤ 10, auto\)$"):
        load_config(None, {"synapses.weight": weight})


def test_one_chance_hit_does_not_show_that_rate_fires_the_cells():
    """One note of five, and no other, has an F1 of a third."""
    intact = Replayed(1, 1, 100)
    assert not Replays(intact, Replayed(1 / 3, 0.2, 9, one_hit(5, 1))).by_rate
    assert Replays(intact, Replayed(1 / 3, 0.2, 9, one_hit(5, 4))).by_rate  # in every trial
    assert Replays(intact, Replayed(4 / 7, 0.4, 9, one_hit(5, 1))).by_rate


def test_a_warning_names_the_key_that_was_changed(cli):
    table = mae.sweep({"grid": {"s_cells.noise_mv": [2]}}, "d", workers=1)
    assert table["warnings"][0].startswith("with s_cells.noise_mv 2")
    assert "synapses.weight" not in table["warnings"][0]


@pytest.mark.parametrize(
    ("noise_mv", "peak", "frozen"), [(0, 0, True), (0, 1, False), (0.1, 0, False)]
)
def test_frozen_spike_times_are_warned_of(caplog, noise_mv, peak, frozen):
    run = mae.learn(settings={"s_cells.noise_mv": noise_mv, "theta.peak": peak})
    at_1x, faster = (mae.score(mae.play(run, speed=speed)).f1 for speed in (1, 1.1))
    assert (at_1x > 0.5 and faster == 0) == frozen
    assert ("the very spikes of learning" in caplog.text) == frozen


def test_the_cure_for_a_plain_run_is_found_on_the_fast_engine(monkeypatch, caplog):
    """The plain engine would take a minute over it."""
    small = {"s_cells.columns": 2, "clock.kind": "gaussian", "dt_ms": 0.5, "synapses.weight": 0.3}
    learned = mae.learn(TUNE[:2], settings=ENSEMBLE | small)
    engines, measured = [], calibration._measured

    def watched(learned, played, *rest):
        engines.extend([learned.engine, played.engine])
        return measured(learned, played, *rest)

    monkeypatch.setattr(calibration, "_measured", watched)
    mae.play(learned, settings={"engine": "plain"})
    weight = float(caplog.text.rpartition("It works with synapses.weight=")[2])
    assert set(engines) == {"fast"}
    assert mae.score(mae.play(learned, settings={"synapses.weight": weight})).f1 == 1
