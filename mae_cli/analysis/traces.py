"""Clock rates and membrane potentials over time, which a run does not store but can repeat."""

import numpy as np
from numpy.typing import NDArray

from mae_cli.analysis.window import Window
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import probes
from mae_cli.model.budget import admit
from mae_cli.model.clock import dial_of
from mae_cli.model.network import Ints, Network
from mae_cli.model.play import ColumnPlay, trial_trajectory
from mae_cli.model.s_layer import Column
from mae_cli.model.time_code import Trajectory
from mae_cli.model.workers import Workers
from mae_cli.storage.run import Run

Sampled = tuple[NDArray[np.float64], NDArray[np.float32]]  # playback seconds; times by cells
BYTES_A_VALUE = 40  # with the indices that looking up a rate takes
CURE = "Ask for fewer cells or a shorter duration"


def trajectory_of(run: Run, trial: int) -> Trajectory:
    """The clock's pass in a replay or, if there is none, in learning."""
    if run.playback is None and trial == 0:
        return trial_trajectory(run.network, None)
    return trial_trajectory(run.played(trial).network, trial)


def column_size(network: Network) -> int:
    return Column(network.config, dial_of(network)).size


def rates(config: ModelConfig, trajectory: Trajectory, units: Ints, window: Window) -> Sampled:
    steps = _steps(config, trajectory, window)[:: trajectory.hold]
    admit(BYTES_A_VALUE * steps.size * units.size, CURE)
    return _seconds(config, trajectory, steps), trajectory.rate(units, steps[:, None])


def gamma_potentials(network: Network, trial: int, nodes: Ints, window: Window) -> Sampled:
    trajectory = trial_trajectory(network, trial)
    steps, columns = _steps(network.config, trajectory, window), network.wiring.node_column[nodes]
    admit(BYTES_A_VALUE * trajectory.steps * nodes.size, CURE)
    mv = np.empty((steps.size, nodes.size), np.float32)
    for index in np.unique(columns).tolist():
        played = ColumnPlay(network, trajectory, trial, index, Workers())
        own = nodes[columns == index] - network.wiring.column(index)[0]
        mv[:, columns == index] = probes.gamma_voltages(played, own)[steps]
    return _seconds(network.config, trajectory, steps), mv


def s_potentials(network: Network, trial: int, column: int, ids: Ints, window: Window) -> Sampled:
    trajectory = trial_trajectory(network, trial)
    steps = _steps(network.config, trajectory, window)
    admit(BYTES_A_VALUE * trajectory.steps * ids.size, CURE)
    played = ColumnPlay(network, trajectory, trial, column, Workers())
    in_order, positions = np.unique(ids, return_inverse=True)
    mv = probes.played_s_voltages(played, in_order)[steps][:, positions]
    return _seconds(network.config, trajectory, steps), mv


def _seconds(config: ModelConfig, trajectory: Trajectory, steps: Ints) -> NDArray[np.float64]:
    return (steps - trajectory.lead_in) * config.dt_ms / 1000


def _steps(config: ModelConfig, trajectory: Trajectory, window: Window) -> Ints:
    whole_s = _seconds(config, trajectory, np.array([0, trajectory.steps]))
    first, end = (trajectory.lead_in + config.steps(1000 * t) for t in window.within(*whole_s))
    return np.arange(max(first, 0), min(end, trajectory.steps))
