"""The calcium variable, and the rewards of STDP."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from mae_cli._util.arrays import Flags, Floats, Floats32, Ints, Ints32, groups_of
from mae_cli._util.messages import InputError
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations
from mae_cli.model.cells.parts import place_of
from mae_cli.model.engine.arguments import Pairing
from mae_cli.model.engine.fast.compiling import FIRED, STATE, Rows, loop_for
from mae_cli.model.engine.fast.jit import kernel, u64
from mae_cli.model.engine.fast.listeners import NONE, Listeners, listen
from mae_cli.model.engine.fast.trace import TABLE, WHOLE, Tape
from mae_cli.model.spikes import Trains, spike_keys

BIN_BITS, IN_BIN = 5, 31  # S spikes are gathered in bins of 32 steps


def calcium_falls(config: ModelConfig, gamma: Trains) -> Flags:
    """Each cell's calcium listens to that cell's spikes, and "fires" when it falls."""
    given = SimpleNamespace(rule=config.learning, dt_ms=config.dt_ms)
    loop, cells = loop_for(_calcium_step, equations.calcium, given), np.arange(gamma.ids.size + 1)
    listeners = Listeners(cells, cells[:-1], np.zeros((gamma.ids.size, STATE + 2)))
    sizes, steps = np.ones(gamma.steps.size, np.float32), int(gamma.steps.max(initial=0))
    falls, faulty = listen(loop, listeners, gamma, sizes, np.ones(1), steps)
    if faulty != NONE:
        raise InputError(f"calcium gave infinity or NaN at {place_of(equations.calcium)}")
    owners = groups_of(np.diff(gamma.starts))
    earlier = np.searchsorted(np.sort(spike_keys(*falls)), spike_keys(owners, gamma.steps))
    return (np.diff(earlier, prepend=0) > 0) & (np.diff(owners, prepend=-1) == 0)


def _calcium_step(tape: Tape, calcium: Callable[..., Any], given: Any) -> Rows:
    rule, before = given.rule, (tape.row(STATE), tape.row(STATE + 1))
    fired, taus = tape.table() > 0, (rule.calcium_tau_ms, rule.calcium_smoothing_ms)
    c, c_smooth = tape.follow(lambda: calcium(+before[0], +before[1], fired, *taus, given.dt_ms))
    fell = (before[1] >= rule.calcium_threshold) & (c_smooth < rule.calcium_threshold)
    return {STATE: c, STATE + 1: c_smooth, FIRED: 2 * tape.row(FIRED, WHOLE) + fell, TABLE: 0.0}


def rewards(pairing: Pairing, s: list[Trains]) -> Callable[[int, Floats], None]:
    bins = (max(int(trains.steps.max(initial=0)) for trains in s) >> BIN_BITS) + 1
    firsts = np.zeros((len(s), bins + 2), np.int64)
    keys = np.empty((len(s), max(trains.steps.size for trains in s)), np.uint32)
    for exposure, trains in enumerate(s):
        _sort_by_time(trains.starts, trains.steps, firsts[exposure], keys[exposure])
    field = np.empty(int(pairing.steps.max()) + pairing.window.size + (2 << BIN_BITS), np.float32)
    return partial(_add_rewards, pairing, firsts, keys, field, np.zeros(s[0].ids.size))


@kernel
def _sort_by_time(starts: Ints, steps: Ints32, firsts: Ints, keys: Any) -> None:
    """Fill in where each bin of time starts, and its spikes. A key is a cell and a step in it."""
    for s in range(steps.size):
        firsts[u64((steps[s] >> BIN_BITS) + 2)] += 1
    for j in range(2, firsts.size):
        firsts[j] += firsts[j - 1]
    for cell in range(starts.size - 1):
        for s in range(starts[cell], starts[cell + 1]):
            step = steps[u64(s)]
            place = firsts[u64((step >> BIN_BITS) + 1)]
            firsts[u64((step >> BIN_BITS) + 1)] = place + 1
            keys[u64(place)] = cell << BIN_BITS | step & IN_BIN


@kernel
def _add_rewards(
    pairing: Pairing, firsts: Ints, keys: Any, field: Floats32, reward: Floats,
    first_group: int, rows: Floats,
) -> None:  # fmt: skip
    """An epoch's γ spikes are convolved with the window once, as in Fig. 6, into `field`.

    An S spike then costs one look-up. Every cell has a `reward`, but only the candidates' count.
    """
    window, groups, spans, post = pairing.window, pairing.groups, pairing.spans, pairing.steps
    reach, last_bin = window.size // 2, firsts.shape[1] - 2
    for g in range(first_group, first_group + rows.shape[0]):
        earned = reward[pairing.candidates[g, 0] : pairing.candidates[g, 1]]
        for cell in range(earned.size):
            earned[cell] = 0.0
        for epoch in range(groups[g], groups[g + 1]):
            for x in range(spans.shape[0]):
                first, end = spans[x, epoch, 0], spans[x, epoch, 1]
                if first == end:
                    continue
                first_bin = (post[first] - reach) >> BIN_BITS
                end_bin = ((post[end - 1] + reach) >> BIN_BITS) + 1
                for j in range((end_bin - first_bin) << BIN_BITS):
                    field[j] = 0
                for spike in range(first, end):
                    place = u64(post[spike] - reach - (first_bin << BIN_BITS))
                    for j in range(window.size):
                        field[place + u64(j)] += window[j]
                for b in range(max(first_bin, 0), min(end_bin, last_bin)):
                    in_bin = field[(b - first_bin) << BIN_BITS :]
                    for key in keys[x, firsts[x, b] : firsts[x, b + 1]]:
                        reward[u64(key >> BIN_BITS)] += in_bin[u64(key & IN_BIN)]
        for cell in range(earned.size):
            rows[g - first_group, cell] = earned[cell]
