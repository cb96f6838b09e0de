"""Leaky integrate-and-fire cells that excite and inhibit each other."""

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats32, Ints
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine.arguments import Cells, Groups, Inputs
from mae_cli.model.engine.fast.jit import allocating_kernel, grown
from mae_cli.model.engine.fast.tile import drawn
from mae_cli.model.spikes import Trains

BLOCK = 100  # steps, between which cells wake and fall asleep
SMALLEST = 1e-12  # below this a drive is dropped, since denormal numbers are slow


def fire_coupled(
    config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
    groups: Groups, probe: Floats32, probed: Ints,
) -> Trains:  # fmt: skip
    s, columns = config.s_cells, np.full(cells.ids.size, -1)
    columns[probed] = np.arange(probed.size)
    pairs = _integrate_coupled(
        cells, inputs, windows, groups, int(groups.groups.max()) + 1,
        s.rest_mv + s.bias_mv, config.steps(s.refractory_ms), config.dt_ms, columns, probe,
    )  # fmt: skip
    positions, steps = pairs.astype(np.int64).reshape(-1, 2).T
    return Trains.from_spikes(cells.ids, cells.ids[positions], steps)


@allocating_kernel
def _integrate_coupled(
    cells: Cells, inputs: Inputs, windows: Ints, groups: Groups, n_groups: int,
    rest: float, refractory: int, dt_ms: float, columns: Ints, probe: Floats32,
) -> NDArray[np.int32]:  # fmt: skip
    """Return (cell, step) pairs, flattened, in time order.

    Unless `columns[c]` is negative, that column of `probe` gets the voltage of cell c at each step.
    """
    hold, leak, n, strength = inputs.hold, inputs.leak, cells.v.size, groups.strength_mv_ms / dt_ms
    fast, slow = dt_ms / groups.excitation_ms, dt_ms / groups.inhibition_ms
    v, random, free = cells.v.copy(), cells.random.copy(), np.zeros(n, i32)
    excitation, inhibition, net = np.zeros(n_groups), np.zeros(n_groups), np.zeros(n_groups)
    awake, out, total = np.empty(n, np.int64), np.empty(2, i32), 0
    for block in range(0, leak.size, BLOCK):
        n_awake = 0
        for c in range(n):
            if windows[c, 0] < block + BLOCK and block < windows[c, 1]:
                awake[n_awake] = c
                n_awake += 1
        if total + 2 * BLOCK * n_awake > out.size:
            out = grown(out, total + 2 * BLOCK * n_awake)
        for step in range(block, min(block + BLOCK, leak.size)):
            for g in range(n_groups):
                net[g] = excitation[g] - inhibition[g]
                excitation[g] *= (1 - fast) * (excitation[g] > SMALLEST)
                inhibition[g] *= (1 - slow) * (inhibition[g] > SMALLEST)
            read = step - step % hold + inputs.lead[step // hold] if inputs.lead.size else step
            for c in awake[:n_awake]:
                row = (read - windows[c, 2]) // hold
                drive = rest + inputs.current[step]
                if 0 <= row < inputs.rates.shape[0]:
                    drive += cells.gain[c] * inputs.rates[row, cells.unit[c]]
                for m in range(groups.starts[c], groups.starts[c + 1]):
                    drive += net[groups.groups[m]]
                random[c] = drawn(random[c], cells.increment[c])
                pull, noise = f32(drive) - leak[step] * v[c], cells.noise[c] * f32(i32(random[c]))
                v[c] = v[c] + cells.k[c] * pull + noise if step >= free[c] else f32(0)
                if v[c] >= cells.threshold[c]:
                    v[c], free[c] = 0, step + 1 + refractory
                    out[total], out[total + 1] = c, step
                    total += 2
                    for m in range(groups.starts[c], groups.starts[c + 1]):
                        excitation[groups.groups[m]] += strength * fast
                        inhibition[groups.groups[m]] += strength * slow
                if columns[c] >= 0:
                    probe[step, columns[c]] = v[c]
    return out[:total]
