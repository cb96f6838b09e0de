"""Which played notes answer which of the target's.

The target is put where a perfect playback would have it, by what was asked for and with no drift.
Whole notes are matched by their ends and their intensities too, as `mir_eval` does.
"""

from bisect import bisect_left, bisect_right
from collections import deque
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli.analysis.decoding import decode
from mae_cli.inputs.sequence import Event, Events, Signals, by_label, in_order
from mae_cli.model.clock.path import EPSILON_S, ClockPath
from mae_cli.model.network import Playback

DECIMALS = 9  # of a second; beyond them, a time that was interpolated holds only rounding
Pairs = list[tuple[Event, Event]]  # (target, decoded)
TOLERANCE_S = 0.05  # of an onset, and the least of an end
END_SHARE = 0.2  # of the target note's duration
ROUNDING_S = 0.5e-4  # mir_eval rounds distances to four decimals
VELOCITY_TOLERANCE = 0.1  # of the target's range
VELOCITIES = 127
LAG_DECIMALS = 7  # so that rounding cannot push a lag past its tolerance


@lru_cache(maxsize=2)  # a summary or a report asks for the same notes several times
def expected_notes(playback: Playback, target: Events) -> Events:
    return along(playback.path, _stretched(target, playback.network.band_ratio))


def _stretched(events: Events, ratio: float) -> Events:
    if ratio == 1:
        return events
    return tuple(replace(e, onset=ratio * e.onset, duration=ratio * e.duration) for e in events)


def along(path: ClockPath, target: Events) -> Events:
    """The notes that a playback should have.

    Each time that the path passes through an event. One that it turns round in sounds once.
    """
    spans_s = np.array([(event.onset, event.end) for event in target])
    notes: list[Event] = []
    sounding: dict[int, float] = {}  # the onsets of those at the last turn
    legs = path.legs()
    for number, (times_s, positions_s) in enumerate(legs):
        played_s, still = np.sort(_arrivals_s(times_s, positions_s, spans_s)), {}
        within_s = np.clip(spans_s, positions_s.min(), positions_s.max())
        for index in np.flatnonzero(np.diff(within_s)[:, 0] > EPSILON_S).tolist():
            onset, end = played_s[index].tolist()
            onset = sounding.get(index, onset)
            if number + 1 < len(legs) and end >= times_s[-1] - EPSILON_S:
                still[index] = onset
            elif not path.is_sliver(onset, end):
                notes.append(replace(target[index], onset=onset, duration=end - onset))
        sounding = still
    return in_order(notes)


def _arrivals_s(times_s: Floats, positions_s: Floats, wanted_s: Floats) -> Floats:
    """When a leg first reaches some positions, or else its nearer end."""
    sign = 1 if positions_s[-1] > positions_s[0] else -1
    reached_s, first = np.unique(np.maximum.accumulate(sign * positions_s), return_index=True)
    following = np.clip(np.searchsorted(reached_s, sign * wanted_s), 1, reached_s.size - 1)
    after, gone_s = first[following], np.diff(reached_s)[following - 1]
    speeds = gone_s / (times_s[after] - times_s[after - 1])
    # Counting from the end that is nearer to time 0 keeps the digits, if the other is far out.
    back = np.where(abs(times_s[after - 1]) < abs(times_s[after]), 1, 0)
    found_s = times_s[after - back] + (sign * wanted_s - reached_s[following - back]) / speeds
    # A leg may begin or end with a pause, in which it comes no nearer to anything.
    found_s[sign * wanted_s <= reached_s[0] + EPSILON_S] = times_s[0]
    found_s[sign * wanted_s > reached_s[-1] + EPSILON_S] = times_s[-1]
    return np.clip(found_s.round(DECIMALS), times_s[0], times_s[-1])


def expected_signals(playback: Playback, target: Signals) -> Signals:
    """The signals that a playback should have: each sample, whenever the path passes it."""
    wanted_s, times_s, rows = playback.network.band_ratio * target.times_s, [], []
    for leg_s, positions_s in playback.path.legs():
        on_leg = np.flatnonzero((wanted_s >= positions_s.min()) & (wanted_s <= positions_s.max()))
        times_s.append(_arrivals_s(leg_s, positions_s, wanted_s[on_leg]))
        rows.append(on_leg)
    order = np.argsort(np.concatenate(times_s), kind="stable")
    values = target.values[np.concatenate(rows)[order]]
    return Signals(target.channels, np.concatenate(times_s)[order], values)


