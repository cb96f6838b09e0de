"""S cells that excite and inhibit each other."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations, source
from mae_cli.model.engine.arguments import MULTIPLIER, Cells, Groups, Inputs, Probe, awake_spans
from mae_cli.model.engine.fast import compiling
from mae_cli.model.engine.fast.calling import grown, run_loop
from mae_cli.model.engine.fast.compiling import FIRED, PADDING, STATE, Loop, Rows, empty_rows
from mae_cli.model.engine.fast.jit import allocating_kernel
from mae_cli.model.engine.fast.layer import INCREMENT, NOISE, RANDOM, TAU, THRESHOLD, layer_of
from mae_cli.model.engine.fast.trace import REAL, TABLE, WHOLE, Tape
from mae_cli.model.spikes import Trains

BLOCK = 100  # steps, between which cells wake and fall asleep
EXCITATION, INHIBITION, HEARD = range(STATE, STATE + 3)  # a group's rows; the last is its table


def fire_coupled(
    config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
    groups: Groups, probe: Probe, probed: Ints,
) -> Trains:  # fmt: skip
    s, common = config.s_cells, np.zeros(inputs.leak.size)  # the loop's table is a drive, in mV
    layer = layer_of(config, cells._replace(gain=np.ones_like(cells.gain)), inputs, is_watched=True)
    if s.is_lif and (inputs.leak == 1).all() and not source.edits():
        common += s.rest_mv + s.bias_mv + inputs.current.astype(float)
        layer.rows.view(f32)[[TAU, NOISE]] = config.dt_ms / cells.tau.astype(float), cells.noise
        how = (_as_released, equations.s_cell, None, config.steps(s.refractory_ms))
        layer = layer._replace(loop=compiling.loop_for(*how, real=f32))
    columns, pairs = np.full(cells.ids.size, -1), [np.empty(0, np.int32)]
    columns[probed] = np.arange(probed.size)
    given = SimpleNamespace(**groups._asdict(), dt_ms=config.dt_ms)
    loops = layer.loop, compiling.loop_for(_coupling, equations.coupling, given)
    drives = empty_rows(HEARD + 1, int(groups.groups.max()) + 1)
    blocks = np.column_stack([windows[:, 0] // BLOCK, -(-windows[:, 1] // BLOCK)])
    for awake, first, end in awake_spans(np.minimum(BLOCK * blocks, inputs.leak.size)):
        rows = empty_rows(len(layer.rows) + 1, awake.size, f32)  # the last is the table
        bits = rows.view(np.uint32)
        bits[:-1, : awake.size] = layer.rows[:, awake]
        each = (awake, windows[awake, 2], columns[awake], bits[FIRED])
        shared = (loops, layer.series, common, cells, inputs, groups, probe)
        pairs.append(_couple(*shared, rows, drives, each, first, end))
        layer.rows[:, awake] = bits[:-1, : awake.size]
    if not np.isfinite(layer.rows[STATE:].view(f32)).all():
        raise components.NEURON.make(config).code().not_finite()
    positions, steps = np.concatenate(pairs).astype(np.int64).reshape(-1, 2).T
    return Trains.from_spikes(cells.ids, cells.ids[positions], steps)


def _as_released(tape: Tape, s_cell: Any, _given: None, refractory: int) -> Rows:
    """Coupled cells are chaotic, so a stored run replays only if each sum is rounded as it was.

    The step comes first, then the noise, and then the threshold, in a step of no length.
    """
    tape.fuses, (dt_over_tau, threshold, noise) = False, map(tape.row, (TAU, THRESHOLD, NOISE))
    random = tape.row(RANDOM, WHOLE) * MULTIPLIER + tape.row(INCREMENT, WHOLE)
    u, _ = s_cell(tape.row(STATE), tape.table(), 0, 1, np.inf, dt_over_tau)
    u, fired = s_cell(u + noise * tape.cast(random, REAL), 0, 0, 1, threshold, 0)
    return compiling.firing(tape, (u,), fired, refractory) | {RANDOM: random}


def _coupling(tape: Tape, coupling: Any, given: Any) -> Rows:
    def moved(row: int, tau: Any) -> Any:
        spikes, strength = tape.table(), given.strength_mv_ms
        return tape.follow(lambda: coupling(tape.row(row), spikes, strength, tau, given.dt_ms))

    taus = {EXCITATION: given.excitation_ms, INHIBITION: given.inhibition_ms}
    return {row: moved(row, tau) for row, tau in taus.items()} | {TABLE: 0.0}


@allocating_kernel
def _couple(
    loops: tuple[Loop, Loop], series: Floats32, common: Floats, cells: Cells, inputs: Inputs,
    groups: Groups, probe: Probe, rows: Floats32, drives: Floats, each: Any, first: int, end: int,
) -> NDArray[np.int32]:  # fmt: skip
    """Return (cell, step) pairs, flattened."""
    (layer, coupling), (awake, origins, columns, fired) = loops, each
    table, hold, out, total = rows[-1], inputs.hold, np.empty(2, np.int32), 0
    n_groups = drives.shape[1] // PADDING * PADDING
    for step in range(first, end):
        read = step - step % hold + inputs.lead[step // hold] if inputs.lead.size else step
        for j, c in enumerate(awake):
            row, drive = (read - origins[j]) // hold, common[step]
            if 0 <= row < inputs.rates.shape[0]:
                drive += cells.gain[c] * inputs.rates[row, cells.unit[c]]
            for group in groups.groups[groups.starts[c] : groups.starts[c + 1]]:
                drive += drives[EXCITATION, group] - drives[INHIBITION, group]
            table[j] = drive
        run_loop(layer, (rows, table, series), (awake.size, step, step + 1, step, 1))
        if total + 2 * awake.size > out.size:
            out = grown(out, total + 2 * awake.size)
        for j, c in enumerate(awake):
            if fired[j] & 1:
                out[total], out[total + 1], total = c, step, total + 2
                for m in range(groups.starts[c], groups.starts[c + 1]):
                    drives[HEARD, groups.groups[m]] += 1
            if columns[j] >= 0:
                probe.values[step, columns[j]] = rows[STATE + probe.variable, j]
        run_loop(coupling, (drives, drives[HEARD], drives), (n_groups, 0, 1, 0, 1))
    return out[:total]
