"""One exposure to a sequence, and the wiring that it leaves."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mae_cli._util.arrays import groups_of, starts_of
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Events, Signals, labels_of, length
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.budget import check_learning
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.clock.passes import dial_for, learning_passes, segments_around
from mae_cli.model.learning.exposure import Exposure, Stimulus, SynapseSets, sense, sense_signals
from mae_cli.model.learning.rules import Rule
from mae_cli.model.network import ColumnSpikes, Network, Trial, trial_of
from mae_cli.model.wiring import Wiring, on_shared_cells


def learn(
    config: ModelConfig,
    events: Events,
    workers: Workers,
    recorded: RecordedRates | None = None,
    signals: Signals | None = None,
) -> tuple[Network, Trial]:
    """The network, and a record of the (first) exposure, in which γ ids are label indices.

    With `signals`, they drive the γ cells, and the events only say when each channel is there.
    """
    labels = signals.channels if signals else labels_of(events)
    dial = dial_for(config, length(events), recorded)
    check_learning(config, dial, events)
    passes = learning_passes(config, dial, length(events))
    segments = _segments(config, passes[0], events)
    by_column: list[list[SynapseSets]] = [[] for _ in range(config.s_cells.columns)]
    parts, onsets_so_far = [], np.zeros(len(labels), np.int64)
    for stimulus in _stimuli(config, segments, passes, events, labels, signals):
        teach = partial(_teach, config, stimulus)
        share = workers.during(stimulus.passes[0].segment, len(segments))
        results = share.each_column(teach, len(by_column))
        for so_far, (choices, part) in zip(by_column, results, strict=True):
            so_far.append(replace(choices, pool=choices.pool + onsets_so_far[choices.label]))
            parts += [part] if part else []
        if config.learning.split_at_onsets:
            onsets_so_far += [onsets.size for onsets in stimulus.heard.onsets]
    wiring = _wire(config, by_column, len(labels)).within(config.learning.max_branches)
    ranges = signals.ranges if signals else None
    network = Network(config, wiring, length(events), labels, recorded, ranges)
    return network, trial_of(config, passes[0], parts)


def _segments(config: ModelConfig, trajectory: Trajectory, events: Events) -> list[Trajectory]:
    # One compares rewards from all over the sequence, and under the other a note may meet any cell.
    if config.learning.summed_reward or config.clock.drift:
        return [trajectory]
    onsets_s, ends_s = np.array([(event.onset, event.end) for event in events]).T
    shortest_s = config.sensory.min_duration_ms / 1000
    return segments_around(config, trajectory, onsets_s, ends_s + shortest_s)


def _stimuli(
    config: ModelConfig,
    segments: list[Trajectory],
    passes: list[Trajectory],
    events: Events,
    labels: tuple[str, ...],
    signals: Signals | None,
) -> Iterator[Stimulus]:
    onsets = passes[0].lead_in + np.array([config.steps(1000 * event.onset) for event in events])
    for segment in segments:
        span = segment.first, segment.first + segment.steps
        within = events[slice(*np.searchsorted(onsets, span))]
        if within:
            cut = [whole.part(segment.segment, *span) for whole in passes]
            if signals:
                heard = sense_signals(config, signals, cut[0])
            else:
                heard = sense(config, within, labels, cut[0])
            yield Stimulus(within, labels, heard, cut)


def _teach(
    config: ModelConfig, stimulus: Stimulus, index: int, workers: Workers
) -> tuple[SynapseSets, ColumnSpikes | None]:
    """One column's choices and, for the first column, its spikes."""
    column = Column(config, stimulus.passes[0].dial, index, config.cue)
    exposures = [Exposure(stimulus, column, n, workers) for n in range(len(stimulus.passes))]
    rule: Rule = components.RULE.make(config)
    chosen, first = rule.choose(exposures), exposures[0]
    choices = replace(chosen, cells=chosen.cells.astype(np.int32))  # as the wiring holds them
    if index > 0:
        return choices, None
    s = first.fire(column.recorded(chosen.cells))
    spikes = first.gamma.spikes(config.dt_ms), s.spikes(config.dt_ms)
    return choices, ColumnSpikes(stimulus.passes[0], *spikes, first.common.theta_ms)


def _wire(config: ModelConfig, by_column: list[list[SynapseSets]], labels: int) -> Wiring:
    """Give each set a branch of its own, or put all of a label's sets on its one cell."""
    columns = [_joined(parts) for parts in by_column]
    nodes = _joined(columns)
    branches = Wiring(
        s_cell=nodes.cells.astype(np.int32, copy=False),
        node_start=starts_of(nodes.size),
        node_label=nodes.label,
        node_column=groups_of([choices.label.size for choices in columns]),
        # A pool's number is unique across labels, and the same in every column.
        node_pool=nodes.pool * labels + nodes.label,
    )
    if config.learning.branches:
        return branches
    return on_shared_cells(branches, labels, len(columns))


def _joined(parts: list[SynapseSets]) -> SynapseSets:
    if len(parts) == 1:
        return parts[0]
    names = ("label", "pool", "size", "cells")
    fields = [np.concatenate([getattr(part, name) for part in parts]) for name in names]
    return SynapseSets(*fields)
