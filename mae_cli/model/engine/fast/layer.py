"""A layer of S cells, learning γ cells or decoding cells. Only S cells may be coupled."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint32 as u32
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Floats32, Ints, Ints32, places_within
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations, source
from mae_cli.model.cells.neurons import Membrane
from mae_cli.model.cells.parts import PartCode
from mae_cli.model.engine import arguments, plain
from mae_cli.model.engine.arguments import Cells, Groups, Inputs, Probe
from mae_cli.model.engine.fast import compiling
from mae_cli.model.engine.fast.calling import RUN, fill, gather, grown, run_loop
from mae_cli.model.engine.fast.compiling import FIRED, PADDING, STATE, WORD, Loop, Rows, empty_rows
from mae_cli.model.engine.fast.jit import allocating_kernel, u64
from mae_cli.model.engine.fast.trace import REAL, TABLE, WHOLE, Tape
from mae_cli.model.spikes import Trains

RANDOM, INCREMENT, GAIN, TAU, THRESHOLD, NOISE = range(2, STATE)  # rows
TILE = 512  # neighbouring cells, whose numbers stay in the L1 cache for their whole run
SPANS = 11  # the most rows of rates in a word of steps, after which the spikes are gathered
FAULTY = -1  # in place of a count of spikes
BLOCK = 100  # steps, between which cells wake and fall asleep
EXCITATION, INHIBITION, HEARD = range(STATE, STATE + 3)  # a group's rows; the last is its table


class CompiledLayer(NamedTuple):
    loop: Loop
    rows: NDArray[np.uint32]  # the bits of the loop's rows at the first step, for every cell
    series: Floats32  # theta's conductance at each step, with any current beside it


def layer_of(config: ModelConfig, cells: Cells, inputs: Inputs, is_watched: bool) -> CompiledLayer:
    s, code = config.s_cells, components.NEURON.make(config).code()
    rows = np.zeros((STATE + len(code.start), cells.ids.size), f32)
    noise = cells.noise * cells.tau / config.dt_ms  # as a drive
    rows[GAIN:STATE] = cells.gain, cells.tau, cells.threshold, noise
    rows[STATE:] = cells.state
    rows[RANDOM:GAIN] = cells.random.view(f32), cells.increment.view(f32)
    # What all the cells share takes up fewer of the processor's registers.
    own, shared = rows[TAU:STATE], rows[TAU:STATE].max(axis=1, initial=0)
    given = SimpleNamespace(part=code.part, config=config, rest_mv=s.rest_mv + s.bias_mv)
    given.tau, given.threshold, given.noise = shared.tolist()
    has_current, series = bool(inputs.current.any()), inputs.leak - 1
    if has_current:
        series = np.column_stack([series, inputs.current]).ravel()
    variant = (bool((own == shared[:, None]).all()), has_current, is_watched)
    loop = compiling.loop_for(_step, code, given, config.steps(s.refractory_ms), *variant, real=f32)
    return CompiledLayer(loop, rows.view(u32), series)


def _step(
    tape: Tape, code: PartCode, given: Any, refractory: int, are_alike: bool, has_current: bool,
    is_watched: bool,
) -> Rows:  # fmt: skip
    tau, threshold, noise = map(tape.row, (TAU, THRESHOLD, NOISE))
    if are_alike:
        tau, threshold, noise = given.tau, given.threshold, given.noise
    random = tape.row(RANDOM, WHOLE) * arguments.MULTIPLIER + tape.row(INCREMENT, WHOLE)
    drive = given.rest_mv + tape.row(GAIN) * tape.table()
    if has_current:
        drive += tape.note("series", REAL, detail=(1, 2))
    drive += noise * tape.cast(random, REAL)
    sigma_theta = tape.note("series", REAL, detail=(0, 2 if has_current else 1))
    membrane = Membrane(tau, threshold, given.config.s_cells.rest_mv)
    inputs = drive, sigma_theta, given.config.dt_ms
    after, spiked = compiling.stepped(tape, code, given.part, membrane, *inputs)
    rows = compiling.firing(tape, after, spiked, refractory, None if is_watched else threshold)
    return rows | {RANDOM: random}


def fire(
    config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
    workers: Workers, probe: Probe,
) -> Trains:  # fmt: skip
    layer = layer_of(config, cells, inputs, is_watched=probe.values.size > 0)
    tiles, counts = make_tiles(windows), np.zeros(cells.ids.size, np.int64)

    def integrate(part: slice) -> Ints32:
        rows, table = empty_rows(len(layer.rows), TILE, f32), empty_rows(SPANS, TILE, f32)
        scratch = (rows, rows.view(u32), table, *np.empty((3, TILE), np.int64))
        return _integrate(layer, cells.unit, inputs, tiles[part], scratch, counts, probe)

    costs = (tiles[:, 1] - tiles[:, 0]) * (tiles[:, 3] - tiles[:, 2])
    parts = workers.map(integrate, workers.split(costs))
    if (faulty := np.flatnonzero(counts == FAULTY)[:1]).size:  # the plain engine finds the line
        alone = Cells._make(values[..., faulty] for values in cells)
        plain.fire(config, alone, inputs, windows[faulty], workers, arguments.NO_PROBE)
        raise components.NEURON.make(config).code().not_finite()
    return Trains.from_counts(cells.ids, counts, parts)


def make_tiles(windows: Ints) -> Ints:
    """Group neighbours that have one window. A row is the first cell, the end cell, and that."""
    differs = np.ones(len(windows), bool)
    differs[1:] = np.any([column[1:] != column[:-1] for column in windows.T], axis=0)
    changes = np.flatnonzero(differs)
    counts = -(-np.diff(changes, append=len(windows)) // TILE)  # of each window's tiles
    firsts = np.repeat(changes, counts) + TILE * places_within(counts)
    ends = np.append(firsts[1:], len(windows))[: firsts.size]
    return np.column_stack([firsts, ends, windows[firsts]])


@allocating_kernel
def _integrate(
    layer: CompiledLayer, unit: Ints, inputs: Inputs, tiles: Ints, scratch: Any, counts: Ints,
    probe: Probe,
) -> Ints32:  # fmt: skip
    """Return the steps of all spikes, ordered by cell and then time; fill `counts` by cell."""
    rows, bits, table, run_firsts, run_units, places = scratch
    rates, hold, lead, fired = inputs.rates, inputs.hold, inputs.lead, bits[FIRED]
    pairs, out, total = np.empty(0, i32), np.empty(0, i32), 0
    for number in range(tiles.shape[0]):
        first, step, end = tiles[number, 0], tiles[number, 2], tiles[number, 3]
        n, origin, runs, found = tiles[number, 1] - first, tiles[number, 4], 0, 0
        for j in range(n):  # a run is up to RUN neighbours that have one unit
            if j == 0 or unit[first + j] != unit[first + j - 1] or j == run_firsts[runs - 1] + RUN:
                run_firsts[runs], run_units[runs], runs = j, unit[first + j], runs + 1
        for row in range(rows.shape[0]):
            for j in range(n):
                bits[row, j] = layer.rows[row, u64(first + j)]
        grid = 0 if lead.size else origin  # the rates change every `hold` steps from here
        span = (step - grid) // hold
        while step < end:
            edge, spans = grid + span * hold, 0
            stop = min(step + WORD, end, edge + hold * (1 if probe.values.size else SPANS))
            while edge + spans * hold < stop:
                row = span + spans
                row = (row * hold + lead[row] - origin) // hold if lead.size else row
                inside = 0 <= row < rates.shape[0]
                for run in range(runs):  # what spills past a run's end is overwritten by the next
                    rate = rates[u64(row), u64(run_units[run])] if inside else f32(0)
                    fill(table, spans * table.shape[1] + run_firsts[run], rate)
                spans += 1
            run_loop(layer.loop, (rows, table, layer.series), (n, step, stop, edge, hold))
            if found + 2 * (WORD + 1) * n > pairs.size:
                pairs = grown(pairs, found + 2 * (WORD + 1) * n)
            found = gather(fired, n, step, stop, places, pairs, found)
            for j in range(n if 0 <= row < probe.values.shape[0] else 0):
                probe.values[row, first + j] = rows[STATE + probe.variable, j]
            step, span = stop, span + spans - (edge + spans * hold > stop)
        if total + found // 2 > out.size:
            out = grown(out, (total + found // 2) * min(tiles.shape[0] // (number + 1), 8))
        for pair in range(0, found, 2):
            counts[u64(first + pairs[u64(pair)])] += 1
        for j in range(n):
            places[j], total = total, total + counts[first + j]
            for row in range(STATE, rows.shape[0]):
                counts[first + j] = counts[first + j] if abs(rows[row, j]) < np.inf else FAULTY
        for pair in range(0, found, 2):  # in two passes, no store waits long for its address
            cell = u64(pairs[u64(pair)])
            pairs[u64(pair)], places[cell] = places[cell], places[cell] + 1
        for pair in range(0, found, 2):
            out[u64(pairs[u64(pair)])] = pairs[u64(pair + 1)]
    return out[:total]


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
    for awake, first, end in arguments.awake_spans(np.minimum(BLOCK * blocks, inputs.leak.size)):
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
    random = tape.row(RANDOM, WHOLE) * arguments.MULTIPLIER + tape.row(INCREMENT, WHOLE)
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
) -> Ints32:  # fmt: skip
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
