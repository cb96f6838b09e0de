"""One exposure to a sequence, and the wiring that it leaves."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mae_cli.config.experiment import ModelConfig
from mae_cli.model import plasticity
from mae_cli.model.budget import check_learning
from mae_cli.model.clock import Trajectory, dial_for, run_clock
from mae_cli.model.gamma_layer import SensoryInput, listen, sense
from mae_cli.model.membrane import Trains
from mae_cli.model.network import Ints, Network, Trial, Wiring
from mae_cli.model.plasticity import Choice, Epoch
from mae_cli.model.play import trial_of
from mae_cli.model.rhythm import make_rhythm
from mae_cli.model.s_layer import Column
from mae_cli.model.workers import Workers
from mae_cli.seeds import Stream
from mae_cli.sequences.events import Sequence, labels_of, length


@dataclass(frozen=True)
class Lesson:
    """What is the same for every column."""

    events: Sequence
    labels: tuple[str, ...]
    trajectory: Trajectory
    heard: SensoryInput
    workers: Workers


def learn(config: ModelConfig, events: Sequence, workers: Workers) -> tuple[Network, Trial]:
    """The network, and a record of the (first) exposure, in which γ ids are label indices."""
    labels, dial = labels_of(events), dial_for(config, length(events))
    check_learning(config, dial, events)
    trajectory = run_clock(config, dial)
    lesson = Lesson(events, labels, trajectory, sense(config, events, labels, trajectory), workers)
    parts, records = [], []
    for index in range(config.s_cells.columns):
        choices, record = _learn_column(Column(config, dial, index), lesson)
        parts.append(_wire(config, choices, index, len(labels)))
        records.append(record)
        workers.progress((index + 1) / config.s_cells.columns)
    assert records[0] is not None
    return Network(config, Wiring.joined(parts), dial.extent_s, labels), records[0]


def _learn_column(column: Column, lesson: Lesson) -> tuple[list[Choice], Trial | None]:
    config, trajectory, workers = column.config, lesson.trajectory, lesson.workers
    designed, recorded = config.learning.designed, column.index == 0
    exposures = 1 if designed else config.learning.trials
    streams = [Stream(config.seed).child("learning", n, column.index) for n in range(exposures)]
    rhythms = [make_rhythm(config, trajectory.steps, stream) for stream in streams]
    gamma = [
        listen(config, lesson.heard, rhythm, stream.child("gamma_noise"), workers)
        for rhythm, stream in zip(rhythms, streams, strict=True)
    ]

    def fire_exposure(ids: Ints, exposure: int = 0) -> Trains:
        noise = streams[exposure].child("s_noise")
        return column.fire(ids, trajectory, rhythms[exposure], noise, workers)

    needed = np.full(column.size, recorded and config.record.s_cells == "all")
    if designed:
        choices = list(plasticity.design(column, trajectory, lesson.events, lesson.labels))
        needed[_chosen(choices)] = recorded
        s = [fire_exposure(np.flatnonzero(needed))]
    else:
        epochs = plasticity.find_epochs(config, gamma, lesson.heard)
        spans = [plasticity.candidates(column, trajectory, epoch) for epoch in epochs]
        for first, end in spans:
            needed[first:end] = True
        s = [fire_exposure(np.flatnonzero(needed), exposure) for exposure in range(exposures)]
        choices = _choose(config, epochs, np.searchsorted(s[0].ids, spans), s)
    if not recorded:
        return choices, None
    kept = {"all": s[0].ids, "wired": _chosen(choices), "none": s[0].ids[:0]}[config.record.s_cells]
    return choices, trial_of(
        config, trajectory, gamma[0].spikes(config.dt_ms), s[0].only(kept), rhythms[0].theta_ms
    )


def _chosen(choices: list[Choice]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(choice.cells for choice in choices)])


def _choose(config: ModelConfig, epochs: list[Epoch], spans: Ints, s: list[Trains]) -> list[Choice]:
    """One choice for each epoch or, with a summed reward, for each label."""
    rule, window, choices = config.learning, plasticity.mexican_hat(config), []
    numbers = range(len(epochs))
    for _, members in groupby(numbers, lambda n: epochs[n].label if rule.summed_reward else n):
        group = list(members)
        first, part = epochs[group[0]], slice(int(spans[group[0], 0]), int(spans[group[-1], 1]))
        reward = plasticity.rewards(window, [epochs[n] for n in group], s, part)
        best = plasticity.most_rewarded(reward, rule.synapses * len(group))
        choices.append(Choice(first.label, first.onset, s[0].ids[part][best]))
    return choices


def _wire(config: ModelConfig, choices: list[Choice], column: int, labels: int) -> Wiring:
    """Give each choice a branch of its own, or put all of a label's choices on its one cell."""
    if not config.learning.branches:
        choices = [
            Choice(label, 0, np.unique(_chosen([c for c in choices if c.label == label])))
            for label in range(labels)
        ]
    return Wiring(
        s_cell=_chosen(choices),
        node=np.repeat(np.arange(len(choices)), [choice.cells.size for choice in choices]),
        node_label=np.array([choice.label for choice in choices], np.int64),
        node_column=np.full(len(choices), column),
        node_pool=np.array([choice.onset * labels + choice.label for choice in choices], np.int64),
    )
