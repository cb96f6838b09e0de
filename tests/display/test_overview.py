"""The sentence that opens a summary, and the scores that follow it."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.analysis.matching import expected_notes
from mae_cli.analysis.scores import TITLES, Score
from mae_cli.display.sentences import fitting_scores, rhythm_limit, what_came_back
from tests.helpers.staged import as_played, playing, staged, trial_of

TEN = tuple(mae.Event(label, n, 0.5) for n, label in enumerate("abcdefghij"))


def in_turn(labels):
    return [mae.Event(label, n, 0.5) for n, label in enumerate(labels)]


@pytest.mark.parametrize(
    ("played", "sentence"),
    [
        ("abcdefghij", "All 10 notes came back, in the order heard."),
        ("bacdefghij", "All 10 notes came back, nearly in the order heard, but only 8 on time."),
        ("edcbafghij", "All 10 notes came back, roughly in the order heard, but only 6 on time."),
        ("fghijabcde", "All 10 notes came back, out of order."),
        ("jihgfedcba", "All 10 notes came back, in reverse order, but none on time."),
        ("abc", "3 of the 10 notes came back, in the order heard."),
        ("ab", "2 of the 10 notes came back."),
        ("abcdd", "4 of the 10 notes came back, in the order heard, with 1 extra."),
        ("bcdef", "5 of the 10 notes came back, in the order heard, but none on time."),
        ("aaaaaaab", "Most of the 8 notes played were extra; 1 of the 10 notes began on time."),
        ("", "No note came back."),
    ],
)
def test_the_sentence_says_how_many_and_in_what_order(played, sentence):
    assert what_came_back([mae.score(staged(TEN, in_turn(played)))]) == sentence


def test_a_reversed_replay_is_in_reverse_order():
    run = staged(TEN, as_played(TEN, 1, True), settings={"playback.reverse": True})
    assert what_came_back([mae.score(run)]) == "All 10 notes came back, in reverse order."


def test_cells_that_fire_throughout_come_first_in_the_sentence():
    """A note spans 1 + 500 / 130 cycles, and each cell fires in 10,000 / 130 of them."""
    throughout = trial_of({cell: np.arange(0, 10, 0.025) for cell in range(10)})
    score = mae.score(staged(TEN, throughout))
    assert score.firing_ratio == pytest.approx(10_000 / 630, abs=0.3)
    assert what_came_back([score]) == (
        "The γ cells fired throughout, for 16 times as long as the notes; 1 of the 10 notes began "
        "on time."
    )
    late = [replace(note, onset=note.onset + 3) for note in TEN]
    assert mae.score(staged(TEN, late)).firing_ratio == pytest.approx(1, abs=0.05)


def test_a_circuit_that_noise_broke_is_not_said_to_work(cli):
    noisy = ("--preset", "paper-0.3", "--set", "s_cells.noise_mv=0.4", "--out", "r.html")
    Path("c.yaml").write_text("seed: 0")
    assert cli("mimic", "c.yaml", *noisy).out.startswith("The γ cells fired throughout")
    assert "The γ cells fired throughout" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("reverse", [False, True])
def test_a_path_that_turns_has_an_order_of_its_own(cli, reverse):
    """It passes a, b, c, turns in d, and passes c, b and a again."""
    settings = {"playback": {"tempo": [(3.25, 1), (3.25, -1)], "reverse": reverse}}
    expected = expected_notes(staged(TEN, (), settings=settings).playback, TEN)
    trial = replace(playing(expected, "abcdefghij"), clock_speed=-1.0 if reverse else 1.0)
    mae.save(staged(TEN, trial, settings=settings), "r.h5")
    assert cli("analyze", "r.h5").out.startswith("All 7 notes came back, in the order of the path.")


def test_one_note_and_several_trials():
    assert what_came_back([mae.score(staged(TEN[:1], TEN[:1]))]) == "The note came back."
    run = staged(TEN, TEN, TEN[:9])
    assert what_came_back([mae.score(run, trial=n) for n in (0, 1)]) == (
        "On average over 2 trials, 9.5 of the 10 notes came back, in the order heard."
    )


@pytest.mark.parametrize(
    ("r2", "by_channel", "sentence"),
    [
        (0.9, {"a": 0.8, "b": 1, "flat": None}, "2 signals came back, with R² = 0.9."),
        (-1.0, {"a": -1}, "The replay of the one signal is no better than a flat line (R² = -1)."),
        (0.1, {"a": 0.1}, "The replay of the one signal is poor (R² = 0.1)."),
        (None, {"a": None}, "Every signal is constant, so there is nothing to score."),
    ],
)
def test_signals(r2, by_channel, sentence):
    assert what_came_back([Score(r2=r2, r2_by_channel=by_channel)]) == sentence


@pytest.mark.parametrize(
    ("settings", "pulses", "limited", "whole_notes"),
    [
        ({"playback.speed": 2.3}, [0.1], False, False),  # 150 / 2.3 ms is just over 65 ms
        ({"playback.speed": 2.4}, [0.1], True, False),
        ({"playback.speed": 0.75}, [0.1], False, True),
        ({"playback.speed": 3, "s_cells.columns": 4}, [0.1], False, True),
        ({"playback.speed": 10}, [], False, True),
    ],
)
def test_half_a_theta_cycle_limits_the_timing(settings, pulses, limited, whole_notes):
    run = staged(TEN, trial_of(theta_s=pulses), settings=settings)
    late, on_time = (SimpleNamespace(recall=share, notes_present=1) for share in (0.5, 1))
    assert (rhythm_limit(run, [late]) is not None) == limited
    assert rhythm_limit(run, [on_time]) is None
    assert ("f1_offsets" in fitting_scores(run)) == whole_notes
    assert rhythm_limit(replace(run, signals=True), [late]) is None


def test_the_first_thing_that_a_user_sees(cli, learned):
    mae.save(mae.play(learned, speed=3, reverse=True), "runs/r.h5")
    brief, whole = cli("analyze").out, cli("analyze", "--all").out
    assert "came back, in reverse order" in brief.splitlines()[0]
    assert "within 50 ms, but theta places a note only to about 65 ms" in brief
    assert brief.index("notes present") < brief.index("note F1 within 150 ms")
    titles = [title for name, title in TITLES.items() if name not in ("r2", "intrusions")]
    assert sum(title in brief for title in titles) <= 6
    assert all(title in whole for title in titles)
    assert set(TITLES) <= set(json.loads(cli("analyze", "--json").out))
