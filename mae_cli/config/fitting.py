"""Values that give way when they would clash with one that the user gave.

A preset's values change between releases. Without this, a setting that once ran could be refused
because of a value that the user never chose.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from mae_cli._util.messages import rounded_down

# In each pair, the first must be less than the second.
ORDERED_PAIRS = (
    ("theta.jitter_ms", "theta.interval_ms"),
    ("s_cells.min_peak_current", "s_cells.max_peak_current"),
    ("sensory.quiet_current", "sensory.loud_current"),
)
MAY_BE_EQUAL = ("s_cells.min_peak_current",)
TIME_CONSTANTS = (
    "gamma_cells.tau_ms", "synapses.tau_off_ms", "coupling.excitation_ms", "coupling.inhibition_ms",
)  # fmt: skip
STEPS_A_TIME_CONSTANT = 2  # with fewer, Euler's method is not stable
DIGITS = 3
Lookup = Callable[[str], Any]  # gives the value of a dotted key


@dataclass(frozen=True)
class Fit:
    key: str
    usual: float
    value: float
    cause: str

    def __str__(self) -> str:
        return f"{self.key} is {self.value:g} in place of {self.usual:g}, to fit {self.cause}"


def fits(given: Collection[str], value: Lookup, released: Sequence[Lookup] = ()) -> list[Fit]:
    """The changes that are needed. `released` has the preset's values in earlier releases."""
    try:
        found = [_fitted_pair(*pair, given, value, released) for pair in ORDERED_PAIRS]
        found.append(None if "dt_ms" in given else _fitted_step(value))
    except (TypeError, ValueError, ArithmeticError):  # validation will name the faulty value
        return []
    return [fit for fit in found if fit]


def fastest_time_constant(value: Lookup) -> tuple[float, str]:
    """The time constant in ms that limits the step, and its key."""
    s_tau_ms = float(value("s_cells.tau_ms")) * (1 - float(value("s_cells.tau_spread")))
    under_theta_ms = s_tau_ms / (1 + float(value("theta.peak")))
    others = ((float(value(key)), key) for key in TIME_CONSTANTS)
    return min((under_theta_ms, "s_cells.tau_ms under theta.peak"), *others)


def longest_step_ms(time_constant_ms: float) -> float:
    """Rounded down, so that the number can be typed back in."""
    step_ms = time_constant_ms / STEPS_A_TIME_CONSTANT
    decimals = DIGITS - 1 - math.floor(math.log10(step_ms))
    return min(rounded_down(step_ms, decimals), step_ms)


def _fitted_step(value: Lookup) -> Fit | None:
    time_constant_ms, cause = fastest_time_constant(value)
    step_ms = float(value("dt_ms"))
    if step_ms <= time_constant_ms / STEPS_A_TIME_CONSTANT:
        return None
    return Fit("dt_ms", step_ms, longest_step_ms(time_constant_ms), cause)


def _fitted_pair(
    low_key: str, high_key: str, given: Collection[str], value: Lookup, released: Sequence[Lookup]
) -> Fit | None:
    """The one that was not given takes its value from the newest release in which the two fit."""
    low, high = float(value(low_key)), float(value(high_key))
    if low < high or (low == high and low_key in MAY_BE_EQUAL):
        return None
    for earlier in released:
        if high_key not in given and low < earlier(high_key):
            return Fit(high_key, high, earlier(high_key), low_key)
        if low_key not in given and earlier(low_key) < high:
            return Fit(low_key, low, earlier(low_key), high_key)
    return None
