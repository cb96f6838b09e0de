"""Dead cells, lost synapses and failed release. It acts beside any control, so it has no name."""

import numpy as np
from numpy.typing import NDArray

from mae_cli.arrays import Ints
from mae_cli.model.controls.base import Control
from mae_cli.model.spikes import spike_keys
from mae_cli.seeds import Stream


class Damage(Control):
    """Each cell, synapse and spike has its own draw, so more damage only ever adds to less."""

    lesion: Stream

    def _alive(self, cells: Ints) -> NDArray[np.bool_]:
        return self.lesion.child("cells").uniform(cells, 0, 1) >= self.config.damage.s_cells

    def synapses(self, nodes: Ints, cells: Ints, size: int, stream: Stream) -> tuple[Ints, Ints]:
        draws = self.lesion.child("synapses").uniform(nodes * size + cells, 0, 1)
        kept = self._alive(cells) & (draws >= self.config.damage.synapses)
        return nodes[kept], cells[kept]

    def spikes(self, cells: Ints, steps: Ints, stream: Stream) -> tuple[Ints, Ints]:
        draws = stream.child("release").uniform(spike_keys(cells, steps), 0, 1)
        kept = self._alive(cells) & (draws >= self.config.damage.release)
        return cells[kept], steps[kept]
