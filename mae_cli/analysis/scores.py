"""A replay's scores against its target."""

import inspect
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from mae_cli._util.arrays import distinct, gathered
from mae_cli._util.messages import InputError
from mae_cli.analysis.decoding import decode, decode_signals, read_notes
from mae_cli.analysis.matching import (
    TOLERANCE_S,
    Pairs,
    expected_notes,
    expected_signals,
    match,
    match_with_ends,
    paced,
    with_right_intensity,
)
from mae_cli.analysis.statistics import Estimate, estimate, mean_of, spearman
from mae_cli.config import components
from mae_cli.config.document import Document
from mae_cli.config.experiment import Config, ModelConfig
from mae_cli.config.loading import Settings, validate, with_settings
from mae_cli.config.uses import READING_SECTIONS
from mae_cli.inputs.sequence import Event, Events, Signals, by_label
from mae_cli.model.network import Playback, Trial
from mae_cli.model.spikes import STEP_BITS, spike_keys
from mae_cli.storage.run import Run, named_after

INTRUDING = 0.1  # of its range: another sequence's channel that rises so far is an intrusion
COLLAPSED = 0.3  # the most that jitter may leave of F1, or of R²
STILL_FIRING = 0.5  # jitter should leave less than this share of the γ spikes, too
TOGETHER_MS, NEAR_MS = 2.0, 10.0  # NEAR_MS is shorter than the interval between two volleys
MOST_NOTES = 40  # of a longer sequence, these many are taken evenly
LONGEST_MS = 2000.0  # of a longer note or signal, this much is taken from its middle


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
        f1_offsets: F1 at 50 ms when a hit must also end within 50 ms or 20% of its duration.
        f1_velocities: The same, when its intensity must also be right to 10% of their range.
        f1_by_cell: F1 at 50 ms when notes are read from each γ cell's output alone.
        missed_notes: How many of the target's notes have no hit.
        extra_notes: How many decoded notes are no hit.
        intrusions: How many of those another sequence of the network has, at that time. For
            signals, how many of the other sequences' channels are replayed.
        firing_ratio: The theta cycles in which each label's γ cells fire, over the cycles that its
            notes span. It is near 1 for a clean replay, and large if the cells fire throughout.
        r2: For signals, the mean over channels of the share of variance that the replay explains.
            Every score of notes is then None.
        r2_by_channel: That share for each channel; None for one that is constant.
        input_synchrony: How nearly together a γ cell's S cells fire during its notes: 1 for
            perfect volleys, and 0 for chance. It needs recorded S spikes.

    Examples:
        >>> import mae_cli as mae
        >>> mae.score(mae.play(mae.learn())).target_notes
        10
    """

    f1: float | None = None
    precision: float | None = None
    recall: float | None = None
    tolerance_ms: float | None = None
    f1_50ms: float | None = None
    f1_100ms: float | None = None
    f1_150ms: float | None = None
    onset_error_ms: float | None = None
    duration_error: float | None = None
    intensity_spearman: float | None = None
    order_correlation: float | None = None
    notes_present: float | None = None
    target_notes: int | None = None
    decoded_notes: int | None = None
    gamma_spikes: int = 0
    clock_speed: float = 1.0
    f1_offsets: float | None = None
    f1_velocities: float | None = None
    f1_by_cell: float | None = None
    missed_notes: int | None = None
    extra_notes: int | None = None
    r2: float | None = None
    r2_by_channel: dict[str, float | None] | None = field(default=None, hash=False)
    intrusions: int | None = None
    firing_ratio: float | None = None
    input_synchrony: float | None = None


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
    "f1_offsets": "whole-note F1 (onset and end)",
    "f1_velocities": "whole-note F1, with intensity too",
    "f1_by_cell": "note F1 at 50 ms, read by cell",
    "missed_notes": "missed notes",
    "extra_notes": "extra notes",
    "intrusions": "intrusions from other sequences",
    "r2": "R², mean over channels",
    "firing_ratio": "time firing, over the notes' time",
    "input_synchrony": "synchrony of the γ cells' inputs",
}
SIGNAL_SCORES = ("r2", "gamma_spikes", "clock_speed", "input_synchrony")
SHARES = (
    "f1", "precision", "recall", "f1_50ms", "f1_100ms", "f1_150ms", "notes_present", "f1_offsets",
    "f1_velocities", "f1_by_cell",
)  # fmt: skip
CORRELATIONS = ("intensity_spearman", "order_correlation")
COUNTS = ("decoded_notes", "missed_notes", "extra_notes", "intrusions", "gamma_spikes")


def mean_score(
    name: str, values: Iterable[float | None], notes: float | None, are_differences: bool = False
) -> Estimate | None:
    """A score's mean, with an interval that keeps within the values that it can have."""
    one_note, name = 1 / notes if notes else 0.0, without_control(name)[1]
    if name in SHARES:
        lowest, highest, grain = 0.0, 1.0, one_note
    elif name in CORRELATIONS:
        lowest, highest, grain = -1.0, 1.0, one_note
    elif name in COUNTS:
        lowest, highest, grain = 0.0, np.inf, 1.0
    elif name in ("r2", "input_synchrony"):
        lowest, highest, grain = -np.inf, 1.0, 0.0
    elif name in TITLES and name != "clock_speed":
        lowest, highest, grain = 0.0, np.inf, 0.0
    else:
        lowest, highest, grain = -np.inf, np.inf, 0.0
    if are_differences:
        lowest, highest = lowest - highest, highest - lowest
    found = estimate(values, grain)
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
    config, record = playback.network.config, playback.trials[trial]
    if run.signals:
        replay = decode_signals(playback, trial)
        shares = explained(expected_signals(playback, run.signals), replay)
        defined = [share for share in shares.values() if share is not None]
        found = Score(r2=float(np.mean(defined)) if defined else None, r2_by_channel=shares)
        return replace(
            found,
            gamma_spikes=record.gamma.ids.size,
            clock_speed=record.clock_speed,
            input_synchrony=input_synchrony(playback, record, expected_notes(playback, run.target)),
            intrusions=_intruding_channels(run, replay) if run.repertoire else None,
        )
    as_played = expected_notes(playback, run.target)
    expected, notes, by_cell = (
        paced(playback.path, events)
        for events in (as_played, decode(playback, trial), read_notes(playback, trial, True))
    )
    hits = match(expected, by_cell, TOLERANCE_S)
    found = score_notes(config, expected, notes, record, playback.path.velocity < 0)
    return replace(
        found,
        f1_by_cell=2 * len(hits) / max(len(expected) + len(by_cell), 1),
        intrusions=_intrusions(run, expected, notes) if run.repertoire else None,
        firing_ratio=_firing_ratio(playback, record, as_played),
        input_synchrony=input_synchrony(playback, record, as_played),
    )


