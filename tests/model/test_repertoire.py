"""Many sequences in one network."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.analysis.traces import gamma_states
from mae_cli.config.document import value_at
from mae_cli.model.cells import s_layer
from mae_cli.model.engine.fast import gamma
from mae_cli.model.play import ColumnPlay, trial_trajectory
from mae_cli.storage.run_file import run_bytes
from tests.helpers.paths import FIXTURES

pytestmark = pytest.mark.usefixtures("messages")
SMALL = {"s_cells.columns": 6, "clock.length_s": 4}
NAMES = ("ode", "jig", "reel", "air")


def tune(number, notes=8):
    pitches = np.random.default_rng(number).integers(60 - number, 66, notes)
    return [(str(pitch), 0.4 * n, 0.3, 0.6) for n, pitch in enumerate(pitches)]


def labels(replay):
    return [note.label for note in mae.decode(replay)]


def learned_in_turn(settings, names=NAMES):
    run = mae.learn(tune(0), cue=names[0], settings=settings)
    for number, name in enumerate(names[1:], 1):
        run = mae.learn(tune(number, 8 - number), into=run, cue=name)
    return run


@pytest.fixture(scope="module")
def four():
    return learned_in_turn(SMALL)


@pytest.mark.parametrize("number", range(4))
def test_each_cue_recalls_its_own_sequence_by_synchrony(four, number):
    replay = mae.play(four, cue=NAMES[number])
    assert labels(replay) == [note[0] for note in tune(number, 8 - number)]
    assert (mae.score(replay).f1, mae.score(replay).intrusions) == (1, 0)
    for control in ("jitter", "unlearned"):
        left = mae.score(mae.play(four, cue=NAMES[number], control=control)).gamma_spikes
        assert left < 0.05 * mae.score(replay).gamma_spikes


@pytest.mark.parametrize(
    "options",
    [
        {"speed": 0.7, "reverse": True},
        {"tempo": [(0, 1), (2, 0.5)], "start": 0.75},
        {"settings": {"damage.s_cells": 0.2}},
    ],
)
def test_a_recalled_sequence_plays_as_any_other(four, options):
    assert mae.score(mae.play(four, cue="jig", **options)).f1 == 1


def test_a_later_sequence_moves_no_spike_of_an_earlier_one(four):
    alone, among = mae.play(learned_in_turn(SMALL, NAMES[:1])), mae.play(four, cue="ode")
    assert np.array_equal(mae.spikes(alone)["time"], mae.spikes(among)["time"])
    assert mae.play(four).config.cue == mae.play(among).config.cue == "air"


def test_the_cells_are_shared_and_a_cue_changes_only_their_units(four):
    one, other = (mae.cells(mae.play(four, cue=name)) for name in NAMES[:2])
    assert [name for name in one if not np.array_equal(one[name], other[name])] == ["unit"]
    assert np.array_equal(np.sort(one["unit"]), np.sort(other["unit"]))
    assert np.mean(one["unit"] == other["unit"]) < 0.02


@pytest.mark.parametrize("overlap", [0, 0.4, 1])
def test_cells_trade_places_with_their_like(overlap):
    gains = np.random.default_rng(0).random(6400)
    one, other = (s_layer._dealt(gains, overlap, mae.Stream(0), name) for name in "ab")
    assert sorted(one) == list(range(6400))
    assert np.mean(one == other) == pytest.approx(overlap, abs=0.03)
    assert abs(gains[one] - gains).max() < 0.025


def test_every_synapse_is_live_under_every_cue():
    """If the cues share their whole mapping, both sequences play at once."""
    run = learned_in_turn(SMALL | {"clock.cue_overlap": 1}, NAMES[:2])
    score = mae.score(mae.play(run, cue="ode"))
    assert (score.recall, score.intrusions, score.extra_notes) == (1, 7, 7)


@pytest.mark.parametrize(
    "stronger", [{"synapses.weight": 0.048, "synapses.inhibition": 0}, {"synapses.weight": 0.15}]
)
def test_the_bound_is_one_and_skipping_by_it_changes_no_spike(four, monkeypatch, stronger):
    monkeypatch.setattr(gamma, "CROWDED", 0)
    found, highest = [], gamma.highest_voltages
    monkeypatch.setattr(
        gamma, "highest_voltages", lambda *own: found.append(highest(*own)) or found[-1]
    )
    skipping = mae.play(four, cue="jig", settings=stronger, threads=1)
    assert 0.2 < np.mean(found[0] < 10) < 0.8
    network = mae.play(
        four, cue="jig", settings=stronger | {"gamma_cells.threshold_mv": 1000}
    ).playback.network
    played = ColumnPlay(network, trial_trajectory(network, 0), 0, 0, Workers())
    reached = gamma_states(played, np.arange(found[0].size)).max(axis=0)
    assert 0.45 < (reached / np.maximum(found[0], 1e-9)).max() <= 1
    monkeypatch.setattr(gamma, "CROWDED", np.inf)
    whole = mae.play(four, cue="jig", settings=stronger)
    assert all(
        np.array_equal(mae.spikes(whole)[key], mae.spikes(skipping)[key])
        for key in ("time", "cell")
    )


def test_a_budget_of_branches_forgets_the_oldest():
    def only_a(at):
        return [("a", at, 0.3, 0.6)]

    run = mae.learn(only_a(0), cue="0", settings=SMALL | {"learning.max_branches": 8})
    for number in range(1, 5):
        run = mae.learn(only_a(number / 2), into=run, cue=str(number))
    assert np.bincount(run.network.wiring.node_column).tolist() == [8] * 6
    assert [mae.score(mae.play(run, cue=name)).f1 for name in "0134"] == [0, 0, 1, 1]


def test_with_no_branches_sequences_share_their_gamma_cells():
    first = mae.learn([("b", 0, 0.3), ("a", 0.5, 0.3)], preset="paper", cue="x")
    table = mae.wiring(mae.learn([("b", 0.4, 0.3), ("c", 0, 0.3)], into=first, cue="y"))
    only_first, both, only_second = np.bincount(table["gamma_cell"])
    assert only_first == only_second == 30
    assert 54 <= both <= 60  # a cell that both sequences choose makes one synapse, and few are
    assert set(mae.wiring(first)["s_cell"][30:]) < set(table["s_cell"][table["label"] == "b"])


def test_signals_are_recalled_in_their_own_channels(tmp_path):
    times_s, run = np.arange(0, 2, 0.02), None
    for name, header, hz in (("a", "x,y", 3), ("b", "y,z", 5)):
        rows = np.column_stack([times_s, np.sin(hz * times_s), hz * np.cos(times_s)])
        np.savetxt(tmp_path / "s.csv", rows, delimiter=",", header=f"time,{header}", comments="")
        run = mae.learn(tmp_path / "s.csv", into=run, cue=name, settings={"sequence.signals": True})
    for name, absent in (("a", "z"), ("b", "x")):
        replay = mae.play(run, cue=name)
        assert list(mae.decode_signals(replay)) == ["time", "x", "y", "z"]
        assert np.ptp(mae.decode_signals(replay)[absent]) == mae.score(replay).intrusions == 0
        assert mae.score(replay).r2 > 0.9
    mae.report(replay, tmp_path / "r.html")
    with pytest.raises(mae.InputError, match="holds signals"):
        mae.learn(tune(0, 2), into=run, cue="notes")


def test_another_sequences_signal_shows_when_it_intrudes(cli):
    """With one mapping for both cues, both sequences play at once."""
    Path("a.csv").write_text("time,x\n0,0\n0.4,1\n0.8,0\n")
    Path("b.csv").write_text("time,z\n0,10\n0.4,20\n0.8,30\n")
    cli("learn", "a.csv", "--signals", "--cue", "a", "--set", "clock.cue_overlap=1", "-o", "n.h5")
    cli("learn", "b.csv", "--signals", "--cue", "b", "--into", "n.h5", "-o", "n.h5")
    cli("play", "n.h5", "--cue", "a", "-o", "p.h5")
    table = mae.decode_signals(mae.load("p.h5"))
    assert np.interp([0.2, 0.6], table["time"], table["z"]) == pytest.approx([15, 25], abs=2.5)
    assert "1 of other sequences came too" in cli("analyze", "p.h5").out
    cli("analyze", "plot", "p.h5", "-o", "p.png")


@pytest.mark.parametrize(
    "own",
    [
        {"damage.synapses": 0.8},
        {"playback.speed": 2},
        {"synapses.weight": "auto"},
        {"synapses.tau_off_ms": 1},
        {"notes.min_spikes": 50},
    ],
)
def test_settings_given_with_one_sequence_are_its_alone(four, own, tmp_path):
    ((key, value),) = own.items()
    run = mae.learn(tune(4), into=four, cue="changed", settings=own)
    mae.save(mae.learn(tune(5), into=run, cue="later"), tmp_path / "n.h5")
    run, usual = mae.load(tmp_path / "n.h5"), mae.play(four, cue="jig")
    assert mae.decode(mae.play(run, cue="jig")) == mae.decode(usual) != ()
    assert value_at(mae.play(run, cue="later").config, key) == value_at(usual.config, key)
    changed = mae.play(run, cue="changed")
    assert changed.auto_weight if value == "auto" else value_at(changed.config, key) == value


@pytest.mark.parametrize("base", ["n.h5", {"sequence": {"others": 1, "pattern": {"notes": 3}}}])
@pytest.mark.usefixtures("no_workers")
def test_a_sweeps_run_file_keeps_its_point_to_its_own_playback(cli, four, base):
    mae.save(four, "n.h5")
    grid = {"damage.synapses": [0.8, 0], "playback.speed": [2]}
    table = mae.sweep({"base": base, "grid": grid}, "d", workers=1)
    damaged, whole = (mae.load(Path("d", name)) for name in table["file"])
    assert (damaged.config.damage.synapses, damaged.speed) == (0.8, 2)
    for cue in damaged.cues:
        again = mae.play(damaged, cue=cue)
        assert (again.config.damage.synapses, again.speed) == (0, 1)
        assert mae.decode(again) == mae.decode(mae.play(whole, cue=cue)) != ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cue": "jig"}, "already has a sequence called 'jig'"),
        ({}, "needs a name"),
        ({"cue": " x"}, "no space at an end"),
        ({"cue": "x", "source": tune(0, 11)}, r"lasts 4\.3 s, but the clock has room for 4 s"),
        ({"cue": "x", "seed": 3}, "seed is 0 in the network"),
        ({"cue": "x", "settings": {"learning.synapses": 9}}, "synapses is 30 in the network"),
    ],
)
def test_what_cannot_be_added(four, options, message):
    with pytest.raises(mae.InputError, match=message):
        mae.learn(**{"source": tune(9), "into": four} | options)


def test_an_unknown_cue_is_refused_with_the_nearest(four, learned):
    with pytest.raises(mae.InputError, match="'real'; the nearest of 4 are 'reel', "):
        mae.play(four, cue="real")
    with pytest.raises(mae.InputError, match="one sequence has no cue"):
        mae.play(learned, cue="x")


def test_an_old_file_can_be_added_to_and_still_plays_as_it_did():
    old = mae.load(FIXTURES / "format-1.h5")
    run = mae.learn([("new", 0.1, 0.4, 0.6)], into=old, cue="new")
    assert (run.cues, labels(mae.play(run, cue="new"))) == ((None, "new"), ["new"])
    assert mae.decode(mae.play(run)) == mae.decode(mae.play(old))
    with pytest.raises(mae.InputError, match="holds signals"):
        mae.learn([("new", 0, 0.1)], into=mae.load(FIXTURES / "format-2.h5"), cue="new")


def test_the_commands(cli, four):
    mae.save(four, "n.h5")
    before = Path("n.h5").read_bytes()
    Path("t.csv").write_text("label,onset,duration\nx,0,0.3\ny,1,0.3\n")
    added = json.loads(cli("learn", "t.csv", "--cue", "=1", "--into", "n.h5", "--json").out)
    assert (added["cues"], Path("n.h5").read_bytes()) == ([*NAMES, "=1"], before)
    listed = json.loads(cli("inspect", added["out"], "--json").out)
    assert [own["events"] for own in listed["sequences"]] == [8, 7, 6, 5, 2]
    assert "room for 4 s" in cli("inspect", "n.h5").out
    assert "of 'jig'" in cli("play", "--cue", "jig").out
    assert "intrusions" in cli("analyze").out
    for command in ("report", "plot", "export", "synchrony"):
        cli("analyze", command)
    Path("s.yaml").write_text(
        "base: n.h5\nseeds: 2\ngrid: {cue: [ode, air], playback.control: [none, unlearned]}"
    )
    table = mae.sweep("s.yaml", "d", workers=1, scores_only=True)
    assert table["f1"].tolist() == [1, 1, 0, 0] * 2
    assert table["target_notes"].tolist() == [8] * 4 + [5] * 4
    assert len(set(table["gamma_spikes"][[0, 1, 4, 5]])) > 2  # each seed has its own noise


def test_a_kill_while_adding_in_place_loses_nothing(cli, four, monkeypatch):
    """The file is stopped at the last moment before it would replace the old one."""
    mae.save(four, "n.h5")
    shutil.copy("n.h5", "kept.h5")

    def killed(*_):
        raise SystemExit(143)

    monkeypatch.setattr(os, "fsync", killed)
    cli("learn", "--cue", "x", "--duration", 1, "--into", "n.h5", "--out", "n.h5", code=143)
    assert Path("n.h5").read_bytes() == Path("kept.h5").read_bytes()


def test_playback_is_blind_to_the_other_sequences(four):
    blind = replace(four, repertoire=())
    assert mae.decode(mae.play(blind)) == mae.decode(mae.play(four))
    assert len(run_bytes(blind)) < len(run_bytes(four))


def test_the_learning_spikes_of_an_added_sequence_keep_their_labels():
    """Its labels fall between the first one's, so their numbers in the network are not its own."""
    first = mae.learn([("60", 0, 0.3), ("64", 0.4, 0.3)], cue="a", settings=SMALL)
    both = mae.learn([("67", 0, 0.3), ("62", 0.5, 0.3)], cue="b", into=first)
    heard = mae.spikes(both, "gamma")
    assert set(heard["label"][heard["time"] < 0.4]) == {"67"}
    assert set(heard["label"][heard["time"] > 0.4]) == {"62"}
