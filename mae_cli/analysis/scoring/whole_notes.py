"""Matching whole notes, by their ends and their intensities too, as `mir_eval` does."""

from bisect import bisect_left, bisect_right
from collections import deque

import numpy as np

from mae_cli.inputs.sequence import Event, Events, by_label

Pairs = list[tuple[Event, Event]]  # (target, decoded)
TOLERANCE_S = 0.05  # of an onset, and the least of an end
END_SHARE = 0.2  # of the target note's duration
ROUNDING_S = 0.5e-4  # mir_eval rounds distances to four decimals
VELOCITY_TOLERANCE = 0.1  # of the target's range
VELOCITIES = 127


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
    near = range(
        bisect_left(onsets, heard.onset - reach), bisect_right(onsets, heard.onset + reach)
    )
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
