"""A layer of unconnected cells: S cells, γ cells that are learning, or the decoder."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint32 as u32
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats32, Ints, starts_of
from mae_cli._util.workers import Workers
from mae_cli.config import slots
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine.arguments import Cells, Inputs
from mae_cli.model.engine.fast.intrinsics import call_word, leading_zeros
from mae_cli.model.engine.fast.jit import (
    allocating_kernel,
    grown,
    inline,
    u64,
    use_widest_vectors,
)
from mae_cli.model.engine.fast.lif import CACHE_LINE, RUN, fill_run, lif_word
from mae_cli.model.engine.fast.neuron import neuron_word
from mae_cli.model.engine.fast.tile import (
    FEWEST_LANES,
    FIRED,
    FREE,
    GAIN,
    INCREMENT,
    LANES,
    NOISE,
    RANDOM,
    RATES,
    ROW,
    SPANS,
    THRESHOLD,
    TILE,
    WORD,
    K,
    V,
)
from mae_cli.model.spikes import Trains

FIRST_ROOM = 80  # spikes for each cell; not a power of two, for the cache's sake


def fire(
    config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
    workers: Workers, probe: Floats32,
) -> Trains:  # fmt: skip
    s, refractory = config.s_cells, config.steps(config.s_cells.refractory_ms)
    constants = start = np.empty(0, f32)
    if s.is_lif:
        word = lif_word(0 < refractory <= WORD and not inputs.current.any())
    else:
        neuron = slots.NEURON.make(config).code()
        word, start = neuron_word(neuron), np.array(neuron.start, f32)
        constants = np.array([config.dt_ms, s.rest_mv, *neuron.parameters.values()], f32)
        # Its step takes tau, and noise as a drive. Dividing here spares every step.
        cells = cells._replace(k=constants[0] / cells.k, noise=cells.noise / cells.k)
    tiles, counts = make_tiles(windows), np.zeros(cells.ids.size, np.int64)
    shared = (word.address, constants, start, f32(s.rest_mv + s.bias_mv), refractory)

    def run(part: slice) -> NDArray[np.int32]:
        real = _aligned(V + ROW * max(start.size, 1))
        scratch = (real, real.view(u32), np.empty(SPANS + 1, np.int64), *np.empty((3, ROW), u64))
        return _integrate(cells, inputs, shared, tiles[part], scratch, counts, probe)

    costs = (tiles[:, 1] - tiles[:, 0]) * (tiles[:, 3] - tiles[:, 2])
    return Trains.from_counts(cells.ids, counts, workers.map(run, workers.split(costs)))


def make_tiles(windows: Ints) -> Ints:
    """Group neighbours that have one window. A row is the first cell, the end cell, and that."""
    differs = np.zeros(len(windows), bool)
    differs[:1] = True
    for column in windows.T:
        differs[1:] |= column[1:] != column[:-1]
    changes = np.flatnonzero(differs)
    counts = -(-np.diff(changes, append=len(windows)) // TILE)  # of each window's tiles
    number = np.arange(counts.sum()) - np.repeat(starts_of(counts)[:-1], counts)
    firsts = np.repeat(changes, counts) + TILE * number
    ends = np.append(firsts[1:], len(windows))[: firsts.size]
    return np.column_stack([firsts, ends, windows[firsts]])


def _aligned(size: int) -> Floats32:
    """An array that starts on a cache line, so that no vector straddles two."""
    padded = np.ones(size + LANES, f32)
    return padded[-padded.__array_interface__["data"][0] % CACHE_LINE // padded.itemsize :]


@inline
def _load(real: Floats32, whole: Any, cells: Cells, start: Floats32, first: int, n: int) -> None:
    for j in range(n):
        c = first + j
        real[GAIN + j], real[K + j], real[NOISE + j] = cells.gain[c], cells.k[c], cells.noise[c]
        real[THRESHOLD + j], real[V + j] = cells.threshold[c], cells.v[c]
        whole[RANDOM + j], whole[INCREMENT + j] = cells.random[c], cells.increment[c]
        whole[FREE + j] = whole[FIRED + j] = 0
        for variable in range(start.size):
            real[V + variable * ROW + j] = start[variable]


@inline
def _find_runs(unit: Ints, first: int, n: int, run_first: Any, run_unit: Any) -> int:
    """Cut some cells into runs of up to RUN neighbours that have one unit."""
    runs = length = 0
    for j in range(n):
        if j == 0 or unit[first + j] != unit[first + j - 1] or length == RUN:
            run_first[runs], run_unit[runs] = j, unit[first + j]
            runs, length = runs + 1, 0
        length += 1
    return runs


@inline
def _fill_rates(
    real: Floats32, place: int, rates: Floats32, row: int,
    run_first: Any, run_unit: Any, runs: int, cells: int,
) -> None:  # fmt: skip
    """Give each cell its unit's rate. What spills past a run's end is overwritten by the next."""
    inside = 0 <= row < rates.shape[0]
    if runs == cells and inside:  # each cell has a unit of its own
        for run in range(runs):
            real[u64(place + run)] = rates[u64(row), run_unit[run]]
        return
    for run in range(runs):
        rate = rates[u64(row), run_unit[run]] if inside else f32(0)
        fill_run(real.ctypes.data, u64(place) + run_first[run], rate)


@inline
def _gather(
    whole: Any, n: int, first: int, end: int, active: Any, found: Any, trains: Any, room: int
) -> int:
    """Add a word's spikes to the cells' trains, which lie `room` apart. Return the longest."""
    count, longest, older = 0, 0, u32(WORD - (end - first))
    for j in range(n):
        active[u64(count)] = j
        count += u32(whole[u64(FIRED + j)] << older) != 0
    for number in range(count):
        j = active[number]
        bits, size = u32(whole[u64(FIRED) + j] << older), found[j]
        while bits:
            since = leading_zeros(bits)
            trains[j * u64(room) + u64(size)] = first + since
            bits, size = u32(bits ^ (u32(1 << (WORD - 1)) >> since)), size + 1
        found[j], longest = size, max(longest, size)
    return longest


@inline
def _copy_trains(trains: Any, room: int, found: Ints, into: Any, place: int, apart: int) -> int:
    """Copy trains to lie `apart`, or end to end if that is 0. Return where the last one ends."""
    for j in range(found.size):
        for s in range(found[j]):
            into[u64(place + s)] = trains[u64(room * j + s)]
        place += apart or found[j]
    return place


@allocating_kernel
def _integrate(
    cells: Cells, inputs: Inputs, shared: Any, tiles: Ints, scratch: Any, counts: Ints,
    probe: Floats32,
) -> NDArray[np.int32]:  # fmt: skip
    """Return the steps of all spikes, ordered by cell and then time; fill `counts` by cell."""
    use_widest_vectors()
    word, constants, start, rest, refractory = shared
    real, whole, edges, run_first, run_unit, active = scratch
    arrays = (real.ctypes.data, constants.ctypes.data, inputs.leak.ctypes.data)
    arrays_too = (inputs.current.ctypes.data, edges.ctypes.data)
    rates, hold, lead = inputs.rates, inputs.hold, inputs.lead
    room, total = FIRST_ROOM, 0
    trains, out = np.empty(room * TILE, i32), np.empty(room, i32)
    most_spans = 1 if probe.size else SPANS
    for number in range(tiles.shape[0]):
        first = tiles[number, 0]
        step = tiles[number, 2]
        end = tiles[number, 3]
        origin = tiles[number, 4]
        n, found = tiles[number, 1] - first, counts[first : tiles[number, 1]]
        _load(real, whole, cells, start, first, n)
        runs = _find_runs(cells.unit, first, n, run_first, run_unit)
        padded = -(-n // FEWEST_LANES) * FEWEST_LANES
        grid = 0 if lead.size else origin  # the rates change every `hold` steps from here
        row = (step - grid) // hold - 1
        row_end = grid + (row + 1) * hold
        while step < end:
            edges[0], spans, word_end = step, 0, min(step + WORD, end)
            while step < word_end and spans < most_spans:
                if step >= row_end:
                    row, row_end = row + 1, row_end + hold
                    if lead.size:
                        row = (step - step % hold + lead[step // hold] - origin) // hold
                _fill_rates(real, RATES + spans * ROW, rates, row, run_first, run_unit, runs, n)
                step, spans = min(row_end, word_end), spans + 1
                edges[spans] = step
            call_word(word, arrays + arrays_too + (spans, padded, rest, refractory))
            if _gather(whole, n, edges[0], step, active, found, trains, room) + WORD > room:
                wider = np.empty(2 * room * TILE, i32)
                _copy_trains(trains, room, found, wider, 0, 2 * room)
                trains, room = wider, 2 * room
            if 0 <= row < probe.shape[0]:
                for j in range(n):
                    probe[row, first + j] = real[V + j]
        needed = total
        for j in range(n):
            needed += found[j]
        if needed > out.size:
            out = grown(out, needed)
        total = _copy_trains(trains, room, found, out, total, 0)
    return out[:total]
