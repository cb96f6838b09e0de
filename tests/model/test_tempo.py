"""Whole replays along a path."""

import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import mae_cli as mae
from mae_cli.analysis.timing import of_runs, timing_of
from tests.helpers.recordings import timing_neurons

pytestmark = pytest.mark.usefixtures("messages")
# The onsets are worked out by hand, and not by the path.
TUNE = [(f"n{n}", 0.5 * n, 0.4, 0.6) for n in range(10)]
PATHS = {
    "slowing": (
        {"tempo": [(0, 2), (1.5, 2), (1.5, 0.5)]},
        [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2.5, 3.5, 4.5],
    ),
    "pause": (
        {"tempo": [(1.2, 1), (1.2, 0), (2.2, 0), (2.2, 1)], "duration": 2.45},
        [0, 0.5, 1, 2.5, 3],
    ),
    "turn": ({"tempo": [(1.2, 1), (1.2, -1)]}, [0, 0.5, 1, 1.5, 2]),
    "middle": ({"start": 3.2}, [0, 0.3, 0.8, 1.3]),
}
SMALL = {"s_cells.columns": 8, "record.s_cells": "none"}


@pytest.fixture(scope="module", params=["ensemble", "paper"])
def run(request):
    return mae.learn(TUNE, preset=request.param, seed=1)


@pytest.mark.parametrize("name", PATHS)
def test_notes_come_where_the_path_puts_them_and_not_under_jitter(run, name):
    options, onsets_s = PATHS[name]
    replay, jittered = (mae.play(run, control=own, **options) for own in (None, "jitter"))
    within_s = 0.06 if run.config.preset == "ensemble" else 0.3
    assert [note.onset for note in mae.decode(replay)] == pytest.approx(onsets_s, abs=within_s)
    assert mae.score(replay).f1 >= 0.9
    assert mae.score(jittered).gamma_spikes < 0.1 * mae.score(replay).gamma_spikes
    if name == "pause":
        assert mae.decode(replay)[2].duration == pytest.approx(1.4, abs=within_s)


def test_voltages_and_silences_follow_a_carried_path():
    run = mae.learn([("a", 0, 0.3), ("b", 30, 0.3)], settings=SMALL)
    replay = mae.play(run, tempo=[(0, 1), (1, 1), (1, 10), (3.8, 10), (3.8, 1)])
    assert [note.onset for note in mae.decode(replay)] == pytest.approx([0, 4.8], abs=0.07)
    spikes = mae.spikes(replay)
    times_s, mv = mae.voltages(replay, cells=spikes["cell"][-1:])
    assert np.isnan(mv[np.searchsorted(times_s, 2.5)])
    assert mv[np.searchsorted(times_s, spikes["time"][-1] - 1e-6)] == 0 < np.nanmax(mv)


def test_signals_follow_a_turn_and_a_part(tmp_path):
    times_s = np.arange(0, 3, 0.02)
    pd.DataFrame({"time": times_s, "x": np.sin(3 * times_s)}).to_csv(
        tmp_path / "s.csv", index=False
    )
    run = mae.learn(tmp_path / "s.csv", settings={"sequence.signals": True})
    replay = mae.play(run, tempo=[(1.5, 1), (1.5, -1)], start=1)
    found = mae.decode_signals(replay)
    assert np.corrcoef(found["x"], np.sin(3 * (2.5 - abs(found["time"] - 1.5))))[0, 1] > 0.95
    assert mae.score(replay).r2 > 0.9


def test_a_tempo_file_goes_through_every_command(cli):
    Path("t.csv").write_text("Time (ms),speed\n0,1\n1000,1\n1000,-2\n")
    cli("learn")
    played = json.loads(cli("play", "--tempo", "t.csv", "--start", 1, "--json").out)["out"]
    assert mae.load(played).config.playback.tempo == ((0, 1), (1, 1), (1, -2))
    assert "a tempo of -2 to 1x, from 1 s" in cli("analyze").out
    for command in ("plot", "report", "export", "notes", "doublets"):
        cli("analyze", command)
    mimicked = cli("mimic", "--tempo", "t.csv", "--duration", 2, "--out", "x.html", "--json")
    assert json.loads(mimicked.out)["f1"] > 0.85
    Path("d").mkdir()
    Path("d/s.yaml").write_text(
        "grid: {playback.tempo: [../t.csv, [[0, 2]]], playback.duration_s: [2]}"
    )
    assert mae.sweep("d/s.yaml", "out", workers=1)["target_notes"].tolist() == [5, 5]


