"""The fast engine: the sums of the plain one, compiled by numba. `Engine` says what each does.

No kernel uses fastmath, so a cell's arithmetic is the same in a vector lane as in a scalar loop,
and its spikes do not depend on which cells share its tile.
"""

from mae_cli.model.engine.fast.coupled import fire_coupled
from mae_cli.model.engine.fast.filters import convolved
from mae_cli.model.engine.fast.gamma import perform
from mae_cli.model.engine.fast.layer import fire
from mae_cli.model.engine.fast.ring import run_ring
from mae_cli.model.engine.fast.stdp import calcium_falls, choose_cells

__all__ = [
    "calcium_falls", "choose_cells", "convolved", "fire", "fire_coupled", "perform", "run_ring",
]  # fmt: skip
