"""Move every S spike a little: the rates stay, and the synchrony goes."""

import numpy as np

from mae_cli.arrays import Ints
from mae_cli.components import register
from mae_cli.model.controls.base import Control
from mae_cli.model.spikes import spike_keys
from mae_cli.seeds import Stream


@register("control", "jitter")
class Jitter(Control):
    def spikes(self, cells: Ints, steps: Ints, stream: Stream) -> tuple[Ints, Ints]:
        reach = self.config.steps(self.config.playback.jitter_ms)
        # Drawn by key, a spike's move is the same whichever other cells are being recorded.
        moves = stream.child("jitter").uniform(spike_keys(cells, steps), -reach, reach)
        return cells, steps + np.rint(moves).astype(np.int64)
