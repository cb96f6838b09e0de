"""Two engines step the model through time. The config's `engine` chooses between them.

`plain.py` runs the equations in Python. `fast/` compiles the same equations, and is tested against
it. Nothing else in the package imports numba.
"""

import os
from collections.abc import Callable
from typing import Protocol

from mae_cli._util.arrays import Flags, Floats, Floats32, Ints
from mae_cli._util.messages import NotCompiledError
from mae_cli._util.workers import Workers
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine import plain
from mae_cli.model.engine.arguments import Cells, Groups, Inputs, Nodes, Pairing, Probe, RingPass
from mae_cli.model.spikes import Trains

FAST, PLAIN = "fast", "plain"


class Engine(Protocol):
    """What an engine can do."""

    def fire(
        self, config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
        workers: Workers, probe: Probe,
    ) -> Trains:  # fmt: skip
        """The spikes of unconnected cells. The probe has a row for each row of the rates.

        A cell's window is its first step, its end step, and the step at which its rates begin.
        """

    def fire_coupled(
        self, config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
        groups: Groups, probe: Probe, probed: Ints,
    ) -> Trains:  # fmt: skip
        """The spikes of coupled cells. The probe has a column for each of the cells `probed`."""

    def perform(
        self, config: ModelConfig, nodes: Nodes, s: Trains, steps: int,
        workers: Workers, probe: Probe,
    ) -> Trains:  # fmt: skip
        """The spikes of performing γ nodes, which the S spikes drive."""

    def calcium_falls(self, config: ModelConfig, gamma: Trains) -> Flags:
        """For each γ spike: whether calcium has fallen through its threshold since the last."""

    def rewards(self, pairing: Pairing, s: list[Trains]) -> Callable[[int, Floats], None]:
        """A function that adds STDP's rewards to rows of candidates, from a given group's on."""

    def run_ring(self, run: RingPass, units: int) -> tuple[Floats32, Floats]:
        """In each row: the rates of the first `units` E units, and the angle of the bump."""


def engine_named(name: str) -> Engine:
    if name == PLAIN:
        return plain
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        raise NotCompiledError(
            "NUMBA_DISABLE_JIT is set, and the fast engine must be compiled. Unset it or, to step "
            "through the equations in Python, give --set engine=plain"
        )
    from mae_cli.model.engine import fast  # numba is slow to import

    return fast
