"""Decoded notes against the target. Only here do the two meet."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mae_cli.analysis.notes import decode
from mae_cli.analysis.statistics import spearman
from mae_cli.model.network import Playback
from mae_cli.sequences.events import Event, Events, as_played

Pairs = list[tuple[Event, Event]]  # (target, decoded)


@dataclass(frozen=True)
class Score:
    """One trial's scores; None where too few notes define one. docs/scores.md defines each."""

    f1: float
    precision: float
    recall: float
    tolerance_ms: float
    f1_50ms: float
    f1_100ms: float
    f1_150ms: float
    onset_error_ms: float | None
    duration_error: float | None
    intensity_spearman: float | None
    order_correlation: float | None
    notes_present: float
    target_notes: int
    decoded_notes: int
    gamma_spikes: int
    clock_speed: float


TITLES = {
    "f1": "note F1",
    "precision": "precision",
    "recall": "recall",
    "tolerance_ms": "onset tolerance (ms)",
    "f1_50ms": "note F1 at 50 ms",
    "f1_100ms": "note F1 at 100 ms",
    "f1_150ms": "note F1 at 150 ms",
    "onset_error_ms": "median onset error (ms)",
    "duration_error": "median duration error (fraction)",
    "intensity_spearman": "intensity rank correlation",
    "order_correlation": "order correlation",
    "notes_present": "notes present (fraction)",
    "target_notes": "target notes",
    "decoded_notes": "decoded notes",
    "gamma_spikes": "γ spikes",
    "clock_speed": "clock speed",
}


def expected_notes(playback: Playback, target: Events) -> Events:
    """The target at the playback's speed and direction."""
    settings = playback.network.config.playback
    return as_played(target, settings.speed, settings.reverse)


def score(playback: Playback, target: Events, trial: int = 0) -> Score:
    config, record = playback.network.config, playback.trials[trial]
    speed, reverse = config.playback.speed, config.playback.reverse
    expected, notes = expected_notes(playback, target), decode(playback, trial)

    def matched(tolerance_ms: float) -> Pairs:
        return match(expected, notes, tolerance_ms / 1000 / speed)

    def f1(pairs: Pairs) -> float:
        return 2 * len(pairs) / (len(expected) + len(notes))

    pairs, present = matched(config.scoring.tolerance_ms), _paired_by_order(expected, notes)
    order = spearman([_middle(t) for t, _ in present], [_middle(d) for _, d in present])
    return Score(
        f1=f1(pairs),
        precision=len(pairs) / max(len(notes), 1),
        recall=len(pairs) / len(expected),
        tolerance_ms=config.scoring.tolerance_ms,
        f1_50ms=f1(matched(50)),
        f1_100ms=f1(matched(100)),
        f1_150ms=f1(matched(150)),
        onset_error_ms=_median([1000 * speed * abs(d.onset - t.onset) for t, d in pairs]),
        duration_error=_median([abs(d.duration / t.duration - 1) for t, d in pairs]),
        intensity_spearman=spearman(
            [t.intensity for t, _ in pairs], [d.intensity for _, d in pairs]
        ),
        order_correlation=-order if reverse and order is not None else order,
        notes_present=len(present) / len(expected),
        target_notes=len(expected),
        decoded_notes=len(notes),
        gamma_spikes=record.gamma.ids.size,
        clock_speed=record.clock_speed,
    )


def match(target: Events, notes: Events, tolerance_s: float) -> Pairs:
    """The most one-to-one matches on label and onset. On a line, matching greedily finds them."""
    pairs, by_label = [], _by_label(notes)
    for label, wanted in _by_label(target).items():
        found, i, j = by_label[label], 0, 0
        while i < len(wanted) and j < len(found):
            lag = round(found[j].onset - wanted[i].onset, 7)
            if abs(lag) <= tolerance_s:
                pairs.append((wanted[i], found[j]))
            i, j = i + (lag >= -tolerance_s), j + (lag <= tolerance_s)
    return pairs


def _paired_by_order(target: Events, notes: Events) -> Pairs:
    """Pair each label's k-th note with its k-th replay, never looking at the target's times.

    Of too many replays the longest count; too few are spread evenly over the label's notes.
    """
    pairs, by_label = [], _by_label(notes)
    for label, wanted in _by_label(target).items():
        longest = sorted(by_label[label], key=lambda note: -note.duration)[: len(wanted)]
        for k, note in enumerate(sorted(longest, key=_middle)):
            pairs.append((wanted[int((k + 0.5) * len(wanted) / len(longest))], note))
    return pairs


def _by_label(events: Events) -> defaultdict[str, list[Event]]:
    groups = defaultdict(list)
    for event in sorted(events, key=lambda event: event.onset):
        groups[event.label].append(event)
    return groups


def _middle(event: Event) -> float:
    return event.onset + event.duration / 2


def _median(values: list[float]) -> float | None:
    return float(np.median(values)) if values else None
