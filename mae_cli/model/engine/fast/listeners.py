"""Cells whose only input is spikes: performing γ nodes, and the calcium of learning γ cells."""

from typing import Any, NamedTuple

import numpy as np

from mae_cli._util.arrays import Floats, Floats32, Ints, Ints32
from mae_cli.model.engine.arguments import NO_PROBE, Probe
from mae_cli.model.engine.fast.calling import gather, grown, run_loop
from mae_cli.model.engine.fast.compiling import FIRED, STATE, WORD, Loop
from mae_cli.model.engine.fast.jit import allocating_kernel, inline, u64
from mae_cli.model.spikes import Trains

LANES = 16  # cells that are integrated side by side, each from its own first step
BLOCK = 64 * WORD  # steps whose inputs are laid out at once
STILL = 1e-9  # a cell that moves less in a word with no input is at rest, and can wait for some
SETTLED = 1e-5  # after its last input, it is integrated until every variable is so near its rest
NONE = -1


class Listeners(NamedTuple):
    """Cell c listens to the trains `sources[starts[c]:starts[c + 1]]`."""

    starts: Ints
    sources: Ints
    rows: Floats  # cells by the loop's rows, at the first step


def listen(
    loop: Loop, listeners: Listeners, s: Trains, sizes: Floats32, taps: Floats, steps: int,
    probe: Probe = NO_PROBE,
) -> tuple[Ints, int]:  # fmt: skip
    """The cells and steps of the spikes, as two rows; and a cell that became NaN, or NONE.

    Each spike adds its size times `taps` to the loop's table, from its own step on.
    """
    rows, table = np.zeros((listeners.rows.shape[1], LANES)), np.zeros((BLOCK + taps.size, LANES))
    cursors, lags = s.starts[listeners.sources], np.flatnonzero(taps)
    pairs, faulty = _listen(
        loop, listeners, s.starts, s.steps, sizes, lags, taps[lags], steps, probe,
        rows, rows[FIRED].view(u64), table, cursors, *np.zeros((2, LANES), np.int64),
    )  # fmt: skip
    spikes = pairs.astype(np.int64).reshape(-1, 2).T
    return spikes[:, spikes[1] < steps], faulty


@inline
def _load(rows: Floats, start: Floats, first: int, n: int) -> None:
    for row in range(rows.shape[0]):
        for j in range(LANES):
            rows[row, j] = start[first + (j if j < n else 0), row]


@inline
def _distance(rows: Floats, j: int, start: Floats, cell: int) -> float:
    """How far a lane's state is from a cell's first."""
    total = 0.0
    for row in range(STATE, rows.shape[0]):
        total += abs(rows[row, j] - start[cell, row])
    return total


@allocating_kernel
def _listen(
    loop: Loop, listeners: Listeners, starts: Ints, steps: Ints32, sizes: Floats32,
    lags: Ints, taps: Floats, n_steps: int, probe: Probe,
    rows: Floats, fired: Any, table: Floats, cursors: Ints, begins: Ints, busy: Ints,
) -> tuple[Ints32, int]:  # fmt: skip
    """`cursors` has each synapse's next spike, and `begins` each lane's first step."""
    synapses, sources, start = listeners
    word, overhang = 1 if probe.values.size else WORD, table.shape[0] - BLOCK
    out, total = np.empty(2, np.int32), 0
    for batch in range(0, start.shape[0], LANES):
        n, longest, last_input = min(LANES, start.shape[0] - batch), 0, 0
        _load(rows, start, batch, n)
        run_loop(loop, (rows, table, table), (n, 0, WORD, 0, 1))
        for j in range(n):
            first, last = n_steps, 0
            for synapse in range(synapses[batch + j], synapses[batch + j + 1]):
                spike, end = starts[sources[synapse]], starts[sources[synapse] + 1]
                if spike < end:
                    first, last = min(first, steps[spike]), max(last, steps[end - 1])
            if fired[j] or not _distance(rows, j, start, batch + j) < STILL:
                first, last = 0, n_steps
            begins[j], longest = first, max(longest, n_steps - first)
            last_input = max(last_input, last + overhang - first)
            for step in range(probe.values.shape[0]):
                probe.values[step, batch + j] = start[batch + j, STATE + probe.variable]
        _load(rows, start, batch, n)
        for step in range(0, longest, word):
            if step % BLOCK == 0:  # the loop has cleared all but the overhang
                for row in range(overhang if step else 0):
                    for j in range(LANES):
                        table[row, j], table[BLOCK + row, j] = table[BLOCK + row, j], 0.0
                for j in range(n):
                    origin = begins[j] + step
                    for synapse in range(synapses[batch + j], synapses[batch + j + 1]):
                        spike, end = u64(cursors[synapse]), u64(starts[sources[synapse] + 1])
                        for tap in range(lags.size):
                            spike = u64(cursors[synapse])
                            shift, size = lags[tap] - origin, taps[tap]
                            while spike < end and steps[spike] < origin + BLOCK:
                                table[u64(steps[spike] + shift), u64(j)] += size * sizes[spike]
                                spike += u64(1)
                        cursors[synapse] = spike
            run_loop(loop, (rows, table[step % BLOCK :], table), (n, 0, word, 0, 1))
            if total + 2 * (WORD + 1) * n > out.size:
                out = grown(out, total + 2 * (WORD + 1) * n)
            before, total = total, gather(fired, n, step, step + word, busy, out, total)
            for pair in range(before, total, 2):
                out[pair], out[pair + 1] = batch + out[pair], begins[out[pair]] + out[pair + 1]
            for j in range(n if probe.values.size else 0):
                if begins[j] + step < n_steps:
                    probe.values[begins[j] + step, batch + j] = rows[STATE + probe.variable, j]
            unsettled = step < last_input
            for j in range(0 if unsettled else n):
                unsettled |= _distance(rows, j, start, batch + j) > SETTLED
            if not unsettled:
                break
        else:
            for row in range(table.shape[0]):
                for j in range(LANES):
                    table[row, j] = 0.0
        for j in range(n):
            if not _distance(rows, j, start, batch + j) < np.inf:
                return out[:0], batch + j
    return out[:total], NONE
