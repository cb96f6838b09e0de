"""Performing γ cells, driven by their S cells."""

import numpy as np

from mae_cli._util.arrays import Array, Floats, Floats32, Ints
from mae_cli._util.messages import InputError
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.circuit import LIF
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.cells.parts import reads
from mae_cli.model.engine import engine_named
from mae_cli.model.engine.arguments import NO_PROBE, Nodes, Probe
from mae_cli.model.spikes import Trains


def nodes_of(config: ModelConfig, starts: Ints, cells: Array, learned: Ints) -> Nodes:
    """A column's γ nodes. `learned` is how many synapses each one made, before any damage."""
    cell = components.GAMMA_CELL.make(config)
    can_adapt = config.gamma_cells.adaptation_per_mv > 0 and reads(cell, "membrane.adapts")
    adapts = np.full(learned.size, can_adapt)
    is_repeated = learned > config.learning.synapses
    if config.gamma_cells.adapting == "repeated":
        adapts &= is_repeated
    elif config.gamma_cells.adapting == "with_repeats":
        adapts &= is_repeated.any()
    # A node can tell how much of its input still arrives, and needs to know nothing else.
    working = np.diff(starts) * (1 - config.damage.release)
    lost = np.divide(learned, working, out=np.ones(learned.size), where=working > 0)
    scale = np.maximum(lost, 1) ** config.synapses.scaling
    scale[adapts] *= config.gamma_cells.adapting_weight
    code = cell.code()
    state = np.tile(code.start, (learned.size, 1))
    if adapts.any():
        state[adapts] = code.start_with(cell.membrane._replace(adapts=True))
    return Nodes(starts, cells, adapts, scale, state)


def perform(
    config: ModelConfig, nodes: Nodes, s: Trains, steps: int, workers: Workers,
    probe: Probe = NO_PROBE,
) -> Trains:  # fmt: skip
    """The γ spikes that some S spikes cause. A probe has a row for each step."""
    return engine_named(config.engine).perform(config, nodes, s, steps, workers, probe)


def probed_nodes(
    config: ModelConfig, nodes: Nodes, s: Trains, steps: int, variable: int = 0
) -> tuple[Trains, Floats32]:
    """The spikes of some γ nodes, and one of their variables."""
    probe = Probe(np.zeros((steps, nodes.scale.size), np.float32), variable)
    return perform(config, nodes, s, steps, Workers(), probe), probe.values


def release_from_clamp(
    config: ModelConfig, held_mv: float, injected_mv: float, duration_ms: float
) -> Floats:
    """Spike times in ms of a γ cell moved from voltage clamp to current clamp (Fig. 8c)."""
    if config.gamma_cells.model != LIF:
        raise InputError("gamma_cells.model: only the built-in γ cell can be given a current")
    adapts, none = np.array([config.gamma_cells.adaptation_per_mv > 0]), np.empty(0, np.int64)
    state = np.array([[held_mv, held_mv, 0.0]])  # the voltage's recent mean was held too
    node = Nodes(np.zeros(2, np.int64), none, adapts, np.ones(1), state, injected_mv)
    no_spikes = Trains.from_spikes(none, none, none)
    fired = perform(config, node, no_spikes, config.steps(duration_ms), Workers())
    return fired.steps.astype(float) * config.dt_ms
