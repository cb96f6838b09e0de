"""Rhythms: what synchronises the S cells whose inputs are equal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats, Floats32
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli.config import components
from mae_cli.config.components import Component, register
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations
from mae_cli.model.engine.arguments import Inputs

PULSE_TAUS = 12  # an alpha function has fallen to 0.02% of its peak by then
INTERVALS_A_DRAW = 256
STEPS_AT_ONCE = 100_000  # whose pulses are added together, which bounds the memory


@dataclass(frozen=True, eq=False)
class CommonInput:
    """What a rhythm gives every cell of a column, with one entry a step."""

    leak: Floats32  # 1 plus the inhibitory conductance
    current: Floats32  # in mV of drive
    theta_ms: Floats  # the times of its pulses, if it has any

    def inputs(self, rates: Floats32, hold: int) -> Inputs:
        """What an engine is given, for cells that these rates drive under this rhythm."""
        return Inputs(rates, hold, self.leak, self.current)


def no_input(steps: int) -> CommonInput:
    return CommonInput(np.ones(steps, np.float32), np.zeros(steps, np.float32), np.empty(0))


@dataclass(frozen=True)
class Feedback:
    """Excitation, and inhibition of equal charge, among the S cells that share a γ node."""

    strength_mv_ms: float
    excitation_ms: float
    inhibition_ms: float


class Rhythm(Component):
    """The base of a rhythm: the input that all S cells of a column have in common.

    Define `conductance`, `current` or both. Annotated class attributes are the rhythm's
    parameters, which a config sets under `mechanism_parameters`. `self.config` is the config,
    without its sequence.

    Examples:
        >>> import mae_cli as mae
        >>> @mae.register("rhythm", "square")
        ... class Square(mae.Rhythm):
        ...     period_ms: float = 130.0
        ...     def conductance(self, times_ms, stream):
        ...         phase_ms = stream.generator().uniform(0, self.period_ms)
        ...         return 1.0 * ((times_ms + phase_ms) % self.period_ms < 25)
        >>> run = mae.learn(settings={"mechanism": "square"})
        >>> mae.score(mae.play(run)).order_correlation > 0.9
        True
    """

    def conductance(self, times_ms: Floats, stream: Stream) -> ArrayLike:
        """The inhibitory conductance at each time, in units of the leak. It reverses at 0 mV.

        Args:
            times_ms: Every step of the simulation, in ms from its start.
            stream: Randomness that is fresh for each trial and column.
        """
        return 0.0

    def current(self, times_ms: Floats, stream: Stream) -> ArrayLike:
        """The drive at each time, in mV. The arguments are those of `conductance`."""
        return 0.0

    def feedback(self) -> Feedback | None:
        """Synapses among the S cells, if this mechanism has them."""
        return None

    def bytes_a_step(self) -> int:
        """The memory that making the common input takes, for each step."""
        return 60

    def common_input(self, steps: int, stream: Stream) -> CommonInput:
        times_ms, common = np.arange(steps) * self.config.dt_ms, no_input(steps)
        for method, total in ((self.conductance, common.leak), (self.current, common.current)):
            values = np.asarray(method(times_ms, stream), float)
            if values.shape not in ((), (steps,)) or not np.isfinite(values).all():
                raise InputError(
                    f"{type(self).__name__}.{method.__name__} should give one finite number "
                    "for each time"
                )
            total += values
        return common


@register("rhythm", "theta")
class ThetaRhythm(Rhythm):
    """The paper's rhythm: irregular pulses of inhibitory conductance."""

    def bytes_a_step(self) -> int:
        return 0

    def common_input(self, steps: int, stream: Stream) -> CommonInput:
        pulses_ms = pulse_times(self.config, steps, stream.child("theta").generator())
        return pulse_input(self.config, steps, pulses_ms)


def pulse_times(config: ModelConfig, steps: int, rng: np.random.Generator) -> Floats:
    """Pulses at uniformly jittered intervals, at a phase that is independent of the clock."""
    theta, end_ms = config.theta, steps * config.dt_ms
    times, last = [], -rng.uniform(0, theta.interval_ms)
    while last < end_ms:
        intervals = theta.interval_ms + theta.jitter_ms * rng.uniform(-1, 1, INTERVALS_A_DRAW)
        times.append(last + np.cumsum(intervals))
        last = times[-1][-1]
    pulses = np.concatenate(times)
    return pulses[(pulses >= 0) & (pulses < end_ms)]


def pulse_input(config: ModelConfig, steps: int, pulses_ms: Floats) -> CommonInput:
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


@register("rhythm", "periodic_gamma")
class PeriodicGamma(Rhythm):
    """A common sinusoidal current (Brody and Hopfield, 2003)."""

    def current(self, times_ms: Floats, stream: Stream) -> ArrayLike:
        gamma, phase = self.config.gamma_rhythm, stream.child("gamma").generator().uniform()
        cycles = gamma.frequency_hz * times_ms / 1000 + phase
        return gamma.mean_mv + gamma.rms_mv * np.sqrt(2) * np.sin(2 * np.pi * cycles)


@register("rhythm", "noisy_gamma")
class NoisyGamma(Rhythm):
    """A common current of noise in the gamma band (Markowitz et al., 2008)."""

    def current(self, times_ms: Floats, stream: Stream) -> ArrayLike:
        gamma = self.config.gamma_rhythm
        noise = gamma_noise(self.config, times_ms.size, stream.child("gamma"))
        return gamma.mean_mv + gamma.rms_mv * noise


def gamma_noise(config: ModelConfig, steps: int, stream: Stream) -> Floats:
    """Gaussian noise of unit variance, with a Gaussian band of power."""
    gamma, size = config.gamma_rhythm, 1 << steps.bit_length()  # a quick size for the FFT
    hz = np.fft.rfftfreq(size, config.dt_ms / 1000)
    band = np.exp(-(((hz - gamma.frequency_hz) / (2 * gamma.bandwidth_hz)) ** 2))
    noise = np.fft.irfft(band * np.fft.rfft(stream.generator().standard_normal(size)))[:steps]
    return np.asarray(noise / noise.std())


@register("rhythm", "coupling")
class CouplingMechanism(Rhythm):
    """No rhythm, but synapses among the S cells that share a γ cell (Hopfield and Brody, 2001)."""

    def feedback(self) -> Feedback:
        return Feedback(**self.config.coupling.model_dump())

    def check(self) -> None:
        # The synapses among the S cells follow the wiring, so while learning there are none.
        if components.RULE.make(self.config).needs_synchrony():
            raise ValueError("'coupling' has no STDP rule: set learning.designed to true")
