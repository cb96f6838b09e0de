"""Learning rules: how the S cells are chosen for each γ cell."""

from collections import Counter
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.messages import InputError
from mae_cli.config.components import Component, register
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Event
from mae_cli.model import equations
from mae_cli.model.cells.s_layer import NO_CELLS
from mae_cli.model.engine import engine_named
from mae_cli.model.engine.arguments import Pairing
from mae_cli.model.learning.epochs import find_epochs, pieces
from mae_cli.model.learning.exposure import Exposure, SynapseSets, sensory_current
from mae_cli.model.spikes import Trains

REACH_WIDTHS = 3  # a Gaussian has fallen to 0.01% by then
SAMPLES = 5  # the moments of an epoch at which currents are compared
REWARDS_AT_ONCE = 50_000  # which stay in the processor's cache


class Rule(Component):
    """The base of a learning rule: which S cells connect to which γ cell.

    Define `window`. The S cells whose spikes earn the most under it, in each epoch of a γ cell's
    firing, are connected. Annotated class attributes are the rule's parameters, which a config
    sets under `learning.parameters`. `self.config` is the config, without its sequence.

    Examples:
        >>> import numpy as np
        >>> import mae_cli as mae
        >>> @mae.register("rule", "box")
        ... class Box(mae.Rule):
        ...     half_width_ms: float = 4.0
        ...     def window(self, lag_ms):
        ...         inside = abs(lag_ms) < self.half_width_ms
        ...         return inside - inside.mean()
        >>> run = mae.learn(settings={"learning.rule": "box"})
        >>> mae.score(mae.play(run)).order_correlation > 0.9
        True
    """

    def window(self, lag_ms: Floats) -> ArrayLike:
        """The reward for one pair of spikes, at each lag.

        Args:
            lag_ms: The γ spike's time minus the S spike's, in ms, out to ± `reach_ms()`. It is
                positive when the S cell fires first.
        """
        raise self.missing("window")

    def reach_ms(self) -> float:
        """Pairs further apart earn nothing. With the paper's widths this is 75 ms."""
        return REACH_WIDTHS * max(self.config.learning.centre_ms, self.config.learning.surround_ms)

    def needs_synchrony(self) -> bool:
        """Whether the rule reads spike times, and so needs a rhythm while it learns."""
        return True

    def choose(self, exposures: list[Exposure]) -> SynapseSets:
        """One column's sets of synapses: one an epoch or, with a summed reward, one a label."""
        settings, first = self.config.learning, exposures[0]
        gamma = [exposure.gamma for exposure in exposures]
        epochs = find_epochs(self.config, gamma, first.stimulus.heard.onsets)
        groups = np.arange(epochs.label.size + 1)
        if settings.summed_reward:
            groups = np.flatnonzero(np.diff(epochs.label, prepend=-1, append=-1))
        if groups.size < 2:
            return SynapseSets(NO_CELLS, NO_CELLS, NO_CELLS, NO_CELLS)
        # Cells that cannot be firing in an epoch earn no reward, and are left out.
        bounds_s = first.trajectory.seconds(epochs.bounds())
        starts, ends = first.column.near(*first.stimulus.positions_s(self.config, *bounds_s))
        places = _covered(starts, ends)
        ids = first.column.cells_at(places)
        reaches = np.column_stack([starts[groups[:-1]], ends[groups[1:] - 1]])
        candidates = np.searchsorted(places, reaches)
        until = int(epochs.steps.max()) + self.config.steps(self.reach_ms()) + 1  # none later earns
        s = [exposure.fire(ids, until) for exposure in exposures]
        window = self.table()
        pairing = Pairing(window, groups, candidates, epochs.spans, epochs.steps, settings.synapses)
        sizes, chosen = choose_cells(self.config, pairing, s)
        return SynapseSets(epochs.label[groups[:-1]], epochs.pool[groups[:-1]], sizes, ids[chosen])

    def table(self) -> Floats32:
        """The window at each step, from an S spike long before the γ spike to one long after."""
        reach = self.config.steps(self.reach_ms())
        lag_ms = np.arange(reach, -reach - 1, -1) * self.config.dt_ms
        table = np.asarray(self.window(lag_ms), np.float32)
        if table.shape != lag_ms.shape or not np.isfinite(table).all():
            raise InputError(f"{type(self).__name__}.window should give one finite number a lag")
        return np.ascontiguousarray(table)


