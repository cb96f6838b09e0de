"""The paper's made-up sequences."""

import pytest

import mae_cli as mae


@pytest.mark.parametrize(("notes", "again"), [(10, [3, 4]), (7, [1, 2, 3]), (3, [0])])
def test_the_notes_that_repeat_are_those_just_before_the_middle(notes, again, tmp_path):
    """In Fig. 9 they are the fourth and the fifth of ten."""
    path = tmp_path / "c.yaml"
    path.write_text(f"sequence: {{pattern: {{notes: {notes}, repeats: {len(again)}}}}}")
    labels = [note.label for note in mae.read_events(path)]
    assert len(set(labels)) == notes
    assert labels[notes:] == [labels[number] for number in again]
