"""The note reader's constants that follow from the circuit, where no preset or config gives them.

Each is a multiple of one of the circuit's own times. The multiples were fitted to `paper` and
`ensemble` together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from mae_cli.config.circuit import GammaCells, SCells, Theta
from mae_cli.config.protocol import Sensory

GAP_CYCLES = 1.5  # a shorter silence may be theta's own
SMOOTHING_CYCLES = 1.3  # bridges the silences of one column
COLUMNS_POWER = 0.72  # more columns fill each other's silences
VOLLEY_TAUS = 2.8  # one volley excites a γ cell for this long
BELOW_LOUDEST, ABOVE_QUIETEST = 0.75, 1.1  # margins round the intervals that notes can have
SPANNING_CYCLES = 0.5  # a longer interval probably spans a pulse
DIGITS = 2


class Circuit(Protocol):
    """The sections of a config that the constants follow from."""

    s_cells: SCells
    theta: Theta
    gamma_cells: GammaCells
    sensory: Sensory


@dataclass(frozen=True)
class Derivation:
    origin: str
    ms: Callable[[Circuit], float]
    most_ms: float  # the key's own bound

    def value(self, config: Circuit) -> float | None:
        ms = self.ms(config)
        if math.isinf(ms):
            return None
        return float(f"{min(max(ms, 1), self.most_ms):.{DIGITS}g}")


def _interval_ms(config: Circuit, current: float) -> float:
    """Between the spikes of an S cell under a steady current; infinite if not known."""
    s = config.s_cells
    steady_mv = s.rest_mv + s.bias_mv + s.drive_mv * current
    if steady_mv <= s.threshold_mv or not s.is_lif:
        return math.inf
    return s.refractory_ms - s.tau_ms * math.log1p(-s.threshold_mv / steady_mv)


def _smoothing_ms(config: Circuit) -> float:
    return SMOOTHING_CYCLES * config.theta.interval_ms / config.s_cells.columns**COLUMNS_POWER


def _shortest_ms(config: Circuit) -> float:
    loudest_ms = _interval_ms(config, config.sensory.loud_current)
    return min(VOLLEY_TAUS * config.gamma_cells.tau_ms, BELOW_LOUDEST * loudest_ms)


def _longest_ms(config: Circuit) -> float:
    if not config.s_cells.is_lif:
        return SPANNING_CYCLES * config.theta.interval_ms
    return ABOVE_QUIETEST * _interval_ms(config, config.sensory.quiet_current)


DERIVED = {
    "notes.gap_ms": Derivation(
        "theta's interval", lambda config: GAP_CYCLES * config.theta.interval_ms, 10_000
    ),
    "notes.smoothing_ms": Derivation("theta's interval and the columns", _smoothing_ms, 1000),
    "notes.shortest_interval_ms": Derivation("the γ cells' time constant", _shortest_ms, 100),
    "notes.longest_interval_ms": Derivation("a quiet note's rate", _longest_ms, 10_000),
}
