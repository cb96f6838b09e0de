"""What a rhythm must answer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mae_cli.errors import InputError
from mae_cli.model.component import ModelComponent
from mae_cli.model.engine.arguments import Inputs
from mae_cli.seeds import Stream


@dataclass(frozen=True, eq=False)
class CommonInput:
    """What a rhythm gives every cell of a column, with one entry a step."""

    leak: NDArray[np.float32]  # 1 plus the inhibitory conductance
    current: NDArray[np.float32]  # in mV of drive
    theta_ms: NDArray[np.float64]  # the times of its pulses, if it has any

    def inputs(self, rates: NDArray[np.float32], hold: int) -> Inputs:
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


class Rhythm(ModelComponent):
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

    def conductance(self, times_ms: NDArray[np.float64], stream: Stream) -> ArrayLike:
        """The inhibitory conductance at each time, in units of the leak. It reverses at 0 mV.

        Args:
            times_ms: Every step of the simulation, in ms from its start.
            stream: Randomness that is fresh for each trial and column.
        """
        return 0.0

    def current(self, times_ms: NDArray[np.float64], stream: Stream) -> ArrayLike:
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
