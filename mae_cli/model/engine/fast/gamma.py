"""Performing γ cells, behind their synapses.

A bound on their voltages, which is far cheaper to find, tells when they can be skipped.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np

from mae_cli._util.arrays import Array, Floats, Floats32, Ints, Ints32
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.circuit import LIF
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.cells.gamma_cells import GammaMembrane
from mae_cli.model.cells.parts import PartCode
from mae_cli.model.cells.synapses import FIRST_INTERVAL_MS, as_filter, pulse_of
from mae_cli.model.engine import plain
from mae_cli.model.engine.arguments import NO_PROBE, Nodes, Probe
from mae_cli.model.engine.fast.calling import run_loop
from mae_cli.model.engine.fast.compiling import STATE, Loop, Rows, firing, loop_for, stepped
from mae_cli.model.engine.fast.jit import allocating_kernel, kernel, u64
from mae_cli.model.engine.fast.listeners import LANES, NONE, Listeners, listen
from mae_cli.model.engine.fast.trace import TABLE, Tape
from mae_cli.model.spikes import Trains

WEIGHT, ADAPTS, ECHOES = 2, 3, 4  # rows
FAINT = 1e-20  # a smaller conductance is only rounding, and may have either sign
CROWDED = 10  # synapses for each S cell, beyond which it pays to look for nodes that cannot fire
BINS = 64  # into which a pass is cut
ROUNDING = 1.001
NEGLIGIBLE = 1e-6  # of a response's peak
# Voltages, in thresholds; then mean conductances and conductances.
TRIED = np.random.default_rng(0).uniform([-1, 0, 0], [1, 1.5, 1.5], (1000, 3)).T ** [[1], [5], [5]]


def perform(
    config: ModelConfig, nodes: Nodes, s: Trains, steps: int, workers: Workers, probe: Probe
) -> Trains:
    cell, pulse = config.gamma_cells, pulse_of(components.SYNAPSE.make(config))
    efficacy, (taps, echoes) = efficacies(config, s), as_filter(pulse.tobytes())
    train = np.zeros(s.ids.max(initial=0) + 1, np.int64)  # by S cell
    train[s.ids] = np.arange(s.ids.size)
    ids = all_ids = np.arange(nodes.adapts.size)
    is_crowded = nodes.cells.size > CROWDED * s.ids.size and not nodes.is_busy
    is_excitatory = min(pulse.min(), efficacy.min(initial=0)) >= 0
    if is_crowded and is_excitatory and not probe.values.size and holds(config):
        highest_mv = highest_voltages(config, nodes, train, s, efficacy, pulse, steps)
        ids = np.flatnonzero(nodes.adapts | (nodes.scale * highest_mv >= cell.threshold_mv))
        nodes = nodes.only(ids)
    code = components.GAMMA_CELL.make(config).code()
    given = SimpleNamespace(part=code.part, config=config, injected_mv=nodes.injected_mv)
    loop = loop_for(_step, code, given, echoes.size, config.steps(cell.refractory_ms))
    rows = np.zeros((ids.size, STATE + len(code.start) + echoes.size))
    rows[:, WEIGHT], rows[:, ADAPTS] = float(config.synapses.weight) * nodes.scale, nodes.adapts
    rows[:, ECHOES : ECHOES + echoes.size] = echoes
    rows[:, STATE : STATE + len(code.start)] = nodes.state

    def respond(part: slice) -> Ints:
        starts = nodes.starts[part.start : part.stop + 1]
        sources = train[nodes.cells[starts[0] : starts[-1]]]
        listeners = Listeners(starts - starts[0], sources, rows[part])
        spikes, faulty = listen(loop, listeners, s, efficacy, taps, steps, probe)
        if faulty != NONE:  # the plain engine finds the line
            alone = nodes.only(np.array([part.start + faulty]))
            plain.perform(config, alone, s, steps, workers, NO_PROBE)
            raise code.not_finite()
        return np.array([ids[part][spikes[0]], spikes[1]])

    shares = [slice(0, ids.size)] if probe.values.size else workers.split(np.diff(nodes.starts))
    spikes = np.hstack([np.empty((2, 0), np.int64), *workers.map(respond, shares)])
    return Trains.from_spikes(all_ids, *spikes)


def _step(tape: Tape, code: PartCode, given: Any, echoes: int, refractory: int) -> Rows:
    """The rows after the cell's own state hold the last few values of its summed pulses."""
    first, cell = STATE + len(code.start), given.config.gamma_cells
    earlier, pulses = [tape.row(first + n) for n in range(echoes)], tape.table()
    for n in reversed(range(echoes)):
        pulses = pulses + tape.row(ECHOES + n) * earlier[n]
    conductance = tape.row(WEIGHT) * tape.where(abs(pulses) < FAINT, 0, pulses)
    adapts = tape.row(ADAPTS) > 0
    membrane = GammaMembrane(cell.tau_ms, cell.threshold_mv, adapts, given.injected_mv)
    after, spiked = stepped(tape, code, given.part, membrane, conductance, given.config.dt_ms)
    remembered = dict(enumerate([pulses, *earlier][:echoes], first))
    return firing(tape, after, spiked, refractory) | remembered | {TABLE: 0.0}


