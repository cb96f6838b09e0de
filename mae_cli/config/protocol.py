"""Parameters of what is done with the circuit: the sequence, learning, playback and scoring."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from mae_cli._util import limits
from mae_cli.config.base import Parameters, Section, TimeUnit, Use, ours, own_parameters, paper

Tempo = tuple[tuple[float, float], ...]  # playback seconds, and the speed then
FASTEST = 100
Intensity = Annotated[float, Field(gt=0, le=1)]
Seconds = Annotated[float, Field(gt=0, le=limits.SIMULATED_SECONDS)]


def checked_tempo(rows: Any, place: Callable[[int], str] = "row {}".format) -> Tempo:
    """Raises ValueError."""
    if not isinstance(rows, list | tuple) or not 0 < len(rows) <= limits.EVENTS:
        raise ValueError(
            f"give 1 to {limits.EVENTS:,} pairs of time and speed, as in [[0, 1], [4, 2]]"
        )
    tempo: list[tuple[float, float]] = []
    for number, row in enumerate(rows):
        try:
            time_s, speed = map(float, () if isinstance(row, str) else row)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f"{place(number)}: {row!r:.40} is not a time and a speed") from None
        earliest_s = tempo[-1][0] if tempo else 0
        if not earliest_s <= time_s <= limits.SIMULATED_SECONDS:
            raise ValueError(
                f"{place(number)}: the time is {time_s:g}, but should be from {earliest_s:g} to "
                f"{limits.SIMULATED_SECONDS:,} s"
            )
        if not math.isfinite(speed) or abs(speed) > FASTEST:
            raise ValueError(
                f"{place(number)}: the speed is {speed:g}, but should be within ±{FASTEST}"
            )
        # A speed that lasts no time is none.
        if time_s == 0:
            tempo.clear()
        elif len(tempo) > 1 and tempo[-2][0] == time_s:
            tempo.pop()
        tempo.append((time_s, speed))
    if not any(speed for _, speed in tempo):
        raise ValueError("every speed is 0, so the clock would never move")
    return tuple(tempo)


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


class Sensory(Section):
    """The current that an event gives its γ cell during learning."""

    use = Use.LEARNING

    quiet_current: float = ours(0.25, "Current at intensity 0.", ge=0, le=5)
    loud_current: float = ours(0.65, "Current at intensity 1.", gt=0, le=5)
    max_intensity: float = ours(1.0, "Louder events are heard at this.", gt=0, le=1)
    min_duration_ms: float = ours(0.0, "Shorter events are heard for this long.", ge=0, le=1000)
    bias_between_notes: bool = ours(
        True, "Whether a learning γ cell has the S cells' bias between its notes too."
    )
    restrike_ms: float = ours(
        0.0, "A note is released this long before it is struck again.", ge=0, le=1000
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.quiet_current >= self.loud_current:
            raise ValueError("quiet_current must be less than loud_current")
        return self


class Learning(Section):
    """How S cells are chosen for each γ cell."""

    use = Use.LEARNING

    rule: str = paper("stdp", "stdp, designed, or a rule of your own.")
    parameters: Parameters = own_parameters("a rule")
    designed: bool = paper(
        False, "Choose from the known currents, whatever the rule.", use=Use.LEARNING | Use.PROTOCOL
    )
    design_span: float = ours(
        1.0,
        "Share of a note over which designed currents match; 0 for its middle.",
        ge=0,
        le=1,
        needs=("learning.designed", "learning.rule=designed"),
    )
    trials: int = paper(1, "Exposures over which the reward is summed.", ge=1, le=100)
    synapses: int = paper(30, "Synapses made in each epoch.", ge=1, le=1000)
    centre_ms: float = paper(10.0, "Width of the Mexican hat's positive part.", ge=0.2, le=200)
    surround_ms: float = paper(25.0, "Width of its negative part.", ge=0.2, le=500)
    surround_weight: float = paper(0.35, "Depth of its negative part.", ge=0, le=1)
    calcium_tau_ms: float = paper(100.0, "Decay of calcium, 1 for each spike.", ge=1, le=2000)
    calcium_smoothing_ms: float = paper(100.0, "Smoothing of calcium.", ge=1, le=2000)
    calcium_threshold: float = ours(0.35, "A fall through this ends an epoch.", gt=0, le=100)
    summed_reward: bool = paper(False, "Pool all of a γ cell's epochs, which the paper rejects.")
    max_epoch_ms: float | None = ours(None, "Longer bursts make several epochs.", ge=10, le=1e5)
    min_epoch_spikes: int = ours(1, "An epoch with fewer γ spikes is not learned.", ge=1, le=100)
    branches: bool = ours(False, "Give each epoch a dendritic branch of its own.")
    max_branches: int | None = ours(
        None,
        "Most branches on a γ cell; beyond that, the oldest is reused.",
        ge=1,
        use=Use.LEARNING | Use.PROTOCOL,
    )
    split_at_onsets: bool = ours(
        False, "A sensory onset ends an epoch, and starts a new pool of branches."
    )

    @model_validator(mode="after")
    def _has_branches(self) -> Self:
        if self.max_branches and not self.branches:
            raise ValueError("max_branches needs branches")
        return self

    @property
    def rule_name(self) -> str:
        return "designed" if self.designed else self.rule


class PlaybackSettings(Section):
    """A replay, under fresh theta and noise."""

    use = Use.REPLAY

    speed: float = paper(1.0, "Clock speed, as a multiple of that in learning.", ge=0.05, le=100)
    reverse: bool = paper(False, "Run the clock backwards.")
    tempo: Tempo | str | None = ours(
        None,
        "Pairs of playback time and speed, or a table of them, joined by straight lines. It is "
        "multiplied by speed.",
    )
    start_s: float = ours(0.0, "Play the sequence from here, in its own seconds.", ge=0)
    duration_s: float | None = ours(None, "Play this much of the sequence.", ge=0.001)
    trials: int = ours(1, "Number of replays.", ge=1, le=10_000)
    control: str | None = ours(
        None, "jitter, shuffle, no-theta, unlearned, or a control of your own."
    )
    parameters: Parameters = own_parameters("a control")
    jitter_ms: float = ours(20.0, "The jitter control moves S spikes by ± this.", ge=0, le=1000)
    speed_spread: float = ours(0.0, "Speed varies among trials by ± this fraction.", ge=0, le=0.5)
    added_gamma_mv: float = paper(0.0, "RMS of noisy gamma added to the rhythm.", ge=0, le=50)
    seed: int | None = ours(None, "Seed of theta and noise; null for the run's.", ge=0, lt=2**63)

    @field_validator("control", mode="before")
    @classmethod
    def _none_is_no_control(cls, value: object) -> object:
        return None if value == "none" else value

    @field_validator("tempo", mode="before")
    @classmethod
    def _is_a_tempo(cls, value: Any) -> Any:
        return value if value is None or isinstance(value, str) else checked_tempo(value)


class DamageSettings(Section):
    """Harm done to the network after it has learned."""

    use = Use.REPLAY

    s_cells: float = ours(0.0, "Share of the S cells that are dead.", ge=0, le=1)
    synapses: float = ours(0.0, "Share of the synapses that are lost.", ge=0, le=1)
    release: float = ours(0.0, "Share of the S spikes that fail to transmit.", ge=0, le=1)

    @property
    def harms(self) -> bool:
        return any(self.model_dump().values())


class Decoder(Section):
    """The paper's neural decoder, which gives an analog trace."""

    use = Use.READING

    cells: int = paper(1000, "Cells for each label.", ge=1, le=100_000)
    margin_mv: float = paper(1.6, "How far below threshold they rest.", gt=0, le=50)
    noise_factor: float = paper(1.6, "Their noise, as a multiple of the S cells'.", ge=0, le=100)
    tau_syn_ms: float = paper(30.0, "Time constant of the synaptic current.", ge=1, le=500)
    weight_mv: float = ours(1.3, "Peak drive from one γ spike in every column.", ge=0, le=100)
    smoothing_ms: float = paper(60.0, "Alpha-function smoothing of their spikes.", ge=1, le=1000)


