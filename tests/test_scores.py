"""Every score, and the note reader, against worked examples."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from staged import burst, config_of, staged, trial_of

import mae_cli as mae
from mae_cli import Event
from mae_cli.analysis.scores import TITLES, score_notes
from mae_cli.display.meanings import MEANINGS
from mae_cli.model.network import Wiring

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
    record = trial_of({0: [0.1, 0.2, 0.3]}, speed=-7.0)
    found = asdict(score_notes(config, TARGET, as_asked(speed, reverse), record))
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
        "gamma_spikes": 3,
        "clock_speed": -7,
        "f1_offsets": 2 / 13,  # a ends 70 ms late, within 20% of 0.5 s; b ends 140 ms early
        "f1_velocities": 2 / 13,
        "missed_notes": 2,
        "extra_notes": 3,
    }
    assert {name: found[name] for name in known} == pytest.approx(known)
    assert TITLES.keys() - known.keys() == {"f1_by_cell", "r2"}  # below, and in test_signals.py
    assert TITLES.keys() == MEANINGS.keys()


@pytest.mark.parametrize(("late_ms", "hits"), [(49, 3), (50, 3), (51, 2), (101, 1), (151, 0)])
def test_the_fixed_tolerances_end_where_they_say(late_ms, hits):
    config = config_of({"scoring.tolerance_ms": 30})
    found = score_notes(config, TARGET[1:2], [Event("b", 1 + late_ms / 1000, 0.5)], trial_of())
    assert (found.f1, found.f1_50ms + found.f1_100ms + found.f1_150ms) == (0, hits)


def test_a_silent_replay_scores_nothing():
    found = score_notes(config_of(), TARGET, (), trial_of())
    assert (found.f1, found.precision, found.recall, found.notes_present) == (0, 0, 0, 0)
    assert (found.onset_error_ms, found.duration_error, found.order_correlation) == (None,) * 3


def test_order_is_of_the_notes_middles():
    # One swap of neighbours in six: 1 - 6 * 2 / (6 * 35).
    long_first = (replace(TARGET[0], duration=3.0), *TARGET[1:])
    assert score_notes(config_of(), TARGET, long_first, trial_of()).order_correlation == (
        pytest.approx(1 - 12 / 210)
    )


def test_too_few_replays_of_a_label_are_spread_over_its_notes():
    target = tuple(Event(label, n, 0.5) for n, label in enumerate("abaca"))
    found = score_notes(config_of(), target, target[1:4], trial_of())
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


def read(times, **settings):
    speed = settings.pop("speed", 1)
    settings = {f"notes.{key}": value for key, value in settings.items()}
    run = staged(TARGET, trial_of({0: times}), settings={**settings, "playback.speed": speed})
    return mae.decode(run)


def spans(notes):
    return [time for note in notes for time in (note.onset, note.end)]


@pytest.mark.parametrize("current", [0.3, 0.45, 0.6])
def test_the_interval_gives_the_intensity(current):
    settled = 17 + 19 * current
    interval_s = (2 + 15 * np.log(settled / (settled - 20))) / 1000
    # A doublet of 3 ms answers one volley, and theta's long gap says nothing.
    times = np.cumsum([1, interval_s, 0.003, interval_s, 0.09])
    assert read(times)[0].intensity == pytest.approx((current - 0.25) / 0.4)


def test_intensity_has_bounds_and_a_default():
    assert [read(t)[0].intensity for t in ([1], [1, 1.009], [1, 1.099])] == [0.5, 1, 1 / 127]


@pytest.mark.parametrize("speed", [0.5, 1, 4])
def test_a_smoothed_burst_ends_at_half_its_density(speed):
    times = burst(Event("a", 1, 2), 0.002)
    found = read(times, smoothing_ms=40, edge=0.5, speed=speed)
    assert spans(found) == pytest.approx([1, 3], abs=0.006)
    # A sixth of the density is one standard deviation further out.
    wider = read(times, smoothing_ms=40, edge=0.1587, speed=speed)
    assert spans(wider) == pytest.approx([1 - 0.04 / speed, 3 + 0.04 / speed], abs=0.006 / speed)


def test_lead_and_overhang_move_the_ends():
    loud = burst(Event("a", 1, 1), 0.01)
    assert spans(read(loud, lead_ms=30, overhang_ms=100)) == pytest.approx([1.13, 1.93], abs=0.002)
    assert spans(read(loud, overhang_ms=500)) == pytest.approx([1.3, 1.7], abs=0.002)
    middling = read([1, 2], gap_ms=900, overhang_ms=0)
    assert len(middling) == 2
    quiet = read(burst(Event("a", 1, 1), 0.025), overhang_ms=100)[0]
    assert quiet.onset == pytest.approx(1 + 0.1 * quiet.intensity**0.5, abs=0.002)


def test_a_note_never_begins_before_time_0():
    assert spans(read(burst(Event("a", -0.2, 0.5)))) == pytest.approx([0, 0.3], abs=0.002)
    assert spans(read(burst(Event("a", -0.7, 0.5)))) == pytest.approx([0, 0.5], abs=0.002)


@pytest.mark.parametrize(("speed", "notes"), [(0.5, 1), (1, 2), (4, 2)])
def test_a_gap_stretches_in_slow_playback_but_never_shrinks(speed, notes):
    assert len(read([1, 1.09, 1.24], speed=speed)) == notes


@pytest.mark.parametrize(("speed", "fewer", "notes"), [(1, True, 0), (2, True, 1), (2, False, 0)])
def test_a_faster_note_needs_fewer_spikes(speed, fewer, notes):
    assert len(read([1, 1.02], min_spikes=4, speed=speed, fewer_when_faster=fewer)) == notes


def two_pools(gap_s, **reader):
    """One label, struck twice. Each strike has its own branch and pool."""
    target = (Event("a", 1, 0.5), Event("a", 1.5 + gap_s, 0.5))
    trial = trial_of({n: burst(note, 0.005) for n, note in enumerate(target)})
    settings = {f"notes.{key}": value for key, value in {"smoothing_ms": 10, **reader}.items()}
    run, nodes = staged(target, trial, settings=settings), np.arange(2)
    network = replace(run.network, wiring=Wiring(nodes, nodes, 0 * nodes, 0 * nodes, nodes))
    return replace(run, network=network, playback=replace(run.playback, network=network))


@pytest.mark.parametrize(
    ("gap_s", "dip", "f1"), [(0.05, 0.3, 1), (0.05, 0, 2 / 3), (0.01, 0.3, 2 / 3)]
)
def test_by_cell_a_repeat_must_show_in_the_spikes(gap_s, dip, f1):
    pooled = mae.score(two_pools(gap_s, dip=dip))
    assert (pooled.f1_50ms, pooled.f1_by_cell) == pytest.approx((1, f1))
    assert mae.score(two_pools(gap_s, dip=dip, by_cell=True)).f1_50ms == pytest.approx(f1)


@pytest.mark.parametrize(("split", "onsets"), [(True, [2]), (False, [1, 2])])
def test_a_pool_that_one_onset_began_gives_its_largest_burst(split, onsets):
    settings = {"learning": {"branches": True, "split_at_onsets": split}, "notes.one_a_pool": True}
    run = staged(TARGET, trial_of({0: [1, 1.02, 2, 2.02, 2.04]}), settings=settings)
    assert [note.onset for note in mae.decode(run)] == pytest.approx(onsets, abs=0.002)
