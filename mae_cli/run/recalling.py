"""Naming the tune that a query begins, and playing on from there."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from mae_cli._util.messages import InputError, import_extra, log, some
from mae_cli._util.workers import Workers
from mae_cli.analysis.decoding import decode
from mae_cli.config import components, document
from mae_cli.config.document import Settings
from mae_cli.config.experiment import Config, ModelConfig
from mae_cli.config.loading import load_config
from mae_cli.config.protocol import DamageSettings, PlaybackSettings
from mae_cli.inputs.melody import PITCH, RHYTHM, SAMPLE_S, SAMPLES, Melody, melody_of
from mae_cli.inputs.sequence import Events, drum_of, pitch_of
from mae_cli.model.recognition.hearing import LEAST_RATIO, LEAST_RESPONSE, Hearing, Responses
from mae_cli.model.recognition.layer import SETTINGS, Recognition, joined
from mae_cli.model.recognition.rehearsal import rehearse
from mae_cli.run.playing import with_playback
from mae_cli.storage.run import LearnedSequence, Run, turned_to_cue

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The keys, and the sections, that a recall may be given for its cells.
CHANGEABLE = (
    "seed", "engine", "theta", "synapses", "damage", "s_cells.noise_mv", "playback.control",
    "playback.parameters", "playback.jitter_ms",
)  # fmt: skip
OF_ANOTHER_SEQUENCE = ("file", "events", "pattern", "others")  # keys of `sequence`
SLOT_S, LEAST_SOUNDING = 0.5, 0.5  # a forgotten tune replays a note in under this share of slots
LEARN_AGAIN = "learn the tunes again, with `mae learn FOLDER` or under --cue"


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
        guess: The tune that responds best, even if it does not stand out. None if none responds.
        decided_by: The number on which the answer turned, in words.
        skipped_s: The seconds at the query's start that were not taken as the tune, being a stray
            sound or an introduction.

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
    guess: str | None = None
    decided_by: str = ""
    skipped_s: float = 0.0

    def plot(self) -> "Figure":
        """Draw the volleys of the best tune beside those of the next. It needs the `plot` extra."""
        import_extra("matplotlib", "plot")
        from mae_cli.display.recall_figure import recall_figure

        if self._responses is None:
            raise InputError(f"there is nothing to draw, since {self.doubt}")
        return recall_figure(self._responses, self.doubt)


def parted(settings: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that say how to read a query, and the others."""
    given = document.flat(settings)
    reading = {key: given.pop(key) for key in list(given) if key.startswith("sequence.")}
    if reading.get("sequence.signals"):
        raise InputError("a query holds notes, and not continuous signals")
    for key in reading:
        if key.split(".")[1] in OF_ANOTHER_SEQUENCE:
            raise InputError(f"{key} has no part in a recall, whose sequence is the query")
    return reading, given


def recognising_config(config: Config, settings: Settings = document.NO_SETTINGS) -> ModelConfig:
    """The recognising cells have settings of their own, but the network's seed and engine."""
    given = document.flat(settings)
    for key in given:
        if not any(document.is_within(key, name) for name in CHANGEABLE):
            raise InputError(f"{key} has no part in a recall, which reads {', '.join(CHANGEABLE)}")
    inherited = {"seed": config.seed, "engine": config.engine}
    recognising = load_config(None, SETTINGS | inherited | given).without_sequence()
    if isinstance(recognising.synapses.weight, str):
        raise InputError("in a recall, synapses.weight should be a number")
    control = recognising.playback.control
    if control and components.CONTROL.make(recognising).recalled_cue(None) is not None:
        raise InputError(f"the control {control} changes the cue, and a recall is given none")
    return recognising


def rehearsal_of(sequence: LearnedSequence, workers: Workers) -> Recognition | None:
    """The synapses that recognise a sequence, if it is a melody with a cue."""
    melody = None if sequence.signals else melody_of(sequence.target)
    if sequence.cue is None or melody is None:
        return None
    melody = melody.after_introduction() or melody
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


