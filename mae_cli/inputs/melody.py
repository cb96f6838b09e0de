"""A sequence's melody, as the recognising cells hear it. This part is done outside the neurons."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli.inputs.sequence import Events, pitch_of

SAMPLE_S, SAMPLES = 0.125, 64
KEY_SAMPLES = 24  # the key is the mean pitch of these first ones
PITCH, RHYTHM = range(2)  # the two things that a sample holds
LENGTHS_S, USUAL_LENGTH_S, LENGTH_STEP = (0.12, 1.5), 0.4, 0.25
CHORD_S = 0.04  # notes that begin this close are struck together
# An introduction lasts at least so long, and its melody enters at least so many semitones above.
INTRODUCTION_S, ENTRY_ABOVE, LATEST_ENTRY_S = 1.5, 3, 30.0
MOSTLY = 0.75  # the share of the time that the melody then stays above it
# A stray sound lasts at most so long, and then there is a silence of at least so long.
STRAY_S, SILENCE_S = 0.7, 0.3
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

    def from_time(self, start_s: float) -> "Melody":
        """The notes that begin no earlier than `start_s`, or are struck with the first of those."""
        kept = self.onsets_s > start_s - CHORD_S
        first_s = float(self.onsets_s[kept].min())
        times_s = self.onsets_s[kept] - first_s, self.ends_s[kept] - first_s
        return Melody(self.first_s + first_s, *times_s, self.pitches[kept])

    def after_introduction(self) -> "Melody | None":
        """The rest, if a melody enters above an accompaniment that has begun alone and goes on."""
        for entry_s in np.unique(self.onsets_s[self.onsets_s < LATEST_ENTRY_S]).tolist():
            before = self.pitches[self.onsets_s < entry_s - CHORD_S]
            if entry_s < INTRODUCTION_S:
                continue
            if self.pitches[self.onsets_s == entry_s].max() < before.max() + ENTRY_ABOVE:
                continue
            times_s = entry_s + (np.arange(2 * KEY_SAMPLES)[:, None] + 0.5) * SAMPLE_S
            sounding = (self.onsets_s <= times_s) & (self.ends_s > times_s)
            above = (sounding & (self.pitches > before.max())).any(axis=1)
            as_before = (sounding & (self.pitches == before.max())).any(axis=1)
            if (above & as_before).any() and above[sounding.any(axis=1)].mean() >= MOSTLY:
                return self.from_time(entry_s)
        return None

    def after_stray_sound(self) -> "Melody | None":
        """The rest, if it begins with a brief sound and then a silence."""
        early = self.onsets_s < STRAY_S
        for onset_s in np.unique(self.onsets_s)[1 : early.sum() + 1].tolist():
            end_s = self.ends_s[self.onsets_s < onset_s].max()
            if end_s <= STRAY_S and onset_s - end_s >= SILENCE_S:
                return self.from_time(onset_s)
        return None

    def _note_at(self, time_s: float) -> int:
        begun = self.onsets_s <= time_s
        sounding = begun & (self.ends_s > time_s)
        if not sounding.any():
            sounding = begun & (self.onsets_s > self.onsets_s[begun].max() - CHORD_S)
        return int(np.argmax(np.where(sounding, self.pitches, -1)))

    def _length_s(self, note: int) -> float:
        """Notes that begin while it sounds, and lie below it, are accompaniment."""
        begins_during = self.onsets_s < self.ends_s[note] - CHORD_S
        is_under = begins_during & (self.pitches < self.pitches[note])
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
