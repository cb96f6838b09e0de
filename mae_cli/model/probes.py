"""Any variable of a neuron, a synapse or a γ cell, found by simulating a trial again.

Each array is steps by cells. A cell's variable 0 is its voltage.
"""

import numpy as np

from mae_cli._util.arrays import Floats32, Ints
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.cells.gamma_layer import perform
from mae_cli.model.cells.membrane import integrate
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.engine import plain
from mae_cli.model.engine.arguments import Nodes, Probe
from mae_cli.model.play import ColumnPlay
from mae_cli.model.spikes import Trains


def probed_nodes(
    config: ModelConfig, nodes: Nodes, s: Trains, steps: int, variable: int = 0
) -> tuple[Trains, Floats32]:
    """The spikes of some γ nodes, and one of their variables."""
    probe = Probe(np.zeros((steps, nodes.scale.size), np.float32), variable)
    return perform(config, nodes, s, steps, Workers(), probe), probe.values


def gamma_states(played: ColumnPlay, nodes: Ints, variable: int = 0) -> Floats32:
    """The γ nodes are numbered from 0 in the column."""
    steps = played.trajectory.steps
    return probed_nodes(played.config, played.nodes.only(nodes), played.s, steps, variable)[1]


def synapse_states(played: ColumnPlay, ids: Ints, variable: int) -> Floats32:
    """What the last spike left in the synapses of the sorted S cells `ids`."""
    for cell in np.setdiff1d(ids, played.synapses[1])[:1]:
        raise InputError(f"S cell {cell} of column {played.index} has no synapse in this replay")
    s, start = played.s.only(ids), components.SYNAPSE.make(played.config).code().start[variable]
    probe = Probe(np.zeros((s.steps.size, 1), np.float32), variable)
    plain.efficacies(played.config, s, probe)
    steps = np.arange(played.trajectory.steps)
    values = np.full((steps.size, ids.size), start, np.float32)
    for train, place in enumerate(np.searchsorted(ids, s.ids)):
        left = np.append(start, probe.values[s.starts[train] : s.starts[train + 1]])
        values[:, place] = left[np.searchsorted(s.of(train), steps, "right")]
    return values


def s_states(played: ColumnPlay, ids: Ints, variable: int = 0) -> Floats32:
    """The S cells `ids` are sorted. Spikes that a control moves do not show."""
    inputs = (played.trajectory, played.common, played.noise)
    values = _uncoupled(played.column, ids, variable, *inputs)
    if played.feedback:
        wired = np.isin(ids, played.synapses[1])
        probe = Probe(np.ascontiguousarray(values[:, wired]), variable)
        starts, cells = played.synapses
        played.column.fire_coupled(
            starts, cells.astype(np.int64), played.feedback, *inputs, probe, ids[wired]
        )
        values[:, wired] = probe.values
    return values


def _uncoupled(
    column: Column, ids: Ints, variable: int, trajectory: Trajectory, common: CommonInput,
    noise: Stream,
) -> Floats32:  # fmt: skip
    """A trial skips a cell while it is too far below threshold to fire.

    Those segments come from a second simulation, so they have the right input but other noise.
    """
    steps = np.arange(trajectory.steps)
    cells, _ = column.prepare(ids, trajectory, common, noise)
    # With a row of rates for every step, the kernel probes every step.
    rates = np.ascontiguousarray(trajectory.rate(column.units(ids), steps[:, None]))
    cells, inputs = cells._replace(unit=np.arange(ids.size)), common.inputs(rates, hold=1)
    awake = column.windows(ids, trajectory, common)
    awake[:, 2] = 0  # the rates now begin at step 0
    probe = Probe(np.zeros(rates.shape, np.float32), variable)
    for windows in (None, awake):
        integrate(column.config, cells, inputs, Workers(), windows, probe)
    return probe.values
