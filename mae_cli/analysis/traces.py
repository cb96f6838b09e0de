"""What a run does not store, but can simulate again: clock rates, inputs, and any part's state.

An array of states is steps by cells. A cell's variable 0 is its voltage.
"""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.analysis.tables import ArrayTable
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.budget import admit
from mae_cli.model.cells.gamma_layer import probed_nodes
from mae_cli.model.cells.membrane import integrate
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.clock.passes import dial_of
from mae_cli.model.engine import plain
from mae_cli.model.engine.arguments import Probe
from mae_cli.model.network import Network, Trial
from mae_cli.model.play import ColumnPlay, played_column, trial_trajectory, wired_segments
from mae_cli.storage.run import Run

Sampled = tuple[Floats, Floats32]  # playback seconds; times by cells
BYTES_A_VALUE = 40  # with the indices that looking up a rate takes
BYTES_A_CELL = 96
CURE = "Ask for fewer cells or a shorter duration"


@dataclass(frozen=True)
class Window:
    """A span of playback seconds. An end that is None reaches as far as the playback does."""

    start: float | None = None
    duration: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("start", self.start), ("duration", self.duration)):
            if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"{name} is {value!r}, but should be a number of seconds")
        if self.duration is not None and self.duration <= 0:
            raise InputError(f"duration is {self.duration:g}, but should be above 0")

    def within(self, first_s: float, last_s: float) -> tuple[float, float]:
        """The window's ends, given the ends of what there is. A duration alone counts from 0."""
        start = self.start
        if start is None:
            start = first_s if self.duration is None else 0.0
        end = last_s if self.duration is None else start + self.duration
        if start >= last_s or end <= first_s:
            raise InputError(
                f"start is {start:g} s, but the playback lies from {first_s:.3g} to {last_s:.3g} s"
            )
        return start, end


@dataclass(frozen=True)
class InputCurrents:
    column: Column
    trajectory: Trajectory

    @classmethod
    def of(cls, network: Network, trial: Trial) -> "InputCurrents":
        trajectory = trial_trajectory(network, trial.replay)
        column = Column(network.config, trajectory.dial, 0, network.config.cue)
        if trial.replay is not None:
            column = played_column(network.config, trajectory.dial)
        return cls(column, trajectory)

    def currents(self, ids: Ints, times_ms: Floats) -> Floats:
        steps = np.rint(times_ms / self.column.config.dt_ms).astype(np.int64)
        return self.column.currents(self.trajectory, ids, steps)


def gamma_states(played: ColumnPlay, nodes: Ints, variable: int = 0) -> Floats32:
    """The γ nodes are numbered from 0 in the column."""
    steps = played.trajectory.steps
    return probed_nodes(played.config, played.nodes.only(nodes), played.s, steps, variable)[1]


def synapse_states(played: ColumnPlay, ids: Ints, variable: int) -> Floats32:
    """What the last spike left in the synapses of the sorted S cells `ids`."""
    if bare := np.setdiff1d(ids, played.synapses[1]).tolist():
        raise InputError(f"S cell {bare[0]} of column {played.index} has no synapse in this replay")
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
        played.column.fire_coupled(starts, cells, played.feedback, *inputs, probe, ids[wired])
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


@dataclass(frozen=True)
class Variable:
    """One entry of a part's state. A cell's first is its voltage."""

    part: components.Slot
    number: int = 0

    @classmethod
    def named(cls, config: ModelConfig, name: object) -> "Variable":
        """From a name such as `gamma_cell.u_bar`, or `gamma_cell.1`."""
        known = []
        for part in components.PARTS:
            for number, own in enumerate(part.make(config).code().variables()):
                if name in (f"{part.family}.{own}", f"{part.family}.{number}"):
                    return cls(part, number)
                known.append(f"{part.family}.{own}")
        raise InputError(f"there is no variable {name!r}; this run has {', '.join(known)}")

    @property
    def of_gamma_cells(self) -> bool:
        """Otherwise it is of S cells, since all the synapses of one S cell have one state."""
        return self.part == components.GAMMA_CELL


PROBES = {
    components.NEURON: s_states,
    components.SYNAPSE: synapse_states,
    components.GAMMA_CELL: gamma_states,
}


def trajectory_of(run: Run, trial: int) -> Trajectory:
    """The clock's pass in a replay or, if there is none, in learning."""
    if run.playback is None and trial == 0:
        return trial_trajectory(run.network, None)
    return trial_trajectory(run.played(trial).network, trial)


def column_size(network: Network) -> int:
    return Column(network.config, dial_of(network)).size


def cell_table(network: Network) -> ArrayTable:
    config, dial = network.config, dial_of(network)
    s, ids = config.s_cells, np.arange(column_size(network))
    admit(BYTES_A_CELL * ids.size * s.columns, "Use fewer S cells")
    columns = [Column(config, dial, index, config.cue) for index in range(s.columns)]
    tau, threshold = np.concatenate([column.factors(ids) for column in columns], axis=1)
    return {
        "cell": np.tile(ids, s.columns),
        "column": np.repeat(np.arange(s.columns), ids.size),
        "unit": np.concatenate([column.units(ids) for column in columns]),
        "peak_current": np.concatenate([column.peak_currents(ids) for column in columns]),
        "tau_ms": s.tau_ms * tau,
        "threshold_mv": s.threshold_mv * threshold,
    }


def rates(config: ModelConfig, trajectory: Trajectory, units: Ints, window: Window) -> Sampled:
    steps = _steps(config, trajectory, window, units.size, trajectory.hold)
    return trajectory.seconds(steps), trajectory.rate(units, steps[:, None])


def states(
    network: Network, trial: int, variable: Variable, cells: Ints, window: Window, column: int = 0
) -> Sampled:
    """Simulate some cells again. A long silence is NaN. A γ cell's number tells its column."""
    columns = np.full(cells.size, column)
    if variable.of_gamma_cells:
        columns = network.wiring.node_column[cells]
        cells = cells - np.searchsorted(network.wiring.node_column, columns)
    whole = trial_trajectory(network, trial)
    steps = _steps(network.config, whole, window, columns.size)
    values = np.full((steps.size, columns.size), np.nan, np.float32)
    for segment in wired_segments(network, whole):
        rows = np.flatnonzero((steps >= segment.first) & (steps < segment.first + segment.steps))
        if not rows.size:
            continue
        admit(BYTES_A_VALUE * segment.steps * columns.size, CURE)
        for index in np.unique(columns).tolist():
            played = ColumnPlay(network, segment, trial, index, Workers())
            in_order, positions = np.unique(cells[columns == index], return_inverse=True)
            found = PROBES[variable.part](played, in_order, variable.number)
            found = found[steps[rows] - segment.first]
            values[np.ix_(rows, columns == index)] = found[:, positions]
    return whole.seconds(steps), values


def _steps(
    config: ModelConfig, trajectory: Trajectory, window: Window, cells: int, every: int = 1
) -> Ints:
    whole_s = trajectory.seconds([0, trajectory.steps])
    first, end = (trajectory.lead_in + config.steps(1000 * t) for t in window.within(*whole_s))
    steps = range(max(first, 0), min(end, trajectory.steps), every)
    admit(BYTES_A_VALUE * len(steps) * cells, CURE)
    return np.arange(steps.start, steps.stop, every)
