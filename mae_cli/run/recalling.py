"""Naming the tune that a query begins, and playing on from there."""

import logging
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mae_cli._util.errors import InputError, import_extra
from mae_cli._util.workers import Workers
from mae_cli.config import slots
from mae_cli.config.experiment import Config, ModelConfig
from mae_cli.config.keys import dotted, nested
from mae_cli.config.loading import NO_SETTINGS, Settings, load_config
from mae_cli.inputs.melody import melody_of
from mae_cli.inputs.sequence import Events
from mae_cli.inputs.tables.selection import some
from mae_cli.model.recognition.hearing import Hearing
from mae_cli.model.recognition.layer import SETTINGS, Recognition, joined
from mae_cli.model.recognition.rehearsal import rehearse
from mae_cli.model.recognition.responses import Responses
from mae_cli.storage.run import LearnedSequence, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The keys, and the sections, that a recall may be given for its cells.
CHANGEABLE = (
    "seed", "engine", "theta", "synapses", "damage", "s_cells.noise_mv", "playback.control",
    "playback.parameters", "playback.jitter_ms",
)  # fmt: skip
LEARN_AGAIN = "learn the tunes again, with `mae learn FOLDER` or under --cue"
log = logging.getLogger("mae")


@dataclass(frozen=True)
class Recall:
    """What a network made of a query.

    Attributes:
        cue: The tune that the query begins, or None if no tune stands out.
        speed: The query's speed, as a multiple of that tune's as it was learned.
        end_s: Where in that tune the query ended, in the tune's own seconds.
        ranking: Every tune's cue and response, best first. A response is the rate of the tune's
            busiest γ cell, in spikes a second.
        doubt: Why no tune stands out, if none does.

    Examples:
        >>> import mae_cli as mae
        >>> run = mae.learn(cue="scale")
        >>> found = mae.recall(run, run.target[:7])
        >>> rest = mae.play(run, cue=found.cue, speed=found.speed, start=found.end_s)
        >>> mae.score(rest).target_notes
        3
    """

    cue: str | None
    speed: float | None
    end_s: float | None
    ranking: tuple[tuple[str, float], ...]
    doubt: str | None
    _responses: Responses | None = field(repr=False, compare=False)

    def plot(self) -> "Figure":
        """Draw the volleys of the best tune beside those of the next. It needs the `plot` extra."""
        import_extra("matplotlib", "plot")
        from mae_cli.display.recall_figure import recall_figure

        if self._responses is None:
            raise InputError(f"there is nothing to draw, since {self.doubt}")
        return recall_figure(self._responses, self.doubt)


def parted(settings: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that say how to read a query, and the others."""
    given = dotted(nested(settings))
    reading = {key: given.pop(key) for key in list(given) if key.startswith("sequence.")}
    if reading.get("sequence.signals"):
        raise InputError("a query holds notes, and not continuous signals")
    return reading, given


def recognising_config(config: Config, settings: Settings = NO_SETTINGS) -> ModelConfig:
    """The recognising cells have settings of their own, but the network's seed and engine."""
    given = dotted(nested(settings))
    for key in given:
        if not any(f"{key}.".startswith(f"{name}.") for name in CHANGEABLE):
            raise InputError(f"{key} has no part in a recall, which reads {', '.join(CHANGEABLE)}")
    inherited = {"seed": config.seed, "engine": config.engine}
    recognising = load_config(None, SETTINGS | inherited | given).without_sequence()
    if isinstance(recognising.synapses.weight, str):
        raise InputError("in a recall, synapses.weight should be a number")
    control = recognising.playback.control
    if control and slots.CONTROL.make(recognising).recalled_cue(None) is not None:
        raise InputError(f"the control {control} changes the cue, and a recall is given none")
    return recognising


def rehearsal_of(sequence: LearnedSequence, workers: Workers) -> Recognition | None:
    """The synapses that recognise a sequence, if it is a melody with a cue."""
    melody = None if sequence.signals else melody_of(sequence.target)
    if sequence.cue is None or melody is None:
        return None
    return rehearse(recognising_config(sequence.config), sequence.cue, melody, workers)


def recognition_of(run: Run, workers: Workers, place: str = "") -> Recognition:
    """The network's synapses for recognition. Any sequence that has none is told of."""
    recognition = run.recognition
    if any(sequence.config.sequence.others for sequence in run.sequences):  # learning put these off
        for sequence in run.sequences:
            if not (recognition and sequence.cue in recognition.cues):
                recognition = joined(recognition, rehearsal_of(sequence, workers))
    known = set(recognition.cues if recognition else ())
    by_cause: dict[str, list[str]] = {}
    for sequence in run.sequences:
        if sequence.cue not in known:
            name = "the sequence" if sequence.cue is None else f"'{sequence.cue}'"
            by_cause.setdefault(_why_unknown(sequence), []).append(name)
    remarks = [
        f"{place}{some(names)} cannot be recognised. {cause}" for cause, names in by_cause.items()
    ]
    if recognition is None:
        raise InputError("\n".join(remarks))
    for remark in remarks:
        log.warning(remark)
    return recognition


def _why_unknown(sequence: LearnedSequence) -> str:
    if sequence.signals or melody_of(sequence.target) is None:
        return "Recognition compares pitches, and other labels have no distance from each other"
    if sequence.cue is None:
        return f"It has no cue to be named by; {LEARN_AGAIN}"
    return f"An earlier mae learned no synapses for that; {LEARN_AGAIN}"


def recall_of(
    config: ModelConfig, recognition: Recognition, query: Events, workers: Workers
) -> Recall:
    melody = melody_of(query)
    if melody is None:
        silent = tuple((cue, 0.0) for cue in recognition.cues)
        return Recall(None, None, None, silent, "the query has no note with a pitch", None)
    heard = enumerate(melody.heard())
    responses = Responses(tuple(Hearing(config, recognition, *column, workers) for column in heard))
    ranking = tuple(
        (recognition.cues[n], round(float(responses.by_tune[n]), 1)) for n in responses.ranking
    )
    if doubt := _doubt(responses):
        return Recall(None, None, None, ranking, doubt, responses)
    best = int(responses.ranking[0])
    speed = round(responses.speed(best), 3)
    end_s = round(float(recognition.starts_s[best]) + speed * melody.length_s, 3)
    return Recall(recognition.cues[best], speed, end_s, ranking, None, responses)


def _doubt(responses: Responses) -> str | None:
    if not responses.is_strong():
        return "none responds strongly enough"
    if not responses.is_alone():
        return "the best two respond nearly alike"
    return None
