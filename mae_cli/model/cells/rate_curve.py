"""How a neuron with no closed form answers to a steady current, under its rhythm."""

from functools import lru_cache

import numpy as np

from mae_cli._util.errors import InputError
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config import slots
from mae_cli.config.experiment import ModelConfig
from mae_cli.config.protocol import PlaybackSettings
from mae_cli.model.cells.membrane import integrate, make_cells
from mae_cli.model.clock.trajectory import row_steps
from mae_cli.model.engine import PLAIN, edits
from mae_cli.model.network import RateCurve

CURRENTS = 256
BEYOND = 1.3  # the currents reach this far past the largest that the circuit gives
SETTLE_MS, MEASURED_MS = 500, 3000


def rate_curve(config: ModelConfig) -> RateCurve | None:
    """The neuron's measured rate curve. None for the paper's, unless its equation is edited."""
    is_edited = config.engine == PLAIN and edits.S_CELL & edits.edited().keys()
    if config.s_cells.is_lif and not is_edited:
        return None
    unseeded = config.model_copy(update={"seed": 0, "playback": PlaybackSettings()})
    return _measured(unseeded, slots.NEURON.make(config).fingerprint())


@lru_cache(maxsize=32)
def _measured(config: ModelConfig, _equations: str) -> RateCurve:
    """Simulate steady currents, and take the note reader's quantile of the intervals."""
    highest = BEYOND * max(config.s_cells.max_peak_current, config.sensory.loud_current)
    ids, currents = np.arange(CURRENTS), np.linspace(0, highest, CURRENTS)
    stream, hold = Stream(0).child("rate_curve"), row_steps(config)
    steps = config.steps(SETTLE_MS + MEASURED_MS)
    common = slots.RHYTHM.make(config).common_input(steps, stream)
    rates = np.ones((steps // hold, 1), np.float32)
    cells = make_cells(config, ids, 0 * ids, currents, stream)
    voltages = np.zeros((len(rates), CURRENTS), np.float32)
    trains = integrate(config, cells, common.inputs(rates, hold), Workers(), None, voltages)
    if not np.isfinite(voltages).all():
        name = slots.NEURON.make(config).code().name
        raise InputError(
            f"{name}.step made the voltage infinite or NaN; check its equations, or lower dt_ms"
        )
    intervals_ms = np.full(CURRENTS, np.inf)
    for cell in ids.tolist():
        fired = trains.of(cell)
        steady_ms = np.diff(fired[fired >= config.steps(SETTLE_MS)]) * config.dt_ms
        if steady_ms.size:
            intervals_ms[cell] = np.quantile(steady_ms, config.notes.interval_quantile)
    firing = np.flatnonzero(np.diff(trains.starts))
    silent_below = currents[max(firing[0] - 1, 0)] if firing.size else highest
    return RateCurve(currents, intervals_ms, float(silent_below))