class Listener:
    """A network that is ready to hear queries. `place` names it in messages."""

    def __init__(self, run: Run, settings: Settings, workers: Workers, place: str = "") -> None:
        self.reading, self.changes = parted(settings)
        self.config = recognising_config(run.learned_config, self.changes)
        self._run, self._workers = run, workers
        self._recognition = recognition_of(run, workers, place)

    def hear(self, query: Events, place: str = "") -> Recall:
        """A query that gets no name from its start is heard again from where a tune may begin."""
        labels = dict.fromkeys(event.label for event in query)
        whole = melody_of(query)
        if others := [x for x in labels if pitch_of(x) is None and drum_of(x) is None]:
            log.warning(f"{place}these labels are not pitches, and are not heard: {some(others)}")
        if whole is None:
            silent = tuple((cue, 0.0) for cue in self._recognition.cues)
            return Recall(None, None, None, silent, "the query has no note with a pitch", None)
        answers = []
        for melody in filter(None, (whole, whole.after_introduction(), whole.after_stray_sound())):
            skipped_s = round(melody.first_s - whole.first_s, 3)
            answers.append(replace(self._answer(melody), skipped_s=skipped_s))
            if answers[-1].cue is not None:
                return answers[-1]
        return max(answers, key=lambda answer: answer.ranking[0][1])

    def _answer(self, melody: Melody) -> Recall:
        known, heard = self._recognition, enumerate(melody.heard())
        columns = (Hearing(self.config, known, *column, self._workers) for column in heard)
        responses = Responses(tuple(columns))
        rates_hz = responses.by_tune.tolist()
        ranking = tuple((known.cues[n], round(rates_hz[n], 1)) for n in responses.ranking)
        best, (leader, response) = int(responses.ranking[0]), ranking[0]
        unnamed = Recall(None, None, None, ranking, None, responses)
        if response and self._is_forgotten(leader, float(known.starts_s[best])):
            return replace(unnamed, doubt=f"the network has forgotten '{leader}', which leads")
        doubt, decided_by = _verdict(responses)
        found = replace(unnamed, guess=leader if response else None, decided_by=decided_by)
        if doubt:
            return replace(found, doubt=doubt)
        speed = round(responses.speed(best), 3)
        end_s = round(float(known.starts_s[best]) + speed * melody.length_s, 3)
        return replace(found, cue=leader, speed=speed, end_s=end_s)

    def _is_forgotten(self, cue: str, start_s: float) -> bool:
        """Whether later tunes have taken its branches, so that its opening is mostly silent."""
        if self._run.learned_config.learning.max_branches is None:
            return False
        run = turned_to_cue(self._run, cue)
        length_s = min(SAMPLES * SAMPLE_S, run.network.extent_s - start_s)
        opening = PlaybackSettings(start_s=start_s, duration_s=length_s)
        config = document.with_values(
            run.learned_config, {"playback": opening, "damage": DamageSettings()}
        )
        notes = decode(with_playback(run, config, self._workers).played())
        spans = (range(int(note.onset / SLOT_S), int(note.end / SLOT_S) + 1) for note in notes)
        return len(set().union(*spans)) < LEAST_SOUNDING * length_s / SLOT_S


def _verdict(responses: Responses) -> tuple[str | None, str]:
    """Why the leader does not stand out, if it does not; and the number that decides."""
    pitch_hz = responses.margin_hz(PITCH)
    margin = f"its pitch beats a monotone by {pitch_hz:g} spikes a second"
    if pitch_hz < 0:
        margin = f"a monotone beats its pitch by {-pitch_hz:g} spikes a second"
    if not responses.is_strong():
        needed = f"{margin}, and a name needs a lead of {LEAST_RESPONSE:g}"
        if responses.is_monotonous:
            return "the query's pitch moves too little", needed
        return "none responds strongly enough", needed
    if not responses.leads_by(LEAST_RATIO):
        best, second = responses.by_tune[responses.ranking[:2]]
        lead = f"it responds {math.floor(100 * best / second) / 100:g} times as much as the next"
        return "the best two respond nearly alike", f"{lead}, and a name needs {LEAST_RATIO:g}"
    if pitch_hz < LEAST_RESPONSE:
        rhythm_hz = responses.margin_hz(RHYTHM)
        return None, f"its rhythm beats an even one by {rhythm_hz:g} spikes a second"
    return None, margin
