"""Controls: changes that are made at playback, to show what a replay depends on."""

import numpy as np

from mae_cli._util.arrays import Array, Flags, Ints, groups_of
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli.config import components
from mae_cli.config.components import Component, register
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.spikes import Trains, spike_keys


class Control(Component):
    """The base of a control: a change to the synapses, the rhythm or the S spikes of a replay.

    Define any of `synapses`, `recalled_cue`, `keeps_rhythm` and `spikes`; the base changes nothing.
    Annotated class attributes are the control's parameters, which a config sets under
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

    def _alive(self, cells: Ints) -> Flags:
        return self.lesion.child("cells").uniform(cells, 0, 1) >= self.config.damage.s_cells

    def synapses(self, nodes: Ints, cells: Ints, size: int, stream: Stream) -> tuple[Ints, Ints]:
        draws = self.lesion.child("synapses").uniform(nodes * size + cells, 0, 1)
        kept = self._alive(cells) & (draws >= self.config.damage.synapses)
        return nodes[kept], cells[kept]

    def spikes(self, cells: Ints, steps: Ints, stream: Stream) -> tuple[Ints, Ints]:
        draws = stream.child("release").uniform(spike_keys(cells, steps), 0, 1)
        kept = self._alive(cells) & (draws >= self.config.damage.release)
        return cells[kept], steps[kept]


def controls_of(config: ModelConfig, lesion: Stream) -> list[Control]:
    """The config's control, and then its damage."""
    controls = []
    if config.playback.control is not None:
        controls.append(components.CONTROL.make(config))
    if config.damage.harms:
        controls.append(Damage(config=config, lesion=lesion))
    return controls


def controlled_synapses(
    controls: list[Control], starts: Ints, cells: Array, size: int, stream: Stream
) -> tuple[Ints, Array]:
    """Where each γ node's synapses start under some controls, and their S cells."""
    if all(type(control).synapses is Control.synapses for control in controls):
        return starts, cells
    count, cells = starts.size - 1, cells.astype(np.int64)
    nodes = groups_of(np.diff(starts))
    for control in controls:
        nodes, cells = _checked(control, control.synapses(nodes, cells, size, stream))
        if not (_within(nodes, count) and _within(cells, size)):
            raise InputError(f"{type(control).__name__}.synapses gave a cell that does not exist")
    order = np.argsort(nodes, kind="stable")
    return np.searchsorted(nodes[order], np.arange(count + 1)), cells[order]


def controlled_spikes(control: Control, s: Trains, end: int, stream: Stream) -> Trains:
    cells, steps = _checked(control, control.spikes(s.owners(), s.steps.astype(np.int64), stream))
    if not np.isin(cells, s.ids).all():
        raise InputError(f"{type(control).__name__}.spikes gave a cell that it was not given")
    return Trains.from_spikes(s.ids, cells, np.clip(steps, 0, end - 1))


def _checked(control: Control, pair: tuple[Ints, Ints]) -> tuple[Ints, Ints]:
    """The kernels trust their indices, so what a control gives is checked first."""
    first, second = (np.asarray(values) for values in pair)
    whole = all(values.dtype.kind in "iu" for values in (first, second))
    if not whole or first.ndim != 1 or first.shape != second.shape:
        name = type(control).__name__
        raise InputError(f"{name} should give two equally long arrays of whole numbers")
    return first.astype(np.int64, copy=False), second.astype(np.int64, copy=False)


def _within(values: Ints, end: int) -> bool:
    return bool(np.all((values >= 0) & (values < end)))
