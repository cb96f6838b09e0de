"""Several sequences in one run: adding one, and turning to one."""

import difflib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli.config.document import with_values
from mae_cli.inputs.sequence import Reading, Signals, in_label_order, labels_of, length
from mae_cli.model.recognition import layer
from mae_cli.model.spikes import Spikes
from mae_cli.model.wiring import JoinedWiring, LabelledWiring
from mae_cli.storage.run import LearnedSequence, Run

MOST_NAMES_SHOWN = 5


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
    return replace(
        new,
        network=network,
        learning=replace(new.learning, gamma=Spikes(heard.times_ms, renumbered)),
        repertoire=sequences,
        recognition=layer.joined(run.recognition, new.recognition),
    )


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
    network = replace(
        run.network,
        config=config.without_sequence(),
        extent_s=length(sequence.target),
        ranges=ranges_of(sequence.signals, run.sequences, run.network.labels),
    )
    return replace(
        run,
        learned_config=config,
        target=sequence.target,
        signals=sequence.signals,
        network=network,
        playback=None,
        auto_weight=sequence.auto_weight,
    )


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
