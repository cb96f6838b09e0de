"""What a learning rule is given, and what it gives back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mae_cli.config import slots
from mae_cli.model.gamma_layer import listen
from mae_cli.model.membrane import Trains
from mae_cli.model.network import Ints
from mae_cli.model.rhythms.base import CommonInput
from mae_cli.model.s_layer import Column
from mae_cli.model.senses import SensoryInput
from mae_cli.model.time_code import Trajectory
from mae_cli.model.workers import Workers
from mae_cli.seeds import Stream
from mae_cli.sequences.events import Events


@dataclass(frozen=True, eq=False)
class Choice:
    """One set of synapses: the S cells that are connected to a label's γ cell."""

    label: int
    pool: int  # sets of one label and pool are read as one note
    cells: Ints


def chosen_cells(choices: list[Choice]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(choice.cells for choice in choices)])


@dataclass(frozen=True, eq=False)
class Lesson:
    """The sequence as it is presented, which is the same for every column and exposure."""

    events: Events
    labels: tuple[str, ...]
    heard: SensoryInput
    workers: Workers


@dataclass(frozen=True, eq=False)
class Exposure:
    """One column hearing the lesson once, under its own rhythm and noise."""

    lesson: Lesson
    column: Column
    trajectory: Trajectory
    number: int

    @property
    def stream(self) -> Stream:
        return Stream(self.column.config.seed).child("learning", self.number, self.column.index)

    @cached_property
    def common(self) -> CommonInput:
        rhythm = slots.RHYTHM.make(self.column.config)
        return rhythm.common_input(self.trajectory.steps, self.stream)

    @cached_property
    def gamma(self) -> Trains:
        """The spikes that the senses drive, with one cell a label."""
        lesson, noise = self.lesson, self.stream.child("gamma_noise")
        return listen(self.column.config, lesson.heard, self.common, noise, lesson.workers)

    def fire(self, ids: Ints) -> Trains:
        """The spikes of some S cells. A cell's spikes do not depend on which others are asked."""
        lesson, noise = self.lesson, self.stream.child("s_noise")
        return self.column.fire(ids, self.trajectory, self.common, noise, lesson.workers)
