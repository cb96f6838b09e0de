"""Membrane potentials, found by simulating a trial again. Each array is steps by cells."""

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Ints
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.model.cells.gamma_layer import perform
from mae_cli.model.cells.membrane import integrate
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.trajectory import Trajectory
from mae_cli.model.play import ColumnPlay

Voltages = NDArray[np.float32]


def gamma_voltages(played: ColumnPlay, nodes: Ints) -> Voltages:
    """The voltages of some γ nodes, which are numbered from 0 in the column."""
    steps = played.trajectory.steps
    probe = np.zeros((steps, nodes.size), np.float32)
    perform(played.config, played.nodes.only(nodes), played.s, steps, Workers(), probe)
    return probe


def played_s_voltages(played: ColumnPlay, ids: Ints) -> Voltages:
    """The voltages of the sorted S cells `ids`. Spikes that a control moves do not show."""
    inputs = (played.trajectory, played.common, played.noise)
    probe = s_voltages(played.column, ids, *inputs)
    if played.feedback:
        wired = np.isin(ids, played.synapses[1])
        coupled = np.ascontiguousarray(probe[:, wired])
        starts, cells = played.synapses
        played.column.fire_coupled(
            starts, cells.astype(np.int64), played.feedback, *inputs, coupled, ids[wired]
        )
        probe[:, wired] = coupled
    return probe


def s_voltages(
    column: Column, ids: Ints, trajectory: Trajectory, common: CommonInput, noise: Stream
) -> Voltages:
    """Uncoupled S cells. `ids` must be sorted.

    A trial skips a cell while it is too far below threshold to fire. Those segments come from a
    second simulation, so they have the right input but other noise.
    """
    steps = np.arange(trajectory.steps)
    cells, _ = column.prepare(ids, trajectory, common, noise)
    # With a row of rates for every step, the kernel probes every step.
    rates = np.ascontiguousarray(trajectory.rate(column.units(ids), steps[:, None]))
    cells, inputs = cells._replace(unit=np.arange(ids.size)), common.inputs(rates, hold=1)
    awake = column.windows(ids, trajectory, common)
    awake[:, 2] = 0  # the rates now begin at step 0
    probe = np.zeros(rates.shape, np.float32)
    for windows in (None, awake):
        integrate(column.config, cells, inputs, Workers(), windows, probe)
    return probe
