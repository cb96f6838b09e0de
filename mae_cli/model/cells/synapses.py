"""Synapses from S cells to γ cells."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli._util.user_code import fingerprint
from mae_cli.config.components import register
from mae_cli.model import equations
from mae_cli.model.cells.parts import Part, PartCode, State, place_of

FIRST_INTERVAL_MS = 1e9
PULSES_MS = (100, 400, 2000, 10_000, 50_000)  # the lengths at which a conductance is tried
NEGLIGIBLE, NO_TAP = 1e-7, 1e-11  # of its peak
MOST_EXPONENTIALS = 4


class Synapse(Part):
    """The base of a synapse from an S cell to a performing γ cell.

    Define `start` and `spike`, and perhaps `conductance`. They are written as a `Neuron`'s methods
    are. A config sets the parameters under `synapses.parameters`.

    Attributes:
        brian2: For `to_brian2`: the `model` and `on_pre` of the same synapse. `on_pre` adds the
            efficacy to `slow_post` and `fast_post`. `state` is as for a `Neuron`.

    Examples:
        >>> import mae_cli as mae
        >>> @mae.register("synapse", "static")
        ... class Static(mae.Synapse):
        ...     efficacy: float = 0.6
        ...     def start(self):
        ...         return (0.0,)
        ...     def spike(self, state, interval_ms):
        ...         return state, self.efficacy
        >>> replay = mae.play(mae.learn(), settings={"synapses.model": "static"})
        >>> mae.score(replay).order_correlation > 0.9
        True
    """

    def start(self) -> State:
        """The state before any spike, as a tuple of numbers."""
        raise self.missing("start")

    def spike(self, state: State, interval_ms: float) -> tuple[State, float]:
        """The state that a spike leaves, and the efficacy by which its conductance is multiplied.

        Args:
            state: As the last spike left it.
            interval_ms: The time since that spike. At the first, it is very long.
        """
        raise self.missing("spike")

    def conductance(self, times_ms: Floats) -> ArrayLike:
        """The conductance at each time after a spike. By default it is the paper's.

        It is multiplied by the efficacy and by `synapses.weight`. It may be written for one time.
        """
        synapses = self.config.synapses
        return equations.synapse(times_ms, synapses.tau_on_ms, synapses.tau_off_ms)

    def code(self) -> PartCode:
        """What an engine needs in order to run this synapse."""
        return PartCode.of(self, Synapse.spike)

    def fingerprint(self) -> str:
        return fingerprint((super().fingerprint(), type(self).conductance))


def pulse_of(synapse: Synapse) -> Floats:
    """A spike's conductance at each step, until it has died away."""
    shape, config = type(synapse).conductance, synapse.config
    title = f"{type(synapse).__name__}.conductance"
    for length_ms in PULSES_MS:
        times_ms = np.arange(config.steps(length_ms)) * config.dt_ms
        try:
            pulse = _sampled(synapse, times_ms)
        except Exception as error:  # a user's code may fail in any way
            raise InputError(f"{title} fails at {place_of(shape, error)}") from error
        if pulse.shape != times_ms.shape or not np.isfinite(pulse).all():
            raise InputError(f"{title} should give one finite number a time ({place_of(shape)})")
        end = np.flatnonzero(abs(pulse) >= NEGLIGIBLE * abs(pulse).max())[-1] + 1
        if end <= pulse.size / 2:
            return pulse[:end]
    raise InputError(
        f"{title} should rise from 0 and die away within {PULSES_MS[-1] / 2000:g} s "
        f"({place_of(shape)})"
    )


def _sampled(synapse: Synapse, times_ms: Floats) -> Floats:
    try:
        return np.asarray(synapse.conductance(times_ms), float)
    except (TypeError, ValueError):  # as from `math` or an `if`
        return np.array([synapse.conductance(time_ms) for time_ms in times_ms], float)


@lru_cache
def as_filter(data: bytes) -> tuple[Floats, Floats]:
    """Taps and echoes that make a pulse: each value is a tap, plus echoes of the values before.

    A sum of n exponentials needs n echoes, and then a spike costs a tap or two (Prony's method).
    Any other pulse has no echoes, and is its own taps.
    """
    pulse = np.frombuffer(data)
    peak, tail = abs(pulse).max(), pulse[abs(pulse).argmax() :]
    for order in range(1, min(MOST_EXPONENTIALS, tail.size // 3) + 1):
        runs = np.lib.stride_tricks.sliding_window_view(tail, order + 1)[:, ::-1]
        echoes: Any = np.linalg.lstsq(runs[:, 1:], runs[:, 0], rcond=None)[0]
        taps = np.convolve(pulse, np.append(1, -echoes))[: pulse.size]
        taps[abs(taps) < NO_TAP * peak] = 0
        if np.count_nonzero(taps) <= MOST_EXPONENTIALS + 1:
            made = np.zeros(order + 2 * pulse.size)  # twice as long, to see that it dies away
            made[order : order + pulse.size] = taps
            for step in range(order, made.size):
                made[step] += echoes[::-1] @ made[step - order : step]
            if abs(made[order:] - np.pad(pulse, (0, pulse.size))).max() <= NEGLIGIBLE * peak:
                return np.trim_zeros(taps, "b"), echoes
    return pulse.copy(), np.empty(0)


@register("synapse", "depressing")
class Depressing(Synapse):
    """The paper's synapse: each spike uses a share of its efficacy, which then recovers."""

    _takes_arrays: ClassVar[bool] = True
    brian2: ClassVar[Mapping[str, str]] = {
        "model": "dspent/dt = -spent / recovery : 1 (event-driven)",
        "on_pre": "slow_post += 1 - spent; fast_post += 1 - spent;"
        "spent += depression * (1 - spent)",
    }

    def start(self) -> State:
        return (1.0,)

    def spike(self, state: Any, interval_ms: Any) -> tuple[Any, Any]:
        (efficacy,) = state
        depression, recovery_ms = self.config.synapses.depression, self.config.synapses.recovery_ms
        efficacy = equations.efficacy(efficacy, interval_ms, depression, recovery_ms)
        return (efficacy,), efficacy
