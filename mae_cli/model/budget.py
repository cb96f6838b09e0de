"""Estimate a run's size before it starts, and refuse one that cannot finish."""

import math
from dataclasses import dataclass

import numpy as np

from mae_cli._util import limits
from mae_cli._util.machine import memory_limit
from mae_cli._util.messages import InputError, log
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Events, labels_of, length
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Dial
from mae_cli.model.clock.passes import SETTLE_MS, busy_share, clock_of, course_for
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.learning.epochs import pieces

BASE_BYTES = 220e6  # the interpreter, numba and the other libraries
CELL_BYTES, SPIKE_BYTES, RECORDED_SPIKE_BYTES, SYNAPSE_BYTES = 150, 10, 45, 16
RATE_BYTES, NOISY_RATE_BYTES, SENSORY_BYTES = 24, 4, 4  # for each entry of their tables
COMMON_INPUT_BYTES, ADDED_GAMMA_BYTES = 8, 60  # for each step
UNINHIBITED = 0.75  # the share of its time in which the rhythm lets a cell fire
NOTICE_BYTES = 1e9
SMALLER_RUN = "Use fewer S cells or trials, a shorter --duration, or --set record.s_cells=none"


@dataclass(frozen=True)
class Load:
    """What a run has to hold."""

    speed: float  # of its slowest pass
    busy: float  # the share of a pass that is simulated
    steps: float  # that are simulated in one pass
    part: float  # the share of the sequence that a pass goes through
    cells: float  # those of one column that are simulated
    synapses: int
    held: int  # passes that a thread holds at once
    kept: int  # passes that are recorded


def check_learning(config: ModelConfig, dial: Dial, events: Events) -> int:
    """Refuse or allow an exposure; return the synapses that it is expected to make."""
    rule, size = config.learning, Column(config, dial).size
    course_for(config, dial, ClockPath.steady(length(events)))
    if size * config.s_cells.columns > limits.S_CELLS:
        raise InputError(
            f"s_cells: {size * config.s_cells.columns:,} cells is past the limit of "
            f"{limits.S_CELLS:,}; lower per_second, count or columns"
        )
    epochs = pieces(config, [1000 * event.duration for event in events]).sum()
    synapses = int(epochs * rule.synapses * config.s_cells.columns)
    busy = 1.0 if rule.summed_reward or config.clock.drift else heard_share(config, dial, events)
    steps = busy * config.steps(1000 * dial.pass_s + 2 * SETTLE_MS)
    load = Load(1.0, busy, steps, 1.0, busy * size, synapses, held=rule.trials, kept=1)
    rows = busy * dial.pass_s * 1000 / config.clock.sample_ms
    admit(memory_bytes(config, dial, load) + SENSORY_BYTES * len(labels_of(events)) * rows)
    return synapses


def heard_share(config: ModelConfig, dial: Dial, events: Events) -> float:
    return busy_share(config, dial, *np.array([(event.onset, event.end) for event in events]).T)


def check_playback(
    config: ModelConfig, dial: Dial, extent_s: float, synapses: int, busy: float
) -> None:
    playback, size = config.playback, Column(config, dial).size
    course_for(config, dial, ClockPath.asked(playback, extent_s, 1 + playback.speed_spread))
    slowest = course_for(
        config, dial, ClockPath.asked(playback, extent_s, 1 - playback.speed_spread)
    )
    cells = size if config.record.s_cells == "all" else wired_cells(config, busy * size, synapses)
    steps = busy * slowest.steps
    # A part of the sequence wakes only the cells whose fields it passes.
    positions_s = slowest.path.position_s(slowest.path.times_s)
    part = min((np.ptp(positions_s) + 2 * dial.lead_in_s) / dial.pass_s, 1) if dial.local else 1
    speed = abs(slowest.velocity)
    load = Load(speed, busy, steps, part, cells, synapses, held=1, kept=playback.trials)
    admit(memory_bytes(config, dial, load))


def wired_cells(config: ModelConfig, cells: float, synapses: int) -> float:
    """How many of a column's cells have a synapse, if the synapses fall on them at random."""
    return cells * -math.expm1(-synapses / config.s_cells.columns / cells)


def spikes_a_cell(config: ModelConfig, dial: Dial, speed: float, pass_s: float) -> float:
    """Roughly how many spikes an S cell of middling gain fires in one pass."""
    s = config.s_cells
    idle_mv = s.rest_mv + s.bias_mv
    firing_s = pass_s
    if dial.local and idle_mv <= s.threshold_mv:
        firing_s = config.clock.field_width_s / speed
    peak_mv = idle_mv + s.drive_mv * (s.min_peak_current + s.max_peak_current) / 2
    # The climb to threshold, at the slope that it has halfway.
    climb_ms = s.tau_ms * s.threshold_mv / max(peak_mv - s.threshold_mv / 2, 1e-3)
    return UNINHIBITED * firing_s * 1000 / (climb_ms + s.refractory_ms + config.dt_ms)


def memory_bytes(config: ModelConfig, dial: Dial, load: Load) -> float:
    steps = load.steps
    spikes = load.part * spikes_a_cell(config, dial, load.speed, steps * config.dt_ms / 1000)
    a_column = load.cells * (CELL_BYTES + load.held * spikes * SPIKE_BYTES)
    a_column += steps * _bytes_a_step(config, load.held)
    gamma_bytes = load.part * load.synapses * load.kept / load.speed  # γ spikes grow with both
    a_rate = RATE_BYTES
    if config.clock.noise > 0:  # each pass then has a table of its own
        a_rate += load.held * NOISY_RATE_BYTES
    return (
        BASE_BYTES
        + _columns_at_once(config.s_cells.columns) * a_column
        + load.kept * _recorded_cells(config, dial, load) * spikes * RECORDED_SPIKE_BYTES
        + load.synapses * SYNAPSE_BYTES
        + gamma_bytes
        + a_rate * _table_size(config, dial, load)
    )


def _table_size(config: ModelConfig, dial: Dial, load: Load) -> float:
    """A chain's table serves every section. Any other clock has a row for each moment played."""
    whole = clock_of(config).table_size(dial, load.speed)
    if dial.local:
        return whole
    return whole * load.steps / config.steps(1000 * dial.pass_s / load.speed + 2 * SETTLE_MS)


def _columns_at_once(columns: int) -> int:
    return Workers.of(None).columns_at_once(columns) if columns > 1 else 1


def _bytes_a_step(config: ModelConfig, held: int) -> int:
    """The common input of each pass, and one more while it is being made."""
    needed = (held + 1) * COMMON_INPUT_BYTES + components.RHYTHM.make(config).bytes_a_step()
    if config.playback.added_gamma_mv > 0:
        needed += ADDED_GAMMA_BYTES
    return needed


def _recorded_cells(config: ModelConfig, dial: Dial, load: Load) -> float:
    if config.record.s_cells == "none":
        return 0
    if config.record.s_cells == "all":
        return load.cells
    return wired_cells(config, load.busy * Column(config, dial).size, load.synapses)


def admit(needed: float, cure: str = SMALLER_RUN) -> None:
    allowed = memory_limit()
    if needed > allowed:
        raise InputError(
            f"this would need about {needed / 1e9:,.1f} GB of memory, and this process may use "
            f"{allowed / 1e9:.1f} GB. {cure}"
        )
    if needed > NOTICE_BYTES:
        log.info(f"This will need about {needed / 1e9:.1f} GB of memory.", extra={"once": "memory"})
