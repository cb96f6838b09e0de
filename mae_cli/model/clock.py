"""P cells: slow fields that tile time, blind to the sequence except for its length.

The rings of a chain are identical and noiseless, and each cues the next at the same point of
its pass. So one ring is integrated, and its rates serve every ring from its own start.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mae_cli import limits
from mae_cli.config.experiment import ModelConfig
from mae_cli.errors import InputError
from mae_cli.model.network import Ints
from mae_cli.model.ring import SECTION, resting_bump, ring_pass, top_speed
from mae_cli.seeds import Stream

ROW_MS = 2.0  # rates are sampled this often, and held
MARGIN = 0.7  # fields are centred up to this many widths outside the sequence
SETTLE_MS = 100.0  # membranes forget their first voltage before any field begins
MAX_DRIFT_S = 0.002  # how far a ring's speed error may move the end of the sequence
SECTOR = 10  # P units whose S cells wake and sleep together
SINUSOID_PERIODS = (1.5, 4.0)  # in field widths


@dataclass(frozen=True)
class Dial:
    """Where the P units' fields lie, in the sequence's own time."""

    extent_s: float
    first_s: float  # the centre of unit 0
    unit_s: float  # the spacing of the centres
    units: int
    reach_s: float  # from a field's centre to its edge

    @property
    def rings(self) -> int:
        return -(-self.units // SECTION)

    @property
    def span_s(self) -> float:
        return self.units * self.unit_s

    @property
    def lead_in_s(self) -> float:
        return self.reach_s - self.first_s


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One pass of the clock. Unit u is column u % width of `rates`, in ring u // width."""

    dial: Dial
    rates: NDArray[np.float32]
    hold: int  # steps a row
    origins: Ints  # the step of row 0, for each ring
    lead_in: int  # steps before the sequence's time 0
    steps: int
    asked_speed: float  # negative in reverse
    speed: float  # as measured

    @cached_property
    def sector_peaks(self) -> NDArray[np.float32]:
        """The highest rate in each sector, row by row."""
        used = self.rates[:, : SECTOR * -(-self.dial.units // SECTOR)]
        peaks = used[:, ::SECTOR].copy()
        for member in range(1, SECTOR):  # several times quicker than `reduceat`
            rates = used[:, member::SECTOR]
            np.maximum(peaks[:, : rates.shape[1]], rates, out=peaks[:, : rates.shape[1]])
        return peaks

    def rate(self, units: Ints, steps: Ints) -> NDArray[np.float32]:
        """The rates of `units` at `steps`, which broadcast against each other."""
        ring, unit = np.divmod(units, self.rates.shape[1])
        row = (steps - self.origins[ring]) // self.hold
        inside = (row >= 0) & (row < len(self.rates))
        return np.where(inside, self.rates[np.where(inside, row, 0), unit], np.float32(0))


def row_steps(config: ModelConfig) -> int:
    return max(1, config.steps(ROW_MS))


def dial_for(config: ModelConfig, extent_s: float) -> Dial:
    clock = config.clock
    bump = resting_bump(clock.ring)
    unit_s = clock.field_width_s / bump.width_deg
    margin = MARGIN * clock.field_width_s
    reach = 1.3 * clock.field_width_s if clock.kind == "gaussian" else bump.reach_deg * unit_s
    dial = Dial(extent_s, -margin, unit_s, int((extent_s + 2 * margin) / unit_s) + 1, reach)
    if clock.kind == "ring" and clock.max_rings is not None and dial.rings > clock.max_rings:
        holds = max(0, clock.max_rings * SECTION * unit_s - 2 * margin)
        raise InputError(
            f"the sequence lasts {extent_s:.1f} s, but a clock of {clock.max_rings} ring(s) holds "
            f"{holds:.1f} s. Use --preset ensemble, take an excerpt with --duration "
            f"{int(holds)}, or chain more rings with --set clock.max_rings={dial.rings}"
        )
    return dial


def simulated_steps(config: ModelConfig, dial: Dial, speed: float) -> tuple[int, int]:
    """Steps of the lead-in, and of the whole pass. Refuses a pass that cannot be run."""
    lead_in = config.steps(1000 * dial.lead_in_s / speed + SETTLE_MS)
    steps = 2 * lead_in + config.steps(1000 * dial.extent_s / speed)
    seconds = steps * config.dt_ms / 1000
    if seconds > limits.SIMULATED_SECONDS or steps > limits.SIMULATED_STEPS:
        raise InputError(
            f"this would simulate {seconds:,.0f} s in {steps:,} steps; the limits are "
            f"{limits.SIMULATED_SECONDS:,} s and {limits.SIMULATED_STEPS:,} steps. "
            "Take an excerpt with --duration, or raise the speed or dt_ms"
        )
    fastest = 1000 * dial.unit_s * top_speed(config.clock.ring)
    if config.clock.kind == "ring" and speed > fastest:
        raise InputError(
            f"speed {speed:g} is outside what this ring can reach (up to "
            f"{fastest:.1f}). Choose another speed, or learn with clock.kind=gaussian"
        )
    return lead_in, steps


def run_clock(
    config: ModelConfig, dial: Dial, speed: float = 1.0, reverse: bool = False
) -> Trajectory:
    lead_in, steps = simulated_steps(config, dial, speed)
    hold = row_steps(config)
    row_ms = hold * config.dt_ms
    asked = -speed if reverse else speed
    start_s = dial.extent_s if reverse else 0.0
    if config.clock.kind == "sinusoid":
        since_ms = (np.arange(0, steps, hold) - lead_in) * config.dt_ms
        rates = _sinusoids(config, dial, start_s + asked * since_ms / 1000)
        return Trajectory(dial, rates, hold, np.zeros(1, np.int64), lead_in, steps, asked, asked)

    units_per_ms = asked / (1000 * dial.unit_s)
    if config.clock.kind == "ring":
        tolerance = 10 ** np.floor(np.log10(MAX_DRIFT_S / dial.span_s) + 0.5)
        passage = ring_pass(config.clock.ring, units_per_ms, row_ms, float(tolerance))
        rates, enters_ms, units_per_ms = passage.rates, passage.enters_ms, passage.deg_per_ms
    else:
        rates, enters_ms = _gaussians(config, dial, units_per_ms, row_ms)
    near_edges = np.arange(dial.rings) * SECTION + (SECTION if reverse else 0) - 0.5
    arrivals_ms = (near_edges - (start_s - dial.first_s) / dial.unit_s) / units_per_ms
    origins = lead_in + np.array([config.steps(t - enters_ms) for t in arrivals_ms])
    measured = 1000 * dial.unit_s * units_per_ms
    return Trajectory(dial, rates, hold, origins, lead_in, steps, asked, measured)


def _gaussians(
    config: ModelConfig, dial: Dial, units_per_ms: float, row_ms: float
) -> tuple[NDArray[np.float32], float]:
    reach = dial.reach_s / dial.unit_s
    travelled = np.arange(-reach, SECTION + reach, abs(units_per_ms) * row_ms)
    along = (np.arange(SECTION) + 0.5)[:: int(np.sign(units_per_ms))]
    widths = (travelled[:, None] - along) * dial.unit_s / config.clock.field_width_s
    rates = np.exp2(-4 * widths**2) * (np.abs(widths) < dial.reach_s / config.clock.field_width_s)
    return rates.astype(np.float32), reach / abs(units_per_ms)


def _sinusoids(
    config: ModelConfig, dial: Dial, times_s: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Matell and Meck's code: each unit has its own frequency and phase, and is never done."""
    stream, units = Stream(config.seed).child("sinusoids"), np.arange(dial.units)
    periods = config.clock.field_width_s * stream.child("period").uniform(units, *SINUSOID_PERIODS)
    cycles = times_s[:, None] / periods + stream.child("phase").uniform(units, 0, 1)
    return (0.5 + 0.5 * np.cos(2 * np.pi * cycles)).astype(np.float32)
