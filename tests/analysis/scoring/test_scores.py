"""Every score, against worked examples."""

from dataclasses import asdict, replace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli import Event
from mae_cli.analysis.matching import along, expected_signals, match, paced
from mae_cli.analysis.scores import TITLES, _paired_by_order, explained, score_notes
from mae_cli.inputs.sequence import Signals, length
from mae_cli.model.clock.path import ClockPath
from tests.helpers.staged import config_of, staged

# Six notes of 0.5 s, one a second, each louder than the last. The sequence ends at 5.5 s.
TARGET = tuple(Event(label, n, 0.5, 0.1 * (n + 1)) for n, label in enumerate("abcdef"))
# In the sequence's own time: label, onset error in s, factor on the duration, and intensity.
REPLAY = [
    ("a", 0.020, 1.1, 0.1),
    ("b", -0.040, 0.8, 0.3),
    ("c", 0.080, 1.4, 0.2),
    ("d", -0.120, 1.5, 0.4),
    ("e", 0.200, 1.0, 0.5),  # too late at every tolerance; f is never played
]
WAYS = [(1, False), (0.5, False), (4, False), (1, True), (3, True)]


def scored(config, target, notes):
    """As `score` does, with notes in playback time."""
    path = ClockPath.asked(config.playback, length(target))
    expected = along(path, tuple(target))
    return score_notes(config, paced(path, expected), paced(path, notes), path.velocity < 0)


def as_asked(speed, reverse):
    """The replay above, and two short extra notes, where this playback would have them."""
    notes = []
    for label, error, factor, intensity in REPLAY:
        place = "abcdef".index(label)
        onset = 5 - place if reverse else place
        notes.append(Event(label, (onset + error) / speed, 0.5 * factor / speed, intensity))
    return (*notes, Event("a", 8 / speed, 0.1 / speed), Event("b", 9 / speed, 0.1 / speed))


@pytest.mark.parametrize(("speed", "reverse"), WAYS)
def test_every_score_of_a_replay_with_known_errors(speed, reverse):
    config = config_of({"playback": {"speed": speed, "reverse": reverse}})
    found = asdict(scored(config, TARGET, as_asked(speed, reverse)))
    known = {
        "f1": 8 / 13,
        "precision": 4 / 7,
        "recall": 4 / 6,
        "tolerance_ms": 150,
        "f1_50ms": 4 / 13,
        "f1_100ms": 6 / 13,
        "f1_150ms": 8 / 13,
        "onset_error_ms": 60,
        "duration_error": 0.3,
        "intensity_spearman": 0.8,
        "order_correlation": -1 if reverse else 1,
        "notes_present": 5 / 6,
        "target_notes": 6,
        "decoded_notes": 7,
        "f1_offsets": 2 / 13,  # a ends 70 ms late, within 20% of 0.5 s; b ends 140 ms early
        "f1_velocities": 2 / 13,
        "missed_notes": 2,
        "extra_notes": 3,
    }
    assert {name: found[name] for name in known} == pytest.approx(known)
    tested_elsewhere = {"f1_by_cell", "r2", "intrusions", "firing_ratio", "input_synchrony"}
    assert TITLES.keys() - known.keys() == tested_elsewhere | {"gamma_spikes", "clock_speed"}


def test_a_score_has_its_trials_own_spikes_and_speed(learned):
    replay = mae.play(learned, speed=2, reverse=True, trials=2)
    found = mae.score(replay, trial=1)
    assert found.gamma_spikes == (mae.spikes(replay)["trial"] == 1).sum()
    assert found.clock_speed == pytest.approx(-2, rel=0.01)


@pytest.mark.parametrize(("late_ms", "hits"), [(49, 3), (50, 3), (51, 2), (101, 1), (151, 0)])
def test_the_fixed_tolerances_end_where_they_say(late_ms, hits):
    config = config_of({"scoring.tolerance_ms": 30})
    found = score_notes(config, TARGET[1:2], [Event("b", 1 + late_ms / 1000, 0.5)])
    assert (found.f1, found.f1_50ms + found.f1_100ms + found.f1_150ms) == (0, hits)


@pytest.mark.parametrize(("late_s", "fates"), [(0.14995, ["hit"]), (0.15005, ["missed", "extra"])])
@pytest.mark.parametrize("speed", [1, 4])
def test_a_notes_fate_turns_at_the_tolerance(speed, late_s, fates, monkeypatch):
    played = (Event("b", (1 + late_s) / speed, 0.1),)
    monkeypatch.setattr("mae_cli.analysis.matching.decode", lambda *_: played)
    run = staged(TARGET[1:2], (), settings={"playback.speed": speed})
    assert mae.matches(run)["status"].tolist() == fates


def test_a_silent_replay_scores_nothing():
    found = score_notes(config_of(), TARGET, ())
    assert (found.f1, found.precision, found.recall, found.notes_present) == (0, 0, 0, 0)
    assert (found.onset_error_ms, found.duration_error, found.order_correlation) == (None,) * 3


