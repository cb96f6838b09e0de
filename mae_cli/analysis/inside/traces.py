"""Cells, clock rates and the states of parts, which a run does not store but can repeat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.messages import InputError
from mae_cli._util.workers import Workers
from mae_cli.analysis.inside.tables import ArrayTable
from mae_cli.analysis.inside.window import Window
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import probes
from mae_cli.model.budget import admit
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.clock.passes import dial_of
from mae_cli.model.network import Network
from mae_cli.model.play import ColumnPlay, trial_trajectory, wired_segments
from mae_cli.storage.run import Run

Sampled = tuple[Floats, NDArray[np.float32]]  # playback seconds; times by cells
BYTES_A_VALUE = 40  # with the indices that looking up a rate takes
BYTES_A_CELL = 96
CURE = "Ask for fewer cells or a shorter duration"
PROBES = {
    components.NEURON: probes.s_states,
    components.SYNAPSE: probes.synapse_states,
    components.GAMMA_CELL: probes.gamma_states,
}


@dataclass(frozen=True)
class Variable:
    """One entry of a part's state. A cell's first is its voltage."""

    part: components.Slot
    number: int = 0

    @classmethod
    def named(cls, config: ModelConfig, name: object) -> "Variable":
        """From a name such as `gamma_cell.u_bar`, or `gamma_cell.1`."""
        known = []
        for part in components.PARTS:
            for number, own in enumerate(part.make(config).code().variables()):
                if name in (f"{part.family}.{own}", f"{part.family}.{number}"):
                    return cls(part, number)
                known.append(f"{part.family}.{own}")
        raise InputError(f"there is no variable {name!r}; this run has {', '.join(known)}")

    @property
    def of_gamma_cells(self) -> bool:
        """Otherwise it is of S cells, since all the synapses of one S cell have one state."""
        return self.part == components.GAMMA_CELL


def trajectory_of(run: Run, trial: int) -> Trajectory:
    """The clock's pass in a replay or, if there is none, in learning."""
    if run.playback is None and trial == 0:
        return trial_trajectory(run.network, None)
    return trial_trajectory(run.played(trial).network, trial)


def column_size(network: Network) -> int:
    return Column(network.config, dial_of(network)).size


def cell_table(network: Network) -> ArrayTable:
    config, dial = network.config, dial_of(network)
    s, ids = config.s_cells, np.arange(column_size(network))
    admit(BYTES_A_CELL * ids.size * s.columns, "Use fewer S cells")
    columns = [Column(config, dial, index, config.cue) for index in range(s.columns)]
    tau, threshold = np.concatenate([column.factors(ids) for column in columns], axis=1)
    return {
        "cell": np.tile(ids, s.columns),
        "column": np.repeat(np.arange(s.columns), ids.size),
        "unit": np.concatenate([column.units(ids) for column in columns]),
        "peak_current": np.concatenate([column.peak_currents(ids) for column in columns]),
        "tau_ms": s.tau_ms * tau,
        "threshold_mv": s.threshold_mv * threshold,
    }


def rates(config: ModelConfig, trajectory: Trajectory, units: Ints, window: Window) -> Sampled:
    steps = _steps(config, trajectory, window, units.size, trajectory.hold)
    return trajectory.seconds(steps), trajectory.rate(units, steps[:, None])


def states(
    network: Network, trial: int, variable: Variable, cells: Ints, window: Window, column: int = 0
) -> Sampled:
    """Simulate some cells again. A long silence is NaN. A γ cell's number tells its column."""
    columns = np.full(cells.size, column)
    if variable.of_gamma_cells:
        columns = network.wiring.node_column[cells]
        cells = cells - np.searchsorted(network.wiring.node_column, columns)
    whole = trial_trajectory(network, trial)
    steps = _steps(network.config, whole, window, columns.size)
    values = np.full((steps.size, columns.size), np.nan, np.float32)
    for segment in wired_segments(network, whole):
        rows = np.flatnonzero((steps >= segment.first) & (steps < segment.first + segment.steps))
        if not rows.size:
            continue
        admit(BYTES_A_VALUE * segment.steps * columns.size, CURE)
        for index in np.unique(columns).tolist():
            played = ColumnPlay(network, segment, trial, index, Workers())
            in_order, positions = np.unique(cells[columns == index], return_inverse=True)
            found = PROBES[variable.part](played, in_order, variable.number)
            found = found[steps[rows] - segment.first]
            values[np.ix_(rows, columns == index)] = found[:, positions]
    return whole.seconds(steps), values


def _steps(
    config: ModelConfig, trajectory: Trajectory, window: Window, cells: int, every: int = 1
) -> Ints:
    whole_s = trajectory.seconds([0, trajectory.steps])
    first, end = (trajectory.lead_in + config.steps(1000 * t) for t in window.within(*whole_s))
    steps = range(max(first, 0), min(end, trajectory.steps), every)
    admit(BYTES_A_VALUE * len(steps) * cells, CURE)
    return np.arange(steps.start, steps.stop, every)
