"""The benchmark's S layer, run through the code that `mae learn` and `mae play` use."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.loading import load_config
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.clock.passes import dial_for, run_clock
from mae_cli.model.engine.arguments import NO_PROBE, Probe
from mae_cli.model.spikes import Trains

PRESET = "paper"
CELLS, SECONDS, REPEATS = 16_000, 4.4, 7


@dataclass(frozen=True)
class Case:
    column: Column
    trajectory: Trajectory
    rhythm: CommonInput

    def fire(self, threads: int = 1, seed: int = 0, probe: Probe = NO_PROBE) -> Trains:
        ids = np.arange(self.column.size)
        return self.column.fire(
            ids, self.trajectory, self.rhythm, Stream(seed), Workers(threads), probe
        )

    def seconds(self, threads: int) -> float:
        start = time.perf_counter()
        self.fire(threads)
        return time.perf_counter() - start


def make_case(cells: int = CELLS, **s_cells: Any) -> Case:
    """Every cell is integrated at every step, as in Brian2, unless `skip_silent` is given."""
    s_cells = {"count": cells, "skip_silent": False, **s_cells}
    config = load_config(None, {"preset": PRESET, "s_cells": s_cells})
    dial = dial_for(config, SECONDS)
    whole, steps = run_clock(config, dial), config.steps(1000 * SECONDS)
    rates = whole.rates[(whole.lead_in - whole.origins[0]) // whole.hold :][: steps // whole.hold]
    cut = replace(whole, rates=rates, origins=np.zeros(1, np.int64), lead_in=0, steps=steps)
    return Case(
        Column(config, dial), cut, components.RHYTHM.make(config).common_input(steps, Stream(0))
    )


def best_seconds(case: Case, thread_counts: list[int]) -> list[float]:
    """The counts take turns, so that a busy moment on the machine does not favour one."""
    case.fire()
    return np.min(
        [[case.seconds(n) for n in thread_counts] for _ in range(REPEATS)], axis=0
    ).tolist()
