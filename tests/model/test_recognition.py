"""Naming a tune from its opening. Each query is made from a known tune, key and speed."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.display.formats import notes_file
from mae_cli.inputs.melody import melody_of
from mae_cli.inputs.sequence import labels_of, pitch_of
from mae_cli.model.recognition import hearing, layer, rehearsal
from mae_cli.run.recalling import recognising_config
from tests.helpers.paths import FIXTURES, ROOT
from tests.helpers.voices import melody, sing

SMALL = {"s_cells.columns": 4}
ROOM = {"clock.length_s": 7}
FOLDER = ROOT / "mae_cli/sequences"
NAMES = tuple(sorted(path.stem for path in FOLDER.glob("*.csv")))


@pytest.fixture(scope="module")
def six():
    return mae.learn(FOLDER, settings=SMALL)


def opening(name, speed=1.0, key=0, seconds=6.0, late_s=0.0):
    notes = mae.read_events(FOLDER / f"{name}.csv")
    return [
        mae.Event(str(pitch_of(n.label) + key), late_s + n.onset / speed, n.duration / speed)
        for n in notes
        if n.end / speed <= seconds
    ]


def write(name, events):
    Path(name).write_bytes(notes_file(tuple(events), labels_of(events), Path(name).suffix))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("speed", "key"), [(0.7, -19), (1.0, 0), (1.45, 5)])
def test_any_key_and_speed(six, name, speed, key):
    query = opening(name, speed, key, late_s=0.7)
    found = mae.recall(six, query)
    assert (found.cue, found.doubt) == (name, None)
    assert found.speed == pytest.approx(speed, rel=0.05)
    assert found.end_s == pytest.approx((query[-1].end - 0.7) * speed, abs=0.3)
    responses = [response for _, response in found.ranking]
    assert responses == sorted(responses, reverse=True) and len(responses) == 6


@pytest.mark.parametrize("control", ["jitter", "shuffle", "no-theta"])
def test_no_tune_is_named_without_synchrony(six, control):
    for name in NAMES:
        found = mae.recall(six, opening(name), control=control)
        assert found.cue is None and found.ranking[0][1] < 5


@pytest.mark.parametrize("column", layer.COLUMNS)
def test_stdp_finds_the_cell_of_each_row_whose_gain_cancels_its_input(six, column):
    tune = melody_of(six.sequences[2].target)
    rows = layer.ROW * np.arange(64)
    known = np.array([rows + 24 + tune.held(speed)[column] for speed in layer.SPEEDS])
    assert layer.peak_currents(known[0]) * layer.rates(tune.held(0.6)[column]) == pytest.approx(0.6)
    chosen = zip(six.recognition.s_cells[2, column], known, strict=True)
    assert np.mean([np.isin(cells, right).mean() for cells, right in chosen]) > 0.85
    cells = six.recognition.s_cells[2, column].astype(int)
    assert abs(cells - np.take_along_axis(known, cells // layer.ROW, 1)).max() <= 1


def test_the_rule_makes_the_synapses(monkeypatch):
    def recalled():
        run = mae.learn(opening(NAMES[0]), cue="x", designed=True, settings=SMALL)
        return mae.recall(run, opening(NAMES[0]))

    intact = recalled()
    monkeypatch.setattr("mae_cli.model.equations.reward", lambda lag_ms, *_: lag_ms**2)
    perverse = recalled()
    assert (intact.cue, perverse.cue) == ("x", None)
    assert perverse.ranking[0][1] < intact.ranking[0][1] / 4


def test_recall_sees_no_stored_note(six):
    blank = (mae.Event("60", 0, 1),)
    blind = replace(six, repertoire=tuple(replace(s, target=blank) for s in six.repertoire))
    assert mae.recall(replace(blind, target=blank), opening(NAMES[1])).cue == NAMES[1]


def test_tunes_that_were_never_learned_get_no_name(six):
    strangers = [melody(np.random.default_rng(seed), 50, 0.4) for seed in range(12)]
    assert sum(mae.recall(six, notes).cue is not None for notes in strangers) <= 1


def test_two_tunes_that_begin_alike_cannot_be_told_apart(six):
    twins = mae.learn(opening(NAMES[0], seconds=9), cue="twin", into=six)
    found = mae.recall(twins, opening(NAMES[0]))
    assert found.doubt == "the best two respond nearly alike"
    assert {cue for cue, _ in found.ranking[:2]} == {NAMES[0], "twin"}


def test_rhythm_tells_apart_two_tunes_whose_pitches_run_alike():
    pitches = [60, 67, 64, 72, 65, 59, 62, 69]
    held = [(pitch, 0.8 * n, 0.75) for n, pitch in enumerate(pitches)]
    struck = [(pitch, at + k * 0.2, 0.15) for pitch, at, _ in held[::2] for k in range(4)]
    struck += held[1::2]
    run = mae.learn(struck, cue="struck", into=mae.learn(held, cue="held", settings=SMALL | ROOM))
    assert [mae.recall(run, query).ranking[0][0] for query in (held, struck)] == ["held", "struck"]
    first, second = mae.recall(run, held).ranking
    assert first[1] > second[1] + 10


def test_a_flat_query_does_not_name_a_flat_tune():
    nearly_flat = [(60 + (n == 9), n / 2, 0.4) for n in range(16)]
    run = mae.learn(nearly_flat, cue="flat", settings=SMALL)
    found = mae.recall(run, [(55, 0, 8)])
    assert found.cue is None and found.guess == "flat" and found.ranking[0][1] > 25


def test_the_melody_of_chords_is_their_top_and_a_rest_holds_it():
    notes = [("60", 1, 0.25), ("67", 1.01, 0.25), ("drum 36", 0, 3), ("62", 1.5, 0.25)]
    found = melody_of(tuple(mae.Event(*note) for note in notes))
    assert found.first_s == 1
    pitches, lengths = found.heard()
    assert (pitches + 63).tolist() == [67] * 4 + [62] * 2
    assert 0.4 * np.exp(lengths / 4) == pytest.approx([0.49] * 4 + [0.25] * 2, rel=0.13)


def test_the_plain_engine_learns_and_hears_alike(monkeypatch):
    monkeypatch.setattr(rehearsal, "REHEARSAL_MS", 250.0)
    monkeypatch.setattr(hearing, "LISTENING_MS", 500.0)
    tiny = {"s_cells.columns": 1, "clock.kind": "gaussian"}
    tune = [(pitch, n / 4, 0.2) for n, pitch in enumerate([60, 67, 64, 72, 65, 59])]
    fast, plain = (
        mae.learn(tune, cue="x", settings=tiny | {"engine": e}) for e in ("fast", "plain")
    )
    assert (
        np.isin(plain.recognition.s_cells[0, 0, 12], fast.recognition.s_cells[0, 0, 12]).mean()
        > 0.9
    )
    one, other = (mae.recall(fast, tune, settings={"engine": e}) for e in ("fast", "plain"))
    assert one.ranking[0][1] == pytest.approx(other.ranking[0][1], abs=2) and one.cue == "x"


def test_settings_reach_the_cells_or_are_refused(six):
    query = opening(NAMES[0])
    intact = mae.recall(six, query).ranking[0][1]
    assert mae.recall(six, query, settings={"s_cells.noise_mv": 2}).ranking[0][1] < intact / 2
    assert mae.recall(six, query, settings={"damage.synapses": 0.3}).cue == NAMES[0]
    assert mae.recall(six, query, threads=1) == mae.recall(six, query, threads=2)
    for options, words in [
        ({"settings": {"clock.drift": 0.1}}, "clock.drift has no part in a recall"),
        ({"settings": {"synapses.weight": "auto"}}, "should be a number"),
        ({"settings": {"sequence.signals": True}}, "not continuous signals"),
        ({"control": "unlearned"}, "changes the cue"),
    ]:
        with pytest.raises(mae.InputError, match=words):
            mae.recall(six, query, **options)


def test_a_voice_is_named_and_the_tune_goes_on(cli, six):
    soundfile = pytest.importorskip("soundfile")
    mae.save(six, "n.h5")
    query = opening("greensleeves", 0.8, -17)
    soundfile.write("q.wav", sing(query, np.random.default_rng(0), cents=30), 16_000)
    printed = cli("recall", "n.h5", "q.wav", "-o", "on.h5", "--figure", "why.svg", "--json").out
    (answer,) = json.loads(printed)["queries"]
    assert (answer["file"], answer["cue"]) == ("q.wav", "greensleeves")
    assert answer["speed"] == pytest.approx(0.8, abs=0.04)
    assert answer["ranking"][0]["cue"] == "greensleeves" and len(answer["ranking"]) == 6
    rest = mae.load("on.h5")
    assert rest.speed == answer["speed"]
    sung_and_played = [note.label for note in mae.decode(rest)][-(25 - len(query)) :]
    assert sung_and_played == [note.label for note in rest.target[len(query) :]]
    assert len(mae.decode(rest)) <= 26 - len(query)
    assert "greensleeves at" in Path("why.svg").read_text("utf-8")
    assert mae.recall(rest, query).cue == "greensleeves"


def test_silence_noise_and_one_note_get_no_tune(cli, six):
    soundfile = pytest.importorskip("soundfile")
    mae.save(six, "n.h5")
    soundfile.write("silence.wav", np.zeros(32_000), 16_000)
    soundfile.write("noise.wav", np.random.default_rng(0).normal(0, 0.1, 32_000), 16_000)
    write("one.mid", [mae.Event("60", 0, 3)])
    Path("words.csv").write_text("label,onset,duration\nhello,0,1\n")
    files = ["silence.wav", "noise.wav", "one.mid", "words.csv"]
    answers = json.loads(cli("recall", "n.h5", *files, "--json").out)["queries"]
    assert [(a["file"], a["cue"], len(a["ranking"])) for a in answers] == [
        (file, None, 6) for file in files
    ]
    done = cli("recall", "n.h5", "silence.wav", "-o", "on.h5", "--figure", "why.png")
    assert "no tune stands out" in done.out and done.err.count("is not written") == 2
    assert not Path("on.h5").exists()
    assert "for one query" in cli("recall", "n.h5", *files, "-o", "on.h5", code=2).err
    assert "is an input" in cli("recall", "n.h5", "one.mid", "-o", "n.h5", code=2).err


def test_playing_on_allows_for_a_late_start_and_ignores_a_stored_direction(cli):
    tune = opening(NAMES[0], seconds=9, late_s=2)
    backwards = SMALL | {"playback.reverse": True}
    mae.save(mae.learn(tune, cue="x", settings=backwards), "n.h5")
    write("whole.mid", tune)
    cli("recall", "n.h5", "whole.mid", "--duration", 6, "-o", "on.h5")
    played = mae.load("on.h5").config.playback
    assert not played.reverse and played.start_s == pytest.approx(6, abs=0.3)
    write("more.mid", [*tune, mae.Event("60", 12, 1)])
    assert "reaches the tune's end" in cli("recall", "n.h5", "more.mid", "-o", "x.h5").err


def test_the_picture_has_the_best_two_and_their_own_spikes(six):
    found = mae.recall(six, opening(NAMES[0]))
    panels = found.plot().axes
    for column, (cue, _) in enumerate(found.ranking[:2]):
        assert panels[column].get_title("left").startswith(cue)
        times_ms = np.array(
            [line[0, 0] for line in panels[4 + column].collections[0].get_segments()]
        )
        assert f"x\n{np.sum(times_ms >= 100) / 2:.0f} spikes" in panels[column].get_title("left")
    winner, next_best = (np.isclose(panels[n].lines[0].get_ydata(), 0.6).mean() for n in (0, 1))
    assert winner > 0.8 > 0.6 > next_best
    assert panels[0].lines[0].get_xdata()[:3] == pytest.approx([0.0625, 0.1875, 0.3125])
    s_ms, voltage_ms = panels[2].lines[0].get_xdata(), panels[4].lines[0].get_xdata()
    assert (np.nanmax(s_ms), voltage_ms[-1]) == pytest.approx((2100, 2100), rel=0.06)
    assert {round(pulse.get_width(), 6) for pulse in panels[2].patches} == {
        2 * six.config.theta.tau_ms
    }
    assert panels[4].collections[0].get_segments()[0][1, 1] > panels[4].lines[1].get_ydata()[0]


def test_what_cannot_be_recognised_says_why(cli, six, caplog):
    write("q.mid", opening(NAMES[0]))
    assert "It has no cue" in cli("recall", FIXTURES / "format-1.h5", "q.mid", code=2).err
    mae.save(six, "old.h5")
    with h5py.File("old.h5", "r+") as file:
        del file["recognition"]
    assert "An earlier mae learned no synapses" in cli("recall", "old.h5", "q.mid", code=2).err
    mixed = mae.learn(opening(NAMES[0]), cue="new", into=mae.load("old.h5"))
    mae.save(mae.learn([("hello", 0, 0.3)], cue="words", into=mixed), "mixed.h5")
    done = cli("recall", "mixed.h5", "q.mid")
    assert "'new'" in done.out and "'words' cannot be recognised. Recognition compares" in " ".join(
        done.err.split()
    )
    assert mae.learn(opening(NAMES[0]), settings=SMALL).recognition is None
    with h5py.File("mixed.h5", "r+") as file:
        file["recognition/s_cell"][0, 0, 0, 0] = layer.CELLS
    assert "damaged" in cli("recall", "mixed.h5", "q.mid", code=2).err


def test_a_folder_is_learned_without_its_bad_files(cli):
    Path("tunes/inner").mkdir(parents=True)
    write("tunes/a.mid", opening(NAMES[0], seconds=2))
    write("tunes/long.csv", opening(NAMES[1], seconds=5))
    write("tunes/long.mid", opening(NAMES[2], seconds=2))
    Path("tunes/broken.mid").write_text("MThd")
    Path("tunes/days.csv").write_text("label,onset,duration\n60,0,1\n62,90000,1\n")
    Path("tunes/.hidden").touch()
    for _ in range(2):  # the second time, the network lies in the folder
        done = cli("learn", "tunes", "--set", "s_cells.columns=4", "-o", "tunes/n.h5")
    assert "Learned 3 sequence(s)" in done.out and "3 of its 5 files were learned" in done.err
    assert all(str(Path("tunes", name)) in done.err for name in ("broken.mid", "days.csv"))
    assert "2 of 3 sequences heard" in done.err
    run = mae.load("tunes/n.h5")
    assert run.cues == run.recognition.cues == ("a", "long", "long.mid")
    assert run.config.clock.length_s == pytest.approx(opening(NAMES[1], seconds=5)[-1].end, 1e-3)
    assert all(mae.score(mae.play(run, cue=cue)).recall == 1 for cue in run.cues)
    Path("more").mkdir()
    assert "holds no sequence" in cli("learn", "more", code=2).err
    write("more/b.mid", opening(NAMES[3], seconds=3))
    write("more/longer.mid", opening(NAMES[4], seconds=9))
    added = cli("learn", "more", "--into", "tunes/n.h5", "--json")
    assert json.loads(added.out)["cues"] == [*run.cues, "b"] and "longer.mid" in added.err
    assert "leave out the cue" in cli("learn", "more", "--cue", "x", code=2).err


def test_made_up_others_put_off_the_rehearsal_until_a_recall():
    tune, small = ROOT / "mae_cli/sequences/ode_to_joy.csv", {"s_cells.columns": 1}
    alone = mae.learn(tune, cue="ode", settings=small)
    crowded = mae.learn(tune, cue="ode", settings=small | {"sequence.others": 2})
    assert (alone.recognition is None, crowded.recognition is None) == (False, True)
    answer = mae.recall(crowded, tune)
    assert answer.cue == "ode"
    assert answer.ranking[0] == mae.recall(alone, tune).ranking[0]


def test_subfolders_give_their_names_to_the_cues(cli):
    for player in ("anna", "bo/slow"):
        Path("tunes", player).mkdir(parents=True)
        write(f"tunes/{player}/reel.mid", opening(NAMES[0], seconds=2))
    assert mae.learn("tunes", settings=SMALL).cues == ("anna/reel", "bo/slow/reel")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_a_name_that_is_not_utf8_is_spelt_out(cli):
    Path("tunes").mkdir()
    write(os.fsdecode(b"tunes/caf\xe9.mid"), opening(NAMES[0], seconds=2))
    cli("learn", "tunes", "--set", "s_cells.columns=1", "-o", "n.h5")
    assert mae.load("n.h5").cues == (r"caf\xe9",)
    study = {"s_cells": {"columns": 1}, "grid": {"sequence.file": "tunes/*.mid"}}
    table = mae.sweep(study, "d", workers=1)
    assert (table["sequence.file"][0], table["status"][0]) == (r"tunes/caf\xe9.mid", "ok")
    cli("analyze", "compare", "d")


def test_a_leader_short_of_a_name_is_a_guess_with_its_number(cli, six):
    mae.save(mae.learn(opening(NAMES[0], seconds=9), cue="twin", into=six), "n.h5")
    write("q.mid", opening(NAMES[0]))
    (answer,) = json.loads(cli("recall", "n.h5", "q.mid", "--json").out)["queries"]
    best, second = answer["ranking"][:2]
    assert (answer["cue"], answer["guess"]) == (None, best["cue"])
    ratio = float(answer["decided_by"].split()[2])
    assert ratio == pytest.approx(best["response"] / second["response"], abs=0.011)
    assert f"The best guess is '{best['cue']}'" in cli("recall", "n.h5", "q.mid").out


def test_a_tune_that_keeps_near_one_pitch_is_named_by_its_rhythm(six):
    beats = [1, 1, 2, 1, 1, 2, 1, 1, 1.5, 0.5, 4, 1, 1, 1.5, 0.5, 1, 1, 1, 0.5, 0.5]
    pitches = [64] * 7 + [67, 60, 62, 64] + [65] * 5 + [64] * 4
    onsets = np.cumsum([0, *beats[:-1]]) * 0.3
    bells = [(pitch, at, 0.28 * b) for pitch, at, b in zip(pitches, onsets, beats, strict=True)]
    run = mae.learn(bells, cue="bells", into=six)
    found = mae.recall(run, bells)
    assert (found.cue, "rhythm" in found.decided_by) == ("bells", True)
    held = mae.recall(run, [(55, 0, 7)])
    assert (held.cue, held.doubt) == (None, "the query's pitch moves too little")


def test_a_forgotten_tune_is_not_named():
    run = mae.learn(FOLDER, settings=SMALL | {"learning.max_branches": 40})
    oldest, newest = (mae.recall(run, opening(name)) for name in (NAMES[0], NAMES[-1]))
    assert mae.score(mae.play(run, cue=NAMES[0])).notes_present < 0.2
    assert (oldest.cue, oldest.guess, "forgotten" in oldest.doubt) == (None, None, True)
    assert newest.cue == NAMES[-1]


def test_a_grunt_before_the_hum_is_passed_over(six):
    found = mae.recall(six, [mae.Event("45", 0, 0.12), *opening(NAMES[2], late_s=1.2)])
    assert (found.cue, found.skipped_s) == (NAMES[2], pytest.approx(1.2, abs=0.01))
    assert found.end_s == pytest.approx(opening(NAMES[2])[-1].end, abs=0.3)


def test_a_tune_begins_where_its_melody_enters():
    bass = [mae.Event(str((36, 43, 48)[n % 3]), n / 2, 0.45) for n in range(22)]
    whole = [*bass, *opening(NAMES[2], seconds=7, late_s=4)]
    run = mae.learn(whole, cue="x", settings=SMALL)
    hummed = mae.recall(run, opening(NAMES[2]))
    assert (hummed.cue, mae.recall(run, whole).cue) == ("x", "x")
    assert hummed.end_s == pytest.approx(4 + opening(NAMES[2])[-1].end, abs=0.3)
    leaping = [mae.Event(str(60 + 12 * (n > 3)), n / 2, 0.45) for n in range(20)]
    assert melody_of((*bass, *leaping)).after_introduction() is None


@pytest.mark.parametrize(
    ("label", "pitch"),
    [("50.0", 50), ("50.5", None), ("E-4", 63), ("B-4", 70), ("C-1", 0), ("Db-1", 1)],
)
def test_other_ways_to_write_a_pitch(label, pitch):
    assert pitch_of(label) == pitch


def test_labels_that_are_not_heard_are_named(six, caplog):
    mae.recall(six, [*opening(NAMES[0]), mae.Event("H4", 1, 1), mae.Event("drum 36", 1, 1)])
    assert "are not heard: H4" in caplog.text and "drum" not in caplog.text


@pytest.mark.parametrize("options", [[], ["--columns", "onset,hz,duration"]])
def test_a_pitch_track_is_not_taken_for_notes(cli, options):
    frames = (f"{n / 100},{220 + n},0.9\n" for n in range(100))
    Path("f0.csv").write_text("time,frequency,confidence\n" + "".join(frames))
    assert "is a pitch track" in cli("inspect", "f0.csv", *options, code=2).err


def test_a_bad_query_stops_no_other(cli, six):
    mae.save(six, "n.h5")
    write("good.mid", opening(NAMES[0]))
    Path("bad.mid").write_text("MThd")
    bad, good = json.loads(cli("recall", "n.h5", "bad.mid", "good.mid", "--json").out)["queries"]
    assert (bad["cue"], bad["error"][:7], good["cue"]) == (None, "bad.mid", NAMES[0])
    assert "not heard: bad.mid" in cli("recall", "n.h5", "good.mid", "bad.mid").out
    assert "bad.mid" in cli("recall", "n.h5", "bad.mid", code=2).err


def test_a_recall_answers_for_its_query_and_plays_on_with_its_damage(cli, six):
    mae.save(six, "n.h5")
    write("q.mid", opening(NAMES[0]))
    other = f"sequence.file={FOLDER / NAMES[1]}.csv"
    assert "is the query" in cli("recall", "n.h5", "q.mid", "--set", other, code=2).err
    changes = ["--set", "damage.synapses=0.2", "--set", "s_cells.noise_mv=0.15"]
    done = cli("recall", "n.h5", "q.mid", *changes, "-o", "on.h5")
    assert mae.load("on.h5").config.damage.synapses == 0.2
    assert "s_cells.noise_mv: only the recognising cells" in done.err


def test_every_tune_has_the_same_weight_at_one_speed(six):
    config, levels = recognising_config(six.learned_config), np.zeros(64, int)
    nodes = hearing.Hearing(config, six.recognition, 0, levels, Workers()).nodes
    weights = nodes.scale[:-1].reshape(len(NAMES), -1)
    assert weights == pytest.approx(np.tile(np.exp(-(np.log(layer.SPEEDS) ** 2) / 2), (6, 1)))