def main_score(run: Run) -> dict[str, float | None]:
    """The mean F1 or, for signals, R². It takes far less time than all the scores."""
    playback, trials = run.played(), range(run.trials)
    if run.signals:
        found = estimate(score(run, trial).r2 for trial in trials)
        return {"r2": found.mean if found else None}
    expected = paced(playback.path, expected_notes(playback, run.target))
    tolerance_s, f1 = run.config.scoring.tolerance_ms / 1000, []
    for notes in (paced(playback.path, decode(playback, trial)) for trial in trials):
        f1.append(2 * len(match(expected, notes, tolerance_s)) / max(len(expected + notes), 1))
    return {"f1": float(np.mean(f1))}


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
    hits = {id(note) for _, note in match(expected, notes, tolerance_s)}
    extra, found = tuple(note for note in notes if id(note) not in hits), set[int]()
    for sequence in run.sequences:
        if len(found) < len(extra) and sequence.cue != run.config.cue:
            theirs = paced(playback.path, expected_notes(playback, sequence.target))
            found |= {id(note) for _, note in match(theirs, extra, tolerance_s)}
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
    config: ModelConfig, expected: Events, notes: Events, record: Trial, reverse: bool = False
) -> Score:
    """Score decoded notes against the expected ones. Both are in paced time and in order."""

    def matched(tolerance_ms: float) -> Pairs:
        return match(expected, notes, tolerance_ms / 1000)

    def f1(pairs: Pairs) -> float:
        return 2 * len(pairs) / max(len(expected) + len(notes), 1)

    pairs, present = matched(config.scoring.tolerance_ms), _paired_by_order(expected, notes)
    order = spearman([_middle(t) for t, _ in present], [_middle(d) for _, d in present])
    whole = match_with_ends(expected, notes)
    return Score(
        f1=f1(pairs),
        precision=len(pairs) / max(len(notes), 1),
        recall=len(pairs) / max(len(expected), 1),
        tolerance_ms=config.scoring.tolerance_ms,
        f1_50ms=f1(matched(50)),
        f1_100ms=f1(matched(100)),
        f1_150ms=f1(matched(150)),
        onset_error_ms=_median([1000 * abs(d.onset - t.onset) for t, d in pairs]),
        duration_error=_median([abs(d.duration / t.duration - 1) for t, d in pairs]),
        intensity_spearman=spearman(
            [t.intensity for t, _ in pairs], [d.intensity for _, d in pairs]
        ),
        order_correlation=-order if reverse and order is not None else order,
        notes_present=len(present) / max(len(expected), 1),
        target_notes=len(expected),
        decoded_notes=len(notes),
        gamma_spikes=record.gamma.ids.size,
        clock_speed=record.clock_speed,
        f1_offsets=f1(whole),
        f1_velocities=f1(with_right_intensity(whole, expected)),
        missed_notes=len(expected) - len(pairs),
        extra_notes=len(notes) - len(pairs),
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


def input_synchrony(playback: Playback, record: Trial, expected: Events) -> float | None:
    """1 if inputs that are near in time always coincide, and 0 if they do so only by chance.

    It pairs the spikes that reach one node of the first column. None if none was recorded.
    """
    network, config = playback.network, playback.network.config
    _, starts, cells = network.wiring.column(0)
    node_label = network.wiring.node_label[: starts.size - 1]
    reaches = [int(ms / config.dt_ms) for ms in (TOGETHER_MS, NEAR_MS)]
    pairs = np.zeros(len(reaches))
    for note in expected[:: 1 + len(expected) // (MOST_NOTES + 1)]:
        middle_ms = record.lead_in_ms + 500 * (note.onset + note.end)
        half_ms = min(1000 * note.duration, LONGEST_MS) / 2
        during = slice(
            *np.searchsorted(record.s.times_ms, [middle_ms - half_ms, middle_ms + half_ms])
        )
        steps = np.rint(record.s.times_ms[during] / config.dt_ms).astype(np.int64)
        fired, steps = np.divmod(np.sort(spike_keys(record.s.ids[during], steps)), 1 << STEP_BITS)
        nodes = np.flatnonzero(node_label == network.labels.index(note.label))
        node_starts, inputs = gathered(starts, cells, nodes)
        first, end = (np.searchsorted(fired, inputs, side) for side in ("left", "right"))
        counts = end - first  # of each synapse's spikes
        spikes = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        targets = np.repeat(np.repeat(nodes, np.diff(node_starts)), counts)
        keys = np.sort(spike_keys(targets, steps[spikes]))
        later = np.arange(1, keys.size + 1)
        pairs += [np.sum(np.searchsorted(keys, keys + reach, "right") - later) for reach in reaches]
    if not pairs[1]:
        return None
    chance = (2 * reaches[0] + 1) / (2 * reaches[1] + 1)
    return float((pairs[0] / pairs[1] - chance) / (1 - chance))


def check_score(name: str, function: Any) -> None:
    """Refuse a score that would take another's column, or that cannot be called."""
    from mae_cli.analysis.results_file import OTHER_COLUMNS  # which imports this module

    if without_control(name)[0] or name in (*TITLES, *OTHER_COLUMNS, *Config.model_fields):
        raise InputError(f"register: the column '{name}' is built in; choose another name")
    try:
        inspect.signature(function).bind("run", "trial")
    except TypeError:
        raise InputError(
            f"register: the score '{name}' should be a function of a run and a trial"
        ) from None


def added_scores(run: Run, trial: int) -> dict[str, float | None]:
    """Every registered score of one trial. One that is NaN or infinite counts as undefined."""
    scores: dict[str, float | None] = {}
    for name, function in components.added_scores.items():
        try:
            value = function(run, trial)
        except Exception as error:  # a user's function may fail in any way
            raise InputError(f"the score '{name}' failed: {error!r}") from error
        if not isinstance(value, Real | np.bool_ | None):
            raise InputError(f"the score '{name}' gave {value!r:.60}, which is not a number")
        scores[name] = float(value) if value is not None and math.isfinite(value) else None
    return scores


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
