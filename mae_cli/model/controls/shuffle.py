"""Give each γ node as many S cells as it had, drawn at random."""

import numpy as np

from mae_cli.arrays import Ints
from mae_cli.components import register
from mae_cli.model.controls.base import Control
from mae_cli.seeds import Stream


@register("control", "shuffle")
class Shuffle(Control):
    def synapses(self, nodes: Ints, cells: Ints, size: int, stream: Stream) -> tuple[Ints, Ints]:
        rng = stream.child("shuffle").generator()
        drawn = [rng.choice(size, count, replace=False) for count in np.bincount(nodes)]
        return nodes, np.concatenate([np.empty(0, np.int64), *drawn])