def efficacies(config: ModelConfig, s: Trains) -> Floats32:
    code, efficacy = components.SYNAPSE.make(config).code(), np.empty(s.steps.size, np.float32)
    loop = loop_for(_spike, code, SimpleNamespace(part=code.part))
    rows = np.zeros((STATE + len(code.start), LANES))
    table = np.ones((np.diff(s.starts).max(initial=0), LANES))
    start = np.array(code.start)
    _find_efficacies(loop, start, s.starts, s.steps, config.dt_ms, rows, table, efficacy)
    if not np.isfinite(efficacy).all():
        plain.efficacies(config, s)  # it finds the line
        raise code.not_finite()
    return efficacy


def _spike(tape: Tape, code: PartCode, given: Any) -> Rows:
    after, efficacy = stepped(tape, code, given.part, None, tape.table())
    return dict(enumerate(after, STATE)) | {TABLE: efficacy + 0 * sum(after)}  # NaN will show


@kernel
def _find_efficacies(
    loop: Loop, start: Floats, starts: Ints, steps: Any, dt_ms: float,
    rows: Floats, table: Floats, efficacy: Floats32,
) -> None:  # fmt: skip
    """The loop's steps are each cell's spikes. It turns a table of intervals into efficacies."""
    for batch in range(0, starts.size - 1, LANES):
        n, most = min(LANES, starts.size - 1 - batch), 0
        for j in range(n):
            first, count = starts[batch + j], starts[batch + j + 1] - starts[batch + j]
            most = max(most, count)
            for variable in range(start.size):
                rows[STATE + variable, j] = start[variable]
            for spike in range(count):
                gap = steps[u64(first + spike)] - steps[u64(first + spike - (spike > 0))]
                table[u64(spike), u64(j)] = gap * dt_ms if spike else FIRST_INTERVAL_MS
        run_loop(loop, (rows, table, table), (n, 0, most, 0, 1))
        for j in range(n):
            for spike in range(starts[batch + j + 1] - starts[batch + j]):
                efficacy[u64(starts[batch + j] + spike)] = table[u64(spike), u64(j)]


def _linear(config: ModelConfig, mv: Any, mean: Any, conductance: Any) -> tuple[Any, Any]:
    """The step of a cell whose synapses do not shunt it, and which never falls below 0 mV."""
    synapses, dt_ms = config.synapses, config.dt_ms
    drive_mv = (conductance - synapses.inhibition * mean) * synapses.reversal_mv
    mv = np.maximum(mv + dt_ms / config.gamma_cells.tau_ms * (drive_mv - mv), 0)
    return mv, mean + dt_ms / synapses.inhibition_ms * (conductance - mean)


def holds(config: ModelConfig) -> bool:
    """Whether the γ cell that runs stays under the linear one, when it does not adapt."""
    if config.gamma_cells.model != LIF:
        return False
    cell, threshold = components.GAMMA_CELL.make(config), config.gamma_cells.threshold_mv
    u, mean, conductance = threshold * TRIED[0], TRIED[1], TRIED[2]
    state = np.array([u, 0 * u, mean])
    after, fired = cell.code().on_cells(cell.membrane, state, conductance, config.dt_ms)
    most_mv, next_mean = _linear(config, np.maximum(u, 0), mean, conductance)
    is_under = np.where(fired, threshold, after[0]) <= ROUNDING * most_mv
    return bool(is_under.all() and np.allclose(after[2], next_mean))


