"""How a neuron with no closed form answers to a steady current, under its rhythm."""

from functools import lru_cache
from typing import Any

import numpy as np

from mae_cli._util.seeds import Stream
from mae_cli._util.user_code import fingerprint
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.document import with_values
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.cells.membrane import integrate, make_cells
from mae_cli.model.cells.neurons import LeakyIntegrateAndFire, Membrane
from mae_cli.model.cells.parts import Seen
from mae_cli.model.clock.trajectory import row_steps
from mae_cli.model.network import RateCurve

CURRENTS = 256
BEYOND = 1.3  # the currents reach this far past the largest that the circuit gives
SETTLE_MS, MEASURED_MS = 500, 3000
NOT_OF_THE_NEURON = ("seed", "cue", "playback", "damage")
SURELY_SILENT = 0.8  # of the steady current at which a neuron was measured to be so
# Voltages, drives and conductances, which reach well beyond those that a cell meets.
TRIED = np.random.default_rng(0).uniform([-2, -5, 0], [1.5, 8, 3], (1000, 3)).T
TRIED[2] **= 3
ROUNDING = 1e-9


def has_closed_form(config: ModelConfig) -> bool:
    """Whether the neuron that runs is the leaky one whose rate is known by formula.

    It is tried, and not read, so an edit of `equations.s_cell` counts only if it changes the cell.
    """
    s = config.s_cells
    if not s.is_lif:
        return False
    step = LeakyIntegrateAndFire.step
    return _is_leaky(step, fingerprint(step), s.tau_ms, s.threshold_mv, config.dt_ms)


@lru_cache
def _is_leaky(step: Any, _code: str, tau_ms: float, threshold_mv: float, dt_ms: float) -> bool:
    (u, drive), sigma = threshold_mv * TRIED[:2], TRIED[2]
    neuron = Seen(None, Membrane(tau_ms, threshold_mv, 0))
    with np.errstate(all="ignore"):
        (found,), fired = step(neuron, (+u,), +drive, +sigma, dt_ms)
    leaky = u + (drive - (1 + sigma) * u) * dt_ms / tau_ms
    fires = leaky >= threshold_mv
    return np.array_equal(fired, fires) and bool(abs(found - ~fires * leaky).max() < ROUNDING)


def rate_curve(config: ModelConfig) -> RateCurve | None:
    """The neuron's measured rate curve, or None if it has a closed form."""
    if has_closed_form(config):
        return None
    # So that the runs of a study share one curve.
    usual = {name: ModelConfig.model_fields[name].default for name in NOT_OF_THE_NEURON}
    return _measured(config.model_copy(update=usual), components.NEURON.make(config).fingerprint())


def headroom_mv(config: ModelConfig) -> float:
    """The drive from its P cell up to which a cell is silent, but for noise."""
    s = config.s_cells
    if s.is_lif:  # with one variable and no memory, it is silent wherever it was measured to be
        curve = rate_curve(with_values(config, {"s_cells.noise_mv": 0.0}))
        if curve is None:
            return s.threshold_mv - s.rest_mv - s.bias_mv
        return s.drive_mv * curve.silent_below
    curve = rate_curve(config)
    assert curve is not None
    return SURELY_SILENT * s.drive_mv * curve.silent_below


@lru_cache(maxsize=32)
def _measured(config: ModelConfig, _equations: str) -> RateCurve:
    """Simulate steady currents, and take the note reader's quantile of the intervals."""
    highest = BEYOND * max(config.s_cells.max_peak_current, config.sensory.loud_current)
    ids, currents = np.arange(CURRENTS), np.linspace(0, highest, CURRENTS)
    stream, hold = Stream(0).child("rate_curve"), row_steps(config)
    steps = config.steps(SETTLE_MS + MEASURED_MS)
    common = components.RHYTHM.make(config).common_input(steps, stream)
    rates = np.ones((steps // hold, 1), np.float32)
    cells = make_cells(config, ids, 0 * ids, currents, stream)
    trains = integrate(config, cells, common.inputs(rates, hold), Workers())
    intervals_ms = np.full(CURRENTS, np.inf)
    for cell in ids.tolist():
        fired = trains.of(cell)
        steady_ms = np.diff(fired[fired >= config.steps(SETTLE_MS)]) * config.dt_ms
        if steady_ms.size:
            intervals_ms[cell] = np.quantile(steady_ms, config.notes.interval_quantile)
    firing = np.flatnonzero(np.diff(trains.starts))
    silent_below = currents[max(firing[0] - 1, 0)] if firing.size else highest
    return RateCurve(currents, intervals_ms, float(silent_below))
