"""What the page asks for, and the picture that answers it, with its sliders."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from mae_cli._util import limits
from mae_cli._util.workers import Workers
from mae_cli.analysis.scores import score
from mae_cli.config.defaults import preset
from mae_cli.config.document import as_typed, value_at, with_values
from mae_cli.config.experiment import Config
from mae_cli.config.protocol import ListedEvent
from mae_cli.display.replay_data import Replay
from mae_cli.display.sentences import describe, page_headline, title
from mae_cli.explore.experiment import ExploredRun, Explorer, learns_again
from mae_cli.inputs.sequence import in_label_order
from mae_cli.storage.run import Run

DIGITS = 3
LOUD_NOISES_MV = (2, 2.5, 3, 4, 5, 6, 8, 10)  # it takes these to break an ensemble
SPEEDS = (0.25, 0.33, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
LONGEST_SPAN_S = 10.0  # of a longer replay, only this much of the note's cells is sent
MARGIN = 0.04  # of the replay, to each side
EARLY_NOTES = 8
SPARE_ROWS, HIGHEST_PITCH = 2, 127


@dataclass(frozen=True)
class Knob:
    key: str
    name: str
    unit: str
    values: Callable[[Config], Iterable[Any]]


KNOBS = (
    Knob("theta.peak", "Theta's strength", "× leak", lambda _: np.linspace(0, 4, 41)),
    Knob(
        "theta.jitter_ms",
        "Theta's irregularity",
        "ms",
        lambda config: np.arange(0, config.theta.interval_ms, 5.0),
    ),
    Knob("s_cells.noise_mv", "Noise", "mV", lambda _: [*np.linspace(0, 1.5, 31), *LOUD_NOISES_MV]),
    Knob("learning.synapses", "Synapses a note", "", lambda _: np.arange(4, 82, 2.0)),
    Knob("playback.speed", "Speed", "×", lambda _: np.array(SPEEDS)),
    Knob(
        "synapses.weight",
        "Weight",
        "× leak",
        lambda config: float(config.synapses.weight) * np.geomspace(1 / 3, 3, 41),
    ),
    Knob("synapses.depression", "Depression", "a spike", lambda _: np.linspace(0, 0.3, 31)),
    Knob("damage.s_cells", "Dead S cells", "of all", lambda _: np.linspace(0, 0.9, 19)),
)


def knobs_of(config: Config, preset: Config) -> list[dict[str, Any]]:
    """Each knob's values, with the one that it has and the one that the preset has."""
    knobs = []
    for knob in KNOBS:
        usual = value_at(preset, knob.key)
        values = {usual, *(float(f"{value:.{DIGITS}g}") for value in knob.values(preset))}
        facts = {"key": knob.key, "name": knob.name, "unit": knob.unit, "preset": usual}
        knobs.append(facts | {"values": sorted(values), "value": value_at(config, knob.key)})
    return knobs


class Focus(BaseModel):
    """The note to look into. Its time is the sequence's own, which no change of speed moves."""

    label: str
    time: FiniteFloat
    extra: bool = False


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid")

    settings: dict[str, str] = Field(default_factory=dict)
    notes: tuple[ListedEvent, ...] | None = Field(None, min_length=1, max_length=limits.EVENTS)
    focus: Focus | None = None
    trial: int = Field(0, ge=0)
    rows: tuple[str, ...] = Field((), max_length=limits.LABELS)  # to keep, though they have no note
    fresh: bool = False  # whether to start from the defaults, and not from what was opened


def picture_of(explorer: Explorer, question: Question, workers: Workers) -> dict[str, Any]:
    outcome = explorer.outcome(question.settings, question.notes, workers)
    run = outcome.run
    replay = Replay.of(run, min(question.trial, run.trials - 1))
    number = _focused(replay, question.focus)
    why = {} if number is None else replay.panels([number], _span_s(replay, number))
    words = _words(outcome, replay.trial, explorer)
    return replay.data(_rows(run, question.rows)) | words | {"focus": number, "why": why}


def _words(outcome: ExploredRun, trial: int, explorer: Explorer) -> dict[str, Any]:
    run, scores, stored = outcome.run, score(outcome.run, trial), explorer.origin.stored
    knobs = knobs_of(run.config, _as_the_preset_has_it(run.config))
    return {
        "title": title(run),
        "description": describe(run).removeprefix(f"{title(run)}: "),
        "headline": page_headline(run, scores, trial),
        "spikes": scores.gamma_spikes,
        "reverse": run.reverse,
        "r2": scores.r2_by_channel,
        "cue": run.config.cue,
        "cues": [(cue, as_typed(cue)) for cue in stored.cues] if stored else [],
        "knobs": [knob | {"learns": learns_again(knob["key"], explorer.origin)} for knob in knobs],
        "heard": [] if run.signals else [asdict(note) for note in run.target],
        "warnings": outcome.warnings,
        "unchecked": bool(outcome.unchecked),
        "learned": outcome.learned_again,
        "commands": outcome.commands,
        "config": outcome.config,
    }


def _as_the_preset_has_it(config: Config) -> Config:
    conditions = {"mechanism": config.mechanism, "sequence.signals": config.sequence.signals}
    return with_values(Config(preset=config.preset), preset(config.preset).beside(conditions))


def _rows(run: Run, kept: tuple[str, ...]) -> tuple[str, ...]:
    """The labels. If all are MIDI pitches, so are those between, so that notes can be drawn."""
    labels = run.played().network.labels
    pitches = {str(pitch): pitch for pitch in range(HIGHEST_PITCH + 1)}
    if run.signals:
        return labels
    if pitches.keys() >= set(labels):
        lowest, highest = (extreme(pitches[label] for label in labels) for extreme in (min, max))
        near = range(max(lowest - SPARE_ROWS, 0), min(highest + SPARE_ROWS, HIGHEST_PITCH) + 1)
        labels = tuple(map(str, near))
    return in_label_order({*labels, *kept})


def _focused(replay: Replay, focus: Focus | None) -> int | None:
    """The row that is nearest to the one asked for. By default, an early and loud hit."""
    rows = replay.rows
    if not rows:
        return None
    if focus is None:
        early = range(min(len(rows), EARLY_NOTES))
        return min(early, key=lambda n: (rows[n].status != "hit", -rows[n].note.intensity, -n))
    middles_s = replay.original_s([(row.note.onset + row.note.end) / 2 for row in rows])

    def distance(number: int) -> tuple[bool, bool, float]:
        row = rows[number]
        other_kind = (row.status == "extra") != focus.extra
        return row.note.label != focus.label, other_kind, abs(middles_s[number] - focus.time)

    return min(range(len(rows)), key=distance)


def _span_s(replay: Replay, number: int) -> tuple[float, float]:
    note, margin_s = replay.rows[number].note, MARGIN * min(replay.span_s, LONGEST_SPAN_S)
    first_s = min(note.onset - LONGEST_SPAN_S / 2, replay.span_s - LONGEST_SPAN_S)
    first_s = max(first_s, 0)
    return first_s - margin_s, min(first_s + LONGEST_SPAN_S, replay.span_s) + margin_s
