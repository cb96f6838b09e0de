"""What a learning rule must answer, and the choice of synapses by spike timing."""

from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mae_cli.errors import InputError
from mae_cli.kernels import stdp
from mae_cli.model.component import Part
from mae_cli.model.epochs import Epoch, find_epochs
from mae_cli.model.lesson import Choice, Exposure
from mae_cli.model.membrane import Trains
from mae_cli.model.network import Ints

REACH_WIDTHS = 3  # a Gaussian has fallen to 0.01% by then


class Rule(Part):
    """The base of a learning rule: which S cells connect to which γ cell.

    Define `window`. The S cells whose spikes earn the most under it, in each epoch of a γ cell's
    firing, are connected. Annotated class attributes are the rule's parameters, which a config
    sets under `learning.parameters`. `self.config` is the config, without its sequence.

    Example:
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

    def window(self, lag_ms: NDArray[np.float64]) -> ArrayLike:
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

    def choose(self, exposures: list[Exposure]) -> list[Choice]:
        """One column's sets of synapses: one an epoch or, with a summed reward, one a label."""
        settings, heard = self.config.learning, exposures[0].lesson.heard
        epochs = find_epochs(self.config, [exposure.gamma for exposure in exposures], heard.onsets)
        if settings.summed_reward:
            groups = [list(own) for _, own in groupby(epochs, lambda epoch: epoch.label)]
        else:
            groups = [[epoch] for epoch in epochs]
        needed = np.zeros(exposures[0].column.size, bool)
        for epoch in epochs:
            needed[slice(*_candidates(exposures[0], [epoch]))] = True
        ids, table = np.flatnonzero(needed), self.table()
        s = [exposure.fire(ids) for exposure in exposures]
        choices = []
        for group in groups:
            part = slice(*np.searchsorted(ids, _candidates(exposures[0], group)).tolist())
            best = most_rewarded(rewards(table, group, s, part), settings.synapses * len(group))
            choices.append(Choice(group[0].label, group[0].pool, ids[part][best]))
        return choices

    def table(self) -> NDArray[np.float32]:
        """The window at each step, from an S spike long before the γ spike to one long after."""
        reach = self.config.steps(self.reach_ms())
        lag_ms = np.arange(reach, -reach - 1, -1) * self.config.dt_ms
        table = np.asarray(self.window(lag_ms), np.float32)
        if table.shape != lag_ms.shape or not np.isfinite(table).all():
            raise InputError(f"{type(self).__name__}.window should give one finite number a lag")
        return np.ascontiguousarray(table)


def _candidates(exposure: Exposure, epochs: list[Epoch]) -> tuple[int, int]:
    """The cells that can be firing in some epochs. The rest earn no reward and are left out."""
    lead_in, dt_ms = exposure.trajectory.lead_in, exposure.column.config.dt_ms
    first_s = (epochs[0].first - lead_in) * dt_ms / 1000
    last_s = (epochs[-1].last - lead_in) * dt_ms / 1000
    return exposure.column.near(first_s, last_s)


def rewards(
    window: NDArray[np.float32], epochs: list[Epoch], exposures: list[Trains], part: slice
) -> NDArray[np.float64]:
    """The total STDP reward of the S cells at positions `part` of each exposure's trains."""
    total = np.zeros(part.stop - part.start)
    for epoch in epochs:
        for post, s in zip(epoch.spikes, exposures, strict=True):
            if post.size:
                stdp.add_rewards(post, window, s.starts[part.start : part.stop + 1], s.steps, total)
    return total


def most_rewarded(reward: NDArray[np.float64], count: int) -> Ints:
    """Positions of the `count` largest rewards that are positive; ties go to the earlier cell."""
    least = np.partition(reward, -count)[-count] if reward.size > count else 0.0
    best = np.flatnonzero((reward >= least) & (reward > 0))
    return np.sort(best[np.argsort(-reward[best], kind="stable")[:count]])
