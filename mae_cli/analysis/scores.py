"""A replay's scores against its target."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mae_cli._util.arrays import distinct
from mae_cli._util.messages import InputError
from mae_cli.analysis import matching
from mae_cli.analysis.decoding import decode, decode_signals, read_notes
from mae_cli.analysis.input_synchrony import input_synchrony
from mae_cli.analysis.matching import Pairs
from mae_cli.analysis.statistics import Estimate, estimate, mean_of, spearman
from mae_cli.config import components
from mae_cli.config.document import Document, Settings, with_settings
from mae_cli.config.experiment import ModelConfig
from mae_cli.config.loading import validate
from mae_cli.config.uses import READING_SECTIONS
from mae_cli.inputs.sequence import Event, Events, Signals, by_label
from mae_cli.model.network import Playback, Trial
from mae_cli.storage.run import Run, named_after

INTRUDING = 0.1  # of its range: another sequence's channel that rises so far is an intrusion
COLLAPSED = 0.3  # the most that jitter may leave of F1, or of R²
STILL_FIRING = 0.5  # jitter should leave less than this share of the γ spikes, too


class Span(NamedTuple):
    """The values that a score can have, and its least step. None stands for one note's worth."""

    lowest: float = -math.inf
    highest: float = math.inf
    step: float | None = 0.0


SHARE, CORRELATION, COUNT = Span(0.0, 1.0, None), Span(-1.0, 1.0, None), Span(0.0, step=1.0)
AMOUNT, AT_MOST_1, ANY = Span(lowest=0.0), Span(highest=1.0), Span()


def _declared(title: str, span: Span, meaning: str, default: float | None = None) -> Any:
    return field(default=default, metadata={"title": title, "span": span, "meaning": meaning})


@dataclass(frozen=True)
class Score:
    """One replay's scores. A score that too few notes leave undefined is None.

    A hit has the right label, and an onset within `tolerance_ms`. Errors and tolerances are in the
    sequence's own time. For signals, every score of notes is None, and `r2_by_channel` has each
    channel's R². The manual's page on scores defines them all.

    Examples:
        >>> import mae_cli as mae
        >>> mae.score(mae.play(mae.learn())).target_notes
        10
    """

    f1: float | None = _declared(
        "note F1", SHARE, "Precision and recall in one number, their harmonic mean. 1 is perfect."
    )
    precision: float | None = _declared(
        "precision", SHARE, "The share of the played notes that are hits: right label, and on time."
    )
    recall: float | None = _declared("recall", SHARE, "The share of the heard notes that are hit.")
    tolerance_ms: float | None = _declared(
        "onset tolerance (ms)", AMOUNT, "How early or late a hit may begin, in the sequence's time."
    )
    f1_50ms: float | None = _declared("note F1 at 50 ms", SHARE, "F1 at a tolerance of 50 ms.")
    f1_100ms: float | None = _declared("note F1 at 100 ms", SHARE, "F1 at a tolerance of 100 ms.")
    f1_150ms: float | None = _declared("note F1 at 150 ms", SHARE, "F1 at a tolerance of 150 ms.")
    onset_error_ms: float | None = _declared(
        "median onset error (ms)", AMOUNT, "How early or late a typical hit begins."
    )
    duration_error: float | None = _declared(
        "median duration error (fraction)", AMOUNT, "How far off a typical hit's length is."
    )
    intensity_spearman: float | None = _declared(
        "intensity rank correlation", CORRELATION, "1 if louder notes always come back louder."
    )
    order_correlation: float | None = _declared(
        "order correlation", CORRELATION, "1 for the order heard, and -1 for exactly backwards."
    )
    notes_present: float | None = _declared(
        "notes present (fraction)", SHARE, "The share of the heard notes played at any time."
    )
    target_notes: int | None = _declared("target notes", AMOUNT, "How many notes were heard.")
    decoded_notes: int | None = _declared("decoded notes", COUNT, "How many notes were played.")
    gamma_spikes: int = _declared("γ spikes", COUNT, "How often the γ cells fired.", default=0)
    clock_speed: float = _declared(
        "clock speed", ANY, "How fast the clock really ran; negative in reverse.", default=1.0
    )
    f1_offsets: float | None = _declared(
        "whole-note F1 (onset and end)",
        SHARE,
        "F1 when a hit must begin within 50 ms, and end within 50 ms or 20% of its length.",
    )
    f1_velocities: float | None = _declared(
        "whole-note F1, with intensity too",
        SHARE,
        "The same, when its loudness must also be right to a tenth of the range.",
    )
    f1_by_cell: float | None = _declared(
        "note F1 at 50 ms, read by cell", SHARE, "From each γ cell's output, as a muscle sees it."
    )
    missed_notes: int | None = _declared("missed notes", COUNT, "Heard notes with no hit.")
    extra_notes: int | None = _declared("extra notes", COUNT, "Played notes that are no hit.")
    r2: float | None = _declared(
        "R², mean over channels",
        AT_MOST_1,
        "The share of a signal's variance that the replay explains. 0 is as good as a flat line.",
    )
    r2_by_channel: dict[str, float | None] | None = field(default=None, hash=False)
    intrusions: int | None = _declared(
        "intrusions from other sequences",
        COUNT,
        "Extra notes that another sequence has at that time, or its signals that were replayed.",
    )
    firing_ratio: float | None = _declared(
        "time firing, over the notes' time", AMOUNT, "Near 1 if γ cells fire only in their notes."
    )
    input_synchrony: float | None = _declared(
        "synchrony of the γ cells' inputs", AT_MOST_1, "1 for perfect volleys, and 0 for chance."
    )


