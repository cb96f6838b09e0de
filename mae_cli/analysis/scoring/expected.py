"""Where a perfect playback would put the target. It follows what was asked for, and no drift."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli.inputs.sequence import Event, Events, Signals, in_order
from mae_cli.model.clock.path import EPSILON_S, ClockPath
from mae_cli.model.network import Playback

DECIMALS = 9  # of a second; beyond them, a time that was interpolated holds only rounding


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
                notes.append(
                    Event(target[index].label, onset, end - onset, target[index].intensity)
                )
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
    early = abs(times_s[after - 1]) < abs(times_s[after])
    from_s = np.where(early, times_s[after - 1], times_s[after])
    found_s = from_s + (sign * wanted_s - reached_s[following - early]) / speeds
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
    return Signals(
        target.channels, np.concatenate(times_s)[order], target.values[np.concatenate(rows)[order]]
    )


def paced(path: ClockPath, notes: Events) -> Events:
    """Notes in playback time, in the time in which tolerances and errors are measured."""
    if path.is_steady and abs(path.velocity) == 1:
        return notes
    spans_s = path.paced_s([(note.onset, note.end) for note in notes]).tolist()
    return tuple(
        Event(note.label, onset, end - onset, note.intensity)
        for note, (onset, end) in zip(notes, spans_s, strict=True)
    )
