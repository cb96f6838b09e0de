"""The S cells that hear a melody, and their synapses onto the γ cells that recognise it.

A P cell holds each sample of the melody, at a rate that rises with its pitch. It drives a row of
S cells whose gains fall in the same steps. So in every row, the cell whose gain cancels the pitch
gets the same current. A melody in another key gives those cells another current, but again an
equal one. A second column of the same cells hears the lengths of the notes in the same way.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.melody import PITCH, REACH, RHYTHM, SAMPLES
from mae_cli.model.cells.membrane import integrate, make_cells
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.spikes import Trains

# Stored synapses name their S cells and speeds by number, so these are part of the format.
COLUMNS = (PITCH, RHYTHM)
ROW = 2 * REACH + 1
CELLS = SAMPLES * ROW
SPEEDS = np.geomspace(0.6, 1.7, 25)  # a tune has a γ cell for each, with a branch in each column

NO_SYNAPSE = -1
# One γ cell is born listening for a pitch that never moves. Speech and held notes fire it.
MONOTONE = ROW * np.arange(SAMPLES) + REACH
EQUAL_CURRENT = 0.6
A_STEP = 0.02  # the share by which a semitone, or a step of length, raises a current
SETTLING_MS = 100.0  # after a change of input, until a theta pulse has lined the cells up
# The same whatever the network's preset. A γ cell has a synapse for each sample, and so weak ones.
SETTINGS: dict[str, Any] = {
    "preset": "ensemble",
    "learning.synapses": SAMPLES,
    "synapses.weight": 0.032,
    "synapses.scaling": 0.8,
}


@dataclass(frozen=True, eq=False)
class Recognition:
    """All that recall may know of the tunes. It holds none of their notes."""

    cues: tuple[str, ...]
    starts_s: Floats  # for each tune, the clock's time when its opening began to be heard
    s_cells: NDArray[np.int16]  # tunes by columns by speeds by synapses

    def __post_init__(self) -> None:
        tunes, cells = len(self.cues), self.s_cells
        shape = (tunes, len(COLUMNS), SPEEDS.size, SAMPLES)
        fits = (self.starts_s.shape, cells.shape) == ((tunes,), shape)
        if not (fits and tunes and cells.min() >= NO_SYNAPSE and cells.max() < CELLS):
            raise ValueError("its synapses for recognition do not fit their cells")


def joined(earlier: Recognition | None, new: Recognition | None) -> Recognition | None:
    if earlier is None or new is None:
        return earlier or new
    starts_s = np.concatenate([earlier.starts_s, new.starts_s])
    s_cells = np.concatenate([earlier.s_cells, new.s_cells])
    return Recognition(earlier.cues + new.cues, starts_s, s_cells)


def rates(levels: Ints) -> Floats:
    return np.exp(A_STEP * levels)


def peak_currents(ids: Ints) -> Floats:
    return EQUAL_CURRENT / rates(ids % ROW - REACH)


def fire(
    config: ModelConfig, levels: Ints, common: CommonInput, noise: Stream, workers: Workers
) -> Trains:
    """The S spikes, while each row of `levels` is held in turn for an equal part of the time."""
    ids, hold = np.arange(levels.shape[1] * ROW), common.leak.size // len(levels)
    cells = make_cells(config, ids, ids // ROW, peak_currents(ids), noise)
    return integrate(config, cells, common.inputs(rates(levels).astype(np.float32), hold), workers)
