"""Choosing each epoch's S cells by their STDP rewards."""

from itertools import pairwise

import numpy as np

from mae_cli._util.arrays import Ints
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations
from mae_cli.model.engine import engine_named
from mae_cli.model.engine.arguments import Pairing
from mae_cli.model.spikes import Trains

REWARDS_AT_ONCE = 50_000  # which stay in the processor's cache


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
