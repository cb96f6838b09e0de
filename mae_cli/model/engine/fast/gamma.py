"""Performing γ cells, behind their synapses."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.cells.gamma_cells import GammaMembrane
from mae_cli.model.cells.parts import PartCode
from mae_cli.model.cells.synapses import FIRST_INTERVAL_MS, as_filter, pulse_of
from mae_cli.model.engine import plain
from mae_cli.model.engine.arguments import NO_PROBE, Nodes, Probe
from mae_cli.model.engine.fast import bound
from mae_cli.model.engine.fast.calling import run_loop
from mae_cli.model.engine.fast.compiling import STATE, Loop, Rows, firing, loop_for, stepped
from mae_cli.model.engine.fast.jit import kernel, u64
from mae_cli.model.engine.fast.listeners import LANES, NONE, Listeners, listen
from mae_cli.model.engine.fast.trace import TABLE, Tape
from mae_cli.model.spikes import Trains

WEIGHT, ADAPTS, ECHOES = 2, 3, 4  # rows
FAINT = 1e-20  # a smaller conductance is only rounding, and may have either sign
CROWDED = 10  # synapses for each S cell, beyond which it pays to look for nodes that cannot fire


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
    if is_crowded and is_excitatory and not probe.values.size and bound.holds(config):
        highest_mv = bound.highest_voltages(config, nodes, train, s, efficacy, pulse, steps)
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