def paced(path: ClockPath, notes: Events) -> Events:
    """Notes in playback time, in the time in which tolerances and errors are measured."""
    if path.is_steady and abs(path.velocity) == 1:
        return notes
    spans_s = path.paced_s([(note.onset, note.end) for note in notes]).tolist()
    return tuple(
        Event(note.label, onset, end - onset, note.intensity)
        for note, (onset, end) in zip(notes, spans_s, strict=True)
    )


@dataclass(frozen=True)
class NoteMatch:
    """A note that was heard, played, or both."""

    heard: Event | None  # in playback time
    played: Event | None

    @property
    def status(self) -> str:
        if self.heard and self.played:
            return "hit"
        return "missed" if self.heard else "extra"

    @property
    def note(self) -> Event:
        note = self.heard or self.played
        assert note is not None
        return note


def note_matches(playback: Playback, target: Events, trial: int = 0) -> list[NoteMatch]:
    """Every note of the target and of the replay, in order of onset."""
    expected, notes = expected_notes(playback, target), decode(playback, trial)
    in_pace = paced(playback.path, expected), paced(playback.path, notes)
    as_played = dict(zip(map(id, sum(in_pace, ())), expected + notes, strict=True))
    hits = match(*in_pace, playback.network.config.scoring.tolerance_ms / 1000)
    pairs = [(as_played[id(heard)], as_played[id(played)]) for heard, played in hits]
    paired = {id(note) for pair in pairs for note in pair}  # by identity: two notes may be equal
    rows = [NoteMatch(heard, played) for heard, played in pairs]
    rows += [NoteMatch(heard, None) for heard in expected if id(heard) not in paired]
    rows += [NoteMatch(None, played) for played in notes if id(played) not in paired]
    return sorted(rows, key=lambda row: row.note.onset)


def match(target: Events, notes: Events, tolerance_s: float) -> Pairs:
    """The most one-to-one matches on label and onset. On a line, matching greedily finds them."""
    pairs, played = [], by_label(notes)
    for label, wanted in by_label(target).items():
        found, i, j = played[label], 0, 0
        while i < len(wanted) and j < len(found):
            lag = round(found[j].onset - wanted[i].onset, LAG_DECIMALS)
            if abs(lag) <= tolerance_s:
                pairs.append((wanted[i], found[j]))
                i, j = i + 1, j + 1
            elif lag > 0:
                i += 1
            else:
                j += 1
    return pairs


def match_with_ends(target: Events, notes: Events) -> Pairs:
    """The most one-to-one matches on label, onset and end."""
    pairs, found = [], by_label(notes)
    for label, wanted in by_label(target).items():
        onsets = [note.onset for note in found[label]]
        options = [_options(heard, found[label], onsets) for heard in wanted]
        pairs += [(wanted[i], found[label][j]) for i, j in _most_matches(options).items()]
    return pairs


def with_right_intensity(pairs: Pairs, target: Events) -> Pairs:
    """The pairs whose intensities agree, after the line that best maps one to the other."""
    if not pairs:
        return []
    every = VELOCITIES * np.array([event.intensity for event in target])
    heard, played = VELOCITIES * np.array([(a.intensity, b.intensity) for a, b in pairs]).T
    heard = (heard - every.min()) / max(1, np.ptp(every))
    line = np.column_stack([played, np.ones(played.size)])
    errors = abs(line @ np.linalg.lstsq(line, heard)[0] - heard)
    return [pair for pair, error in zip(pairs, errors, strict=True) if error < VELOCITY_TOLERANCE]


def _options(heard: Event, notes: list[Event], onsets: list[float]) -> list[int]:
    reach = TOLERANCE_S + ROUNDING_S
    end_reach = max(reach, END_SHARE * heard.duration + ROUNDING_S)
    earliest, latest = heard.onset - reach, heard.onset + reach
    near = range(bisect_left(onsets, earliest), bisect_right(onsets, latest))
    return [j for j in near if abs(notes[j].end - heard.end) <= end_reach]


def _most_matches(options: list[list[int]]) -> dict[int, int]:
    """A maximum matching, by augmenting paths. `options[i]` lists the notes that suit i."""
    taken: dict[int, int] = {}  # by target note
    holder: dict[int, int] = {}  # by decoded note
    for start in range(len(options)):
        asked_by, queue, free = dict[int, int](), deque([start]), None
        while queue and free is None:
            i = queue.popleft()
            for j in (j for j in options[i] if j not in asked_by):
                asked_by[j] = i
                if j not in holder:
                    free = j
                    break
                queue.append(holder[j])
        while free is not None:  # each note along the path passes to the one that asked for it
            i = asked_by[free]
            given_up = taken.get(i)
            taken[i], holder[free] = free, i
            free = given_up
    return taken
