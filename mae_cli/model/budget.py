"""Estimate a run's size before it starts, and refuse one that cannot finish."""

import logging
import math

import numpy as np

from mae_cli import limits
from mae_cli.config import slots
from mae_cli.config.experiment import ModelConfig
from mae_cli.errors import InputError
from mae_cli.model.clock import clock_of, course_for
from mae_cli.model.epochs import pieces
from mae_cli.model.s_layer import Column
from mae_cli.model.stretches import busy_share
from mae_cli.model.time_code import ROW_MS, Dial
from mae_cli.model.workers import Workers
from mae_cli.resources import memory_limit
from mae_cli.sequences.events import Events, labels_of

BASE_BYTES = 220e6  # the interpreter, numba and the other libraries
CELL_BYTES, SPIKE_BYTES, RECORDED_SPIKE_BYTES, SYNAPSE_BYTES = 150, 10, 45, 16
RATE_BYTES, ADDED_GAMMA_BYTES = 24, 60
NOTICE_BYTES = 1e9
SMALLER_RUN = "Use fewer S cells or trials, a shorter --duration, or --set record.s_cells=none"
log = logging.getLogger("mae")


def check_learning(config: ModelConfig, dial: Dial, events: Events) -> int:
    """Refuse or allow an exposure; return the synapses that it is expected to make."""
    rule, size = config.learning, Column(config, dial).size
    if size * config.s_cells.columns > limits.S_CELLS:
        raise InputError(
            f"s_cells: {size * config.s_cells.columns:,} cells is past the limit of "
            f"{limits.S_CELLS:,}; lower per_second, count or columns"
        )
    epochs = pieces(config, [1000 * event.duration for event in events]).sum()
    synapses = int(epochs * rule.synapses * config.s_cells.columns)
    busy = 1.0 if rule.summed_reward else heard_share(config, dial, events)
    rows = busy * (dial.extent_s + 2 * dial.lead_in_s) * 1000 / ROW_MS
    sensory = 4 * len(labels_of(events)) * rows
    admit(sensory + memory_bytes(config, dial, 1.0, busy, busy * size, synapses, rule.trials, 1))
    return synapses


def heard_share(config: ModelConfig, dial: Dial, events: Events) -> float:
    return busy_share(config, dial, *np.array([(event.onset, event.end) for event in events]).T)


def check_playback(config: ModelConfig, dial: Dial, synapses: int, busy: float) -> None:
    playback, size = config.playback, Column(config, dial).size
    course_for(config, dial, playback.speed * (1 + playback.speed_spread))
    cells = size if config.record.s_cells == "all" else _wired(config, busy * size, synapses)
    slowest = playback.speed * (1 - playback.speed_spread)
    admit(memory_bytes(config, dial, slowest, busy, cells, synapses, 1, playback.trials))


def _wired(config: ModelConfig, cells: float, synapses: int) -> float:
    """How many of a column's cells have a synapse, if the synapses fall on them at random."""
    return cells * -math.expm1(-synapses / config.s_cells.columns / cells)


def memory_bytes(
    config: ModelConfig,
    dial: Dial,
    speed: float,
    busy: float,
    cells: float,
    synapses: int,
    held: int,
    kept: int,
) -> float:
    """Each thread holds `held` passes of one column's `cells`. `kept` passes are recorded."""
    steps = busy * course_for(config, dial, speed).steps
    seconds, s = steps * config.dt_ms / 1000, config.s_cells
    excess_mv = s.rest_mv + s.bias_mv - s.threshold_mv
    firing_s = seconds if not dial.local or excess_mv > 0 else config.clock.field_width_s / speed
    typical_mv = s.rest_mv + s.bias_mv + s.drive_mv * (s.min_peak_current + s.max_peak_current) / 2
    climb_ms = s.tau_ms * s.threshold_mv / max(typical_mv - s.threshold_mv / 2, 1e-3)
    spikes = 0.75 * firing_s * 1000 / (climb_ms + s.refractory_ms + config.dt_ms)
    recorded = {
        "none": 0,
        "wired": min(cells, _wired(config, busy * Column(config, dial).size, synapses)),
        "all": cells,
    }
    rhythm_bytes = slots.RHYTHM.make(config).bytes_a_step()
    if config.playback.added_gamma_mv > 0:
        rhythm_bytes += ADDED_GAMMA_BYTES
    a_column = cells * (CELL_BYTES + held * spikes * SPIKE_BYTES)
    a_column += steps * (8 * held + 8 + rhythm_bytes)
    return (
        BASE_BYTES
        + Workers.of(None).columns_at_once(s.columns) * a_column
        + kept * recorded[config.record.s_cells] * spikes * RECORDED_SPIKE_BYTES
        + synapses * (SYNAPSE_BYTES + kept / speed)
        + RATE_BYTES * clock_of(config).table_size(dial, speed)
    )


def admit(needed: float, cure: str = SMALLER_RUN) -> None:
    allowed = memory_limit()
    if needed > allowed:
        raise InputError(
            f"this would need about {needed / 1e9:,.1f} GB of memory, and this process may use "
            f"{allowed / 1e9:.1f} GB. {cure}"
        )
    if needed > NOTICE_BYTES:
        log.info(f"This will need about {needed / 1e9:.1f} GB of memory.", extra={"once": "memory"})
