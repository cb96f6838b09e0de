"""What another simulator is given to run the S layer, and what it gives back."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.speed.s_layer_case import Case
from mae_cli._util.seeds import Stream

Array = NDArray[np.generic]


@dataclass(frozen=True)
class Stimulus:
    rates: Array  # rows of time by P units
    row_ms: float
    unit: Array  # for each S cell
    peak_current: Array
    first_mv: Array
    theta: Array  # conductance at each step, in leaks

    def first(self, steps: int) -> "Stimulus":
        return replace(self, theta=self.theta[:steps])


@dataclass(frozen=True)
class Result:
    cells: Array
    steps: Array
    seconds: float  # run time, without code generation, compilation or set-up
    final_mv: Array


def stimulus_of(case: Case) -> Stimulus:
    column, trajectory = case.column, case.trajectory
    ids = np.arange(column.size)
    steps = np.arange(0, trajectory.steps, trajectory.hold)
    rates = trajectory.rate(np.arange(column.dial.units), steps[:, None])
    first_mv = column.prepare(ids, trajectory, case.rhythm, Stream(0))[0].state[0]
    row_ms = trajectory.hold * column.config.dt_ms
    return Stimulus(
        rates, row_ms, column.units(ids), column.peak_currents(ids), first_mv, case.rhythm.leak - 1
    )
