"""The currents that a sequence gives the γ cells while they learn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.experiment import ModelConfig
from mae_cli.model.network import Ints
from mae_cli.model.time_code import Trajectory
from mae_cli.sequences.events import Events


@dataclass(frozen=True, eq=False)
class SensoryInput:
    """What the senses give the γ cells: a current, and a transient at each onset."""

    currents: NDArray[np.float32]  # rows of time by labels
    hold: int
    onsets: list[Ints]  # for each label, the steps of its transients


def sensory_current(config: ModelConfig, intensity: float) -> float:
    quiet, loud = config.sensory.quiet_current, config.sensory.loud_current
    return quiet + (loud - quiet) * intensity


def sense(
    config: ModelConfig, events: Events, labels: tuple[str, ...], trajectory: Trajectory
) -> SensoryInput:
    hold, index = trajectory.hold, {label: i for i, label in enumerate(labels)}
    currents = np.zeros((trajectory.steps // hold + 1, len(labels)), np.float32)
    onsets: list[set[int]] = [set() for _ in labels]
    for event in events:  # in time order, so a note struck again takes over from the earlier one
        heard_ms = max(1000 * event.duration, config.sensory.min_duration_ms)
        first = (trajectory.lead_in + config.steps(1000 * event.onset)) // hold
        end = (trajectory.lead_in + config.steps(1000 * event.onset + heard_ms)) // hold
        currents[first:end, index[event.label]] = sensory_current(config, event.intensity)
        onsets[index[event.label]].add(first * hold)
    return SensoryInput(currents, hold, [np.array(sorted(steps), np.int64) for steps in onsets])
