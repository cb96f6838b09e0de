"""What the live page is sent of a replay: its rows, its note in focus and its span."""

from types import SimpleNamespace

import numpy as np
import pytest

from mae_cli import Event
from mae_cli.display.replay_data import Replay
from mae_cli.explore import picture
from mae_cli.explore.experiment import Origin, learns_again
from tests.helpers.staged import as_played, config_of, staged

REPEATS = tuple(Event("a", onset, 1) for onset in (0, 3, 6))


@pytest.mark.parametrize(("pitches", "rows"), [((1, 3), range(6)), ((126,), range(124, 128))])
def test_there_are_two_spare_rows_to_each_side_within_midis_range(pitches, rows):
    run = staged(notes := [Event(str(pitch), 0, 1) for pitch in pitches], notes)
    assert picture._rows(run, ()) == tuple(map(str, rows))


@pytest.mark.parametrize(("time_s", "number"), [(1.9, 0), (2.1, 1), (4.9, 1), (5.1, 2)])
def test_the_focus_is_the_note_whose_middle_is_nearest_in_the_original(time_s, number):
    run = staged(REPEATS, as_played(REPEATS, 2, False), settings={"playback.speed": 2})
    assert picture._focused(Replay.of(run, 0), picture.Focus(label="a", time=time_s)) == number


@pytest.mark.parametrize(
    ("onset_s", "length_s", "span_s"),
    [(3, 7, (-0.28, 7.28)), (3, 40, (-0.4, 10.4)), (21, 40, (15.6, 26.4)), (38, 40, (29.6, 40.4))],
)
def test_ten_seconds_round_the_note_are_sent(onset_s, length_s, span_s):
    replay = SimpleNamespace(rows=[SimpleNamespace(note=Event("a", onset_s, 1))], span_s=length_s)
    assert picture._span_s(replay, 0) == pytest.approx(span_s)


def test_the_weights_slider_goes_from_a_third_to_three_times():
    knob = next(knob for knob in picture.KNOBS if knob.key == "synapses.weight")
    values = np.array(knob.values(config_of({"synapses.weight": 0.06})))
    assert values[[0, 20, -1]] == pytest.approx([0.02, 0.06, 0.18])


def test_only_a_key_that_learning_reads_learns_again():
    keys = ("theta.peak", "sequence.duration_s", "notes.gap_ms", "playback.speed")
    fresh = Origin(None, None)
    assert [learns_again(key, fresh) for key in keys] == [True, True, False, False]
