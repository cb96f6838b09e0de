"""One exposure to a sequence, and the wiring that it leaves."""

import numpy as np

from mae_cli.config import slots
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.budget import check_learning
from mae_cli.model.clock import dial_for, learning_passes
from mae_cli.model.lesson import Choice, Exposure, Lesson, chosen_cells
from mae_cli.model.network import Network, Trial, Wiring
from mae_cli.model.play import trial_of
from mae_cli.model.rules.base import Rule
from mae_cli.model.s_layer import Column
from mae_cli.model.senses import sense
from mae_cli.model.workers import Workers
from mae_cli.recordings.clock_fit import RecordedRates
from mae_cli.sequences.events import Events, labels_of, length


def learn(
    config: ModelConfig, events: Events, workers: Workers, recorded: RecordedRates | None = None
) -> tuple[Network, Trial]:
    """The network, and a record of the (first) exposure, in which γ ids are label indices."""
    labels, dial = labels_of(events), dial_for(config, length(events), recorded)
    check_learning(config, dial, events)
    passes = learning_passes(config, dial)
    lesson = Lesson(events, labels, sense(config, events, labels, passes[0]), workers)
    rule: Rule = slots.RULE.make(config)
    parts = []
    for index in range(config.s_cells.columns):
        column = Column(config, dial, index)
        exposures = [Exposure(lesson, column, own, number) for number, own in enumerate(passes)]
        choices = rule.choose(exposures)
        parts.append(_wire(config, choices, index, len(labels)))
        if index == 0:
            record = _record(exposures[0], choices)
        workers.progress((index + 1) / config.s_cells.columns)
    return Network(config, Wiring.joined(parts), dial.extent_s, labels, recorded), record


def _record(exposure: Exposure, choices: list[Choice]) -> Trial:
    config = exposure.column.config
    s = exposure.fire(exposure.column.recorded(chosen_cells(choices)))
    gamma = exposure.gamma.spikes(config.dt_ms)
    return trial_of(config, exposure.trajectory, gamma, s, exposure.common.theta_ms)


def _wire(config: ModelConfig, choices: list[Choice], column: int, labels: int) -> Wiring:
    """Give each choice a branch of its own, or put all of a label's choices on its one cell."""
    if not config.learning.branches:
        choices = [_on_one_cell(choices, label) for label in range(labels)]
    # A pool's number is unique across labels, and the same in every column.
    pools = [choice.pool * labels + choice.label for choice in choices]
    return Wiring(
        s_cell=chosen_cells(choices),
        node=np.repeat(np.arange(len(choices)), [choice.cells.size for choice in choices]),
        node_label=np.array([choice.label for choice in choices], np.int64),
        node_column=np.full(len(choices), column),
        node_pool=np.array(pools, np.int64),
    )


def _on_one_cell(choices: list[Choice], label: int) -> Choice:
    """An S cell that two epochs chose makes one synapse."""
    own = [choice for choice in choices if choice.label == label]
    return Choice(label, 0, np.unique(chosen_cells(own)))
