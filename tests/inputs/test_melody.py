"""What the recognising cells are given of a query, and where a tune is sought in it."""

import numpy as np
import pytest

from mae_cli import Event
from mae_cli.inputs.melody import PITCH, RHYTHM, melody_of


def melody(*notes):
    return melody_of(tuple(Event(str(pitch), onset, length) for pitch, onset, length in notes))


def steps_of(length_s):
    return round(4 * np.log(length_s / 0.4))


def test_a_faster_rendering_has_shorter_notes():
    held = melody(*((60 + 2 * (n % 2), 1.5 * n, 1) for n in range(20))).held(speed=3)
    assert held[PITCH, :8].tolist() == [-1] * 4 + [1] * 4
    assert set(held[RHYTHM]) == {steps_of(0.5)}


@pytest.mark.parametrize(("lower_s", "length_s"), [(0.45, 1.2), (0.48, 0.48)])
def test_a_lower_note_ends_a_note_only_if_it_comes_as_that_ends(lower_s, length_s):
    held = melody((70, 0, 0.5), (50, lower_s, 0.2), (72, 1.2, 1)).held()
    assert held[RHYTHM, 0] == steps_of(length_s)


BASS = [(48, 0.5 * n, 0.5) for n in range(40)]


@pytest.mark.parametrize(
    ("tune", "entry_s"),
    [
        ([(60, 7, 6)], 7),
        ([(51, 7, 6)], 7),
        ([(50, 7, 6)], None),  # too near to the bass
        ([(60, 1, 6)], None),  # too early for an introduction
        ([(60, 7, 4.45)], 7),  # above it in 36 of the 48 samples
        ([(60, 7, 4.42)], None),
        ([(60, 7, 6), (59, 6.97, 0.01)], 7),  # struck together
    ],
)
def test_a_tune_enters_above_an_accompaniment_that_goes_on(tune, entry_s):
    rest = melody(*BASS, *tune).after_introduction()
    assert (rest and round(rest.first_s, 1)) == entry_s


def test_a_leap_in_one_voice_is_no_entry():
    assert melody((48, 0, 2), (60, 2, 6)).after_introduction() is None


@pytest.mark.parametrize(
    ("end_s", "onset_s", "begins_s"), [(0.25, 0.6, 0.6), (0.25, 0.5, None), (0.75, 1.5, None)]
)
def test_a_stray_sound_is_brief_and_a_silence_follows_it(end_s, onset_s, begins_s):
    rest = melody((60, 0, end_s), (62, onset_s, 1)).after_stray_sound()
    assert (rest and rest.first_s) == begins_s
