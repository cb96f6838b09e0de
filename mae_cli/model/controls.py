"""Controls: changes that are made at playback, to show what a replay depends on."""

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Ints
from mae_cli._util.seeds import Stream
from mae_cli.config.components import register
from mae_cli.model.component import ModelComponent
from mae_cli.model.spikes import spike_keys


class Control(ModelComponent):
    """The base of a control: a change to the synapses, the rhythm or the S spikes of a replay.

    Define any of `synapses`, `recalled_cue`,
    `keeps_rhythm` and `spikes`; the base changes nothing. Annotated
    class attributes are the control's parameters, which a config sets under
    `playback.parameters`. `self.config` is the config, without its sequence.

    Examples:
        >>> import mae_cli as mae
        >>> @mae.register("control", "delay")
        ... class Delay(mae.Control):
        ...     ms: float = 300.0
        ...     def spikes(self, cells, steps, stream):
        ...         return cells, steps + self.config.steps(self.ms)
        >>> mae.score(mae.play(mae.learn(), control="delay")).f1 < 0.5
        True
    """

    def synapses(self, nodes: Ints, cells: Ints, size: int, stream: Stream) -> tuple[Ints, Ints]:
        """The synapses that one column plays with, as their γ nodes and their S cells.

        Args:
            nodes: Each learned synapse's γ node, numbered from 0 in the column, in order.
            cells: Each learned synapse's S cell.
            size: The number of S cells in the column.
            stream: Randomness that is fresh for each trial and column.
        """
        return nodes, cells

    def recalled_cue(self, cue: str | None) -> str | None:
        """The cue to play under, given the one that was asked for."""
        return cue

    def keeps_rhythm(self) -> bool:
        """False removes the rhythm, or whatever stands in for it."""
        return True

    def spikes(self, cells: Ints, steps: Ints, stream: Stream) -> tuple[Ints, Ints]:
        """The S spikes that reach the synapses, as their cells and their steps, in any order.

        A step is `self.config.dt_ms` long. Steps outside the simulation are moved to its ends.
        """
        return cells, steps


@register("control", "jitter")
class Jitter(Control):
    """Move every S spike a little: the rates stay, and the synchrony goes."""

    def spikes(self, cells: Ints, steps: Ints, stream: Stream) -> tuple[Ints, Ints]:
        reach = self.config.steps(self.config.playback.jitter_ms)
        # Drawn by key, a spike's move is the same whichever other cells are being recorded.
        moves = stream.child("jitter").uniform(spike_keys(cells, steps), -reach, reach)
        return cells, steps + np.rint(moves).astype(np.int64)


@register("control", "shuffle")
class Shuffle(Control):
    """Give each γ node as many S cells as it had, drawn at random."""

    def synapses(self, nodes: Ints, cells: Ints, size: int, stream: Stream) -> tuple[Ints, Ints]:
        rng = stream.child("shuffle").generator()
        drawn = [rng.choice(size, count, replace=False) for count in np.bincount(nodes)]
        return nodes, np.concatenate([np.empty(0, np.int64), *drawn])


@register("control", "no-theta")
class NoTheta(Control):
    """Take away the rhythm or, under another mechanism, whatever stands in for it."""

    def keeps_rhythm(self) -> bool:
        return False


@register("control", "unlearned")
class Unlearned(Control):
    """Play under a cue with which nothing was learned."""

    def recalled_cue(self, cue: str | None) -> str | None:
        return f"\tunlearned {cue}"  # no cue that can be learned holds a tab


class Damage(Control):
    """Dead cells, lost synapses and failed spikes. Each has its own draw, so more adds to less."""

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