DECLARED = {score.name: score.metadata for score in fields(Score) if score.metadata}


TITLES: dict[str, str] = {name: declared["title"] for name, declared in DECLARED.items()}


def span_of(column: str) -> Span:
    """Of a score, also under a control. Nothing is known of one that a user has added."""
    name = without_control(column)[1]
    return DECLARED[name]["span"] if name in DECLARED else ANY


SIGNAL_SCORES = ("r2", "gamma_spikes", "clock_speed", "input_synchrony")


def mean_score(
    name: str, values: Iterable[float | None], notes: float | None, are_differences: bool = False
) -> Estimate | None:
    """A score's mean, with an interval that keeps within the values that it can have."""
    lowest, highest, step = span_of(name)
    if step is None:
        step = 1 / notes if notes else 0.0
    if are_differences:
        lowest, highest = lowest - highest, highest - lowest
    found = estimate(values, step)
    return found and replace(found, low=max(found.low, lowest), high=min(found.high, highest))


def survives_jitter(
    fidelity: float, notes_present: float, spikes: float, intact_spikes: float, by_chance: float
) -> bool:
    """Whether rate plays a part, from the jittered replay's F1 or R², notes and γ spikes."""
    if fidelity > max(COLLAPSED, by_chance):
        return True
    # Cells that fire throughout score badly with or without jitter.
    return spikes > STILL_FIRING * intact_spikes and notes_present > COLLAPSED


def one_hit(notes: float | None, replays: int) -> float:
    """The highest mean F1 that one hit among some replays can give, and a little for rounding."""
    return 1.001 * 2 / (notes + 1) / replays if notes else 0.0


def without_control(column: str) -> tuple[str, str]:
    """Split a column such as jitter_f1 into its control, if it has one, and its score."""
    if column not in TITLES:
        for name in sorted(TITLES, key=len, reverse=True):
            if column.endswith(f"_{name}") and _is_control(column.removesuffix(f"_{name}")):
                return column.removesuffix(f"_{name}"), name
    return "", column


@cache  # asking reads a file of every installed package
def _is_control(name: str) -> bool:
    return name in components.names("control")


