"""Several sequences in one run: adding one, and turning to one."""

import difflib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mae_cli import limits
from mae_cli.arrays import Floats
from mae_cli.config.keys import with_values
from mae_cli.errors import InputError
from mae_cli.model.spikes import Spikes
from mae_cli.model.wiring import Addition, Growing
from mae_cli.sequences.events import in_label_order, labels_of, length
from mae_cli.sequences.signals import Signals
from mae_cli.sequences.source_reading import Reading
from mae_cli.storage.run import Memory, Run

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
    """`new` is one sequence, learned on the cells of `run`. Neither is changed."""
    earlier, own = (Addition(one.network.wiring, one.network.labels) for one in (run, new))
    labels = tuple(dict.fromkeys(earlier.labels + own.labels))
    if not new.signals:
        labels = in_label_order(labels)
    wiring = Growing(earlier, own, labels, new.config.learning)
    memories = (*_with_room(run.memories, new.learned_config.clock.length_s), *new.memories)
    ranges = ranges_of(new.signals, memories, labels)
    network = replace(new.network, wiring=wiring, labels=labels, ranges=ranges)
    heard = new.learning.gamma
    renumbered = np.array([labels.index(label) for label in own.labels])[heard.ids]
    return replace(
        new,
        network=network,
        learning=replace(new.learning, gamma=Spikes(heard.times_ms, renumbered)),
        repertoire=memories,
    )


def _with_room(memories: tuple[Memory, ...], length_s: float | None) -> list[Memory]:
    """The first sequence may have left the clock's length open. All must now state it."""
    return [
        memory
        if memory.config.clock.length_s == length_s
        else replace(memory, config=with_values(memory.config, {"clock.length_s": length_s}))
        for memory in memories
    ]


def ranges_of(
    signals: Signals | None, memories: Iterable[Memory], labels: tuple[str, ...]
) -> Floats | None:
    """The range of every channel of the network, so that the decoder cannot tell which to expect.

    A channel that `signals` lacks has its range in the newest sequence that has it.
    """
    if signals is None:
        return None
    ranges = np.full((len(labels), 2), np.nan)
    for heard in filter(None, [*(memory.signals for memory in memories), signals]):
        ranges[[labels.index(channel) for channel in heard.channels]] = heard.ranges
    return ranges


def recalled(run: Run, cue: str | None) -> Run:
    """Turned to one sequence. With no cue, that is the one with no name, or else the newest."""
    memory = next((own for own in run.memories if own.cue == cue), None)
    if memory is None and cue is not None:
        raise InputError(_unknown(cue, [name for name in run.cues if name is not None]))
    return _turned_to(run, memory or run.memories[-1])


def _turned_to(run: Run, memory: Memory) -> Run:
    if memory.cue == run.learned_config.cue:
        return run
    config = memory.config
    network = replace(
        run.network,
        config=config.without_sequence(),
        extent_s=length(memory.target),
        ranges=ranges_of(memory.signals, run.memories, run.network.labels),
    )
    return replace(
        run,
        learned_config=config,
        target=memory.target,
        signals=memory.signals,
        network=network,
        playback=None,
        auto_weight=memory.auto_weight,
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
