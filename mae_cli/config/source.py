"""Where the sequence comes from."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from mae_cli._util import limits
from mae_cli.config.base import Section, TimeUnit, Use, ours, paper

Intensity = Annotated[float, Field(gt=0, le=1)]
Seconds = Annotated[float, Field(gt=0, le=limits.SIMULATED_SECONDS)]


class ListedEvent(Section):
    """An event written out in the config."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    label: str = Field(min_length=1)
    onset: float = Field(ge=0)
    duration: Seconds
    intensity: Intensity = 1.0


class Pattern(Section):
    """The paper's kind of sequence, used when there is neither a file nor a list of events."""

    use = Use.INPUT | Use.PROTOCOL

    notes: int = paper(10, "Number of different notes.", ge=1, le=limits.LABELS)
    durations_s: tuple[Seconds, ...] = paper((0.5, 0.25), "Used in turn.", min_length=1)
    intensities: tuple[Intensity, ...] = paper(
        (0.875, 0.125, 0.5), "Used in turn; these give currents 0.6, 0.3, 0.45.", min_length=1
    )
    gap_s: float = ours(0.07, "Silence between notes.", ge=0, le=100)
    repeats: int = paper(0, "Notes that are heard again at the end.", ge=0, le=limits.LABELS)
    shuffle: bool = ours(False, "Draw the order of labels, durations and intensities by the seed.")

    @model_validator(mode="after")
    def _enough_notes(self) -> Self:
        if self.repeats > self.notes:
            raise ValueError("repeats must not exceed notes")
        return self


class Source(Section):
    """The sequence to learn: a file, a list of events, or else the pattern."""

    use = Use.INPUT | Use.PROTOCOL

    file: str | None = ours(None, "MIDI, table, signals or sound; relative to the config file.")
    events: tuple[ListedEvent, ...] | None = ours(
        None, "A list of {label, onset, duration, intensity}.", max_length=limits.EVENTS
    )
    pattern: Pattern = Pattern()
    others: int = ours(
        0,
        "Patterns in random order that are then learned too, each under its own cue.",
        ge=0,
        le=limits.CUES - 1,
    )
    signals: bool = ours(False, "The file holds continuous signals, and not events.")
    start_s: float = ours(0.0, "Events before this are left out; it becomes time 0.")
    duration_s: float | None = ours(None, "Keep this much of the sequence.", gt=0)
    track: int | None = ours(None, "MIDI track to read, from 1.", ge=1)
    channel: int | None = ours(None, "MIDI channel to read, from 1.", ge=1, le=16)
    columns: str | None = ours(None, "A table's columns in order, such as onset,hz,duration.")
    select: str | None = ours(None, "Keep some rows of a table: COLUMN=VALUE or COLUMN=LOW..HIGH.")
    time_unit: TimeUnit | None = ours(None, "Unit of a table's times.")
    encoding: str | None = ours(None, "A table's text encoding, if not Unicode.")
    rate_hz: float | None = ours(None, "Signals: samples a second, in place of any times.", gt=0)
    channels: str | None = ours(None, "Signals: those to take, such as biceps,knee*.")
    envelope: bool = ours(False, "Signals: learn each one's amplitude, as raw EMG needs.")

    @field_validator("columns", "channels", mode="before")
    @classmethod
    def _join(cls, value: object) -> object:
        return ",".join(map(str, value)) if isinstance(value, list) else value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None and self.events is not None:
            raise ValueError("give either file or events, not both")
        if self.signals and self.others:
            raise ValueError("others are notes, which cannot share a network with signals")
        if self.signals and self.file is None:
            raise ValueError("signals are read from a file, so name it")
        return self
