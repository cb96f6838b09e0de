"""Performing γ cells, behind their depressing synapses."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.workers import Workers
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine.arguments import Nodes, adapted_rest_mv
from mae_cli.model.engine.fast import bound
from mae_cli.model.engine.fast.jit import allocating_kernel, grown, kernel, u64, use_widest_vectors
from mae_cli.model.spikes import Trains

LANES = 32  # γ nodes that are integrated side by side, each from its own first step
# Where each row of the lanes' numbers starts. FREE is the first step after the refractory period.
LEAK, SIGMA_0, DRIVE, WEIGHT, U, U_BAR = range(0, 6 * LANES, LANES)
SLOW, FAST, SIGMA_BAR, SHUNT, FREE, END = range(6 * LANES, 12 * LANES, LANES)
TABULATED_STEPS = 2048
FLOOR = 1e-20  # under both exponentials, it keeps the state clear of slow denormal numbers
TAIL_TAUS = 10  # a node is integrated for this long after its last input
CROWDED = 10  # synapses for each S cell, beyond which it pays to look for nodes that cannot fire


class Constants(NamedTuple):
    """Times are in steps, voltages in mV, conductances in units of the leak."""

    k: float  # 1 / tau
    k_adapt: float
    threshold: float
    refractory: int
    reversal: float
    # (1 - exp(-t/on)) exp(-t/off) is the difference of two exponentials, which decay by these.
    slow_decay: float
    fast_decay: float
    adaptation_threshold: float
    any_adapts: bool
    inhibition_mv: float  # of drive, for each unit of mean conductance
    k_inhibition: float


def perform(
    config: ModelConfig, nodes: Nodes, s: Trains, steps: int, workers: Workers, probe: Floats32
) -> Trains:
    cell, synapse, dt = config.gamma_cells, config.synapses, config.dt_ms
    efficacy = efficacies(s, synapse.depression, synapse.recovery_ms / dt)
    train = np.zeros(s.ids.max(initial=0) + 1, np.int64)  # by S cell
    train[s.ids] = np.arange(s.ids.size)
    ids, all_counts = np.arange(nodes.adapts.size), np.zeros(nodes.adapts.size, np.int64)
    if not (probe.size or nodes.is_busy) and nodes.cells.size > CROWDED * s.ids.size:
        highest_mv = bound.highest_voltages(config, nodes, train, s, efficacy, steps)
        ids = np.flatnonzero(nodes.adapts | (nodes.scale * highest_mv >= cell.threshold_mv))
        nodes = nodes.only(ids)
    on, off = synapse.tau_on_ms / dt, synapse.tau_off_ms / dt
    constants = Constants(
        1 / (cell.tau_ms / dt), 1 / (cell.tau_adapt_ms / dt), cell.threshold_mv,
        config.steps(cell.refractory_ms), synapse.reversal_mv, math.exp(-1 / off),
        math.exp(-1 / off - 1 / on), cell.adaptation_threshold_mv, bool(nodes.adapts.any()),
        synapse.inhibition * synapse.reversal_mv, dt / synapse.inhibition_ms,
    )  # fmt: skip
    (table, tails), trains = _node_table(config, nodes), train[nodes.cells]
    counts = np.zeros(ids.size, np.int64)

    def run(part: slice) -> NDArray[np.int32]:
        return _integrate_gamma(
            nodes.starts[part.start : part.stop + 1], trains, table[part], tails[part],
            s.starts, s.steps, efficacy, steps, constants,
            np.zeros(END), np.zeros(2 * LANES, np.int64), counts[part], probe,
        )  # fmt: skip

    shares = [slice(0, counts.size)] if probe.size else workers.split(np.diff(nodes.starts))
    parts = workers.map(run, shares)
    all_counts[ids] = counts
    return Trains.from_counts(np.arange(all_counts.size), all_counts, parts)


def _node_table(config: ModelConfig, nodes: Nodes) -> tuple[Floats, Ints]:
    """Each node's entries in the rows from LEAK to U; and how long it outlasts its last input.

    That is -1 for a node that may fire with no input, and so is integrated through all of time.
    """
    cell, adapts, dt = config.gamma_cells, nodes.adapts, config.dt_ms
    leak, u = np.where(adapts, cell.adapting_leak, 1.0), adapts * adapted_rest_mv(cell)
    if nodes.injected_mv:
        u[:] = nodes.held_mv
    drive = nodes.injected_mv + adapts * leak * cell.adapting_rest_mv
    weight = float(config.synapses.weight) * nodes.scale
    synapse = config.synapses
    slowest_ms = max(synapse.tau_off_ms, synapse.inhibition_ms if synapse.inhibition else 0)
    tails = TAIL_TAUS * np.maximum(cell.tau_ms / dt / leak, slowest_ms / dt)
    tails[(drive >= leak * cell.threshold_mv) | (nodes.injected_mv != 0)] = -1
    table = np.column_stack([leak, adapts * cell.adaptation_per_mv, drive, weight, u])
    return table, tails.astype(np.int64)


def efficacies(s: Trains, depression: float, tau_recovery: float) -> Floats32:
    """The efficacy that each spike finds at its cell's synapses. Times are in steps."""
    efficacy = np.ones(s.steps.size, np.float32)
    if depression:
        recoveries = np.exp(-np.arange(TABULATED_STEPS) / tau_recovery)
        _depress(s.starts, s.steps, depression, tau_recovery, recoveries, efficacy)
    return efficacy


