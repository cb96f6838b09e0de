"""A sequence's melody, as the recognising cells hear it. This part is done outside the neurons."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli.inputs.labels import pitch_of
from mae_cli.inputs.sequence import Events

SAMPLE_S, SAMPLES = 0.125, 64
KEY_SAMPLES = 24  # the key is the mean pitch of these first ones
PITCH, RHYTHM = range(2)  # the two things that a sample holds
LENGTHS_S, USUAL_LENGTH_S, LENGTH_STEP = (0.12, 1.5), 0.4, 0.25
CHORD_S = 0.04  # notes that begin this close are struck together
REACH = 24  # semitones from the key, beyond which pitches are not told apart


@dataclass(frozen=True, eq=False)
class Melody:
    """The notes that have a pitch, timed from the first of them."""

    first_s: float  # when that one begins in the sequence
    onsets_s: Floats
    ends_s: Floats
    pitches: Ints

    @property
    def length_s(self) -> float:
        return float(self.ends_s.max())

    def held(self, speed: float = 1.0) -> Ints:
        """Its pitch at each sample, and then its note's length, as if it were sung at that speed.

        Pitches are semitones from its key. Lengths run to the next onset, and are steps on a log
        scale. Of a chord, the highest note is heard. A rest holds the note before it.
        """
        notes = [self._note_at(s) for s in (np.arange(SAMPLES) + 0.5) * SAMPLE_S * speed]
        pitches = self.pitches[notes] - round(self.pitches[notes[:KEY_SAMPLES]].mean())
        lengths_s = np.clip([self._length_s(note) / speed for note in notes], *LENGTHS_S)
        lengths = np.rint(np.log(lengths_s / USUAL_LENGTH_S) / LENGTH_STEP)
        return np.clip([pitches, lengths], -REACH, REACH).astype(np.int64)

    def heard(self) -> Ints:
        """The samples that lie within it, for a query that may stop before the tune does."""
        return self.held()[:, : max(round(self.length_s / SAMPLE_S), 1)]

    def _note_at(self, time_s: float) -> int:
        begun = self.onsets_s <= time_s
        sounding = begun & (self.ends_s > time_s)
        if not sounding.any():
            sounding = begun & (self.onsets_s > self.onsets_s[begun].max() - CHORD_S)
        return int(np.argmax(np.where(sounding, self.pitches, -1)))

    def _length_s(self, note: int) -> float:
        """Notes that begin while it sounds, and lie below it, are accompaniment."""
        is_under = (self.pitches < self.pitches[note]) & (
            self.onsets_s < self.ends_s[note] - CHORD_S
        )
        later_s = self.onsets_s[(self.onsets_s > self.onsets_s[note] + CHORD_S) & ~is_under]
        return float((later_s.min() if later_s.size else self.ends_s[note]) - self.onsets_s[note])


def melody_of(events: Events) -> Melody | None:
    """None if no label is a pitch. Other labels have no distance from each other, and no key."""
    notes = [event for event in events if pitch_of(event.label) is not None]
    if not notes:
        return None
    first_s = min(note.onset for note in notes)
    onsets_s, ends_s = np.array([(note.onset, note.end) for note in notes]).T - first_s
    return Melody(first_s, onsets_s, ends_s, np.array([pitch_of(note.label) for note in notes]))
