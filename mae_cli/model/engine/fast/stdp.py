"""The calcium variable, and the choice of S cells by their STDP reward."""

import math

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Flags, Floats, Floats32, Ints
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine.arguments import Pairing
from mae_cli.model.engine.fast.jit import inline, kernel, u64
from mae_cli.model.spikes import Trains

Steps = NDArray[np.int32]
BIN_BITS = 4  # S spikes are gathered in bins of 16 steps
SMALLEST = float(np.finfo(float).tiny)


def calcium_falls(config: ModelConfig, gamma: Trains) -> Flags:
    rule, fell = config.learning, np.zeros(gamma.steps.size, bool)
    taus = (rule.calcium_tau_ms / config.dt_ms, rule.calcium_smoothing_ms / config.dt_ms)
    _find_falls(gamma.starts, gamma.steps, *taus, rule.calcium_threshold, fell)
    return fell


@kernel
def _find_falls(
    starts: Ints, steps: Steps, tau: float, tau_smooth: float, threshold: float, fell: Flags
) -> None:
    a, b = 1 - 1 / tau, 1 - 1 / tau_smooth  # what a step keeps of calcium, and of its smoothing
    for cell in range(starts.size - 1):
        calcium = smooth = 0.0
        for s in range(starts[cell] + 1, starts[cell + 1]):
            calcium += 1
            left = np.float64(steps[s] - steps[s - 1])
            # Between spikes the smoothed value rises and then falls, by a geometric series.
            kept = math.pow(a, left)
            smooth_kept = kept if a == b else math.pow(b, left)
            series = left * math.pow(a, left - 1) if a == b else (kept - smooth_kept) / (a - b)
            after = smooth * smooth_kept + calcium * series / tau_smooth
            calcium_after = calcium * kept
            if after < threshold:  # so it fell, if it was ever higher
                while left and smooth < threshold <= calcium:
                    smooth, calcium, left = b * smooth + (1 - b) * calcium, a * calcium, left - 1
                fell[s] = smooth >= threshold
            smooth, calcium = after, calcium_after


def choose_cells(pairing: Pairing, s: list[Trains]) -> tuple[Ints, Ints]:
    bins = (max(int(trains.steps.max(initial=0)) for trains in s) >> BIN_BITS) + 1
    shape = (len(s), max(trains.steps.size for trains in s))
    firsts = np.zeros((len(s), bins + 2), np.int64)
    cells, steps = np.empty(shape, np.uint32), np.empty(shape, np.int32)
    for exposure, trains in enumerate(s):
        _sort_by_time(
            trains.starts, trains.steps, firsts[exposure], cells[exposure], steps[exposure]
        )
    most = pairing.synapses * int(pairing.groups[-1] - pairing.groups[0])
    counts, chosen = np.zeros(len(pairing.candidates), np.int64), np.empty(most, np.int64)
    field = np.empty(int(pairing.steps.max()) + pairing.window.size + (2 << BIN_BITS), np.float32)
    room = max(int(np.diff(pairing.candidates).max()), 2 * most) + 4
    scratch = (np.empty(room), np.empty(room), np.empty(room, np.int64))
    total = _choose(pairing, firsts, cells, steps, field, *scratch, counts, chosen)
    return counts, chosen[:total]


@kernel
def _sort_by_time(
    starts: Ints, steps: Steps, firsts: Ints, cells: NDArray[np.uint32], times: Steps
) -> None:
    """Fill in where each bin of time starts, and the cells and steps of its spikes."""
    for s in range(steps.size):
        firsts[u64((steps[s] >> BIN_BITS) + 2)] += 1
    for j in range(2, firsts.size):
        firsts[j] += firsts[j - 1]
    for cell in range(starts.size - 1):
        for s in range(starts[cell], starts[cell + 1]):
            step = steps[u64(s)]
            place = u64((step >> BIN_BITS) + 1)
            cells[u64(firsts[place])], times[u64(firsts[place])] = cell, step
            firsts[place] += 1


@inline
def _above(values: Floats, size: int, value: float) -> int:
    count = 0
    for j in range(size):
        count += values[j] > value
    return count


@inline
def _most_rewarded(reward: Floats, size: int, count: int, values: Floats, cells: Ints) -> int:
    """Put the positions of the `count` best among `size` rewards in `cells`; return how many.

    It counts and never sorts, since a sort's branches would be mispredicted.
    """
    # The largest of each of some groups of cells show how high the chosen ones must be at least.
    groups, least = 2 * count + 4, np.inf
    for j in range(groups):
        values[j] = 0.0
    for first in range(0, size, groups):
        for j in range(min(groups, size - first)):
            value = reward[u64(first + j)]
            values[j] = value if value > values[j] else values[j]
    for j in range(groups):
        top = values[j] if _above(values, groups, values[j]) < count else np.inf
        least = top if top < least else least
    least, hopeful, found = least if least > 0 else SMALLEST, 0, 0
    for cell in range(size):
        cells[u64(hopeful)], values[u64(hopeful)] = cell, reward[cell]
        hopeful += reward[cell] >= least
    for j in range(hopeful):
        ahead = _above(values, hopeful, values[j])
        for earlier in range(j):
            ahead += values[earlier] == values[j]
        cells[u64(found)] = cells[j]
        found += ahead < count
    return found


@kernel
def _choose(
    pairing: Pairing, firsts: Ints, cells: NDArray[np.uint32], times: Steps, field: Floats32,
    reward: Floats, values: Floats, best: Ints, counts: Ints, chosen: Ints,
) -> int:  # fmt: skip
    """Fill `counts` by group, and `chosen` with each group's cells in turn. Return how many.

    An epoch's γ spikes are convolved with the window once, as in Fig. 6, into `field`. An S spike
    then costs one look-up. The entry of `reward` after the candidates' takes any other cell's.
    """
    window, groups, spans, post = pairing.window, pairing.groups, pairing.spans, pairing.steps
    reach, last_bin, total = window.size // 2, firsts.shape[1] - 2, 0
    for g in range(counts.size):
        first_cell = pairing.candidates[g, 0]
        size = pairing.candidates[g, 1] - first_cell
        for cell in range(size + 1):
            reward[cell] = 0.0
        for epoch in range(groups[g], groups[g + 1]):
            for x in range(spans.shape[0]):
                first, end = spans[x, epoch, 0], spans[x, epoch, 1]
                if first == end:
                    continue
                first_bin = (post[first] - reach) >> BIN_BITS
                end_bin = ((post[end - 1] + reach) >> BIN_BITS) + 1
                origin = first_bin << BIN_BITS
                for j in range((end_bin - first_bin) << BIN_BITS):
                    field[j] = 0
                for spike in range(first, end):
                    place = u64(post[spike] - reach - origin)
                    for j in range(window.size):
                        field[place + u64(j)] += window[j]
                first_bin = min(max(first_bin, 0), last_bin)
                end_bin = min(end_bin, last_bin)
                for s in range(firsts[x, first_bin], firsts[x, end_bin]):
                    candidate = u64(cells[x, u64(s)] - first_cell)
                    earned = field[u64(times[x, u64(s)] - origin)]
                    reward[candidate if candidate < u64(size) else u64(size)] += earned
        wanted = pairing.synapses * (groups[g + 1] - groups[g])
        counts[g] = _most_rewarded(reward, size, wanted, values, best)
        for j in range(counts[g]):
            chosen[total] = first_cell + best[j]
            total += 1
    return total