@kernel
def _depress(
    starts: Ints, steps: NDArray[np.int32], depression: float, tau_recovery: float,
    recoveries: Floats, out: Floats32,
) -> None:  # fmt: skip
    for cell in range(starts.size - 1):
        efficacy = 1.0
        for s in range(starts[cell] + 1, starts[cell + 1]):
            gap = steps[s] - steps[s - 1]
            recovery = recoveries[gap] if gap < TABULATED_STEPS else math.exp(-gap / tau_recovery)
            efficacy = 1 - (1 - efficacy * (1 - depression)) * recovery
            out[s] = efficacy


@allocating_kernel
def _integrate_gamma(
    synapse_start: Ints, source: Ints, table: Floats, tails: Ints,
    starts: Ints, steps: NDArray[np.int32], efficacy: Floats32, n_steps: int, c: Constants,
    lanes: Floats, spans: Ints, counts: Ints, probe: Floats32,
) -> NDArray[np.int32]:  # fmt: skip
    """Return the steps of all γ spikes, ordered by node and then time; fill `counts` by node.

    Node g listens to the trains `source[synapse_start[g]:synapse_start[g + 1]]`. It rests until
    its first input. `spans` takes each lane's first step, and then each lane's number of steps.
    """
    use_widest_vectors()
    out, total = np.empty(counts.size, np.int32), 0
    for batch in range(0, counts.size, LANES):
        n, longest = min(LANES, counts.size - batch), 0
        for j in range(LANES):
            spans[LANES + j] = 0
        for j in range(n):
            g, first, last = batch + j, n_steps, 0
            for row in range(table.shape[1]):
                lanes[row * LANES + j] = table[g, row]
            lanes[U_BAR + j], lanes[FREE + j] = lanes[U + j], 0.0
            lanes[SLOW + j] = lanes[FAST + j] = lanes[SIGMA_BAR + j] = FLOOR
            for synapse in range(synapse_start[g], synapse_start[g + 1]):
                begins, ends = starts[source[synapse]], starts[source[synapse] + 1]
                if begins < ends:
                    first = steps[begins] if steps[begins] < first else first
                    last = steps[ends - 1] if steps[ends - 1] > last else last
            end = min(n_steps, last + tails[g])
            if tails[g] < 0:
                first, end = 0, n_steps
            spans[j], spans[LANES + j], longest = first, end - first, max(longest, end - first)
            for step in range(probe.shape[0]):
                probe[step, g] = lanes[U + j]
        arriving = np.empty(longest * LANES, np.float32)
        for place in range(arriving.size):
            arriving[place] = 0
        for j in range(n):
            for synapse in range(synapse_start[batch + j], synapse_start[batch + j + 1]):
                for s in range(starts[source[synapse]], starts[source[synapse] + 1]):
                    arriving[u64((steps[u64(s)] - spans[j]) * LANES + j)] += efficacy[u64(s)]
        room = longest // (c.refractory + 1) + 1  # a lane fires once in a refractory period at most
        found, needed = np.empty(LANES * room, np.int32), total
        for step in range(longest):
            now, fired = u64(step * LANES), 0
            for j in range(LANES if c.any_adapts else 0):
                u_bar = lanes[U_BAR + j]
                lanes[SHUNT + j] = lanes[SIGMA_0 + j] * max(u_bar - c.adaptation_threshold, 0.0)
                lanes[U_BAR + j] = max(u_bar + c.k_adapt * (lanes[U + j] - u_bar), 0.0)
            for j in range(LANES):
                slow, fast, arrived = lanes[SLOW + j], lanes[FAST + j], arriving[now + u64(j)]
                ampa = lanes[WEIGHT + j] * (slow - fast)
                kept = max(1 - c.k * (lanes[LEAK + j] + ampa + lanes[SHUNT + j]), 0.0)
                sigma_bar = lanes[SIGMA_BAR + j]
                drive = lanes[DRIVE + j] - c.inhibition_mv * sigma_bar
                moved = lanes[U + j] * kept + c.k * (ampa * c.reversal + drive)
                lanes[SIGMA_BAR + j] = sigma_bar + c.k_inhibition * (ampa - sigma_bar) + FLOOR
                lanes[U + j] = u = moved if step >= lanes[FREE + j] else 0.0
                fired += u >= c.threshold
                lanes[SLOW + j] = (slow + arrived) * c.slow_decay + FLOOR
                lanes[FAST + j] = (fast + arrived) * c.fast_decay + FLOOR
            for j in range(LANES if fired or probe.size else 0):
                within = step < spans[LANES + j]
                if lanes[U + j] >= c.threshold:
                    lanes[U + j], lanes[FREE + j] = 0.0, step + 1 + c.refractory
                    if within:
                        found[j * room + counts[batch + j]] = spans[j] + step
                        counts[batch + j] += 1
                        needed += 1
                if probe.size and within:
                    probe[spans[j] + step, batch + j] = lanes[U + j]
        if needed > out.size:
            out = grown(out, needed)
        for j in range(n):
            for s in range(counts[batch + j]):
                out[total] = found[j * room + s]
                total += 1
    return out[:total]
