"""The fast engine: the equations, compiled. `Engine` says what each function does.

`trace.py` notes the sums of a step, and `loop.py` makes them a loop of vector instructions. Small
numba kernels feed those loops and gather their spikes. The order of the sums is fixed, so a cell's
spikes depend neither on the processor nor on the cells beside it.
"""

from mae_cli.model.engine.fast.gamma import perform
from mae_cli.model.engine.fast.layer import fire, fire_coupled
from mae_cli.model.engine.fast.ring import run_ring
from mae_cli.model.engine.fast.stdp import calcium_falls, rewards

__all__ = ["calcium_falls", "fire", "fire_coupled", "perform", "rewards", "run_ring"]
