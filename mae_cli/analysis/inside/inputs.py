"""The input currents of recorded S cells, found by running the clock again."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.network import Network, Trial
from mae_cli.model.play import played_column, trial_trajectory


@dataclass(frozen=True)
class InputCurrents:
    column: Column
    trajectory: Trajectory

    @classmethod
    def of(cls, network: Network, trial: Trial) -> "InputCurrents":
        trajectory = trial_trajectory(network, trial.replay)
        column = Column(network.config, trajectory.dial, 0, network.config.cue)
        if trial.replay is not None:
            column = played_column(network.config, trajectory.dial)
        return cls(column, trajectory)

    def currents(self, ids: Ints, times_ms: Floats) -> Floats:
        steps = np.rint(times_ms / self.column.config.dt_ms).astype(np.int64)
        return self.column.currents(self.trajectory, ids, steps)