def _covered(starts: Ints, ends: Ints) -> Ints:
    """Every number that lies in one of some ranges."""
    size, lowest = ends.max() - starts.min() + 1, starts.min()
    opened = np.bincount(starts - lowest, minlength=size)
    opened -= np.bincount(ends - lowest, minlength=size)
    return lowest + np.flatnonzero(np.cumsum(opened) > 0)


@register("rule", "stdp")
class MexicanHat(Rule):
    """The paper's rule: a symmetric Mexican hat."""

    def window(self, lag_ms: Floats) -> ArrayLike:
        rule = self.config.learning
        return equations.reward(lag_ms, rule.centre_ms, rule.surround_ms, rule.surround_weight)


@register("rule", "designed")
class Designed(Rule):
    """Wiring without learning: for each event, the cells whose currents stay nearest to its own."""

    def needs_synchrony(self) -> bool:
        return False

    def choose(self, exposures: list[Exposure]) -> SynapseSets:
        settings, stimulus = self.config.learning, exposures[0].stimulus
        spread = (np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5
        moments = 0.5 + settings.design_span * spread  # as shares of an epoch
        seen: Counter[str] = Counter()
        labels, pools, sets = [], [], []
        for event in stimulus.events:
            count = int(pieces(self.config, 1000 * event.duration))
            for piece in range(count):
                times_s = event.onset + event.duration * (piece + moments) / count
                sets.append(self._nearest(exposures[0], event, times_s))
                labels.append(stimulus.labels.index(event.label))
                pools.append(seen[event.label])
            if settings.split_at_onsets:
                seen[event.label] += 1
        sizes = np.array([cells.size for cells in sets])
        return SynapseSets(np.array(labels), np.array(pools), sizes, np.concatenate(sets))

    def _nearest(self, exposure: Exposure, event: Event, times_s: Floats) -> Ints:
        config, column, trajectory = self.config, exposure.column, exposure.trajectory
        first, end = column.near(*exposure.stimulus.positions_s(config, event.onset, event.end))
        ids = column.cells_at(np.arange(int(first), int(end)))
        steps = trajectory.lead_in + np.array([config.steps(1000 * time) for time in times_s])
        currents = column.currents(trajectory, ids[:, None], steps)
        error = np.square(currents - sensory_current(config, event.intensity)).sum(axis=1)
        return ids[np.sort(np.argsort(error, kind="stable")[: config.learning.synapses])]


def choose_cells(config: ModelConfig, pairing: Pairing, s: list[Trains]) -> tuple[Ints, Ints]:
    """How many S cells each group of epochs chooses, and their positions in the trains.

    Groups that want as many synapses are taken together. Where one has fewer candidates, its row
    of rewards ends in zeros.
    """
    add_rewards = engine_named(config.engine).rewards(pairing, s)
    firsts, ends = pairing.candidates.T
    wanted, sizes = pairing.synapses * np.diff(pairing.groups), ends - firsts
    widths = np.maximum(sizes, wanted)
    cuts = {*range(0, wanted.size, REWARDS_AT_ONCE // widths.max() + 1), wanted.size}
    cuts.update(np.flatnonzero(np.diff(wanted)) + 1)
    picks = []
    for first, end in pairwise(sorted(cuts)):
        total_reward = np.zeros((end - first, widths[first:end].max()))
        add_rewards(first, total_reward)
        active = equations.most_rewarded(total_reward, int(wanted[first]))
        rows, places = np.divmod(np.flatnonzero(active), active.shape[1])
        picks.append([first + rows, places])
    groups, places = np.hstack(picks)
    exists = places < sizes[groups]
    return np.bincount(groups[exists], minlength=wanted.size), (firsts[groups] + places)[exists]
