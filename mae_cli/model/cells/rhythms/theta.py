"""The paper's rhythm: irregular pulses of inhibitory conductance."""

import numpy as np
from numpy.typing import NDArray

from mae_cli.components import register
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations
from mae_cli.model.cells.rhythms.base import CommonInput, Rhythm
from mae_cli.seeds import Stream

PULSE_TAUS = 12  # an alpha function has fallen to 0.02% of its peak by then
INTERVALS_A_DRAW = 256
STEPS_AT_ONCE = 100_000  # whose pulses are added together, which bounds the memory


@register("rhythm", "theta")
class ThetaRhythm(Rhythm):
    def bytes_a_step(self) -> int:
        return 0

    def common_input(self, steps: int, stream: Stream) -> CommonInput:
        pulses_ms = pulse_times(self.config, steps, stream.child("theta").generator())
        return pulse_input(self.config, steps, pulses_ms)


def pulse_times(config: ModelConfig, steps: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Pulses at uniformly jittered intervals, at a phase that is independent of the clock."""
    theta, end_ms = config.theta, steps * config.dt_ms
    times, last = [], -rng.uniform(0, theta.interval_ms)
    while last < end_ms:
        intervals = theta.interval_ms + theta.jitter_ms * rng.uniform(-1, 1, INTERVALS_A_DRAW)
        times.append(last + np.cumsum(intervals))
        last = times[-1][-1]
    pulses = np.concatenate(times)
    return pulses[(pulses >= 0) & (pulses < end_ms)]


def pulse_input(config: ModelConfig, steps: int, pulses_ms: NDArray[np.float64]) -> CommonInput:
    """An alpha function of conductance at each pulse."""
    theta = config.theta
    lags = np.arange(config.steps(PULSE_TAUS * theta.tau_ms))
    pulse = equations.theta_pulse(lags * config.dt_ms, theta.tau_ms, theta.peak).astype(np.float32)
    leak = np.ones(steps + lags.size, np.float32)
    for firsts in np.array_split(
        np.rint(pulses_ms / config.dt_ms).astype(int), 1 + steps // STEPS_AT_ONCE
    ):
        np.add.at(leak, (firsts[:, None] + lags).ravel(), np.tile(pulse, firsts.size))
    return CommonInput(leak[:steps], np.zeros(steps, np.float32), pulses_ms)
