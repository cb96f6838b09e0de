"""Events, their pitches, and how they are shown in the terminal."""

import numpy as np
import pytest
from rich.console import Console

from mae_cli import Event
from mae_cli.cli import summary
from mae_cli.inputs import sequence
from mae_cli.inputs.sequence import Signals

pytestmark = pytest.mark.usefixtures("messages")


def test_labels_that_name_pitches():
    known = {
        "0": 0,
        "127": 127,
        "C-1": 0,
        "f#4": 66,
        "B♭3": 58,
        "G9": 127,
        "D2": 38,
        "E2": 40,
        "A4": 69,
    }
    known |= dict.fromkeys(("128", "G#9", "Cb-1", "H4"))
    assert {label: sequence.pitch_of(label) for label in known} == known
    assert [sequence.drum_of(f"drum {key}") for key in (127, 128)] == [127, None]
    assert sequence.labels_of(Event(own, 0, 1) for own in ("!", "127", "C4")) == ("C4", "127", "!")


def test_other_labels_take_the_white_keys_upwards_and_then_downwards():
    white = [key for key in range(24, 109) if key % 12 not in (1, 3, 6, 8, 10)]
    found = sequence.pitches_for(["62", *(f"x{n}" for n in range(50))])
    assert list(found.values()) == [62, 60, *white[23:], *white[20::-1], 60]


def test_an_excerpt_allows_for_rounding():
    notes = [Event("a", onset, 2) for onset in (0.999, 1 - 1e-7, 2, 3 - 1e-7)]
    found = [(note.onset, note.duration) for note in sequence.excerpt(notes, 1, 2)]
    assert found == [(0, 2), (1, 1)]


@pytest.mark.parametrize(("step_s", "bridged_s"), [(1 / 64, 6 / 64), (0.25, 0.75)])
def test_a_gap_is_bridged_up_to_a_tenth_of_a_second_or_three_steps(step_s, bridged_s):
    times_s = np.cumsum([0, step_s, bridged_s, *[step_s] * 3, bridged_s + step_s, step_s])
    signals = Signals(("a",), times_s, 3 + 2 * times_s[:, None])
    assert signals.spans(0).tolist() == [[0, times_s[5]], [times_s[6], times_s[7]]]
    between = (times_s[1:] + times_s[:-1]) / 2
    known = np.where(np.arange(7) == 5, np.nan, between / times_s[-1])
    np.testing.assert_allclose(signals.levels_at(between).ravel(), known)


def rolls(monkeypatch, expected, decoded):
    console = Console(width=54, markup=False)
    monkeypatch.setattr(summary, "out", console)
    with console.capture() as shown:
        summary.show_rolls(expected, decoded)
    return shown.get().splitlines()


def test_the_piano_roll(monkeypatch):
    heard = (Event("60", 0, 1, 0.2), Event("62", 1, 2, 1))
    played = (Event("60", 0.5, 0.01, 0.3), Event("62", 2.99, 1, 0.6), Event("64", 3, 1))
    assert rolls(monkeypatch, heard, played) == [
        f"    {'target, 0 to 3 s':24} replay",
        f"62 │{'█' * 16:>24}│{'▓':>24}│",
        f"60 │{'░' * 8:24}│{'    ▒':24}│",
    ]


def test_a_long_piano_roll_shows_its_beginning(monkeypatch):
    heard = tuple(Event(str(n), n // 42, 1) for n in range(43))
    lines = rolls(monkeypatch, heard, ())
    assert (len(lines), lines[-1]) == (42, "and 2 more labels")
    assert "0 to 1 s of 2 " in lines[0]
