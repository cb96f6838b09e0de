"""A layer of cells with the S cells' membrane: S cells, learning γ cells, or the decoder's."""

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats32, Ints
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine import FAST, Engine, engine_named
from mae_cli.model.engine.arguments import NO_PROBE, Cells, Inputs, Probe
from mae_cli.model.spikes import Trains

HIGHEST_START = 0.9  # of the threshold: a cell's first voltage is drawn between 0 and this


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
