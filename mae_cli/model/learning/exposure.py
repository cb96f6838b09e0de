"""What a learning rule is given, and what it gives back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers, lazy
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Events
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.passes import drift_room_s
from mae_cli.model.clock.trajectory import Trajectory
from mae_cli.model.learning.senses import SensoryInput, listen
from mae_cli.model.spikes import Trains


@dataclass(frozen=True, eq=False)
class SynapseSets:
    """Sets of synapses. Each connects some S cells to a label's γ cell."""

    label: Ints  # one entry a set
    pool: Ints  # sets of one label and pool are read as one note
    size: Ints
    cells: Ints  # those of each set in turn


@dataclass(frozen=True, eq=False)
class Stimulus:
    """One segment of the sequence as it is presented, which is the same for every column."""

    events: Events
    labels: tuple[str, ...]
    heard: SensoryInput
    passes: list[Trajectory]  # the clock's, in each exposure

    def positions_s(
        self, config: ModelConfig, first_s: ArrayLike, last_s: ArrayLike
    ) -> tuple[Floats, Floats]:
        """The earliest and the latest that the clock stands at, between some times."""
        ends_s = [one_pass.path.position_s(np.array([first_s, last_s])) for one_pass in self.passes]
        room_s = drift_room_s(config, np.subtract(last_s, first_s))
        return np.min(ends_s, axis=(0, 1)) - room_s, np.max(ends_s, axis=(0, 1)) + room_s


@dataclass(frozen=True, eq=False)
class Exposure:
    """One column hearing the stimulus once, under its own rhythm and noise."""

    stimulus: Stimulus
    column: Column
    number: int
    workers: Workers

    @property
    def trajectory(self) -> Trajectory:
        return self.stimulus.passes[self.number]

    @property
    def stream(self) -> Stream:
        root = Stream(self.column.config.seed).of_cue(self.column.cue)
        return self.trajectory.segment_stream(
            root.child("learning", self.number, self.column.index)
        )

    @lazy
    def common(self) -> CommonInput:
        rhythm = components.RHYTHM.make(self.column.config)
        return rhythm.common_input(self.trajectory.steps, self.stream)

    @lazy
    def gamma(self) -> Trains:
        """The spikes that the senses drive, with one cell a label."""
        noise = self.stream.child("gamma_noise")
        return listen(self.column.config, self.stimulus.heard, self.common, noise, self.workers)

    def fire(self, ids: Ints, until: int | None = None) -> Trains:
        """The spikes of some S cells. A cell's spikes do not depend on which others are asked."""
        noise = self.stream.child("s_noise")
        return self.column.fire(ids, self.trajectory, self.common, noise, self.workers, until=until)
