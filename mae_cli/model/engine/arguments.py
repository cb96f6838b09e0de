"""What both engines are given."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Array, Flags, Floats, Floats32, Ints, Ints32, gathered
from mae_cli.config.circuit import Ring

MULTIPLIER = 0x915F77F5  # of the noise's linear congruential generator, with good spectral scores


class Probe(NamedTuple):
    """An array of times by cells, which an engine fills with one variable of their state."""

    values: Floats32
    variable: int = 0  # a cell's first is its voltage


NO_PROBE = Probe(np.empty((0, 0), np.float32))


class Cells(NamedTuple):
    """A layer of S cells, learning γ cells or decoding cells, with one entry for each.

    At each step, a cell's `random` is multiplied by MULTIPLIER, and its `increment` is added.
    """

    ids: Ints
    unit: Ints  # the column of the rate table that drives it
    gain: Floats32  # mV of drive at rate 1
    tau: Floats32
    threshold: Floats32
    noise: Floats32  # mV a step for each unit of `random`, read as a signed number
    state: Floats32  # variables by cells, at the first step
    random: NDArray[np.uint32]
    increment: NDArray[np.uint32]  # odd, and different for each cell


class Inputs(NamedTuple):
    """What all the cells of a layer share."""

    rates: Floats32  # rows of time by units; zero before the first row and after the last
    hold: int  # steps a row
    leak: Floats32  # at each step: 1 plus the rhythm's conductance
    current: Floats32  # at each step: the rhythm's drive
    lead: Ints = np.empty(0, np.int64)  # for each `hold` steps, how far the rates run ahead


def awake_spans(windows: Ints) -> Iterator[tuple[Ints, int, int]]:
    """The cells that are awake, and the first and end steps, while none wakes or falls asleep."""
    for first, end in pairwise(np.unique(windows[:, :2]).tolist()):
        awake = np.flatnonzero((windows[:, 0] <= first) & (first < windows[:, 1]))
        if awake.size:
            yield awake, first, end


class Groups(NamedTuple):
    """Groups of coupled S cells. Cell c is in the groups `groups[starts[c]:starts[c + 1]]`."""

    starts: Ints
    groups: Ints
    strength_mv_ms: float
    excitation_ms: float
    inhibition_ms: float


@dataclass(frozen=True, eq=False)
class Nodes:
    """Performing γ nodes. Node g is driven by the S cells `cells[starts[g]:starts[g + 1]]`."""

    starts: Ints
    cells: Array
    adapts: Flags  # one entry a node
    scale: Floats  # of its synapses' weight
    state: Floats  # nodes by variables, at the first step
    injected_mv: float = 0.0  # a steady drive, for current-clamp experiments
    is_busy: bool = False  # whether all of their S cells fire throughout, so none can be skipped

    def only(self, nodes: Ints) -> "Nodes":
        starts, cells = gathered(self.starts, self.cells, nodes)
        own = self.adapts[nodes], self.scale[nodes], self.state[nodes]
        return Nodes(starts, cells, *own, self.injected_mv)


class Pairing(NamedTuple):
    """The γ spikes that STDP pairs with S spikes, in groups of epochs that share one reward."""

    window: Floats32  # the reward at each step, from an S spike long before to one long after
    groups: Ints  # group g is the epochs from `groups[g]` to `groups[g + 1]`
    candidates: Ints  # for each group: the first and the end of the S cells that it chooses among
    spans: Ints  # exposures by epochs by 2: where in `steps` an epoch's γ spikes start and end
    steps: Ints32
    synapses: int  # that each epoch makes


class RingPass(NamedTuple):
    """One run of the ring attractor. Its rates are read in rows of `steps_a_row` steps."""

    ring: Ring
    dt_ms: float
    steps_a_row: int
    cue: Floats  # the E units' drive during the first `cue_steps`; after those it is 1
    cue_steps: int
    biases: Floats  # one entry a row
    wanted: Floats  # the bump's angle in each row, if it is steered; otherwise empty
    correction: float  # the bias that is added for each radian by which it lags