def test_order_is_of_the_notes_middles():
    # One swap of neighbours in six: 1 - 6 * 2 / (6 * 35).
    long_first = (replace(TARGET[0], duration=3.0), *TARGET[1:])
    assert score_notes(config_of(), TARGET, long_first).order_correlation == (
        pytest.approx(1 - 12 / 210)
    )


def test_too_few_replays_of_a_label_are_spread_over_its_notes():
    target = tuple(Event(label, n, 0.5) for n, label in enumerate("abaca"))
    found = score_notes(config_of(), target, target[1:4])
    assert (found.order_correlation, found.notes_present) == pytest.approx((1, 3 / 5))


@pytest.mark.parametrize(("speed", "reverse"), WAYS)
def test_matches_tell_each_notes_fate(speed, reverse):
    notes = [replace(n, onset=n.onset + 0.01 / speed) for n in as_asked(speed, reverse)]
    settings = {"playback": {"speed": speed, "reverse": reverse}, "notes.smoothing_ms": 1}
    table = mae.matches(staged(TARGET, notes, settings=settings))
    fates = sorted(zip(table["label"], table["status"], strict=True))
    assert [fate for fate in fates if fate[1] != "hit"] == [
        ("a", "extra"), ("b", "extra"), ("e", "extra"), ("e", "missed"), ("f", "missed"),
    ]  # fmt: skip
    hits = table["status"] == "hit"
    errors = dict(zip(table["label"][hits], table["onset_error_ms"][hits], strict=True))
    assert errors == pytest.approx({"a": 30, "b": -30, "c": 90, "d": -110}, abs=2)
    assert np.isnan(table["played_onset"][table["status"] == "missed"]).all()
    assert (
        np.diff(np.where(np.isnan(table["onset"]), table["played_onset"], table["onset"])) >= 0
    ).all()


@pytest.mark.parametrize("speed", [0.5, 1, 3])
@pytest.mark.parametrize(
    ("duration", "late", "longer", "whole"),
    [(0.1, 0.05, 0, 1), (0.1, -0.05, 0.1, 1), (0.1, 0.0501, -0.01, 0), (0.1, -0.0501, 0.01, 0),
     (0.1, 0, 0.0501, 0), (1, 0, 0.2, 1), (1, 0, -0.2, 1), (1, 0, 0.2001, 0)],
)  # fmt: skip
def test_a_whole_note_ends_within_50_ms_or_a_fifth(speed, duration, late, longer, whole):
    played = [Event("a", (1 + late) / speed, (duration + longer) / speed)]
    config = config_of({"playback.speed": speed})
    assert scored(config, (Event("a", 1, duration),), played).f1_offsets == whole


@pytest.mark.parametrize("speed", [0.5, 3])
def test_the_score_by_cell_is_at_50_ms_of_the_sequences_time(speed):
    notes = [replace(n, onset=n.onset + 0.01 / speed) for n in as_asked(speed, False)]
    found = mae.score(staged(TARGET, notes, settings={"playback.speed": speed}))
    assert found.f1_by_cell == pytest.approx(4 / 13)


@pytest.mark.parametrize(
    ("played", "places"), [(1, [3]), (2, [1, 5]), (3, [1, 3, 5]), (4, [0, 2, 4, 6])]
)
def test_replays_stand_for_the_middles_of_equal_shares_of_their_label(played, places):
    target = tuple(Event("a", n, 0.5) for n in range(7))
    assert [heard.onset for heard, _ in _paired_by_order(target, target[:played])] == places


def test_a_notes_middle_is_halfway_along_it():
    target = (Event("a", 0, 1), Event("b", 2, 1), Event("c", 4, 1))
    played = (Event("a", 2.9, 0.1), Event("b", 0, 6), Event("c", 3, 0.1))
    assert score_notes(config_of(), target, played).order_correlation == pytest.approx(1)


@pytest.mark.parametrize(
    ("played", "hits"), [([0.5, 1.01, 2.01, 3.01], [1, 2, 3]), ([2.01, 2.02, 2.5, 3.01], [2, 3])]
)
def test_each_note_of_a_label_is_matched_once_past_extras_and_misses(played, hits):
    target, notes = ([Event("a", onset, 0.1) for onset in own] for own in ([1, 2, 3], played))
    assert [heard.onset for heard, _ in match(target, notes, 0.05)] == hits


@pytest.mark.parametrize(("speed", "reverse"), [(1, False), (4, False), (2, True)])
def test_r2_of_a_replay_with_known_errors(speed, reverse):
    wanted = np.array([[0, 5, 1], [2, 5, np.nan], [4, 5, 3.0]])
    given = np.array([[1, 5, 3], [2, 0, 9], [3, 5, 1.0]])[:: -1 if reverse else 1]
    target, times_s = Signals(("a", "flat", "c"), np.arange(3.0), wanted), np.arange(3.0) / speed
    settings = {"playback": {"speed": speed, "reverse": reverse}}
    played = staged([Event("a", 0, 2)], [], settings=settings).playback
    found = explained(expected_signals(played, target), Signals(target.channels, times_s, given))
    assert found == {"a": pytest.approx(1 - 2 / 8), "flat": None, "c": pytest.approx(-3)}