def titles_for(run: Run) -> dict[str, str]:
    """The titles of the scores that this kind of run has."""
    if run.signals:
        names = (*SIGNAL_SCORES, "intrusions") if run.repertoire else SIGNAL_SCORES
        return {name: TITLES[name] for name in names}
    lacking = ("r2",) if run.repertoire else ("r2", "intrusions")
    return {name: title for name, title in TITLES.items() if name not in lacking}


def score(run: Run, trial: int = 0) -> Score:
    playback = run.played(trial)
    record, as_played = playback.trials[trial], matching.expected_notes(playback, run.target)
    found = _of_signals(run, run.signals, trial) if run.signals else _of_notes(run, trial)
    synchrony = input_synchrony(playback, record, as_played)
    spikes, speed = record.gamma.ids.size, record.clock_speed
    return replace(found, gamma_spikes=spikes, clock_speed=speed, input_synchrony=synchrony)


def _of_signals(run: Run, target: Signals, trial: int) -> Score:
    replay = decode_signals(run.played(), trial)
    shares = explained(matching.expected_signals(run.played(), target), replay)
    intrusions = _intruding_channels(run, replay) if run.repertoire else None
    return Score(r2=mean_of(shares.values()), r2_by_channel=shares, intrusions=intrusions)


def _of_notes(run: Run, trial: int) -> Score:
    playback = run.played()
    path, as_played = playback.path, matching.expected_notes(playback, run.target)
    expected, notes = matching.paced(path, as_played), matching.paced(path, decode(playback, trial))
    by_cell = matching.paced(path, read_notes(playback, trial, True))
    return replace(
        score_notes(playback.network.config, expected, notes, path.velocity < 0),
        f1_by_cell=note_f1(expected, by_cell, matching.TOLERANCE_S),
        intrusions=_intrusions(run, expected, notes) if run.repertoire else None,
        firing_ratio=_firing_ratio(playback, playback.trials[trial], as_played),
    )


def main_score(run: Run) -> dict[str, float | None]:
    """The mean F1 or, for signals, R². It takes far less time than all the scores."""
    playback, trials = run.played(), range(run.trials)
    if run.signals:
        return {"r2": mean_of(_of_signals(run, run.signals, trial).r2 for trial in trials)}
    expected = matching.paced(playback.path, matching.expected_notes(playback, run.target))
    replays = (matching.paced(playback.path, decode(playback, trial)) for trial in trials)
    tolerance_s = run.config.scoring.tolerance_ms / 1000
    return {"f1": mean_of(note_f1(expected, notes, tolerance_s) for notes in replays)}


def note_f1(expected: Events, notes: Events, tolerance_s: float) -> float:
    return _f1(matching.match(expected, notes, tolerance_s), expected, notes)


def _f1(hits: Pairs, expected: Events, notes: Events) -> float:
    return 2 * len(hits) / max(len(expected) + len(notes), 1)


