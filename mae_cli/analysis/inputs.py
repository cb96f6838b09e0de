"""The input currents of recorded S cells, found by running the clock again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli.model.clock import dial_for, run_clock
from mae_cli.model.network import Ints, Network, Trial
from mae_cli.model.s_layer import Column
from mae_cli.model.time_code import Trajectory


@dataclass(frozen=True)
class Inputs:
    column: Column
    trajectory: Trajectory

    @classmethod
    def of(cls, network: Network, trial: Trial) -> "Inputs":
        config, dial = network.config, dial_for(network.config, network.extent_s)
        trajectory = run_clock(config, dial, abs(trial.asked_speed), trial.asked_speed < 0)
        return cls(Column(config, dial), trajectory)

    def currents(self, ids: Ints, times_ms: NDArray[np.float64]) -> NDArray[np.float64]:
        steps = np.rint(times_ms / self.column.config.dt_ms).astype(np.int64)
        return self.column.currents(self.trajectory, ids, steps)
