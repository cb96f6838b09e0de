"""A run: everything that one file holds."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral

from mae_cli._util.messages import InputError
from mae_cli.config.experiment import Config
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Events, Signals
from mae_cli.model.network import Network, Playback, Trial
from mae_cli.model.recognition.layer import Recognition
from mae_cli.storage.record import Step


@dataclass(frozen=True, eq=False)
class LearnedSequence:
    """One sequence of a network, as it was heard. It does not know which synapses it made."""

    config: Config  # the network's, with this sequence's cue, source and settings for playback
    target: Events
    signals: Signals | None = None
    auto_weight: bool = False

    @property
    def cue(self) -> str | None:
        return self.config.cue

    @property
    def source(self) -> Source:
        return self.config.sequence


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A learned network with its target and, once it has been played, a playback.

    `learn`, `play` and `load` make runs. The attributes not listed here are internal.

    Attributes:
        config: Every setting: as played or, before any playback, as learned.
        target: The events that were heard, in seconds of the sequence's own time. For
            signals, there is one for each unbroken part of a channel.
        cues: The names of the network's sequences, oldest first; None for one with no name. The
            target is that of `config.cue`: the one that was played, or else the newest.
        trials: The number of replays; 0 before any playback.
        speed: The playback's speed, as a multiple of that in learning; None before any.
        reverse: Whether the playback ran backwards; None before any.
        control: The playback's control; None if it had none.

    Examples:
        >>> import mae_cli as mae
        >>> mae.play(mae.learn(), speed=2, control="jitter")
        <Run: 10 events in 4.38 s; paper preset, seed 0; played at 2x, jitter control>
    """

    learned_config: Config
    target: Events
    network: Network
    learning: Trial
    playback: Playback | None = None
    # The packages of added components, by "family:name".
    packages: Mapping[str, str] = field(default_factory=dict)
    signals: Signals | None = None  # if continuous signals were heard
    auto_weight: bool = False  # whether the learned config's weight was found by `auto`
    # Every sequence, oldest first, if there are several. The fields above are of one of them.
    repertoire: tuple[LearnedSequence, ...] = ()
    recognition: Recognition | None = None  # of the sequences that have a cue and pitches
    record: tuple[Step, ...] = ()  # what made it; files before format 5 have none

    @property
    def sequences(self) -> tuple[LearnedSequence, ...]:
        only = LearnedSequence(self.learned_config, self.target, self.signals, self.auto_weight)
        return self.repertoire or (only,)

    memories = sequences  # its name in release 0.3

    @property
    def cues(self) -> tuple[str | None, ...]:
        return tuple(sequence.cue for sequence in self.sequences)

    @property
    def config(self) -> Config:
        if self.playback is None:
            return self.learned_config
        return self.learned_config.model_copy(update=dict(self.playback.network.config))

    @property
    def trials(self) -> int:
        return len(self.playback.trials) if self.playback else 0

    @property
    def speed(self) -> float | None:
        return self.config.playback.speed if self.playback else None

    @property
    def reverse(self) -> bool | None:
        return self.config.playback.reverse if self.playback else None

    @property
    def control(self) -> str | None:
        return self.config.playback.control if self.playback else None

    def played(self, trial: int = 0) -> Playback:
        """The playback, which must exist and have that trial."""
        if self.playback is None:
            raise InputError("this run is a network that has not been played; play it first")
        if not (isinstance(trial, Integral) and 0 <= int(trial) < self.trials):
            raise InputError(f"no trial {trial!r}: the run has 0 to {self.trials - 1}")
        return self.playback

    def played_notes(self, trial: int = 0) -> Playback:
        """The same, of a run that must have heard notes."""
        if self.signals:
            raise InputError(
                "this run holds continuous signals, and no notes; "
                "use `mae analyze decode`, or mae.decode_signals"
            )
        return self.played(trial)

    def how_played(self) -> str:
        """The playback in words, such as "2x in reverse, jitter control, 3 trials"."""
        settings, clock = self.config.playback, self.config.clock
        speed = f"{settings.speed:g}x"
        if isinstance(settings.tempo, tuple):
            speeds = [settings.speed * speed_of_row for _, speed_of_row in settings.tempo]
            speed = f"a tempo of {min(speeds):g} to {max(speeds):g}x"
        words = [f"{speed} in reverse" if self.reverse else speed]
        if settings.start_s:
            words.append(f"from {settings.start_s:g} s")
        if settings.duration_s:
            words.append(f"for {settings.duration_s:g} s")
        if clock.drift:
            words.append(f"drift {clock.drift:g}")
        if clock.recorded.tempo_column:
            words.append(f"on band {clock.recorded.played_band}")
        if self.control:
            words.append(f"{self.control} control")
        if self.trials > 1:
            words.append(f"{self.trials} trials")
        return ", ".join(words)

    def _facts(self) -> dict[str, str]:
        heard = (
            f"{len(self.signals.channels)} signals"
            if self.signals
            else f"{len(self.target)} events"
        )
        among = f", one of {len(self.repertoire)} sequences" if self.repertoire else ""
        name = "" if self.config.cue is None else f"'{self.config.cue}', "
        return {
            "sequence": f"{name}{heard} in {self.network.extent_s:.3g} s{among}",
            "model": f"{self.config.preset} preset, seed {self.config.seed}",
            "playback": f"played at {self.how_played()}" if self.playback else "not played",
        }

    def __repr__(self) -> str:
        return f"<Run: {'; '.join(self._facts().values())}>"

    def _repr_html_(self) -> str:
        facts, wiring = self._facts(), self.network.wiring
        facts["wiring"] = f"{wiring.s_cell.size:,} synapses for {len(self.network.labels)} labels"
        if self.playback:
            facts["γ spikes"] = f"{sum(trial.gamma.ids.size for trial in self.playback.trials):,}"
        rows = (f"<tr><th>{name}</th><td>{html.escape(facts[name])}</td></tr>" for name in facts)
        return f"<table>{''.join(rows)}</table>"
