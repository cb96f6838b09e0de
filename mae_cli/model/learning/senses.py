"""Learning γ cells, and the currents that a sequence gives them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Ints
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Events, Signals
from mae_cli.model.cells.membrane import integrate, make_cells
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.clock.trajectory import Trajectory
from mae_cli.model.spikes import Trains


@dataclass(frozen=True, eq=False)
class SensoryInput:
    """What the senses give the γ cells: a current, and a transient at each onset."""

    currents: NDArray[np.float32]  # rows of time by labels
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
