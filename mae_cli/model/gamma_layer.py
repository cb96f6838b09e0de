"""γ cells: driven by the senses while learning, and by their S cells while performing."""

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.experiment import ModelConfig
from mae_cli.kernels import gamma
from mae_cli.model.membrane import NO_PROBE, Trains, integrate, make_cells, make_inputs
from mae_cli.model.network import Ints
from mae_cli.model.rhythms.base import CommonInput
from mae_cli.model.senses import SensoryInput
from mae_cli.model.workers import Workers
from mae_cli.seeds import Stream


def listen(
    config: ModelConfig, heard: SensoryInput, common: CommonInput, noise: Stream, workers: Workers
) -> Trains:
    """Learning mode: one cell a label, with an S cell's membrane and rhythm."""
    ids = np.arange(len(heard.onsets))
    cells = make_cells(config, ids, ids, 1.0, noise)
    return integrate(ids, cells, make_inputs(config, heard.currents, heard.hold, common), workers)


def constants(config: ModelConfig) -> gamma.Constants:
    cell, synapse, dt = config.gamma_cells, config.synapses, config.dt_ms
    return gamma.Constants(
        tau=cell.tau_ms / dt,
        threshold=cell.threshold_mv,
        refractory=config.steps(cell.refractory_ms),
        weight=synapse.weight,
        reversal=synapse.reversal_mv,
        tau_on=synapse.tau_on_ms / dt,
        tau_off=synapse.tau_off_ms / dt,
        adapting_leak=cell.adapting_leak,
        adapting_rest=cell.adapting_rest_mv,
        adaptation=cell.adaptation_per_mv,
        adaptation_threshold=cell.adaptation_threshold_mv,
        tau_adapt=cell.tau_adapt_ms / dt,
        injected=0.0,
        held=0.0,
    )


def adapting(config: ModelConfig, synapses: Ints) -> NDArray[np.bool_]:
    """Which γ nodes adapt, given how many synapses each has."""
    cells = config.gamma_cells
    if cells.adaptation_per_mv == 0:
        return np.zeros(synapses.size, bool)
    if cells.adapting == "repeated":
        return synapses > config.learning.synapses
    return np.ones(synapses.size, bool)


def perform(
    config: ModelConfig,
    starts: Ints,
    sources: Ints,
    s: Trains,
    steps: int,
    workers: Workers,
    probe: NDArray[np.float32] = NO_PROBE,
) -> Trains:
    """Performance mode: node g is driven by the S cells `sources[starts[g]:starts[g + 1]]`.

    Unless it is empty, `probe` gets the voltages, as steps by nodes.
    """
    synapse, fixed = config.synapses, constants(config)
    recovery = synapse.recovery_ms / config.dt_ms
    efficacy = gamma.efficacies(s.starts, s.steps, synapse.depression, recovery)
    trains, counts = np.searchsorted(s.ids, sources), np.zeros(starts.size - 1, np.int64)
    adapts = adapting(config, np.diff(starts))

    def run(part: slice) -> NDArray[np.int32]:
        own = starts[part.start : part.stop + 1]
        return gamma.integrate_gamma(
            own, trains, adapts[part], s.starts, s.steps, efficacy,
            steps, fixed, counts[part], probe,
        )  # fmt: skip

    shares = [slice(0, counts.size)] if probe.size else workers.split(np.diff(starts))
    parts = workers.map(run, shares)
    return Trains.from_counts(np.arange(counts.size), counts, parts)


def release_from_clamp(
    config: ModelConfig, held_mv: float, injected_mv: float, duration_ms: float
) -> NDArray[np.float64]:
    """Spike times in ms of a γ cell moved from voltage clamp to current clamp (Fig. 8c)."""
    fixed = constants(config)._replace(held=float(held_mv), injected=float(injected_mv))
    none, counts = np.zeros(2, np.int64), np.zeros(1, np.int64)
    adapts = np.array([config.gamma_cells.adaptation_per_mv > 0])
    steps = gamma.integrate_gamma(
        none, none, adapts, none, np.empty(0, np.int32), np.empty(0, np.float32),
        config.steps(duration_ms), fixed, counts, NO_PROBE,
    )  # fmt: skip
    return steps.astype(np.float64) * config.dt_ms
