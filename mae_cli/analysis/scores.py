"""Decoded notes against the target. Only here do the two meet."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mae_cli.analysis.notes import decode
from mae_cli.analysis.statistics import spearman
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.network import Playback, Trial
from mae_cli.sequences.events import Event, Events, as_played

Pairs = list[tuple[Event, Event]]  # (target, decoded)
LAG_DECIMALS = 7  # so that rounding cannot push a lag past its tolerance


@dataclass(frozen=True)
class Score:
    """One replay's scores. A score that too few notes leave undefined is None.

    Errors and tolerances are in the sequence's own time. docs/scores.md has the full definitions.

    Attributes:
        f1: The harmonic mean of precision and recall. A hit has the right label, and an onset
            within `tolerance_ms`.
        precision: The share of the decoded notes that are hits.
        recall: The share of the target's notes that are hit.
        tolerance_ms: The onset tolerance.
        f1_50ms: F1 at a tolerance of 50 ms.
        f1_100ms: F1 at 100 ms.
        f1_150ms: F1 at 150 ms.
        onset_error_ms: The hits' median onset error.
        duration_error: The hits' median duration error, as a fraction of the duration.
        intensity_spearman: The rank correlation of the hits' intensities with the target's.
        order_correlation: The rank correlation of the notes' order; -1 is a perfect reversal.
        notes_present: The share of the target's notes that are replayed at any time.
        target_notes: How many notes were heard.
        decoded_notes: How many were played.
        gamma_spikes: How many γ spikes the replay has.
        clock_speed: The speed as measured on the clock; negative in reverse.

    Example:
        >>> import mae_cli as mae
        >>> mae.score(mae.play(mae.learn())).target_notes
        10
    """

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


@dataclass(frozen=True)
class Outcome:
    """A note that was heard, played, or both."""

    heard: Event | None  # at the playback's speed and direction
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


def outcomes(playback: Playback, target: Events, trial: int = 0) -> list[Outcome]:
    """Every note of the target and of the replay, in order of onset."""
    config = playback.network.config
    expected, notes = expected_notes(playback, target), decode(playback, trial)
    pairs = match(expected, notes, config.scoring.tolerance_ms / 1000 / config.playback.speed)
    paired = {id(note) for pair in pairs for note in pair}  # by identity: two notes may be equal
    rows = [Outcome(heard, played) for heard, played in pairs]
    rows += [Outcome(heard, None) for heard in expected if id(heard) not in paired]
    rows += [Outcome(None, played) for played in notes if id(played) not in paired]
    return sorted(rows, key=lambda row: row.note.onset)


def score(playback: Playback, target: Events, trial: int = 0) -> Score:
    record, notes = playback.trials[trial], decode(playback, trial)
    return score_notes(playback.network.config, target, notes, record)


def score_notes(config: ModelConfig, target: Events, notes: Events, record: Trial) -> Score:
    """`target` is as it was heard, and `notes` are in playback time."""
    speed, reverse = config.playback.speed, config.playback.reverse
    expected = as_played(target, speed, reverse)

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
            lag = round(found[j].onset - wanted[i].onset, LAG_DECIMALS)
            if abs(lag) <= tolerance_s:
                pairs.append((wanted[i], found[j]))
                i, j = i + 1, j + 1
            elif lag > 0:
                i += 1
            else:
                j += 1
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
