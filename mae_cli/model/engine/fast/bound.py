"""A bound on γ nodes' voltages, which is far cheaper to find than the voltages are."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli.config.circuit import Synapses
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine.arguments import Nodes
from mae_cli.model.engine.fast.jit import allocating_kernel
from mae_cli.model.spikes import Trains

BINS = 64  # into which a pass is cut
ROUNDING = 1.001
NEGLIGIBLE = 1e-6  # of a response's peak


def highest_voltages(
    config: ModelConfig, nodes: Nodes, train: Ints, s: Trains, efficacy: Floats32, steps: int
) -> Floats:
    """What each node would reach if all of its active S cells gave their most at once."""
    envelope = _envelope(config.synapses, config.gamma_cells.tau_ms, config.dt_ms)
    return _highest(nodes.starts, nodes.cells, train, s.starts, s.steps, efficacy, steps, envelope)


@lru_cache(maxsize=8)
def _envelope(synapse: Synapses, tau_ms: float, dt_ms: float) -> Floats:
    """For each step since a spike: the most mV that it can add, then or later, with no adaptation.

    The synapses' own conductance only ever lowers the voltage, so leaving it out gives a bound.
    """
    lags_ms = np.arange(0, -2 * np.log(NEGLIGIBLE) * max(tau_ms, synapse.tau_off_ms), dt_ms)
    shape = np.exp(-lags_ms / synapse.tau_off_ms) * -np.expm1(-lags_ms / synapse.tau_on_ms)
    mv, response = 0.0, np.empty(lags_ms.size)
    for lag, conductance in enumerate((float(synapse.weight) * shape).tolist()):
        mv = response[lag] = mv + dt_ms / tau_ms * (conductance * synapse.reversal_mv - mv)
    envelope = np.maximum.accumulate(response[::-1])[::-1]
    return envelope[: np.sum(envelope > NEGLIGIBLE * envelope[0]) + 1]


@allocating_kernel
def _highest(
    synapse_start: Ints, cells: NDArray[Any], train: Ints, starts: Ints, steps: NDArray[np.int32],
    efficacy: Floats32, n_steps: int, envelope: Floats,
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
    for node in range(highest.size):
        total = 0.0
        for synapse in range(synapse_start[node], synapse_start[node + 1]):
            source = train[cells[synapse]]
            change[first_bin[source]] += most[source]
            change[end_bin[source]] -= most[source]
            total += ever[source]
        peak = total
        for place in range(BINS + 1):
            total += change[place]
            peak, change[place] = max(peak, total), 0.0
        highest[node] = ROUNDING * peak
    return highest