def _firing_ratio(playback: Playback, record: Trial, expected: Events) -> float | None:
    """How long the γ cells fired, over how long their notes last.

    It counts cycles wherever they lie, so a replay that is only late or early still gives 1.
    """
    if not expected:
        return None
    network = playback.network
    cycle_ms, labels = network.config.theta.interval_ms, network.wiring.node_label[record.gamma.ids]
    cycles = (record.gamma.times_ms // cycle_ms).astype(np.int64)
    fired = distinct(cycles * len(network.labels) + labels).size
    # A note that begins at a random phase touches one cycle more than its length fills.
    return fired / sum(1 + 1000 * note.duration / cycle_ms for note in expected)


def _intruding_channels(run: Run, replay: Signals) -> int:
    ranges = run.played().network.ranges
    assert run.signals is not None and ranges is not None
    lowest, highest = ranges.T
    replayed = replay.values.max(axis=0) - lowest > INTRUDING * (highest - lowest)
    return int(np.sum(replayed & ~np.isin(replay.channels, run.signals.channels)))


def _intrusions(run: Run, expected: Events, notes: Events) -> int:
    playback, tolerance_s = run.played(), run.config.scoring.tolerance_ms / 1000
    hits = {id(note) for _, note in matching.match(expected, notes, tolerance_s)}
    extra, found = tuple(note for note in notes if id(note) not in hits), set[int]()
    for sequence in run.sequences:
        if len(found) < len(extra) and sequence.cue != run.config.cue:
            theirs = matching.paced(
                playback.path, matching.expected_notes(playback, sequence.target)
            )
            found |= {id(note) for _, note in matching.match(theirs, extra, tolerance_s)}
    return len(found)


def explained(expected: Signals, replay: Signals) -> dict[str, float | None]:
    """R² for each channel, at the target's own samples. Nothing is fitted or shifted first."""
    shares: dict[str, float | None] = dict.fromkeys(expected.channels)
    for channel, name in enumerate(expected.channels):
        known = np.isfinite(expected.values[:, channel])
        wanted = expected.values[known, channel]
        if wanted.size and np.ptp(wanted):
            played = np.interp(expected.times_s[known], replay.times_s, replay.of(name))
            shares[name] = float(1 - np.mean((played - wanted) ** 2) / wanted.var())
    return shares


def score_notes(
    config: ModelConfig, expected: Events, notes: Events, reverse: bool = False
) -> Score:
    """Score decoded notes against the expected ones. Both are in paced time and in order."""
    hits = matching.match(expected, notes, config.scoring.tolerance_ms / 1000)
    present, whole = _paired_by_order(expected, notes), matching.match_with_ends(expected, notes)
    order = spearman([_middle(t) for t, _ in present], [_middle(d) for _, d in present])
    intensities = [t.intensity for t, _ in hits], [d.intensity for _, d in hits]
    return Score(
        f1=_f1(hits, expected, notes),
        precision=len(hits) / max(len(notes), 1),
        recall=len(hits) / max(len(expected), 1),
        tolerance_ms=config.scoring.tolerance_ms,
        f1_50ms=note_f1(expected, notes, 0.05),
        f1_100ms=note_f1(expected, notes, 0.1),
        f1_150ms=note_f1(expected, notes, 0.15),
        onset_error_ms=_median([1000 * abs(d.onset - t.onset) for t, d in hits]),
        duration_error=_median([abs(d.duration / t.duration - 1) for t, d in hits]),
        intensity_spearman=spearman(*intensities),
        order_correlation=-order if reverse and order is not None else order,
        notes_present=len(present) / max(len(expected), 1),
        target_notes=len(expected),
        decoded_notes=len(notes),
        f1_offsets=_f1(whole, expected, notes),
        f1_velocities=_f1(matching.with_right_intensity(whole, expected), expected, notes),
        missed_notes=len(expected) - len(hits),
        extra_notes=len(notes) - len(hits),
    )


def _paired_by_order(target: Events, notes: Events) -> Pairs:
    """Pair each label's k-th note with its k-th replay, never looking at the target's times.

    Of too many replays the longest count; too few are spread evenly over the label's notes.
    """
    pairs, played = [], by_label(notes)
    for label, wanted in by_label(target).items():
        longest = sorted(played[label], key=lambda note: -note.duration)[: len(wanted)]
        for k, note in enumerate(sorted(longest, key=_middle)):
            pairs.append((wanted[int((k + 0.5) * len(wanted) / len(longest))], note))
    return pairs


def _middle(event: Event) -> float:
    return event.onset + event.duration / 2


def _median(values: list[float]) -> float | None:
    return float(np.median(values)) if values else None


def reread(run: Run, settings: Settings) -> Run:
    playback = run.played()
    stored = Document("config", playback.network.config.model_dump())
    config = validate(ModelConfig, with_settings(stored, settings))
    for key in settings:
        if key.partition(".")[0] not in READING_SECTIONS:
            raise InputError(
                f"--set {key}: analysis can change only {', '.join(READING_SECTIONS)}; learn or "
                "play again"
            )
    playback = replace(playback, network=replace(playback.network, config=config))
    return named_after(replace(run, playback=playback), run)
