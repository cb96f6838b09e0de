"""Two engines step the model through time. The config's `engine` chooses between them.

`plain.py` runs `model/equations.py` in NumPy. `fast/` does the same sums in compiled code, and is
tested against it. Nothing else in the package imports numba.
"""

from typing import Protocol

from mae_cli._util.arrays import Flags, Floats, Floats32, Ints
from mae_cli._util.workers import Workers
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine import edits, plain
from mae_cli.model.engine.arguments import Cells, Groups, Inputs, Nodes, Pairing, RingPass
from mae_cli.model.spikes import Trains

FAST, PLAIN = "fast", "plain"


class Engine(Protocol):
    """What an engine can do. A probe that is not empty is filled with voltages."""

    def fire(
        self, config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
        workers: Workers, probe: Floats32,
    ) -> Trains:  # fmt: skip
        """The spikes of unconnected cells. The probe has a row for each row of the rates.

        A cell's window is its first step, its end step, and the step at which its rates begin.
        """

    def fire_coupled(
        self, config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
        groups: Groups, probe: Floats32, probed: Ints,
    ) -> Trains:  # fmt: skip
        """The spikes of coupled cells. The probe has a column for each of the cells `probed`."""

    def perform(
        self, config: ModelConfig, nodes: Nodes, s: Trains, steps: int,
        workers: Workers, probe: Floats32,
    ) -> Trains:  # fmt: skip
        """The spikes of performing γ nodes, which the S spikes drive."""

    def calcium_falls(self, config: ModelConfig, gamma: Trains) -> Flags:
        """For each γ spike: whether calcium has fallen through its threshold since the last."""

    def choose_cells(self, pairing: Pairing, s: list[Trains]) -> tuple[Ints, Ints]:
        """How many S cells each group of epochs chooses, and their positions in the trains."""

    def run_ring(self, run: RingPass, units: int) -> tuple[Floats32, Floats]:
        """In each row: the rates of the first `units` E units, and the angle of the bump."""

    def convolved(self, counts: Ints, response: Floats, every: int) -> Floats:
        """The summed responses to counts of spikes, sampled in every so many rows."""


def engine_named(name: str) -> Engine:
    if name == PLAIN:
        return plain
    from mae_cli.model.engine import fast  # numba is slow to import

    edits.warn_of_stale_copies()
    return fast
