"""The common signal that synchronises cells whose inputs are equal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.experiment import ModelConfig
from mae_cli.seeds import Stream

PULSE_TAUS = 12  # an alpha function has fallen to 0.02% of its peak by then


@dataclass(frozen=True, eq=False)
class Rhythm:
    """One entry a step."""

    leak: NDArray[np.float32]  # 1 plus the theta conductance
    current: NDArray[np.float32]  # the gamma rhythm, in mV of drive
    theta_ms: NDArray[np.float64]


def no_rhythm(steps: int) -> Rhythm:
    return Rhythm(np.ones(steps, np.float32), np.zeros(steps, np.float32), np.empty(0))


def make_rhythm(
    config: ModelConfig, steps: int, stream: Stream, added_gamma_mv: float = 0
) -> Rhythm:
    quiet = no_rhythm(steps)
    leak, current, pulses = quiet.leak, quiet.current, quiet.theta_ms
    if config.mechanism == "theta":
        pulses = theta_times(config, steps, stream.child("theta").generator())
        leak = theta_leak(config, steps, pulses)
    if config.mechanism == "periodic_gamma":
        current += _periodic_gamma(config, steps, stream.child("gamma").generator())
    if config.mechanism == "noisy_gamma":
        current += config.gamma_rhythm.rms_mv * _noisy_gamma(
            config, steps, stream.child("gamma").generator()
        )
    if config.mechanism in ("periodic_gamma", "noisy_gamma"):
        current += config.gamma_rhythm.mean_mv
    if added_gamma_mv:
        current += added_gamma_mv * _noisy_gamma(config, steps, stream.child("added").generator())
    return Rhythm(leak, current, pulses)


def theta_times(config: ModelConfig, steps: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Pulses at uniformly jittered intervals, at a phase that is independent of the clock."""
    theta, end_ms = config.theta, steps * config.dt_ms
    times, last = [], -rng.uniform(0, theta.interval_ms)
    while last < end_ms:
        times.append(
            last + np.cumsum(theta.interval_ms + theta.jitter_ms * rng.uniform(-1, 1, 256))
        )
        last = times[-1][-1]
    pulses = np.concatenate(times)
    return pulses[(pulses >= 0) & (pulses < end_ms)]


def theta_leak(config: ModelConfig, steps: int, pulses: NDArray[np.float64]) -> NDArray[np.float32]:
    theta = config.theta
    x = np.arange(config.steps(PULSE_TAUS * theta.tau_ms)) * config.dt_ms / theta.tau_ms
    alpha = (theta.peak * x * np.exp(1 - x)).astype(np.float32)
    leak = np.ones(steps, np.float32)
    for time in pulses.tolist():
        part = leak[config.steps(time) :][: alpha.size]
        part += alpha[: part.size]
    return leak


def _periodic_gamma(
    config: ModelConfig, steps: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    gamma = config.gamma_rhythm
    cycles = gamma.frequency_hz * np.arange(steps) * config.dt_ms / 1000 + rng.uniform()
    return np.asarray(gamma.rms_mv * np.sqrt(2) * np.sin(2 * np.pi * cycles))


def _noisy_gamma(config: ModelConfig, steps: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Gaussian noise of unit variance, with a Gaussian band of power."""
    gamma, size = config.gamma_rhythm, 1 << steps.bit_length()
    hz = np.fft.rfftfreq(size, config.dt_ms / 1000)
    band = np.exp(-(((hz - gamma.frequency_hz) / (2 * gamma.bandwidth_hz)) ** 2))
    noise = np.fft.irfft(band * np.fft.rfft(rng.standard_normal(size)))[:steps]
    return np.asarray(noise / noise.std())