def highest_voltages(
    config: ModelConfig, nodes: Nodes, train: Ints, s: Trains, efficacy: Floats32, pulse: Floats,
    steps: int,
) -> Floats:  # fmt: skip
    """What each node would reach if all of its active S cells gave their most at once.

    Where that is over threshold, their spikes' own times are used, which is slower and tighter.
    """
    with np.errstate(divide="ignore"):
        limits = config.gamma_cells.threshold_mv / (ROUNDING * nodes.scale.astype(float))
    spikes, envelope = (s.starts, s.steps, efficacy), _envelope(config, pulse)
    return _highest(nodes.starts, nodes.cells, train, *spikes, steps, envelope, limits)


def _envelope(config: ModelConfig, pulse: Floats) -> Floats:
    """For each step since a spike: the most mV that it can add to the linear cell, then or later.

    Only a voltage's last rise from 0 counts. Inhibition from before that may be lost.
    """
    tail = config.steps(-np.log(NEGLIGIBLE) * config.gamma_cells.tau_ms)
    mv, mean, response = 0.0, 0.0, float(config.synapses.weight) * np.pad(pulse, (0, tail))
    for lag, conductance in enumerate(response.tolist()):
        mv, mean = _linear(config, mv, mean, conductance)
        response[lag] = mv
    envelope = np.maximum.accumulate(response[::-1])[::-1]
    return envelope[: np.sum(envelope > NEGLIGIBLE * envelope[0]) + 1]


@allocating_kernel
def _highest(
    synapse_start: Ints, cells: Array, train: Ints, starts: Ints, steps: Ints32,
    efficacy: Floats32, n_steps: int, envelope: Floats, limits: Floats,
) -> Floats:  # fmt: skip
    """S cell c has the spikes `train[c]`. The envelope's last entry holds for ever."""
    count, last = starts.size - 1, envelope.size - 1
    most, ever = np.zeros(count), np.zeros(count)
    first_bin, end_bin = np.zeros(count, np.uint8), np.zeros(count, np.uint8)
    for source in range(count):
        first, end = starts[source], starts[source + 1]
        if first == end:
            continue
        for spike in range(first, end):
            total, earlier = 0.0, spike
            while earlier >= first and steps[spike] - steps[earlier] < last:
                total += efficacy[earlier] * envelope[steps[spike] - steps[earlier]]
                earlier -= 1
            most[source] = max(most[source], total)
        ever[source] = (end - first) * envelope[last]
        first_bin[source] = np.int64(steps[first]) * BINS // n_steps
        end_bin[source] = min((int(steps[end - 1]) + last) * BINS // n_steps + 1, BINS)
    highest, change = np.empty(synapse_start.size - 1), np.zeros(BINS + 1)
    summed = np.zeros(n_steps + 2 * last + 2)
    for node in range(highest.size):
        floor = 0.0
        for synapse in range(synapse_start[node], synapse_start[node + 1]):
            source = train[cells[synapse]]
            change[first_bin[source]] += most[source]
            change[end_bin[source]] -= most[source]
            floor += ever[source]
        # From bin `low` to `high`, the limit may be reached. Elsewhere, `peak` is the most.
        peak, total, low, high = floor, floor, BINS, 0
        for place in range(BINS + 1):
            total, change[place] = total + change[place], 0.0
            if total >= limits[node] and place < BINS:
                low, high = min(low, place), place + 1
            else:
                peak = max(peak, total)
        begin, stop = max(low * n_steps // BINS - last, 0), min(high * n_steps // BINS + 1, n_steps)
        for synapse in range(synapse_start[node], synapse_start[node + 1] if high else 0):
            source = train[cells[synapse]]
            if first_bin[source] >= high or end_bin[source] <= low:
                continue
            for spike in range(starts[source], starts[source + 1]):
                if begin <= steps[spike] < stop:
                    for lag in range(last):
                        summed[u64(steps[spike] + lag)] += efficacy[spike] * envelope[u64(lag)]
        for step in range(begin, stop + last if high else 0):
            peak, summed[u64(step)] = max(peak, floor + summed[u64(step)]), 0.0
        highest[node] = ROUNDING * peak
    return highest