def test_a_part_with_no_note_can_be_analyzed(cli):
    mae.save(mae.play(mae.learn([("a", 0, 0.3), ("b", 3, 0.3)]), start=1, duration=1), "r.h5")
    for command in ("summary", "notes"):
        cli("analyze", command, "r.h5")
    for command, name in (("plot", "r.png"), ("report", "r.html")):
        cli("analyze", command, "r.h5", "--out", name)
        assert Path(name).stat().st_size > 10_000
    assert mae.score(mae.load("r.h5")).target_notes == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,pace\n0,1\n", "t.csv: needs one column called speed"),
        ("time,speed\n0,1\n2,1\n1,1\n", "t.csv, line 4: the time is 1"),
        ("time,speed\n0,1\n1,fast\n", "t.csv, line 3: speed is 'fast'"),
    ],
)
def test_a_bad_tempo_file_is_named(learned, tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(mae.InputError, match=message):
        mae.play(learned, tempo=tmp_path / "t.csv")


def test_a_tempo_may_be_a_table(learned):
    table = pd.DataFrame({"speed": [1, 2], "time": [0, 4]})
    assert mae.play(learned, tempo=table).config.playback.tempo == ((0, 1), (4, 2))


@pytest.mark.parametrize(
    ("settings", "sd_s"),
    [
        ({"clock.drift": 0.06}, lambda t: 0.06 * t**0.5),
        ({"playback.speed_spread": 0.1}, lambda t: 0.1 * t / 3**0.5),
    ],
)
def test_onset_scatter_has_its_closed_form(settings, sd_s):
    notes = [(f"n{n}", at, 0.2, 0.6) for n, at in enumerate((1, 2.5, 4))]
    run = mae.learn(notes, settings=SMALL | {"clock.kind": "gaussian"})
    replay = mae.play(run, trials=100, settings=settings)
    found = timing_of(of_runs([replay], "run"))
    assert found.missed <= 3
    assert [own.sd_ms / 1000 for own in found.scatter] == pytest.approx(
        sd_s(np.array([1, 2.5, 4])), rel=0.2
    )
    assert np.mean([mae.score(replay, trial=n).recall for n in range(20)]) < 0.85


@pytest.mark.advised
def test_drift_in_learning_stays_in_the_wiring(caplog):
    drifting = {"s_cells.columns": 12, "clock.drift": 0.15, "clock.sample_ms": 2}
    run = mae.learn(TUNE, seed=3, settings=SMALL | drifting)
    one, other = (
        np.array(
            [note.onset for note in mae.decode(mae.play(run, seed=n, settings={"clock.drift": 0}))]
        )
        for n in (1, 2)
    )
    assert one == pytest.approx(other, abs=0.04)
    assert "the clock drifted while it learned" in caplog.text
    assert abs(one - 0.5 * np.arange(10)).max() > 0.12
    assert run.config.clock.length_s == pytest.approx(4.9 + 0.45 * 4.9**0.5)


def test_a_clock_draws_both_fixed_and_fresh_randomness():
    drawn = []

    @mae.register("clock", "moody")
    class Moody(mae.Clock):
        def rates(self, times_s, dial, stream, fresh):
            drawn.append((stream.generator().random(), fresh.generator().random()))
            return np.zeros((times_s.size, dial.units))

    mae.play(mae.learn(settings={"clock.kind": "moody", "learning.trials": 2}), trials=2)
    assert [len(set(own)) for own in zip(*drawn, strict=True)] == [1, 4]


def test_notes_follow_the_tempo_of_a_band_that_playback_is_not_told(tmp_path):
    spikes, notes = timing_neurons(60, 160), [("a", 0.3, 0.1, 0.6), ("b", 0.7, 0.1, 0.6)]
    banded = {"preset": "recorded", "clock.recorded.tempo_column": "produced", "s_cells.columns": 8}

    def onsets_s(run, band):
        replay = mae.play(run, settings={"clock.recorded.play_band": band})
        return [note.onset for note in mae.decode(replay)], mae.score(replay).f1

    mae.save(mae.learn(notes, clock=spikes, settings=banded), tmp_path / "n.h5")
    run = mae.load(tmp_path / "n.h5")
    for band, ratio in ((0, 0.69 / 1.04), (3, 1.21 / 1.04)):
        assert onsets_s(run, band) == (pytest.approx([0.3 * ratio, 0.7 * ratio], abs=0.06), 1)
    blind = replace(run.network.recorded, lengths_s=np.ones((2, 4)))
    blinded = onsets_s(replace(run, network=replace(run.network, recorded=blind)), 0)
    assert blinded[0] == onsets_s(run, 0)[0]
    assert blinded[1] < 1
    shuffled = np.random.default_rng(1).uniform(0.6, 1.3, 160)[spikes["trial"]]
    run = mae.learn(notes, clock=spikes | {"produced": shuffled}, settings=banded)
    assert onsets_s(run, 0)[0] == pytest.approx(onsets_s(run, 3)[0], abs=0.1)


@pytest.fixture(scope="module")
def banded():
    notes = [("a", 0.2, 0.1, 0.6), ("b", 0.5, 0.1, 0.6), ("c", 0.8, 0.1, 0.6)]
    settings = {"preset": "recorded", "clock.recorded.tempo_column": "produced"}
    return mae.learn(notes, clock=timing_neurons(60, 160), settings=settings)


@pytest.mark.parametrize(("band", "ratio"), [(0, 0.69 / 1.04), (3, 1.21 / 1.04)])
@pytest.mark.parametrize(
    ("options", "labels", "onsets_s"),
    [({"reverse": True}, "cba", [0, 0.3, 0.6]), ({"start": 0.4}, "bc", [0.1, 0.4])],
)
def test_a_band_is_reversed_and_cut_in_the_sequences_own_time(
    banded, band, ratio, options, labels, onsets_s
):
    replay = mae.play(banded, settings={"clock.recorded.play_band": band}, **options)
    table = mae.matches(replay)
    assert ("".join(table["label"]), set(table["status"])) == (labels, {"hit"})
    # The bands' mean lengths are those of an even spread, to within their sampling error.
    assert table["onset"] == pytest.approx(ratio * np.array(onsets_s), rel=0.08, abs=1e-6)


def test_a_reversed_band_that_format_3_holds_is_timed_anew(banded, tmp_path, caplog):
    """That format's time 0 lay at the learned length, which slow trials reach before the end."""
    replay = mae.play(banded, reverse=True, settings={"clock.recorded.play_band": 3})
    mae.save(replay, tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file.attrs["format_version"] = 3
        file["playback/trials/0"].attrs["lead_in_ms"] += 900 * (
            replay.playback.network.band_ratio - 1
        )
    opened = mae.spikes(mae.load(tmp_path / "r.h5"))
    assert opened["time"] == pytest.approx(mae.spikes(replay)["time"])
    assert "play it again" in caplog.text
    again = mae.play(mae.load(tmp_path / "r.h5"), settings=replay.config.model_dump())
    assert mae.decode(again) == mae.decode(replay)


@pytest.mark.parametrize(
    ("recorded", "change", "message"),
    [
        ({"play_band": 1}, {}, "play_band needs a tempo_column"),
        ({"tempo_column": "produced", "learn_band": 4}, {}, "the bands are 0 to 3"),
        ({"tempo_column": "length"}, {}, "no column of times called 'length'"),
        ({"tempo_column": "produced", "bands": 20}, {}, "too few; lower"),
        (
            {"tempo_column": "produced"},
            {"produced": lambda own: 1000 * own},
            "should be in seconds",
        ),
        ({"tempo_column": "produced"}, {"produced": lambda own: -own}, "should be above 0"),
        ({"tempo_column": "produced"}, {"produced": np.cumsum}, "varies within a trial"),
    ],
)
def test_bands_that_cannot_be_are_refused(recorded, change, message):
    spikes = timing_neurons(4, 40)
    spikes |= {name: how(spikes[name]) for name, how in change.items()}
    with pytest.raises(mae.InputError, match=message):
        mae.learn([("a", 0.3, 0.1)], clock=spikes, settings={"clock.recorded": recorded})


def test_a_tempo_is_refused_for_its_peak_speed_and_not_its_mean(learned):
    """The burst is brief, so the mean speed stays near 1."""
    with pytest.raises(mae.InputError, match="speed 800 is outside what this ring can reach"):
        mae.play(learned, speed=8, tempo=[(0, 0.125), (1, 0.125), (1.0001, 100), (1.0002, 0.125)])
