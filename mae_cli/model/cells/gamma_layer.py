"""Performing γ cells, driven by their S cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.workers import Workers
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine import engine_named
from mae_cli.model.engine.arguments import NO_PROBE, Nodes
from mae_cli.model.spikes import Trains


def nodes_of(config: ModelConfig, starts: Ints, cells: NDArray[Any], learned: Ints) -> Nodes:
    """A column's γ nodes. `learned` is how many synapses each one made, before any damage."""
    adapts = np.full(learned.size, config.gamma_cells.adaptation_per_mv > 0)
    if config.gamma_cells.adapting == "repeated":
        adapts &= learned > config.learning.synapses
    # A node can tell how much of its input still arrives, and needs to know nothing else.
    working = np.diff(starts) * (1 - config.damage.release)
    lost = np.divide(learned, working, out=np.ones(learned.size), where=working > 0)
    scale = np.maximum(lost, 1) ** config.synapses.scaling
    scale[adapts] *= config.gamma_cells.adapting_weight
    return Nodes(starts, cells, adapts, scale)


def perform(
    config: ModelConfig, nodes: Nodes, s: Trains, steps: int, workers: Workers,
    probe: Floats32 = NO_PROBE,
) -> Trains:  # fmt: skip
    """The γ spikes that some S spikes cause. A probe gets the voltages, as steps by nodes."""
    return engine_named(config.engine).perform(config, nodes, s, steps, workers, probe)


def release_from_clamp(
    config: ModelConfig, held_mv: float, injected_mv: float, duration_ms: float
) -> Floats:
    """Spike times in ms of a γ cell moved from voltage clamp to current clamp (Fig. 8c)."""
    adapts, none = np.array([config.gamma_cells.adaptation_per_mv > 0]), np.empty(0, np.int64)
    node = Nodes(np.zeros(2, np.int64), none, adapts, np.ones(1), injected_mv, held_mv)
    no_spikes = Trains.from_spikes(none, none, none)
    fired = perform(config, node, no_spikes, config.steps(duration_ms), Workers())
    return fired.steps.astype(float) * config.dt_ms