class Notes(Section):
    """How γ spikes are read as notes. Times are the sequence's own."""

    use = Use.READING

    gap_ms: float = ours(200.0, "A longer silence parts two notes.", ge=1, le=10_000)
    min_spikes: float = ours(2.0, "Spikes a column that make a note.", ge=0, le=1000)
    fewer_when_faster: bool = ours(True, "Divide min_spikes by the speed.")
    by_cell: bool = ours(
        False, "Read each γ cell's output alone, with no knowledge of its branches."
    )
    dip: float = ours(
        0.0,
        "With by_cell, a fall of density to this share of the peaks parts two notes.",
        ge=0,
        lt=1,
    )
    shortest_interval_ms: float = ours(
        14.0, "Closer γ spikes answer the same volley.", ge=0, le=100
    )
    longest_interval_ms: float | None = ours(
        None, "A longer interval spans a theta pulse, and tells no intensity.", ge=1, le=10_000
    )
    signal_smoothing_ms: float = ours(
        15.0, "Gaussian smoothing of a replayed signal.", ge=1, le=1000
    )
    one_a_pool: bool = ours(False, "Keep only a pool's largest burst; for split_at_onsets.")
    interval_quantile: float = ours(
        0.15, "The quantile of intervals that gives intensity.", ge=0, le=1
    )
    interval_window: float = ours(
        0.0, "Intervals within this share of that quantile are averaged.", ge=0, le=1
    )
    smoothing_ms: float = ours(170.0, "Gaussian smoothing of the spike density.", ge=1, le=1000)
    edge: float | None = ours(
        0.77,
        "A note ends at this fraction of its typical density; null goes by its spikes' spread.",
        gt=0,
        lt=1,
    )
    lead_ms: float = ours(0.0, "Depression makes a burst come this early.", ge=-500, le=500)
    delay_ms: float = ours(
        0.0, "A γ spike comes this long after its cause, in playback time.", ge=0, le=100
    )
    overhang_ms: float = ours(
        0.0, "A burst outlasts a loud note by this at each end.", ge=0, le=500
    )


class Scoring(Section):
    """How notes are compared with the target."""

    use = Use.READING

    tolerance_ms: float = ours(150.0, "Onset tolerance, in the sequence's time.", gt=0, le=10_000)


class Record(Section):
    """Which S spikes a run keeps. γ spikes are always kept; recording changes no spike."""

    use = Use.SESSION

    s_cells: Literal["none", "wired", "all"] = ours("wired", "Cells of the first column to keep.")
