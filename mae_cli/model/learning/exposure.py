"""One exposure: the currents that a sequence gives the learning γ cells, and the spikes of all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers, lazy
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Events, Signals
from mae_cli.model.cells.membrane import integrate, make_cells
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.clock.passes import drift_room_s
from mae_cli.model.spikes import Trains


@dataclass(frozen=True, eq=False)
class SensoryInput:
    """What the senses give the γ cells: a current, and a transient at each onset."""

    currents: Floats32  # rows of time by labels
    hold: int
    onsets: list[Ints]  # for each label, the steps of its transients


def sensory_current(config: ModelConfig, intensity: float) -> float:
    quiet, loud = config.sensory.quiet_current, config.sensory.loud_current
    return quiet + (loud - quiet) * min(intensity, config.sensory.max_intensity)


def idle_current(config: ModelConfig) -> float:
    """The current between notes. A cell that has no bias there gets one that cancels it."""
    if config.sensory.bias_between_notes:
        return 0.0
    return -max(config.s_cells.bias_mv, 0) / config.s_cells.drive_mv


def sense(
    config: ModelConfig, events: Events, labels: tuple[str, ...], trajectory: Trajectory
) -> SensoryInput:
    hold, index = trajectory.hold, {label: i for i, label in enumerate(labels)}
    idle = idle_current(config)
    currents = np.full((trajectory.steps // hold + 1, len(labels)), idle, np.float32)
    onsets: list[list[int]] = [[] for _ in labels]
    release = config.steps(config.sensory.restrike_ms) // hold
    for event in events:  # in time order, so a note struck again takes over from the earlier one
        heard_ms = max(1000 * event.duration, config.sensory.min_duration_ms)
        first = (trajectory.lead_in + config.steps(1000 * event.onset)) // hold
        end = (trajectory.lead_in + config.steps(1000 * event.onset + heard_ms)) // hold
        label = index[event.label]
        if onsets[label]:  # the earlier note keeps at least half of the time between the two
            halfway = (first + onsets[label][-1] // hold) // 2
            currents[max(first - release, halfway) : first, label] = idle
        currents[first:end, label] = sensory_current(config, event.intensity)
        onsets[label].append(first * hold)
    return SensoryInput(currents, hold, [np.unique(np.array(steps, np.int64)) for steps in onsets])


def sense_signals(config: ModelConfig, signals: Signals, trajectory: Trajectory) -> SensoryInput:
    """The currents that signals give. Each channel's range spans those from quiet to loud."""
    hold, sensory = trajectory.hold, config.sensory
    middles = np.arange(0, trajectory.steps + 1, hold) + hold / 2
    levels = signals.levels_at((middles - trajectory.lead_in) * config.dt_ms / 1000)
    currents = sensory.quiet_current + (sensory.loud_current - sensory.quiet_current) * levels
    no_onsets = [np.empty(0, np.int64) for _ in signals.channels]
    currents = np.nan_to_num(currents, nan=idle_current(config))
    return SensoryInput(currents.astype(np.float32), hold, no_onsets)


def listen(
    config: ModelConfig, heard: SensoryInput, common: CommonInput, noise: Stream, workers: Workers
) -> Trains:
    """Learning mode: one cell a label, with an S cell's membrane and rhythm."""
    ids = np.arange(len(heard.onsets))
    cells = make_cells(config, ids, ids, 1.0, noise)
    return integrate(config, cells, common.inputs(heard.currents, heard.hold), workers)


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
        whole = root.child("learning", self.number, self.column.index)
        return self.trajectory.segment_stream(whole)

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
