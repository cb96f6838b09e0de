"""Cells with the S cells' membrane: running a layer of them, and measuring their rate curve."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats32, Ints
from mae_cli._util.seeds import Stream
from mae_cli._util.user_code import fingerprint
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.document import with_values
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.cells.neurons import LeakyIntegrateAndFire, Membrane
from mae_cli.model.cells.parts import Seen
from mae_cli.model.clock.base import row_steps
from mae_cli.model.engine import FAST, Engine, engine_named
from mae_cli.model.engine.arguments import NO_PROBE, Cells, Inputs, Probe
from mae_cli.model.network import RateCurve
from mae_cli.model.spikes import Trains

HIGHEST_START = 0.9  # of the threshold: a cell's first voltage is drawn between 0 and this
CURRENTS = 256
BEYOND = 1.3  # the currents reach this far past the largest that the circuit gives
SETTLE_MS, MEASURED_MS = 500, 3000
NOT_OF_THE_NEURON = ("seed", "cue", "playback", "damage")
SURELY_SILENT = 0.8  # of the steady current at which a neuron was measured to be so
# Voltages, drives and conductances, which reach well beyond those that a cell meets.
TRIED = np.random.default_rng(0).uniform([-2, -5, 0], [1.5, 8, 3], (1000, 3)).T
TRIED[2] **= 3
ROUNDING = 1e-9


def make_cells(
    config: ModelConfig,
    ids: Ints,
    unit: Ints,
    peak_current: ArrayLike,
    noise: Stream,
    tau_factor: ArrayLike = 1.0,
    threshold_factor: ArrayLike = 1.0,
) -> Cells:
    """Cells whose noise and first voltage depend on their ids alone."""
    s = config.s_cells

    def each(values: ArrayLike) -> Floats32:
        return np.full(ids.shape, values, np.float32)

    tau_ms = s.tau_ms * np.asarray(tau_factor)
    k, threshold = config.dt_ms / tau_ms, s.threshold_mv * np.asarray(threshold_factor)
    # v' = (1 - k) v + e has variance var(e) / (k (2 - k)); a uniform int32 has variance 2^62 / 3.
    step_noise = s.noise_mv * np.sqrt(3 * k * (2 - k)) / 2**31
    bits = noise.bits(ids)
    start: tuple[ArrayLike, ...] = components.NEURON.make(config).code().start
    if s.is_lif:
        start = (threshold * noise.child("voltage").uniform(ids, 0, HIGHEST_START),)
    return Cells(
        ids=np.ascontiguousarray(ids, np.int64),
        unit=np.ascontiguousarray(unit, np.int64),
        gain=each(s.drive_mv * np.asarray(peak_current)),
        tau=each(tau_ms),
        threshold=each(threshold),
        noise=each(step_noise),
        state=np.array([each(variable) for variable in start]),
        random=bits.astype(np.uint32),
        increment=(bits >> np.uint64(32)).astype(np.uint32) | np.uint32(1),
    )


def integrate(
    config: ModelConfig,
    cells: Cells,
    inputs: Inputs,
    workers: Workers,
    windows: Ints | None = None,
    probe: Probe = NO_PROBE,
) -> Trains:
    """Run each cell through its window, or through all of time, and return the spikes."""
    if windows is None:
        windows = np.broadcast_to([0, inputs.leak.size, 0], (cells.ids.size, 3))
    return neurons_engine(config).fire(config, cells, inputs, windows, workers, probe)


def neurons_engine(config: ModelConfig) -> Engine:
    """Any neuron but the paper's is written for one cell, and a layer would take Python hours."""
    return engine_named(config.engine if config.s_cells.is_lif else FAST)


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
