"""A run: everything that one file holds. It may have several sequences, and turn to any one."""

import difflib
import hashlib
import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli.config.document import with_values
from mae_cli.config.experiment import Config
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Events, Reading, Signals, in_label_order, labels_of, length
from mae_cli.model.network import Network, Playback, Trial
from mae_cli.model.recognition import layer
from mae_cli.model.recognition.layer import Recognition
from mae_cli.model.spikes import Spikes
from mae_cli.model.wiring import JoinedWiring, LabelledWiring
from mae_cli.storage.record import Step, published_name

MOST_NAMES_SHOWN = 5
ID_DIGITS = 10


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


def check_addition(run: Run, cue: str | None, target: Reading) -> None:
    if cue is None:
        raise InputError("a sequence that joins a network needs a name: give it a cue")
    if cue in run.cues:
        raise InputError(f"the network already has a sequence called '{cue}'; choose another cue")
    if bool(target.signals) != bool(run.signals):
        held = "signals" if run.signals else "notes"
        raise InputError(f"the network holds {held}, and its cells are set for those alone")
    if len(run.cues) >= limits.CUES:
        raise InputError(f"the network has {limits.CUES:,} sequences, which is the limit")
    if len({*run.network.labels, *labels_of(target.events)}) > limits.LABELS:
        raise InputError(f"the network would have more than {limits.LABELS:,} labels, the limit")


def joined(run: Run, new: Run) -> Run:
    """A run that holds both `run` and the sequence `new`, which was learned on its cells."""
    earlier, added = (LabelledWiring(one.network.wiring, one.network.labels) for one in (run, new))
    labels = tuple(dict.fromkeys(earlier.labels + added.labels))
    if not new.signals:
        labels = in_label_order(labels)
    wiring = JoinedWiring(earlier, added, labels, new.config.learning)
    sequences = (*_with_room(run.sequences, new.learned_config.clock.length_s), *new.sequences)
    ranges = ranges_of(new.signals, sequences, labels)
    network = replace(new.network, wiring=wiring, labels=labels, ranges=ranges)
    heard = new.learning.gamma
    renumbered = np.array([labels.index(label) for label in added.labels])[heard.ids]
    learning = replace(new.learning, gamma=Spikes(heard.times_ms, renumbered))
    new = replace(new, network=network, learning=learning, repertoire=sequences)
    return replace(new, recognition=layer.joined(run.recognition, new.recognition))


def _with_room(
    sequences: tuple[LearnedSequence, ...], length_s: float | None
) -> list[LearnedSequence]:
    """The sequences, each stating the clock's length, which the first may have left open."""
    return [
        sequence
        if sequence.config.clock.length_s == length_s
        else replace(sequence, config=with_values(sequence.config, {"clock.length_s": length_s}))
        for sequence in sequences
    ]


def ranges_of(
    signals: Signals | None, sequences: Iterable[LearnedSequence], labels: tuple[str, ...]
) -> Floats | None:
    """The range of every channel of the network, so that the decoder cannot tell which to expect.

    A channel that `signals` lacks has its range in the newest sequence that has it.
    """
    if signals is None:
        return None
    ranges = np.full((len(labels), 2), np.nan)
    for heard in filter(None, [*(sequence.signals for sequence in sequences), signals]):
        ranges[[labels.index(channel) for channel in heard.channels]] = heard.ranges
    return ranges


def turned_to_cue(run: Run, cue: str | None) -> Run:
    """The run as one of its sequences. With no cue, that is the unnamed one, or else the newest."""
    sequence = next((stored for stored in run.sequences if stored.cue == cue), None)
    if sequence is None and cue is not None:
        raise InputError(_unknown(cue, [name for name in run.cues if name is not None]))
    return _turned_to(run, sequence or run.sequences[-1])


def opening_cue(run: Run) -> str | None:
    """The sequence that a file opens on. That of a playback is the one that it played."""
    return (run if run.playback else turned_to_cue(run, None)).learned_config.cue


def _turned_to(run: Run, sequence: LearnedSequence) -> Run:
    if sequence.cue == run.learned_config.cue:
        return run
    config = sequence.config
    ranges = ranges_of(sequence.signals, run.sequences, run.network.labels)
    model, extent_s = config.without_sequence(), length(sequence.target)
    network = replace(run.network, config=model, extent_s=extent_s, ranges=ranges)
    run = replace(run, learned_config=config, target=sequence.target, signals=sequence.signals)
    return replace(run, network=network, playback=None, auto_weight=sequence.auto_weight)


def _unknown(cue: str, names: list[str]) -> str:
    if not names:
        return f"no sequence is called '{cue}': this network's one sequence has no cue"

    def listed(some: Iterable[str]) -> str:
        return ", ".join(f"'{name}'" for name in some)

    nearest = difflib.get_close_matches(cue, names, MOST_NAMES_SHOWN, cutoff=0)
    return (
        f"no sequence is called '{cue}'; the nearest of {len(names)} are {listed(nearest)}. "
        "To play a cue that was never learned, use the control `unlearned`"
    )


_names: WeakKeyDictionary[Run, str] = WeakKeyDictionary()  # of the files that runs were read from


def id_of(run: Run) -> str:
    """A digest of a run's wiring and any playback's spikes, by which a figure names it."""
    digest = hashlib.sha256(run.network.wiring.s_cell.astype("<i4").data)
    replays = run.playback.trials if run.playback else ()
    for trial in replays:
        for values in (trial.gamma.ids, trial.gamma.times_ms, trial.theta_ms):
            digest.update(np.ascontiguousarray(values, "<f8").data)
    return digest.hexdigest()[:ID_DIGITS]


def title_of(run: Run) -> str:
    return f"run {id_of(run)}" + (f" ({_names[run]})" if run in _names else "")


def named_after(run: Run, file: Run | Path) -> Run:
    """Note the name of a run's file, or that it is another run's."""
    if name := published_name(file.name) if isinstance(file, Path) else _names.get(file):
        _names[run] = name
    return run
