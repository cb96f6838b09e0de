"""A bound on γ nodes' voltages, which is far cheaper to find than the voltages are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli.config import components
from mae_cli.config.circuit import LIF
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine.arguments import Nodes
from mae_cli.model.engine.fast.jit import allocating_kernel, u64
from mae_cli.model.spikes import Trains

BINS = 64  # into which a pass is cut
ROUNDING = 1.001
NEGLIGIBLE = 1e-6  # of a response's peak
# Voltages, in thresholds; then mean conductances and conductances.
TRIED = np.random.default_rng(0).uniform([-1, 0, 0], [1, 1.5, 1.5], (1000, 3)).T ** [[1], [5], [5]]


def _linear(config: ModelConfig, mv: Any, mean: Any, conductance: Any) -> tuple[Any, Any]:
    """The step of a cell whose synapses do not shunt it, and which never falls below 0 mV."""
    synapses, dt_ms = config.synapses, config.dt_ms
    drive_mv = (conductance - synapses.inhibition * mean) * synapses.reversal_mv
    mv = np.maximum(mv + dt_ms / config.gamma_cells.tau_ms * (drive_mv - mv), 0)
    return mv, mean + dt_ms / synapses.inhibition_ms * (conductance - mean)


def holds(config: ModelConfig) -> bool:
    """Whether the γ cell that runs stays under the linear one, when it does not adapt."""
    if config.gamma_cells.model != LIF:
        return False
    cell, threshold = components.GAMMA_CELL.make(config), config.gamma_cells.threshold_mv
    u, mean, conductance = threshold * TRIED[0], TRIED[1], TRIED[2]
    state = np.array([u, 0 * u, mean])
    after, fired = cell.code().on_cells(cell.membrane, state, conductance, config.dt_ms)
    most_mv, next_mean = _linear(config, np.maximum(u, 0), mean, conductance)
    is_under = np.where(fired, threshold, after[0]) <= ROUNDING * most_mv
    return bool(is_under.all() and np.allclose(after[2], next_mean))


def highest_voltages(
    config: ModelConfig, nodes: Nodes, train: Ints, s: Trains, efficacy: Floats32, pulse: Floats,
    steps: int,
) -> Floats:  # fmt: skip
    """What each node would reach if all of its active S cells gave their most at once.

    Where that is over threshold, their spikes' own times are used, which is slower and tighter.
    """
    with np.errstate(divide="ignore"):
        limits = config.gamma_cells.threshold_mv / (ROUNDING * nodes.scale.astype(float))
    spikes, envelope = (s.starts, s.steps, efficacy), _envelope(config, pulse)
    return _highest(nodes.starts, nodes.cells, train, *spikes, steps, envelope, limits)


def _envelope(config: ModelConfig, pulse: Floats) -> Floats:
    """For each step since a spike: the most mV that it can add to the linear cell, then or later.

    Only a voltage's last rise from 0 counts. Inhibition from before that may be lost.
    """
    tail = config.steps(-np.log(NEGLIGIBLE) * config.gamma_cells.tau_ms)
    mv, mean, response = 0.0, 0.0, float(config.synapses.weight) * np.pad(pulse, (0, tail))
    for lag, conductance in enumerate(response.tolist()):
        mv, mean = _linear(config, mv, mean, conductance)
        response[lag] = mv
    envelope = np.maximum.accumulate(response[::-1])[::-1]
    return envelope[: np.sum(envelope > NEGLIGIBLE * envelope[0]) + 1]


@allocating_kernel
def _highest(
    synapse_start: Ints, cells: NDArray[Any], train: Ints, starts: Ints, steps: NDArray[np.int32],
    efficacy: Floats32, n_steps: int, envelope: Floats, limits: Floats,
) -> Floats:  # fmt: skip
    """S cell c has the spikes `train[c]`. The envelope's last entry holds for ever."""
    count, last = starts.size - 1, envelope.size - 1
    most, ever = np.zeros(count), np.zeros(count)
    first_bin, end_bin = np.zeros(count, np.uint8), np.zeros(count, np.uint8)
    for source in range(count):
        first, end = starts[source], starts[source + 1]
        if first == end:
            continue
        for spike in range(first, end):
            total, earlier = 0.0, spike
            while earlier >= first and steps[spike] - steps[earlier] < last:
                total += efficacy[earlier] * envelope[steps[spike] - steps[earlier]]
                earlier -= 1
            most[source] = max(most[source], total)
        ever[source] = (end - first) * envelope[last]
        first_bin[source] = np.int64(steps[first]) * BINS // n_steps
        end_bin[source] = min((int(steps[end - 1]) + last) * BINS // n_steps + 1, BINS)
    highest, change = np.empty(synapse_start.size - 1), np.zeros(BINS + 1)
    summed = np.zeros(n_steps + 2 * last + 2)
    for node in range(highest.size):
        floor = 0.0
        for synapse in range(synapse_start[node], synapse_start[node + 1]):
            source = train[cells[synapse]]
            change[first_bin[source]] += most[source]
            change[end_bin[source]] -= most[source]
            floor += ever[source]
        # From bin `low` to `high`, the limit may be reached. Elsewhere, `peak` is the most.
        peak, total, low, high = floor, floor, BINS, 0
        for place in range(BINS + 1):
            total, change[place] = total + change[place], 0.0
            if total >= limits[node] and place < BINS:
                low, high = min(low, place), place + 1
            else:
                peak = max(peak, total)
        begin, stop = max(low * n_steps // BINS - last, 0), min(high * n_steps // BINS + 1, n_steps)
        for synapse in range(synapse_start[node], synapse_start[node + 1] if high else 0):
            source = train[cells[synapse]]
            if first_bin[source] >= high or end_bin[source] <= low:
                continue
            for spike in range(starts[source], starts[source + 1]):
                if begin <= steps[spike] < stop:
                    for lag in range(last):
                        summed[u64(steps[spike] + lag)] += efficacy[spike] * envelope[u64(lag)]
        for step in range(begin, stop + last if high else 0):
            peak, summed[u64(step)] = max(peak, floor + summed[u64(step)]), 0.0
        highest[node] = ROUNDING * peak
    return highest
