"""The values of the keys that a config leaves out: its preset's, fitted ones, and derived ones.

Each preset is one YAML file in `presets/`.

A preset's value gives way, or is fitted, when it would clash with one that the user gave. Presets
change between releases, and a setting that once ran must not be refused for a value never chosen.

The note reader's derived constants are multiples of the circuit's own times. The multiples were
fitted to `paper` and `ensemble` together.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, Protocol, get_args

import yaml
from pydantic import TypeAdapter, ValidationError

from mae_cli._util.messages import rounded_down
from mae_cli.config.circuit import GammaCells, SCells, Theta
from mae_cli.config.document import LOADER, dotted
from mae_cli.config.protocol import Sensory

PresetName = Literal[
    "paper", "ensemble", "recorded",
    "paper-0.4",
    "paper-0.3", "ensemble-0.3", "paper-0.2", "ensemble-0.2", "paper-0.1", "ensemble-0.1",
]  # fmt: skip
NAMES: tuple[str, ...] = get_args(PresetName)
CURRENT = tuple(name for name in NAMES if "-" not in name)
FROZEN = tuple(name for name in NAMES if name not in CURRENT)  # help does not offer these
FOLDER = Path(__file__).parent / "presets"
Layer = tuple[str, dict[str, Any]]  # where some values come from, and those by dotted key
_FLAG = TypeAdapter(bool)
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
STEP_DIGITS = 3
Lookup = Callable[[str], Any]  # gives the value of a dotted key
GAP_CYCLES = 1.5  # a shorter silence may be theta's own
SMOOTHING_CYCLES = 1.3  # bridges the silences of one column
COLUMNS_POWER = 0.72  # more columns fill each other's silences
VOLLEY_TAUS = 2.8  # one volley excites a γ cell for this long
BELOW_LOUDEST, ABOVE_QUIETEST = 0.75, 1.1  # margins round the intervals that notes can have
SPANNING_CYCLES = 0.5  # a longer interval probably spans a pulse
DERIVED_DIGITS = 2


@dataclass(frozen=True)
class Preset:
    name: str
    values: dict[str, Any]
    when: dict[str, dict[str, Any]]  # by condition: KEY=VALUE, or KEY if that is given at all

    def layers(self, given: Mapping[str, Any]) -> Iterator[Layer]:
        """What it supplies beside some keys. A later layer wins."""
        yield f"preset {self.name}", self.values
        for condition, values in self.when.items():
            if holds(condition, given):
                yield f"preset {self.name}, when {condition}", values

    def beside(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for _, values in self.layers(given) for key, value in values.items()}


@cache
def preset(name: str) -> Preset:
    """An unknown name supplies nothing, and is refused with the rest of the config's faults."""
    if name not in NAMES:
        return Preset(name, {}, {})
    data = yaml.load((FOLDER / f"{name}.yaml").read_text("utf-8"), Loader=LOADER)
    when = {condition: dotted(values) for condition, values in data.pop("when", {}).items()}
    return Preset(name, dotted(data), when)


def versions_of(name: str) -> list[str]:
    """The preset itself, and then its frozen versions from the newest."""
    return [version for version in NAMES if name in (version, version.partition("-")[0])]


def holds(condition: str, given: Mapping[str, Any]) -> bool:
    key, _, wanted = condition.partition("=")
    value = given.get(key)
    if not wanted:
        return value is not None
    if wanted != "true":
        return bool(value == wanted)
    try:
        return _FLAG.validate_python(value)  # a config's values are still text here
    except ValidationError:
        return False


def chosen(given: Mapping[str, Any]) -> tuple[str, str]:
    """The preset that a config takes, and why."""
    if given.get("preset"):
        return str(given["preset"]), "it was asked for"
    if given.get("clock.recording"):
        return "recorded", "the clock is a recording"
    if given.get("sequence.file"):
        return "ensemble", "the sequence is a file"
    return "paper", "no preset, sequence file or recording was given"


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
    decimals = STEP_DIGITS - 1 - math.floor(math.log10(step_ms))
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
        return float(f"{min(max(ms, 1), self.most_ms):.{DERIVED_DIGITS}g}")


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
